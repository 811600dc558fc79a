"""Judging a policy: lint, and the account of one cell."""
