"""Bundled policies. Data only."""
