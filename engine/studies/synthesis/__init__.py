"""Deriving a policy for a channel."""
