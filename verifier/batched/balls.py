"""Ball arithmetic on NumPy arrays: floats with rigorous error bounds, as in Arb.

IEEE 754 arithmetic rounds a result by at most 2^-53 of itself, or by 2^-1075 if it underflows. Each
radius below is the exact error bound for its operation, plus that rounding. Computing the bound
itself takes a few roundings of non-negative numbers, which the factor `_SLACK` and the term `_TINY`
cover many times over.

One thing is assumed: that NumPy's log and exp have a relative error below 2^-41, which is some
2,000 units in the last place.

A product of many numbers can leave the range of floats, so products and quotients may carry a
separate power of two. Any other overflow, or an undefined result, makes the error ∞ or NaN. Such a
ball decides no comparison.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from verifier.exact import Number, enclose

_ROUNDING = 2.0**-53
_LOG_EXP_ERROR = 2.0**-40
_SLACK = 1 + 2.0**-40
_TINY = 2.0**-960
_ZERO = np.float64(0)
_NO_EXPONENT = np.int64(0)


class Ball(NamedTuple):
    """In each row, the interval of numbers within `radius + relative·|midpoint|` of `midpoint`.

    The midpoint and the radius are each an array, or one float that applies to every row.
    `relative` is always one float, so that most products and quotients need no array of errors.
    A narrow ball may have an `exponent`, an array of integers. The interval is then multiplied by
    2^exponent, and `unscaled` must be applied before the other fields are read.
    """

    midpoint: Any
    radius: Any = _ZERO
    relative: float = 0
    exponent: Any = None

    @property
    def error(self) -> Any:
        """The bound on the absolute error in each row."""
        if not self.relative:
            return self.radius
        # The last term covers an underflow of the product. A midpoint of 0 stays exact.
        size = abs(self.midpoint)
        return size * self.relative + (np.sign(size) * _TINY + self.radius)

    @property
    def narrow(self) -> bool:
        """Whether the only error is a relative one below 2^-20.

        Each number then has the same sign as its midpoint.
        """
        return type(self.radius) is np.float64 and not self.radius and self.relative < 2.0**-20

    @property
    def exact(self) -> bool:
        """Whether each number equals its midpoint."""
        return self.narrow and not self.relative and self.exponent is None


def around(x: Number) -> Ball:
    """Return a ball that contains x. Its radius is infinite if x is too large or too small."""
    low, high = enclose(x)
    if not 2**-900 < abs(low) < 2**900:
        return Ball(_ZERO, np.float64(np.inf if low or high else 0))
    midpoint = Fraction(float(low))
    error = max(high - midpoint, midpoint - low) / abs(midpoint)
    return Ball(np.float64(midpoint), _ZERO, float(error) * _SLACK + _TINY if error else 0)


def rounded(fractions: Sequence[Fraction]) -> Ball:
    """Return a ball around a Fraction in each row. Raises `OverflowError` if one is too large."""
    ratios = [x.as_integer_ratio() for x in fractions]
    midpoint = np.array([p / q for p, q in ratios])  # Python rounds these quotients correctly.
    is_tiny = (abs(midpoint) < _TINY) & np.array([p != 0 for p, _ in ratios])
    return Ball(midpoint, _TINY * is_tiny if is_tiny.any() else _ZERO, 2 * _ROUNDING)


def unscaled(a: Ball) -> Ball:
    """Return a ball around the same numbers that has no exponent."""
    if a.exponent is None:
        return a
    midpoint = np.ldexp(a.midpoint, np.clip(a.exponent, -4096, 4096).astype(np.int32))
    radius = np.where(np.isfinite(midpoint), _TINY * (a.midpoint != 0), np.inf)
    return Ball(midpoint, radius, a.relative)


def _exponent(a: Ball) -> Any:
    return _NO_EXPONENT if a.exponent is None else a.exponent


def _normalised(a: Ball) -> Ball:
    """Return the same narrow ball, with midpoints that are 0 or from 1/2 to 1 in magnitude."""
    midpoint, exponent = np.frexp(a.midpoint)
    return Ball(midpoint, _ZERO, a.relative, np.add(exponent, _exponent(a), dtype=np.int64))


def negate(a: Ball) -> Ball:
    return a._replace(midpoint=-a.midpoint)


def add(a: Ball, b: Ball) -> Ball:
    """Return a ball around a + b.

    Knuth's two-sum algorithm finds the actual rounding error, so an exact sum stays exact.
    """
    a, b = unscaled(a), unscaled(b)
    midpoint = a.midpoint + b.midpoint
    part = midpoint - a.midpoint
    rounding = (a.midpoint - (midpoint - part)) + (b.midpoint - part)
    return Ball(midpoint, (a.error + b.error + abs(rounding)) * _SLACK)


def _of_narrow(operation: Any, a: Ball, b: Ball) -> Ball:
    """Return the product or quotient of two narrow balls, by adding their relative errors.

    With each error below 2^-20, the terms of higher order are less than 2^-18 of the sum.
    """
    try:
        with np.errstate(over="raise", under="raise"):
            midpoint = operation(a.midpoint, b.midpoint)
    except FloatingPointError:
        a, b = _normalised(a), _normalised(b)
        midpoint = operation(a.midpoint, b.midpoint)
    relative = (a.relative + b.relative + _ROUNDING) * (1 + 2.0**-17)
    if a.exponent is None and b.exponent is None:
        return Ball(midpoint, _ZERO, relative)
    combine = np.add if operation is np.multiply else np.subtract
    product = Ball(midpoint, _ZERO, relative, combine(_exponent(a), _exponent(b)))
    return product if product.narrow else unscaled(product)


def multiply(a: Ball, b: Ball) -> Ball:
    """Return a ball around a·b."""
    if a.narrow and b.narrow:
        return _of_narrow(np.multiply, a, b)
    a, b = unscaled(a), unscaled(b)
    r, s = a.error, b.error
    midpoint, size, other = a.midpoint * b.midpoint, abs(a.midpoint), abs(b.midpoint) + s
    radius = size * s + r * other + abs(midpoint) * _ROUNDING
    return Ball(midpoint, radius * _SLACK + _TINY * ((size + r > 0) & (other > 0)))


def divide(a: Ball, b: Ball) -> Ball:
    """Return a ball around a/b. It is meaningless in rows where the divisor is 0.

    For x and y in balls with midpoints a and b, |x/y − a/b| ≤ (|x − a| + |a/b|·|y − b|)/|y|.
    """
    if a.narrow and b.narrow:
        return _of_narrow(np.divide, a, b)
    a, b = unscaled(a), unscaled(b)
    r, s = a.error, b.error
    midpoint, least = a.midpoint / b.midpoint, _not_negative(abs(b.midpoint) - s)
    radius = r / least + abs(midpoint) * (s / least + _ROUNDING)
    return Ball(midpoint, radius * _SLACK + _TINY * (abs(a.midpoint) + r > 0))


def power(a: Ball, exponent: int) -> Ball:
    """Return a ball around a positive power of a."""
    if a.narrow and 4 < exponent < 512 and a.relative < 2.0**-30:
        a = _normalised(a)  # No power of these midpoints underflows.
        relative = exponent * (a.relative + _ROUNDING) * (1 + 2.0**-17)
        midpoint = _by_squaring(np.multiply, a.midpoint, exponent)
        return Ball(midpoint, _ZERO, relative, a.exponent * exponent)
    result: Ball = _by_squaring(multiply, a, exponent)
    return result


def _by_squaring(times: Any, a: Any, exponent: int) -> Any:
    result = a
    for bit in f"{exponent:b}"[1:]:
        result = times(result, result)
        result = times(result, a) if bit == "1" else result
    return result


def _not_negative(x: Any) -> Any:
    return x * (x > 0) + 0.0  # the sum turns −0 into 0


def logarithm(a: Ball) -> Ball:
    """Return a ball around ln a. It is meaningless in rows where the number is not positive.

    The error is bounded by the slope of ln at the lower end of the ball, where it is largest.
    """
    if a.exponent is not None:
        a = _normalised(a)  # The logarithm of each midpoint is now below 1 in magnitude.
        midpoint = np.log(a.midpoint) + a.exponent * np.log(2)
        return Ball(midpoint, np.float64(2 * a.relative + 2 * _LOG_EXP_ERROR), _LOG_EXP_ERROR)
    if a.narrow:
        return Ball(np.log(a.midpoint), np.float64(2 * a.relative), _LOG_EXP_ERROR)
    r = a.error
    radius = r / _not_negative(a.midpoint - r) * _SLACK + _TINY * (r > 0)
    return Ball(np.log(a.midpoint), radius, _LOG_EXP_ERROR)


def exponential(a: Ball) -> Ball:
    """Return a ball around e^a, using the bound e^r − 1 ≤ r/(1 − r) for 0 ≤ r < 1."""
    a = unscaled(a)
    midpoint, r = np.exp(a.midpoint), a.error
    growth = r / _not_negative(1 - r) * (1 + _LOG_EXP_ERROR) + _LOG_EXP_ERROR
    return Ball(midpoint, (midpoint + _TINY) * growth * _SLACK + _TINY)


def difference(a: Ball, b: Ball) -> tuple[Any, Any]:
    """Return floats for a − b, and whether each is certain to have the exact sign (−, 0 or +)."""
    if a.narrow and b.exact and not np.ndim(b.midpoint) and not b.midpoint:
        return a.midpoint, True
    a, b = unscaled(a), unscaled(b)
    if a.exact and b.exact:
        return a.midpoint - b.midpoint, True
    gap, error = a.midpoint - b.midpoint, a.error + b.error
    return gap, (abs(gap) > error * _SLACK) | (error == 0)


def stacked(parts: Sequence[Ball], width: int) -> Ball:
    """Stack balls of `width` rows along a new first axis, as `numpy.stack` does."""

    def stack(values: Iterable[Any]) -> Any:
        return np.array([x if np.ndim(x) else np.full(width, x) for x in values])

    if not all(ball.narrow for ball in parts):
        parts = list(map(unscaled, parts))
        return Ball(stack(x.midpoint for x in parts), stack(x.error for x in parts))
    is_scaled = any(ball.exponent is not None for ball in parts)
    exponents = stack(map(_exponent, parts)) if is_scaled else None
    return Ball(stack(x.midpoint for x in parts), _ZERO, max(x.relative for x in parts), exponents)


def choose(stack: Ball, which: Any) -> Ball:
    """Return, in each row k, the ball `which[k]` of a stack, as `numpy.choose` does."""
    flat = which * which.shape[-1] + np.arange(which.shape[-1])
    return Ball._make(x.take(flat) if isinstance(x, np.ndarray) else x for x in stack)
