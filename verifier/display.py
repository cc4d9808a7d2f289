"""The hooks through which results print themselves, and long calls show their progress.

This module only declares what it needs, as `Views`. The views are written in `report`, which is a
higher layer, and the package's `__init__.py` connects the two by setting `load_views`.
"""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


class Views(NamedTuple):
    """`progress` takes a function's name, and gives the callback for its argument `progress`."""

    text: Callable[[Any], str]
    html: Callable[[Any], str]
    progress: Callable[[str], AbstractContextManager[Callable[..., None] | None]]


def _no_views() -> Views:
    raise RuntimeError("verifier/__init__.py has not set load_views")


load_views: Callable[[], Views] = _no_views


class Shown:
    """A result that prints as its command does, and that a notebook shows as a table."""

    def __str__(self) -> str:
        return load_views().text(self)

    def _repr_html_(self) -> str:
        return load_views().html(self)

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        return {"text/plain": str(self), "text/html": self._repr_html_()}


def with_notebook_progress(function: Callable[P, T]) -> Callable[P, T]:
    """Make a function show its progress in a notebook, unless the caller passes `progress`."""

    @wraps(function)
    def call(*args: Any, **options: Any) -> T:
        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        if options.get("progress") or not hasattr(shell, "kernel"):
            return function(*args, **options)
        with load_views().progress(function.__name__) as progress:
            options |= {"progress": progress} if progress else {}
            return function(*args, **options)

    return call
