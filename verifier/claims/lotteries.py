"""Whether some lottery over feasible sets has given probabilities x, for any system of sets.

Rank inequalities decide this only for matroids. In general, by LP duality, there is no lottery
exactly if some weights w ≥ 0 make w·x exceed the weight of every feasible set.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from verifier.errors import Undecided
from verifier.exact import ONE, ZERO, Number
from verifier.model.matroids import MOST_ENUMERATED, TOO_MANY_SERVED, Matroid, subsets
from verifier.symbolic import exists, variable


@dataclass(frozen=True)
class Separation:
    """Weights that rule out a lottery: no feasible set weighs more than 1, but w·x is `total`."""

    weights: list[Number]
    total: Number


def outweighed_by_a_set(system: Matroid, x: Sequence[Number]) -> bool:
    """Whether some feasible set weighs at least w·x, for unknown weights w.

    As a conclusion this is claimed for all w, and so says that a lottery exists.
    """
    w = [variable(f"separating weight {j}") for j in range(len(x))]
    needed = sum((a * b for a, b in zip(w, x, strict=True)), ZERO)
    return exists(
        subsets(range(len(x))),
        lambda members: (
            sum((w[j] for j in members), ZERO) >= needed and system.independent(members)
        ),
    )


def lottery_or_separation(system: Matroid, x: Sequence[Number]) -> list[Any] | Separation:
    """Pairs of a probability and a set that give x ≥ 0, or the weights that show there are none."""
    from verifier import lp

    support = [j for j, p in enumerate(x) if p]
    if system.independent(support) and all(p <= 1 for p in x):
        return _trimmed([(ONE, tuple(support))], x)
    if len(support) > MOST_ENUMERATED:
        raise Undecided(TOO_MANY_SERVED)
    for j in (j for j in support if not system.independent([j])):
        return Separation([2 / x[j] if k == j else ZERO for k in range(len(x))], 2 * ONE)
    feasible = set(filter(system.independent, subsets(support)))
    maximal = sorted(
        members
        for members in feasible
        if not any(tuple(sorted([*members, j])) in feasible for j in support)
    )
    rows = [dict.fromkeys(members, 1) for members in maximal]
    best = lp.solve(x, rows, [1] * len(rows))
    assert best.value is not None and best.primal is not None and best.dual is not None
    if best.value > 1:
        return Separation(best.primal, best.value)
    return _trimmed([(p, members) for p, members in zip(best.dual, maximal, strict=True) if p], x)


def _trimmed(lottery: list[Any], x: Sequence[Number]) -> list[Any]:
    """Reduce a lottery that serves each bidder at least x, so that it gives exactly x."""
    for j, wanted in enumerate(x):
        kept: dict[tuple[int, ...], Number] = {}
        for p, members in lottery:
            served = min(p, wanted) if j in members else p
            wanted -= served if j in members else 0
            others = tuple(k for k in members if k != j)
            kept[members] = kept.get(members, ZERO) + served
            kept[others] = kept.get(others, ZERO) + p - served
        lottery = [(p, members) for members, p in kept.items() if p and members]
    nobody = ONE - sum(p for p, _ in lottery)
    return [*lottery, (nobody, ())] if nobody else lottery
