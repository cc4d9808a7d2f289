"""Candidate partitioning, Mechanism CP of the paper.

Step 1 elicits the reports, which the `Auction` already holds, so the code starts at step 2.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction

from verifier.exact import ZERO, Number
from verifier.model.auction import Auction
from verifier.model.files import within
from verifier.model.matroids import precedes
from verifier.model.parser import read_whole
from verifier.model.partition import partition
from verifier.rules.core import Lottery, mechanism, threshold, weights_for
from verifier.rules.guard import RuleError
from verifier.symbolic import separately

Weights = Callable[[Auction, int], Sequence[Number]]


def is_candidate(auction: Auction, i: int, weights: Weights = weights_for) -> bool:
    """Step 2: bidder i is a candidate if the greedy algorithm selects her on her weights w_i."""
    return selected(auction, weights(auction, i), i)


def candidates(auction: Auction, weights: Weights = weights_for) -> list[int]:
    """Return the candidates, which the paper calls C."""
    return [i for i in auction.bidders if separately(is_candidate, auction, i, weights)]


def split(auction: Auction, C: list[int], most: int) -> Sequence[Sequence[int]]:
    """Step 3: partition the candidates into at most `most` independent sets."""
    found = partition(auction.matroid, C, most)
    if found.parts is None:
        violating = list(found.violating or ())
        raise RuleError(f"the candidates {violating} do not split into {most} independent sets")
    return found.parts


def lottery(auction: Auction, d: Fraction | None, weights: Weights = weights_for) -> Lottery:
    """Step 4: serve each of the d + 1 sets with probability 1/(d + 1)."""
    k = part_count(auction, d)
    return [(Fraction(1, k), I) for I in split(auction, candidates(auction, weights), k)]


def payment(auction: Auction, i: int, d: Fraction | None, weights: Weights = weights_for) -> Number:
    """Step 5: return i's expected payment.

    By the payment formula, a candidate who is served pays the threshold weight at which the greedy
    algorithm starts to select her.
    """
    if not is_candidate(auction, i, weights):
        return ZERO
    return threshold(auction, weights(auction, i), i) / part_count(auction, d)


@mechanism(closed_form=payment, lottery=lottery, needs="critical:d", ratio="d + 1")
def cp(auction: Auction, i: int, d: Fraction | None = None) -> Fraction:
    """Serve each candidate with probability 1/(d + 1)."""
    return Fraction(1, part_count(auction, d)) if is_candidate(auction, i) else ZERO


def selected(auction: Auction, w: Sequence[Number], i: int) -> bool:
    """Return whether the greedy algorithm on the weights w selects bidder i.

    By Lemma 2.2 this depends on the set of bidders ahead of her and not on their order, so the
    weights need not be sorted.
    """
    ahead = [j for j in auction.bidders if j != i and precedes(w, j, i)]
    return i in auction.greedy([*ahead, i])


def part_count(auction: Auction, d: Fraction | None) -> int:
    """Return d + 1, where d is the parameter if it is set and otherwise the auction's d."""
    if d is None:
        return auction.d + 1
    with within("the parameter d"):
        return read_whole(d) + 1
