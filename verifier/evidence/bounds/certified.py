"""The checker for lower-bound certificates, which verifies the bound and that it is attained.

It imports no solver and relies only on the type space. It uses nothing from the search, such as the
constraint matrix, the chains of monotonicity constraints or the symmetry reduction.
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
    """Each bidder's probability of being served and her expected payment, at one type profile."""

    allocation: tuple[Fraction, ...]
    payments: tuple[Fraction, ...]


class Step(NamedTuple):
    """One term of a proof: an inequality and its multiplier, which must be non-negative."""

    multiplier: Fraction
    inequality: Inequality


@dataclass(frozen=True)
class LowerBound(Shown):
    """A certificate that `ratio` is the best ratio of a truthful randomized mechanism on `space`.

    `mechanism` attains the ratio, and `proof` shows that no mechanism does better. Every profile of
    the space is in each of the valuation `classes`. If the rank inequalities do not imply that an
    allocation is feasible, `lotteries` gives a lottery over feasible sets for each profile.
    """

    space: TypeSpace
    ratio: Fraction
    classes: tuple[str, ...]
    proof: tuple[Step, ...]
    mechanism: Mapping[TypeProfile, Outcome]
    lotteries: Mapping[TypeProfile, Lottery] = field(default_factory=dict)


def find_flaw(bound: LowerBound) -> str | None:
    """Return the reason why the certificate is invalid, or None if it is valid."""
    checks = (_proof_flaws, _outcome_flaws, _incentive_flaws, _class_flaws)
    return next((flaw for check in checks for flaw in check(bound)), None)


def describe(space: TypeSpace, profile: TypeProfile) -> str:
    """Format a type profile for a message."""
    valuations = ", ".join(str(t.valuation) for t in profile)
    return f"signals {written(space.signals_at(profile))} and valuations ({valuations})"


def _proof_flaws(bound: LowerBound) -> Iterator[str]:
    """Yield the flaws in the proof that no mechanism has a ratio R below `bound.ratio`.

    The weighted sum of the steps must have the form share/R + (non-negative terms) ≤ share/ratio.
    """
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
        for variable, coefficient in linear.coefficients.items():
            coefficients[variable] += multiplier * coefficient
    for (i, profile), coefficient in coefficients.items():
        if coefficient < 0:
            yield f"the proof does not cancel x{i} at {describe(bound.space, profile)}"
    if not (share > 0 and total > 0):
        yield "the proof gives no bound on the ratio"
    elif share / total != bound.ratio:
        yield f"the proof shows the ratio {text(share / total)}, not {text(bound.ratio)}"


def _outcome_flaws(bound: LowerBound) -> Iterator[str]:
    """Yield a flaw for each profile at which the mechanism's outcome is not acceptable."""
    for profile, values in bound.space.values.items():
        if flaw := _outcome_flaw(bound, profile, values):
            yield f"at {describe(bound.space, profile)} the mechanism {flaw}"


def _outcome_flaw(
    bound: LowerBound, profile: TypeProfile, values: tuple[Fraction, ...]
) -> str | None:
    """Check one outcome for feasibility, individual rationality and the ratio; return any flaw."""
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
    if not ranks_suffice(bound.space.matroid) and not _has_valid_lottery(bound, profile):
        return "has no lottery over feasible sets with its probabilities"
    gains = [value * probability for value, probability in zip(values, x, strict=True)]
    for i, (payment, gain) in enumerate(zip(payments, gains, strict=True)):
        if not 0 <= payment <= gain:
            return f"charges bidder {i} less than 0 or more than she gains"
    if bound.ratio * sum(gains) < bound.space.optimum(profile):
        return f"misses the ratio {text(bound.ratio)}"
    return None


def _has_valid_lottery(bound: LowerBound, profile: TypeProfile) -> bool:
    """Return whether the profile has a lottery over feasible sets that gives its allocation."""
    lottery, space = bound.lotteries.get(profile, ()), bound.space
    served = (sum(p for p, members in lottery if i in members) for i in space.bidders)
    return (
        all(p >= 0 and space.matroid.independent(set(members)) for p, members in lottery)
        and sum(p for p, _ in lottery) <= 1
        and tuple(served) == bound.mechanism[profile].allocation
    )


def _incentive_flaws(bound: LowerBound) -> Iterator[str]:
    """Yield the violations of incentive compatibility.

    Fix the others' types, and sort a bidder's types by value and then by allocation. It suffices to
    check adjacent types: if the allocation never decreases and neither of two neighbours gains by
    reporting the other, the gain from any misreport is a sum of non-positive terms.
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
    """Yield a flaw for each recorded valuation class that does not contain the whole type space."""
    for name in bound.classes:
        if witness := bound.space.outside(name):
            yield f"the class {name} is recorded in the certificate, but {witness}"
