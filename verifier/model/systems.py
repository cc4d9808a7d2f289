"""Feasibility constraints that are not matroids: knapsacks, and slots with click rates."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import permutations

from verifier.errors import Undecided
from verifier.exact import ZERO, Number
from verifier.model.matroid_axioms import axiom_violation
from verifier.model.matroids import (
    MOST_CHECKED,
    MOST_ENUMERATED,
    Bases,
    Matroid,
    Oracle,
    by_weight,
    subsets,
)

MOST_ORDERED = 6  # The most bidders for which all assignments to slots are enumerated.


@dataclass(frozen=True)
class Knapsack(Matroid):
    """A set is feasible if its sizes add up to at most 1. A size may be an unknown number."""

    sizes: tuple[Number, ...]
    exchange = False

    @property
    def size(self) -> int:  # type: ignore[override]
        return len(self.sizes)

    def independent(self, members: Collection[int]) -> bool:
        return len(members) <= 1 or sum((self.sizes[j] for j in members), ZERO) <= 1

    def rank(self, members: Iterable[int]) -> int:
        return len(self.greedy(sorted(members, key=self.sizes.__getitem__)))

    def candidates_for_optimum(self, weights: Sequence[Number]) -> Iterable[Sequence[int]]:
        if self.size > MOST_ENUMERATED:
            raise Undecided(f"a knapsack's optimum is found for at most {MOST_ENUMERATED} bidders")
        return subsets(range(self.size))

    def without(self, element: int) -> "Knapsack":
        return Knapsack(self.sizes[:element] + self.sizes[element + 1 :])


@dataclass(frozen=True)
class Slots(Matroid):
    """A position auction: each winner gets one slot, and the click `rates` are non-increasing.

    Winners get the slots in the order in which they are listed. The expected click rates that a
    lottery can give are the x ≥ 0 with x(S) ≤ rank(S), where rank(S) is the sum of the |S| highest
    rates.
    """

    size: int
    rates: tuple[Fraction, ...]
    room = "their best slots add up to {}"

    def independent(self, members: Collection[int]) -> bool:
        return len(members) <= len(self.rates)

    def shares(self, members: Sequence[int]) -> dict[int, Fraction]:
        return dict.fromkeys(members, ZERO) | dict(
            zip(dict.fromkeys(members), self.rates, strict=False)
        )

    def rank(self, members: Iterable[int]) -> Fraction:
        return sum(self.rates[: len(list(members))], ZERO)

    def candidates_for_optimum(self, weights: Sequence[Number]) -> Iterable[Sequence[int]]:
        filled = min(self.size, len(self.rates))
        if self.size > MOST_ORDERED:
            return [by_weight(weights)[:filled]]
        return permutations(range(self.size), filled)

    def without(self, element: int) -> "Slots":
        return self.resized(self.size - 1)

    def resized(self, size: int) -> "Slots":
        return Slots(size, self.rates)


def ranks_suffice(system: Matroid) -> bool:
    """Return whether every x ≥ 0 with all x(S) ≤ rank(S) is the expected allocation of a lottery.

    This is true of matroids and of slots.
    """
    listed = isinstance(system, Bases) or (
        isinstance(system, Oracle) and system.size <= MOST_CHECKED
    )
    return _meets_axioms(system) if listed else system.exchange


@lru_cache(maxsize=1 << 10)
def _meets_axioms(system: Matroid) -> bool:
    return axiom_violation(system) is None
