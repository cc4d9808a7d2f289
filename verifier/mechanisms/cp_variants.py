"""Two variants of CP: for non-monotone valuations, and for bidders who each report their own d."""

from fractions import Fraction

from verifier.exact import ZERO, Number
from verifier.mechanisms.cp import candidates, is_candidate, lottery, part_count, payment, split
from verifier.model.auction import Auction
from verifier.model.valuations import replaced
from verifier.rules.core import Lottery, mechanism
from verifier.symbolic import separately


def low_estimates(auction: Auction, i: int) -> list[Number]:
    """Return i's value and, for each other bidder, her least value over all of i's signals."""
    profiles = [replaced(auction.signals, i, signal) for signal in auction.signal_space(i)]
    return [
        auction.value(i) if j == i else min(auction.value_at(j, s) for s in profiles)
        for j in auction.bidders
    ]


@mechanism(
    name="cp-non-monotone",
    closed_form=lambda auction, i, d: payment(auction, i, d, low_estimates),
    lottery=lambda auction, d: lottery(auction, d, low_estimates),
    needs="infimum-critical:d",
    ratio="d + 1",
)
def cp_non_monotone(auction: Auction, i: int, d: Fraction | None = None) -> Fraction:
    """Run CP with `low_estimates` in place of shadow values (the remark in Section 4)."""
    return Fraction(1, part_count(auction, d)) if is_candidate(auction, i, low_estimates) else ZERO


def others_d(auction: Auction, i: int) -> int:
    """Return the largest d that a bidder other than i reports."""
    return max((auction.reported_d(j) for j in auction.bidders if j != i), default=0)


def _coin_flip_lottery(auction: Auction) -> Lottery:
    """Return the lottery of `cp_private_d`, which starts with a fair coin.

    On heads, only the bidder with the largest d can be served. On tails, the other candidates are
    partitioned as in CP, and one part is drawn.
    """
    top, C = max(auction.bidders, key=auction.reported_d), candidates(auction)
    heads = [(Fraction(1, 2 * (others_d(auction, top) + 1)), [top])] if top in C else []
    tails = split(auction, [i for i in C if i != top], auction.d + 1)
    return [*heads, *((Fraction(1, 2 * (auction.d + 1)), I) for I in tails)]


@mechanism(
    name="cp-private-d",
    closed_form=lambda auction, i: payment(auction, i, Fraction(others_d(auction, i))) / 2,
    lottery=_coin_flip_lottery,
    needs="critical:d",
    ratio="2*(d + 1)",
    private_d=True,
)
def cp_private_d(auction: Auction, i: int) -> Fraction:
    """Serve a candidate with a probability that depends only on the others' d (Section 4.1)."""
    if not separately(is_candidate, auction, i):
        return ZERO
    return Fraction(1, 2 * (others_d(auction, i) + 1))
