"""Lemma 4.1: CP is truthful."""

from fractions import Fraction

from verifier import Auction, Auctions, Deviations, claim, forall, mechanism_claim
from verifier.theory import Deviation, candidates, cp, weights_for

from ..section_2._matroids import ONE_TIE_RULE
from ._cp import at, chance, critical, deviations, stays_candidate
from ._variants import about, as_printed, monotone_with_own_ties

lemma = mechanism_claim(
    "lemma-4.1",
    "CP is EPIC-IR: no bidder gains by misreporting her signal or her valuation.",
    cp,
    ["truthful"],
    valuations="monotone",
    matroids="all",
    sizes=[1, 2, 3, 4, 5],
    deep=[6],
    without={
        "monotonicity": about(cp, ["truthful"], "any", "all", [2]),
        "the exchange axiom": about(
            as_printed(), ["truthful"], "monotone", "downward-closed", [2, 3]
        ),
        ONE_TIE_RULE: monotone_with_own_ties,
    },
    uses=["proposition-2.1", "lemma-2.2"],
    coq="lemma_4_1",
    coq_needs=["mechanism-cp"],
)


@claim(
    "lemma-4.1/same-probability",
    "A candidate is served with probability $1/(d + 1)$, whoever the other candidates are.",
    unknowns=critical,
    sizes=at([1, 2, 3], d=1),
    deep=at([4], d=1) + at([4], d=2),
)
def same_probability(auction: Auction, d: int) -> bool:
    lottery = cp.lottery(auction)
    return all(chance(lottery, i) == Fraction(1, d + 1) for i in candidates(auction))


@claim(
    "lemma-4.1/weights",
    r"Bidder $i$'s report sets $w_i(i)$ to her value, and leaves $w_i(j)$ alone for $j \ne i$.",
    unknowns=lambda n: {"deviation": Deviations(Auctions(n, signals=3))},
    sizes=[1, 2],
    deep=[3],
)
def weights(deviation: Deviation) -> bool:
    i, truth, lie = deviation.bidder, deviation.truth, deviation.lie
    w, told = weights_for(truth, i), weights_for(lie, i)
    return forall(truth.bidders, lambda j: told[j] == (lie.value(i) if j == i else w[j]))


@claim(
    "lemma-4.1/value-alone",
    "Two reports that give a bidder the same value give her the same probability.",
    unknowns=deviations,
    sizes=[1, 2, 3, 4],
    deep=[5],
)
def value_alone(deviation: Deviation) -> bool:
    i, truth, lie = deviation.bidder, deviation.truth, deviation.lie
    return truth.value(i) != lie.value(i) or cp(truth, i) == cp(lie, i)


monotone = claim(
    "lemma-4.1/monotone",
    "If $i$ is in $I_i$, she stays in it when her reported value rises.",
    unknowns=deviations,
    sizes=[1, 2, 3],
    deep=[4],
)(stays_candidate)


@claim(
    "lemma-4.1/payments",
    """With the payments that CP charges, no lie raises a bidder's utility, and neither her payment
    nor her utility is negative.""",
    unknowns=deviations,
    sizes=[1, 2, 3],
    deep=[4],
)
def payments(deviation: Deviation) -> bool:
    i, truth, lie = deviation.bidder, deviation.truth, deviation.lie
    honest, lying = (cp(told, i) * truth.value(i) - cp.payment(told, i) for told in (truth, lie))
    return cp.payment(truth, i) >= 0 and honest >= 0 and honest >= lying
