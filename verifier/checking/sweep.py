"""Running a statement on many known instances: sampled ones, or all of a small grid."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from random import Random
from typing import Any

from verifier.checking.question import Question, questions
from verifier.checking.results import Result, Tightest, Verdict, combined
from verifier.checking.shrink import fewest_bidders, shrunk
from verifier.checking.statement import Statement, Values
from verifier.errors import InputError, Undecided
from verifier.mechanisms.guard import Guarded
from verifier.mechanisms.registry import MechanismLike

DEFAULT_COUNT = 1_000

Progress = Callable[[str, int], None]  # is told the claim, and how many instances are done


@dataclass
class Tally:
    instances: int = 0
    tightest: Tightest | None = None
    violation: Values | None = None


def samples(statement: Statement, seed: int, positions: Iterable[int]) -> Iterator[Values]:
    """Instance k depends on the seed and on k alone."""
    for k in positions:
        rng = Random(f"{seed}/{k}")
        yield {name: unknown.sample(rng) for name, unknown in statement.unknowns.items()}


def everything(statement: Statement) -> Iterator[Values]:
    first, *rest = [unknown.everything() for unknown in statement.unknowns.values()] or [[None]]
    others = list(product(*rest))
    for value in first:
        for more in others:
            yield dict(zip(statement.unknowns, (value, *more), strict=False))


def tally(
    statement: Statement, instances: Iterable[Values], progress: Progress | None = None
) -> Tally:
    """Go through instances up to the first violation. Those outside the hypotheses do not count."""
    found = Tally()
    measure = Guarded(statement.measure.function) if statement.measure else None
    for values in instances:
        outcome = statement.outcome(values)
        if outcome is None or (not outcome and statement.out_of_range(values)):
            continue
        found.instances += 1
        if not outcome:
            found.violation = values
            break
        value = measure.unvetted({**statement.size, **values}) if measure else None
        if value is not None and (found.tightest is None or value > found.tightest.value):
            assert statement.measure
            found.tightest = Tightest(statement.measure.name, value, statement.write(values))
        if progress:
            progress(statement.title, found.instances)
    return found


def verdict_on(statement: Statement, found: Tally, *, exhaustive: bool) -> Result:
    count = f"{found.instances:,} sampled instance{'s' * (found.instances != 1)}"
    scope = statement.scope if exhaustive else f"{statement.sampled_scope}: {count}"
    result = Result(statement.title, Verdict.UNKNOWN, scope, instances=found.instances)
    if found.violation is not None:
        return replace(
            result, verdict=Verdict.REFUTED, counterexample=shrunk(statement, found.violation)
        )
    if not found.instances:
        return replace(result, reason="no instance satisfies the hypotheses")
    return replace(
        result, verdict=Verdict.HOLDS if exhaustive else Verdict.TESTED, tightest=found.tightest
    )


def _answer(question: Question, instances: Iterable[Values], progress: Progress | None) -> Result:
    statement = question.statement
    try:
        found = tally(statement, instances, progress)
        if found.violation is None:
            return verdict_on(statement, found, exhaustive=question.auctions.values is not None)
        fewer, violation = fewest_bidders(question, found.violation)
        return verdict_on(fewer.statement, replace(found, violation=violation), exhaustive=False)
    except Undecided as error:
        return Result(
            statement.title, Verdict.UNKNOWN, statement.sampled_scope, str(error), instances=0
        )


def sweep(
    mechanism: MechanismLike,
    claim: str | None = None,
    *,
    valuations: str,
    bidders: int,
    count: int = DEFAULT_COUNT,
    seed: int = 0,
    signals: int | None = None,
    matroids: str = "single",
    public: bool = False,
    params: Mapping[str, Any] | None = None,
    exhaustive: bool = False,
    values: int = 3,
    progress: Progress | None = None,
) -> Result:
    """Test a claim on `count` sampled instances. Without a claim, test all that apply.

    With `exhaustive`, go through every valuation table with entries below `values` instead.
    """
    if count < 1 or values < 2:
        raise InputError("the count must be at least 1, and the number of values at least 2")
    asked = questions(
        mechanism, claim, valuations, bidders,
        matroids=matroids, public=public, params=params, outputs=True,
        signals=signals or (2 if exhaustive else None), values=values if exhaustive else None,
    )  # fmt: skip
    return combined(
        _answer(
            question,
            everything(question.statement)
            if exhaustive
            else samples(question.statement, seed, range(count)),
            progress,
        )
        for question in asked
    )
