"""Computes the best ratio R of a truthful mechanism on a type space, by linear programming.

The variables are 1/R and the probability x_i(t) of serving each bidder i at each profile t. A first
program, in which symmetric variables are merged, gives the mechanism. A second program has only the
inequalities that the first one needed, and merges nothing. Its dual solution is a short proof that
can be checked without knowing the symmetries.

If the constraint is not a matroid, its rank inequalities allow probabilities that no lottery over
feasible sets has. The first program is then solved again with cutting planes that its solution
violates, until every outcome is such a lottery.
"""

import time
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import groupby, pairwise, product
from typing import Any, NamedTuple, TypeAlias, cast

from verifier.claims.lotteries import Separation, lottery_or_separation
from verifier.errors import Undecided
from verifier.evidence.bounds.certified import Lottery, LowerBound, Outcome, Step, find_flaw
from verifier.evidence.bounds.inequalities import (
    AllocationVariable,
    Feasibility,
    Inequality,
    LinearInequality,
    Monotonicity,
    Welfare,
)
from verifier.evidence.bounds.type_space import TypeProfile, TypeSpace
from verifier.exact import ZERO
from verifier.exact.polynomial import collect
from verifier.lower_bounds.symmetry import renamed_weights, variable_orbits
from verifier.lp import Constraint, Program, solve_program
from verifier.model.parser import read_number
from verifier.model.systems import ranks_suffice

# The key of the variable 1/R, which both programs maximise. The key of any other variable is its
# orbit in the first program, and its pair (bidder, profile) in the second.
_SHARE = -1

# An inequality as its terms and its upper bound. It is hashable, so that rows which symmetry makes
# equal are kept only once.
_Row: TypeAlias = tuple[frozenset[tuple[Hashable, Fraction | int]], Fraction | int]


class _AdjacentLevels(NamedTuple):
    """A bidder's reports at two consecutive values, with the other bidders' types fixed."""

    bidder: int
    lower: list[TypeProfile]
    higher: list[TypeProfile]


def optimise(space: TypeSpace, timeout: float | None = None, *classes: str) -> LowerBound:
    """Return the best ratio on a type space, with a certificate that has been checked.

    The certificate lists `classes` in addition to the standard classes that contain the space.
    Raises `Undecided` after `timeout` seconds.
    """
    deadline = None if timeout is None else time.monotonic() + timeout
    orbit = variable_orbits(space)
    links = [(link, _monotonicity_rows(link, orbit)) for link in _adjacent_levels(space)]
    chains = [row for _, chain in links for row in chain]
    local: dict[Inequality, _Row] = {}
    more = list(_profile_inequalities(space))
    while more:
        local |= {each: _row(each.linear(space), orbit.__getitem__) for each in more}
        x, multipliers = _maximise_share([*local.values(), *chains], deadline)
        mechanism = _with_payments(
            space, {variable: x.get(number, ZERO) for variable, number in orbit.items()}
        )
        lotteries, more = _lotteries_or_cuts(space, mechanism)
    needed: list[Inequality] = [each for each, row in local.items() if multipliers[row]]
    for link, chain in links:
        needed += _used_monotonicity(link, [row for row in chain if multipliers[row]], orbit)
    proof, recorded = _prove(space, needed, deadline), dict.fromkeys([*space.classes(), *classes])
    bound = LowerBound(space, 1 / x[_SHARE], tuple(recorded), proof, mechanism, lotteries)
    if flaw := find_flaw(bound):
        raise Undecided(f"the certificate failed its check: {flaw}")
    return bound


def _profile_inequalities(space: TypeSpace) -> Iterator[Inequality]:
    """Yield the welfare and feasibility inequalities, each of which concerns a single profile."""
    for profile in space.values:
        if space.optimum(profile):
            yield Welfare(profile)
        yield from (Feasibility(profile, members) for members in space.ranks)


def _lotteries_or_cuts(
    space: TypeSpace, mechanism: Mapping[TypeProfile, Outcome]
) -> tuple[dict[TypeProfile, Lottery], list[Inequality]]:
    """Return a lottery over feasible sets for each outcome, or cuts that some outcome violates.

    At least one of the two is empty. Both are if the rank inequalities already ensure feasibility.
    """
    if ranks_suffice(space.matroid):
        return {}, []
    distinct = dict.fromkeys(outcome.allocation for outcome in mechanism.values())
    found: dict[tuple[Fraction, ...], Any] = {
        x: lottery_or_separation(space.matroid, x) for x in distinct
    }
    broken = (tuple(each.weights) for each in found.values() if isinstance(each, Separation))
    cuts: list[Inequality] = []
    for w in renamed_weights(space, broken):
        members = tuple(i for i in space.bidders if w[i])
        weights = tuple(read_number(w[i]) for i in members)
        cuts += [Feasibility(t, members, weights) for t in space.values]
    return {} if cuts else {t: found[each.allocation] for t, each in mechanism.items()}, cuts


def _adjacent_levels(space: TypeSpace) -> Iterator[_AdjacentLevels]:
    """Yield all pairs of consecutive values. Monotonicity between these implies it between all."""
    for i in space.bidders:
        for group in space.reports(i):
            ranked = sorted((space.values[t][i], t) for t in group)
            levels = ([t for _, t in level] for _, level in groupby(ranked, lambda pair: pair[0]))
            yield from (_AdjacentLevels(i, lower, higher) for lower, higher in pairwise(levels))


def _monotonicity_rows(
    link: _AdjacentLevels, orbit: Mapping[AllocationVariable, int]
) -> list[_Row]:
    """Return rows that keep each probability at the lower value at most each at the higher one.

    If many reports are tied, one threshold variable between the two levels replaces the rows for
    all their pairs.
    """
    lower, higher = (frozenset(orbit[link.bidder, t] for t in side) for side in link[1:])
    pairs: Iterable[tuple[Hashable, Hashable]] = product(lower, higher)
    if len(lower) * len(higher) > len(lower) + len(higher):
        threshold = [(lower, higher)]
        pairs = [*product(lower, threshold), *product(threshold, higher)]
    return [(frozenset({(a, 1), (b, -1)}), 0) for a, b in pairs]


def _used_monotonicity(
    link: _AdjacentLevels, used: list[_Row], orbit: Mapping[AllocationVariable, int]
) -> Iterator[Monotonicity]:
    """Yield the monotonicity inequalities between the reports that occur in the `used` rows."""
    terms = {term for row, _ in used for term in row}
    lower = [t for t in link.lower if (orbit[link.bidder, t], 1) in terms]
    higher = [t for t in link.higher if (orbit[link.bidder, t], -1) in terms]
    return (Monotonicity(link.bidder, *pair) for pair in product(lower, higher))


def _row(linear: LinearInequality, column_of: Callable[[AllocationVariable], Hashable]) -> _Row:
    """Convert an inequality to a row, adding up the variables that `column_of` maps to one key."""
    terms = [(_SHARE, linear.share), *((column_of(x), c) for x, c in linear.coefficients.items())]
    return frozenset(collect(terms).items()), linear.bound


def _maximise_share(
    rows: Sequence[_Row], deadline: float | None
) -> tuple[dict[Hashable, Fraction], dict[_Row, Fraction]]:
    """Maximise 1/R exactly. Return each variable's value and each row's dual multiplier."""
    distinct = list(dict.fromkeys(rows))
    column: dict[Hashable, int] = {_SHARE: 0}
    constraints = [
        Constraint(f"row {k}", {column.setdefault(v, len(column)): a for v, a in terms}, bound)
        for k, (terms, bound) in enumerate(distinct)
    ]
    program = Program([1] + [0] * (len(column) - 1), constraints)
    timeout = None if deadline is None else deadline - time.monotonic()
    solution = solve_program(program, timeout=timeout)
    # Serving nobody is feasible and 1/R is at most 1, so an optimum exists, and it is rational.
    primal, dual = cast("tuple[list[Fraction], list[Fraction]]", (solution.primal, solution.dual))
    return dict(zip(column, primal, strict=True)), dict(zip(distinct, dual, strict=True))


def _prove(space: TypeSpace, needed: list[Inequality], deadline: float | None) -> tuple[Step, ...]:
    """Solve the unreduced program on the needed inequalities, and return its dual as a proof."""
    rows = {
        _row(inequality.linear(space), lambda variable: variable): inequality
        for inequality in needed
    }
    _, multipliers = _maximise_share(list(rows), deadline)
    return tuple(Step(y, rows[row]) for row, y in multipliers.items() if y)


def _with_payments(
    space: TypeSpace, x: Mapping[AllocationVariable, Fraction]
) -> dict[TypeProfile, Outcome]:
    """Return the outcome at each profile, with payments that make the allocation truthful.

    A bidder pays for each increase in her probability at the value where that increase occurs.
    """
    payment: dict[AllocationVariable, Fraction] = {}
    for i in space.bidders:
        for group in space.reports(i):
            reached = price = ZERO
            for value, probability, t in sorted((space.values[t][i], x[i, t], t) for t in group):
                price += value * (probability - reached)
                payment[i, t], reached = price, probability
    return {
        t: Outcome(*(tuple(table[i, t] for i in space.bidders) for table in (x, payment)))
        for t in space.values
    }
