"""A run's scenes, as sentences and as a page."""
