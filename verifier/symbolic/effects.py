"""Noticing a function that changes something outside itself.

A summarised function runs once for each of its paths, so such a change would leak from one path
into the next.
"""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction
from functools import partial
from gc import get_referents
from operator import is_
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
from verifier.origin import Origin, origin

_CAUSE = "a function given to forall, exists, count, total or separately must not {}: use a loop"
_CONTAINERS = (list, dict, set, deque, bytearray, tuple, frozenset)
_CONSTANT = (int, str, float, Fraction, range, ModuleType, NoneType)

Shared = list[tuple[Any, list[Any]]]  # objects, each with its contents when it was first met

_watched: ContextVar[tuple[tuple[Shared, Collection[int]], ...]] = ContextVar("watched", default=())


@contextmanager
def watching(shared: Shared, ignored: Collection[int]) -> Iterator[None]:
    """For a while, also watch objects that functions reach through their modules.

    The list may grow meanwhile. Objects whose ids are `ignored` cannot be used, and are not read.
    """
    token = _watched.set((*_watched.get(), (shared, ignored)))
    try:
        yield
    finally:
        _watched.reset(token)


def contents(holder: Any) -> list[Any]:
    """The objects directly inside a variable, a container, or an object of a user's class."""
    if isinstance(holder, CellType):
        try:
            return [holder.cell_contents]
        except ValueError:  # a variable that has no value yet
            return []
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
    """The variables, containers and objects that can be reached from a function or a value."""
    seen: dict[int, Any] = dict.fromkeys(ignored)
    pending: list[Any] = [root]
    while pending:
        value = pending.pop()
        if isinstance(value, _CONSTANT) or id(value) in seen:
            continue
        seen[id(value)] = value
        if type(value) in (tuple, frozenset):
            pending += value
        elif isinstance(value, type):
            if "<locals>" in value.__qualname__:  # the others are reached through their modules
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
        elif origin(type(value)) is not Origin.VERIFIER:
            yield value
            pending += get_referents(value)  # which sees into views and wrappers too


class Snapshot:
    """The contents, at one moment, of everything that can be reached from an object.

    That includes the shared objects that are being watched, even those that are met only later.
    """

    def __init__(self, root: object) -> None:
        watched = _watched.get()
        self._lengths = [(shared, len(shared)) for shared, _ in watched]
        roots = root, *(holder for shared, _ in watched for holder, _ in shared)
        holders = _holders(roots, (key for _, ignored in watched for key in ignored))
        self.held = [(holder, contents(holder)) for holder in holders]

    @property
    def met_later(self) -> Shared:
        return [each for shared, length in self._lengths for each in shared[length:]]

    @property
    def changed(self) -> bool:
        return any_changed(self.held) or any_changed(self.met_later)


def any_changed(objects: Shared) -> bool:
    return any(differ(contents(holder), then) for holder, then in objects)


def differ(now: Sequence[Any], then: Sequence[Any]) -> bool:
    """Whether two sequences hold other objects. Comparing values would split the path."""
    return len(now) != len(then) or not all(map(is_, now, then))


def _nested(value: Any) -> Iterator[Any]:
    yield value
    for item in value if isinstance(value, tuple | list) else ():
        yield from _nested(item)


def without_effects(function: Callable[[], Any]) -> Callable[[], Any]:
    """The function, made to raise `Undecided` if a run of it changes what it can reach."""
    before = Snapshot(function)

    def run() -> Any:
        try:
            result = function()
            returned = {id(x) for x in _nested(result) if not isinstance(x, tuple)}
            if any(id(holder) in returned for holder, _ in before.held + before.met_later):
                # Equal results are merged, after which a change to one would go to the other.
                raise Undecided(_CAUSE.format("return a list or a set from outside itself"))
            return result
        finally:
            if before.changed:
                raise Stateful(_CAUSE.format("change anything outside itself"))

    return run
