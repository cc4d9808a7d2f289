"""Classical mechanisms, which serve as baselines."""

from collections.abc import Callable, Sequence
from functools import partial

from verifier.exact import ZERO, Number
from verifier.mechanisms.cp import selected
from verifier.model.auction import Auction, values
from verifier.model.valuations import Profile, replaced
from verifier.rules.core import mechanism, threshold
from verifier.symbolic import separately


def _second_price(auction: Auction, i: int) -> Number:
    v = values(auction)
    return threshold(auction, v, i) if selected(auction, v, i) else ZERO


@mechanism(payment=_second_price, ratio=1)
def vickrey(auction: Auction, i: int) -> int:
    """The bidder with the highest reported value wins and pays the second highest.

    With interdependent values, a winner can lower that price by misreporting her signal.
    """
    return 1 if selected(auction, values(auction), i) else 0


def _critical_value(auction: Auction, i: int, wins: Callable[[Profile], bool]) -> Number:
    """Return i's payment: her value at the lowest signal with which she wins, or 0 if she loses."""
    if not wins(auction.signals):
        return ZERO
    lower = (replaced(auction.signals, i, signal) for signal in auction.signal_space(i))
    return auction.value_at(i, next(signals for signals in lower if wins(signals)))


def _is_efficient(auction: Auction, i: int, signals: Profile) -> bool:
    """Return whether the greedy algorithm on the values at these signals selects bidder i."""
    return selected(auction, [auction.value_at(j, signals) for j in auction.bidders], i)


@mechanism(
    name="generalized-vcg",
    payment=lambda auction, i: _critical_value(auction, i, partial(_is_efficient, auction, i)),
    needs="single-crossing",
    ratio=1,
)
def generalized_vcg(auction: Auction, i: int) -> int:
    """The highest value wins. This is truthful for public valuations with single crossing."""
    return 1 if _is_efficient(auction, i, auction.signals) else 0


def _greedy_on_half(auction: Auction, half: Sequence[int], signals: Profile) -> list[int]:
    """Run the greedy algorithm on the bidders in `half`.

    A bidder's weight is her value when the signals of the others in `half` are set to 0.
    """

    def weight(j: int) -> Number:
        kept = (ZERO if k != j and k in half else s for k, s in enumerate(signals))
        return auction.value_at(j, kept)

    served: list[int] = []
    while addable := [j for j in half if j not in served and auction.independent([*served, j])]:
        served.append(max(addable, key=weight))
    return served


def _sampling_payment(auction: Auction, i: int) -> Number:
    half = auction.random.subset(auction.bidders)

    def wins(signals: Profile) -> bool:
        return i in half and separately(lambda: i in _greedy_on_half(auction, half, signals))

    return _critical_value(auction, i, wins)


@mechanism(
    name="random-sampling-vickrey", winners=True, payment=_sampling_payment, needs="sos", ratio=4
)
def random_sampling_vickrey(auction: Auction) -> list[int]:
    """Serve the best bidders of a random half, valued at their own and the other half's signals.

    The mechanism is from Eden, Feldman, Fiat, Goldner and Karlin (2019), and assumes public SOS
    valuations.
    """
    return _greedy_on_half(auction, auction.random.subset(auction.bidders), auction.signals)
