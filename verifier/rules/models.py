"""Models of library functions: what users' code calls in their place, on every kind of number."""

import operator
import statistics
from collections import namedtuple
from collections.abc import Iterable
from fractions import Fraction
from itertools import islice
from numbers import Integral
from typing import Any

from verifier.exact import ZERO, Real
from verifier.origin import Origin, origin
from verifier.rules.context import current_run, takes_floats
from verifier.rules.obstacles import INSPECTION, Refusal
from verifier.rules.printing import OpaqueText
from verifier.rules.reals import has_type_int, is_number, is_scalar, quotient
from verifier.symbolic import TRUE, Term, decide
from verifier.symbolic.proxy import IntProxy, unless_position

_CONTAINERS = (list, tuple, dict, set, frozenset, str, range)


def is_revealing(attribute: str) -> bool:
    """Whether an attribute is private, or is one that only unknown numbers have."""
    only_unknown = hasattr(Term, attribute) and not hasattr(Fraction, attribute)
    return only_unknown or attribute.startswith("_")


def fraction(numerator: Any = 0, denominator: Any = None) -> Any:
    parts = (numerator, denominator)
    if (
        takes_floats()
        and denominator is not None
        and any(has_type_int(x) is not TRUE for x in parts)
    ):
        raise Refusal("Fraction(a, b) may be given a float")
    if isinstance(numerator, Real) or isinstance(denominator, Real):
        return (ZERO + numerator) / (1 if denominator is None else denominator)
    # NumPy's ints can overflow.
    return Fraction(*(int(x) if isinstance(x, Integral) else x for x in parts))


def is_instance(value: object, kinds: Any) -> bool:
    """A number's class depends on the run. A function that takes floats sees an int or a float."""
    asked = kinds if isinstance(kinds, tuple) else getattr(kinds, "__args__", (kinds,))
    run = current_run.get()
    if run and run.monitor.has_arrays and type(value) is bool and isinstance(value, kinds):
        raise Refusal("isinstance of a truth value, which may be NumPy's")
    if takes_floats() and is_scalar(value):
        if not isinstance(value, Fraction | Real):
            value = unless_position(value)  # it may be NumPy's int
            is_known = isinstance(value, Integral) and not isinstance(value, IntProxy)
            return isinstance(value if is_known else 0, kinds)
        as_int, as_float = isinstance(0, kinds), isinstance(0.0, kinds)
        # If the code has Fractions of its own, this may be one.
        if not current_run.get().monitor.has_fractions or isinstance(ZERO, kinds) == as_float:
            return as_int if as_int != as_float and decide(has_type_int(value)) else as_float
    varies = is_number(value) or origin(type(value)) is Origin.VERIFIER
    if isinstance(value, OpaqueText) or (varies and not all(x in _CONTAINERS for x in asked)):
        raise Refusal(f"isinstance: {INSPECTION}")
    return isinstance(value, kinds)


def mean(data: Iterable[Any]) -> Any:
    items = list(data)
    if not any(isinstance(item, Real) for item in items):
        return statistics.mean(items)
    total, count = sum(items), len(items)
    # The mean of ints is an int if it is whole.
    is_int = decide(has_type_int(total)) and total % count == 0
    return total // count if is_int else quotient(total, count)


def attribute_getter(*paths: str) -> Any:
    for name in filter(is_revealing, ".".join(paths).split(".")):
        raise Refusal(f"{name}: {INSPECTION}")
    return operator.attrgetter(*paths)


def sliced(items: Iterable[Any], *bounds: Any) -> Any:
    """`islice` would replace the `Undecided` of an unknown bound by a ValueError."""
    return islice(items, *(operator.index(x) if isinstance(x, Real) else x for x in bounds))


def named_tuple(*args: Any, **named: Any) -> Any:
    """`namedtuple` would take its caller, and so the verifier, for the module of the new class."""
    return namedtuple(*args, **{"module": "__main__", **named})
