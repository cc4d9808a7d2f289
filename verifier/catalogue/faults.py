"""Variants of the built-in mechanisms with one deliberate bug each, which the verifier must find.

`registry` collects every mechanism defined here. For example, `cp_true_values` is listed under the
name `faulty/cp-true-values`.
"""

from collections.abc import Sequence
from fractions import Fraction

from verifier.exact import ZERO, Number
from verifier.mechanisms.classical import generalized_vcg
from verifier.mechanisms.cp import cp, is_candidate, selected
from verifier.mechanisms.cp_variants import others_d
from verifier.mechanisms.eating import eating, share
from verifier.model.auction import Auction, values
from verifier.rules.core import mechanism, threshold, weights_for

TRIGGER_VALUE = Fraction(7, 3)  # Two of the bugs occur only when a bidder has exactly this value.


def _cp_allocation(auction: Auction, served: bool) -> Fraction:
    """Return CP's allocation to a bidder: 1/(d + 1) if `served` is true, and otherwise 0."""
    return Fraction(1, auction.d + 1) if served else ZERO


def _cp_allocation_after(auction: Auction, i: int, ahead: Sequence[int]) -> Fraction:
    """Return CP's allocation to i if the greedy algorithm takes the bidders `ahead` before her."""
    return _cp_allocation(auction, i in auction.greedy([*(j for j in ahead if j != i), i]))


def _own_signals_zeroed(auction: Auction, i: int) -> list[Number]:
    """Return wrong weights, in which each rival's own signal is set to 0 instead of i's."""
    return [auction.value(i) if j == i else auction.shadow(j, j) for j in auction.bidders]


@mechanism
def cp_true_values(auction: Auction, i: int) -> Number:
    return _cp_allocation(auction, selected(auction, values(auction), i))


@mechanism
def cp_own_signals_zeroed(auction: Auction, i: int) -> Number:
    return _cp_allocation(auction, is_candidate(auction, i, _own_signals_zeroed))


@mechanism
def cp_swapped_indices(auction: Auction, i: int) -> Number:
    w = [auction.value(i) if j == i else auction.shadow(i, j) for j in auction.bidders]
    return _cp_allocation(auction, selected(auction, w, i))


@mechanism
def cp_own_shadow_value(auction: Auction, i: int) -> Number:
    return _cp_allocation(
        auction, selected(auction, [auction.shadow(j, i) for j in auction.bidders], i)
    )


@mechanism
def cp_wins_all_ties(auction: Auction, i: int) -> Number:
    w = weights_for(auction, i)
    return _cp_allocation_after(auction, i, [j for j in auction.bidders if w[j] > w[i]])


@mechanism
def cp_loses_all_ties(auction: Auction, i: int) -> Number:
    w = weights_for(auction, i)
    return _cp_allocation_after(auction, i, [j for j in auction.bidders if w[j] >= w[i]])


@mechanism
def cp_lowest_first(auction: Auction, i: int) -> Number:
    return _cp_allocation(auction, selected(auction, [-w for w in weights_for(auction, i)], i))


@mechanism
def cp_overlooks_last_rival(auction: Auction, i: int) -> Number:
    w = weights_for(auction, i)
    return _cp_allocation_after(
        auction, i, [j for j in auction.bidders[:-1] if (w[j], -j) > (w[i], -i)]
    )


@mechanism
def cp_ignores_matroid(auction: Auction, i: int) -> Number:
    w = weights_for(auction, i)
    return _cp_allocation(auction, i == w.index(max(w)) and auction.independent([i]))


@mechanism
def cp_one_over_d(auction: Auction, i: int) -> Number:
    return Fraction(1, auction.d) if is_candidate(auction, i) else ZERO


@mechanism
def cp_one_over_d_plus_two(auction: Auction, i: int) -> Number:
    return Fraction(1, auction.d + 2) if is_candidate(auction, i) else ZERO


@mechanism
def cp_skips_one_value(auction: Auction, i: int) -> Number:
    return ZERO if auction.value(i) == TRIGGER_VALUE else cp(auction, i)


def _price(auction: Auction, i: int) -> Number:
    """Return the price that CP charges bidder i when she is served."""
    return threshold(auction, weights_for(auction, i), i) if is_candidate(auction, i) else ZERO


@mechanism(payment=lambda auction, i: cp(auction, i) * auction.value(i))
def cp_pays_own_value(auction: Auction, i: int) -> Number:
    return cp(auction, i)


@mechanism(payment=_price)
def cp_pays_whole_threshold(auction: Auction, i: int) -> Number:
    return cp(auction, i)


@mechanism(payment=lambda auction, i: _price(auction, i) / (auction.d + 1) - 1)
def cp_pays_with_rebate(auction: Auction, i: int) -> Number:
    return cp(auction, i)


@mechanism(payment=lambda auction, i: _price(auction, i) / (auction.d + 1) + 1)
def cp_pays_entry_fee(auction: Auction, i: int) -> Number:
    return cp(auction, i)


@mechanism(private_d=True)
def cp_private_d_counts_own(auction: Auction, i: int) -> Number:
    return cp(auction, i) / 2


@mechanism(private_d=True)
def cp_private_d_without_coin(auction: Auction, i: int) -> Number:
    return Fraction(1, others_d(auction, i) + 1) if is_candidate(auction, i) else ZERO


@mechanism
def eating_true_values(auction: Auction, i: int) -> Number:
    return share(values(auction), i) / 4


@mechanism
def eating_own_signals_zeroed(auction: Auction, i: int) -> Number:
    return share(_own_signals_zeroed(auction, i), i) / 4


@mechanism
def eating_ignores_rivals(auction: Auction, i: int) -> Number:
    return share([auction.value(i)], 0) / 2


@mechanism
def eating_lowest_first(auction: Auction, i: int) -> Number:
    return share([1 / w if w else ZERO for w in weights_for(auction, i)], i) / 4


@mechanism
def eating_doubles_one_value(auction: Auction, i: int) -> Number:
    return eating(auction, i) * (2 if auction.value(i) == TRIGGER_VALUE else 1)


@mechanism
def eating_divides_by_value(auction: Auction, i: int) -> Number:
    return share([w / auction.value(i) for w in weights_for(auction, i)], i) / 4


@mechanism(payment=lambda auction, i: generalized_vcg(auction, i) * auction.value(i))
def vcg_pays_own_value(auction: Auction, i: int) -> Number:
    return generalized_vcg(auction, i)
