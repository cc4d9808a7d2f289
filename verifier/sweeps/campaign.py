"""Sweeps over several sizes, classes and parameters, within a budget and able to resume."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from itertools import product
from math import inf, prod
from pathlib import Path
from typing import Any

from verifier.catalogue.registry import MechanismLike, find_mechanism
from verifier.claims.question import Claims, questions
from verifier.claims.results import Result, Tightest, Verdict, combined
from verifier.claims.statement import Values
from verifier.display import Shown, with_notebook_progress
from verifier.engines.sampling import Tally, first_found, measured, verdict_on
from verifier.errors import InputError, Undecided
from verifier.evidence.shrink import fewest_bidders
from verifier.exact import Number
from verifier.rules.guard import RuleError
from verifier.sweeps.driver import SweepProgress, drive
from verifier.sweeps.state import State
from verifier.sweeps.stream import FEWEST_SCREENED, Ending, Stream
from verifier.sweeps.workers import Executor, LocalExecutor

DEFAULT_COUNT = 1_000
MOST_SETTINGS = 1_000
MOST_INSTANCES = 10**15
MOST_JOBS = 1_024
CHECKPOINT_SECONDS = 1.0

ProgressCallback = Callable[[str, int], None]  # is told the claim, and how many instances are done


@dataclass(frozen=True)
class Cell:
    """One claim at one size, class and choice of parameters.

    `worst` is the largest value seen of the `measure` that the claim keeps within `bound`; in a
    refuted cell, its value at the first violation. `screened` is whether floats cleared instances.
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
    """`errors` are what went wrong on the way, such as a full disk. The cells lose nothing."""

    mechanism: str
    cells: tuple[Cell, ...]
    errors: tuple[str, ...] = ()
    interrupted: bool = False

    def __bool__(self) -> bool:
        return bool(self.result)

    @property
    def varied(self) -> bool:
        """Whether the cells differ in more than their claim."""
        return len({(c.bidders, c.valuations, *c.params.items()) for c in self.cells}) > 1

    @property
    def result(self) -> Result:
        """The worst verdict, with the first counterexample."""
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
    valuations: str | Iterable[str],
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
    """Sweep every combination. `valuations`, `bidders` and each parameter may be one or a list.

    Each cell gets `count` instances: by default 1,000, or with a `budget` in seconds as many as
    fit. `resume` names a file that keeps the state, and is continued if it exists. `on_cell` is
    told of each cell as soon as it is settled. Ctrl-C ends the campaign with what it has reached.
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
    choices = [_options(x) for x in (*params.values(), valuations, bidders)]
    if not 1 <= prod(map(len, choices)) <= MOST_SETTINGS:
        raise InputError(f"a campaign takes from 1 to {MOST_SETTINGS:,} combinations of settings")
    streams = [
        Stream(question, seed, screen)
        for *chosen, kind, n in product(*choices)
        for question in questions(
            found, claim, kind, n, params=dict(zip(params, chosen, strict=True)),
            outputs=True, **setting,
            signals=signals or (2 if exhaustive else None), values=values if exhaustive else None,
        )
    ]  # fmt: skip
    endless = exhaustive or (count is None and budget is not None)
    limit = MOST_INSTANCES if endless else count or DEFAULT_COUNT
    progresses = [SweepProgress(limit, stream.screened) for stream in streams]
    with ExitStack() as stack:
        state = None if resume is None else State(Path(resume), streams)
        if state:
            stack.enter_context(state.locked())
            if state.path.exists():
                progresses = state.read(limit)
            else:
                state.write(progresses)
        run = _Run(streams, progresses, state, progress, on_cell)
        with closing(_executor(streams, jobs, scheduler, timed=budget is not None)) as executor:
            interrupted = run.advance(executor, deadline)
    cells = tuple(map(run.settled, range(len(streams))))
    return Campaign(found.name, cells, tuple(run.errors.values()), interrupted)


def _options(given: Any) -> list[Any]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return list(dict.fromkeys(given)) if several else [given]


def _executor(streams: Sequence[Stream], jobs: int, scheduler: str | None, timed: bool) -> Executor:
    if scheduler is None:
        return LocalExecutor(streams, jobs, timed)
    from verifier.sweeps.cluster import DaskExecutor

    return DaskExecutor(streams, scheduler)


class _Run:
    """What happens between stretches: checkpoints, progress, and settling the finished cells."""

    def __init__(
        self,
        streams: Sequence[Stream],
        progresses: Sequence[SweepProgress],
        state: State | None,
        on_progress: ProgressCallback | None,
        on_cell: Callable[[Cell], None] | None,
    ) -> None:
        self.streams, self.progresses, self.state = streams, progresses, state
        self.on_progress, self.on_cell = on_progress, on_cell
        self.cells: dict[int, Cell] = {}
        self.errors: dict[str, str] = {}
        self.written = time.monotonic()

    def advance(self, executor: Executor, deadline: float) -> bool:
        """Go on until all is done or the time is up. True if Ctrl-C came first."""
        try:
            for _ in drive(self.progresses, executor, deadline):
                self._pause()
        except KeyboardInterrupt:
            return True
        except InputError as error:
            if not any(progress.done.stop for progress in self.progresses):
                raise
            self.errors["run"] = str(error)
        finally:
            self._checkpoint()
        return False

    def _pause(self) -> None:
        refuted = [
            k
            for k, progress in enumerate(self.progresses)
            if progress.done.ending is Ending.VIOLATION and k not in self.cells
        ]
        if refuted or time.monotonic() - self.written > CHECKPOINT_SECONDS:
            self._checkpoint()
        for k in refuted:
            self.settled(k)
        if self.on_progress:
            titles = {stream.statement.title for stream in self.streams}
            name = titles.pop() if len(self.streams) == 1 else f"{len(self.streams)} cells"
            self.on_progress(name, sum(c.done.stop - c.done.outside for c in self.progresses))

    def _checkpoint(self) -> None:
        """A full disk leaves the last state whole, and the sweep goes on in the hope of room."""
        self.written = time.monotonic()
        try:
            if self.state:
                self.state.write(self.progresses)
            self.errors.pop("state", None)
        except InputError as error:
            self.errors["state"] = str(error)

    def settled(self, k: int) -> Cell:
        if k not in self.cells:
            self.cells[k] = _cell(
                self.streams[k], self.progresses[k], bool(self.state and self.state.mixed)
            )
            if self.on_cell:
                self.on_cell(self.cells[k])
        return self.cells[k]


def _cell(stream: Stream, progress: SweepProgress, mixed: bool) -> Cell:
    statement = stream.statement
    try:
        result, worst = _result(stream, progress)
    except Undecided as error:
        scope, worst = statement.sampled_scope, None
        result = Result.of(statement.title, Verdict.UNKNOWN, scope, str(error), instances=0)
    if mixed and result.verdict.passed:
        reason = "part of this sweep was run by another version of the verifier"
        result = replace(result, verdict=Verdict.TESTED, reason=result.reason or reason)
    return Cell(
        stream.auctions.bidders,
        str(stream.auctions.kind),
        stream.question.mechanism.params,
        result,
        statement.measure.name if statement.measure else None,
        worst,
        stream.question.bound,
        progress.screened and progress.done.stop > FEWEST_SCREENED,
    )


def _instance(stream: Stream, k: int) -> Values:
    if (seen := stream.run_instance(k)) is None:
        raise Undecided(f"there is no instance {k:,}")
    return stream.realised(seen.values)


def _violation(stream: Stream, k: int) -> tuple[Values, bool]:
    """The instance that ended a sweep at position k, and whether it is at a threshold near k."""
    seen = stream.run_instance(k)
    if seen and seen.outcome is not False and (nearby := stream.violation_near(k, seen.values)):
        return nearby, True
    return _instance(stream, k), False


def _result(stream: Stream, progress: SweepProgress) -> tuple[Result, Number | None]:
    """The verdict and the worst value. Whatever they show is recomputed in this process."""
    statement, done = stream.statement, progress.done
    found = Tally(done.stop - done.outside, rejected=done.outside)
    if done.ending in (Ending.UNDECIDED, Ending.ERROR):
        raise Undecided(done.message)
    if progress.violation is not None:
        violation, found.at_threshold = _violation(stream, progress.violation)
        worst = None
        found.instances = progress.violation + 1 - done.outside
        with suppress(RuleError, ArithmeticError, Undecided):
            worst = measured(statement, violation)
        fewer, found.violation = fewest_bidders(stream.question, violation)
        result = verdict_on(fewer.statement, found, exhaustive=False)
        if result.counterexample and result.counterexample.witness != statement.write(violation):
            result = replace(result, first_found=first_found(statement, violation))
        return result, worst
    if not progress.finished and not done.stop:
        raise Undecided("the sweep was stopped before its first instance")
    if statement.measure and done.tightest is not None and done.measure is not None:
        witness = statement.write(_instance(stream, done.tightest))
        found.tightest = Tightest(statement.measure.name, done.measure, witness)
    result = verdict_on(statement, found, exhaustive=done.ending is Ending.GRID)
    if not progress.finished and (stream.exhaustive or progress.limit < MOST_INSTANCES):
        goal = "the end of the grid" if stream.exhaustive else f"the count of {progress.limit:,}"
        result = replace(result, reason=result.reason or f"stopped before {goal}")
    return result, done.measure
