"""Matroids whose elements are the bidders 0, ..., size − 1, and the greedy algorithm."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from math import lcm
from typing import Any

from flint import fmpz_mat, nmod_mat

from verifier.errors import InputError, Undecided
from verifier.exact import ONE, ZERO, Number

# The most elements for which all subsets are enumerated.
MOST_ENUMERATED = 16
TOO_MANY_SERVED = (
    f"more than {MOST_ENUMERATED} bidders have a positive probability, which is too many to list "
    "their sets: give the mechanism a lottery"
)
# Up to this size an `Oracle` is searched exhaustively. A larger one is assumed to be a matroid.
MOST_CHECKED = 10


def subsets(items: Iterable[int], most: int | None = None) -> Iterator[tuple[int, ...]]:
    """Yield the subsets in order of size, up to `most` members if that is given."""
    pool = list(items)
    for size in range(len(pool) + 1 if most is None else most + 1):
        yield from combinations(pool, size)


def by_weight(weights: Sequence[Any]) -> list[int]:
    """Return the elements in order of decreasing weight. Ties go to the lower index."""
    return sorted(range(len(weights)), key=weights.__getitem__, reverse=True)


def precedes(weights: Sequence[Any], j: int, i: int) -> bool:
    """Return whether j comes before i in the order of `by_weight`."""
    return bool(weights[j] >= weights[i] if j < i else weights[j] > weights[i])


class Matroid(ABC):
    """A set system whose independent sets are the sets of bidders who can be served together.

    Despite the name, the subclasses in `systems` are not matroids, and a `Bases` or an `Oracle`
    need not be one.
    """

    size: int
    # Whether the rank inequalities x(S) ≤ rank(S) describe exactly the marginals of its lotteries.
    exchange = True
    # The template with which a message states the rank of a set.
    room = "at most {} of them can be served"

    @abstractmethod
    def independent(self, members: Collection[int]) -> bool:
        """Return whether this set is independent. The elements must be distinct."""

    def extender(self) -> Callable[[int], bool]:
        """Return a function that grows an independent set, starting from the empty set.

        Each call adds its element if the set stays independent, and returns whether it did.
        """
        chosen: list[int] = []

        def extend(element: int) -> bool:
            if fits := self.independent([*chosen, element]):
                chosen.append(element)
            return fits

        return extend

    def greedy(self, order: Iterable[int]) -> list[int]:
        """Go through the elements in this order, and keep each that leaves the set independent."""
        return list(filter(self.extender(), dict.fromkeys(order)))

    def rank(self, members: Iterable[int]) -> Number | int:
        """Return the size of a largest independent subset of these elements."""
        return len(self.greedy(members))

    def shares(self, members: Sequence[int]) -> dict[int, Fraction]:
        """Return the allocation that each of these bidders gets when they are served together."""
        return dict.fromkeys(members, ONE)

    def worth(self, weights: Sequence[Number], members: Sequence[int]) -> Number:
        """Return the welfare of serving these bidders, when `weights` are the bidders' values."""
        return sum((weights[j] * share for j, share in self.shares(members).items()), ZERO)

    def without(self, element: int) -> "Matroid":
        """Return the system with an element deleted and the later elements renumbered."""
        rest = (frozenset(_renumbered(base, element)) for base in as_bases(self).bases)
        return downward_closure(self.size - 1, set(rest))

    def resized(self, size: int) -> "Matroid":
        """Return the same kind of system for another number of bidders, if there is just one."""
        raise InputError("only units and slots can be given another number of bidders")

    def candidates_for_optimum(self, weights: Sequence[Number]) -> Iterable[Sequence[int]]:
        """Return sets that include a maximum-weight independent set.

        If there are few sets, all are listed, so that the optimum relies neither on the greedy
        algorithm nor on sorting the weights.
        """
        rank = self.rank(range(self.size))
        if isinstance(rank, int) and (self.size <= 8 or rank <= 1):
            return subsets(range(self.size), rank)
        return [self.greedy(by_weight(weights))]

    def optimum(self, weights: Sequence[Number]) -> Number:
        """Return the weight of a maximum-weight independent set."""
        sets = filter(self.independent, self.candidates_for_optimum(weights))
        return max(self.worth(weights, members) for members in sets)

    def constraints(self, support: Sequence[int]) -> Iterable[Sequence[int]]:
        """Return sets S whose inequalities x(S) ≤ rank(S) define the polytope, given x ≥ 0.

        The vector x is taken to be 0 outside `support`.
        """
        if len(support) > MOST_ENUMERATED:
            raise Undecided(TOO_MANY_SERVED)
        return (members for members in subsets(support) if members)


class _Incremental(Matroid):
    """A matroid that defines independence by its `extender`, which is faster than testing sets."""

    def independent(self, members: Collection[int]) -> bool:
        return all(map(self.extender(), members))


@dataclass(frozen=True)
class Partition(_Incremental):
    """A partition matroid: an independent set has at most capacities[b] elements of blocks[b].

    Every element must be in exactly one block.
    """

    blocks: tuple[tuple[int, ...], ...]
    capacities: tuple[int, ...]
    is_unlimited = False  # whether there would be a unit for a further bidder too

    @cached_property
    def _block_of(self) -> dict[int, int]:
        return {element: b for b, block in enumerate(self.blocks) for element in block}

    @property
    def size(self) -> int:  # type: ignore[override]
        return len(self._block_of)

    def extender(self) -> Callable[[int], bool]:
        offered: Counter[int] = Counter()

        def extend(element: int) -> bool:
            block = self._block_of[element]
            offered[block] += 1
            return offered[block] <= self.capacities[block]

        return extend

    def without(self, element: int) -> "Partition":
        return Partition(tuple(_renumbered(b, element) for b in self.blocks), self.capacities)

    def resized(self, size: int) -> Matroid:
        if len(self.blocks) > 1:
            return super().resized(size)
        return unlimited(size) if self.is_unlimited else uniform(size, self.capacities[0])

    def constraints(self, support: Sequence[int]) -> Iterable[Sequence[int]]:
        inside = set(support)
        for block, capacity in zip(self.blocks, self.capacities, strict=True):
            if members := [j for j in block if j in inside]:
                yield members
                yield from ([j] for j in members if capacity > 1)


def uniform(size: int, rank: int) -> Partition:
    """Return the matroid in which any `rank` elements are independent. Rank 1 is a single item."""
    return Partition((tuple(range(size)),), (rank,))


def unlimited(size: int) -> Partition:
    """Return the matroid with a unit for each bidder, which keeps that meaning if it is resized."""
    matroid = uniform(size, size)
    vars(matroid)["is_unlimited"] = True
    return matroid


@dataclass(frozen=True)
class Graphic(_Incremental):
    """A graphic matroid: element j is the edge edges[j], and the forests are independent."""

    edges: tuple[tuple[int, ...], ...]

    @property
    def size(self) -> int:  # type: ignore[override]
        return len(self.edges)

    def extender(self) -> Callable[[int], bool]:
        """Detect cycles with a union-find structure."""
        parent: dict[int, int] = {}

        def root(vertex: int) -> int:
            while vertex in parent:
                parent[vertex] = parent.get(parent[vertex], parent[vertex])
                vertex = parent[vertex]
            return vertex

        def extend(element: int) -> bool:
            a, b = map(root, self.edges[element])
            if a != b:
                parent[a] = b
            return a != b

        return extend


@dataclass(frozen=True)
class Linear(Matroid):
    """A linear matroid: element j is vectors[j], over the rationals or modulo a prime."""

    vectors: tuple[tuple[Fraction, ...], ...]
    prime: int | None = None

    @property
    def size(self) -> int:  # type: ignore[override]
        return len(self.vectors)

    @cached_property
    def _rows(self) -> list[list[int]]:
        """The vectors, each multiplied by a common denominator of its entries."""
        scales = (lcm(*(x.denominator for x in vector)) for vector in self.vectors)
        return [[int(x * k) for x in v] for v, k in zip(self.vectors, scales, strict=True)]

    def independent(self, members: Collection[int]) -> bool:
        rows = [self._rows[j] for j in members]
        matrix = nmod_mat(rows, self.prime) if self.prime else fmpz_mat(rows)
        return matrix.rank() == len(rows)


@dataclass(frozen=True)
class Bases(Matroid):
    """The family of all subsets of the given sets. `axiom_violation` tells if it is a matroid."""

    size: int
    bases: frozenset[frozenset[int]]

    def independent(self, members: Collection[int]) -> bool:
        return any(map(frozenset(members).issubset, self.bases))

    def rank(self, members: Iterable[int]) -> int:
        """Return the size of a largest independent subset, even if the exchange axiom fails."""
        return max(map(len, map(frozenset(members).intersection, self.bases)))

    def candidates_for_optimum(self, weights: Sequence[Number]) -> Iterable[Sequence[int]]:
        return sorted(map(sorted, self.bases))


@dataclass(frozen=True)
class Oracle(Matroid):
    """A set system given by an independence oracle, which is a Python function on frozensets."""

    size: int
    oracle: Callable[[frozenset[int]], bool]

    def independent(self, members: Collection[int]) -> bool:
        return bool(self.oracle(frozenset(members)))

    def rank(self, members: Iterable[int]) -> int:
        """Return the size of a largest independent subset.

        The exchange axiom may fail, so on a small system sets larger than the greedy one are tried.
        """
        pool = list(members)
        rank = len(self.greedy(pool))
        while self.size <= MOST_CHECKED and any(
            map(self.independent, combinations(pool, rank + 1))
        ):
            rank += 1
        return rank

    def candidates_for_optimum(self, weights: Sequence[Number]) -> Iterable[Sequence[int]]:
        if self.size <= MOST_CHECKED:
            return subsets(range(self.size))
        return super().candidates_for_optimum(weights)


def downward_closure(size: int, sets: Collection[frozenset[int]]) -> Bases:
    """Return the family of all subsets of these sets, which need not be a matroid."""
    return Bases(size, frozenset(a for a in sets if not any(a < b for b in sets)))


def as_bases(matroid: Matroid) -> Bases:
    """Return the same set system as an explicit list of its maximal independent sets."""
    if isinstance(matroid, Bases):
        return matroid
    if matroid.size > MOST_ENUMERATED:
        raise Undecided(f"a matroid on more than {MOST_ENUMERATED} elements is too large to list")
    ground = range(matroid.size)
    sets = {frozenset(members) for members in subsets(ground) if matroid.independent(members)}
    maximal = (a for a in sets if not any(a | {e} in sets for e in ground if e not in a))
    return Bases(matroid.size, frozenset(maximal))


def _renumbered(members: Iterable[int], deleted: int) -> tuple[int, ...]:
    """Remove the deleted element, and lower the index of each later element by one."""
    return tuple(j - (j > deleted) for j in members if j != deleted)
