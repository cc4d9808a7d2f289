"""The hooks that judge each step of users' code as it runs. See `instrument` for where they stand.

Each gives what Python would give, and records an obstacle if the step could make a symbolic run
differ from the real ones. Outside a `Run` they check nothing.
"""

import operator
import sys
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from fractions import Fraction
from functools import partial
from math import isfinite, isinf
from types import FunctionType, ModuleType
from typing import Any

from verifier.errors import is_failure
from verifier.exact import Real
from verifier.origin import Origin, origin
from verifier.rules import obstacles
from verifier.rules.models import is_number, is_revealing
from verifier.rules.monitor import ABSENT, current_run, is_followed
from verifier.rules.obstacles import INSPECTION, Obstacle
from verifier.symbolic.term import UNKNOWN_TEXT

# Unknown numbers raise other errors, such as TypeError, where known ones do not.
_CATCHABLE = (ArithmeticError, LookupError, StopIteration, ValueError, AssertionError)


def refuse(cause: str, fatal: bool = False) -> None:
    if run := current_run.get():
        run.meet(Obstacle(cause, fatal))


# Values from outside


def loaded(value: Any) -> Any:
    """A literal, or a value that may have come from outside the call."""
    if (run := current_run.get()) is None:
        return value
    if type(value) in (float, complex):
        return _exact(value, obstacles.FLOATS)
    if obstacle := run.monitor.obstacles.get(id(value)):
        run.meet(obstacle)
    return value


def computed(value: Any) -> Any:
    """The result of an operation that can make a float, as dividing two ints does."""
    if type(value) in (float, complex) and current_run.get():
        cause = f"this makes the float {value}: write Fraction(a, b), and whole powers"
        return _exact(value, cause)
    return value


def _exact(value: float | complex, cause: str) -> Any:
    """Infinity is allowed. After any other float, the run goes on with a Fraction."""
    if isinstance(value, float) and isinf(value):
        return value
    refuse(cause, fatal=isinstance(value, complex) or not isfinite(value))
    return Fraction(repr(value))


def global_name(value: Any, key: str) -> Any:
    """The value of a name that may be global. The key is the file's name, a colon and the name."""
    run = current_run.get()
    if run and run.monitor.names.get(key, ABSENT) is not value:
        frame, name = sys._getframe(1), key.rpartition(":")[2]
        if frame.f_globals.get(name, frame.f_builtins.get(name, ABSENT)) is value:
            run.discover(value, frame.f_globals, name)
            run.monitor.names[key] = value
    return loaded(value)


def imported(value: Any) -> None:
    if run := current_run.get():
        run.discover(value)


def attribute(owner: Any, name: str) -> Any:
    if (run := current_run.get()) is None:
        return getattr(owner, name)
    if name not in _ORDINARY_ATTRIBUTES and _reveals(owner, name):
        refuse(f"{name}: {INSPECTION}")
    value = getattr(owner, name)
    if (
        type(owner) is ModuleType
        and run.monitor.names.get(key := (owner, name), ABSENT) is not value
    ):
        run.discover(value, vars(owner), name)
        run.monitor.names[key] = value
    return loaded(value)


_ORDINARY_ATTRIBUTES = {"value", "shadow", "bidders", *obstacles.HARMLESS_SPECIAL_NAMES}


def _reveals(owner: Any, name: str) -> bool:
    """Whether reading an attribute can tell what kind of number or auction this run has."""
    if name.startswith("__") and name.endswith("__"):
        return True
    ours = name.startswith("_") and origin(type(owner)) is Origin.VERIFIER
    return ours or (is_number(owner) and is_revealing(name))


def assigned_to(owner: Any) -> Any:
    """An object whose attribute is set. One of a user's class is either watched or local."""
    shared = isinstance(owner, type | FunctionType | ModuleType | Fraction)
    if shared or origin(type(owner)) is Origin.VERIFIER:
        refuse(obstacles.STATE, fatal=True)
    return owner


# Operators


def operate(left: Any, name: str, right: Any) -> Any:
    """The function of this name in the module `operator`, applied to two operands."""
    if name in ("iadd", "mod"):
        in_order(right)
    return computed(getattr(operator, name)(left, right))


Target = tuple[Callable[[Any], None], Any]  # how to store into a place, and its value


def attribute_target(owner: Any, name: str) -> Target:
    return partial(setattr, assigned_to(owner), name), attribute(owner, name)


def item_target(container: Any, index: Any) -> Target:
    return partial(operator.setitem, container, index), container[index]


def update(target: Target, name: str, right: Any) -> None:
    """An augmented assignment, such as `x[k] += right`."""
    store, left = target
    store(operate(left, name, right))


def same(a: object, b: object) -> bool:
    """`a is b`. Whether equal values are one object depends on how they were computed."""
    values = (is_number(x) or isinstance(x, float | tuple | frozenset | str) for x in (a, b))
    if all(values) and not isinstance(a, bool) and not isinstance(b, bool):
        refuse(f"`is` between values: {INSPECTION}; write ==")
    return a is b


def caught() -> None:
    """The start of an exception handler. The verifier's own exceptions pass through it."""
    error = sys.exception()
    if error is None or current_run.get() is None:
        return
    ours = origin(error) is Origin.VERIFIER and not isinstance(error, ArithmeticError)
    if ours or not is_failure(error):
        raise error
    if not (isinstance(error, _CATCHABLE) or type(error) is Exception or is_followed(error)):
        refuse(obstacles.CATCHING)
    if any(isinstance(part, str) and UNKNOWN_TEXT in part for part in error.args):
        refuse("it catches an error whose message has an unknown number in it")


# The order of sets


def in_order(items: Any, *, ties_only: bool = False) -> Any:
    """Items that are about to be read in order. That of a set must be the same in every process.

    With `ties_only`, the order shows only between different items that compare as equal.
    """
    if isinstance(items, set | frozenset) and len(items) > 1:
        numeric = all(_is_made_of(x, int | Fraction | Real) for x in items)
        if not numeric and not (ties_only and all(map(_has_no_ties, items))):
            refuse(obstacles.SET_ORDER, fatal=True)
    return items


def _is_made_of(x: Any, kinds: Any) -> bool:
    """Whether a hash is computed from these kinds alone. Those of strings and objects vary."""
    if isinstance(x, tuple | frozenset):
        return all(_is_made_of(part, kinds) for part in x)
    if is_dataclass(x) and type(x).__hash__ is not object.__hash__:
        return all(_is_made_of(getattr(x, field.name), kinds) for field in fields(x))
    return isinstance(x, kinds)


def _has_no_ties(x: Any) -> bool:
    return not isinstance(x, frozenset) and _is_made_of(x, int | Fraction | Real | str)


def unpacked(value: Any, pattern: tuple[Any, ...]) -> Any:
    """A value that is assigned to a tuple of targets, each of which may be a tuple again."""
    if type(in_order(value)) in (tuple, list) and any(pattern):
        for part, inner in zip(value, pattern, strict=False):
            if inner:
                unpacked(part, inner)
    return value


def iterated(items: Any, pattern: tuple[Any, ...] | None) -> Any:
    """What a loop goes through. With a `pattern`, it unpacks each item."""
    in_order(items)
    return map(partial(unpacked, pattern=pattern), items) if pattern else items
