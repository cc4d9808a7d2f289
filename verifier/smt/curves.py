"""Linear lemmas that are true of ℓ = ln m, and of z = x·y."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

from verifier.exact import ONE, enclose, ln
from verifier.smt.encode import numeral

FINEST = 60  # bits in the mantissa of a breakpoint


@dataclass(frozen=True)
class Curve:
    """Solver terms for which `log` = ln `value` is meant wherever `defined` is true."""

    defined: str
    value: str
    log: str

    def basic_lemmas(self) -> str:
        """The tangent at 1, and the sign of the logarithm."""
        m, ell = self.value, self.log
        tangent_and_sign = (
            f"(ite (= {m} 1.0) (= {ell} 0.0) (< {ell} (- {m} 1.0))) (= (> {m} 1.0) (> {ell} 0.0))"
        )
        return f"(=> {self.defined} (and (> {m} 0.0) {tangent_and_sign}))"

    def hyperbola(self) -> str:
        """ln m > 1 − 1/m away from 1. Unlike lines it is tight near 1, but it is not linear."""
        m, ell = self.value, self.log
        return f"(=> (and {self.defined} (not (= {m} 1.0))) (> (* {m} {ell}) (- {m} 1.0)))"

    def monotonicity_lemma(self, other: "Curve") -> str:
        less = f"(= (< {self.value} {other.value}) (< {self.log} {other.log}))"
        more = f"(= (> {self.value} {other.value}) (> {self.log} {other.log}))"
        return f"(=> (and {self.defined} {other.defined}) (and {less} {more}))"

    def cut(self, m: Fraction, ell: Fraction) -> str | None:
        """The coarsest tangent or chord that rules out the point (m, ℓ), if it is off the curve."""
        # Of the two points of the curve beside (m, ℓ), the one nearer 1 gives the simpler line.
        target = m if abs(_ln(m)) <= abs(ell) else _exp(ell)
        for bits, left, right in _dyadic_intervals(target):
            for r in sorted((left, right), key=lambda r: abs(r - target)):
                intercept = _bounds(r, bits)[1] - 1
                if ell > intercept + m / r:
                    return f"(=> {self.defined} (<= {self.log} {self._line(intercept, 1 / r)}))"
            low, high = _bounds(left, bits)[0], _bounds(right, bits)[0]
            slope = (high - low) / (right - left)
            if m >= left and ell < min(high, low + slope * (m - left)):
                return self._chord(left, right, low, high)
        return None

    def _chord(self, left: Fraction, right: Fraction, low: Fraction, high: Fraction) -> str:
        """ℓ is above the chord from (left, low) to (right, high), two points below the curve.

        The cases are on ℓ alone, so that the solver's choices fall on one line.
        """
        slope = (high - low) / (right - left)
        chord = f"(>= {self.log} {self._line(low - slope * left, slope)})"
        start, end = (f"(>= {self.log} {numeral(x)})" for x in (low, high))
        past_left, past_right = (f"(>= {self.value} {numeral(x)})" for x in (left, right))
        between = f"(=> (and {start} (not {end})) {chord})"
        return (
            f"(=> {self.defined} (and (=> {past_left} {start}) (=> {past_right} {end}) {between}))"
        )

    def _line(self, intercept: Fraction, slope: Fraction) -> str:
        return f"(+ {numeral(intercept)} (* {numeral(slope)} {self.value}))"


def error(m: Fraction, ell: Fraction) -> float:
    """How far a point is from the curve. This only chooses which curves to refine."""
    a, b = _ln(m), float(ell if abs(ell) < 10**6 else 10**6 * ell / abs(ell))
    top = max(a, b, 0)
    return abs(math.exp(a - top) - math.exp(b - top))


def _ln(x: Fraction) -> float:
    return math.log(x.numerator) - math.log(x.denominator)


def _exp(ell: Fraction) -> Fraction:
    twos, rest = divmod(float(ell), math.log(2))
    return Fraction(math.exp(rest)) * Fraction(2) ** int(twos)


def _dyadic_intervals(x: Fraction) -> Iterator[tuple[int, Fraction, Fraction]]:
    """Ever narrower dyadic intervals around x, starting from [2^k, 2^(k+1)]."""
    octave = Fraction(2) ** (x.numerator.bit_length() - x.denominator.bit_length())
    octave = octave if octave <= x else octave / 2
    for bits in range(FINEST):
        width = octave / 2**bits
        yield bits, x // width * width, (x // width + 1) * width


def _bounds(r: Fraction, bits: int) -> tuple[Fraction, Fraction]:
    """Rationals around ln r, about as near as a chord of that width. Longer ones slow z3 down."""
    low, high = enclose(ln(r), 2 * bits + 32)
    unit = ONE / 2 ** (2 * bits + 5)
    return math.floor(low / unit) * unit, math.ceil(high / unit) * unit


@dataclass(frozen=True)
class Product:
    """Solver terms for which `z` = `x`·`y` is meant."""

    x: str
    y: str
    z: str

    def plane(self, a: Fraction, b: Fraction) -> str:
        """z − (b·x + a·y − a·b) = (x − a)(y − b), whose sign is known in each quadrant."""
        plane = f"(+ (* {numeral(b)} {self.x}) (* {numeral(a)} {self.y}) {numeral(-a * b)})"
        return "(and {})".format(
            " ".join(
                f"(=> (and ({p} {self.x} {numeral(a)}) ({q} {self.y} {numeral(b)})) "
                f"({'>=' if p == q else '<='} {self.z} {plane}))"
                for p in ("<=", ">=")
                for q in ("<=", ">=")
            )
        )

    def cut(self, x: Fraction, y: Fraction, z: Fraction) -> str | None:
        """The plane at the coarsest grid point that rules out (x, y, z), if z is not x·y."""
        for bits in range(FINEST):
            for a, b in product(_grid_neighbours(x, bits), _grid_neighbours(y, bits)):
                side, excess = (x - a) * (y - b), z - (b * x + a * y - a * b)
                if (side >= 0 > excess) or (side <= 0 < excess):
                    return self.plane(a, b)
        return None


def _grid_neighbours(x: Fraction, bits: int) -> list[Fraction]:
    return [Fraction(whole(x * 2**bits), 2**bits) for whole in (math.floor, math.ceil)]
