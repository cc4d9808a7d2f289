"""Lemma 4.2: the optimal set consists of candidates."""

from verifier import Auction, Auctions, claim, forall, separately
from verifier.theory import cp, values, weights_for

from ._cp import Ties, in_own_run, runs, tie_rules
from ._matroids import ONE_TIE_RULE, greedy, none_exceeds, picks, weight


def monotone(n: int) -> dict[str, Auctions]:
    return {"auction": Auctions(n, "monotone", "all")}


def in_own_runs(auction: Auction, ties: Ties = None) -> bool:
    M, v = auction.matroid, values(auction)
    return forall(auction.bidders, lambda i: not picks(M, v, i) or in_own_run(auction, i, ties))


def explain(auction: Auction, ties: Ties = None) -> list[str]:
    I = sorted(greedy(auction.matroid, values(auction)))
    C = [i for i in auction.bidders if in_own_run(auction, i, ties)]
    return [*runs(auction), f"I* is {I}, and the pseudocode's candidates are {C}."]


_any_family = claim(
    "any-family",
    "",
    unknowns=lambda n: {"auction": Auctions(n, "monotone", "downward-closed")},
    sizes=[2, 3],
    explain=explain,
)(in_own_runs)

_own_rules = claim(
    "own-rules",
    "",
    unknowns=lambda n: {**monotone(n), "ties": tie_rules(n)},
    sizes=[2],
    explain=explain,
)(in_own_runs)


@claim(
    "lemma-4.2",
    "Every member of the set $I^*$ that greedy returns on the true values is a candidate.",
    unknowns=monotone,
    sizes=[1, 2, 3, 4],
    deep=[5],
    explain=explain,
    without={"the exchange axiom": _any_family, ONE_TIE_RULE: _own_rules},
    uses=["lemma-2.2"],
    coq="lemma_4_2",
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
    explain=explain,
)(in_own_runs)
