"""Candidate partitioning, for matroids and d-critical valuations (Mechanism CP of the paper)."""

from collections.abc import Callable, Sequence
from fractions import Fraction

from verifier.exact import ZERO, Number
from verifier.mechanisms.core import Lottery, RuleError, mechanism, threshold, weights_for
from verifier.model.auction import Auction
from verifier.model.files import within
from verifier.model.matroids import precedes
from verifier.model.parser import read_whole
from verifier.model.partition import partition
from verifier.model.valuations import replaced
from verifier.symbolic import separately

Weights = Callable[[Auction, int], Sequence[Number]]


def selected(auction: Auction, w: Sequence[Number], i: int) -> bool:
    """Whether i is in greedy(w). Only who is ahead of her matters, not their order (Lemma 2.2)."""
    ahead = [j for j in auction.bidders if j != i and precedes(w, j, i)]
    return i in auction.greedy([*ahead, i])


def is_candidate(auction: Auction, i: int, weights: Weights = weights_for) -> bool:
    return selected(auction, weights(auction, i), i)


def candidates(auction: Auction, weights: Weights = weights_for) -> list[int]:
    """The paper's set C."""
    return [i for i in auction.bidders if separately(is_candidate, auction, i, weights)]


def _turns(auction: Auction, d: Fraction | None) -> int:
    """d + 1, for the parameter d if it is set, and else for the auction's."""
    if d is None:
        return auction.d + 1
    with within("the parameter d"):
        return read_whole(d) + 1


def _take_turns(auction: Auction, served: list[int], turns: int, chance: Fraction) -> Lottery:
    split = partition(auction.matroid, served, turns)
    if split.parts is None:
        crowd = list(split.violating or ())
        raise RuleError(f"the candidates {crowd} do not split into {turns} independent sets")
    return [(chance, part) for part in split.parts]


def _payment(auction: Auction, i: int, chance: Number, weights: Weights = weights_for) -> Number:
    """The payment formula for a rule that jumps from 0 to `chance` at greedy's threshold."""
    return chance * threshold(auction, weights(auction, i), i) if chance else ZERO


def _lottery(auction: Auction, d: Fraction | None, weights: Weights = weights_for) -> Lottery:
    turns = _turns(auction, d)
    return _take_turns(auction, candidates(auction, weights), turns, Fraction(1, turns))


def _share(
    auction: Auction, i: int, d: Fraction | None, weights: Weights = weights_for
) -> Fraction:
    return Fraction(1, _turns(auction, d)) if is_candidate(auction, i, weights) else ZERO


@mechanism(
    closed_form=lambda auction, i, d: _payment(auction, i, _share(auction, i, d)),
    lottery=_lottery,
    needs="critical:d",
    ratio="d + 1",
)
def cp(auction: Auction, i: int, d: Fraction | None = None) -> Fraction:
    """Each candidate is served with probability 1/(d + 1)."""
    return _share(auction, i, d)


def low_estimates(auction: Auction, i: int) -> list[Number]:
    """i's value, and the least value that i's signal can give each other bidder."""
    profiles = [replaced(auction.signals, i, signal) for signal in auction.signal_space(i)]
    return [
        auction.value(i) if j == i else min(auction.value_at(j, s) for s in profiles)
        for j in auction.bidders
    ]


@mechanism(
    name="cp-non-monotone",
    closed_form=lambda auction, i, d: _payment(
        auction, i, _share(auction, i, d, low_estimates), low_estimates
    ),
    lottery=lambda auction, d: _lottery(auction, d, low_estimates),
    needs="infimum-critical:d",
    ratio="d + 1",
)
def cp_non_monotone(auction: Auction, i: int, d: Fraction | None = None) -> Fraction:
    """CP with low estimates for shadow values (the remark in Section 4)."""
    return _share(auction, i, d, low_estimates)


def others_d(auction: Auction, i: int) -> int:
    """The largest d that a bidder other than i reports."""
    return max((auction.reported_d(j) for j in auction.bidders if j != i), default=0)


def _coin_flip(auction: Auction) -> Lottery:
    """Heads is for the bidder with the largest d alone. On tails the others take turns."""
    top, chosen = max(auction.bidders, key=auction.reported_d), candidates(auction)
    heads = [(Fraction(1, 2 * (others_d(auction, top) + 1)), [top])] if top in chosen else []
    rest, turns = [i for i in chosen if i != top], auction.d + 1
    return [*heads, *_take_turns(auction, rest, turns, Fraction(1, 2 * turns))]


def _private_share(auction: Auction, i: int) -> Fraction:
    if not separately(is_candidate, auction, i):
        return ZERO
    return Fraction(1, 2 * (others_d(auction, i) + 1))


@mechanism(
    name="cp-private-d",
    closed_form=lambda auction, i: _payment(auction, i, _private_share(auction, i)),
    lottery=_coin_flip,
    needs="critical:d",
    ratio="2*(d + 1)",
    private_d=True,
)
def cp_private_d(auction: Auction, i: int) -> Fraction:
    """A candidate's probability depends on the others' reports of d alone (Section 4.1)."""
    return _private_share(auction, i)
