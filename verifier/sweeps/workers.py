"""Processes that scan stretches. One that dies is replaced, and none outlives its parent."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Protocol

from verifier.claims.statement import Statement, Values
from verifier.engines.sampling import Seen, judge
from verifier.processes.pool import Died, PackedFunction, Unfinished, WorkerPool
from verifier.processes.time_limit import time_limit
from verifier.sweeps.stream import Ending, ScanResult, Stream, Task

MOST_SECONDS = 30  # for one instance of a user's rule
SECONDS_BEFORE_WORKERS = 0.5  # seconds of work before processes are worth starting

Answer = tuple[Task, ScanResult | None]  # None if the worker was lost


class Executor(Protocol):
    task_seconds: float  # the seconds that a task should take

    def has_room(self) -> bool: ...
    def submit(self, task: Task) -> None: ...
    def collect(self, timeout: float) -> list[Answer]: ...
    def close(self) -> None: ...


def _is_own(stream: Stream) -> bool:
    m = stream.question.mechanism
    rules = (m.rule, m.payment_rule, m.closed_form, m.lottery_rule)
    predicates = stream.question.user_claim or stream.auctions.assume
    return not predicates and all(rule.own for rule in rules if rule)


def _judge_in_time(statement: Statement, values: Values) -> Seen:
    with time_limit(MOST_SECONDS):
        return judge(statement, values)


def scan(streams: Sequence[Stream], task: Task) -> ScanResult:
    """A task, in a worker."""
    stream = streams[task.stream]
    return stream.scan(task, judge if _is_own(stream) else _judge_in_time)


def as_answer(task: Task, found: ScanResult | Unfinished) -> Answer:
    if isinstance(found, Died):
        return task, None
    if isinstance(found, Unfinished):
        return task, ScanResult(task.start, ending=Ending.UNDECIDED, message=str(found))
    return task, found


class LocalExecutor:
    """Up to `jobs` processes on this machine.

    The product's own rules run in this process while that is as quick. Users' rules and `timed`
    sweeps never do, since only a process can be stopped whatever it does.
    """

    task_seconds = 0.2

    def __init__(self, streams: Sequence[Stream], jobs: int, timed: bool) -> None:
        self._streams, self._jobs, self._timed, self._worked = streams, jobs, timed, 0.0
        self._pool = WorkerPool[Task](longest_step=MOST_SECONDS)
        self._work: PackedFunction | None = None
        self._answers: list[Answer] = []

    def has_room(self) -> bool:
        return not self._answers and len(self._pool) < (
            1 if self._worked < SECONDS_BEFORE_WORKERS else self._jobs
        )

    def submit(self, task: Task) -> None:
        stream = self._streams[task.stream]
        if (
            _is_own(stream)
            and not self._timed
            and (self._jobs == 1 or self._worked < SECONDS_BEFORE_WORKERS)
        ):
            self._answers.append((task, stream.scan(task)))
            return
        try:
            self._work = self._work or PackedFunction(partial(scan, self._streams))
        except Unfinished as refusal:
            self._answers.append(as_answer(task, refusal))
        else:
            self._pool.start(task, self._work, task)

    def collect(self, timeout: float) -> list[Answer]:
        began, answers, self._answers = time.monotonic(), self._answers, []
        answers = answers or [as_answer(t, found) for t, found, _ in self._pool.collect(timeout)]
        worked = sum(found.seconds for _, found in answers if found)
        self._worked += worked if answers else time.monotonic() - began
        return answers

    def close(self) -> None:
        self._pool.close()
