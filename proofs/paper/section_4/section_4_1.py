"""Section 4.1: each bidder has a d of her own, and reports it.

With one bidder the maximum over the others is empty. The code reads it as 0, and the steps start
at two bidders.
"""

from fractions import Fraction
from itertools import product
from typing import Any

from verifier import Auction, Auctions, Choice, Deviations, count, forall, mechanism_claim
from verifier.theory import Deviation, candidates, cp_private_d, shadows

from .._steps import steps_of
from ..section_2._matroids import splits
from ._cp import (
    at,
    candidate_set,
    chance,
    critical,
    faced,
    is_feasible,
    optimal_set,
    promised,
    reported,
)
from ._variants import built_in

CLAIMS = ["truthful", "feasible", "ratio=2*(d+1)"]


section = mechanism_claim(
    "section-4.1",
    r"""If each valuation is $d_i$-critical for a private $d_i$, the adjusted mechanism is EPIC-IR,
    feasible and a $2(\bar d + 1)$-approximation, where $\bar d$ is the largest $d_i$.""",
    cp_private_d,
    CLAIMS,
    valuations="critical:{d}",
    matroids="all",
    sizes=at([1, 2, 3], d=2),
    deep=at([4], d=3),
    without=built_in(CLAIMS, "critical:{d}", at([2, 3], d=1), probability=promised, private_d=True),
    note="""In the check of the code, a misreported $d_i$ still bounds the valuation reported with
    it. The statement in Coq allows any report. With one bidder, the others' largest is 0.""",
    uses=["proposition-2.1", "lemma-2.2", "lemma-4.2", "lemma-4.3"],
    coq="section_4_1",
    coq_needs=["mechanism-cp"],
)


def auctions(n: int, d: int) -> Auctions:
    return Auctions(n, f"critical:{d}", "all", private_d=True)


def deviations(n: int, d: int) -> dict[str, Deviations]:
    return {"deviation": Deviations(auctions(n, d))}


step = steps_of(
    "section-4.1",
    unknowns=lambda n, d: {"auction": auctions(n, d)},
    sizes=at([2, 3], d=1),
    deep=at([3], d=2) + at([4], d=1),
)


@step(
    "others-reports",
    r"""$\bar d^i$, the largest report of the others, fixes the probability that $i$ gets as a
    candidate, so her own report cannot change it.""",
    unknowns=deviations,
)
def others_reports(deviation: Deviation) -> bool:
    i, truth = deviation.bidder, deviation.truth
    return forall(
        (truth, deviation.lie), lambda told: cp_private_d(told, i) in (0, promised(truth, i))
    )


@step(
    "same-bound",
    r"Every bidder but $\tilde i$, who has the largest $d_i$, faces $\bar d^i = \bar d$.",
    unknowns=lambda n: {
        "reports": Choice(product(range(n + 1), repeat=n)),
        "top": Choice(range(n)),
    },
    hypotheses={"hers is the largest": lambda reports, top: reports[top] == max(reports)},
    sizes=[2, 3, 4],
    deep=[5],
    method="exhaustion",
)
def same_bound(n: int, reports: tuple[int, ...], top: int) -> bool:
    return all(faced(reports, i) == max(reports) for i in range(n) if i != top)


@step(
    "monotone",
    "A bidder's probability does not fall when her reported value rises, whatever $d_i$ she gives.",
    unknowns=deviations,
)
def monotone(deviation: Deviation) -> bool:
    i, truth, lie = deviation.bidder, deviation.truth, deviation.lie
    return lie.value(i) < truth.value(i) or cp_private_d(lie, i) >= cp_private_d(truth, i)


@step("all-critical", r"Every valuation is $\bar d$-critical.")
def all_critical(auction: Auction) -> bool:
    def critical_signals(j: int) -> Any:
        return count(shadows(auction, j), lambda low: low < auction.value(j))

    return forall(auction.bidders, lambda j: critical_signals(j) <= max(reported(auction)))


@step(
    "tails",
    r"""For $\bar d$-critical valuations, the candidates other than $\tilde i$ split into
    $\bar d + 1$ independent sets, whoever $\tilde i$ is.""",
    unknowns=critical,
    sizes=at([3], d=0) + at([4], d=1),  # the fewest bidders who could fail
    deep=at([5], d=1),
)
def tails(auction: Auction, d: int) -> bool:
    C = candidate_set(auction)
    return forall(
        auction.bidders, lambda top: splits(auction.matroid, [i for i in C if i != top], d + 1)
    )


@step(
    "coin",
    r"""The coin flip serves only independent sets. It serves $\tilde i$, if she is a candidate,
    with probability $1 / (2(\bar d^{\tilde i} + 1))$, any other candidate with probability
    $1 / (2(\bar d + 1))$, and nobody else.""",
)
def coin(auction: Auction) -> bool:
    C, lottery = candidates(auction), cp_private_d.lottery(auction)
    wanted = [promised(auction, i) if i in C else 0 for i in auction.bidders]
    return is_feasible(auction, lottery) and [chance(lottery, i) for i in auction.bidders] == wanted


@step(
    "optimum-served",
    r"Each member of $I^*$ is served with probability at least $1 / (2(\bar d + 1))$.",
)
def optimum_served(auction: Auction) -> bool:
    least = Fraction(1, 2 * (max(reported(auction)) + 1))
    return forall(optimal_set(auction), lambda i: cp_private_d(auction, i) >= least)
