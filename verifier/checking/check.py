"""Deciding a statement for all values at once, with z3."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from verifier.checking.question import Claims, Question, questions
from verifier.checking.results import Result, Verdict, combined
from verifier.checking.shrink import shrunk
from verifier.checking.statement import Statement, Values
from verifier.checking.sweep import samples
from verifier.checking.unknowns import Shape
from verifier.errors import InputError, Undecided
from verifier.mechanisms.core import RuleError
from verifier.mechanisms.guard import located
from verifier.mechanisms.registry import MechanismLike
from verifier.model.auction import NeedsSignals
from verifier.model.files import write_atomically
from verifier.smt.isolation import run_isolated
from verifier.smt.search import Search, Status
from verifier.smt.solvers import cvc5_answer, require_cvc5
from verifier.symbolic import TRUE, Node, all_of, any_of, compare, negation, summarise
from verifier.symbolic.nodes import descendants

DEFAULT_TIMEOUT = 300.0
SPOT_CHECKS = 12


class _Unrealisable(Undecided):
    """A pair of shadow tables refutes the statement, but no valuations were found for it."""


@dataclass
class Queries:
    """The SMT-LIB scripts that a verdict rests on, each with z3's answer."""

    scripts: list[tuple[str, str]] = field(default_factory=list)

    def log(self, script: str, answer: str) -> None:
        self.scripts.append((script, answer))

    def cross_check(self) -> None:
        for script, answer in self.scripts:
            if answer == "unsat" and (second := cvc5_answer(script)) != answer:
                raise Undecided(f"z3 answers {answer}, but cvc5 answers {second}")

    def text(self) -> str:
        return "(reset)\n".join(f"(set-info :status {a})\n{script}" for script, a in self.scripts)


def solve(statement: Statement, queries: Queries | None = None) -> Result:
    """Decide a statement in this process, with no time limit, on the widest scope that serves."""
    queries, statement = queries or Queries(), statement.on_grid(forced=False)
    try:
        return _solve(statement, queries)
    except (NeedsSignals, _Unrealisable) as error:
        if statement.on_grid() == statement:
            raise Undecided(str(error)) from None
        queries.scripts.clear()
        result = _solve(statement.on_grid(), queries)
        if result and isinstance(error, _Unrealisable):
            return replace(result, reason=f"larger signal spaces remain in doubt: {error}")
        return result


def _solve(statement: Statement, queries: Queries) -> Result:
    values = _violation(statement, queries)
    values = _spot_check(statement) if values is None else values
    if values is not None:
        return Result(
            statement.title, Verdict.REFUTED, statement.scope, None, shrunk(statement, values)
        )
    statement.confirm_meaningful()
    if not _satisfiable(statement):
        raise Undecided(
            "nothing was found that satisfies the hypotheses, so the claim may be vacuous"
        )
    return Result(statement.title, Verdict.HOLDS, statement.scope)


def _cases(statement: Statement) -> Iterator[dict[str, Shape]]:
    names = list(statement.unknowns)
    for shapes in product(*(statement.unknowns[name].shapes(name) for name in names)):
        yield dict(zip(names, shapes, strict=True))


def _find(
    case: Mapping[str, Shape], goal: Node, wanted: Callable[[Values], bool], queries: Queries
) -> tuple[Status, Values]:
    """Search one case for real values that `wanted` confirms."""
    found: dict[str, Any] = {}

    def accept(model: Mapping[str, Any]) -> bool:
        try:
            found.update({name: shape.decode(model) for name, shape in case.items()})
        except InputError:
            return False
        return wanted(found)

    constraints, mentioned = [shape.constraint for shape in case.values()], set(descendants(goal))
    for unknown, value in (pair for shape in case.values() for pair in shape.spare):
        if mentioned.isdisjoint(n for n in descendants(compare(unknown, ">", 0)) if n.op == "var"):
            constraints.append(compare(unknown, "==", value))
    return Search(accept, queries.log).run(all_of([*constraints, goal])), found


def _violation(statement: Statement, queries: Queries) -> Values | None:
    """Values that refute the statement. None means that z3 has ruled out every case."""
    doubt: Undecided | None = None
    for case in _cases(statement):
        unknown = {name: shape.value for name, shape in case.items()}
        summary = summarise(partial(statement.test, statement.conclusion, unknown))
        goal, errors = negation(summary.truth), [error for _, error in summary.raises]
        for hypothesis in reversed(list(statement.hypotheses.values())):
            summary = summarise(partial(statement.test, hypothesis, unknown))
            goal = any_of([summary.fails, all_of([summary.truth, goal])])
            errors += [error for _, error in summary.raises]
        status, found = _find(case, goal, statement.refuted_by, queries)
        realisable = all_of(shape.realisable for shape in case.values())
        if status is Status.REJECTED:
            doubt = _doubt(errors, only_tables=realisable is not TRUE)
            if realisable is not TRUE:
                status, found = _find(
                    case, all_of([goal, realisable]), statement.refuted_by, queries
                )
        if status is Status.FOUND:
            return found
    if doubt:
        raise doubt
    return None


def _doubt(errors: Sequence[Exception], *, only_tables: bool) -> Undecided:
    if errors:
        cause = str(errors[0]) if isinstance(errors[0], RuleError) else located(errors[0])
        cause += "; write a / b for Fraction(a, b)" * ("Rational instance" in cause)
        return Undecided(f"no suspect replays exactly; on unknown numbers only, {cause}")
    reason = "z3 has a suspect, but no rational values near it replay in exact arithmetic"
    return (_Unrealisable if only_tables else Undecided)(reason)


def _spot_check(statement: Statement) -> Values | None:
    """A few runs on known numbers, in case the code treats them unlike unknown ones."""
    return next(filter(statement.refuted_by, samples(statement, 0, range(SPOT_CHECKS))), None)


def _satisfiable(statement: Statement) -> bool:
    """Whether some real values meet the hypotheses."""

    def admissible(values: Values) -> bool:
        with suppress(RuleError, ArithmeticError):
            return not statement.unmet(values) and not statement.out_of_range(values)
        return False

    if any(map(admissible, samples(statement, 0, range(SPOT_CHECKS)))):
        return True
    for case in _cases(statement):
        unknown = {name: shape.value for name, shape in case.items()}
        tests = (partial(statement.test, h, unknown) for h in statement.hypotheses.values())
        goal = all_of(summarise(test).truth for test in tests)
        if _find(case, goal, admissible, Queries())[0] is Status.FOUND:
            return True
    return False


def _for_all_signals(question: Question, queries: Queries) -> Result | None:
    """A pass on shadow tables, which covers the signal spaces that were asked for, and more."""
    wider = replace(question, auctions=replace(question.auctions, signals=None))
    if question.auctions.signals and wider.auctions.tabular:
        with suppress(NeedsSignals, _Unrealisable):
            if (result := _solve(wider.statement, queries)).verdict is Verdict.HOLDS:
                asked = f", {question.auctions.signals} signals per bidder included"
                return replace(result, scope=result.scope.replace("space", "space" + asked, 1))
        queries.scripts.clear()
    return None


def _answer(question: Question, cross_check: bool, keep_queries: bool) -> tuple[Result, str]:
    queries = Queries()
    result = _for_all_signals(question, queries) or solve(question.statement, queries)
    if cross_check and result.verdict is Verdict.HOLDS:
        queries.cross_check()
        result = replace(result, scope=result.scope + ", confirmed by cvc5")
    return result, queries.text() if keep_queries else ""


def check(
    mechanism: MechanismLike,
    claim: Claims = None,
    *,
    valuations: str,
    bidders: int,
    signals: int | None = None,
    matroids: str = "single",
    public: bool = False,
    params: Mapping[str, Any] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    cross_check: bool = False,
    emit_smt2: Path | str | None = None,
    progress: Callable[[Result], None] | None = None,
) -> Result:
    """Decide a claim for every instance of one size. Without a claim, decide all that apply.

    `timeout` is in seconds, for each claim. `progress` is told of each result as it comes.
    """
    if cross_check:
        require_cvc5()
    asked = questions(
        mechanism, claim, valuations, bidders,
        matroids=matroids, signals=signals, public=public, params=params,
    )  # fmt: skip
    tasks = [partial(_answer, question, cross_check, bool(emit_smt2)) for question in asked]
    answers: dict[int, tuple[Result, str]] = {}
    for k, answer, _ in run_isolated(tasks, timeout):
        if isinstance(answer, Undecided):
            statement = asked[k].statement
            answer = Result(statement.title, Verdict.UNKNOWN, statement.scope, str(answer)), ""
        answers[k] = answer
        if progress and len(answers) < len(asked):
            progress(answer[0])
    results, scripts = zip(*(answers[k] for k in sorted(answers)), strict=True)
    if emit_smt2:
        write_atomically(Path(emit_smt2), "(reset)\n".join(filter(None, scripts)))
    return combined(results)
