"""Deciding a statement for all values at once, with z3.

Auctions are represented in the most general way that the code under test allows: as shadow tables,
then as corners (`domains/corners.py`), and last as tables on a small grid of signals. Only the grid
narrows the scope. A case of a statement is one symbolic case for each of its unknowns.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

from verifier.claims.results import Result, Verdict
from verifier.claims.statement import Statement, Stronger, Values
from verifier.domains.corners import cases_on_corners, has_corners
from verifier.domains.deviations import Deviations
from verifier.domains.scope import Qualifier, Scope
from verifier.domains.unknowns import SymbolicCase, Unknown
from verifier.draws import Unintegrated
from verifier.engines.goals import CaseGoals, Goal, unsatisfiable_goal
from verifier.engines.sampling import refutation_on_floats, samples, spot_checks
from verifier.engines.self_check import SelfCheck
from verifier.errors import InputError, Undecided
from verifier.evidence.shrink import shrunk
from verifier.model.auction import NeedsSignals
from verifier.rules.guard import RuleError, located
from verifier.smt.isolation import report
from verifier.smt.queries import Queries
from verifier.smt.rewrite import variables
from verifier.smt.search import Search, Status
from verifier.symbolic import (
    TRUE,
    Node,
    all_of,
    compare,
    evaluate,
    summarise,
)
from verifier.symbolic.nodes import descendants
from verifier.symbolic.paths import recording_tests

SHORT_SWEEP = 120
_SAMPLED = Qualifier("notes", "by sampling", "by sampling", separator=": ")

# The symbolic cases of an unknown that has corners, or None if corners are not to be used.
CornerCases = Callable[[Unknown, str], Iterable[SymbolicCase]] | None


class _Unrealisable(Undecided):
    """A pair of shadow tables refutes the statement, but no valuations were found for it."""


@dataclass
class Progress:
    """The scope being decided, and the text of those that have passed. A time-out reports both."""

    scope: Scope
    passed: str = ""

    def reach(self, scope: Scope) -> None:
        self.scope = scope
        report(self)

    def unknown(self, claim: str, reason: str) -> Result:
        reason += f"; it passes at {self.passed}" if self.passed else ""
        return Result.of(claim, Verdict.UNKNOWN, self.scope, reason)


def solve(
    statement: Statement, queries: Queries | None = None, progress: Progress | None = None
) -> Result:
    """Decide a statement in this process, with no time limit, on the widest scope possible.

    If only a grid of signals can be decided, other signal spaces are sampled first.
    """
    queries, progress, caveat = queries or Queries(), progress or Progress(statement.scope), None
    narrow = statement.on_grid(forced=False)
    if narrow == statement:
        progress.reach(statement.scope)
        try:
            return _solve_as_stated(statement, queries)
        except (NeedsSignals, _Unrealisable) as error:
            narrow = statement.on_grid()
            if narrow == statement:
                raise Undecided(str(error)) from None
            if isinstance(error, _Unrealisable):
                caveat = f"larger signal spaces remain in doubt: {error}"
        queries.clear()
    progress.reach(narrow.scope)
    if (found := short_sweep(statement)) is not None:
        return found
    if (found := _on_corners(statement, queries)) is not None:
        return found
    result = _solve_as_stated(narrow, queries)
    return replace(result, reason=caveat) if result else result


def _solve_as_stated(statement: Statement, queries: Queries) -> Result:
    """Decide a statement on its own scope. For a lie, first try hiding the others' signals.

    On a grid of signals z3 can be slow to find a model that replays, so a few samples come first.
    """
    limits = {qualifier.key for qualifier in statement.scope.qualifiers if qualifier.restricts}
    on_grid = "signals" in limits and "values" not in limits  # The solver refuses listed values.
    if on_grid and (values := _spot_check(statement)) is not None:
        return _refutation(statement, values, statement.scope)
    unknowns = statement.unknowns.values()
    if any(isinstance(u, Deviations) and u.auctions.signals for u in unknowns):
        result = _on_corners(statement, queries, show_liar=True)
        if result is not None:
            return result
    return _solve(statement, queries)


def _on_corners(statement: Statement, queries: Queries, show_liar: bool = False) -> Result | None:
    """Decide a statement on corners. Return None if the code uses signals in any other way."""
    others = {name: u for name, u in statement.unknowns.items() if not has_corners(u)}
    if others != statement.unknowns and all(u.on_grid(forced=True) == u for u in others.values()):
        with suppress(Undecided):
            return _solve(statement, queries, partial(cases_on_corners, show_liar=show_liar))
        queries.clear()
    return None


def _refutation(statement: Statement, values: Values, scope: Scope) -> Result:
    return Result.of(statement.title, Verdict.REFUTED, scope, None, shrunk(statement, values))


def short_sweep(statement: Statement) -> Result | None:
    """Look for a counterexample among a few samples, on varied signal spaces and larger grids."""
    n = statement.size.get("n", 1)
    for k in range(SHORT_SWEEP if not isinstance(n, int) or n <= 4 else SHORT_SWEEP // 4):
        with suppress(InputError, Undecided):
            sampled = statement.on_grid(signals=3 + k % 3) if k % 2 else statement
            (values,) = samples(sampled, 0, [k])
            if statement.refuted_by(values):
                return _refutation(
                    statement, values, statement.scope_by("samples").qualified(_SAMPLED)
                )
    return None


def _solve(statement: Statement, queries: Queries, corners: CornerCases = None) -> Result:
    """Search every case for a violation. If there is none, check that the claim is not vacuous."""
    stronger = list(statement.stronger)
    try:
        values = _violation(statement, queries, stronger, corners)
    except Unintegrated:
        if (found := short_sweep(statement)) is None:
            raise
        return found
    values = _spot_check(statement) if values is None else values
    if values is not None:
        return _refutation(statement, values, statement.scope)
    refuted = refutation_on_floats(statement, spot_checks(statement))
    if refuted is not None:
        return refuted
    if not _satisfiable(replace(statement, non_vacuity=None), corners):
        raise Undecided(
            "nothing was found that satisfies the hypotheses, so the claim may be vacuous"
        )
    if statement.non_vacuity and not _satisfiable(statement, corners):
        raise Undecided(f"the claim is vacuous: {statement.non_vacuity.reason}")
    scope = statement.scope.qualified(*(stronger[0].qualifiers if stronger else ()))
    return Result.of(statement.title, Verdict.HOLDS, scope)


def _cases(statement: Statement, corners: CornerCases) -> Iterator[dict[str, SymbolicCase]]:
    each = (
        corners(unknown, name) if corners and has_corners(unknown) else unknown.symbolic_cases(name)
        for name, unknown in statement.unknowns.items()
    )
    for case in product(*each):
        yield dict(zip(statement.unknowns, case, strict=True))


def _find(
    case: Mapping[str, SymbolicCase], goal: Node, wanted: Callable[[Values], bool], queries: Queries
) -> tuple[Status, Values, list[Values]]:
    """Search one case for concrete values that `wanted` accepts.

    Return the status, those values, and all the candidate models that were tried.
    """
    found: dict[str, Any] = {}
    models: list[Values] = []

    def accept(model: Mapping[str, Any]) -> bool:
        models.append(model)
        try:
            found.update({name: symbolic.decode(model) for name, symbolic in case.items()})
        except InputError:
            return False
        return wanted(found)

    constraints, mentioned = (
        [symbolic.constraint for symbolic in case.values()],
        set(descendants(goal)),
    )
    for symbolic in case.values():
        # Unknowns get their defaults only if none is mentioned, which keeps the bidders symmetric.
        if mentioned.isdisjoint(variables(*(compare(x, ">", 0) for x, _ in symbolic.defaults))):
            constraints += [compare(unknown, "==", value) for unknown, value in symbolic.defaults]
    return (
        Search(accept, queries.log, proofs=queries.proofs).run(all_of([*constraints, goal])),
        found,
        models,
    )


def _strongest_goal(
    statement: Statement,
    stronger: list[Stronger],
    case: Mapping[str, SymbolicCase],
    queries: Queries,
) -> tuple[Goal, CaseGoals]:
    """The goal of the first stronger conclusion that holds in a case, or else the statement's own.

    The stronger conclusions that fail are removed from the list.
    """
    goals = CaseGoals(statement, case)
    while stronger:
        if goal := unsatisfiable_goal(goals, stronger[0], queries):
            return goal, goals
        del stronger[0]
    return goals.goal(statement.conclusion), goals


def _violation(
    statement: Statement, queries: Queries, stronger: list[Stronger], corners: CornerCases
) -> Values | None:
    """Values that refute the statement. None means that z3 has ruled out every case.

    Stronger conclusions are tried first, and each is removed from the list once it fails.
    """
    doubt: Undecided | None = None
    self_check = SelfCheck(statement)
    for case in _cases(statement, corners):
        status, tests = Status.NONE, dict[Node, list[Node]]()
        build = partial(_strongest_goal, statement, stronger, case, queries)
        goal, goals = recording_tests(tests, build)
        if not stronger:
            status, found, models = _find(case, goal.formula, statement.refuted_by, queries)
        if status is Status.NONE:
            self_check.confirm(case, goal, tests)
        elif status is Status.REJECTED:
            realisable = all_of(symbolic.realisable for symbolic in case.values())
            doubt = _doubt(goal.errors, models, only_tables=realisable is not TRUE)
            if realisable is not TRUE:
                narrower = all_of([goal.formula, realisable])
                status, found, _ = _find(case, narrower, statement.refuted_by, queries)
        if status is Status.FOUND:
            return found
        goals.close(queries)
    if doubt:
        raise doubt
    return None


def _doubt(
    errors: Sequence[tuple[Node, BaseException]], models: Sequence[Values], *, only_tables: bool
) -> Undecided:
    """The reason why no candidate model replayed. It names an error only if a model reaches it."""
    for (guard, error), model in product(errors, models):
        with suppress(ArithmeticError):
            if evaluate(guard, model):
                cause = str(error) if isinstance(error, RuleError) else located(error)
                return Undecided(f"no model replays exactly; on unknown numbers only, {cause}")
    if only_tables:
        return _Unrealisable("z3 found a model, but no valuations were found that replay it")
    return Undecided(
        "z3 found a model, but no rational values near it replay in exact arithmetic: "
        "the claim may fail, or be tight, at irrational values only"
    )


def _spot_check(statement: Statement) -> Values | None:
    """Run a few samples, in case the code treats known numbers differently from unknown ones."""
    return next(filter(statement.refuted_by, spot_checks(statement)), None)


def _satisfiable(statement: Statement, corners: CornerCases) -> bool:
    """Whether some concrete values meet the hypotheses and pass any non-vacuity test."""
    if any(map(statement.is_non_vacuous, spot_checks(statement))):
        return True
    tests = [
        *statement.hypotheses.values(),
        *([statement.non_vacuity.test] if statement.non_vacuity else []),
    ]
    for case in _cases(statement, corners):
        unknown = {name: symbolic.value for name, symbolic in case.items()}
        goal = all_of(summarise(partial(statement.test, test, unknown)).truth for test in tests)
        if _find(case, goal, statement.is_non_vacuous, Queries())[0] is Status.FOUND:
            return True
    return False


def solve_wider(wider: Statement, queries: Queries, grid: Callable[[], object]) -> Result | None:
    """A passing result on shadow tables or on corners, or else None.

    `grid` is called before corners are tried, and raises an error if the size is too large.
    """
    result = None
    if wider.on_grid(forced=False) == wider:
        with suppress(NeedsSignals, _Unrealisable):
            result = _solve(wider, queries)
    if result is None:
        grid()
        queries.clear()
        result = _on_corners(wider, queries)
    if not result:
        queries.clear()
    return result or None
