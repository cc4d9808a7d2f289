"""Running work in child processes, so that a time limit holds whatever the work does."""

import multiprocessing
import os
import resource
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, NoReturn, TypeVar

from verifier.errors import InputError, Undecided

T = TypeVar("T")

GRACE = 1.0  # seconds in which a child may report its own time-out, with the line it had reached


@dataclass(frozen=True)
class _Child:
    position: int
    process: BaseProcess
    started: float


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_isolated(
    tasks: Sequence[Callable[[], T]], timeout: float, jobs: int | None = None
) -> Iterator[tuple[int, T | Undecided, float]]:
    """Each task's position, result and seconds, as it finishes. No child outlives the iteration.

    A task that times out or dies gives an `Undecided`. An `InputError` is raised here.
    """
    if not 0 < timeout <= 10**7:
        raise InputError("the time limit must be a positive number of seconds, at most 10,000,000")
    waiting = list(enumerate(tasks))[::-1]
    running: dict[Any, _Child] = {}
    try:
        while waiting or running:
            while waiting and len(running) < (jobs or cores()):
                position, task = waiting.pop()
                pipe, process = _start(task, timeout)
                running[pipe] = _Child(position, process, time.monotonic())
            deadline = min(child.started for child in running.values()) + timeout + GRACE
            ready = wait(list(running), min(60, max(0, deadline - time.monotonic())))
            for pipe, child in list(running.items()):
                seconds = time.monotonic() - child.started
                if pipe in ready or seconds > timeout + GRACE:
                    result = _receive(pipe) if pipe.poll() else _late(timeout)
                    _end(pipe, running.pop(pipe))
                    if isinstance(result, InputError):
                        raise result
                    yield child.position, result, seconds
    finally:
        for pipe, child in running.items():
            _end(pipe, child)


def _late(timeout: float) -> Undecided:
    return Undecided(f"no answer within the time limit of {timeout:g} s")


def _start(task: Callable[[], object], timeout: float) -> tuple[Connection, BaseProcess]:
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_work, args=(task, timeout, sender))
    with warnings.catch_warnings():
        # Python warns of forking beside threads. A child that hangs on a lock only times out.
        warnings.simplefilter("ignore", DeprecationWarning)
        process.start()
    sender.close()
    return receiver, process


def _work(task: Callable[[], object], timeout: float, pipe: Connection) -> None:
    def give_up(*_: object) -> NoReturn:
        raise _late(timeout)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its children
    signal.signal(signal.SIGALRM, give_up)
    signal.setitimer(signal.ITIMER_REAL, timeout)
    _limit_processor_time(int(timeout) + 5)
    sys.setrecursionlimit(4_000)
    sys.stdout = sys.stderr
    # z3 reports an exception of ours that interrupts one of its destructors; that is only noise.
    sys.unraisablehook = lambda _: None
    try:
        result = task()
    except InputError as error:
        result = InputError(str(error))
    except Undecided as error:
        result = Undecided(str(error))
    except Exception as error:
        # An alarm that rings inside a call to z3 comes back as an error of ctypes.
        rang = not signal.getitimer(signal.ITIMER_REAL)[0]
        failure = Undecided(f"the search failed with {type(error).__name__}: {error}")
        result = _late(timeout) if rang else failure
    signal.setitimer(signal.ITIMER_REAL, 0)
    pipe.send(result)


def _limit_processor_time(seconds: int) -> None:
    """Make the system end this process in time, even if its parent is killed first."""
    hard = resource.getrlimit(resource.RLIMIT_CPU)[1]
    limit = seconds if hard == resource.RLIM_INFINITY else min(seconds, hard)
    resource.setrlimit(resource.RLIMIT_CPU, (limit, limit))


def _receive(pipe: Connection) -> Any:
    try:
        return pipe.recv()
    except (EOFError, OSError):
        return Undecided("the solver's process died")


def _end(pipe: Connection, child: _Child) -> None:
    child.process.kill()
    child.process.join()
    pipe.close()
