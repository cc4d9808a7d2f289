"""Markets, in which some of the bidders are sellers.

A seller's number is her cost, and her payment is what she receives. Both are positive, as users
write them. In every definition she counts as a bidder whose value and payment are the negatives of
these, and `signed` is the one place where the sign changes.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations, product

from verifier.errors import InputError
from verifier.exact import ZERO, Number
from verifier.model.matroids import Matroid, by_weight, unlimited

MOST_LISTED = 10  # The most bidders for which every set of traders is tried for the optimum.


@dataclass(frozen=True)
class Market(Matroid):
    """The last `sellers` bidders sell, and any others buy, one unit each.

    Those who trade must be independent in `limit`. If there are buyers, as many must trade as
    sellers, so the feasible sets are not downward closed.
    """

    limit: Matroid
    sellers: int

    @property
    def size(self) -> int:  # type: ignore[override]
        return self.limit.size

    def independent(self, members: Collection[int]) -> bool:
        selling = sum(j in sellers_of(self) for j in members)
        is_balanced = not buyers_of(self) or 2 * selling == len(members)
        return is_balanced and self.limit.independent(members)

    def worth(self, weights: Sequence[Number], members: Sequence[int]) -> Number:
        """Return the gains from trade."""
        return sum((signed(self, j, weights[j]) for j in members), ZERO)

    def candidates_for_optimum(self, weights: Sequence[Number]) -> Iterable[Sequence[int]]:
        buyers, sellers = buyers_of(self), sellers_of(self)
        trades = range(min(len(buyers), len(sellers)) + 1)
        if self.size <= MOST_LISTED:
            sides = (product(combinations(buyers, k), combinations(sellers, k)) for k in trades)
            return [(*buying, *selling) for pairs in sides for buying, selling in pairs]
        highest = by_weight(weights[: len(buyers)])
        cheapest = sorted(sellers, key=weights.__getitem__)
        return [(*highest[:k], *cheapest[:k]) for k in trades]


def market(size: int, sellers: int, limit: Matroid | None = None) -> Market:
    """Return a market of `size` bidders. By default any set of sellers can be hired."""
    if not 1 <= sellers <= size:
        raise InputError(f"the number of sellers must be from 1 to {size}, the number of bidders")
    return Market(limit or unlimited(size), sellers)


def resized(system: Matroid, size: int, sellers: int | None) -> Matroid:
    """Return the system for `size` bidders. Only a two-sided market can change who sells."""
    before = len(sellers_of(system))
    if buyers_of(system) and before:
        sellers = before if sellers is None and size == system.size else sellers
        if sellers is None or sellers >= size:
            raise InputError(
                "the list has the bids and then the asks; if its length changes, say how many are "
                "asks, as in with_bids([*bids, *asks], sellers=len(asks))"
            )
        return market(size, sellers)
    if sellers not in (None, size if before else 0):
        raise InputError("only a two-sided market takes a number of sellers")
    if size == system.size:
        return system
    return (
        market(size, size, system.limit.resized(size))
        if isinstance(system, Market)
        else system.resized(size)
    )


def sellers_of(system: Matroid) -> range:
    return range(system.size - (system.sellers if isinstance(system, Market) else 0), system.size)


def buyers_of(system: Matroid) -> range:
    return range(sellers_of(system).start)


def signed(system: Matroid, j: int, amount: Number) -> Number:
    """Return an amount of bidder j's with the sign that it has for a buyer."""
    return -amount if isinstance(system, Market) and j in sellers_of(system) else amount


def name_of(system: Matroid, j: int) -> tuple[str, int]:
    """Return a bidder's role, and her position in the list that a plain function gets."""
    if not isinstance(system, Market):
        return "bidder", j
    return ("buyer", j) if j in buyers_of(system) else ("seller", j - len(buyers_of(system)))


def who(system: Matroid, *members: int) -> str:
    """Return the bidders' names, such as "buyer 0 and seller 2"."""
    *names, last = ["{} {}".format(*name_of(system, j)) for j in members] or ["nobody"]
    return f"{', '.join(names)} and {last}" if names else last


def by_side(system: Matroid, numbers: Sequence[Number]) -> dict[str, Sequence[Number]]:
    """Split the bidders' numbers into the buyers' `bids` and the sellers' `asks` or `costs`."""
    k = len(buyers_of(system))
    sides = {"bids": numbers[:k], "asks" if k else "costs": numbers[k:]}
    return {name: side for name, side in sides.items() if side}
