"""Bracketing a mechanism's worst total allocation or ratio at one size."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from random import Random
from typing import Any, TypeVar

from verifier.catalogue.registry import MechanismLike
from verifier.claims import budgets, properties
from verifier.claims.question import Question, questions
from verifier.claims.results import Counterexample, Result, Verdict
from verifier.claims.statement import without_signals
from verifier.display import Shown, with_notebook_progress
from verifier.domains.auctions import as_bids
from verifier.domains.scope import EVERY_SIGNAL_SPACE, Qualifier, Scope
from verifier.engines.check import DEFAULT_TIMEOUT
from verifier.engines.decide import solve
from verifier.engines.worst_case.climb import climb
from verifier.errors import InputError, Undecided
from verifier.evidence.shrink import shrunk
from verifier.exact import ONE, ZERO, Number, enclose, text
from verifier.model.auction import Auction, Instance, NeedsSignals, values
from verifier.model.files import one_of, within
from verifier.model.instance_file import read_instance
from verifier.model.parser import read_number
from verifier.rules.guard import RuleError
from verifier.smt.isolation import Unfinished, report, run_isolated, seconds_allowed

T = TypeVar("T")

_MEASURES = {
    "total-allocation": properties.total_allocation,
    "ratio": properties.ratio,
    "budget": budgets.spending,
}
_SAMPLES, _STARTS, _GENERATIONS = 200, 6, 64  # the generations are for each bidder


@dataclass(frozen=True)
class WorstCase(Shown):
    """The worst value is at least `lower`, which `witness` attains, and at most `upper`.

    The verdict is `holds` if the two are within the tolerance, and `unknown` if they are not or
    there is no `upper`. It is `refuted` if the mechanism fails on an instance, or if the ratio is
    infinite; `lower` is then None.
    """

    measure: str
    verdict: Verdict
    coverage: Scope = field(repr=False)
    lower: Number | None = None
    upper: Fraction | None = None
    witness: Mapping[str, Any] | None = None
    reason: str | None = None
    counterexample: Counterexample | None = None

    @property
    def scope(self) -> str:
        return str(self.coverage)

    @property
    def covers(self) -> dict[str, Any]:
        """The scope as data, in the form that JSON output has."""
        return self.coverage.data()

    @property
    def shown_witness(self) -> Mapping[str, Any]:
        """The witness, as bids if it is that of a plain function with private values."""
        covers, witness = self.covers, self.witness or {}
        if not witness or "reading" not in covers or covers["valuations"] != "private":
            return witness
        return dict(without_signals(as_bids(read_instance(witness, exchange=False))))

    def __bool__(self) -> bool:
        return self.verdict.passed


@dataclass(eq=False)
class _Unbounded(Exception):
    """No bound holds on this instance."""

    instance: Instance


def _has_no_bound(question: Question, instance: Instance) -> bool:
    """Whether no ratio holds on an instance whose welfare is not positive."""
    optimum = instance.matroid.optimum(values(instance))
    return optimum > 0 or properties.welfare(question.mechanism, instance) < 0


@dataclass(frozen=True)
class _Search:
    """The steps of the search that run in workers. `tolerance` is the bracket's target width."""

    question: Question
    measure: str
    tolerance: Fraction

    def bounded_by(self, bound: Fraction) -> Question:
        return replace(self.question, claim=f"{self.measure}={text(bound)}")

    def value(self, instance: Instance) -> Number:
        try:
            found = _MEASURES[self.measure](self.question.mechanism, instance)
        except RuleError:
            raise _Unbounded(instance) from None
        if found is None and _has_no_bound(self.question, instance):
            raise _Unbounded(instance)
        return ZERO if found is None else found

    def admits(self, instance: Instance) -> bool:
        return self.question.statement.is_non_vacuous({"auction": instance})

    def height(self, auction: Auction) -> Number | None:
        """The measure that the local search maximises, or None outside the assumptions."""
        if self.question.statement.unmet({"auction": auction}):
            return None
        return _MEASURES[self.measure](self.question.mechanism, auction)

    def climbed(self, starts: Iterable[Instance], generations: int) -> Iterator[Instance]:
        """Each start, followed by the result of a local search from it if one is possible."""
        auctions = self.question.auctions
        for seed, start in enumerate(starts):
            yield start
            with suppress(NeedsSignals, RuleError):
                if auctions.tabular:
                    end = climb(self.height, auctions, start, generations * auctions.bidders, seed)
                    if self.admits(end):
                        yield end

    def highest(self, instances: Iterable[Instance]) -> Instance:
        """The instance of largest value. It is also reported, in case the time runs out later."""
        best = max(instances, key=self.value)
        scope, witness = self.question.statement.scope, self.question.auctions.write(best)
        report(WorstCase(self.measure, Verdict.UNKNOWN, scope, self.value(best), None, witness))
        return best

    def best(self, starts: Sequence[Instance]) -> Instance:
        """Run a short local search from each start, and then a long one from the best result."""
        self.highest(starts)
        rough = self.highest(self.climbed(starts, _GENERATIONS // 8))
        return self.highest(self.climbed([rough], _GENERATIONS))

    def first(self) -> Instance:
        """A first bad instance, from samples or, if none meets the assumptions, from the solver."""
        auctions, rng = self.question.auctions, Random(0)
        drawn = (auctions.sample(rng) for _ in range(_SAMPLES))
        ranked = sorted(filter(self.admits, drawn), key=self.value)
        if ranked:
            return self.best(ranked[-_STARTS:])
        if found := solve(self.bounded_by(ZERO).statement).counterexample:
            return self.best([auctions.read(found.witness["auction"])])
        raise Undecided("no instance was found that meets the assumptions and has a positive value")

    def tidied(self, instance: Instance) -> Any:
        """The instance's file form, with its numbers rounded as far as the tolerance allows."""
        value, slack = self.value(instance), self.tolerance / 200
        statement = self.bounded_by(_below(value - 2 * slack, slack)).statement
        if not statement.refuted_by({"auction": instance}):
            return self.question.auctions.write(instance)
        return shrunk(statement, {"auction": instance}).witness["auction"]

    def attained(self, find: Callable[[], Instance]) -> WorstCase:
        """The lower bound from an instance, recomputed from the form in which it is reported."""
        statement, auctions = self.bounded_by(ONE).statement, self.question.auctions
        try:
            witness = self.tidied(find())
            lower = self.value(auctions.read(witness))
        except _Unbounded as error:
            found = statement.counterexample({"auction": error.instance})
            reason = "no bound holds: the mechanism fails, or has no welfare, on the witness"
            witness = found.witness["auction"]
            return WorstCase(
                self.measure, Verdict.REFUTED, statement.scope, None, None, witness, reason, found
            )
        return WorstCase(self.measure, Verdict.UNKNOWN, statement.scope, lower, None, witness)

    def attempt(self, bound: Fraction) -> Result | WorstCase:
        """A proof of the bound, or a lower bound above it."""
        result = solve(self.bounded_by(bound).statement)
        if result.counterexample is None:
            return result
        start = self.question.auctions.read(result.counterexample.witness["auction"])
        return self.attained(lambda: self.best([start]))


def _below(x: Number, gap: Fraction) -> Fraction:
    """A short decimal that is at most x + gap, and within a tenth of the gap from it."""
    unit = Fraction(10) ** math.floor(math.log10(gap.numerator) - math.log10(gap.denominator) - 1)
    return (enclose(x, 128)[0] + gap) // unit * unit


@with_notebook_progress
def worst_case(
    mechanism: MechanismLike,
    measure: str,
    *,
    valuations: str | None = None,
    bidders: int,
    tolerance: Fraction | str = Fraction(1, 100),
    params: Mapping[str, Any] | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    progress: Callable[[WorstCase], None] | None = None,
    **setting: Any,
) -> WorstCase:
    """Bracket the largest `total-allocation`, `ratio` or `budget`, which is what sellers are paid.

    A search gives the lower end, and z3 the upper.
    When `timeout` seconds have passed, the result is the best bracket so far.
    """
    one_of("measure", measure, _MEASURES)
    with within("the tolerance"):
        if not Fraction(1, 10**9) <= (width := read_number(tolerance)):
            raise InputError("it must be at least 10^-9")
    (question,) = questions(
        mechanism, f"{measure}=1", valuations, bidders, params=params, **setting
    )
    limit = seconds_allowed(timeout)
    return _bracket(
        _Search(question.runnable, measure, width), limit, time.monotonic() + limit, progress
    )


def _higher(found: WorstCase, other: object) -> WorstCase:
    """The bracket with the better of its own witness and another's."""
    if not isinstance(other, WorstCase) or other.lower is None:
        return found
    if found.lower is not None and other.lower <= found.lower:
        return found
    return replace(found, lower=other.lower, witness=other.witness)


def _with_wider(narrow: WorstCase, wide: WorstCase) -> WorstCase:
    """Combine a bracket on a grid of signals with a possibly better witness on other signals."""
    found = _higher(narrow, wide)
    if found is narrow or narrow.verdict is Verdict.REFUTED:
        return narrow
    if narrow.upper is None:
        return replace(found, coverage=wide.coverage)
    if found.lower is not None and found.lower <= narrow.upper:
        remark = "the witness may have other signals"
        return replace(
            found, coverage=narrow.coverage.qualified(Qualifier("notes", remark, remark, "; "))
        )
    reason = (
        f"the solver's bound {text(narrow.upper)} holds only for {narrow.scope}, "
        "and the witness has other signals: ask for more with --signals"
    )
    return replace(wide, reason=reason)


def _bracket(
    search: _Search, timeout: float, deadline: float, progress: Callable[[WorstCase], None] | None
) -> WorstCase:
    """Alternate between the solver and the search, until the bounds meet or the time is up."""
    question, measure, width = search.question, search.measure, search.tolerance

    def isolated(task: Callable[[], T]) -> T | Unfinished:
        ((_, answer, _),) = run_isolated([task], max(0.01, deadline - time.monotonic()))
        if isinstance(answer, Unfinished) and time.monotonic() >= deadline:
            return Unfinished(f"the time limit of {timeout:g} s was reached", answer.reached)
        return answer

    found = isolated(partial(search.attained, search.first))
    if isinstance(found, Unfinished):
        nothing = WorstCase(measure, Verdict.UNKNOWN, question.statement.scope, reason=str(found))
        return _higher(nothing, found.reached)
    gap = max(width, enclose(found.lower or ONE)[1] / 2)
    while found.lower is not None:
        if progress:
            progress(found)
        if found.upper is not None and found.upper - found.lower <= width:
            return replace(found, verdict=Verdict.HOLDS)
        bound = _below(found.lower, gap)
        answer = isolated(partial(search.attempt, bound))
        if isinstance(answer, Unfinished):
            reason = f"the bound {text(bound)} was not decided: {answer}"
            return replace(_higher(found, answer.reached), reason=reason)
        on_grid = replace(question, auctions=question.auctions.on_grid(forced=True))
        if (
            isinstance(answer, Result)
            and question != on_grid
            and answer.covers["signals"] != EVERY_SIGNAL_SPACE.value
        ):
            # The solver needed a grid of signals, so its upper bound holds only on that grid.
            narrow = _bracket(replace(search, question=on_grid), timeout, deadline, progress)
            return _with_wider(narrow, found)
        if isinstance(answer, Result):
            found = replace(found, upper=bound)
        elif answer.lower is None:
            return answer
        else:
            found = _higher(found, answer)
        assert found.lower is not None
        if found.upper is not None and found.upper < found.lower:
            reason = f"the witness exceeds the solver's bound {text(found.upper)}"
            return replace(found, upper=None, reason=reason)
        # With an upper bound the gap shrinks fourfold. Without one it doubles.
        gap = 2 * gap if found.upper is None else enclose(found.upper - found.lower)[0] / 4
        gap = width if gap < 2 * width else gap
    return found
