"""Detects side effects, by comparing snapshots of the objects that a function can reach.

A summarised function runs once for each of its paths, so a change to something outside the function
would leak from one path into the next.
"""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction
from functools import partial
from gc import get_referents
from operator import is_
from sys import intern
from types import (
    BuiltinMethodType,
    CellType,
    FunctionType,
    MemberDescriptorType,
    MethodType,
    MethodWrapperType,
    ModuleType,
    NoneType,
)
from typing import Any

from verifier.errors import Stateful, Undecided
from verifier.exact import Real
from verifier.origin import Origin, origin
from verifier.symbolic.objects import Picked, options_of

_CAUSE = "a function given to forall, exists, count, total or separately must not {}: use a loop"
_CONTAINERS = (list, dict, set, deque, bytearray, tuple, frozenset)
_CONSTANT = {bool, int, str, float, Fraction, range, ModuleType, NoneType}

Shared = list[tuple[Any, list[Any]]]  # each object, with its contents when it was first seen

_watched: ContextVar[tuple[tuple[Shared, Collection[int]], ...]] = ContextVar("watched", default=())


@contextmanager
def watching(shared: Shared, ignored: Collection[int]) -> Iterator[None]:
    """Inside the block, make snapshots also cover objects that are reached as module globals.

    The list `shared` may grow meanwhile. Objects whose ids are in `ignored` cannot be used by the
    running code, so snapshots skip them.
    """
    token = _watched.set((*_watched.get(), (shared, ignored)))
    try:
        yield
    finally:
        _watched.reset(token)


def contents(holder: Any) -> list[Any]:
    """Return the objects directly inside a closure cell, a container or a user's object."""
    if isinstance(holder, CellType):
        return get_referents(holder)  # this is empty for a variable that has no value yet
    if type(holder).__name__ == "ndarray":  # Items of other types are new objects on each reading.
        layout = intern(f"{holder.shape}{'' if holder.dtype == object else holder.tobytes().hex()}")
        return [layout, *(holder.flat if holder.dtype == object else ())]
    found = [*holder] if isinstance(holder, _CONTAINERS) else []
    if isinstance(holder, dict):
        found += holder.values()
    if type(holder) not in _CONTAINERS:
        found += getattr(holder, "__dict__", {}).values()
        for kind in type(holder).__mro__:
            for slot in vars(kind).values() if "__slots__" in vars(kind) else ():
                if isinstance(slot, MemberDescriptorType):
                    found.append(getattr(holder, slot.__name__, None))
    return found


def _holders(root: object, ignored: Iterable[int]) -> Iterator[Any]:
    """Yield the closure cells, containers and other objects that can be reached from `root`.

    Raise `Undecided` at an iterator or a user's cache, whose state a snapshot cannot record.
    """
    seen: dict[int, Any] = dict.fromkeys(ignored)
    pending: list[Any] = [root]
    while pending:
        value = pending.pop()
        if type(value) in _CONSTANT or isinstance(value, Real) or id(value) in seen:
            continue
        seen[id(value)] = value
        if type(value) in (tuple, frozenset):
            pending += value
        elif isinstance(value, Picked):
            pending += options_of(value)
        elif isinstance(value, type):
            pending += getattr(value, "_field_defaults", {}).values()
            pending += (member.value for member in getattr(value, "__members__", {}).values())
            if "<locals>" in value.__qualname__:  # other classes are watched as module globals
                pending += [*value.__bases__, *vars(value).values()]
        elif isinstance(value, FunctionType):
            pending += [value.__closure__, value.__defaults__, value.__kwdefaults__]
        elif isinstance(value, partial):
            pending += [value.func, value.args, value.keywords]
        elif isinstance(value, MethodType | BuiltinMethodType | MethodWrapperType):
            pending += [value.__self__, getattr(value, "__func__", None)]
        elif isinstance(value, Iterator):
            raise Undecided(_CAUSE.format("read from an iterator"))
        elif hasattr(type(value), "cache_info"):
            if origin(getattr(value.__wrapped__, "func", value.__wrapped__)) is not Origin.VERIFIER:
                raise Undecided(_CAUSE.format("use a cache"))
        elif origin(type(value)) is not Origin.VERIFIER or value.__class__ is dict:
            yield value
            pending += get_referents(value)  # this also looks inside views and wrappers
        elif hasattr(type(value), "independent") or hasattr(type(value), "shadows"):
            # A matroid or a valuation may hold a user's function or container.
            parts = getattr(value, "__dict__", {}).items()
            pending += (x for name, x in parts if name[0] != "_" and name != "valuations")


def held_by(root: object, ignored: Iterable[int] = ()) -> Shared:
    """Return each object that can be reached from `root`, with its present contents."""
    return [(holder, contents(holder)) for holder in _holders(root, ignored)]


class Snapshot:
    """The contents, at one moment, of everything that can be reached from an object.

    It includes the shared objects given to `watching`, even those that are added only later.
    """

    def __init__(self, root: object) -> None:
        watched = _watched.get()
        self._lengths = [(shared, len(shared)) for shared, _ in watched]
        roots = root, *(holder for shared, _ in watched for holder, _ in shared)
        self.held = held_by(roots, (key for _, ignored in watched for key in ignored))

    @property
    def met_later(self) -> Shared:
        """The shared objects added since the snapshot, each with its contents when added."""
        return [each for shared, length in self._lengths for each in shared[length:]]

    @property
    def changed(self) -> bool:
        """Whether any recorded object now has different contents."""
        return any_changed(self.held) or any_changed(self.met_later)


def any_changed(objects: Shared) -> bool:
    """Return whether any of the objects differs from its recorded contents."""
    return any(differ(contents(holder), then) for holder, then in objects)


def differ(now: Sequence[Any], then: Sequence[Any]) -> bool:
    """Return whether two sequences differ by identity. Comparing values would split the path."""
    return len(now) != len(then) or not all(map(is_, now, then))


def _nested(value: Any) -> Iterator[Any]:
    """Yield a value and, recursively, the items of its tuples and lists."""
    yield value
    for item in value if isinstance(value, tuple | list) else ():
        yield from _nested(item)


def without_effects(function: Callable[[], Any]) -> Callable[[], Any]:
    """Wrap a function so that a run which changes anything it can reach raises `Stateful`.

    A run that returns a mutable object which existed before it raises `Undecided`.
    """
    before = Snapshot(function)

    def run() -> Any:
        try:
            result = function()
            returned = {id(x) for x in _nested(result) if not isinstance(x, tuple)}
            if any(id(holder) in returned for holder, _ in before.held + before.met_later):
                # Merging equal results would confuse this object with an equal copy of it.
                raise Undecided(_CAUSE.format("return a list or a set from outside itself"))
            return result
        finally:
            if before.changed:
                raise Stateful(_CAUSE.format("change anything outside itself"))

    return run
