"""Results for people: terminal, Markdown, plots and HTML."""
