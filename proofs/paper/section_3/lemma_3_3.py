"""Lemma 3.3: eating obtains a fifth of the optimal welfare.

The proof takes y from the run on w_i*, and its argument is about the run on the true values w*.
Each step that mentions y is checked for both runs. Where e^−y is needed, it is named u.
"""

from fractions import Fraction

from verifier import (
    Auction,
    Auctions,
    Choice,
    Number,
    Numbers,
    claim,
    exp,
    forall,
    ln,
    mechanism_claim,
    total,
)
from verifier.theory import eating, values, weights_for

from ._eating import Vector, bidder, eat, stops

lemma = mechanism_claim(
    "lemma-3.3",
    "The expected welfare of the eating mechanism is at least a fifth of the highest value.",
    eating,
    ["ratio=5"],
    valuations="monotone",
    sizes=[1, 2, 3],
    uses=["lemma-3.1"],
    coq="lemma_3_3",
    coq_needs=["eating-matches-coq"],
)


def weights(auction: Auction, run: str, star: int) -> Vector:
    return values(auction) if run == "w*" else weights_for(auction, star)


def highest(auction: Auction, star: int) -> bool:
    top = auction.value(star)
    return top > 0 and forall(values(auction), lambda value: value <= top)


def either_run(n: int) -> dict[str, Auctions | Choice]:
    return {"auction": Auctions(n), "star": bidder(n), "run": Choice(["w_i*", "w*"])}


def welfare(v: Vector, x: Vector) -> Number:
    return total(range(len(v)), lambda i: v[i] * x[i])


def covers(x: Vector, z: Vector) -> bool:
    return forall(range(len(x)), lambda i: x[i] >= z[i] / 4)


def factor(y: Number, u: Number) -> Number:
    """y + (1 − y)·e^−y, given u = e^−y."""
    return y + (1 - y) * u


@claim(
    "lemma-3.3/true-values",
    r"""The true values $w^\star$ are at least the weights $w_i$, and $x_i$ is at least
    $\mathrm{eat}(w^\star)_i/4$.""",
    unknowns=lambda n: {"auction": Auctions(n), "i": bidder(n)},
    sizes=[1, 2, 3],
    deep=[4],
)
def true_values(auction: Auction, i: int) -> bool:
    true, own = values(auction), weights_for(auction, i)
    dominate = forall(auction.bidders, lambda j: true[j] >= own[j])
    return dominate and eating(auction, i) >= eat(true, i) / 4


@claim(
    "lemma-3.3/first-bound",
    r"""Hence the expected welfare is at least $\sum_i v_i z_i/4$, where
    $z = \mathrm{eat}(w^\star)$.""",
    unknowns=lambda n: {"v": Numbers(n), "x": Numbers(n), "z": Numbers(n)},
    hypotheses={"the step before": covers},
    sizes=[1, 2, 3],
    deep=[4],
)
def first_bound(v: Vector, x: Vector, z: Vector) -> bool:
    return welfare(v, x) >= welfare(v, z) / 4


@claim(
    "lemma-3.3/stopping-time",
    r"""Let $i^\star$ have the highest value $v^\star > 0$, and the share $y$ in the run on
    $w_{i^\star}$ or on $w^\star$. That run stops at time $y - \ln v^\star$.""",
    unknowns=either_run,
    hypotheses={"highest value": highest},
    sizes=[1, 2, 3],
    deep=[4],
)
def stopping_time(auction: Auction, star: int, run: str) -> bool:
    w = weights(auction, run, star)
    return stops(w, eat(w, star) - ln(auction.value(star)))


@claim(
    "lemma-3.3/other-eaters",
    r"In either run, the remaining $1 - y$ goes to bidders of value at least $v^\star e^{-y}$.",
    unknowns=either_run,
    hypotheses={"highest value": highest},
    sizes=[1, 2],
    deep=[3],
)
def other_eaters(auction: Auction, star: int, run: str) -> bool:
    w, v = weights(auction, run, star), values(auction)
    y, others = eat(w, star), [j for j in auction.bidders if j != star]
    return total(others, lambda j: eat(w, j)) == 1 - y and forall(
        others, lambda j: eat(w, j) == 0 or ln(v[j]) >= ln(v[star]) - y
    )


@claim(
    "lemma-3.3/welfare",
    r"""With $y$ from either run, the expected welfare is at least
    $v^\star (y + (1 - y) e^{-y})/4$.""",
    unknowns=either_run,
    hypotheses={"highest value": highest},
    sizes=[1, 2, 3, 5],
    deep=[8, 12],
    method="sweep",
    count=100,
    note=r"""The proof names the run on $w_{i^\star}$, in which the others' shares are not what they
    receive. Its argument is valid for the run on $w^\star$, which is all that the lemma needs. The
    inequality is true for the named run too, by one more step.""",
)
def welfare_bound(auction: Auction, star: int, run: str) -> bool:
    y = eat(weights(auction, run, star), star)
    v = values(auction)
    return welfare(v, eating.allocation(auction)) >= v[star] * factor(y, exp(-y)) / 4


def one_run(n: int) -> dict[str, Numbers]:
    """Values v, probabilities x, the shares z of the run on w*, and u. Bidder 0 is i*."""
    return {"v": Numbers(n), "x": Numbers(n), "z": Numbers(n), "u": Numbers()}


def eats_as_shown(v: Vector, x: Vector, z: Vector, u: Number) -> bool:
    """What the steps `true-values` and `other-eaters` say of the run on w*."""
    return (
        covers(x, z)
        and sum(z[1:]) == 1 - z[0]
        and forall(range(1, len(v)), lambda j: z[j] == 0 or v[j] >= v[0] * u)
    )


@claim(
    "lemma-3.3/welfare-true-run",
    r"""For the run on $w^\star$ that bound follows from the earlier steps, with any number $u$ in
    the place of $e^{-y}$.""",
    unknowns=one_run,
    hypotheses={"the earlier steps": eats_as_shown},
    sizes=[1, 2, 3],
    deep=[4],
)
def welfare_true_run(v: Vector, x: Vector, z: Vector, u: Number) -> bool:
    return welfare(v, x) >= v[0] * factor(z[0], u) / 4


@claim(
    "lemma-3.3/welfare-named-run",
    r"""It follows for the run on $w_{i^\star}$ too: there $y$ is $4 x_{i^\star}$, at most 1 and no
    smaller than in the run on $w^\star$, so that $e^{-y}$ is no larger.""",
    unknowns=lambda n: one_run(n) | {"named_u": Numbers()},
    hypotheses={
        "the earlier steps": eats_as_shown,
        "a share": lambda x: 4 * x[0] <= 1,
        "no larger": lambda u, named_u: named_u <= u,
    },
    sizes=[1, 2, 3],
    deep=[4],
)
def welfare_named_run(v: Vector, x: Vector, named_u: Number) -> bool:
    return welfare(v, x) >= v[0] * factor(4 * x[0], named_u) / 4


@claim(
    "lemma-3.3/minimum",
    r"For every $y \geq 0$, $y + (1 - y) e^{-y} \geq 0.8005$.",
    unknowns={"u": Numbers(high=1)},
    hypotheses={"positive": lambda u: u > 0},
)
def minimum(u: Number) -> bool:
    return factor(-ln(u), u) >= Fraction("0.8005")


@claim(
    "lemma-3.3/minimum-place",
    r"""The minimum of $y + (1 - y) e^{-y}$ is between 0.80065 and 0.80067, at a $y$ between 0.43
    and 0.45.""",
    unknowns={"u": Numbers(high=1)},
    hypotheses={"positive": lambda u: u > 0},
    note="The paper's 0.8005 is slightly below the minimum, which is the safe side.",
)
def minimum_place(u: Number) -> bool:
    y, near, upper = -ln(u), Fraction("0.44"), Fraction("0.80067")
    least = Fraction("0.80065") if Fraction("0.43") < y < Fraction("0.45") else upper
    return factor(near, exp(-near)) < upper and factor(y, u) > least


@claim(
    "lemma-3.3/a-fifth",
    r"$v^\star \cdot 0.8005/4 \geq v^\star/5$.",
    unknowns={"top": Numbers()},
)
def a_fifth(top: Number) -> bool:
    return top * Fraction("0.8005") / 4 >= top / 5
