"""Running a statement on many known instances: sampled ones, or all of a small grid."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from random import Random
from typing import Any, NamedTuple

from verifier.checking.results import Result, Tightest, Verdict
from verifier.checking.shrink import shrunk
from verifier.checking.statement import Measure, Statement, Values
from verifier.errors import InputError, Undecided
from verifier.exact import Number
from verifier.mechanisms.guard import Guarded
from verifier.mechanisms.registry import MechanismLike

DEFAULT_COUNT = 1_000

Progress = Callable[[str, int], None]  # is told the claim, and how many instances are done


@dataclass
class Tally:
    instances: int = 0
    tightest: Tightest | None = None
    violation: Values | None = None


class Seen(NamedTuple):
    """`outcome` is None outside the hypotheses. Only an instance that passes is measured."""

    values: Values
    outcome: bool | None
    measure: Number | None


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


def measured(statement: Statement, values: Values) -> Number | None:
    if statement.measure is None:
        return None
    value: Number | None = _guarded(statement.measure).unvetted({**statement.size, **values})
    return value


@lru_cache(maxsize=64)
def _guarded(measure: Measure) -> Guarded:
    return Guarded(measure.function)


def judge(statement: Statement, values: Values) -> Seen:
    """Run one instance in exact arithmetic."""
    outcome = statement.outcome(values)
    if outcome is False and statement.out_of_range(values):
        outcome = None
    return Seen(values, outcome, measured(statement, values) if outcome else None)


def exceeds(measure: Number | None, best: Number | None) -> bool:
    """Whether an instance is tighter than the best so far. No verdict rests on this."""
    try:
        return measure is not None and (best is None or measure > best)
    except Undecided:
        return False


def tally(statement: Statement, instances: Iterable[Values]) -> Tally:
    """Go through instances up to the first violation. Those outside the hypotheses do not count."""
    found = Tally()
    for values, outcome, measure in (judge(statement, values) for values in instances):
        found.instances += outcome is not None
        if outcome is False:
            found.violation = values
            break
        if exceeds(measure, found.tightest.value if found.tightest else None):
            assert statement.measure and measure is not None
            found.tightest = Tightest(statement.measure.name, measure, statement.write(values))
    return found


def verdict_on(statement: Statement, found: Tally, *, exhaustive: bool) -> Result:
    count = f"{found.instances:,} sampled instance{'s' * (found.instances != 1)}"
    scope = statement.scope if exhaustive else f"{statement.sampled_scope}: {count}"
    result = Result(statement.title, Verdict.UNKNOWN, scope, instances=found.instances)
    if found.violation is not None:
        found_at = (
            scope if exhaustive else f"{statement.sampled_scope}: instance {found.instances:,}"
        )
        witness = shrunk(statement, found.violation)
        return replace(result, verdict=Verdict.REFUTED, scope=found_at, counterexample=witness)
    statement.confirm_meaningful()
    if not found.instances:
        return replace(result, reason="no instance satisfies the hypotheses")
    return replace(
        result, verdict=Verdict.HOLDS if exhaustive else Verdict.TESTED, tightest=found.tightest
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
    screen: bool = True,
    jobs: int = 1,
    progress: Progress | None = None,
) -> Result:
    """Test a claim on `count` sampled instances. Without a claim, test all that apply.

    With `exhaustive`, go through every valuation table with entries below `values` instead.
    Without `screen`, no instance is cleared in floats. Neither that nor the number of `jobs`
    changes the result. `campaign` adds ranges, a budget, resuming and clusters.
    """
    from verifier.checking.sweeps.campaign import campaign  # which loads NumPy

    done = campaign(
        mechanism, claim, valuations=valuations, bidders=bidders, params=params, count=count,
        seed=seed, signals=signals, matroids=matroids, public=public, exhaustive=exhaustive,
        values=values, screen=screen, jobs=jobs, progress=progress,
    )  # fmt: skip
    if done.interrupted:
        raise KeyboardInterrupt
    if done.errors:
        raise InputError(done.errors[0])
    return done.result
