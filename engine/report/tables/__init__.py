"""A policy laid out for people: in a terminal, as Markdown, as LaTeX, and as a page."""
