"""The functions `log2`, `sqrt` and `floor`: exact on known numbers, and symbolic on unknown."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any

from verifier.exact.real import ZERO, Number, Real, Undefined, confirm_exact, exp, ln, simplify


def _closed(operation: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap an operator of `int` so that its integer results are `Whole` too."""

    def apply(*operands: Any) -> Any:
        result = operation(*operands)
        return Whole(result) if isinstance(result, int) else result

    return apply


class Whole(int):
    """An integer whose quotients and negative powers are Fractions, where an int's are floats.

    `floor` returns one, so that `range(floor(x) + 1)` works and `2 ** floor(x)` is exact.
    """

    __add__ = __radd__ = _closed(int.__add__)
    __mul__ = __rmul__ = _closed(int.__mul__)
    __sub__, __rsub__ = _closed(int.__sub__), _closed(int.__rsub__)
    __neg__, __pos__, __abs__ = map(_closed, (int.__neg__, int.__pos__, int.__abs__))

    def __pow__(self, exponent: Any, modulus: Any = None) -> Any:
        if not isinstance(exponent, int) or modulus is not None:
            return int.__pow__(self, exponent, modulus)
        k = int(exponent)
        return Fraction(int(self)) ** k if k < 0 else Whole(int(self) ** k)

    def __truediv__(self, other: Any) -> Any:
        return Fraction(int(self)) / other

    def __rtruediv__(self, other: Any) -> Any:
        return other / Fraction(int(self))

    def __rpow__(self, base: Any, modulus: None = None) -> Any:  # type: ignore[override]
        return (Fraction(base) if isinstance(base, int) else base) ** int(self)


def floor(x: Number | int) -> Any:
    """Return the largest integer that is at most x."""
    confirm_exact(x)
    below = math.floor(x)
    if isinstance(below, int):
        return Whole(below)
    # Adding a Fraction drops the `int` type of an unknown floor, so that dividing it is exact.
    return ZERO + below if isinstance(below, Real) else below


def log2(x: Number | int) -> Number:
    """Return the exact logarithm of x to the base 2."""
    confirm_exact(x)
    if not x > 0:
        raise Undefined("log2 of a number that is not positive")
    return ln(x) / ln(2) if isinstance(x, Real) else _log2(Fraction(x))


@lru_cache(maxsize=1 << 12)
def _log2(x: Fraction) -> Number:
    return simplify(ln(x) / ln(2))


def sqrt(x: Number | int) -> Number:
    """Return the exact square root of x."""
    confirm_exact(x)
    if x < 0:
        raise Undefined("sqrt of a negative number")
    if isinstance(x, Real):
        return x.square_root()
    root = Fraction(math.isqrt(x.numerator), math.isqrt(x.denominator))
    return root if root * root == x else simplify(exp(ln(x) / 2))
