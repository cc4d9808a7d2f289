"""The best ratio on a type space in floating point, fast enough to compare thousands of spaces.

It steers the search for a type space, and nothing that is reported rests on it. Profiles are
numbered as the entries of an array with an axis for each bidder's types.
"""

from fractions import Fraction
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from verifier.evidence.bounds.type_space import TypeSpace
from verifier.lower_bounds.symmetry import symmetries
from verifier.lp.estimate import FloatRows
from verifier.model.matroids import subsets
from verifier.model.systems import ranks_suffice

Array: TypeAlias = NDArray[Any]

_SHARE = -1  # the variable 1/R
_NEAR = Fraction(1001, 1000)


def estimate(space: TypeSpace, deadline: float, *, ties: bool = False) -> float:
    """About the ratio that `optimise` would find. Off matroids it may be too low.

    With `ties`, a bidder's reports of almost equal value must get equal probabilities. That is the
    limit of giving each valuation ever more multiples near 1, and makes a much smaller program.
    """
    shape = [len(own) for own in space.types]
    types = np.indices(shape).reshape(len(shape), -1)
    values, levels = _values(space, types, _NEAR if ties else Fraction(1))
    orbit, first = _orbits(space, types)
    inside = _inside(space, shape)
    rows, x = FloatRows(), orbit.copy()
    for i in space.bidders:
        own = types[i] % len(space.signals[i]) if space.public else types[i]
        group = np.arange(len(own)) - own * np.prod(shape[i + 1 :], dtype=int)
        x[i, inside] = _monotone(rows, group[inside], levels[i, inside], orbit[i, inside], ties)
    x, values = x[:, inside & first].T, values[:, inside & first].T
    for members, rank in space.ranks.items():
        rows.add(x[:, members], 1.0, float(rank))
    optimum = _optima(space, values)
    if not (positive := optimum[:, 0] > 0).any():
        return 0.0
    shares = values[positive] / optimum[positive]
    rows.add(np.insert(x[positive], 0, _SHARE, axis=1), np.insert(-shares, 0, 1.0, axis=1), 0.0)
    return 1 / rows.maximum(_SHARE, deadline)


def _values(space: TypeSpace, types: Array, near: Fraction) -> tuple[Array, Array]:
    """Each bidder's value at each profile, and its rank. Values within `near` share a rank."""
    distinct = sorted({x for own in space.tables for table in own for x in table.values()})
    steps = np.cumsum([0, *(b > a * near for a, b in pairwise(distinct))])
    position = {x: k for k, x in enumerate(distinct)}
    sizes = [len(signals) for signals in space.signals]
    valuation, signal = np.divmod(types, np.array(sizes)[:, None])
    at = np.ravel_multi_index(tuple(signal), sizes)
    tables = ([[position[x] for x in table.values()] for table in own] for own in space.tables)
    found = np.array([np.array(own)[k, at] for own, k in zip(tables, valuation, strict=True)])
    return np.array(distinct, dtype=float)[found], steps[found]


def _orbits(space: TypeSpace, types: Array) -> tuple[Array, Array]:
    """A number for each cell that symmetric cells share, and one profile of each symmetric set."""
    (n, count), shape = types.shape, [len(own) for own in space.types]
    on_profiles, on_cells = [], []
    for to, renamed in symmetries(space):
        moved = np.empty_like(types)
        for i, j in enumerate(to):
            moved[j] = np.array([space.types[j].index(t) for t in renamed[i].values()])[types[i]]
        on_profiles.append(np.ravel_multi_index(tuple(moved), shape))
        on_cells.append((np.array(to)[:, None] * count + on_profiles[-1]).ravel())
    return _least(n * count, on_cells).reshape(n, -1), _least(count, on_profiles) == np.arange(
        count
    )


def _least(count: int, permutations: list[Array]) -> Array:
    """For each point, the least point of its orbit."""
    least = np.arange(count)
    while True:
        before = least
        for permutation in permutations:
            least = np.minimum(least, least[permutation])
        if np.array_equal(before, least):
            return least


def _inside(space: TypeSpace, shape: list[int]) -> Array:
    inside = np.full(shape, space.only is None)
    for profile in space.only or ():
        inside[tuple(own.index(t) for own, t in zip(space.types, profile, strict=True))] = True
    return inside.ravel()


def _monotone(rows: FloatRows, group: Array, level: Array, orbit: Array, ties: bool) -> Array:
    """Make one bidder's probability rise with the level in each group; return her variables.

    Each level of a group has a threshold, which is the probability itself if `ties` are equal, and
    otherwise lies between the probabilities at that level and those at the next.
    """
    width = level.max(initial=0) + 1
    keys, node = np.unique(group * width + level, return_inverse=True)
    threshold = np.full(len(keys), orbit.max(initial=0))
    np.minimum.at(threshold, node, orbit)
    follows = np.diff(keys // width, prepend=-1) == 0
    x = threshold[node] if ties else orbit
    threshold = threshold if ties else _SHARE - 1 - threshold
    pairs = [np.stack([threshold[node - 1], x], axis=1)[follows[node]]]
    if not ties:
        pairs.append(np.stack([x, threshold[node]], axis=1)[np.roll(follows, -1)[node]])
    # Symmetry repeats most pairs, and those of other bidders are left to the solver's presolve.
    both = np.ascontiguousarray(np.concatenate(pairs), dtype=np.int32)
    rows.add(np.unique(both.view(np.int64)).view(np.int32).reshape(-1, 2), [1.0, -1.0], 0.0)
    return x


def _optima(space: TypeSpace, values: Array) -> Array:
    """The optimal welfare for each row of values, as a column."""
    sets = list(subsets(space.bidders))
    if not ranks_suffice(space.matroid):
        feasible = filter(space.matroid.independent, sets)
        members = np.array([[i in each for i in space.bidders] for each in feasible])
        return np.array((values @ members.T).max(axis=1, keepdims=True))
    # Greedy gives each bidder, by falling value, what she adds to the rank.
    rank = np.zeros(len(sets))
    rank[[sum(1 << i for i in each) for each in sets]] = list(map(space.matroid.rank, sets))
    order = np.argsort(-values, axis=1)
    gains = np.diff(rank[np.cumsum(1 << order, axis=1)], axis=1, prepend=0)
    return np.array((gains * np.take_along_axis(values, order, axis=1)).sum(axis=1, keepdims=True))
