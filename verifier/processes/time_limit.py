"""Stopping Python code that runs too long, in any thread and without signals."""

import ctypes
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial

from verifier.errors import Undecided


class _Stop(BaseException):
    """Raised in a thread whose time is up. It is no `Exception`, which users' code might catch."""


@dataclass(eq=False)
class _Block:
    """One `with time_limit(...)` block that is running."""

    thread: int
    clock: Callable[[], float]
    deadline: float
    stopped: bool = False


_running: set[_Block] = set()


def _thread_clock() -> Callable[[], float]:
    """The processor time of the calling thread, which any other thread can then read.

    macOS and Windows offer no such clock, so there the time of the whole process is taken.
    """
    if not hasattr(time, "pthread_getcpuclockid"):
        return time.process_time
    return partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))


def _watch() -> None:
    """Raise `_Stop` in each thread that is past its deadline."""
    interrupt = ctypes.pythonapi.PyThreadState_SetAsyncExc
    while True:
        time.sleep(0.1)
        for block in _running.copy():
            with suppress(OSError):  # the thread has ended, and its clock with it
                if (now := block.clock()) > block.deadline and block in _running:
                    # Repeat after a second, since Python ignores an exception inside a finaliser.
                    block.stopped, block.deadline = True, now + 1
                    interrupt(ctypes.c_ulong(block.thread), ctypes.py_object(_Stop))


@cache
def _start_watching(process: int) -> None:
    """Start the timer thread once for each process id, since a fork inherits no threads."""
    with suppress(RuntimeError):  # Python in a browser has no threads
        threading.Thread(target=_watch, daemon=True).start()


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raise `Undecided` from the running line once the block has used `seconds` of CPU time."""
    _start_watching(os.getpid())
    clock = _thread_clock()
    block = _Block(threading.get_ident(), clock, clock() + seconds)
    try:
        _running.add(block)
        yield
    except _Stop as stop:
        if not block.stopped:  # it is an outer block whose time is up
            raise
        reason = f"it does not stop: one call has run for {seconds} seconds"
        raise Undecided(reason).with_traceback(stop.__traceback__) from None
    finally:
        _running.discard(block)
