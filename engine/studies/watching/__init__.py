"""A short run, retold slot by slot."""
