"""The check of a lower-bound certificate, from both sides. It imports no solver.

It relies on the type space alone: no matrix, chain or symmetry of the search is used.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from verifier.display import Shown
from verifier.evidence.bounds.inequalities import AllocationVariable, Inequality, Unjustified
from verifier.evidence.bounds.type_space import TypeProfile, TypeSpace
from verifier.exact import ZERO, text
from verifier.model.systems import ranks_suffice
from verifier.model.valuations import written

Lottery: TypeAlias = Sequence[tuple[Fraction, tuple[int, ...]]]


class Outcome(NamedTuple):
    """Each bidder's probability of being served, and her expected payment."""

    allocation: tuple[Fraction, ...]
    payments: tuple[Fraction, ...]


class Step(NamedTuple):
    multiplier: Fraction
    inequality: Inequality


@dataclass(frozen=True)
class LowerBound(Shown):
    """The claim that `ratio` is the best ratio of a truthful randomized mechanism on `space`.

    `mechanism` reaches it and `proof` shows that none does better. Every profile of the space is
    in each of the `classes`. Where ranks do not show that an outcome is feasible, `lotteries` do.
    """

    space: TypeSpace
    ratio: Fraction
    classes: tuple[str, ...]
    proof: tuple[Step, ...]
    mechanism: Mapping[TypeProfile, Outcome]
    lotteries: Mapping[TypeProfile, Lottery] = field(default_factory=dict)


def find_flaw(bound: LowerBound) -> str | None:
    """Why the certificate does not show what it claims, or None if it does."""
    checks = (_proof_flaws, _outcome_flaws, _incentive_flaws, _class_flaws)
    return next((flaw for check in checks for flaw in check(bound)), None)


def describe(space: TypeSpace, profile: TypeProfile) -> str:
    valuations = ", ".join(str(t.valuation) for t in profile)
    return f"signals {written(space.signals_at(profile))} and valuations ({valuations})"


def _proof_flaws(bound: LowerBound) -> Iterator[str]:
    """The steps must add up to share/R + (terms that are not negative) ≤ share/ratio."""
    share = total = ZERO
    coefficients: dict[AllocationVariable, Fraction] = defaultdict(Fraction)
    for k, (multiplier, inequality) in enumerate(bound.proof):
        if multiplier < 0:
            yield f"proof[{k}]: the multiplier is negative"
        try:
            linear = inequality.linear(bound.space)
        except Unjustified as reason:
            yield f"proof[{k}]: {reason}"
            return
        share += multiplier * linear.share
        total += multiplier * linear.bound
        for cell, coefficient in linear.coefficients.items():
            coefficients[cell] += multiplier * coefficient
    for (i, profile), coefficient in coefficients.items():
        if coefficient < 0:
            yield f"the proof does not cancel x{i} at {describe(bound.space, profile)}"
    if not (share > 0 and total > 0):
        yield "the proof bounds no ratio"
    elif share / total != bound.ratio:
        yield f"the proof shows the ratio {text(share / total)}, not {text(bound.ratio)}"


def _outcome_flaws(bound: LowerBound) -> Iterator[str]:
    """At each profile: feasible, individually rational, and within the ratio of the optimum."""
    space = bound.space
    for profile, values in space.values.items():
        if flaw := _outcome_flaw(bound, profile, values):
            yield f"at {describe(space, profile)} the mechanism {flaw}"


def _outcome_flaw(
    bound: LowerBound, profile: TypeProfile, values: tuple[Fraction, ...]
) -> str | None:
    if profile not in bound.mechanism:
        return "has no outcome"
    x, payments = bound.mechanism[profile]
    if not len(x) == len(payments) == len(values):
        return "needs one probability and one payment for each bidder"
    if min(x) < 0:
        return "has a negative probability"
    for members, rank in bound.space.ranks.items():
        if sum(x[i] for i in members) > rank:
            return f"serves more than {rank} of the bidders {list(members)}"
    if not ranks_suffice(bound.space.matroid) and not _is_drawn(bound, profile):
        return "has no lottery over feasible sets with its probabilities"
    gains = [value * probability for value, probability in zip(values, x, strict=True)]
    for i, (payment, gain) in enumerate(zip(payments, gains, strict=True)):
        if not 0 <= payment <= gain:
            return f"charges bidder {i} less than 0 or more than she gains"
    if bound.ratio * sum(gains) < bound.space.optimum(profile):
        return f"misses the ratio {text(bound.ratio)}"
    return None


def _is_drawn(bound: LowerBound, profile: TypeProfile) -> bool:
    lottery, space = bound.lotteries.get(profile, ()), bound.space
    served = (sum(p for p, members in lottery if i in members) for i in space.bidders)
    return (
        all(p >= 0 and space.matroid.independent(set(members)) for p, members in lottery)
        and sum(p for p, _ in lottery) <= 1
        and tuple(served) == bound.mechanism[profile].allocation
    )


def _incentive_flaws(bound: LowerBound) -> Iterator[str]:
    """No bidder gains by a lie.

    Sort her types by value, and then by probability. If the probabilities rise and no two
    neighbours envy each other, the gain from any lie is a sum of terms that are not positive.
    """
    space, mechanism = bound.space, bound.mechanism
    for i in space.bidders:
        for group in space.reports(i):
            menu = sorted(
                (space.values[t][i], mechanism[t].allocation[i], mechanism[t].payments[i], t)
                for t in group
            )
            for (a, x, p, lower), (b, y, q, higher) in pairwise(menu):
                if not (x <= y and a * (y - x) <= q - p <= b * (y - x)):
                    yield (
                        f"bidder {i} gains by a lie between {describe(space, lower)} "
                        f"and {describe(space, higher)}"
                    )


def _class_flaws(bound: LowerBound) -> Iterator[str]:
    for name in bound.classes:
        if witness := bound.space.outside(name):
            yield f"the class {name} is recorded, but {witness}"
