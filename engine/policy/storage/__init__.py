"""Finding, reading, editing and writing a policy's files."""
