"""A numerical search for shadow tables on which a measure is large. Floats only guide it."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from verifier.domains.auction_numbers import chunks, table_numbers
from verifier.domains.auctions import Auctions
from verifier.exact import Number
from verifier.model.auction import Auction, Instance, ShadowTable
from verifier.model.classes import ValuationClass
from verifier.model.realise import drops_of

_GRAIN = 10**7  # values and drops are multiples of 1/_GRAIN
_POPULATION, _PARENTS = 32, 10

Point = list[float]  # each bidder's log value, then row by row the part that each signal removes


def _table(point: Point, kind: ValuationClass, n: int) -> list[Fraction]:
    """The `table_numbers` nearest to a point, within the class."""
    logs, *rows = chunks(point, n)
    v = [Fraction(round(_GRAIN * math.exp(x - max(logs))), _GRAIN) for x in logs]
    numbers = list(v)
    for j, (value, row) in enumerate(zip(v, rows, strict=True)):
        heeded = [k for k in range(n) if kind.heeds(k, j)]
        kept = sorted(heeded, key=row.__getitem__, reverse=True)[: kind.d]
        parts = [
            Fraction(round(_GRAIN * min(1, max(0, x))), _GRAIN) * (k in kept)
            for k, x in enumerate(row)
        ]
        numbers += [
            value - drop for drop in drops_of(value, [value * (1 - x) for x in parts], kind)
        ]
    return numbers


def _point(auction: Auction) -> Point:
    v, *low = chunks(table_numbers(auction), len(auction.bidders))
    logs = [math.log(max(float(x / max(v)), 1 / _GRAIN)) if x else -20.0 for x in v]
    return logs + [
        float(1 - x / value) if value else 0.0
        for value, row in zip(v, low, strict=True)
        for x in row
    ]


def climb(
    measure: Callable[[Auction], Number | None],
    auctions: Auctions,
    start: Instance,
    generations: int,
    seed: int,
) -> Instance:
    """The best instance that an evolution strategy finds from `start`, with its matroid and d.

    Optima tend to lie on narrow ridges, so the strategy adapts the covariance of its steps.
    """
    n, kind, rng = auctions.bidders, auctions.kind, np.random.default_rng(seed)

    def height(point: Point) -> float:
        v, *low = chunks(_table(point, kind, n), n)
        value = measure(ShadowTable(v, low, start.matroid, start.criticality))
        return -math.inf if value is None else float(min(value, 10**100))

    mean = np.array(_point(start))
    best = (height(mean.tolist()), mean.tolist())
    size, path = len(mean), np.zeros(len(mean))
    covariance, rate = np.eye(size) * 0.15**2, min(0.2, 2 / size)
    for _ in range(generations):
        spread = np.linalg.cholesky(covariance + np.eye(size) / _GRAIN**2)
        points = mean + rng.standard_normal((_POPULATION, size)) @ spread.T
        ranked = sorted(((height(x), x) for x in points.tolist()), key=lambda pair: -pair[0])
        best = ranked[0] if ranked[0][0] > best[0] else best
        if ranked[_PARENTS][0] == best[0]:
            break  # on a plateau there is no direction to learn
        steps = np.array([x for _, x in ranked[:_PARENTS]]) - mean
        mean += steps.mean(axis=0)
        path = 0.7 * path + steps.mean(axis=0) * math.sqrt((1 - 0.7**2) * _PARENTS)
        learnt = 0.9 * steps.T @ steps / _PARENTS + 0.1 * np.outer(path, path)
        covariance = (1 - rate) * covariance + rate * learnt
    return auctions.from_numbers(_table(best[1], kind, n), start.matroid, start.criticality)
