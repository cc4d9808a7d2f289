"""Formats results for the terminal, JSON, CSV, Markdown, LaTeX, HTML, notebooks and plots.

A function named `*_view` yields Rich renderables for the terminal, and one named `*_data` returns
what `--json` prints. Nothing here decides a verdict: the results arrive already checked. Names,
statements and witnesses may come from a user's file, so every format escapes them, and
`terminal.visible` spells out their control characters. The modules that need Matplotlib or NumPy
are imported only by the commands that use them, which keeps the start of the others quick.
"""
