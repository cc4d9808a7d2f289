"""Splits sweeps into tasks, and joins the tasks' results in order of position.

Only an unbroken range of positions that starts at 0 is counted. So a sweep's result does not depend
on the sizes of the tasks, on the order in which they finish, or on some being lost and run again.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from heapq import heappop, heappush
from math import inf

from verifier.errors import InputError
from verifier.sweeps.scanning import Ending, ScanResult, Task
from verifier.sweeps.stream import FIRST_EXACT_RUNS
from verifier.sweeps.workers import Executor

# A sweep is undecided once this many workers have died on the same task.
MOST_LOSSES = 5
# The initial and the largest number of positions in a screened task.
FIRST_BATCH, LARGEST_BATCH = 2**12, 2**15
# Screened tasks stop growing once their screen takes this long.
SLOW_BATCH_SECONDS = 12
# A task stops this long before the deadline, so that its result arrives in time.
RETURN_SECONDS = 0.5


@dataclass
class SweepProgress:
    """Tracks which positions of one stream are scanned, and chooses its next tasks.

    `done` is the joined result of all positions from 0 up to `done.stop`. The sweep ends at
    position `limit`, or earlier if `done` has an ending.
    """

    limit: int
    screened: bool
    done: ScanResult = field(default_factory=ScanResult)
    _next_start: int = 0
    _task_size: int = 1
    _rate: float = 0  # the positions per second of the latest screened task
    seconds_spent: float = 0
    # Results that cannot be joined to `done` yet, by their first position.
    _out_of_order: dict[int, ScanResult] = field(default_factory=dict)
    # A heap of the ranges (start, stop) that tasks left unfinished, to be assigned again.
    _unscanned: list[tuple[int, int]] = field(default_factory=list)

    @property
    def finished(self) -> bool:
        return self.done.ending is not None or self.done.stop >= self.limit

    @property
    def has_unassigned(self) -> bool:
        """Whether some positions that the result may depend on are not assigned to a task."""
        ends = any(stretch.ending for stretch in self._out_of_order.values())
        return not self.finished and bool(
            self._unscanned or (not ends and self._next_start < self.limit)
        )

    @property
    def is_fresh(self) -> bool:
        """Whether no position has been assigned to a task yet."""
        return not self._next_start

    @property
    def violation(self) -> int | None:
        """The first position known to refute the claim, even if earlier ones are not scanned."""
        ended = (
            s for s in (self.done, *self._out_of_order.values()) if s.ending is Ending.VIOLATION
        )
        return min((stretch.stop - 1 for stretch in ended), default=None)

    def assign(self, stream: int, task_seconds: float, seconds_left: float = inf) -> Task:
        """Return the next task: the first range that was left unfinished, or else a new one."""
        if self._unscanned:
            start, stop = heappop(self._unscanned)
        else:
            start = max(self._next_start, self.done.stop)
            size = self._size_at(start, seconds_left)
            stop = self._next_start = min(start + size, self.limit)
        self.seconds_spent += task_seconds  # an estimate, which `accept` corrects
        return Task(stream, start, stop, self.screened, self.done.measure, seconds_left)

    def _size_at(self, start: int, seconds_left: float) -> int:
        """Return the size of a new task. The first ones are short, to give a result at once."""
        if not self.screened:
            return self._task_size
        if start < FIRST_EXACT_RUNS:
            return min(start + 1, FIRST_EXACT_RUNS - start)
        in_time = seconds_left * self._rate if self._rate else inf
        size = int(min(max(min(self._task_size, in_time), FIRST_BATCH), LARGEST_BATCH))
        # A small rest would cost almost as much as a whole batch.
        return self.limit - start if self.limit - start < size * 5 / 4 else size

    def accept(self, task: Task, found: ScanResult, task_seconds: float) -> None:
        """Record a task's result, adapt the task size, and extend `done` as far as possible.

        A result is ignored if the sweep has finished, or has stopped screening since the task was
        assigned. Raises `InputError` when `done` reaches an instance that showed bad input.
        """
        self.seconds_spent += found.seconds - task_seconds
        if self.finished or task.screened != self.screened:
            return
        size = found.stop - task.start
        if self.screened:  # a batch has a large fixed cost, so its size is never reduced
            self._rate = size / max(found.seconds, 1e-6)
            growth = SLOW_BATCH_SECONDS / max(found.screen_seconds, 1e-6)
            self._task_size = int(size * max(1, min(16, growth)))
        else:
            self._task_size = max(1, int(size * min(4, task_seconds / max(found.seconds, 1e-6))))
        if task.stop == self._next_start and not found.ending:
            self._next_start = found.stop  # The next task takes over whatever is unfinished.
        elif found.stop < task.stop and not found.ending:
            heappush(self._unscanned, (found.stop, task.stop))
        self._out_of_order[task.start] = found
        while not self.finished and self.done.stop in self._out_of_order:
            found = self._out_of_order.pop(self.done.stop)
            self.done = self.done.followed_by(found)
            if found.ending is Ending.DECLINED:
                self._stop_screening(replace(self.done, ending=None))
            if found.ending is Ending.DISAGREEMENT:
                # Start again, because no instance that the screen skipped can be trusted.
                self._stop_screening(ScanResult())
            if found.ending is Ending.ERROR:
                raise InputError(found.message)

    def _stop_screening(self, done: ScanResult) -> None:
        """Continue from `done` in exact arithmetic only, and discard all later results."""
        self.done, self.screened, self._next_start, self._task_size = done, False, 0, 1
        self._out_of_order.clear()
        self._unscanned.clear()


def drive(
    progresses: Sequence[SweepProgress], executor: Executor, deadline: float
) -> Iterator[None]:
    """Run the sweeps until all are finished or the deadline passes, sharing the time equally.

    A sweep that has scanned no instance yet goes on past the deadline until it has scanned one.
    Yields several times a second, so that the caller can save the state and report progress. A task
    whose worker died is submitted again.
    """
    losses: dict[tuple[int, int], int] = {}
    while True:
        left = max(0, deadline - time.monotonic())
        running = {
            k: c for k, c in enumerate(progresses) if not c.finished and (left or not c.done.stop)
        }
        if not running:
            return
        while executor.has_room():
            ready = [k for k, c in running.items() if c.has_unassigned and (left or c.is_fresh)]
            if not ready:
                break
            k = min(ready, key=lambda k: progresses[k].seconds_spent)
            executor.submit(running[k].assign(k, executor.task_seconds, left - RETURN_SECONDS))
        for task, found in executor.collect(min(0.25, left or inf)):
            if found is None:
                key = task.stream, task.start
                losses[key] = losses.get(key, 0) + 1
                if losses[key] < MOST_LOSSES:
                    executor.submit(task)
                    continue
                reason = f"{MOST_LOSSES} workers died on the instances from number {task.start:,}"
                found = ScanResult(task.start, ending=Ending.UNDECIDED, message=reason)
            progresses[task.stream].accept(task, found, executor.task_seconds)
        yield
