"""Formats results for the terminal, JSON, CSV, Markdown, LaTeX, HTML, notebooks and plots.

A function named `*_view` yields Rich renderables for the terminal, and one named `*_data` returns
what `--json` prints. Nothing here decides a verdict: the results arrive already checked. Names,
statements and witnesses may come from a user's file, so every format escapes them, and
`terminal.visible` spells out their control characters.

`__init__.pyi` lists what the commands use. Each name is imported when it is first used, so only the
commands that need Matplotlib or NumPy wait for them to load.
"""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
