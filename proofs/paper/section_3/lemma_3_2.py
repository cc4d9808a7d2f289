"""Lemma 3.2: eating is truthful."""

from verifier import Auctions, Deviations, claim, mechanism_claim
from verifier.theory import Deviation, eating

lemma = mechanism_claim(
    "lemma-3.2",
    "The eating mechanism is ex-post incentive compatible and individually rational.",
    eating,
    ["truthful"],
    valuations="monotone",
    sizes=[1, 2, 3],
    deep=[4],
    uses=["proposition-2.1", "lemma-3.1"],
    coq="lemma_3_2",
    coq_needs=["eating-matches-coq"],
)


@claim(
    "lemma-3.2/only-her-value",
    "Two reports of bidder $i$ that give her the same value give her the same probability.",
    unknowns=lambda n: {"reports": Deviations(Auctions(n))},
    sizes=[1, 2, 3],
    deep=[4],
)
def only_her_value(reports: Deviation) -> bool:
    i, one, other = reports.bidder, reports.truth, reports.lie
    return one.value(i) != other.value(i) or eating(one, i) == eating(other, i)


@claim(
    "lemma-3.2/monotone",
    "Of two reports of bidder $i$, the one with the higher value has no lower a probability.",
    unknowns=lambda n: {"reports": Deviations(Auctions(n))},
    sizes=[1, 2, 3],
    deep=[4],
    note=r"""The proof ends on "increasing in $\hat v_i(s)$". We read this as the sentence before
    has it: non-decreasing in $\hat v_i(\hat s)$.""",
)
def monotone(reports: Deviation) -> bool:
    i, one, other = reports.bidder, reports.truth, reports.lie
    return one.value(i) <= other.value(i) or eating(one, i) >= eating(other, i)


payments = mechanism_claim(
    "lemma-3.2/payments",
    "With the payments that the code charges, no lie gains and the truth never loses.",
    eating,
    ["truthful"],
    valuations="monotone",
    sizes=[1, 2, 3, 5],
    deep=[8],
    method="sweep",
    count=50,
)
