"""Real numbers built from rationals by arithmetic, ln and exp, with rigorous comparisons."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import lru_cache, wraps
from math import floor, isinf
from operator import index
from typing import Any, ClassVar, NoReturn, TypeAlias, TypeVar, cast

from flint import arb, ctx, fmpq

from verifier.errors import Undecided
from verifier.exact import polynomial as poly
from verifier.exact.normal import Apply, cancels, exponential, logarithm_in, normal_form
from verifier.exact.polynomial import UNIT, Monomial, Polynomial, Rational
from verifier.exact.polynomial_text import as_latex, as_text

Method = TypeVar("Method", bound=Callable[..., Any])

ZERO, ONE = Fraction(0), Fraction(1)
# The highest precision in bits at which a sign is sought. It does not apply to linear combinations
# of logarithms, whose sign is always found eventually.
PRECISION_CAP = 1 << 16

NEGATIVE, NULL, POSITIVE = frozenset({-1}), frozenset({0}), frozenset({1})
NOT_POSITIVE, NOT_NEGATIVE = NEGATIVE | NULL, NULL | POSITIVE


class Undefined(ArithmeticError):
    """Raised for the logarithm of a number that is not positive, or the root of a negative one."""


def _for_numbers(method: Method) -> Method:
    """Make an operator return `NotImplemented` for a non-numeric operand, as a Fraction's does."""

    @wraps(method)
    def checked(self: Real, other: Any, *more: Any) -> Any:
        return method(self, other, *more) if isinstance(other, _OPERANDS) else NotImplemented

    return cast(Method, checked)


class Real:
    """An exact real number, held as a polynomial in logarithms and exponentials.

    An operation whose result has only a constant term returns a Fraction. A comparison is exact, or
    raises `Undecided`. Floats are refused.
    """

    __slots__ = ("terms",)
    # When operands of two classes meet, the class with the higher precedence builds the result.
    precedence: ClassVar[int] = 0

    def __init__(self, terms: Polynomial) -> None:
        self.terms = terms

    @classmethod
    def of(cls, terms: Polynomial) -> Number:
        """Return the number with these terms, which is a Fraction if they are constant."""
        if len(terms) == (UNIT in terms):
            return Fraction(terms.get(UNIT, 0))
        return cls(terms)

    def sign_in(self, signs: frozenset[int]) -> bool:
        """Return whether the number's sign (−1, 0 or 1) is one of `signs`."""
        return _sign(self.terms) in signs

    def inverse(self) -> Number:
        """Return 1 divided by this number."""
        if self.sign_in(NULL):
            raise ZeroDivisionError("division by zero")
        if len(self.terms) == 1:
            ((monomial, c),) = self.terms.items()
            # 2 belongs to every coprime basis that generates it, so 1/ln 2 has a normal form.
            if all(a == 2 or (isinstance(a, Apply) and a.function != "group") for a, _ in monomial):
                return Real({poly.reciprocal(monomial): ONE / c})
        return Real(poly.atom(Apply("group", poly.freeze(self.terms)), -1))

    def logarithm(self) -> Number:
        """Return ln of this number, which the caller has checked to be positive."""
        if len(self.terms) == 1:
            ((monomial, c),) = self.terms.items()
            if all(isinstance(a, Apply) and a.function == "exp" for a, _ in monomial):
                return sum((k * Real.of(dict(a.argument)) for a, k in monomial), ln(c))
        return Real(poly.atom(Apply("ln", poly.freeze(self.terms))))

    def exponential(self) -> Number:
        return Real.of(exponential(self.terms))

    def square_root(self) -> Number:
        """Return the square root of this number, which must be non-negative."""
        return exp(ln(self) / 2) if self else ZERO

    def __floor__(self) -> Any:
        bits = 64
        while (ends := enclose(self, bits))[1] - ends[0] >= 1:
            bits *= 4
        top = ends[1] // 1
        return top if top <= ends[0] or self >= top else top - 1

    def __ceil__(self) -> Any:
        return -floor(-self)

    def _wrap_terms(self, other: object, terms: Polynomial) -> Number:
        """Return `terms` as a number of the class of the operand with the higher precedence."""
        outranked = isinstance(other, Real) and other.precedence > self.precedence
        maker: Any = other if outranked else self
        return maker.of(terms)  # type: ignore[no-any-return]

    @_for_numbers
    def __add__(self, other: Number | int) -> Number:
        return self._wrap_terms(other, poly.add(self.terms, terms_of(other)))

    @_for_numbers
    def __sub__(self, other: Number | int) -> Number:
        return self._wrap_terms(other, poly.subtract(self.terms, terms_of(other)))

    @_for_numbers
    def __rsub__(self, other: Number | int) -> Number:
        return self._wrap_terms(other, poly.subtract(terms_of(other), self.terms))

    @_for_numbers
    def __mul__(self, other: Number | int) -> Number:
        return self._wrap_terms(other, poly.multiply(self.terms, terms_of(other)))

    __radd__ = __add__
    __rmul__ = __mul__

    @_for_numbers
    def __truediv__(self, other: Number | int) -> Number:
        return self * (other.inverse() if isinstance(other, Real) else ONE / other)

    @_for_numbers
    def __rtruediv__(self, other: Number | int) -> Number:
        return self.inverse() * other

    def __pow__(self, exponent: Rational) -> Number:
        if not isinstance(exponent, int | Fraction) or exponent.denominator != 1:
            raise Undecided("only whole powers are exact: write sqrt(x), or exp(y * ln(x))")
        if exponent < 0:
            return self.inverse() ** -int(exponent)
        return self.of(poly.power(self.terms, int(exponent)))

    def __rpow__(self, base: Rational) -> Number:
        # `Fraction.__pow__` may have converted the base to a float.
        if not isinstance(base, int | Fraction) or base <= 0:
            raise Undecided("this power is not supported: write exp(y * ln(x)), with x positive")
        return exp(self * ln(base))

    def __neg__(self) -> Number:
        return self * -1

    def __pos__(self) -> Number:
        return self

    def __abs__(self) -> Number:
        return -self if self < 0 else self

    @_for_numbers
    def _compare(self, other: Number | int, signs: frozenset[int]) -> bool:
        # Infinity is allowed, as it is the usual start of a search for a minimum.
        if isinstance(other, float) and isinf(other):
            return (-1 if other > 0 else 1) in signs
        difference = self - other
        if isinstance(difference, Real):
            return difference.sign_in(signs)
        return sign(difference) in signs

    def __lt__(self, other: Number | int) -> bool:
        return self._compare(other, NEGATIVE)

    def __le__(self, other: Number | int) -> bool:
        return self._compare(other, NOT_POSITIVE)

    def __gt__(self, other: Number | int) -> bool:
        return self._compare(other, POSITIVE)

    def __ge__(self, other: Number | int) -> bool:
        return self._compare(other, NOT_NEGATIVE)

    def __eq__(self, other: Any) -> bool:
        return self._compare(other, NULL)

    def __bool__(self) -> bool:
        return not self.sign_in(NULL)

    def __hash__(self) -> int:
        raise Undecided("this number cannot be a set member or a dictionary key: use a list")

    def __trunc__(self) -> Any:
        return floor(self) if self >= 0 else -floor(-self)

    def __round__(self, digits: int | None = None) -> Any:
        """Round as Python does, with a tie going to the even neighbour."""
        if digits is not None:
            unit = Fraction(10) ** -index(digits)
            return unit * round(self / unit)
        above = floor(self + Fraction(1, 2))
        return 2 * floor((ZERO + above) / 2) if above == self + Fraction(1, 2) else above

    @_for_numbers
    def __floordiv__(self, other: Number | int) -> Any:
        return floor(self / other)

    @_for_numbers
    def __rfloordiv__(self, other: Number | int) -> Any:
        return floor(other / self)

    @_for_numbers
    def __mod__(self, other: Number | int) -> Any:
        return self - other * (self // other)

    @_for_numbers
    def __rmod__(self, other: Number | int) -> Any:
        return other - self * (other // self)

    def __index__(self) -> NoReturn:
        raise Undecided("an unknown or irrational number has no index or int value")

    __int__ = __index__

    def __deepcopy__(self, memo: object) -> Real:
        return self

    def __float__(self) -> float:
        """Return an approximation as a float, for plots and for guiding searches."""
        return float(enclose(self)[0])

    def __repr__(self) -> str:
        return as_text(self.terms)

    def _repr_latex_(self) -> str:
        return f"${as_latex(self.terms)}$"


Number: TypeAlias = Fraction | Real
_OPERANDS = (Real, int, Fraction, numbers.Number)  # the abstract class is slow, so it is last


def terms_of(x: Number | int) -> Polynomial:
    """Return a number as a polynomial. A float raises `Undecided`, and a non-number `TypeError`."""
    if isinstance(x, Real):
        return x.terms
    if isinstance(x, int | Fraction):
        return poly.constant(x.numerator if x.denominator == 1 else x)
    if isinstance(x, numbers.Integral):  # one of NumPy's
        return poly.constant(int(x))
    if isinstance(x, float):
        raise Undecided(f"the float {x!r} is not exact: write a Fraction")
    raise TypeError(f"a number was expected, not {type(x).__name__}")


def confirm_exact(x: Number | int) -> None:
    """Raise `Undecided` for a float, and `TypeError` for anything that is not a number."""
    if not isinstance(x, Real):  # A batched number is one too, and has no terms.
        terms_of(x)


def to_number(x: Any) -> Number:
    """Convert a FLINT rational or an int to a Fraction. Any other number is returned unchanged."""
    if isinstance(x, fmpq):
        return Fraction(int(x.p), int(x.q))
    return Fraction(x) if isinstance(x, int) else x


def ln(x: Number | int) -> Number:
    """Return the exact natural logarithm of x."""
    confirm_exact(x)
    if not x > 0:
        raise Undefined("ln of a number that is not positive")
    if isinstance(x, Real):
        return x.logarithm()
    parts = ((x.numerator, 1), (x.denominator, -1))
    return Real.of({frozenset({(n, 1)}): c for n, c in parts if n > 1})


def exp(x: Number | int) -> Number:
    """Return e to the power x, exactly."""
    return x.exponential() if isinstance(x, Real) else Real.of(exponential(terms_of(x)))


def sign(x: Number | int) -> int:
    """Return −1, 0 or 1 as x is negative, zero or positive."""
    x = x.numerator if type(x) is Fraction else x  # an int compares several times faster
    return 1 if x > 0 else -1 if x < 0 else 0


def simplify(x: Number | int) -> Number:
    """Return x with like terms cancelled. For example, ln 6 − ln 2 − ln 3 becomes Fraction(0)."""
    return Real.of(normal_form(terms_of(x)))


def enclose(x: Number | int, bits: int = 64) -> tuple[Fraction, Fraction]:
    """Return a rational lower and upper bound on x that agree to about `bits` significant bits."""
    if not isinstance(x, Real):
        return Fraction(x), Fraction(x)
    if x == 0:
        return ZERO, ZERO
    ball = next(b for b in _balls(x.terms, bits + 16) if b.rel_accuracy_bits() >= bits)
    middle, radius = (cast(Fraction, to_number(p.fmpq())) for p in (ball.mid(), ball.rad()))
    return middle - radius, middle + radius


def _sign(terms: Polynomial) -> int:
    """Return 0 if the terms cancel, and otherwise the sign of the first ball that excludes zero."""
    balls = _balls(terms, 64)
    first = next(balls)
    if not (first > 0 or first < 0) and cancels(terms):
        return 0
    ball = first if first > 0 or first < 0 else next(b for b in balls if b > 0 or b < 0)
    return 1 if ball > 0 else -1


def _balls(terms: Polynomial, bits: int) -> Iterator[arb]:
    """Yield ever tighter balls around the number, and raise `Undecided` at the precision cap."""
    while bits <= PRECISION_CAP or all(not m or logarithm_in(m) for m in terms):
        with ctx.workprec(bits):
            ball = _ball(terms.items(), bits)
        yield ball
        bits *= 4
    raise Undecided(f"two numbers agree to {PRECISION_CAP} bits, yet their terms do not cancel")


def _ball(terms: Iterable[tuple[Monomial, Rational]], bits: int) -> arb:
    """Evaluate a polynomial in ball arithmetic. The working precision must be set to `bits`."""
    total = arb(0)
    for monomial, c in terms:
        product = arb(fmpq(c.numerator, c.denominator))
        for name, power in monomial:
            factor = _atom_ball(name, bits)
            product *= factor if power == 1 else factor**power
        total += product
    return total


@lru_cache(maxsize=4096)
def _atom_ball(name: int | Apply, bits: int) -> arb:
    if isinstance(name, int):
        return arb(name).log()
    argument = _ball(name.argument, bits)
    if name.function == "group":
        return argument
    return argument.exp() if name.function == "exp" else argument.log()
