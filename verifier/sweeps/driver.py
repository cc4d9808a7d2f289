"""Handing out stretches, and joining their results in order of position.

Only an unbroken run from position 0 ever counts. That is why the sizes of the stretches, the order
in which they finish and the loss of some have no effect on a result.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from heapq import heappop, heappush

from verifier.errors import InputError
from verifier.sweeps.stream import Ending, Stretch, Task
from verifier.sweeps.workers import Pool

MOST_LOSSES = 5  # of one stretch
FIRST_BATCH, LARGEST_BATCH = 2**11, 2**15  # of positions that are screened together
SLOW_BATCH = 12  # seconds, beyond which batches do not grow


@dataclass
class Course:
    """How far one stream has come. `done` starts at position 0."""

    limit: int
    screened: bool
    done: Stretch = field(default_factory=Stretch)
    _next: int = 0
    _size: int = 1
    spent: float = 0
    _early: dict[int, Stretch] = field(default_factory=dict)  # by their start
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

    def assign(self, stream: int, grain: float) -> Task:
        if self._handed_back:
            start, stop = heappop(self._handed_back)
        else:
            start = max(self._next, self.done.stop)
            size = min(max(self._size, FIRST_BATCH), LARGEST_BATCH) if self.screened else self._size
            stop = self._next = min(start + size, self.limit)
        self.spent += grain  # until the true time is known
        return Task(stream, start, stop, self.screened, self.done.measure)

    def accept(self, task: Task, found: Stretch, grain: float) -> None:
        self.spent += found.seconds - grain
        if self.finished or task.screened != self.screened:
            return
        size = found.stop - task.start
        if self.screened:  # a batch has a large fixed cost, so a smaller one is no cure
            self._size = int(size * max(1, min(16, SLOW_BATCH / max(found.seconds, 1e-6))))
        else:
            self._size = max(1, int(size * min(4, grain / max(found.seconds, 1e-6))))
        if found.stop < task.stop and not found.ending:
            heappush(self._handed_back, (found.stop, task.stop))
        self._early[task.start] = found
        while not self.finished and self.done.stop in self._early:
            found = self._early.pop(self.done.stop)
            self.done = self.done.then(found)
            if found.ending is Ending.DECLINED:
                self._go_on_exactly(replace(self.done, ending=None))
            if found.ending is Ending.DISAGREEMENT:
                self._go_on_exactly(Stretch())  # nothing that the screen has cleared can be trusted
            if found.ending is Ending.ERROR:
                raise InputError(found.message)

    def _go_on_exactly(self, done: Stretch) -> None:
        self.done, self.screened, self._next, self._size = done, False, 0, 1
        self._early.clear()
        self._handed_back.clear()


def drive(courses: Sequence[Course], pool: Pool, deadline: float) -> Iterator[None]:
    """Advance the courses, in equal shares of time, pausing several times a second."""
    losses: dict[tuple[int, int], int] = {}
    while not all(course.finished for course in courses) and time.monotonic() < deadline:
        while pool.has_room():
            wanting = [(c.spent, k) for k, c in enumerate(courses) if c.wants_more]
            if not wanting:
                break
            _, k = min(wanting)
            pool.submit(courses[k].assign(k, pool.grain))
        for task, found in pool.collect(max(0, min(0.25, deadline - time.monotonic()))):
            if found is None:
                key = task.stream, task.start
                losses[key] = losses.get(key, 0) + 1
                if losses[key] < MOST_LOSSES:
                    pool.submit(task)
                    continue
                reason = f"{MOST_LOSSES} workers died on the instances from number {task.start:,}"
                found = Stretch(task.start, ending=Ending.DOUBT, message=reason)
            courses[task.stream].accept(task, found, pool.grain)
        yield
