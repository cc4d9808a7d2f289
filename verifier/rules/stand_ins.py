"""What rewritten code calls. During a vetted call each gives Python's answer or `Undecided`."""

import operator
import statistics
import sys
from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from dataclasses import fields, is_dataclass
from fractions import Fraction
from math import isinf
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from verifier.errors import InputError, Undecided
from verifier.exact import ZERO, Real
from verifier.rules.libraries import FLOATS, PRYING, STATE
from verifier.symbolic import Index

INEXACT = "__inexact__"  # in a module: why its fractions may not be the numbers that were meant

_NUMBERS = (int, Fraction, Real, Index)
_CONTAINERS = (list, tuple, dict, set, frozenset, str, range)

Substitutes = Mapping[int, Callable[..., Any]]  # by the id of the function that each replaces
substitutes: ContextVar[Substitutes] = ContextVar("substitutes", default={})  # noqa: B039
vetted: ContextVar[bool] = ContextVar("inside a vetted function", default=False)


def place_of(code: CodeType, line: int | None = None) -> str:
    return f"{Path(code.co_filename).name}, line {line or code.co_firstlineno}"


def is_ours(value: object) -> bool:
    return str(type(value).__module__).startswith("verifier.")


def called(function: Any) -> Any:
    return substitutes.get().get(id(function), function)


def exactly(value: Any) -> Any:
    """The value, unless it is a float: 1/k is one, with no point in sight."""
    inexact = isinstance(value, complex) or (isinstance(value, float) and not isinf(value))
    if inexact and vetted.get():
        raise Undecided(f"this makes the float {value}: write Fraction(a, b), and whole powers")
    return value


def same(a: object, b: object) -> bool:
    """`a is b`. Whether equal values are one object depends on how they were computed."""
    kinds = (*_NUMBERS, float, tuple, frozenset, str)
    if vetted.get() and all(isinstance(x, kinds) and not isinstance(x, bool) for x in (a, b)):
        raise Undecided(f"`is` between values: {PRYING}; write ==")
    return a is b


def inspected(owner: Any, name: str) -> Any:
    """An object whose attribute is read, where unknown numbers have one of that name."""
    if vetted.get() and (isinstance(owner, _NUMBERS) or (is_ours(owner) and name[0] == "_")):
        raise Undecided(f"{name}: {PRYING}")
    return owner


def changed(owner: Any) -> Any:
    """An object whose attribute is set. Those of a user's classes are watched, or are local."""
    shared = isinstance(owner, type | FunctionType | ModuleType | Fraction) or is_ours(owner)
    if shared and vetted.get():
        raise Undecided(STATE)
    return owner


def steady(items: Any) -> Any:
    """Items that are about to be read in order, if that order is the same in every process."""
    unordered = isinstance(items, set | frozenset) and len(items) > 1
    if unordered and vetted.get() and not all(map(_hashes_alike, items)):
        raise Undecided("the order of this set differs from run to run: use a list, or sort it")
    return items


def _hashes_alike(x: Any) -> bool:
    """Whether a hash is made of numbers alone. Those of strings and addresses are random."""
    if isinstance(x, tuple | frozenset):
        return all(map(_hashes_alike, x))
    if is_dataclass(x) and type(x).__hash__ is not object.__hash__:
        return all(_hashes_alike(getattr(x, field.name)) for field in fields(x))
    return isinstance(x, int | Fraction | Real)


def uncatchable() -> tuple[type[Exception], ...]:
    """Our complaints about input are ValueErrors, which users' handlers must let through."""
    return (InputError,) if vetted.get() else ()


def _fraction(*args: Any, **named: Any) -> Any:
    parts = [*args, *(named[k] for k in ("numerator", "denominator") if k in named)]
    if not any(isinstance(part, Real) for part in parts):
        return Fraction(*args, **named)
    top, bottom = parts if len(parts) > 1 else (parts[0], 1)
    return (ZERO + top) / bottom


def _fraction_on_loading(*args: Any, **named: Any) -> Fraction:
    made = Fraction(*args, **named)
    if args and isinstance(args[0], float) and made != Fraction(str(args[0])):
        frame = sys._getframe(1)
        place = place_of(frame.f_code, frame.f_lineno)
        cause = f"{place}: it makes a Fraction of the float {args[0]}; write Fraction(a, b) for a/b"
        frame.f_globals.setdefault(INEXACT, cause)
    return made


def _infinity(given: object = 0) -> float:
    if isinstance(given, str) and isinf(float(given)):
        return float(given)
    raise Undecided(FLOATS)


def _isinstance(value: object, kinds: Any) -> bool:
    asked = kinds if isinstance(kinds, tuple) else getattr(kinds, "__args__", (kinds,))
    if not all(kind in _CONTAINERS for kind in asked) and (
        isinstance(value, _NUMBERS) or is_ours(value)
    ):
        raise Undecided(f"isinstance: {PRYING}")
    return isinstance(value, kinds)


def _mean(data: Iterable[Any]) -> Any:
    items = list(data)
    if any(isinstance(item, Real) for item in items):
        return exactly(sum(items) / len(items))
    return exactly(statistics.mean(items))


def _attrgetter(*names: str) -> Callable[[Any], Any]:
    def get(owner: Any, path: str) -> Any:
        for name in path.split("."):
            if name.startswith("_"):
                raise Undecided(f"{name}: {PRYING}")
            owner = getattr(inspected(owner, name), name)
        return owner

    if len(names) == 1:
        return lambda owner: get(owner, names[0])
    return lambda owner: tuple(get(owner, name) for name in names)


def _checked(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args, **named: exactly(function(*args, **named))


# These may be called by name. Passed as values they would escape their stand-ins.
CALLED_ONLY: Substitutes = {
    id(float): _infinity,
    id(isinstance): _isinstance,
    id(operator.attrgetter): _attrgetter,
    id(statistics.mean): _mean,
    **{id(f): _checked(f) for f in (pow, operator.pow, operator.truediv, statistics.median)},
}
IN_A_CALL: Substitutes = {id(Fraction): _fraction, **CALLED_ONLY}
ON_LOADING: Substitutes = {id(Fraction): _fraction_on_loading}
