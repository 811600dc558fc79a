"""What a policy is: reading, writing, soundness, lint and diff."""
