"""The inequalities that hold for every truthful, feasible mechanism of ratio R.

The variables are 1/R and x_i(t), the probability that bidder i is served at the type profile t. The
method `linear` of each inequality derives its coefficients from the type space, and raises
`Unjustified` if the inequality is not valid there.

- `welfare`: 1/R ≤ Σ x_i(t)·v_i(t)/OPT(t), where OPT(t) > 0.
- `feasibility`: Σ x_i(t) over a set S is at most rank(S). With `weights`, Σ w_i·x_i(t) is at most
  the weight of the heaviest feasible set.
- `monotonicity`: x_i(t) ≤ x_i(t′), where only i's type differs, she can misreport one as the other,
  and v_i(t) < v_i(t′).

Two types of equal value are not ordered, since a bidder can be indifferent between two outcomes. To
force an order in a type space, make one value slightly smaller.
"""

from dataclasses import dataclass
from fractions import Fraction
from itertools import repeat
from typing import NamedTuple, TypeAlias

from verifier.evidence.bounds.type_space import TypeProfile, TypeSpace
from verifier.exact import ONE, ZERO
from verifier.model.valuations import replaced

AllocationVariable: TypeAlias = tuple[int, TypeProfile]  # The pair (i, t) stands for x_i(t).


class Unjustified(Exception):
    """Raised for an inequality that some truthful mechanism may violate."""


class LinearInequality(NamedTuple):
    """The inequality share/R + Σ coefficients[i, t]·x_i(t) ≤ bound."""

    share: int
    coefficients: dict[AllocationVariable, Fraction | int]
    bound: Fraction | int


def _values_at(space: TypeSpace, profile: TypeProfile) -> tuple[Fraction, ...]:
    """Return the bidders' values at a profile, which must belong to the type space."""
    if profile not in space.values:
        raise Unjustified("it refers to a profile that the type space leaves out")
    return space.values[profile]


@dataclass(frozen=True)
class Welfare:
    """The mechanism gets at least 1/R of the optimal welfare at this profile."""

    profile: TypeProfile

    def linear(self, space: TypeSpace) -> LinearInequality:
        values = _values_at(space, self.profile)
        if not (optimum := space.heaviest(values)):
            raise Unjustified("the optimal welfare is 0 at this profile")
        return LinearInequality(
            1, {(i, self.profile): -v / optimum for i, v in enumerate(values) if v}, 0
        )


@dataclass(frozen=True)
class Feasibility:
    """The expected weight served among these bidders is at most that of a heaviest feasible set.

    By default all weights are 1, so the bound is the rank of the set. A matroid needs no other
    weights.
    """

    profile: TypeProfile
    bidders: tuple[int, ...]
    weights: tuple[Fraction, ...] = ()

    def linear(self, space: TypeSpace) -> LinearInequality:
        _values_at(space, self.profile)
        w = dict(zip(self.bidders, self.weights or repeat(ONE), strict=False))
        if any(x < 0 for x in w.values()):
            raise Unjustified("a weight is negative")
        bound = space.heaviest(tuple(w.get(i, ZERO) for i in space.bidders))
        return LinearInequality(0, {(i, self.profile): x for i, x in w.items()}, bound)


@dataclass(frozen=True)
class Monotonicity:
    """A bidder is served no more often at `lower` than at `higher`.

    With values a < b, her two incentive constraints add up to (b − a)·(x(higher) − x(lower)) ≥ 0.
    That says nothing when a = b, so types of equal value are not ordered.
    """

    bidder: int
    lower: TypeProfile
    higher: TypeProfile

    def linear(self, space: TypeSpace) -> LinearInequality:
        i, lower, higher = self.bidder, self.lower, self.higher
        if replaced(lower, i, higher[i]) != higher:
            raise Unjustified(f"the two profiles differ in more than bidder {i}'s type")
        if space.public and lower[i].valuation != higher[i].valuation:
            raise Unjustified(f"bidder {i} cannot misreport a public valuation")
        if not _values_at(space, lower)[i] < _values_at(space, higher)[i]:
            raise Unjustified(f"bidder {i}'s value does not rise strictly")
        return LinearInequality(0, {(i, lower): 1, (i, higher): -1}, 0)


Inequality: TypeAlias = Welfare | Feasibility | Monotonicity
