"""Scans a range of a stream's positions for a violation, skipping those that the screen clears."""

import gc
import time
from dataclasses import dataclass, field, replace
from enum import StrEnum
from math import inf
from typing import NamedTuple

import numpy as np

from verifier.engines.sampling import THRESHOLD_POSITIONS, Judge, exceeds, judge
from verifier.errors import InputError, Undecided
from verifier.exact import Number
from verifier.sweeps.screen import Screen
from verifier.sweeps.stream import FEWEST_SCREENED, FIRST_EXACT_RUNS, SPOT_CHECK_PERIOD, Stream
from verifier.sweeps.tables import Integers

# The seconds of processor time for a screen, and for the exact runs that follow it.
LONGEST_SCREEN, LONGEST_EXACT_RUNS = 60, 20


class Ending(StrEnum):
    """The reason that a scan stopped a sweep, or stopped its use of the screen."""

    VIOLATION = "violation"  # the last instance, or a threshold near it, refutes the claim
    GRID = "grid"  # there are no more instances
    UNDECIDED = "undecided"  # the claim could not be decided on the next instance
    ERROR = "error"  # the next instance raised an `InputError`
    DECLINED = "declined"  # the screen cannot run this rule, or would save no time
    DISAGREEMENT = "disagreement"  # the screen and an exact run gave different results


class Task(NamedTuple):
    """A request to scan the positions from `start` up to `stop` of the stream with this index.

    `largest_so_far` is the largest measure known at earlier positions. The screen may skip
    instances that cannot exceed it. After `seconds`, the scan returns what it has finished.
    """

    stream: int
    start: int
    stop: int
    screened: bool = False
    largest_so_far: Number | None = None
    seconds: float = inf


@dataclass(frozen=True)
class ScanResult:
    """The result of scanning a range of positions that ends just before `stop`.

    `measure` is the largest value seen of the quantity that the claim bounds, and `tightest` is the
    first position with that value. `message` explains an undecided ending or an error.
    """

    stop: int = 0
    outside: int = 0  # the number of instances that did not satisfy the hypotheses
    tightest: int | None = None
    measure: Number | None = None
    ending: Ending | None = None
    message: str = ""
    seconds: float = 0
    screen_seconds: float = field(default=0, compare=False)  # the screen's part of those
    over_the_reals: bool = False  # whether the code has read a float as a real number

    def followed_by(self, later: "ScanResult") -> "ScanResult":
        """Return the joined result of this range and the range directly after it."""
        best = later if exceeds(later.measure, self.measure) else self
        return replace(
            later,
            outside=self.outside + later.outside,
            tightest=best.tightest,
            measure=best.measure,
            seconds=self.seconds + later.seconds,
            over_the_reals=self.over_the_reals or later.over_the_reals,
        )


def scan(stream: Stream, task: Task, run: Judge = judge) -> ScanResult:
    """Scan a task's positions in order, and stop at the first that ends the sweep.

    A screened task is long, so it is returned unfinished if its exact runs take too much time.
    """
    if task.screened:
        task = task._replace(stop=min(task.stop, task.start + stream.batch_size))
    began, running = time.monotonic(), _Scan(stream, task, run)
    try:
        found = running.finish()
    except (Undecided, InputError) as error:
        ending = Ending.UNDECIDED if isinstance(error, Undecided) else Ending.ERROR
        found = replace(running.found, ending=ending, message=str(error))
    finally:
        if running.screen:
            running.screen.close()
    seconds = time.monotonic() - began
    return replace(found, seconds=seconds, over_the_reals=stream.statement.over_the_reals)


def _skippable(positions: Integers, screen: Screen) -> Integers:
    """Remove the positions that must be run exactly: spot checks and searches for thresholds."""
    unsearched = np.isin(positions, THRESHOLD_POSITIONS) & ~np.isin(positions, screen.searched)
    return positions[(positions % SPOT_CHECK_PERIOD > 0) & ~unsearched]


class _Scan:
    """The scan of one task, with its result so far in `found`.

    The screen clears an instance by showing that it satisfies the claim and is not the tightest so
    far. Every position that is not cleared is run exactly, and so are a few that are.
    """

    def __init__(self, stream: Stream, task: Task, run: Judge) -> None:
        self.stream, self.task, self.run = stream, task, run
        self.found = ScanResult(task.start)
        self.screen: Screen | None = None
        self.due = time.monotonic() + task.seconds

    def finish(self) -> ScanResult:
        """Scan the task, and return the result.

        The first positions are run exactly, which also measures how much time the screen may take
        on the rest. The screen is declined if it decides fewer than half of them in that time.
        """
        task, began = self.task, time.process_time()
        first = max(task.start + 1, FIRST_EXACT_RUNS, self.stream.formulas)
        if not task.screened or task.stop - first < FEWEST_SCREENED:
            first = task.stop
        while self.found.stop < first and self._step(began + 1):
            pass
        if self.found.stop < first or self.found.ending or first == task.stop:
            return self.found
        count, each = task.stop - first, (time.process_time() - began) / (first - task.start)
        if self.due - time.monotonic() < FEWEST_SCREENED * each:  # A screen would come too late.
            while self.found.stop < task.stop and time.monotonic() < self.due and self._step(inf):
                pass
            return self.found
        gc.collect()  # The last batch is a cycle of few objects, which hold large arrays.
        seconds = min(3 + count * each / 2, LONGEST_SCREEN)
        self.screen = Screen(self.stream.statement, self.stream.groups(first, task.stop), seconds)
        if 2 * self.screen.decided < count:
            return replace(self.found, ending=Ending.DECLINED)
        halfway = (time.monotonic() + self.due) / 2
        self.screen.add(self.stream.listed_group(first, task.stop, halfway), seconds)
        self._run_uncleared(self.screen, time.process_time() + LONGEST_EXACT_RUNS)
        return replace(self.found, screen_seconds=self.screen.seconds)

    def _run_uncleared(self, screen: Screen, deadline: float) -> None:
        """Run exactly each position that the screen has not cleared, and count the others."""
        stop, largest_so_far = self.task.stop, self.task.largest_so_far
        outside = _skippable(screen.outside, screen)
        while True:  # a new largest measure lets the screen clear more positions
            largest_so_far = (
                self.found.measure
                if exceeds(self.found.measure, largest_so_far)
                else largest_so_far
            )
            # Ties with the largest measure are costly, and do not matter after the next larger one.
            cleared = screen.cleared(largest_so_far, screen.first_above(largest_so_far))
            skipped = np.concatenate([_skippable(cleared, screen), outside])
            rest = np.arange(self.found.stop, stop + 1)
            for k in rest[~np.isin(rest, skipped)].tolist():
                between = np.count_nonzero((self.found.stop <= outside) & (outside < k))
                self.found = replace(self.found, stop=k, outside=self.found.outside + int(between))
                if k == stop or not self._step(deadline):
                    return
                if exceeds(self.found.measure, largest_so_far):
                    break

    def _step(self, deadline: float) -> bool:
        """Run the next position exactly and update `found`. Return whether the scan goes on."""
        k = self.found.stop
        seen, found = self.stream.run_instance(k, self.run), replace(self.found, stop=k + 1)
        if seen is None:
            found = replace(found, stop=k, ending=Ending.GRID)
        elif self.screen and not self.screen.agrees(k, seen):
            found = replace(found, stop=k, ending=Ending.DISAGREEMENT)
        elif seen.outcome is False or self.stream.violation_near(k, seen.values, self.run):
            found = replace(found, ending=Ending.VIOLATION)
        elif seen.outcome is None:
            found = replace(found, outside=found.outside + 1)
        elif exceeds(seen.measure, found.measure):
            found = replace(found, tightest=k, measure=seen.measure)
        self.found = found
        is_slow = self.task.screened and time.process_time() > deadline
        return not found.ending and not is_slow and time.monotonic() < self.due
