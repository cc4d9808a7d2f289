"""A numerical search for shadow tables on which a measure is large. Floats only guide it."""

import math
from collections.abc import Callable
from fractions import Fraction
from random import Random

from verifier.checking.auctions import Auctions, chunks, table_numbers
from verifier.exact import Number
from verifier.model.auction import Auction, Instance, ShadowTable
from verifier.model.classes import ValuationClass
from verifier.model.realise import drops_of

_GRAIN = 10**7  # values and drops are multiples of 1/_GRAIN

Point = list[float]  # each bidder's log value, then row by row the part that each signal removes


def _table(point: Point, kind: ValuationClass, n: int) -> list[Fraction]:
    """The `table_numbers` nearest to a point, within the class."""
    logs, *rows = chunks(point, n)
    v = [Fraction(round(_GRAIN * math.exp(x - max(logs))), _GRAIN) for x in logs]
    numbers = list(v)
    for value, row in zip(v, rows, strict=True):
        kept = sorted(range(n), key=row.__getitem__, reverse=True)[: kind.d]
        parts = [Fraction(round(_GRAIN * x), _GRAIN) * (k in kept) for k, x in enumerate(row)]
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
    steps: int,
    rng: Random,
) -> Instance:
    """Where a random walk from `start` ends that never goes downhill. The matroid and d stay."""
    n, kind = auctions.bidders, auctions.kind

    def height(point: Point) -> float:
        v, *low = chunks(_table(point, kind, n), n)
        value = measure(ShadowTable(v, low, start.matroid, start.criticality))
        return -math.inf if value is None else float(min(value, 10**100))

    point = _point(start)
    best, drift = height(point), [0.0] * len(point)
    for step in range(steps):
        scale = 10 ** -rng.uniform(0, 1 + 4 * step / steps)
        moved = set(rng.sample(range(len(point)), min(len(point), rng.choice([1, 1, 2, 3, n * n]))))
        # Optima lie on ridges, where only a move along the recent direction of travel goes up.
        push = rng.choice([0, 0, 0.5, 2])
        trial = [
            x + push * d + rng.gauss(0, scale) * (k in moved) * (0.1 if push else 1)
            for k, (x, d) in enumerate(zip(point, drift, strict=True))
        ]
        trial[n:] = [min(1.0, max(0.0, x)) for x in trial[n:]]
        if (value := height(trial)) >= best:
            if value > best:
                drift = [
                    0.8 * d + 0.4 * (new - x) for d, new, x in zip(drift, trial, point, strict=True)
                ]
            point, best = trial, value
    return auctions.from_numbers(_table(point, kind, n), start.matroid, start.criticality)
