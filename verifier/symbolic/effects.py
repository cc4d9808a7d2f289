"""Noticing a function that changes something outside itself.

A summarised function runs once for each of its paths, so such a change would leak from one path
into the next.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction
from functools import partial
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

from verifier.errors import Undecided

_CAUSE = "a function given to forall, exists, count, total or separately must not {}: use a loop"


_shared: ContextVar[tuple[Any, ...]] = ContextVar("containers in modules", default=())


@contextmanager
def watching(containers: Iterable[Any]) -> Iterator[None]:
    """For a while, watch containers too that functions reach through their modules."""
    token = _shared.set((*_shared.get(), *containers))
    try:
        yield
    finally:
        _shared.reset(token)


def _contents(holder: Any) -> list[Any]:
    if isinstance(holder, CellType):
        try:
            return [holder.cell_contents]
        except ValueError:  # a variable that has no value yet
            return []
    if hasattr(holder, "__slots__"):
        return [getattr(holder, name, None) for name in holder.__slots__]
    return [*holder, *holder.values()] if isinstance(holder, dict) else list(holder)


def _is_ours(kind: Any) -> bool:
    return str(getattr(kind, "__module__", "")).startswith("verifier.")


def _holders(function: Callable[..., Any]) -> Iterator[Any]:
    """The variables and containers that a function can reach."""
    seen: dict[int, Any] = {}
    pending: list[Any] = [function, _shared.get()]
    while pending:
        value = pending.pop()
        if isinstance(value, int | str | range | type | ModuleType) or id(value) in seen:
            continue
        seen[id(value)] = value
        if isinstance(value, tuple | frozenset):
            pending += value
        elif isinstance(value, CellType | list | dict | set | deque | bytearray):
            yield value
            pending += _contents(value)
        elif isinstance(value, FunctionType):
            pending += [value.__closure__, value.__defaults__, value.__kwdefaults__]
        elif isinstance(value, partial):
            pending += [value.func, value.args, value.keywords]
        elif isinstance(value, MethodType):
            pending += [value.__self__, value.__func__]
        elif isinstance(value, Iterator):
            raise Undecided(_CAUSE.format("read from an iterator"))
        elif hasattr(value, "cache_info"):
            if not _is_ours(getattr(value.__wrapped__, "func", value.__wrapped__)):
                raise Undecided(_CAUSE.format("use a cache"))
        elif not _is_ours(type(value)) and not isinstance(value, Fraction):
            if hasattr(value, "__slots__"):
                yield value
                pending += _contents(value)
            pending += [getattr(value, "__self__", None), getattr(value, "__dict__", None)]


def without_effects(function: Callable[[], Any]) -> Callable[[], Any]:
    """The function, made to raise `Undecided` if a run of it changes what it can reach."""
    before = [(holder, _contents(holder)) for holder in _holders(function)]

    def run() -> Any:
        try:
            result = function()
            parts = [result, *result] if isinstance(result, tuple | list) else [result]
            if any(part is holder for part in parts for holder, _ in before):
                # Equal results are merged, after which a change to one would go to the other.
                raise Undecided(_CAUSE.format("return a list or a set from outside itself"))
            return result
        finally:
            for holder, then in before:
                now = _contents(holder)
                if len(now) != len(then) or any(a is not b for a, b in zip(now, then, strict=True)):
                    raise Undecided(_CAUSE.format("change anything outside itself"))

    return run
