"""The probability p(t) that a random set R(t) of rivals does not span an element of a matroid.

The random-discount mechanism is defined by integrals of p. R(t) contains each rival j independently
with probability turnout·(1 − t/w[j])⁺. Take the rivals in order of decreasing weight. The
probability that the element first becomes spanned when j is added is a polynomial in t for t below
w[j], and 0 above. So p is piecewise polynomial and can be integrated exactly.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import zip_longest
from typing import Any, NamedTuple, TypeAlias

from flint import fmpq, fmpq_poly

from verifier.errors import Undecided
from verifier.exact import ONE, ZERO, Number, ln
from verifier.exact.real import to_number
from verifier.model.matroids import Matroid, Partition, by_weight
from verifier.model.systems import Slots, ranks_suffice

# The limit for matroids other than partition matroids. There p(t) is a sum over independent sets,
# which takes exponential time, as computing network reliability does.
MOST_BIDDERS = 14

# Takes a state that summarises the rivals in R(t) so far, and one more rival. Returns the new
# state, or None if the rivals now span the element.
_Join: TypeAlias = Callable[[Any, int], Any]


@dataclass(frozen=True)
class _Polynomial:
    """A minimal substitute for FLINT's `fmpq_poly`, for unknown or irrational coefficients."""

    coefficients: Sequence[Number]

    def __add__(self, other: "_Polynomial") -> "_Polynomial":
        pairs = zip_longest(self.coefficients, other.coefficients, fillvalue=ZERO)
        return _Polynomial([a + b for a, b in pairs])

    def __mul__(self, other: "_Polynomial") -> "_Polynomial":
        rows = (
            _Polynomial([*[ZERO] * k, *(a * b for a in self.coefficients)])
            for k, b in enumerate(other.coefficients)
        )
        return sum(rows, _Polynomial([]))

    def __call__(self, t: Number) -> Number:
        return sum((c * t**k for k, c in enumerate(self.coefficients)), ZERO)

    def integral(self) -> "_Polynomial":
        return _Polynomial([ZERO, *(c / k for k, c in enumerate(self.coefficients, 1))])

    def right_shift(self, k: int) -> "_Polynomial":
        return _Polynomial(self.coefficients[k:])


class _Piece(NamedTuple):
    """The function primitive′(t)/divisor for t from 0 to `end`, and 0 beyond.

    The fields hold FLINT's types if all weights are rational, and otherwise `_Polynomial` and
    `Number`.
    """

    primitive: Any
    divisor: Any
    end: Any

    def area(self) -> Any:
        return self.primitive(self.end) / self.divisor


@dataclass(frozen=True)
class UnspannedProbability:
    """The function p(t), as a sum of pieces, for t from 0 to the element's own weight v."""

    v: Number
    pieces: Sequence[_Piece]

    def integral(self) -> Number:
        """Return ∫₀ᵛ p(t) dt."""
        return to_number(sum(piece.area() for piece in self.pieces))

    def integral_with_logarithm(self) -> Number:
        """Return ∫₀ᵛ p(t)·ln(t/v) dt.

        By integration by parts, P′(t)·ln t has the antiderivative P(t)·ln t − ∫ P(t)/t dt.
        """
        rest = sum(P.right_shift(1).integral()(end) / divisor for P, divisor, end in self.pieces)
        areas = [(p.area(), end) for p in self.pieces if (end := to_number(p.end)) < self.v]
        result = -to_number(rest) - to_number(sum(area for area, _ in areas)) * ln(self.v)
        return sum((to_number(area) * ln(end) for area, end in areas), result)


def unspanned_probability(
    matroid: Matroid, w: Sequence[Number], i: int, turnout: Fraction
) -> UnspannedProbability:
    """Return p(t) for the element i, whose weight must be positive."""
    members, initial_state, join = _rival_tracker(matroid, i)
    if not matroid.independent([i]):
        return UnspannedProbability(w[i], [])
    others = [j for j in members if j != i and w[j] > 0]
    rivals = [others[k] for k in by_weight([w[j] for j in others])]
    return UnspannedProbability(w[i], list(_pieces(w, i, rivals, turnout, initial_state, join)))


def _rival_tracker(matroid: Matroid, i: int) -> tuple[Sequence[int], Any, _Join]:
    """Return the elements that can help to span i, the state for no rivals, and its update.

    In a partition matroid the state is the number of rivals in i's block. Otherwise it is the tuple
    of rivals that the greedy algorithm keeps.
    """
    if isinstance(matroid, Slots) or not ranks_suffice(matroid):
        raise Undecided("the bidders who can be served together must form a matroid")
    if isinstance(matroid, Partition):
        b = next(b for b, block in enumerate(matroid.blocks) if i in block)
        return matroid.blocks[b], 0, lambda k, _: k + 1 if k + 1 < matroid.capacities[b] else None
    if matroid.size > MOST_BIDDERS:
        raise Undecided(
            f"exact probabilities take exponential time on this matroid, and are limited to "
            f"{MOST_BIDDERS} bidders; uniform and partition matroids have no limit"
        )

    def join(kept: tuple[int, ...], j: int) -> tuple[int, ...] | None:
        if matroid.independent([*kept, j, i]):
            return (*kept, j)
        return None if matroid.independent([*kept, j]) else kept

    return range(matroid.size), (), join


def _pieces(
    weights: Sequence[Number],
    i: int,
    rivals: list[int],
    turnout: Fraction,
    initial_state: Any,
    join: _Join,
) -> Iterator[_Piece]:
    """Yield the terms of p(t).

    The first is the constant 1. Each other is minus the probability that the element first becomes
    spanned when a particular rival is added.
    """
    rationals = [fmpq(x.numerator, x.denominator) for x in weights if isinstance(x, Fraction)]
    known = len(rationals) == len(weights)
    w: Sequence[Any] = rationals if known else weights
    polynomial: Any = fmpq_poly if known else _Polynomial
    one: Any = 1 if known else ONE
    probabilities, divisor = {initial_state: polynomial([one])}, one
    yield _Piece(probabilities[initial_state].integral(), divisor, w[i])
    for j in rivals:
        # Integer coefficients over a common divisor avoid reducing fractions at each step.
        numerator, denominator = (w[j].p, w[j].q) if known else (w[j], one)
        a, b = turnout.numerator, turnout.denominator
        present, absent = (
            polynomial([a * numerator, -a * denominator]),
            polynomial([(b - a) * numerator, a * denominator]),
        )
        divisor *= b * numerator
        after = {state: probability * absent for state, probability in probabilities.items()}
        for state, probability in probabilities.items():
            joined = join(state, j)
            after[joined] = after.get(joined, polynomial([])) + probability * present
        if None in after:
            yield _Piece(after.pop(None).integral(), -divisor, min(w[i], w[j]))
        probabilities = after
