"""Estimates the best ratio on a type space in floats, quickly enough to compare thousands.

The estimate only guides the search, and no reported result depends on it. Profiles are numbered
like the entries of an array that has one axis for each bidder's types.
"""

from fractions import Fraction
from itertools import pairwise

import numpy as np

from verifier.evidence.bounds.type_space import TypeSpace
from verifier.lower_bounds.symmetry import Array, orbits
from verifier.lp.estimate import FloatRows
from verifier.model.matroids import subsets
from verifier.model.systems import ranks_suffice

_SHARE = -1  # the index of the variable 1/R, the guaranteed share of the optimal welfare
_NEAR = Fraction(1001, 1000)  # values within this factor of each other count as tied


def estimate(space: TypeSpace, deadline: float, *, ties: bool = False) -> float:
    """Approximate the ratio that `optimise` would find.

    The estimate may be too low if the constraint is not a matroid. With `ties`, a bidder's reports
    of almost equal value must get equal probabilities. That gives the limit of adding more and more
    multiples close to 1 of each valuation, with a much smaller linear program.
    """
    shape = list(map(len, space.types))
    types = np.indices(shape).reshape(len(shape), -1)
    values, levels = _values(space, types, _NEAR if ties else Fraction(1))
    orbit, first = orbits(space, types)
    inside = _profile_mask(space, shape)
    rows, x = FloatRows(), orbit.copy()
    for i in space.bidders:
        hers = types[i] % len(space.signals[i]) if space.public else types[i]
        group = np.arange(len(hers)) - hers * np.prod(shape[i + 1 :], dtype=int)
        x[i, inside] = _add_monotonicity(
            rows, group[inside], levels[i, inside], orbit[i, inside], ties
        )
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
    """Return each bidder's value at each profile, and that value's level in sorted order.

    Consecutive values within the factor `near` of each other have the same level.
    """
    distinct = sorted({x for hers in space.tables for table in hers for x in table.values()})
    steps = np.cumsum([0, *(b > a * near for a, b in pairwise(distinct))])
    position = {x: k for k, x in enumerate(distinct)}
    sizes = [len(signals) for signals in space.signals]
    valuation, signal = np.divmod(types, np.array(sizes)[:, None])
    at = np.ravel_multi_index(tuple(signal), sizes)
    tables = ([[position[x] for x in table.values()] for table in hers] for hers in space.tables)
    found = np.array([np.array(hers)[k, at] for hers, k in zip(tables, valuation, strict=True)])
    return np.array(distinct, dtype=float)[found], steps[found]


def _profile_mask(space: TypeSpace, shape: list[int]) -> Array:
    """Return a mask of the profiles that occur in the space."""
    inside = np.full(shape, space.only is None)
    for profile in space.only or ():
        inside[tuple(hers.index(t) for hers, t in zip(space.types, profile, strict=True))] = True
    return inside.ravel()


def _add_monotonicity(
    rows: FloatRows, group: Array, level: Array, orbit: Array, ties: bool
) -> Array:
    """Add the rows that make one bidder's probability rise with her value, and return her
    variables.

    A group is a set of profiles between which she can move by misreporting. Each level of value in
    a group gets a threshold variable. With `ties`, it is the probability of all reports at that
    level. Otherwise it lies between the probabilities at that level and those at the next.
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
    # Symmetry makes most pairs equal, so duplicates are removed. Those that repeat another bidder's
    # pairs are left to the solver's presolve.
    both = np.ascontiguousarray(np.concatenate(pairs), dtype=np.int32)
    rows.add(np.unique(both.view(np.int64)).view(np.int32).reshape(-1, 2), [1.0, -1.0], 0.0)
    return x


def _optima(space: TypeSpace, values: Array) -> Array:
    """Return a column with the optimal welfare for each row of values."""
    sets = list(subsets(space.bidders))
    if not ranks_suffice(space.matroid):
        feasible = filter(space.matroid.independent, sets)
        members = np.array([[i in each for i in space.bidders] for each in feasible])
        return np.array((values @ members.T).max(axis=1, keepdims=True))
    # The greedy algorithm takes bidders by decreasing value, and gives each what she adds to the
    # rank.
    rank = np.zeros(len(sets))
    rank[[sum(1 << i for i in each) for each in sets]] = list(map(space.matroid.rank, sets))
    order = np.argsort(-values, axis=1)
    gains = np.diff(rank[np.cumsum(1 << order, axis=1)], axis=1, prepend=0)
    return np.array((gains * np.take_along_axis(values, order, axis=1)).sum(axis=1, keepdims=True))
