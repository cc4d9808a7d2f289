"""Lemma 3.4: the probabilities add up to at most 1.

This file goes as far as the bound A + B. The choice of γ is in lemma_3_4_gamma.py, and the two
chains are in lemma_3_4_sums.py.
"""

from itertools import permutations

from verifier import (
    Auction,
    Auctions,
    Choice,
    Number,
    Numbers,
    claim,
    forall,
    ln,
    mechanism_claim,
    total,
)
from verifier.theory import eating

from ._dual import by_pair, dual_objective, in_D, others, served, share_among
from ._eating import (
    Vector,
    bidder,
    eat,
    in_P,
    own_share,
    positive,
    without_monotonicity,
    without_sos,
)

lemma = mechanism_claim(
    "lemma-3.4",
    "For SOS valuations the probabilities of the eating mechanism add up to at most 1.",
    eating,
    ["feasible"],
    valuations="sos",
    sizes=[1, 2, 3, 4, 5],  # no share exceeds 1, so five is the first size that could fail
    uses=["lemma-2.1", "lemma-3.1"],
    coq="lemma_3_4",
    coq_needs=["eating-matches-coq"],
    without=without_sos(5) | without_monotonicity("feasible", 5),
)


@claim(
    "lemma-3.4/removal",
    "Removing another bidder changes a share just as setting her weight to 0 does.",
    unknowns=lambda n: {"w": Numbers(n), "j": bidder(n)},
    sizes=[2, 3],
    deep=[4],
)
def removal(w: Vector, j: int, n: int) -> bool:
    removed, zeroed = [*w[:j], *w[j + 1 :]], [*w[:j], 0 * w[j], *w[j + 1 :]]
    return forall(others(n, j), lambda i: eat(removed, i - (i > j)) == eat(zeroed, i))


@claim(
    "lemma-3.4/restriction",
    """Keeping only the set $S$ of bidders with $x_i > 0$ lowers no share in $S$, and so does not
    lower the sum.""",
    unknowns=lambda n: {"auction": Auctions(n, "sos")},
    sizes=[1, 2, 3],
    deep=[4],
    note="If $S$ is empty the sum is 0, and the rest of the proof is not needed.",
)
def restriction(auction: Auction) -> bool:
    S = served(auction)
    after = total(S, lambda i: share_among(auction, S, i))
    before = total(auction.bidders, lambda i: own_share(auction, i))
    each = forall(S, lambda i: share_among(auction, S, i) >= own_share(auction, i))
    return each and after >= before


@claim(
    "lemma-3.4/weak-duality",
    "No solution of $(P_i)$ has a higher value than a solution of $(D_i)$.",
    unknowns=lambda n: {
        "logs": Numbers(n, low=None),
        "i": bidder(n),
        "y": Numbers(n),
        "alpha": Numbers(),
        "beta": Numbers(n - 1),
    },
    hypotheses={"primal": in_P, "dual": in_D},
    sizes=[1, 2, 3],
    deep=[4],
)
def weak_duality(logs: Vector, i: int, y: Vector, alpha: Number, beta: Vector) -> bool:
    return y[i] <= dual_objective(logs, i, alpha, beta)


def weights_and_dual(n: int) -> dict[str, Numbers | Choice]:
    return {"w": Numbers(n), "i": bidder(n), "alpha": Numbers(), "beta": Numbers(n - 1)}


@claim(
    "lemma-3.4/dual-bound",
    "A positive share $y_i$ is at most the value of any solution of $(D_i)$.",
    unknowns=weights_and_dual,
    hypotheses={
        "positive": lambda w: positive(w),
        "eats": lambda w, i: eat(w, i) > 0,
        "dual": in_D,
    },
    sizes=[1, 2, 3],
)
def dual_bound(w: Vector, i: int, alpha: Number, beta: Vector) -> bool:
    return eat(w, i) <= dual_objective([ln(x) for x in w], i, alpha, beta)


@claim(
    "lemma-3.4/dual-bound-at-zero",
    r"""That remains true when some rivals have weight 0, if their $\beta_{ij}$ is 0 and their terms
    are left out.""",
    unknowns=weights_and_dual,
    hypotheses={
        "eats": lambda w, i: eat(w, i) > 0,
        "dual": in_D,
        "β is 0 there": lambda w, i, beta, n: forall(
            zip(others(n, i), beta, strict=True), lambda pair: w[pair[0]] > 0 or pair[1] == 0
        ),
    },
    sizes=[2, 3],
    repairs="lemma-3.4/gamma-defined",
)
def dual_bound_at_zero(w: Vector, i: int, alpha: Number, beta: Vector, n: int) -> bool:
    rivals = zip(others(n, i), beta, strict=True)
    return eat(w, i) <= alpha + sum(b * (ln(w[i]) - ln(w[j])) for j, b in rivals if w[j] > 0)


@claim(
    "lemma-3.4/swap",
    r"""For $\beta_{ij} = \gamma_{ij} \gamma_{ji}/n$, the sum of
    $\beta_{ij} (\ln v_i - \ln v_j(s_{-i}, 0_i))$ over all $i \neq j$ is unchanged when $i$ and $j$
    are swapped in the shadow value.""",
    unknowns=lambda n: {"v": Numbers(n), "lows": Numbers(n * n - n), "gammas": Numbers(n * n - n)},
    hypotheses={"positive": lambda v, lows: positive([*v, *lows])},
    sizes=[2, 3, 4, 5],
)
def swap(v: Vector, lows: Vector, gammas: Vector, n: int) -> bool:
    low, gamma = by_pair(n, lows), by_pair(n, gammas)
    beta = {(i, j): gamma[i, j] * gamma[j, i] / n for i, j in permutations(range(n), 2)}
    before = sum(beta[i, j] * (ln(v[i]) - ln(low[j, i])) for i, j in beta)
    return before == sum(beta[i, j] * (ln(v[i]) - ln(low[i, j])) for i, j in beta)


@claim(
    "lemma-3.4/rows",
    r"""A bidder with $x_i > 0$ has $v_i > 0$ and $\sum_j (1 - v_i(s_{-j}, 0_j)/v_i) \leq 1$, where
    $j$ runs over the other bidders in $S$.""",
    unknowns=lambda n: {"auction": Auctions(n, "sos")},
    sizes=[1, 2, 3],
    deep=[4],
)
def rows(auction: Auction) -> bool:
    S = served(auction)

    def bounded(i: int) -> bool:
        v = auction.value(i)
        return v > 0 and sum(1 - auction.shadow(i, j) / v for j in S if j != i) <= 1

    return forall(S, bounded)
