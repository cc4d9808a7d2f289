"""Several searches at once. z3 runs on all cores, while their Python takes turns."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from verifier.smt.isolation import cores

T = TypeVar("T")


@dataclass
class _TaskGroup:
    lock: threading.Lock = field(default_factory=threading.Lock)  # formulas are not thread-safe
    interrupts: list[Callable[[], None]] = field(default_factory=list)  # of the calls under way
    finished: bool = False


_group: ContextVar[_TaskGroup | None] = ContextVar("task group", default=None)


@contextmanager
def releasing_lock(interrupt: Callable[[], None]) -> Iterator[None]:
    """Let the other searches go on during a call that `interrupt` can end."""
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


def run_all(tasks: Sequence[Callable[[], T]]) -> list[T]:
    """Every task's result, in the tasks' order."""
    found = dict(
        run_until(lambda _: False, [partial(_numbered, *each) for each in enumerate(tasks)])
    )
    return [found[k] for k in range(len(tasks))]


def _numbered(k: int, task: Callable[[], T]) -> tuple[int, T]:
    return k, task()


def run_until(decisive: Callable[[T], bool], tasks: Sequence[Callable[[], T]]) -> list[T]:
    """The tasks' results as they finish, up to the first decisive one. No thread outlives this."""
    results: list[T] = []
    group = _TaskGroup()

    def run(task: Callable[[], T]) -> None:
        _group.set(group)
        with group.lock:
            if not group.finished:
                results.append(task())
                group.finished |= decisive(results[-1])

    with ThreadPoolExecutor(cores()) as pool:
        futures = [pool.submit(copy_context().run, run, task) for task in tasks]
        try:
            for future in as_completed(futures):
                if group.finished:
                    break
                future.result()
        finally:
            group.finished = True
            # An interruption is lost if it comes just before its call starts.
            while wait(futures, 0.01).not_done:
                for interrupt in list(group.interrupts):
                    interrupt()
    return results
