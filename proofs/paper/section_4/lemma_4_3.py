"""Lemma 4.3: the candidates split into d + 1 independent sets.

The lemma is true. Its proof has a misprinted index, and its last step is false.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from verifier import Auction, Auctions, Choice, claim, count, exists, forall, separately
from verifier.theory import by_weight, cp, subsets, weights_for

from .._steps import steps_of
from ..section_2._matroids import ONE_TIE_RULE, greedy, splits
from ._cp import at, candidate_set, critical, optimal_set, runs
from ._variants import splitting


@claim(
    "lemma-4.3",
    "For $d$-critical valuations, the set $C$ of candidates splits into $d + 1$ independent sets.",
    unknowns=critical,
    sizes=at([1, 2, 3, 4, 5], d=1) + at([4], d=2),
    deep=at([6], d=1) + at([5], d=2),
    explain=lambda auction: [*runs(auction), f"The candidates are {candidate_set(auction)}."],
    without={
        "monotonicity": splitting("any+critical:1", "all"),
        "d-criticality": splitting("monotone", "all"),
        "the exchange axiom": splitting("critical:1", "downward-closed", most=4),
        ONE_TIE_RULE: splitting("critical:1", "all", own_ties=True),
    },
    uses=["lemma-2.2", "theorem-2.2", "lemma-4.2", "rank-submodular"],
    coq="lemma_4_3",
    coq_needs=["mechanism-cp"],
)
def lemma(auction: Auction, d: int) -> bool:
    return splits(auction.matroid, candidate_set(auction), d + 1)


step = steps_of(
    "lemma-4.3", unknowns=critical, sizes=at([1, 2, 3, 4], d=1), deep=at([5], d=1) + at([4], d=2)
)


def lowers(auction: Auction, i: int, j: int) -> bool:
    """Whether zeroing i's signal lowers j's value. Then i is in D_j."""
    return auction.shadow(j, i) < auction.value(j)


def in_some_D(auction: Auction, i: int, I: Sequence[int]) -> bool:
    return exists(I, lambda j: lowers(auction, i, j))


@step("full-rank", r"$\mathrm{rank}(C) = \mathrm{rank}(M) = |I^*|$.")
def full_rank(auction: Auction) -> bool:
    rank = auction.matroid.rank
    return rank(candidate_set(auction)) == rank(auction.bidders) == len(optimal_set(auction))


def explain_index(auction: Auction) -> Iterator[str]:
    yield from runs(auction)
    yield f"The candidates are {candidate_set(auction)}, and I* is {optimal_set(auction)}."
    own = [j for j in auction.bidders if lowers(auction, j, j)]
    yield f"The set of all j with v_j(s_−j, 0_j) < v_j(s) is {own or 'empty'}."


@step(
    "index",
    r"""If a candidate is outside $I^*$, then some $j \in I^*$ has $v_j(s_{-j}, 0_j) < v_j(s)$; and
    that candidate is in some $D_i$, the set of all $j$ with this same inequality.""",
    erratum="misprint",
    explain=explain_index,
    note=r"""The inequality is printed twice with the index $j$ throughout. The argument needs
    $v_j(s_{-i}, 0_i) < v_j(s)$ the first time, and $v_i(s_{-j}, 0_j) < v_i(s)$ in $D_i$.
    As printed, $|D_i| \le d$ fails too, for the 1-critical valuations $s_0$ and $s_1$.""",
)
def index(auction: Auction) -> bool:
    C, I = candidate_set(auction), optimal_set(auction)
    return forall(
        (i for i in C if i not in I),
        lambda i: exists(I, lambda j: lowers(auction, j, j)) and lowers(auction, i, i),
    )


@step(
    "index-repaired",
    r"""If a candidate $i$ is outside $I^*$, then some $j \in I^*$ has $v_j(s_{-i}, 0_i) < v_j(s)$.
    With $D_j$ the set of all such $i$, the sets $D_j$ for $j \in I^*$ cover $C \setminus I^*$.""",
    repairs="lemma-4.3/index",
)
def index_repaired(auction: Auction) -> bool:
    C, I = candidate_set(auction), optimal_set(auction)
    return forall(C, lambda i: i in I or in_some_D(auction, i, I))


@step(
    "otherwise",
    r"""If $i$ is outside $I^*$ and lowers the value of none of its members, then $I_i$ contains
    $I^*$ and not $i$.""",
    sizes=at([1, 2, 3], d=1),
    deep=at([4], d=1),
)
def otherwise(auction: Auction) -> bool:
    I = optimal_set(auction)

    def crowded_out(i: int) -> bool:
        I_i = greedy(auction.matroid, weights_for(auction, i))
        return set(I) <= set(I_i) and i not in I_i

    return forall(auction.bidders, lambda i: i in I or in_some_D(auction, i, I) or crowded_out(i))


@step(
    "few-critical",
    r"With the index repaired, $|D_j| \le d$ for every $j \in I^*$.",
    unknowns=lambda n, d: {"auction": Auctions(n, f"critical:{d}", "all", signals=2)},
    sizes=at([2, 3], d=1),
    deep=at([3], d=2),
)
def few_critical(auction: Auction, d: int) -> bool:
    return forall(
        optimal_set(auction), lambda j: count(auction.bidders, lambda i: lowers(auction, i, j)) <= d
    )


@step("count-split", r"$|C| = |C \setminus I^*| + |I^*|$.")
def count_split(auction: Auction) -> bool:
    C, I = set(candidate_set(auction)), set(optimal_set(auction))
    return len(C) == len(C - I) + len(I)


@step("count-cover", r"$|C \setminus I^*| \le |\bigcup_{j \in I^*} D_j|$.")
def count_cover(auction: Auction) -> bool:
    C, I = candidate_set(auction), optimal_set(auction)
    return len(set(C) - set(I)) <= count(auction.bidders, lambda i: in_some_D(auction, i, I))


@step("count-union", r"$|\bigcup_{j \in I^*} D_j| \le d \cdot |I^*|$.")
def count_union(auction: Auction, d: int) -> bool:
    I = optimal_set(auction)
    return count(auction.bidders, lambda i: in_some_D(auction, i, I)) <= d * len(I)


@step("whole-set", r"$|C| \le (d + 1) |I^*| = (d + 1) \cdot \mathrm{rank}(C)$.")
def whole_set(auction: Auction, d: int) -> bool:
    C, I = candidate_set(auction), optimal_set(auction)
    return len(C) <= (d + 1) * len(I) == (d + 1) * auction.matroid.rank(C)


@step("rank-gap", r"$\mathrm{rank}(C) - \mathrm{rank}(S) \le |C| - |S|$ for all $S \subseteq C$.")
def rank_gap(auction: Auction) -> bool:
    C, rank = candidate_set(auction), auction.matroid.rank
    return forall(subsets(C), lambda S: rank(C) - rank(S) <= len(C) - len(S))


def density(auction: Auction, S: Sequence[int]) -> Any:
    return Fraction(len(S)) / auction.matroid.rank(S)


def explain_last_step(auction: Auction, S: Sequence[int]) -> Iterator[str]:
    C = candidate_set(auction)
    yield from runs(auction)
    yield f"The candidates are C = {C}, and S = {list(S)}."
    yield f"|S|/rank(S) = {density(auction, S)} exceeds |C|/rank(C) = {density(auction, C)}."


@step(
    "last-step",
    r"$|S| / \mathrm{rank}(S) \le |C| / \mathrm{rank}(C)$ for every non-empty $S \subseteq C$.",
    unknowns=lambda n, d: {**critical(n, d), "S": Choice(S for S in subsets(range(n)) if S)},
    hypotheses={"S consists of candidates": lambda auction, S: {*S} <= {*candidate_set(auction)}},
    erratum="false step",
    explain=explain_last_step,
    note=r"""Adding $a$ to a numerator and $b \le a$ to its denominator can lower a fraction that
    exceeds 1. The lemma stands: the count that the proof makes for $C$ works for every $S$, the
    empty set included, for which the fraction is $0/0$.""",
)
def last_step(auction: Auction, S: Sequence[int]) -> bool:
    return bool(density(auction, S) <= density(auction, candidate_set(auction)))


@step(
    "last-step-repaired",
    r"""For $S \subseteq C$, let $I$ be what greedy keeps of $S$ on the true values. The sets $D_j$
    for $j \in I$ cover $S \setminus I$, so $|S| \le (d + 1) |I| = (d + 1) \cdot \mathrm{rank}(S)$.
    """,
    repairs="lemma-4.3/last-step",
    deep=at([4], d=2),
)
def last_step_repaired(auction: Auction, d: int) -> bool:
    def counted(S: Sequence[int]) -> bool:
        I = auction.greedy(S[k] for k in by_weight([auction.value(j) for j in S]))
        covered = all(i in I or any(lowers(auction, i, j) for j in I) for i in S)
        return covered and len(S) <= (d + 1) * len(I) and len(I) == auction.matroid.rank(S)

    return forall(
        subsets(auction.bidders),
        lambda S: not all(cp(auction, i) for i in S) or separately(counted, S),
    )


@step(
    "colouring",
    r"""Colour the candidates in the reverse of greedy's order on the true values, giving $j$ the
    first colour that no member of $D_j$ has yet. Then $d + 1$ colours suffice, and each colour is
    an independent set.""",
    repairs="lemma-4.3/last-step",
    deep=at([4], d=2),
    note="This second repair builds the partition, and so does without Theorem 2.2.",
)
def colouring(auction: Auction, d: int) -> bool:
    C = candidate_set(auction)
    parts: list[list[int]] = [[] for _ in range(d + 1)]
    for k in reversed(by_weight([auction.value(j) for j in C])):
        free = (part for part in parts if not any(lowers(auction, i, C[k]) for i in part))
        if (part := next(free, None)) is None:
            return False
        part.append(C[k])
    return all(map(auction.independent, parts))
