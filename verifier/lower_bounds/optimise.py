"""The best ratio of a truthful mechanism on a type space, by linear programming.

A first program, reduced by symmetry, gives the mechanism. A second, on the inequalities that the
first needed and without any reduction, gives a short proof that stands on its own.

Off matroids the ranks allow too much. The first program is then solved again with the inequalities
that its mechanism breaks, until every outcome is a lottery.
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
    Linear,
    Monotonicity,
    Welfare,
)
from verifier.evidence.bounds.type_space import TypeProfile, TypeSpace
from verifier.exact import ZERO
from verifier.lower_bounds.symmetry import cell_orbits, renamed_weights
from verifier.lp import Constraint, Program, solve_program
from verifier.model.parser import read_number
from verifier.model.systems import ranks_suffice

# The variable that both programs maximise, 1/R. The others are named by orbits or by cells.
_SHARE = -1

# Terms and a bound, hashable so that the rows which symmetry makes equal are kept once.
_Row: TypeAlias = tuple[frozenset[tuple[Hashable, Fraction | int]], Fraction | int]


class _Link(NamedTuple):
    """The reports of a bidder at two neighbouring values, against the same other types."""

    bidder: int
    lower: list[TypeProfile]
    higher: list[TypeProfile]


def optimise(space: TypeSpace, timeout: float | None = None, *classes: str) -> LowerBound:
    """The best ratio with its certificate, checked. Raises `Undecided` after `timeout` seconds.

    The certificate records these `classes`, beside the usual ones that hold the space.
    """
    deadline = None if timeout is None else time.monotonic() + timeout
    orbit = cell_orbits(space)
    links = [(link, _chain(link, orbit)) for link in _links(space)]
    chains = [row for _, chain in links for row in chain]
    local: dict[Inequality, _Row] = {}
    more = list(_local_inequalities(space))
    while more:
        local |= {each: _row(each.linear(space), orbit.__getitem__) for each in more}
        x, multipliers = _maximise_share([*local.values(), *chains], deadline)
        mechanism = _priced(space, {cell: x.get(number, ZERO) for cell, number in orbit.items()})
        lotteries, more = _lotteries_or_cuts(space, mechanism)
    needed: list[Inequality] = [each for each, row in local.items() if multipliers[row]]
    for link, chain in links:
        needed += _needed(link, [row for row in chain if multipliers[row]], orbit)
    proof, recorded = _prove(space, needed, deadline), dict.fromkeys([*space.classes(), *classes])
    bound = LowerBound(space, 1 / x[_SHARE], tuple(recorded), proof, mechanism, lotteries)
    if flaw := find_flaw(bound):
        raise Undecided(f"the certificate failed its check: {flaw}")
    return bound


def _local_inequalities(space: TypeSpace) -> Iterator[Inequality]:
    for profile in space.values:
        if space.optimum(profile):
            yield Welfare(profile)
        yield from (Feasibility(profile, members) for members in space.ranks)


def _lotteries_or_cuts(
    space: TypeSpace, mechanism: Mapping[TypeProfile, Outcome]
) -> tuple[dict[TypeProfile, Lottery], list[Inequality]]:
    """A lottery for each outcome that needs one, or else inequalities that some outcome breaks."""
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


def _links(space: TypeSpace) -> Iterator[_Link]:
    """Monotonicity between neighbouring values implies it between all."""
    for i in space.bidders:
        for group in space.reports(i):
            ranked = sorted((space.values[t][i], t) for t in group)
            levels = ([t for _, t in level] for _, level in groupby(ranked, lambda pair: pair[0]))
            yield from (_Link(i, lower, higher) for lower, higher in pairwise(levels))


def _chain(link: _Link, orbit: Mapping[AllocationVariable, int]) -> list[_Row]:
    """Where many reports tie, a threshold between the two levels replaces all their pairs."""
    lower, higher = (frozenset(orbit[link.bidder, t] for t in side) for side in link[1:])
    pairs: Iterable[tuple[Hashable, Hashable]] = product(lower, higher)
    if len(lower) * len(higher) > len(lower) + len(higher):
        threshold = [(lower, higher)]
        pairs = [*product(lower, threshold), *product(threshold, higher)]
    return [(frozenset({(a, 1), (b, -1)}), 0) for a, b in pairs]


def _needed(
    link: _Link, used: list[_Row], orbit: Mapping[AllocationVariable, int]
) -> Iterator[Monotonicity]:
    """The pairs of reports that the used rows of a link connect."""
    terms = {term for row, _ in used for term in row}
    lower = [t for t in link.lower if (orbit[link.bidder, t], 1) in terms]
    higher = [t for t in link.higher if (orbit[link.bidder, t], -1) in terms]
    return (Monotonicity(link.bidder, *pair) for pair in product(lower, higher))


def _row(linear: Linear, variable: Callable[[AllocationVariable], Hashable]) -> _Row:
    terms: dict[Hashable, Fraction | int] = {_SHARE: linear.share} if linear.share else {}
    for cell, coefficient in linear.coefficients.items():
        terms[variable(cell)] = terms.get(variable(cell), 0) + coefficient
    return frozenset(terms.items()), linear.bound


def _maximise_share(
    rows: Sequence[_Row], deadline: float | None
) -> tuple[dict[Hashable, Fraction], dict[_Row, Fraction]]:
    """The optimal value of each variable, and the multiplier of each row."""
    distinct = list(dict.fromkeys(rows))
    column: dict[Hashable, int] = {_SHARE: 0}
    constraints = [
        Constraint(f"row {k}", {column.setdefault(v, len(column)): a for v, a in terms}, bound)
        for k, (terms, bound) in enumerate(distinct)
    ]
    program = Program([1] + [0] * (len(column) - 1), constraints)
    timeout = None if deadline is None else deadline - time.monotonic()
    solution = solve_program(program, timeout=timeout)
    # Serving nobody is feasible and no share exceeds 1, so there is an optimum, in rationals.
    primal, dual = cast("tuple[list[Fraction], list[Fraction]]", (solution.primal, solution.dual))
    return dict(zip(column, primal, strict=True)), dict(zip(distinct, dual, strict=True))


def _prove(space: TypeSpace, needed: list[Inequality], deadline: float | None) -> tuple[Step, ...]:
    rows = {_row(inequality.linear(space), lambda cell: cell): inequality for inequality in needed}
    _, multipliers = _maximise_share(list(rows), deadline)
    return tuple(Step(y, rows[row]) for row, y in multipliers.items() if y)


def _priced(
    space: TypeSpace, x: Mapping[AllocationVariable, Fraction]
) -> dict[TypeProfile, Outcome]:
    """Each rise in a bidder's probability costs her the value at which it occurs."""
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
