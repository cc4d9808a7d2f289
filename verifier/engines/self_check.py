"""Comparing a formula with the code that it came from, before z3's `unsat` is believed.

Symbolic execution turns the code into formulas: for each condition of the claim, and for each
probability and payment. Here they are evaluated at concrete points, and the code is run on the same
numbers in exact arithmetic. Any difference is a fault of the verifier, and raises `InternalError`.

The formulas describe the code for all numbers, so the points need not be in the claim's class.
"""

import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

from verifier.claims.statement import Statement
from verifier.domains.deviations import Deviation
from verifier.domains.unknowns import SymbolicCase
from verifier.draws import outcomes_at
from verifier.engines.goals import Goal
from verifier.errors import InputError, InternalError, Refused, Undecided, is_failure
from verifier.exact import ZERO, Number, brief
from verifier.model.auction import Auction, derived_from
from verifier.rules.context import refusing_open_ties
from verifier.rules.core import Expectation, summarised_on
from verifier.rules.obstacles import OPEN_TIE
from verifier.rules.served import in_normal_order
from verifier.smt.points import Point, Points, guards_in, is_linear
from verifier.smt.rewrite import conjuncts, variables
from verifier.symbolic import Node, Summary, all_of, summarise
from verifier.symbolic.paths import call_with

SHARE = 0.05  # of the time that a verdict has taken, which goes to points beyond the first few
FIRST_POINTS = 48  # for the first case of a statement; the k-th case gets a k-th of them
# The first points end early once their number times their seconds of processor time is above this.
# That is after 40 points and 0.1 s for a small rule, and after 2 points and 2 s for a slow one.
FIRST_BUDGET = 4.0

_CRASH = "an exception"

_Known = Callable[[Point, Mapping[str, Any]], Auction]  # gives an auction's form at a point


_points: ContextVar[list[Mapping[str, Any]] | None] = ContextVar("points", default=None)


@contextmanager
def recording_points() -> Iterator[list[Mapping[str, Any]]]:
    """Collect the values of the unknowns at each point. Between them they take most paths."""
    token = _points.set(points := list[Mapping[str, Any]]())
    try:
        yield points
    finally:
        _points.reset(token)


class _Comparison(NamedTuple):
    """One quantity, as the formula gives it at a point, and as a run on known values does."""

    name: str
    by_formula: Callable[[Point], Any]
    by_code: Callable[[Point, Mapping[str, Any]], Any]


@dataclass
class SelfCheck:
    """The comparisons for the cases of one statement, which share a budget of time."""

    statement: Statement
    started: float = field(default_factory=time.process_time)
    spent: float = 0
    cases: int = 0
    points: int = 0

    def confirm(
        self, case: Mapping[str, SymbolicCase], goal: Goal, tests: Mapping[Node, Iterable[Node]]
    ) -> None:
        """Compare an unsatisfiable goal with the code, at points that exercise its `tests`."""
        self.cases += 1
        start, first = time.process_time(), max(1, FIRST_POINTS // self.cases)
        comparisons = [*_numbers(case), *_conditions(self.statement, case, goal)]
        given = all_of(filter(is_linear, conjuncts(goal.valid_if)))  # Only these have pruned paths.
        tests = {**guards_in(goal.formula), **tests}
        points = Points(tests, all_of([_structure(case), given]), seed=self.cases * 1_001)
        for done, point in enumerate(points, 1):
            if point.evaluate(given):
                self._compare(comparisons, case, point)
            now = time.process_time()
            spent, self.points = self.spent + now - start, self.points + 1
            enough = done >= first or self.points * spent > FIRST_BUDGET
            if enough and spent > SHARE * (now - self.started):
                break
        self.spent += time.process_time() - start

    def _compare(
        self, comparisons: list[_Comparison], case: Mapping[str, SymbolicCase], point: Point
    ) -> None:
        known = {name: (symbolic.at or symbolic.decode)(point) for name, symbolic in case.items()}
        if (recorded := _points.get()) is not None:
            recorded.append(known)
        for name, by_formula, by_code in comparisons:
            # Outside the class, exact arithmetic may refuse numbers that the solver never needed.
            try:
                stated = by_formula(point)
                # A formula that predicts an exception cannot lead to a false pass.
                if stated is not _CRASH and stated != (found := _run(by_code, point, known)):
                    raise InternalError(
                        f"{self.statement.title}: the formula disagrees with the code. For {name} "
                        f"it gives {_text(stated)}, but a run gives {_text(found)}, at {point}"
                    )
            except Refused as refusal:  # an obstacle that only known numbers meet
                if OPEN_TIE not in str(refusal):
                    raise
            except (ArithmeticError, Undecided, InputError):
                continue


def _run(function: Callable[..., Any], *args: Any) -> Any:
    try:
        return call_with(refusing_open_ties, True, partial(function, *args))
    except BaseException as error:
        if not is_failure(error):
            raise
        return _CRASH


def _text(value: Any) -> str:
    return str(value) if isinstance(value, bool | str | set) else brief(value)


def _structure(case: Mapping[str, SymbolicCase]) -> Node:
    """The constraints without which a point is no instance: matroid axioms, and bounds."""
    parts = (part for symbolic in case.values() for part in conjuncts(symbolic.constraint))
    return all_of(part for part in parts if len(variables(part)) <= 1 and is_linear(part))


def _value(summary: Summary, point: Point) -> Any:
    """What a summary returns at a point."""
    if point.evaluate(summary.fails):
        return _CRASH
    found = [x for guard, x in summary.returns if point.evaluate(guard)]
    if len(found) != 1:
        return f"{len(found)} results"
    return found[0] if isinstance(found[0], bool) else point.evaluate(found[0])


def _conditions(
    statement: Statement, case: Mapping[str, SymbolicCase], goal: Goal
) -> Iterator[_Comparison]:
    """The truth of each hypothesis, and that the goal is true wherever the statement is false."""

    def is_met(name: str, _: Point, known: Mapping[str, Any]) -> bool:
        return statement.test(statement.hypotheses[name], known)

    for name, summary in goal.hypotheses.items():
        yield _Comparison(name, partial(_value, summary), partial(is_met, name))

    # A goal may have unknowns of its own, such as uniform draws, and be true for only some of them.
    if all(re.split(r"\W", unknown.args[0])[0] in case for unknown in variables(goal.formula)):
        yield _Comparison(
            "whether the claim fails",
            lambda point: _CRASH if point.evaluate(goal.formula) else False,
            lambda _, known: statement.outcome(known) is False,
        )


def _numbers(case: Mapping[str, SymbolicCase]) -> Iterator[_Comparison]:
    """Each probability and payment that has been summarised on the auctions of a case."""
    for name, symbolic in case.items():
        for part in ("truth", "lie") if isinstance(symbolic.value, Deviation) else ("",):
            known = partial(_auction_in, name, part)
            if not isinstance(auction := known(None, {name: symbolic.value}), Auction):
                continue
            made = [(x, partial(_with_bids_of, x, known)) for x in derived_from(auction)]
            for each, at in [(auction, known), *made]:
                for summarised in summarised_on(each):
                    yield from _of_rule(summarised, each, at)


def _auction_in(name: str, part: str, _: Point | None, values: Mapping[str, Any]) -> Any:
    return getattr(values[name], part) if part else values[name]


def _with_bids_of(made: Auction, parent: _Known, point: Point, known: Mapping[str, Any]) -> Auction:
    """The auction that `with_bids` has made, at a point. A claim may not make it there."""
    bids = [point.evaluate(made.value(j)) for j in made.bidders]
    if min(bids) < 0:
        raise Undecided
    return parent(point, known).with_bids(bids, sellers=len(made.sellers))


def _of_rule(summarised: Expectation, auction: Auction, known: _Known) -> Iterator[_Comparison]:
    mechanism, rule, i, draws = summarised
    name = f"bidder {i}'s {'probability' if rule is mechanism.rule else 'payment'}"
    by_draw = [replace(mechanism, given=(steps,)) for steps in draws.draws]
    parts = by_draw if mechanism.given else [mechanism]
    summary = summarise(lambda: sum((m.expectation(rule, auction, i) for m in parts), ZERO))

    def runs(point: Point, values: Mapping[str, Any]) -> list[tuple[Any, Number]]:
        return list(outcomes_at(partial(mechanism.run_once, rule, known(point, values), i), point))

    def mean(point: Point, values: Mapping[str, Any]) -> Number:
        if not mechanism.given:
            return mechanism.expectation(rule, known(point, values), i)
        # The parts of single draws are functions of the uniform draws, which the point fixes.
        return sum((point.evaluate(x) * chance for x, chance in runs(point, values)), ZERO)

    yield _Comparison(name, partial(_value, summary), mean)
    if draws.is_random and i == 0:
        yield _Comparison(
            "the total probability of the draws",
            lambda point: _CRASH if point.evaluate(summary.fails) else 1,
            lambda point, values: sum(chance for _, chance in runs(point, values)),
        )
    if mechanism.winners and rule is mechanism.rule and i == 0 and not draws.has_uniforms:
        possible = draws.possible()

        def at(point: Point, members: Iterable[Any]) -> tuple[int, ...]:
            winners = [point.evaluate(j) if isinstance(j, Node) else j for j in members]
            return in_normal_order(winners, auction.matroid)

        yield _Comparison(
            "the possible sets of winners",
            lambda point: (
                _CRASH
                if point.evaluate(summary.fails)
                else {
                    at(point, winners)
                    for winners, guard in possible.items()
                    if point.evaluate(guard)
                }
            ),
            lambda point, values: set(mechanism.draws(known(point, values)).possible()),
        )
