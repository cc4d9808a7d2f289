"""Models of library functions: what users' code calls in their place, on every kind of number."""

import operator
import statistics
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from verifier.exact import ZERO, Real
from verifier.origin import Origin, origin
from verifier.rules.obstacles import INSPECTION, Refusal
from verifier.symbolic import Term

_CONTAINERS = (list, tuple, dict, set, frozenset, str, range)


def is_number(value: object) -> bool:
    """Whether a value is a number, or stands for one, on this run or on another."""
    return isinstance(value, Fraction | Real) or hasattr(type(value), "__index__")


def is_revealing(attribute: str) -> bool:
    """Whether an attribute is private, or is one that only unknown numbers have."""
    only_unknown = hasattr(Term, attribute) and not hasattr(Fraction, attribute)
    return only_unknown or attribute.startswith("_")


def fraction(*args: Any, **named: Any) -> Any:
    parts = [*args, *(named[k] for k in ("numerator", "denominator") if k in named)]
    if not any(isinstance(part, Real) for part in parts):
        return Fraction(*args, **named)
    top, bottom = parts if len(parts) > 1 else (parts[0], 1)
    return (ZERO + top) / bottom


def is_instance(value: object, kinds: Any) -> bool:
    """A number's class depends on the run, so one may only ask whether it is a container."""
    asked = kinds if isinstance(kinds, tuple) else getattr(kinds, "__args__", (kinds,))
    varies = is_number(value) or origin(type(value)) is Origin.VERIFIER
    if varies and not all(kind in _CONTAINERS for kind in asked):
        raise Refusal(f"isinstance: {INSPECTION}")
    return isinstance(value, kinds)


def mean(data: Iterable[Any]) -> Any:
    items = list(data)
    if any(isinstance(item, Real) for item in items):
        return sum(items) / len(items)
    return statistics.mean(items)


def attribute_getter(*paths: str) -> Any:
    for name in filter(is_revealing, ".".join(paths).split(".")):
        raise Refusal(f"{name}: {INSPECTION}")
    return operator.attrgetter(*paths)
