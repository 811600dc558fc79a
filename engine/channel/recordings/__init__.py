"""Reading what was measured, and fitting a link model to it."""
