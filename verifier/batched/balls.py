"""Ball arithmetic on NumPy arrays: floats with rigorous error bounds, as in Arb.

IEEE 754 arithmetic rounds a result by at most 2^-53 of itself, or by 2^-1075 if it underflows. Each
radius below is the exact error bound for its operation, plus that rounding. Computing the bound
itself takes a few roundings of non-negative numbers, which the factor `_SLACK` and the term `_TINY`
cover many times over.

One thing is assumed: that NumPy's log and exp have a relative error below 2^-41, which is some
2,000 units in the last place.

An overflow or an undefined result makes the error ∞ or NaN. Such a ball decides no comparison.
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


class Ball(NamedTuple):
    """In each row, the interval of numbers within `radius + relative·|midpoint|` of `midpoint`.

    The midpoint and the radius are each an array, or one float that applies to every row.
    `relative` is always one float, so that most products and quotients need no array of errors.
    """

    midpoint: Any
    radius: Any = _ZERO
    relative: float = 0

    @property
    def error(self) -> Any:
        """The bound on the absolute error in each row."""
        if not self.relative:
            return self.radius
        # The last term covers an underflow of the product. A midpoint of 0 stays exact.
        return self.radius + abs(self.midpoint) * self.relative + _TINY * (self.midpoint != 0)

    @property
    def narrow(self) -> bool:
        """Whether the only error is a relative one below 2^-20.

        Each number then has the same sign as its midpoint.
        """
        return type(self.radius) is np.float64 and not self.radius and self.relative < 2.0**-20

    @property
    def exact(self) -> bool:
        """Whether each number equals its midpoint."""
        return self.narrow and not self.relative


def around(x: Number) -> Ball:
    """Return a ball that contains x. Its radius is infinite if x is too large or too small."""
    low, high = enclose(x)
    if not 2**-900 < abs(low) < 2**900:
        return Ball(_ZERO, np.float64(np.inf if low or high else 0))
    midpoint = Fraction(float(low))
    error = max(high - midpoint, midpoint - low) / abs(midpoint)
    return Ball(np.float64(midpoint), _ZERO, float(error) * _SLACK + _TINY if error else 0)


def negate(a: Ball) -> Ball:
    return a._replace(midpoint=-a.midpoint)


def add(a: Ball, b: Ball) -> Ball:
    """Return a ball around a + b.

    Knuth's two-sum algorithm finds the actual rounding error, so an exact sum stays exact.
    """
    midpoint = a.midpoint + b.midpoint
    part = midpoint - a.midpoint
    rounding = (a.midpoint - (midpoint - part)) + (b.midpoint - part)
    return Ball(midpoint, (a.error + b.error + abs(rounding)) * _SLACK)


def _of_narrow(operation: Any, a: Ball, b: Ball) -> Ball | None:
    """Return the product or quotient of two narrow balls, by adding their relative errors.

    With each error below 2^-20, the terms of higher order are less than 2^-18 of the sum. The
    result is None if a ball is not narrow, or if the operation overflows or underflows.
    """
    if not (a.narrow and b.narrow):
        return None
    try:
        with np.errstate(over="raise", under="raise"):
            midpoint = operation(a.midpoint, b.midpoint)
    except FloatingPointError:
        return None
    return Ball(midpoint, _ZERO, (a.relative + b.relative + _ROUNDING) * (1 + 2.0**-17))


def multiply(a: Ball, b: Ball) -> Ball:
    """Return a ball around a·b."""
    if quick := _of_narrow(np.multiply, a, b):
        return quick
    r, s = a.error, b.error
    midpoint, size, other = a.midpoint * b.midpoint, abs(a.midpoint), abs(b.midpoint) + s
    radius = size * s + r * other + abs(midpoint) * _ROUNDING
    return Ball(midpoint, radius * _SLACK + _TINY * ((size + r > 0) & (other > 0)))


def divide(a: Ball, b: Ball) -> Ball:
    """Return a ball around a/b. It is meaningless in rows where the divisor is 0.

    For x and y in balls with midpoints a and b, |x/y − a/b| ≤ (|x − a| + |a/b|·|y − b|)/|y|.
    """
    if quick := _of_narrow(np.divide, a, b):
        return quick
    r, s = a.error, b.error
    midpoint, least = a.midpoint / b.midpoint, _not_negative(abs(b.midpoint) - s)
    radius = r / least + abs(midpoint) * (s / least + _ROUNDING)
    return Ball(midpoint, radius * _SLACK + _TINY * (abs(a.midpoint) + r > 0))


def _not_negative(x: Any) -> Any:
    return x * (x > 0) + 0.0  # the sum turns −0 into 0


def logarithm(a: Ball) -> Ball:
    """Return a ball around ln a. It is meaningless in rows where the number is not positive.

    The error is bounded by the slope of ln at the lower end of the ball, where it is largest.
    """
    if a.narrow:
        return Ball(np.log(a.midpoint), np.float64(2 * a.relative), _LOG_EXP_ERROR)
    r = a.error
    radius = r / _not_negative(a.midpoint - r) * _SLACK + _TINY * (r > 0)
    return Ball(np.log(a.midpoint), radius, _LOG_EXP_ERROR)


def exponential(a: Ball) -> Ball:
    """Return a ball around e^a, using the bound e^r − 1 ≤ r/(1 − r) for 0 ≤ r < 1."""
    midpoint, r = np.exp(a.midpoint), a.error
    growth = r / _not_negative(1 - r) * (1 + _LOG_EXP_ERROR) + _LOG_EXP_ERROR
    return Ball(midpoint, (midpoint + _TINY) * growth * _SLACK + _TINY)


def difference(a: Ball, b: Ball) -> tuple[Any, Any]:
    """Return floats for a − b, and whether each is certain to have the exact sign (−, 0 or +)."""
    if a.narrow and b.exact and not np.ndim(b.midpoint) and not b.midpoint:
        return a.midpoint, True
    if a.exact and b.exact:
        return a.midpoint - b.midpoint, True
    gap, error = a.midpoint - b.midpoint, a.error + b.error
    return gap, (abs(gap) > error * _SLACK) | (error == 0)


def stacked(parts: Sequence[Ball], width: int) -> Ball:
    """Stack balls of `width` rows along a new first axis, as `numpy.stack` does."""

    def stack(values: Iterable[Any]) -> Any:
        return np.array([x if np.ndim(x) else np.full(width, x) for x in values])

    midpoints = stack(ball.midpoint for ball in parts)
    if all(ball.narrow for ball in parts):
        return Ball(midpoints, _ZERO, max(ball.relative for ball in parts))
    return Ball(midpoints, stack(ball.error for ball in parts))


def choose(stack: Ball, which: Any) -> Ball:
    """Return, in each row k, the ball `which[k]` of a stack, as `numpy.choose` does."""
    flat = which * which.shape[-1] + np.arange(which.shape[-1])
    radius = stack.radius.take(flat) if np.ndim(stack.radius) else stack.radius
    return Ball(stack.midpoint.take(flat), radius, stack.relative)
