"""Distinguishes a list of winners from a list with a 0 or 1 for each bidder (an indicator vector).

With two bidders, `[0, 1]` may mean that both are served, or that only the second is. One run cannot
tell, but the two readings differ on larger auctions, so the rule is run on a few of those.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from contextvars import Context
from fractions import Fraction
from typing import Any

from verifier.draws import outcomes_at
from verifier.model.auction import Auction, Instance
from verifier.model.matroids import Matroid, uniform
from verifier.model.systems import Knapsack, Slots


def has_two_readings(result: Sequence[Any], bidders: int) -> bool:
    """Return whether a list of winners could also be an indicator vector for this many bidders."""
    return len(result) == bidders and all(j in (0, 1) for j in result)


def returns_indicators(rule: Callable[[Auction], Any], like: Auction) -> bool:
    """Return whether trial runs on similar auctions suggest that a rule returns indicators."""
    n = len(like.bidders)
    runs = Context().run(list, _runs(rule, like))  # in an empty context, no path is being explored
    if not all(has_two_readings(x, size) or has_two_readings(x, n) for size, x in runs):
        return False
    if any(len(x) > n or len(set(x)) < len(x) for _, x in runs):
        return True
    # The rule is written for n bidders. The order of a list of winners matters only with slots.
    return len({tuple(x) for _, x in runs}) > 1 and not isinstance(like.matroid, Slots)


def _runs(rule: Callable[[Auction], Any], like: Auction) -> Iterator[tuple[int, list[Any]]]:
    """Yield the number of bidders and the result of each trial run that returns a list."""
    halves = defaultdict[str, Fraction](lambda: Fraction(1, 2))  # the value of each uniform draw
    for size in (len(like.bidders), len(like.bidders) + 2):
        rising = [10**j for j in range(size)]
        for bids in (rising, rising[::-1], [1] * size, [0] * size):
            auction = Instance([1] * size, bids, _resized(like.matroid, size))
            with suppress(Exception):  # a rule may be written for one size alone
                result, _ = next(outcomes_at(lambda: rule(auction), halves))  # noqa: B023
                if isinstance(result, list):
                    yield size, result


def _resized(system: Matroid, size: int) -> Matroid:
    """Return a constraint for `size` bidders: slots or a knapsack as given, or else two units."""
    if isinstance(system, Slots):
        return Slots(size, system.rates)
    if isinstance(system, Knapsack):
        return Knapsack((Fraction(1, 2),) * size)
    return uniform(size, 2)
