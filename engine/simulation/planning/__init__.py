"""From options to a plan in which nothing is left open."""
