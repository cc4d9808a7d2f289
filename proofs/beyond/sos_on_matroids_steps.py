"""The steps of the proof in README.md. `b` holds the discounted values, and `q` is the turnout.

G is the set of bidders with a positive b whom greedy selects on b.
"""

from collections.abc import Sequence
from fractions import Fraction
from operator import mul
from typing import Any

from verifier import (
    Auction,
    Choice,
    Instance,
    Matroids,
    Number,
    Numbers,
    exists,
    forall,
    mechanism_claim,
    separately,
)
from verifier.theory import Matroid, random_discount, subsets, values

from ..paper._steps import steps_of
from ..paper.section_2._matroids import greedy, none_exceeds, picks, weight
from ._discounts import ZERO, Vector, orders, selected_and_payment, weights
from .sos_on_matroids import sos

TURNOUTS = Choice([Fraction(1), Fraction(4, 5)])
FRACTION = Numbers(high=1)


def discounted(n: int) -> dict[str, Any]:
    return {"M": Matroids(n), "b": Numbers(n)}


def with_bidder(n: int) -> dict[str, Any]:
    return discounted(n) | {"i": Choice(range(n))}


step = steps_of("sos-on-matroids", sizes=[1, 2, 3], deep=[4], own=True)
scalar_step = steps_of("sos-on-matroids", own=True)
sampled_step = steps_of("sos-on-matroids", sizes=[2, 3], deep=[4], method="sweep", own=True)


def in_G(M: Matroid, b: Vector, i: int) -> bool:
    return separately(lambda: b[i] > 0 and picks(M, b, i))


def put(b: Vector, i: int, t: Number) -> list[Number]:
    return [*b[:i], t, *b[i + 1 :]]


def bar(M: Matroid, b: Vector, i: int) -> Number:
    """T_i: the b of the first rival who leaves i no room, or 0 if there is none."""
    rivals = [j for j in greedy(M, put(b, i, Fraction(-1))) if j != i]
    blockers = (j for k, j in enumerate(rivals, 1) if not M.independent([i, *rivals[:k]]))
    return next((b[j] for j in blockers), ZERO)


@sampled_step(
    "integral",
    r"""The chance of being a candidate, summed over the orders of the discounted weights, is
    $\frac{q}{v_i} \int_0^{v_i} p(t) dt$.""",
    unknowns=lambda n: sos(n) | {"q": TURNOUTS},
    count=20,
)
def integral(auction: Auction, q: Fraction) -> bool:
    def agrees(i: int) -> bool:
        w = weights(auction, i)
        by_orders = sum(p for order, p in orders(q, w) if i in auction.greedy(order))
        return by_orders == selected_and_payment(auction.matroid, q, w, i)[0]

    return all(map(agrees, auction.bidders))


truthful = mechanism_claim(
    "sos-on-matroids/truthful",
    "A bidder's probability rises with her value, and reads nothing else of her report.",
    random_discount,
    ["truthful"],
    valuations="monotone",
    matroids="all",
    sizes=[1, 2],
    deep=[3],
    own=True,
)


@step(
    "overtaken",
    r"""If $i$ is a candidate outside $G$, then some $j \in G$ with $b_j \ge b_i$ has a weight of at
    most $b_i$ in the run of $i$.""",
    unknowns=lambda n: with_bidder(n) | {"low": Numbers(n)},
)
def overtaken(n: int, M: Matroid, b: Vector, low: Vector, i: int) -> bool:
    if in_G(M, b, i) or not in_G(M, put(low, i, b[i]), i):
        return True
    return exists(range(n), lambda j: j != i and low[j] <= b[i] <= b[j] and in_G(M, b, j))


@step(
    "unaffected",
    r"As long as $b_i < b_j$, whether $j \in G$ does not depend on $b_i$.",
    unknowns=with_bidder,
)
def unaffected(n: int, M: Matroid, b: Vector, i: int) -> bool:
    return forall(range(n), lambda j: b[i] >= b[j] or in_G(M, b, j) == in_G(M, put(b, i, ZERO), j))


@scalar_step(
    "window",
    r"""For $t > 0$ and $0 \le r \le 1$, $\Pr[rt < b_i < t] \le q (1 - r) \Pr[b_i < t]$.""",
    unknowns={"t": Numbers(), "r": FRACTION, "q": FRACTION},
)
def window(t: Number, r: Number, q: Number) -> bool:
    """The unit is v_i."""
    return q * (min(t, 1) - min(r * t, 1)) <= q * (1 - r) * (1 - q + q * min(t, 1))


@sampled_step(
    "ranks",
    r"In expectation a set $S$ has at most $(q + 1) E|G|$ candidates, where greedy runs on $S$.",
    unknowns=lambda n: sos(n) | {"q": TURNOUTS},
    count=20,
)
def ranks(auction: Auction, q: Fraction) -> bool:
    chances = random_discount.with_params(turnout=q, normaliser=1).allocation(auction)

    def bounded(S: Sequence[int]) -> bool:
        v = [auction.value(j) if j in S else ZERO for j in auction.bidders]
        size = sum(p * len(auction.greedy(order)) for order, p in orders(q, v))
        return weight(chances, S) <= (q + 1) * size

    return all(map(bounded, subsets(auction.bidders)))


feasible = mechanism_claim(
    "sos-on-matroids/feasible",
    r"Every set $S$ has $x(S) \le \mathrm{rank}(S)$.",
    random_discount,
    ["feasible"],
    valuations="sos",
    matroids="all",
    sizes=[1, 2],
    own=True,
)


@step(
    "candidates",
    "A member of $G$ is a candidate, since her rivals weigh no more in her own run.",
    unknowns=lambda n: with_bidder(n) | {"low": Numbers(n)},
    hypotheses={"shadows are lower": lambda n, b, low: forall(range(n), lambda j: low[j] <= b[j])},
)
def candidates(M: Matroid, b: Vector, low: Vector, i: int) -> bool:
    return not in_G(M, b, i) or in_G(M, put(low, i, b[i]), i)


@step(
    "bar",
    r"""Unless she is a loop, $i$ is in $G$ if $b_i > T_i$ and not if $b_i < T_i$, where $T_i$ reads
    only the others' $b$.""",
    unknowns=with_bidder,
    hypotheses={"i is no loop": lambda M, i: M.independent([i])},
)
def beats_the_bar(M: Matroid, b: Vector, i: int) -> bool:
    T = separately(bar, M, b, i)
    return b[i] == T or in_G(M, b, i) == (b[i] > T)


def credits(M: Matroid, b: Vector, v: Vector) -> list[Number]:
    return [v[i] if in_G(M, b, i) else bar(M, b, i) for i in range(M.size)]


def valued(n: int) -> dict[str, Any]:
    return {"M": Matroids(n), "v": Numbers(n), "U": Numbers(n, high=1)}


@sampled_step(
    "levels",
    r"""At most as many members of an independent set have a credit above $\theta$ as members of $G$
    have a value above $\theta$. The credit of $i$ is $v_i$ if $i \in G$, and else $T_i$.""",
    unknowns=valued,
    sizes=[2, 3, 4],
    deep=[5],
    count=50,
)
def levels(n: int, M: Matroid, v: Vector, U: Vector) -> bool:
    b = list(map(mul, v, U))
    credit = credits(M, b, v)

    def spanned(theta: Number) -> bool:
        room = sum(v[j] > theta and in_G(M, b, j) for j in range(n))
        return len(M.greedy(i for i in range(n) if credit[i] > theta)) <= room

    return all(map(spanned, {ZERO, *v, *credit}))


@sampled_step(
    "credits",
    "The credits of an independent set add up to at most $v(G)$.",
    unknowns=valued,
    sizes=[2, 3, 4],
    deep=[5],
    count=50,
)
def covered(n: int, M: Matroid, v: Vector, U: Vector) -> bool:
    b = list(map(mul, v, U))
    return none_exceeds(M, credits(M, b, v), weight(v, (j for j in range(n) if in_G(M, b, j))))


@scalar_step(
    "mean-credit",
    r"With $T_i = m v_i$, the expected credit of $i$ is at least $(1 - \frac{1}{4q}) v_i$.",
    unknowns={"m": Numbers(), "q": FRACTION},
    hypotheses={"q is positive": lambda q: q > 0},
)
def mean_credit(m: Number, q: Number) -> bool:
    wins = q * max(1 - m, ZERO)
    return wins + (1 - wins) * m >= 1 - 1 / (4 * q)


@scalar_step(
    "tight",
    r"""With the valuations $s_1$ and $s_0$ the whole item is used. One constant value 1 and $n - 1$
    constant values $1/2$ give the ratio $8n/(3n + 1)$.""",
    sizes=[2, 6, 40],
)
def tight(n: int) -> bool:
    crowd = Instance([1] * n, [1, *[Fraction(1, 2)] * (n - 1)])
    welfare = sum(
        x * v for x, v in zip(random_discount.allocation(crowd), values(crowd), strict=True)
    )
    whole = sum(random_discount.allocation(Instance([1, 1], ["s1", "s0"])))
    return whole == 1 and 1 / welfare == Fraction(8 * n, 3 * n + 1)
