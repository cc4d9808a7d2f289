"""Renamings of the bidders that leave a type space as it is.

The average of an optimal mechanism over these is optimal too, so the search may look at symmetric
mechanisms only. Missing a symmetry costs time; the certificate never mentions one.
"""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import islice, permutations, product
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

from verifier.evidence.bounds.inequalities import AllocationVariable
from verifier.evidence.bounds.type_space import Type, TypeProfile, TypeSpace

T = TypeVar("T")

# Renamings tried to move one bidder to another: all of them, up to six bidders.
_MOST_TRIED = 120


class Symmetry(NamedTuple):
    """Bidder i becomes to[i], and her type t becomes types[i][t]."""

    to: tuple[int, ...]
    types: list[dict[Type, Type]]

    def of_profile(self, profile: TypeProfile) -> TypeProfile:
        return tuple(self.types[i][profile[i]] for i in map(self.to.index, range(len(profile))))

    def of_cell(self, cell: AllocationVariable) -> AllocationVariable:
        return self.to[cell[0]], self.of_profile(cell[1])


def cell_orbits(space: TypeSpace) -> dict[AllocationVariable, int]:
    """A number from 0 up for each cell, which symmetric cells share."""
    moves: list[Callable[[AllocationVariable], AllocationVariable]] = [
        each.of_cell for each in symmetries(space)
    ]
    orbits: dict[AllocationVariable, int] = {}
    count = 0
    for cell in ((i, profile) for profile in space.values for i in space.bidders):
        if cell not in orbits:
            orbits |= dict.fromkeys(_orbit(cell, moves), count)
            count += 1
    return orbits


def renamed_weights(space: TypeSpace, vectors: Iterable[tuple[T, ...]]) -> list[tuple[T, ...]]:
    """These vectors with an entry for each bidder, and all their images under the symmetries."""
    moves: list[Callable[[Any], Any]] = [itemgetter(*each.to) for each in symmetries(space)]
    return list(dict.fromkeys(image for w in vectors for image in _orbit(w, moves)))


def _orbit(start: T, moves: list[Callable[[T], T]]) -> set[T]:
    found, pending = {start}, [start]
    while pending:
        point = pending.pop()
        fresh = {move(point) for move in moves} - found
        found |= fresh
        pending += fresh
    return found


def symmetries(space: TypeSpace) -> Iterator[Symmetry]:
    """Generators: for each i, enough to take i wherever it can go while 0 … i − 1 stay."""
    n = len(space.bidders)
    fingerprints = [sorted(sorted(table.values()) for table in own) for own in space.tables]
    renamings: list[Callable[[int], int]] = []
    for i in reversed(range(n)):
        for j in range(i + 1, n):
            if fingerprints[i] != fingerprints[j] or j in _orbit(i, renamings):
                continue
            rest = [i if k == j else k for k in range(i + 1, n)]
            for tail in islice(permutations(rest), _MOST_TRIED):
                renaming = (*range(i), j, *tail)
                if move := _move(space, renaming):
                    renamings.append(renaming.__getitem__)
                    yield move
                    break


def _move(space: TypeSpace, to: tuple[int, ...]) -> Symmetry | None:
    """The symmetry under which each bidder i becomes to[i], if there is one."""
    ranks = {frozenset(members): rank for members, rank in space.ranks.items()}
    if any(ranks.get(frozenset(to[i] for i in S)) != rank for S, rank in ranks.items()):
        return None
    if any(space.signals[i] != space.signals[to[i]] for i in space.bidders):
        return None
    source = [to.index(j) for j in space.bidders]
    grid = list(product(*space.signals))
    renamed = [tuple(s[i] for i in source) for s in grid]
    types = []
    for i, j in enumerate(to):
        before = [[table[s] for s in grid] for table in space.tables[i]]
        after = [[table[s] for s in renamed] for table in space.tables[j]]
        if sorted(before) != sorted(after):
            return None
        match = dict(zip(_order(before), _order(after), strict=True))
        types.append({t: Type(t.signal, match[t.valuation]) for t in space.types[i]})
    found = Symmetry(to, types)
    if space.only is not None and not space.only.issuperset(map(found.of_profile, space.only)):
        return None
    return found


def _order(tables: list[list[Fraction]]) -> list[int]:
    return sorted(range(len(tables)), key=tables.__getitem__)
