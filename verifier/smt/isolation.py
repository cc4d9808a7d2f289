"""Runs tasks in worker processes, so that a time limit can be enforced whatever a task does."""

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
    """Validate a time limit and return it in seconds. None means no limit, and gives infinity."""
    if timeout is None:
        return inf
    if not isinstance(timeout, int | float) or not (0 < timeout <= 10**7 or timeout == inf):
        raise InputError("the time limit must be a positive number of seconds, at most 10,000,000")
    return timeout


def run_isolated(
    tasks: Sequence[Callable[[], T]], timeout: float | None, jobs: int | None = None
) -> Iterator[tuple[int, T | Unfinished, float]]:
    """Run the tasks in workers, and yield (index, result, seconds taken) as each finishes.

    No task keeps running once the iteration has ended. The result of a task that times out, dies or
    raises `Undecided` is an `Unfinished`. An `InputError` in a task is raised again here.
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
