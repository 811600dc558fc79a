"""JSON Schemas of every file format. Data only."""
