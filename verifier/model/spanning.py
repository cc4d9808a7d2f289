"""The probability p(t) that a random set R(t) of rivals leaves room for an element of a matroid.

R(t) holds each rival j independently with probability turnout·(1 − t/w[j])⁺, and leaves room if it
does not span the element. Take the rivals heaviest first. The probability that j is the first to
leave no room is a polynomial in t below w[j], and 0 above.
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

# Without blocks to count in, p(t) is a sum over independent sets, as network reliability is.
MOST_BIDDERS = 14

# What matters of the rivals in R(t) so far, once another has joined them; None if no room is left.
_Join: TypeAlias = Callable[[Any, int], Any]


@dataclass(frozen=True)
class _Polynomial:
    """What is needed of FLINT's polynomials, for coefficients that are unknown or irrational."""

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
    """The function primitive′(t)/divisor for t from 0 to `end`, in FLINT's numbers or in ours."""

    primitive: Any
    divisor: Any
    end: Any

    def area(self) -> Any:
        return self.primitive(self.end) / self.divisor


@dataclass(frozen=True)
class UnspannedProbability:
    """p(t) for t from 0 to the element's own weight v: the sum of the pieces."""

    v: Number
    pieces: Sequence[_Piece]

    def integral(self) -> Number:
        """∫₀ᵛ p(t) dt."""
        return to_number(sum(piece.area() for piece in self.pieces))

    def integral_with_logarithm(self) -> Number:
        """∫₀ᵛ p(t)·ln(t/v) dt. By parts, P′(t)·ln t has the primitive P(t)·ln t − ∫ P(t)/t dt."""
        rest = sum(P.right_shift(1).integral()(end) / divisor for P, divisor, end in self.pieces)
        areas = [(p.area(), end) for p in self.pieces if (end := to_number(p.end)) < self.v]
        result = -to_number(rest) - to_number(sum(area for area, _ in areas)) * ln(self.v)
        return sum((to_number(area) * ln(end) for area, end in areas), result)


def unspanned_probability(
    matroid: Matroid, w: Sequence[Number], i: int, turnout: Fraction = ONE
) -> UnspannedProbability:
    """p(t) for the element i, whose weight must be positive."""
    members, nobody, join = _reckoning(matroid, i)
    if not matroid.independent([i]):
        return UnspannedProbability(w[i], [])
    others = [j for j in members if j != i and w[j] > 0]
    rivals = [others[k] for k in by_weight([w[j] for j in others])]
    return UnspannedProbability(w[i], list(_pieces(w, i, rivals, turnout, nobody, join)))


def _reckoning(matroid: Matroid, i: int) -> tuple[Sequence[int], Any, _Join]:
    """The elements that matter to i, and how to keep track of those in R(t), starting from none.

    In a block their number is enough. Otherwise it is those of them that greedy keeps.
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
    nobody: Any,
    join: _Join,
) -> Iterator[_Piece]:
    """1, and for each rival the negated probability that she is the first to leave no room."""
    rationals = [fmpq(x.numerator, x.denominator) for x in weights if isinstance(x, Fraction)]
    known = len(rationals) == len(weights)
    w: Sequence[Any] = rationals if known else weights
    polynomial: Any = fmpq_poly if known else _Polynomial
    one: Any = 1 if known else ONE
    chances, divisor = {nobody: polynomial([one])}, one
    yield _Piece(chances[nobody].integral(), divisor, w[i])
    for j in rivals:
        # Whole coefficients over one divisor spare FLINT a long reduction at every step.
        top, bottom = (w[j].p, w[j].q) if known else (w[j], one)
        a, b = turnout.numerator, turnout.denominator
        present, absent = (
            polynomial([a * top, -a * bottom]),
            polynomial([(b - a) * top, a * bottom]),
        )
        divisor *= b * top
        after = {state: chance * absent for state, chance in chances.items()}
        for state, chance in chances.items():
            joined = join(state, j)
            after[joined] = after.get(joined, polynomial([])) + chance * present
        if None in after:
            yield _Piece(after.pop(None).integral(), -divisor, min(w[i], w[j]))
        chances = after
