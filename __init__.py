"""Rule engine for two-user intermittent interference networks."""
