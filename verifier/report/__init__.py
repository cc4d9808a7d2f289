"""Views of results: terminal, JSON, LaTeX, HTML and plots."""
