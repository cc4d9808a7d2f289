"""The progress lines that long-running functions show in a terminal or a notebook."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from threading import Event, Thread

from verifier import report
from verifier.report.terminal import visible

# For each public function, how to format the arguments of its `progress` callback as a line.
LINES: dict[str, Callable[..., str]] = {
    "audit": lambda name, done, total: f"{done}/{total} checked: {name}",
    "campaign": lambda name, reached: f"{name}: {reached:,} instances",
    "check": lambda part: f"{part.claim}: {part.verdict}; other claims are running",
    "lower_bound": lambda pools, best: report.so_far(pools, best),
    "worst_case": lambda found: report.bracket(found),
}


@contextmanager
def in_notebook(name: str) -> Iterator[Callable[..., None] | None]:
    """Show a progress line in a notebook while the function `name` runs, and yield its callback.

    A thread redraws the line with the elapsed time every second, because a solver may report
    nothing for minutes. The callback is None for a function that reports no progress.
    """
    line = import_module("IPython.display").DisplayHandle()
    started, done, words, drawn = time.monotonic(), Event(), "working", False

    def progress(*state: object) -> None:
        nonlocal words
        words = LINES[name](*state)

    def redraw() -> None:
        nonlocal drawn
        while not done.wait(1):
            text = f"{time.monotonic() - started:.0f} s  {visible(words)}"
            (line.update if drawn else line.display)({"text/plain": text}, raw=True)
            drawn = True

    clock = Thread(target=redraw, daemon=True)
    clock.start()
    try:
        yield progress if name in LINES else None
    finally:
        done.set()
        clock.join()
        if drawn:
            line.update({"text/plain": ""}, raw=True)
