"""Running a statement on many known instances: sampled ones, or all of a small grid."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, product
from random import Random
from typing import NamedTuple

from verifier.claims.results import Result, Tightest, Verdict
from verifier.claims.statement import Statement, Values
from verifier.domains.scope import Qualifier, size_text
from verifier.engines.thresholds import near_thresholds
from verifier.errors import Undecided
from verifier.evidence.shrink import shrunk
from verifier.exact import Number

SPOT_CHECKS = 12  # samples on which a pass is confirmed in another way
MOST_TRIED = 1_000  # samples, for one that shows a claim not to be vacuous


def _threshold_positions() -> Iterator[int]:
    """One position in 64 at first, and fewer later, where the floating-point screen is cheaper."""
    k = 34
    while k < 2**62:
        yield k
        k += 8 * max(8, k // 64)


THRESHOLD_POSITIONS = tuple(_threshold_positions())  # the samples near which thresholds are tried


@dataclass
class Tally:
    """What a run through many instances has found so far."""

    instances: int = 0
    tightest: Tightest | None = None
    violation: Values | None = None
    rejected: int = 0  # instances outside the hypotheses
    at_threshold: bool = False  # whether the violation is at a threshold near the last instance


class Seen(NamedTuple):
    """The result of running one instance.

    `outcome` is None if a hypothesis is false. Only an instance that passes has a `measure`.
    """

    values: Values
    outcome: bool | None
    measure: Number | None


Judge = Callable[[Statement, Values], Seen]


def samples(statement: Statement, seed: int, positions: Iterable[int]) -> Iterator[Values]:
    """The samples at these positions. Sample k depends only on the seed and on k."""
    for k in positions:
        rng = Random(f"{seed}/{k}")
        yield {name: unknown.sample(rng) for name, unknown in statement.unknowns.items()}


def spot_checks(statement: Statement) -> Iterator[Values]:
    """The samples on which a pass is confirmed in another way."""
    for k in range(SPOT_CHECKS):
        rng = Random(f"0/{k}")
        yield {name: unknown.quick_sample(rng) for name, unknown in statement.unknowns.items()}


def everything(statement: Statement) -> Iterator[Values]:
    """Every combination of the unknowns' values. Those of the first are generated lazily."""
    first, *rest = [unknown.everything() for unknown in statement.unknowns.values()] or [[None]]
    others = list(product(*rest))
    for value in first:
        for more in others:
            yield dict(zip(statement.unknowns, (value, *more), strict=False))


def measured(statement: Statement, values: Values) -> Number | None:
    measure = statement.measure
    return measure.function.unmonitored({**statement.size, **values}) if measure else None


def judge(statement: Statement, values: Values) -> Seen:
    """Run one instance in exact arithmetic."""
    outcome = statement.outcome(values)
    if outcome is False and statement.out_of_range(values):
        outcome = None
    if outcome is False and statement.over_the_reals and not statement.as_refuted(values):
        outcome = None  # it does not recur
    return Seen(values, outcome, measured(statement, values) if outcome else None)


def violation_near(
    statement: Statement, values: Values, seed: str, run: Judge = judge
) -> Values | None:
    """The first instance that refutes the statement at a threshold near a known one."""
    unmeasured = replace(statement, measure=None)
    nearby = near_thresholds(statement, values, Random(f"{seed}/thresholds"))
    return next((each for each in nearby if run(unmeasured, each).outcome is False), None)


def exceeds(measure: Number | None, best: Number | None) -> bool:
    """Whether a measure is larger than the best so far. No verdict depends on this."""
    try:
        return measure is not None and (best is None or measure > best)
    except Undecided:
        return False


def violation_near_sample(statement: Statement, k: int, values: Values) -> Values | None:
    """A violation at a threshold near sample k, if that is one of the `THRESHOLD_POSITIONS`."""
    return violation_near(statement, values, str(k)) if k in THRESHOLD_POSITIONS else None


def tally(
    statement: Statement,
    instances: Iterable[Values],
    near: Callable[[int, Values], Values | None] | None = None,
) -> Tally:
    """Run instances up to the first violation. Those outside the hypotheses do not count.

    `near(k, values)` looks for a violation close to instance k, if that is none itself.
    """
    found = Tally()
    for k, instance in enumerate(instances):
        values, outcome, _ = judge(statement, instance)
        if near and outcome is not False and (nearby := near(k, values)):
            values, outcome, found.at_threshold = nearby, False, True
        found.instances += outcome is not None
        found.rejected += outcome is None
        if outcome is False:
            found.violation = values
            break
    return found


def refutation_on_floats(statement: Statement, instances: Iterable[Values]) -> Result | None:
    """If the code uses floats, the refutation by its untouched form on one of these instances."""
    if (untouched := statement.untouched) is None:
        return None
    for values in instances:
        with suppress(Undecided):  # as when it draws what cannot be enumerated
            if judge(untouched, values).outcome is False:
                reason = "the claim passes over the reals, but the untouched code breaks it"
                found, scope = shrunk(untouched, values), untouched.scope_by("samples")
                return Result.of(statement.title, Verdict.REFUTED, scope, reason, found)
    return None


def first_found(statement: Statement, violation: Values) -> str:
    """Describe a violation as it was found, since shrinking changes its size and numbers."""
    where = f"at {size_text([statement.size])}" if statement.size else "before shrinking"
    return f"{where}: {statement.cause(violation)[-1]}"


def verdict_on(statement: Statement, found: Tally, *, exhaustive: bool) -> Result:
    """The result for a tally. It can be `holds` only if the instances were `exhaustive`."""
    scope = statement.scope_by("exhaustion" if exhaustive else "samples")
    if not exhaustive:
        phrase = f"{found.instances:,} sampled instance{'' if found.instances == 1 else 's'}"
        if found.violation is not None:
            phrase = (
                f"{'a threshold near ' if found.at_threshold else ''}instance {found.instances:,}"
            )
        count = Qualifier("samples", found.instances, phrase, separator=": ")
        scope = scope.qualified(count)
    result = Result.of(statement.title, Verdict.UNKNOWN, scope, instances=found.instances)
    if found.violation is not None:
        witness = shrunk(statement, found.violation)
        return replace(result, verdict=Verdict.REFUTED, counterexample=witness)
    if not found.instances:
        return replace(result, reason="no instance satisfies the hypotheses")
    first = everything(statement) if exhaustive else spot_checks(statement)
    if (refuted := refutation_on_floats(statement, islice(first, SPOT_CHECKS))) is not None:
        return replace(refuted, instances=found.instances)
    if statement.non_vacuity:
        tried = everything(statement) if exhaustive else samples(statement, 0, range(MOST_TRIED))
        if not any(map(statement.is_non_vacuous, tried)):
            return replace(
                result, reason=f"the claim seems vacuous: {statement.non_vacuity.reason}"
            )
    if statement.tolerance is not None and found.rejected and not statement.hypotheses:
        reason = (
            f"{found.rejected:,} more failed in one run but not in the next: the code has state, "
            "or randomness that is not controlled, so this says little about its incentives"
        )
        result = replace(result, reason=reason)
    elif not exhaustive and found.rejected >= 9 * found.instances:
        drawn = found.instances + found.rejected
        reason = (
            f"only {found.instances:,} of {drawn:,} samples met the hypotheses, so this says little"
        )
        result = replace(result, reason=reason)
    verdict = Verdict.HOLDS if exhaustive and statement.tolerance is None else Verdict.TESTED
    return replace(result, verdict=verdict, tightest=found.tightest)
