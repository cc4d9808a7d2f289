"""Runs several solver tasks in threads.

Formulas are not thread-safe, so a lock lets only one task run Python code at a time. A task
releases the lock while it is inside z3, so the solver calls run in parallel.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from typing import TypeVar

from verifier.smt.isolation import cores

T = TypeVar("T")


@dataclass
class _TaskGroup:
    """The state that the tasks of one `run_until` share."""

    lock: threading.Lock = field(default_factory=threading.Lock)  # held while running Python code
    # One function for each solver call in progress, which interrupts it.
    interrupts: list[Callable[[], None]] = field(default_factory=list)
    finished: bool = False


_group: ContextVar[_TaskGroup | None] = ContextVar("task group", default=None)


@contextmanager
def releasing_lock(interrupt: Callable[[], None]) -> Iterator[None]:
    """Let the other tasks run during a solver call, which `interrupt` must be able to end.

    Raises `CancelledError` afterwards if the group has finished meanwhile.
    """
    if (group := _group.get()) is None:
        yield
        return
    group.interrupts.append(interrupt)
    group.lock.release()
    try:
        yield
    finally:
        group.lock.acquire()
        group.interrupts.remove(interrupt)
    if group.finished:
        raise CancelledError


def run_until(decisive: Callable[[T], bool], tasks: Sequence[Callable[[], T]]) -> list[T]:
    """Run the tasks until one gives a decisive result, and return the results in task order.

    The remaining tasks are interrupted, and every thread has ended when this returns.
    """
    results: dict[int, T] = {}
    group = _TaskGroup()

    def run(k: int) -> None:
        _group.set(group)
        with group.lock:
            if not group.finished:
                results[k] = tasks[k]()
                group.finished |= decisive(results[k])

    with ThreadPoolExecutor(cores()) as pool:
        futures = [pool.submit(copy_context().run, run, k) for k in range(len(tasks))]
        try:
            for future in as_completed(futures):
                if group.finished:
                    break
                future.result()
        finally:
            group.finished = True
            # An interrupt that arrives just before its call starts is lost, so it is repeated.
            while wait(futures, 0.01).not_done:
                for interrupt in list(group.interrupts):
                    interrupt()
    return [results[k] for k in sorted(results)]
