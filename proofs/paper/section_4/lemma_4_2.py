"""Lemma 4.2: the optimal set consists of candidates."""

from verifier import Auction, Auctions, claim, forall, separately
from verifier.theory import cp, values, weights_for

from ..section_2._matroids import ONE_TIE_RULE, greedy, none_exceeds, picks, weight
from ._cp import explain_optimum, in_own_runs, monotone
from ._variants import optimum_in_any_family, optimum_with_own_ties


@claim(
    "lemma-4.2",
    "Every member of the set $I^*$ that greedy returns on the true values is a candidate.",
    unknowns=monotone,
    sizes=[1, 2, 3, 4],
    deep=[5],
    explain=explain_optimum,
    without={"the exchange axiom": optimum_in_any_family, ONE_TIE_RULE: optimum_with_own_ties},
    uses=["lemma-2.2"],
    coq="lemma_4_2",
    coq_needs=["mechanism-cp"],
)
def lemma(auction: Auction) -> bool:
    M, v = auction.matroid, values(auction)
    return forall(auction.bidders, lambda i: cp(auction, i) > 0 or not picks(M, v, i))


@claim(
    "lemma-4.2/optimal",
    "No feasible set has more welfare than $I^*$.",
    unknowns=monotone,
    sizes=[1, 2, 3, 4],
    deep=[5],
)
def optimal(auction: Auction) -> bool:
    v = values(auction)
    best = separately(lambda: weight(v, greedy(auction.matroid, v)))
    return none_exceeds(auction.matroid, v, best)


@claim(
    "lemma-4.2/weights",
    r"$w_i(i) = v_i(s)$, and $w_i(j) \le v_j(s)$ for $j \ne i$.",
    unknowns=lambda n: {"auction": Auctions(n, signals=2)},
    sizes=[1, 2, 3],
    deep=[4, 5],
)
def weights(auction: Auction) -> bool:
    v = values(auction)

    def favours(i: int) -> bool:
        w_i = weights_for(auction, i)
        return w_i[i] == v[i] and all(w_i[j] <= v[j] for j in auction.bidders)

    return forall(auction.bidders, favours)


own_run = claim(
    "lemma-4.2/own-run",
    r"Every $i$ in $I^*$ is in $I_i = \mathrm{greedy}(w_i)$.",
    unknowns=monotone,
    sizes=[1, 2, 3, 4],
    deep=[5],
    explain=explain_optimum,
)(in_own_runs)
