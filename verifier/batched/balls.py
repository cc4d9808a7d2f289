"""Arrays of floats with rigorous error bounds.

IEEE 754 arithmetic rounds a result by at most 2^-53 of itself, or by 2^-1075 if it underflows. Each
error below is the exact bound for its operation, plus that rounding. The bound is itself made of a
few roundings of non-negative numbers, which `_SLACK` and `_TINY` cover many times over.

One thing is assumed: that NumPy's log and exp have a relative error below 2^-41, which is some
2,000 units in the last place.

An overflow or an undefined result makes the error ∞ or NaN, and such a ball decides nothing.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from verifier.exact import Number, enclose

_ROUNDING = 2.0**-53
_LIBRARY = 2.0**-40
_SLACK = 1 + 2.0**-40
_TINY = 2.0**-960
_NONE = np.float64(0)


class Ball(NamedTuple):
    """In each row, the numbers within `radius + relative·|midpoint|` of `midpoint`.

    The midpoint and the radius are arrays, or one float for every row. `relative` is one float, and
    spares products and quotients an array of errors.
    """

    midpoint: Any
    radius: Any = _NONE
    relative: float = 0

    @property
    def error(self) -> Any:
        if not self.relative:
            return self.radius
        # The last term is for an underflow, and leaves 0 exact.
        return self.radius + abs(self.midpoint) * self.relative + _TINY * (self.midpoint != 0)

    @property
    def narrow(self) -> bool:
        """Whether each number has the sign of its midpoint, and its first 20 bits."""
        return type(self.radius) is np.float64 and not self.radius and self.relative < 2.0**-20

    @property
    def exact(self) -> bool:
        return self.narrow and not self.relative


def around(x: Number) -> Ball:
    low, high = enclose(x)
    if not 2**-900 < abs(low) < 2**900:
        return Ball(_NONE, np.float64(np.inf if low or high else 0))
    midpoint = Fraction(float(low))
    error = max(high - midpoint, midpoint - low) / abs(midpoint)
    return Ball(np.float64(midpoint), _NONE, float(error) * _SLACK + _TINY if error else 0)


def negate(a: Ball) -> Ball:
    return a._replace(midpoint=-a.midpoint)


def add(a: Ball, b: Ball) -> Ball:
    """Knuth's two-sum gives the rounding error itself, so that an exact sum stays exact."""
    midpoint = a.midpoint + b.midpoint
    part = midpoint - a.midpoint
    rounding = (a.midpoint - (midpoint - part)) + (b.midpoint - part)
    return Ball(midpoint, (a.error + b.error + abs(rounding)) * _SLACK)


def _of_narrow(operation: Any, a: Ball, b: Ball) -> Ball | None:
    """A product or a quotient adds up relative errors, unless it leaves the range of floats.

    With each error below 2^-20, the terms of higher order are less than 2^-18 of the sum.
    """
    if not (a.narrow and b.narrow):
        return None
    try:
        with np.errstate(over="raise", under="raise"):
            midpoint = operation(a.midpoint, b.midpoint)
    except FloatingPointError:
        return None
    return Ball(midpoint, _NONE, (a.relative + b.relative + _ROUNDING) * (1 + 2.0**-17))


def multiply(a: Ball, b: Ball) -> Ball:
    if quick := _of_narrow(np.multiply, a, b):
        return quick
    r, s = a.error, b.error
    midpoint, size, other = a.midpoint * b.midpoint, abs(a.midpoint), abs(b.midpoint) + s
    radius = size * s + r * other + abs(midpoint) * _ROUNDING
    return Ball(midpoint, radius * _SLACK + _TINY * ((size + r > 0) & (other > 0)))


def divide(a: Ball, b: Ball) -> Ball:
    """|x/y − a/b| ≤ (|x − a| + |a/b|·|y − b|)/|y|. RowMask in which y is 0 must not be read."""
    if quick := _of_narrow(np.divide, a, b):
        return quick
    r, s = a.error, b.error
    midpoint, least = a.midpoint / b.midpoint, _not_negative(abs(b.midpoint) - s)
    radius = r / least + abs(midpoint) * (s / least + _ROUNDING)
    return Ball(midpoint, radius * _SLACK + _TINY * (abs(a.midpoint) + r > 0))


def _not_negative(x: Any) -> Any:
    return x * (x > 0) + 0.0  # the sum turns −0 into 0


def logarithm(a: Ball) -> Ball:
    """The slope of ln is largest at the lower end. Only mask above 0 may be read."""
    if a.narrow:
        return Ball(np.log(a.midpoint), np.float64(2 * a.relative), _LIBRARY)
    r = a.error
    radius = r / _not_negative(a.midpoint - r) * _SLACK + _TINY * (r > 0)
    return Ball(np.log(a.midpoint), radius, _LIBRARY)


def exponential(a: Ball) -> Ball:
    """e^r − 1 ≤ r/(1 − r) for 0 ≤ r < 1."""
    midpoint, r = np.exp(a.midpoint), a.error
    growth = r / _not_negative(1 - r) * (1 + _LIBRARY) + _LIBRARY
    return Ball(midpoint, (midpoint + _TINY) * growth * _SLACK + _TINY)


def difference(a: Ball, b: Ball) -> tuple[Any, Any]:
    """A float for a − b, and the mask in which it is sure to have the right sign, or to be 0."""
    if a.narrow and b.exact and not np.ndim(b.midpoint) and not b.midpoint:
        return a.midpoint, True
    if a.exact and b.exact:
        return a.midpoint - b.midpoint, True
    gap, error = a.midpoint - b.midpoint, a.error + b.error
    return gap, (abs(gap) > error * _SLACK) | (error == 0)


def stacked(rows: Sequence[Ball], width: int) -> Ball:
    """Balls as the rows of one."""

    def stack(parts: Iterable[Any]) -> Any:
        return np.array([x if np.ndim(x) else np.full(width, x) for x in parts])

    midpoints = stack(ball.midpoint for ball in rows)
    if all(ball.narrow for ball in rows):
        return Ball(midpoints, _NONE, max(ball.relative for ball in rows))
    return Ball(midpoints, stack(ball.error for ball in rows))


def choose(stack: Ball, which: Any) -> Ball:
    """Of stacked balls, the row that each row names."""
    flat = which * which.shape[-1] + np.arange(which.shape[-1])
    radius = stack.radius.take(flat) if np.ndim(stack.radius) else stack.radius
    return Ball(stack.midpoint.take(flat), radius, stack.relative)
