"""Mechanism 1: the function eat is well defined, once zero weights are provided for."""

from verifier import Number, Numbers, claim, exists, forall, total
from verifier.theory import brief

from ..section_2._valuations import listed
from ._eating import (
    REAL,
    Vector,
    eat,
    eaten,
    positive,
    some_positive,
    stopping_time,
    stops,
    times,
)


@claim(
    "mechanism-1",
    r"""Unless all weights are zero, there is exactly one time $t$ at which
    $\sum_j (t + \ln w(j))^+ = 1$. A zero weight adds nothing to the sum.""",
    unknowns=lambda n: {"w": Numbers(n), "t": REAL, "other": REAL},
    hypotheses={"a positive weight": some_positive},
    sizes=[1, 2, 3],
    deep=[4],
    explain=lambda w: f"With the weights {listed(w)} nobody ever eats.",
    coq="eating_stopping_time",
    coq_needs=["eating-matches-coq"],
)
def definition(w: Vector, t: Number, other: Number) -> bool:
    return has_stopping_time(w) and (t == other or not (stops(w, t) and stops(w, other)))


def has_stopping_time(w: Vector) -> bool:
    return exists(times(w), lambda t: stops(w, t))


@claim(
    "mechanism-1/sum-from-0",
    r"""Step 2 as printed: the bidders $1, \dots, n$ have eaten the whole item when
    $\sum_{j=0}^n (t + \ln w(j))^+ = 1$, whatever $w(0)$ stands for.""",
    unknowns=lambda n: {"w": Numbers(n + 1)},
    hypotheses={"positive": lambda w: positive(w)},
    sizes=[1, 2],
    erratum="misprint",
    explain=lambda w: (
        f"With (w(0), ..., w(n)) = {listed(w)} the printed sum is 1 at t = "
        f"{brief(stopping_time(w))}, when the bidders have eaten only "
        f"{brief(1 - eaten(w[0], stopping_time(w)))}."
    ),
    note="There is no bidder 0, so the sum should start at $j = 1$. Nothing else is affected.",
)
def sum_from_0(w: Vector) -> bool:
    return stops(w[1:], stopping_time(w))


@claim(
    "mechanism-1/sum-over-bidders",
    r"""At the time $t$ when $(t + \ln w(j))^+$ adds up to 1 over the $n$ bidders, these terms are
    the shares that the code returns.""",
    unknowns=lambda n: {"w": Numbers(n)},
    hypotheses={"a positive weight": some_positive},
    sizes=[1, 2, 3],
    deep=[4],
    repairs="mechanism-1/sum-from-0",
)
def sum_over_bidders(w: Vector, n: int) -> bool:
    t = stopping_time(w)
    return forall(range(n), lambda j: eat(w, j) == eaten(w[j], t))


@claim(
    "mechanism-1/eating-stops",
    r"Step 2 as printed: for all weights $w(j) \geq 0$ there is a time at which eating stops.",
    unknowns=lambda n: {"w": Numbers(n)},
    sizes=[1, 2],
    erratum="undefined case",
    explain=lambda w: f"With the weights {listed(w)} the sum is 0 at every time, and never 1.",
    note=r"""Values and shadow values may be 0, and the paper does not say what $\ln 0$ means.
    Reading it as $-\infty$ settles every case but that of all weights being zero.""",
)
def eating_stops(w: Vector) -> bool:
    return has_stopping_time(w)


@claim(
    "mechanism-1/zero-weights",
    """Let a bidder of weight 0 never eat. Then the shares add up to 1, unless all weights are
    zero, and then nothing is eaten.""",
    unknowns=lambda n: {"w": Numbers(n)},
    sizes=[1, 2, 3],
    deep=[4],
    repairs="mechanism-1/eating-stops",
    note="Every result of Section 3 is checked with this convention.",
)
def zero_weights(w: Vector, n: int) -> bool:
    whole = 1 if some_positive(w) else 0
    return total(range(n), lambda j: eat(w, j)) == whole and forall(
        range(n), lambda j: w[j] > 0 or eat(w, j) == 0
    )
