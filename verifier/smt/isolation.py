"""Running work in other processes, so that a time limit holds whatever the work does."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from math import inf
from typing import TypeVar

from verifier.errors import InputError
from verifier.processes.pool import PackedFunction, Unfinished, WorkerPool
from verifier.processes.worker import cores, report

__all__ = ["Unfinished", "cores", "report", "run_isolated", "seconds_allowed"]

T = TypeVar("T")


def seconds_allowed(timeout: float | None) -> float:
    """A time limit as a number. None means no limit."""
    if timeout is None:
        return inf
    if not isinstance(timeout, int | float) or not (0 < timeout <= 10**7 or timeout == inf):
        raise InputError("the time limit must be a positive number of seconds, at most 10,000,000")
    return timeout


def run_isolated(
    tasks: Sequence[Callable[[], T]], timeout: float | None, jobs: int | None = None
) -> Iterator[tuple[int, T | Unfinished, float]]:
    """Each task's position, result and seconds, as it finishes. None runs on after the iteration.

    A task that times out, dies or raises `Undecided` gives an `Unfinished`. An `InputError` is
    raised here.
    """
    limit, waiting = seconds_allowed(timeout), deque(enumerate(tasks))
    at_once = max(1, min(jobs or cores(), len(tasks)))
    share = max(1, (jobs or cores()) // at_once)
    with closing(WorkerPool[int]()) as pool:
        while waiting or pool:
            if waiting and len(pool) < at_once:
                position, task = waiting.popleft()
                try:
                    pool.start(position, PackedFunction(task), limit=limit, share=share)
                except Unfinished as refusal:
                    yield position, refusal, 0
            else:
                yield from pool.collect()
