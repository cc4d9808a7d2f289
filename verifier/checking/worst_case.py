"""Bracketing a mechanism's worst total allocation or ratio at one size."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from random import Random
from typing import Any

from verifier.checking import properties
from verifier.checking.check import DEFAULT_TIMEOUT, solve
from verifier.checking.climb import climb
from verifier.checking.question import Question, questions
from verifier.checking.results import Counterexample, Result, Verdict
from verifier.checking.shrink import shrunk
from verifier.errors import InputError, Undecided
from verifier.exact import ONE, ZERO, Number, enclose, text
from verifier.mechanisms.core import RuleError
from verifier.mechanisms.registry import MechanismLike
from verifier.model.auction import Instance, NeedsSignals, values
from verifier.model.files import unknown_name, within
from verifier.model.parser import read_number
from verifier.smt.isolation import run_isolated

_MEASURES = {"total-allocation": properties.total_allocation, "ratio": properties.ratio}
_SAMPLES, _STARTS, _GENERATIONS = 200, 6, 64  # the generations are for each bidder


@dataclass(frozen=True)
class WorstCase:
    """The worst value is at least `lower`, which `witness` attains, and at most `upper`.

    The verdict is `holds` if the two are within the tolerance, and `unknown` if they are not or
    there is no `upper`. It is `refuted` if the mechanism fails on an instance, or if the ratio is
    infinite; `lower` is then None.
    """

    measure: str
    verdict: Verdict
    scope: str
    lower: Number | None = None
    upper: Fraction | None = None
    witness: Mapping[str, Any] | None = None
    reason: str | None = None
    counterexample: Counterexample | None = None

    def __bool__(self) -> bool:
        return self.verdict.passed


class _Unbounded(Exception):
    """No bound holds on this instance."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance


@dataclass(frozen=True)
class _Search:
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
        if found is None and instance.matroid.optimum(values(instance)) > 0:
            raise _Unbounded(instance)
        return ZERO if found is None else found

    def climbed(self, starts: Iterable[Instance], generations: int) -> Iterator[Instance]:
        auctions = self.question.auctions
        measure = partial(_MEASURES[self.measure], self.question.mechanism)
        for seed, start in enumerate(starts):
            yield start
            with suppress(NeedsSignals, RuleError):
                if auctions.tabular:
                    end = climb(measure, auctions, start, generations * auctions.bidders, seed)
                    yield from [end] * (not auctions.violation(end))

    def best(self, starts: Iterable[Instance]) -> Instance:
        """Climb a little from each start, and then far from the highest."""
        rough = max(self.climbed(starts, _GENERATIONS // 8), key=self.value)
        return max(self.climbed([rough], _GENERATIONS), key=self.value)

    def first(self) -> Instance:
        auctions, rng = self.question.auctions, Random(0)
        drawn = (auctions.sample(rng) for _ in range(_SAMPLES))
        ranked = sorted((x for x in drawn if not auctions.violation(x)), key=self.value)
        return self.best(ranked[-_STARTS:])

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


def worst_case(
    mechanism: MechanismLike,
    measure: str,
    *,
    valuations: str,
    bidders: int,
    tolerance: Fraction | str = Fraction(1, 100),
    signals: int | None = None,
    matroids: str = "single",
    params: Mapping[str, Any] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    progress: Callable[[WorstCase], None] | None = None,
) -> WorstCase:
    """Bracket the largest `total-allocation` or `ratio`: by search from below, by z3 from above.

    When `timeout` seconds have passed, the result is the best bracket so far.
    """
    if measure not in _MEASURES:
        raise unknown_name("measure", measure, _MEASURES)
    with within("the tolerance"):
        if not Fraction(1, 10**9) <= (width := read_number(tolerance)):
            raise InputError("it must be at least 10^-9")
    (question,) = questions(
        mechanism, f"{measure}=1", valuations, bidders,
        matroids=matroids, signals=signals, params=params,
    )  # fmt: skip
    question = replace(question, auctions=question.auctions.on_grid(forced=False))
    return _bracket(
        _Search(question, measure, width), timeout, time.monotonic() + timeout, progress
    )


def _bracket(
    search: _Search, timeout: float, deadline: float, progress: Callable[[WorstCase], None] | None
) -> WorstCase:
    question, measure, width = search.question, search.measure, search.tolerance
    ((_, found, _),) = run_isolated([partial(search.attained, search.first)], timeout)
    if isinstance(found, Undecided):
        return WorstCase(measure, Verdict.UNKNOWN, question.statement.scope, reason=str(found))
    gap = max(width, enclose(found.lower or ONE)[1] / 2)
    while found.lower is not None:
        if progress:
            progress(found)
        if found.upper is not None and found.upper - found.lower <= width:
            return replace(found, verdict=Verdict.HOLDS)
        bound = _below(found.lower, gap)
        left = max(0.01, deadline - time.monotonic())
        ((_, answer, _),) = run_isolated([partial(search.attempt, bound)], left)
        if isinstance(answer, Undecided):
            late = time.monotonic() >= deadline
            cause = f"the time limit of {timeout:g} s was reached" if late else str(answer)
            return replace(found, reason=f"the bound {text(bound)} was not decided: {cause}")
        if isinstance(answer, Result) and answer.scope != found.scope:
            # The rule reads signals, so both bounds have to be for the solver's signal spaces.
            on_grid = replace(question, auctions=question.auctions.on_grid(forced=True))
            return _bracket(replace(search, question=on_grid), timeout, deadline, progress)
        if isinstance(answer, Result):
            found = replace(found, upper=bound)
        elif answer.lower is None:
            return answer
        else:
            found = replace(found, lower=answer.lower, witness=answer.witness)
        assert found.lower is not None
        # With an upper bound the gap shrinks fourfold. Without one it doubles.
        gap = 2 * gap if found.upper is None else enclose(found.upper - found.lower)[0] / 4
        gap = width if gap < 2 * width else gap
    return found
