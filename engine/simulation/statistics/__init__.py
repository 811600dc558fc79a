"""A run's counts and history, and what they show."""
