"""Handing out stretches, and joining their results in order of position.

Only an unbroken run from position 0 ever counts. That is why the sizes of the stretches, the order
in which they finish and the loss of some have no effect on a result.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from heapq import heappop, heappush

from verifier.errors import InputError
from verifier.sweeps.stream import Ending, ScanResult, Task
from verifier.sweeps.workers import Executor

MOST_LOSSES = 5  # of one stretch
FIRST_BATCH, LARGEST_BATCH = 2**11, 2**15  # of positions that are screened together
SLOW_BATCH = 12  # seconds, beyond which batches do not grow


@dataclass
class SweepProgress:
    """How far one stream has come. `done` starts at position 0."""

    limit: int
    screened: bool
    done: ScanResult = field(default_factory=ScanResult)
    _next: int = 0
    _size: int = 1
    spent: float = 0
    _early: dict[int, ScanResult] = field(default_factory=dict)  # by their start
    _handed_back: list[tuple[int, int]] = field(default_factory=list)

    @property
    def finished(self) -> bool:
        return self.done.ending is not None or self.done.stop >= self.limit

    @property
    def wants_more(self) -> bool:
        ends = any(stretch.ending for stretch in self._early.values())
        return not self.finished and bool(
            self._handed_back or (not ends and self._next < self.limit)
        )

    @property
    def violation(self) -> int | None:
        """The first position known to refute the claim, even beyond an unfinished stretch."""
        ended = (s for s in (self.done, *self._early.values()) if s.ending is Ending.VIOLATION)
        return min((stretch.stop - 1 for stretch in ended), default=None)

    def assign(self, stream: int, task_seconds: float) -> Task:
        if self._handed_back:
            start, stop = heappop(self._handed_back)
        else:
            start = max(self._next, self.done.stop)
            size = min(max(self._size, FIRST_BATCH), LARGEST_BATCH) if self.screened else self._size
            stop = self._next = min(start + size, self.limit)
        self.spent += task_seconds  # until the true time is known
        return Task(stream, start, stop, self.screened, self.done.measure)

    def accept(self, task: Task, found: ScanResult, task_seconds: float) -> None:
        self.spent += found.seconds - task_seconds
        if self.finished or task.screened != self.screened:
            return
        size = found.stop - task.start
        if self.screened:  # a batch has a large fixed cost, so a smaller one is no cure
            self._size = int(size * max(1, min(16, SLOW_BATCH / max(found.seconds, 1e-6))))
        else:
            self._size = max(1, int(size * min(4, task_seconds / max(found.seconds, 1e-6))))
        if found.stop < task.stop and not found.ending:
            heappush(self._handed_back, (found.stop, task.stop))
        self._early[task.start] = found
        while not self.finished and self.done.stop in self._early:
            found = self._early.pop(self.done.stop)
            self.done = self.done.then(found)
            if found.ending is Ending.DECLINED:
                self._go_on_exactly(replace(self.done, ending=None))
            if found.ending is Ending.DISAGREEMENT:
                self._go_on_exactly(
                    ScanResult()
                )  # nothing that the screen has cleared can be trusted
            if found.ending is Ending.ERROR:
                raise InputError(found.message)

    def _go_on_exactly(self, done: ScanResult) -> None:
        self.done, self.screened, self._next, self._size = done, False, 0, 1
        self._early.clear()
        self._handed_back.clear()


def drive(
    progresses: Sequence[SweepProgress], executor: Executor, deadline: float
) -> Iterator[None]:
    """Advance the progresses, in equal shares of time, pausing several times a second."""
    losses: dict[tuple[int, int], int] = {}
    while not all(progress.finished for progress in progresses) and time.monotonic() < deadline:
        while executor.has_room():
            wanting = [(c.spent, k) for k, c in enumerate(progresses) if c.wants_more]
            if not wanting:
                break
            _, k = min(wanting)
            executor.submit(progresses[k].assign(k, executor.task_seconds))
        for task, found in executor.collect(max(0, min(0.25, deadline - time.monotonic()))):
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
