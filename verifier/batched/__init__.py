"""Runs ordinary Python on many known instances at once, as NumPy's vectorised code would.

A batch has one row for each instance. A `BatchedNumber` holds an array of floats with rigorous
error bounds (`balls.py`), and repeats its computation exactly in the rows where those bounds cannot
decide a comparison (`numbers.py`). When rows disagree on a branch, the function is run again for
the rows that take the other side (`batch.py`). Sorting and indexing avoid such splits where they
can (`choices.py`, `functions.py`, `mappings.py`), and the paths of a loop are merged after each
iteration (`loops.py`). Each row therefore takes the branches, and gets the results, that exact
numbers would give it. A row for which that cannot be guaranteed is abandoned, and the caller must
run it on its own.

This assumes IEEE 754 arithmetic, the accuracy of NumPy's log and exp that `balls.py` states, and
that the function is deterministic and changes nothing outside itself, since it is run repeatedly.
"""

from contextvars import ContextVar
from typing import Any

import lazy_loader  # type: ignore[import-untyped]

# These load NumPy, so they are imported when they are first used.
__getattr__, *_ = lazy_loader.attach(__name__, ["choices", "functions", "loops", "mappings"])

current_batch: ContextVar[Any] = ContextVar("batch", default=None)
