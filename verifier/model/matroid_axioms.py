"""The matroid axioms: checking them, listing all that satisfy them, and an unknown that does."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any

from verifier.errors import Undecided
from verifier.exact import Number
from verifier.model.matroids import MOST_ENUMERATED, Bases, Matroid, Oracle, as_bases, subsets
from verifier.symbolic import TRUE, Node, all_of, any_of, count, decide, exists, flag, implies


def axiom_violation(matroid: Matroid) -> str | None:
    """In words, how an axiom fails, or None for a matroid."""
    if not isinstance(matroid, Bases):
        if matroid.size > MOST_ENUMERATED:
            raise Undecided(f"the axioms are checked on at most {MOST_ENUMERATED} elements")
        for members in filter(matroid.independent, subsets(range(matroid.size))):
            for smaller in combinations(members, len(members) - 1) if members else ():
                if not matroid.independent(smaller):
                    return f"{list(members)} is independent but its subset {list(smaller)} is not"
    bases = as_bases(matroid).bases
    if not bases:
        return "not even the empty set is independent"
    small, large = min(bases, key=len), max(bases, key=len)
    if len(small) < len(large):
        return f"the bases {sorted(small)} and {sorted(large)} differ in size"
    replacements: dict[frozenset[int], set[int]] = {}
    for base in bases:
        for element in base:
            replacements.setdefault(base - {element}, set()).add(element)
    for rest, fitting in replacements.items():
        for other in filter(fitting.isdisjoint, bases):
            return f"exchange fails: no element of {sorted(other)} extends {sorted(rest)}"
    return None


@cache
def all_matroids(size: int) -> tuple[Bases, ...]:
    """Every labelled matroid on so many elements.

    The last element is a loop, or is in every basis, or else the bases without it and the bases
    with it come from two smaller matroids whose ranks differ by one.
    """
    if size == 0:
        return (Bases(0, frozenset({frozenset()})),)
    smaller, last = all_matroids(size - 1), size - 1
    extended = [frozenset(base | {last} for base in m.bases) for m in smaller]
    found = [m.bases for m in smaller] + extended
    for deletion in smaller:
        hyperplane_bases = {base - {e} for base in deletion.bases for e in base}
        for contraction, with_last in zip(smaller, extended, strict=True):
            if contraction.bases <= hyperplane_bases:
                bases = deletion.bases | with_last
                found += [bases] * (axiom_violation(Bases(size, bases)) is None)
    return tuple(Bases(size, bases) for bases in found)


@dataclass(frozen=True, eq=False)
class UnknownMatroid(Matroid):
    """One unknown truth value for each set. Without `exchange`, any downward-closed family."""

    size: int
    name: str
    exchange: bool = True

    def __eq__(self, other: object) -> bool:
        if self is not other:
            raise Undecided("an unknown matroid cannot be compared: compare its independent sets")
        return True

    def _flag(self, members: Iterable[int]) -> Node:
        label = ",".join(map(str, sorted(members)))
        return flag(f"{self.name}{{{label}}}") if label else TRUE

    def independent(self, members: Collection[int]) -> bool:
        return decide(self._flag(members))

    def rank(self, members: Iterable[int]) -> Number:
        pool = sorted(members)
        sizes = range(1, len(pool) + 1)
        return count(sizes, lambda k: exists(combinations(pool, k), self.independent))

    def candidates_for_optimum(self, weights: Sequence[Number]) -> Iterable[Sequence[int]]:
        return subsets(range(self.size))

    def axioms(self) -> Node:
        """Downward closure, and exchange between sets that differ in size by one."""
        sets = [frozenset(members) for members in subsets(range(self.size))]
        closed = [implies(self._flag(a), self._flag(a - {e})) for a in sets for e in sorted(a)]
        pairs = [(a, b) for a in sets for b in sets if len(b) == len(a) + 1 and not a < b]
        return all_of([*closed, *(self._extends(a, b) for a, b in pairs if self.exchange)])

    def _extends(self, a: frozenset[int], b: frozenset[int]) -> Node:
        both = all_of([self._flag(a), self._flag(b)])
        return implies(both, any_of(self._flag(a | {e}) for e in sorted(b - a)))

    def known(self, values: Mapping[str, Any]) -> Bases:
        """The matroid that an assignment of the truth values describes."""
        return as_bases(
            Oracle(self.size, lambda a: not a or values.get(self._flag(a).args[0], False))
        )
