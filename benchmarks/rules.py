"""Rules as a user would type them. The product knows nothing about them."""

import math
from fractions import Fraction

from verifier import mechanism


def tutorial(auction, i):
    rivals = [auction.shadow(j, i) for j in auction.bidders if j != i]
    return Fraction(1, 2) if auction.value(i) > max(rivals) else 0


def pays_the_best_rival(auction, i):
    return tutorial(auction, i) * max(auction.shadow(j, i) for j in auction.bidders if j != i)


@mechanism(payment=pays_the_best_rival)
def with_payments(auction, i):
    return tutorial(auction, i)


def top_three(auction, i):
    """It sorts and divides."""
    w = [auction.value(i) if j == i else auction.shadow(j, i) for j in auction.bidders]
    top = sorted(auction.bidders, key=lambda j: w[j], reverse=True)[:3]
    return w[i] / sum(w[j] for j in top) / 4 if i in top and w[i] > 0 else 0


def eating_with_floats(auction, i):
    """The eating mechanism, in a loop that adds logarithms."""
    w = [auction.value(i) if j == i else auction.shadow(j, i) for j in auction.bidders]
    if w[i] == 0:
        return 0
    eaten = stop = 0
    for k, x in enumerate(sorted(w, reverse=True)):
        if x == 0 or (k and stop + math.log(x) <= 0):
            break
        eaten += math.log(x)
        stop = (1 - eaten) / (k + 1)
    return max(0, stop + math.log(w[i])) / 4


@mechanism(winners=True)
def random_reserve(auction):
    """It draws a bidder, and serves the highest of the others if she is worth more."""
    k = auction.random.choice(auction.bidders)
    best = max((j for j in auction.bidders if j != k), key=auction.value)
    return [best] if auction.value(best) > auction.value(k) else []


def known(auction, j, whose):
    """j's value by the signals of these bidders alone."""
    return auction.value_at(j, [s * (k in whose) for k, s in enumerate(auction.signals)])


@mechanism(winners=True)
def sampling(auction):
    """Random-sampling Vickrey."""
    half = auction.random.subset(auction.bidders, Fraction(1, 2))
    others = set(auction.bidders) - set(half)
    return [max(half, key=lambda j: known(auction, j, others | {j}))] if half else []


@mechanism(winners=True)
def secretary(auction):
    order = auction.random.order(auction.bidders)
    for t in range(len(order) // 2, len(order)):
        seen = sorted(order[: t + 1])
        if order[t] == max(seen, key=lambda j: known(auction, j, seen)):
            return [order[t]]
    return []


def unblocked(auction, i):
    """Candidate partitioning for d = 1, with ties broken by pairs."""
    mine = auction.value(i), -i
    ahead = [j for j in auction.bidders if j != i and (auction.shadow(j, i), -j) > mine]
    return Fraction(1, 2) if i in auction.greedy([*ahead, i]) else 0
