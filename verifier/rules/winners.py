"""Telling a list of winners from a 0 or 1 for each bidder, where one run cannot tell.

With two bidders, `[0, 1]` may mean that both are served, or that the second one is. The two
readings differ on larger auctions, so the rule is run on a few of those.
"""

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
    """Whether a list of bidders could also be a 0 or 1 for each of so many."""
    return len(result) == bidders and all(j in (0, 1) for j in result)


def returns_indicators(rule: Callable[[Auction], Any], like: Auction) -> bool:
    """Whether a rule seems to return a 0 or 1 for each bidder, on auctions like the given one."""
    n = len(like.bidders)
    runs = Context().run(list, _runs(rule, like))  # in an empty context, no path is being explored
    if not all(has_two_readings(x, size) or has_two_readings(x, n) for size, x in runs):
        return False
    if any(len(x) > n or len(set(x)) < len(x) for _, x in runs):
        return True
    # The rule is written for n bidders. The order of a list of winners matters only with slots.
    return len({tuple(x) for _, x in runs}) > 1 and not isinstance(like.matroid, Slots)


class _Halves(dict[str, Fraction]):
    def __missing__(self, name: str) -> Fraction:
        return Fraction(1, 2)


def _runs(rule: Callable[[Auction], Any], like: Auction) -> Iterator[tuple[int, list[Any]]]:
    """The number of bidders and the result of each trial run that returns a list."""
    for size in (len(like.bidders), len(like.bidders) + 2):
        rising = [10**j for j in range(size)]
        for bids in (rising, rising[::-1], [1] * size, [0] * size):
            auction = Instance([1] * size, bids, _resized(like.matroid, size))
            with suppress(Exception):  # a rule may be written for one size alone
                result, _ = next(outcomes_at(lambda: rule(auction), _Halves()))  # noqa: B023
                if isinstance(result, list):
                    yield size, result


def _resized(system: Matroid, size: int) -> Matroid:
    if isinstance(system, Slots):
        return Slots(size, system.rates)
    if isinstance(system, Knapsack):
        return Knapsack((Fraction(1, 2),) * size)
    return uniform(size, 2)
