"""Computes a bidder's allocation curve: her probability of being served, for each of her values.

The rule is run with her valuation replaced by an unknown constant t, and every other report
unchanged. The roots of the rule's comparisons are the curve's breakpoints. Between two breakpoints
the rule returns one term in t, which is integrated exactly for the payment formula.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

from verifier.errors import Undecided
from verifier.exact import ONE, ZERO, Number, enclose, exp, ln
from verifier.exact.polynomial import Monomial
from verifier.exact.real import terms_of
from verifier.model.auction import Auction
from verifier.symbolic import Node, Term, evaluate, variable
from verifier.symbolic.nodes import descendants
from verifier.symbolic.paths import follow
from verifier.symbolic.term import coefficients

Allocation = Callable[[Auction, int], Number]

MOST_PIECES = 2_000

T = variable("t")
_T, _LN_T = (next(iter(next(iter(terms_of(x)))))[0] for x in (T, T.logarithm()))
_NO_CLOSED_FORM = "the payment formula has no closed form here: give the mechanism a payment rule"


@dataclass(frozen=True)
class Piece:
    """For values strictly between `start` and `end`, the probability is `term`."""

    start: Number
    end: Number
    term: Number

    def at(self, value: Number) -> Number:
        """Return the value of the term at t = `value`."""
        result: Number = evaluate(self.term, {"t": value})
        return result


class _UnknownValueAuction(Auction):
    """A view of an auction in which bidder i reports the unknown constant valuation t."""

    def __init__(self, auction: Auction, i: int) -> None:
        super().__init__(len(auction.bidders), auction.matroid, auction.criticality)
        self._auction, self._i = auction, i

    @property
    def signals(self) -> Any:  # type: ignore[override]
        return self._auction.signals

    def value(self, j: int) -> Number:
        return T if self.bidders[j] == self._i else self._auction.value(j)

    def shadow(self, j: int, i: int) -> Number:
        return T if self.bidders[j] == self._i else self._auction.shadow(j, i)

    def value_at(self, j: int, signals: Any) -> Number:
        return T if self.bidders[j] == self._i else self._auction.value_at(j, signals)

    def signal_space(self, i: int) -> Any:
        return self._auction.signal_space(i)


def allocation_curve(mechanism: Allocation, auction: Auction, i: int, top: Number) -> list[Piece]:
    """Return the pieces of i's allocation curve for values from 0 to `top`, in order."""
    pieces: list[Piece] = []
    pending: list[tuple[Number, Number]] = [(ZERO, top)] if top > 0 else []
    while pending:
        start, end = pending.pop()
        term, tests = _run_at(mechanism, _UnknownValueAuction(auction, i), i, _between(start, end))
        breakpoints = sorted(
            r for test in tests if (r := _root(test)) is not None and start < r < end
        )
        if breakpoints:
            pending += reversed([(a, b) for a, b in pairwise([start, *breakpoints, end]) if a < b])
        else:
            pieces.append(Piece(start, end, term))
        if len(pieces) + len(pending) > MOST_PIECES:
            raise Undecided(f"the allocation curve has more than {MOST_PIECES:,} pieces")
    return pieces


def payment_by_formula(mechanism: Allocation, auction: Auction, i: int) -> Number:
    """Return i's payment x(v)·v − ∫₀ᵛ x(t) dt (Proposition 2.1 of the paper)."""
    v = auction.value(i)
    pieces = allocation_curve(mechanism, auction, i, v)
    return mechanism(auction, i) * v - sum(map(_area, pieces), ZERO)


def _run_at(mechanism: Allocation, auction: Auction, i: int, t: Fraction) -> tuple[Number, Any]:
    """Run the rule along the path that the value t takes.

    Return its result as a term in the unknown, and the polynomials whose signs it tested.
    """
    tests: list[Node] = []

    def guide(test: Node) -> bool:
        tests.append(test)
        return bool(evaluate(test, {"t": t}))

    term = follow(lambda: mechanism(auction, i), guide)
    return term, [Term(dict(part.args[0])) for part in descendants(*tests) if part.op == "sign"]


def _between(start: Number, end: Number) -> Fraction:
    """Return a rational number strictly between `start` and `end`, where start < end."""
    bits = 8
    while (low := enclose(start, bits)[1]) >= (high := enclose(end, bits)[0]):
        bits *= 2
    return (low + high) / 2


def _coefficients(x: Number) -> dict[Monomial, Number]:
    """Return the known, non-zero coefficient of each product of unknown atoms in a number."""
    found = coefficients(x, lambda atom: isinstance(atom, Node))
    return {product: c for product, c in found.items() if c != 0}


def _root(x: Number) -> Number | None:
    """Return the positive root of a·ln t + b or of a·t^k + b·t^m, or None if there is none.

    Raise `Undecided` for a polynomial of any other form.
    """
    terms = _coefficients(x)
    if (slope := terms.pop(frozenset({(_LN_T, 1)}), None)) is not None:
        if terms.keys() - {frozenset()}:
            raise Undecided(_NO_CLOSED_FORM)
        return exp(-terms.get(frozenset(), ZERO) / slope)
    if len(terms) > 2 or any(name is not _T for product in terms for name, _ in product):
        raise Undecided(_NO_CLOSED_FORM)
    if len(terms) < 2:
        return None
    (m, b), (k, a) = sorted((dict(product).get(_T, 0), c) for product, c in terms.items())
    if -b / a < 0:
        return None
    return -b / a if k - m == 1 else exp(ln(-b / a) / (k - m))


def _area(piece: Piece) -> Number:
    """Return the integral of a piece's term from its start to its end."""
    try:
        return sum(
            (
                c
                * (
                    _antiderivative(dict(product), piece.end)
                    - _antiderivative(dict(product), piece.start)
                )
                for product, c in _coefficients(piece.term).items()
            ),
            ZERO,
        )
    except ArithmeticError:
        raise Undecided(_NO_CLOSED_FORM) from None


def _antiderivative(powers: dict[Node, int], t: Number) -> Number:
    """Evaluate at t an antiderivative of t^k, of ln t, or of t^k/(a·t + b) with k ≥ 0.

    `powers` gives the integrand, as the exponent of each of its atoms.
    """
    k = powers.pop(_T, 0)
    if not powers:
        return ln(t) if k == -1 else t ** (k + 1) / (k + 1)
    if powers == {_LN_T: 1} and k == 0:
        return t * ln(t) - t if t else ZERO
    (group, power), *others = powers.items()
    line = _coefficients(Term(dict(group.args[0])))
    a, b = line.pop(frozenset({(_T, 1)}), None), line.pop(frozenset(), ZERO)
    if others or group.op != "group" or power != -1 or k < 0 or a is None or line:
        raise Undecided(_NO_CLOSED_FORM)
    result = ln(abs(a * t + b)) / a
    for m in range(1, k + 1):
        result = (t**m * (ONE / m) - b * result) / a
    return result
