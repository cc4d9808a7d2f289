"""Normal forms of exact numbers, in which like terms have cancelled.

The atoms of an exact number are integers n > 1, which stand for ln n, and `Apply` objects. Over a
basis of pairwise coprime integers, none a perfect power, logarithms are linearly independent over
the rationals, and so are products of roots. Such a basis is found with gcds, without factoring.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import floor, gcd
from typing import Literal, NamedTuple

from flint import fmpz

from verifier.exact import polynomial as poly
from verifier.exact.polynomial import Frozen, Monomial, Polynomial


class Apply(NamedTuple):
    """An atom that is the exp or the ln of a polynomial, or a `group`.

    A `group` is the polynomial itself, left unexpanded. Division by a sum is represented as a
    negative power of its group.
    """

    function: Literal["exp", "ln", "group"]
    argument: Frozen


def coprime_basis(numbers: Iterable[int]) -> list[int]:
    """Return pairwise coprime integers above 1 whose products include every given number.

    None of them is a perfect power.
    """
    basis: list[int] = []
    pending = sorted(set(numbers), reverse=True)
    while pending:
        n = pending.pop()
        for position, b in enumerate(basis):
            if n == 1:
                break
            if (common := gcd(n, b)) > 1:
                del basis[position]
                pending += [common, _divide_out(b, common)[0], _divide_out(n, common)[0]]
                break
        else:
            if n > 1:
                basis.append(n)
    return sorted(map(_least_root, basis))


def _divide_out(n: int, b: int) -> tuple[int, int]:
    """Return (m, k) such that n = m·b^k and k is as large as possible."""
    k = 0
    while n % b == 0:
        n, k = n // b, k + 1
    return n, k


def _least_root(n: int) -> int:
    """Return the smallest integer of which n is a power."""
    root, k = fmpz(n), 2
    while root.is_perfect_power():
        while root.root(k) ** k != root:
            k += 1
        root = root.root(k)
    return int(root)


def logarithm_over(n: int, basis: Iterable[int]) -> Polynomial:
    """Return ln n as a linear combination of the logarithms of a basis that generates n."""
    return poly.collect((frozenset({(b, 1)}), _divide_out(n, b)[1]) for b in basis)


def logarithm_in(monomial: Monomial) -> int | None:
    """Return n if the monomial is ln n for an integer n, and otherwise None."""
    if len(monomial) != 1:
        return None
    ((name, power),) = monomial
    return name if isinstance(name, int) and power == 1 else None


def _logarithms(terms: Iterable[tuple[Monomial, object]]) -> Iterator[int]:
    """Yield each integer whose logarithm occurs in the terms, at any depth."""
    for monomial, _ in terms:
        for name, _ in monomial:
            if isinstance(name, int):
                yield name
            else:
                yield from _logarithms(name.argument)


def normal_form(p: Polynomial) -> Polynomial:
    """Rewrite a number over a coprime basis, with at most one exponential in each term."""
    return _rewrite(p, coprime_basis(_logarithms(p.items())))


def _rewrite(p: Polynomial, basis: list[int]) -> Polynomial:
    return poly.collect(
        term for m, c in p.items() for term in poly.scale(_rewrite_monomial(m, basis), c).items()
    )


def _rewrite_monomial(monomial: Monomial, basis: list[int]) -> Polynomial:
    product, exponent = poly.constant(1), poly.constant(0)
    for name, power in monomial:
        if isinstance(name, int):
            factor = poly.power(logarithm_over(name, basis), power)
        else:
            argument = _rewrite(dict(name.argument), basis)
            if name.function == "exp":
                exponent = poly.add(exponent, poly.scale(argument, power))
                continue
            factor = poly.atom(Apply(name.function, poly.freeze(argument)), power)
        product = poly.multiply(product, factor)
    return poly.multiply(product, exponential(exponent))


def exponential(exponent: Polynomial) -> Polynomial:
    """Return exp(exponent), with integer multiples of logarithms moved out as factors.

    For example, exp(x + 2·ln 3) becomes 9·exp(x).
    """
    factor, rest = poly.constant(1), {}
    for monomial, c in exponent.items():
        if (n := logarithm_in(monomial)) is not None:
            factor, c = poly.scale(factor, Fraction(n) ** floor(c)), c - floor(c)
        elif c >= 1 and (inner := _argument_of_ln(monomial)) is not None:
            factor, c = poly.multiply(factor, poly.power(dict(inner), floor(c))), c - floor(c)
        if c:
            rest[monomial] = c
    return poly.multiply(factor, poly.atom(Apply("exp", poly.freeze(rest)))) if rest else factor


def _argument_of_ln(monomial: Monomial) -> Frozen | None:
    """Return x if the monomial is the logarithm of an irrational x, and otherwise None."""
    match list(monomial):
        case [(Apply("ln", argument), 1)]:
            return argument
    return None


def cancels(p: Polynomial) -> bool:
    """Return whether p is zero by cancellation, once its denominators have been cleared.

    True always means that p is zero. False means that it is not zero only for numbers of the form a
    + Σ q·ln r, with a, q and r rational.
    """
    while denominators := [
        (name, power)
        for monomial in p
        for name, power in monomial
        if isinstance(name, Apply) and name.function == "group"
    ]:
        p = _clear(p, *min(denominators, key=lambda item: item[1]))
    return not normal_form(p)


def _clear(p: Polynomial, group: Apply, lowest: int) -> Polynomial:
    """Return p·group^−lowest, expanded. The group is not zero, since it has been a divisor."""
    result = poly.constant(0)
    for monomial, c in p.items():
        powers = dict(monomial)
        expanded = poly.power(dict(group.argument), powers.pop(group, 0) - lowest)
        result = poly.add(result, poly.multiply({frozenset(powers.items()): c}, expanded))
    return result
