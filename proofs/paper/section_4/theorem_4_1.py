"""Theorem 4.1: CP is a truthful (d + 1)-approximation for d-critical valuations on a matroid."""

from collections.abc import Iterable
from fractions import Fraction

from verifier import Auction, Mechanism, Number, mechanism, mechanism_claim, total
from verifier.theory import cp, values

from .._steps import steps_of
from ..section_2._matroids import none_exceeds, weight
from ._cp import at, chance, critical, is_feasible, optimal_set, runs
from ._variants import built_in

CLAIMS = ["truthful", "feasible", "ratio=d+1"]

theorem = mechanism_claim(
    "theorem-4.1",
    """For $d$-critical valuations and any matroid, CP is EPIC-IR, feasible and a
    $(d + 1)$-approximation to the optimal welfare.""",
    cp,
    CLAIMS,
    valuations="critical:{d}",
    matroids="all",
    sizes=at([1, 2, 3, 4], d=1) + at([3], d=2),
    deep=at([5], d=1) + at([4, 5], d=2),
    without={
        "d-criticality": mechanism_claim(
            "variant", "", cp, CLAIMS, valuations="monotone", params={"d": 1}, sizes=[2, 3]
        ),
        **built_in(CLAIMS, "critical:{d}", at([2, 3], d=1)),
    },
    uses=["theorem-2.1", "lemma-4.1", "lemma-4.2", "lemma-4.3"],
    coq="theorem_4_1",
    coq_needs=["mechanism-cp"],
)


step = steps_of(
    "theorem-4.1",
    unknowns=critical,
    sizes=at([1, 2, 3], d=1),
    deep=at([4], d=1) + at([4], d=2),
    explain=runs,
)


@mechanism
def allocated(auction: Auction, i: int) -> Fraction:
    """Pr[i is allocated], by CP's lottery."""
    return chance(cp.lottery(auction), i)


@mechanism
def part_served(auction: Auction, i: int) -> Fraction:
    """Pr[the part that contains i is served]."""
    return next((p for p, part in cp.lottery(auction) or () if i in part), Fraction(0))


def over(auction: Auction, bidders: Iterable[int], probability: Mechanism) -> Number:
    return total(bidders, lambda i: auction.value(i) * probability(auction, i))


@step("well-defined", "CP's partition exists, and every set that it may serve is independent.")
def well_defined(auction: Auction) -> bool:
    return is_feasible(auction, cp.lottery(auction))


@step("line-1", r"The expected welfare is at least $\sum_{i \in I^*} v_i(s) \Pr[i \text{ wins}]$.")
def line_1(auction: Auction) -> bool:
    I = optimal_set(auction)
    return over(auction, auction.bidders, allocated) >= over(auction, I, allocated)


@step(
    "line-2", r"That sum equals $\sum_{i \in I^*} v_i(s) \Pr[\text{the part of } i \text{ wins}]$."
)
def line_2(auction: Auction) -> bool:
    I = optimal_set(auction)
    return over(auction, I, allocated) == over(auction, I, part_served)


@step("line-3", r"The sum over parts equals $\frac{1}{d + 1} \sum_{i \in I^*} v_i(s)$.")
def line_3(auction: Auction, d: int) -> bool:
    I = optimal_set(auction)
    return over(auction, I, part_served) == weight(values(auction), I) / (d + 1)


@step("line-4", r"$\frac{1}{d + 1} \sum_{i \in I^*} v_i(s) = \frac{\mathrm{OPT}}{d + 1}$.")
def line_4(auction: Auction) -> bool:
    v, I = values(auction), optimal_set(auction)
    return auction.independent(I) and none_exceeds(auction.matroid, v, weight(v, I))
