"""Proposition 2.1: an allocation that rises with the bidder's value has truthful payments."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from typing import Any

from verifier import Choice, Number, Numbers, claim, separately

Vector = Sequence[Number]


def x(cuts: Vector, jumps: Vector, t: Number) -> Number:
    """A step function, which gains jumps[2k] on reaching cuts[k] and jumps[2k + 1] on leaving."""
    passed = [test for cut in cuts for test in (t >= cut, t > cut)]
    return sum((jump for jump, made in zip(jumps, passed, strict=True) if made), Fraction(0))


def payment(cuts: Vector, jumps: Vector, t: Number) -> Number:
    """Equation (3)."""
    area = sum((jump * max(0, t - cuts[k // 2]) for k, jump in enumerate(jumps)), Fraction(0))
    return x(cuts, jumps, t) * t - area


def utility(cuts: Vector, jumps: Vector, value: Number, told: Number) -> Number:
    return separately(lambda: x(cuts, jumps, told) * value - payment(cuts, jumps, told))


def epic_ir(cuts: Vector, jumps: Vector, told_jumps: Vector, value: Number, told: Number) -> bool:
    """A bidder of this value may report another, `told`, and so face the curve `told_jumps`."""
    honest, lying = utility(cuts, jumps, value, value), utility(cuts, told_jumps, value, told)
    return separately(payment, cuts, jumps, value) >= 0 and honest >= 0 and honest >= lying


def explain(cuts: Vector, jumps: Vector, told_jumps: Vector, value: Number, told: Number) -> str:
    return (
        f"The truth costs {payment(cuts, jumps, value)}, for the utility "
        f"{utility(cuts, jumps, value, value)}. "
        f"The lie has the utility {utility(cuts, told_jumps, value, told)}."
    )


def heights(steps: int) -> Choice:
    """Utilities and payments are linear in the jumps, so one height stands for all."""
    return Choice(product([Fraction(0), Fraction(1, 6), Fraction(-1, 6)], repeat=2 * steps))


def curve(steps: int) -> dict[str, Any]:
    return {"cuts": Numbers(steps), "jumps": heights(steps), "value": Numbers(), "told": Numbers()}


RISING = {"a non-decreasing allocation": lambda jumps, told_jumps=(): min(*jumps, *told_jumps) >= 0}

_two_curves = claim(
    "two-curves",
    "",
    unknowns=lambda steps: {**curve(steps), "told_jumps": heights(steps)},
    hypotheses=RISING,
    sizes=[{"steps": 1}],
    explain=explain,
)(epic_ir)


@claim(
    "proposition-2.1",
    r"""If a bidder's report affects her allocation $x$ only through her value $v$, and $x$ does
    not fall as $v$ rises, then the payment $x(v) v - \int_0^v x(t) dt$ is non-negative and makes
    the mechanism EPIC-IR.""",
    unknowns=curve,
    hypotheses=RISING,
    sizes=[{"steps": 1}, {"steps": 2}],
    scope="step functions",
    explain=lambda cuts, jumps, value, told: explain(cuts, jumps, jumps, value, told),
    without={"dependence on the value alone": _two_curves},
    coq="proposition_2_1",
)
def proposition(cuts: Vector, jumps: Vector, value: Number, told: Number) -> bool:
    return epic_ir(cuts, jumps, jumps, value, told)


@claim(
    "proposition-2.1/necessary",
    """Whatever the payments, if neither of two types gains by posing as the other, then the type
    of higher value is served at least as often.""",
    unknowns={"v": Numbers(2), "x": Numbers(2, high=1), "p": Numbers(2)},
    hypotheses={
        "incentive compatibility": lambda v, x, p: all(
            x[k] * v[k] - p[k] >= x[1 - k] * v[k] - p[1 - k] for k in (0, 1)
        )
    },
    note="""This is condition (i) of the footnote; (ii) is not checked. Lower bounds rest on it, as
    does each refutation of truthfulness that covers all payments.""",
)
def necessary(v: Vector, x: Vector) -> bool:
    return v[0] >= v[1] or x[0] <= x[1]
