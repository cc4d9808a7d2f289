"""Runs a campaign: a sweep for every combination of size, valuation class and parameters.

A campaign can be limited to a time budget, and can resume from a state file.
"""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from math import inf, prod
from pathlib import Path
from typing import Any, cast

from verifier.catalogue.registry import MechanismLike, find_mechanism
from verifier.claims.question import Claims, questions
from verifier.claims.results import Result, Tightest, Verdict, combined
from verifier.claims.statement import OVER_THE_REALS
from verifier.display import Shown, with_notebook_progress
from verifier.engines.fallback import most_convincing
from verifier.engines.sampling import Seen, Tally, first_found, measured, verdict_on
from verifier.errors import InputError, Undecided
from verifier.evidence.shrink import fewest_bidders
from verifier.exact import Number
from verifier.rules.guard import RuleError
from verifier.rules.plain import PlainFunction
from verifier.sweeps.driver import SweepProgress, drive
from verifier.sweeps.scanning import Ending
from verifier.sweeps.state import State
from verifier.sweeps.stream import FEWEST_SCREENED, Stream
from verifier.sweeps.workers import Executor, LocalExecutor

DEFAULT_COUNT = 1_000
MOST_SETTINGS = 1_000
MOST_INSTANCES = 10**15
MOST_JOBS = 1_024
CHECKPOINT_SECONDS = 1.0

# Called with the claim's name (or the number of cells) and the number of instances tested so far.
ProgressCallback = Callable[[str, int], None]


@dataclass(frozen=True)
class Cell:
    """The result of sweeping one claim at one size, valuation class and choice of parameters.

    `measure` names the quantity that the claim keeps within `bound`, such as the ratio. `worst` is
    its largest value seen or, in a refuted cell, its value at the first violation. `screened` says
    whether instances were skipped after a check in floats with rigorous error bounds.
    """

    bidders: int
    valuations: str
    params: Mapping[str, Any]
    result: Result
    measure: str | None
    worst: Number | None
    bound: Number
    screened: bool


@dataclass(frozen=True)
class Campaign(Shown):
    """The results of a campaign, with one cell for each claim in each combination of settings.

    `errors` lists what went wrong while it ran, such as a full disk. The cells still hold all the
    results that were reached.
    """

    mechanism: str
    cells: tuple[Cell, ...]
    errors: tuple[str, ...] = ()
    interrupted: bool = False

    def __bool__(self) -> bool:
        return bool(self.result)

    @property
    def varied(self) -> bool:
        """Whether the cells differ in size, class or parameters, and not only in their claim."""
        return len({(c.bidders, c.valuations, *c.params.items()) for c in self.cells}) > 1

    @property
    def result(self) -> Result:
        """The overall result: the worst verdict of any cell, with the first counterexample."""
        results = [cell.result for cell in self.cells]
        if not self.varied:
            return combined(results)
        claims = ", ".join(dict.fromkeys(result.claim for result in results))
        instances = sum(result.instances or 0 for result in results)
        return replace(combined(results), claim=claims, instances=instances, parts=())


@with_notebook_progress
def campaign(
    mechanism: MechanismLike,
    claim: Claims = None,
    *,
    valuations: str | Iterable[str] | None = None,
    bidders: int | Iterable[int],
    params: Mapping[str, Any] | None = None,
    count: int | None = None,
    seed: int = 0,
    signals: int | None = None,
    exhaustive: bool = False,
    values: int = 3,
    screen: bool = True,
    jobs: int = 1,
    scheduler: str | None = None,
    budget: float | None = None,
    resume: Path | str | None = None,
    progress: ProgressCallback | None = None,
    on_cell: Callable[[Cell], None] | None = None,
    **setting: Any,
) -> Campaign:
    """Sweep every combination of the settings, and return the result of each as a cell.

    `valuations`, `bidders` and each entry of `params` may be a single value or a list. Each cell
    gets `count` instances: 1,000 by default or, with a `budget` in seconds, as many as fit.
    `resume` names a file in which the state is saved; if it exists, the campaign continues from it.
    `on_cell` is called with each cell once its result is final, which for a refuted cell is at
    once. Ctrl-C ends the campaign, which then returns the results that it has reached.
    """
    deadline = time.monotonic() + (inf if budget is None else budget)
    if count is not None and not 1 <= count <= MOST_INSTANCES:
        raise InputError("the count must be at least 1, and at most 10^15")
    if exhaustive and count is not None:
        raise InputError("an exhaustive sweep goes through the whole grid, and takes no count")
    if values < 2:
        raise InputError("the number of values must be at least 2")
    if not 1 <= jobs <= MOST_JOBS:
        raise InputError(f"the number of jobs must be from 1 to {MOST_JOBS:,}")
    if budget is not None and not budget > 0:
        raise InputError("the budget must be a positive number of seconds")
    found, params = find_mechanism(mechanism), params or {}
    choices = [_as_choices(x) for x in (*params.values(), valuations, bidders)]
    if not 1 <= prod(map(len, choices)) <= MOST_SETTINGS:
        raise InputError(f"a campaign takes from 1 to {MOST_SETTINGS:,} combinations of settings")
    streams = [
        Stream(question.runnable, seed, screen)
        for *chosen, kind, n in product(*choices)
        for question in questions(
            found, claim, kind, n, params=dict(zip(params, chosen, strict=True)),
            outputs=True, **setting,
            signals=signals or (2 if exhaustive else None), values=values if exhaustive else None,
        )
    ]  # fmt: skip
    unlimited = exhaustive or (count is None and budget is not None)
    limit = MOST_INSTANCES if unlimited else count or DEFAULT_COUNT
    progresses = [SweepProgress(limit, stream.screened) for stream in streams]
    with ExitStack() as stack:
        state = None if resume is None else State(Path(resume), streams)
        if state:
            stack.enter_context(state.locked())
            if state.path.exists():
                progresses = state.read(limit)
            else:
                state.write(progresses)
        run = _CampaignRun(streams, progresses, state, progress, on_cell)
        executor = partial(_executor, jobs=jobs, scheduler=scheduler, timed=budget is not None)
        interrupted = run.advance(executor, deadline)
        if not interrupted and run.fall_back():
            interrupted = run.advance(executor, deadline)
    cells = tuple(map(run.finish_cell, range(len(streams))))
    return Campaign(found.name, cells, tuple(run.errors.values()), interrupted)


def sweep(mechanism: MechanismLike, claim: Claims = None, **options: Any) -> Result:
    """Test a claim on `count` sampled instances, 1,000 by default, and return the result.

    The options are those of `campaign`. With `exhaustive`, the instances are all the valuation
    tables whose entries are below `values`. With `screen=False`, every instance is run in exact
    arithmetic, and none is skipped after a check in floats. Neither `screen` nor the number of
    `jobs` changes the result.
    """
    done = campaign(mechanism, claim, **options)
    if done.interrupted:
        raise KeyboardInterrupt
    if done.errors:
        raise InputError(done.errors[0])
    return done.result


def _as_choices(given: Any) -> list[Any]:
    """Return the distinct values of an option that was given as one value or as several."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return list(dict.fromkeys(given)) if several else [given]


def _executor(streams: Sequence[Stream], jobs: int, scheduler: str | None, timed: bool) -> Executor:
    """Return an executor on this machine or, if a scheduler is named, on its Dask cluster."""
    if scheduler is None:
        return LocalExecutor(streams, jobs, timed)
    from verifier.sweeps.cluster import DaskExecutor

    return DaskExecutor(streams, scheduler)


class _CampaignRun:
    """Drives a campaign's sweeps, saves their state, reports progress and builds their cells."""

    def __init__(
        self,
        streams: list[Stream],
        progresses: list[SweepProgress],
        state: State | None,
        on_progress: ProgressCallback | None,
        on_cell: Callable[[Cell], None] | None,
    ) -> None:
        self.streams, self.progresses, self.state = streams, progresses, state
        self.on_progress, self.on_cell = on_progress, on_cell
        self.cells: dict[int, Cell] = {}
        self.errors: dict[str, str] = {}
        self.written = time.monotonic()

    def advance(self, executor: Callable[[Sequence[Stream]], Executor], deadline: float) -> bool:
        """Run until every sweep is finished or the deadline passes. Return True after Ctrl-C.

        An `InputError` is raised only if no instance has been scanned yet. A later one is recorded
        in `errors`, so that the results so far are kept.
        """
        workers = executor(self.streams)
        try:
            with closing(workers):
                for _ in drive(self.progresses, workers, deadline):
                    self._on_tick()
        except KeyboardInterrupt:
            return True
        except InputError as error:
            if not any(progress.done.stop for progress in self.progresses):
                raise
            self.errors["run"] = str(error)
        finally:
            self._checkpoint()
        return False

    def fall_back(self) -> bool:
        """Start again on floats each sweep of a plain function that exact runs could not finish.

        Return whether there is one. Its progress is not saved, so a resumed campaign repeats it.
        """
        stuck = False
        for k, (stream, progress) in enumerate(zip(self.streams, self.progresses, strict=True)):
            m = stream.question.mechanism
            is_exact = isinstance(m, PlainFunction) and not stream.is_untouched
            if is_exact and progress.done.ending is Ending.UNDECIDED:
                m = replace(cast(PlainFunction, m), obstacles=progress.done.message)
                question = replace(stream.question, mechanism=m).untouched
                self.streams[k] = Stream(question, stream.seed, screen=False)
                self.progresses[k], self.state, stuck = (
                    SweepProgress(progress.limit, False),
                    None,
                    True,
                )
        return stuck

    def _on_tick(self) -> None:
        """Save the state if that is due, finish any newly refuted cells, and report progress."""
        refuted = [
            k
            for k, progress in enumerate(self.progresses)
            if progress.done.ending is Ending.VIOLATION and k not in self.cells
        ]
        if refuted or time.monotonic() - self.written > CHECKPOINT_SECONDS:
            self._checkpoint()
        for k in refuted:
            self.finish_cell(k)
        if self.on_progress:
            count = len(self.streams)
            name = self.streams[0].statement.title if count == 1 else f"{count} cells"
            self.on_progress(name, sum(c.done.stop - c.done.outside for c in self.progresses))

    def _checkpoint(self) -> None:
        """Write the state file, and record an error instead of raising if that fails.

        A full disk leaves the previous file intact. The sweep goes on, since a later write may
        succeed.
        """
        self.written = time.monotonic()
        try:
            if self.state:
                self.state.write(self.progresses)
            self.errors.pop("state", None)
        except InputError as error:
            self.errors["state"] = str(error)

    def finish_cell(self, k: int) -> Cell:
        """Return cell k. The first call builds it and passes it to `on_cell`."""
        if k not in self.cells:
            self.cells[k] = _cell(
                self.streams[k], self.progresses[k], bool(self.state and self.state.mixed_versions)
            )
            if self.on_cell:
                self.on_cell(self.cells[k])
        return self.cells[k]


def _cell(stream: Stream, progress: SweepProgress, mixed_versions: bool) -> Cell:
    """Build a sweep's cell. If several versions of the verifier ran it, it is at best `tested`."""
    statement = stream.statement
    try:
        result, worst = _result(stream, progress)
    except Undecided as error:
        scope, worst = statement.scope_by("samples"), None
        result = Result.of(statement.title, Verdict.UNKNOWN, scope, str(error), instances=0)
    cause = getattr(stream.question.mechanism, "obstacles", None)
    if cause and result.verdict.passed:
        reasons = f"it ran untouched ({cause})", result.reason
        result = replace(result, reason="; ".join(filter(None, reasons)))
    if mixed_versions and result.verdict.passed:
        reason = "part of this sweep was run by another version of the verifier"
        result = replace(result, verdict=Verdict.TESTED, reason=result.reason or reason)
    return Cell(
        stream.auctions.n,
        str(stream.auctions.kind),
        stream.question.mechanism.params,
        result,
        statement.measure.name if statement.measure else None,
        worst,
        stream.question.bound,
        progress.screened and progress.done.stop > FEWEST_SCREENED,
    )


def _run_again(stream: Stream, k: int) -> Seen:
    """Generate the instance at position k again, and run the claim on it."""
    if (seen := stream.run_instance(k)) is None:
        raise Undecided(f"there is no instance {k:,}")
    return seen


def _result(stream: Stream, progress: SweepProgress) -> tuple[Result, Number | None]:
    """Return a sweep's result, and the worst value of its measure.

    Workers report positions, not instances, so every instance that the result shows is generated
    and run again in this process.
    """
    statement, done = stream.statement, progress.done
    found = Tally(done.stop - done.outside, rejected=done.outside)
    if done.ending in (Ending.UNDECIDED, Ending.ERROR):
        raise Undecided(done.message)
    if (k := progress.violation) is not None:
        # The violation is either instance k itself, or was found at a threshold near it.
        seen, worst = _run_again(stream, k), None
        nearby = None if seen.outcome is False else stream.violation_near(k, seen.values)
        violation, found.at_threshold = nearby or stream.realised(seen.values), bool(nearby)
        found.instances = k + 1 - done.outside
        question, first = stream.question, violation
        violation = most_convincing(question, violation)
        if (refuted := statement.as_refuted(violation)) and refuted is not statement:
            question, statement = question.untouched, refuted
        with suppress(RuleError, ArithmeticError, Undecided):
            worst = measured(statement, violation)
        fewer, found.violation = fewest_bidders(question, violation)
        result = verdict_on(fewer.statement, found, exhaustive=False)
        if result.counterexample and result.counterexample.witness != statement.write(violation):
            described = first_found(statement, violation) if violation is first else None
            result = replace(result, first_found=described)
        return result, worst
    if not progress.finished and not done.stop:
        raise Undecided("the sweep was stopped before its first instance")
    if statement.measure and done.tightest is not None and done.measure is not None:
        closest = stream.realised(_run_again(stream, done.tightest).values)
        witness, shown = statement.write(closest), statement.shown(closest)
        found.tightest = Tightest(statement.measure.name, done.measure, witness, shown)
    result = verdict_on(statement, found, exhaustive=done.ending is Ending.GRID)
    if done.over_the_reals and "numbers" not in result.covers:
        result = result.with_scope(result.coverage.before("samples", OVER_THE_REALS))
    if not progress.finished and (stream.exhaustive or progress.limit < MOST_INSTANCES):
        goal = "the end of the grid" if stream.exhaustive else f"the count of {progress.limit:,}"
        result = replace(result, reason=result.reason or f"stopped before {goal}")
    return result, done.measure
