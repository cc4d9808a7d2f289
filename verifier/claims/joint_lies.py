"""The definitions of the claims about coalitions and false names, as a user could write them.

Each gets a second unknown auction, `other`, and takes the lie from its values. A coalition has
everybody whose bid the lie changes, and may have others, who go on bidding the truth.
"""

from collections.abc import Callable

from verifier.exact import ZERO, Number
from verifier.model.auction import Auction, values
from verifier.rules.core import Mechanism
from verifier.symbolic import exists, forall, total


def gains(auction: Auction, mechanism: Mechanism, other: Auction) -> list[Number]:
    """What each bidder gains if the values of `other` are bid in place of the truth."""
    lie = auction.with_bids(values(other))
    utility = mechanism.utility
    return [utility(auction, i, lie) - utility(auction, i) for i in auction.bidders]


def lies(auction: Auction, other: Auction, i: int) -> bool:
    return other.value(i) != auction.value(i)


def group_strategyproof(auction: Auction, mechanism: Mechanism, other: Auction) -> bool:
    """If a lie helps anybody, it harms one of the liars."""
    gain = gains(auction, mechanism, other)
    return forall(gain, lambda x: x <= 0) or exists(
        auction.bidders, lambda i: lies(auction, other, i) and gain[i] < 0
    )


def weakly_group_strategyproof(auction: Auction, mechanism: Mechanism, other: Auction) -> bool:
    """If a lie helps anybody, one of the liars gains nothing."""
    gain = gains(auction, mechanism, other)
    return forall(gain, lambda x: x <= 0) or exists(
        auction.bidders, lambda i: lies(auction, other, i) and gain[i] <= 0
    )


def collusion_proof(auction: Auction, mechanism: Mechanism, other: Auction) -> bool:
    """The liars and those whom they help gain nothing in all."""
    gain = gains(auction, mechanism, other)

    def counted(i: int) -> Number:
        return gain[i] if lies(auction, other, i) or gain[i] > 0 else ZERO

    return total(auction.bidders, counted) <= 0


def with_second_name(auction: Auction, other: Auction, i: int) -> tuple[Auction, int]:
    """The auction in which i bids two values of `other`, and the position of her second name.

    That name comes last among the buyers, or among the sellers if she is one.
    """
    bids, is_seller = values(auction), i in auction.sellers
    second = len(bids) if is_seller else len(auction.buyers)
    bids[i] = other.value(i)
    bids.insert(second, other.value(i - 1))
    return auction.with_bids(bids, sellers=len(auction.sellers) + is_seller), second


def gain_from_second_name(auction: Auction, mechanism: Mechanism, other: Auction, i: int) -> Number:
    """A buyer wants one unit. A seller has one, and a second sale of it is cancelled."""
    lie, second = with_second_name(auction, other, i)
    units = mechanism(lie, i) + mechanism(lie, second)
    surplus = mechanism.chance_of_both(lie, i, second)
    worth = (units - surplus) * auction.value(i)
    paid = mechanism.payment(lie, i) + mechanism.payment(lie, second)
    if i not in auction.sellers:
        return worth - paid - mechanism.utility(auction, i)
    refund = paid * surplus / units if surplus > 0 else ZERO
    return paid - refund - worth - mechanism.utility(auction, i)


def false_name_proof(
    auction: Auction,
    mechanism: Mechanism,
    other: Auction,
    allowed: Callable[[Auction], bool] = lambda bids: True,
) -> bool:
    """No bidder gains by a second name, among the lists of bids that are `allowed`."""

    def gains_nothing(i: int) -> bool:
        lie, _ = with_second_name(auction, other, i)
        return not allowed(lie) or gain_from_second_name(auction, mechanism, other, i) <= 0

    return forall(auction.bidders, gains_nothing)
