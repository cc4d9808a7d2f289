"""Sparse Laurent polynomials: the coefficients are rational, and powers may be negative.

An indeterminate, called an atom, is any hashable object. The layers above give atoms their meaning.
A monomial is a set of (atom, power) pairs, and a polynomial maps monomials to nonzero coefficients.
`Frozen` is its hashable form, and `UNIT` is the monomial 1.
"""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, TypeAlias, TypeVar

from verifier.errors import InternalError

Key = TypeVar("Key")
Rational: TypeAlias = int | Fraction
Monomial: TypeAlias = frozenset[tuple[Any, int]]
Polynomial: TypeAlias = Mapping[Monomial, Rational]
Frozen: TypeAlias = frozenset[tuple[Monomial, Rational]]

UNIT: Monomial = frozenset()


def constant(value: Rational) -> Polynomial:
    return {UNIT: value} if value else {}


def atom(name: object, power: int = 1) -> Polynomial:
    """Return the polynomial that is one atom to a power."""
    return {frozenset({(name, power)}): 1}


def freeze(p: Polynomial) -> Frozen:
    return frozenset(p.items())


def collect(
    terms: Iterable[tuple[Key, Rational]], start: Mapping[Key, Rational] | None = None
) -> dict[Key, Rational]:
    """Return `start` plus the terms, with like terms combined and zeros dropped."""
    result = dict(start or {})
    for monomial, coefficient in terms:
        combined = result[monomial] + coefficient if monomial in result else coefficient
        if combined:
            result[monomial] = combined
        else:
            result.pop(monomial, None)
    return result


def add(p: Polynomial, q: Polynomial) -> Polynomial:
    return collect(q.items(), p)


def subtract(p: Polynomial, q: Polynomial) -> Polynomial:
    return collect(((m, -c) for m, c in q.items()), p)


def scale(p: Polynomial, factor: Rational) -> Polynomial:
    return {m: c * factor for m, c in p.items()} if factor else {}


def times(a: Monomial, b: Monomial) -> Monomial:
    """Return the product of two monomials."""
    if not a or not b:
        return a or b
    powers = dict(a)
    for name, power in b:
        powers[name] = powers.get(name, 0) + power
    return frozenset(item for item in powers.items() if item[1])


def reciprocal(monomial: Monomial) -> Monomial:
    return frozenset((name, -power) for name, power in monomial)


def multiply(p: Polynomial, q: Polynomial) -> Polynomial:
    return collect((times(a, b), c * d) for a, c in p.items() for b, d in q.items())


def power(p: Polynomial, exponent: int) -> Polynomial:
    """Return p to a power, which may be negative only if p is a single term."""
    if len(p) == 1 and exponent:
        ((monomial, c),) = p.items()
        factor = c**exponent if exponent > 0 else Fraction(c) ** exponent
        return {frozenset((name, k * exponent) for name, k in monomial): factor}
    if exponent < 0:
        raise InternalError("a sum, or zero, is raised to a negative power term by term")
    result = constant(1)
    for _ in range(exponent):
        result = multiply(result, p)
    return result
