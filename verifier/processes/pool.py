"""A pool of worker processes. Any worker can be killed at any time, and none outlives its parent.

A worker is a new Python interpreter that never runs the user's main script. After it has answered,
it is kept for the next task, because starting one takes far longer than most tasks do.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from math import inf
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any, Generic, TypeVar

from verifier.errors import InputError, InternalError, Undecided
from verifier.processes.imports import added_libraries, import_lock
from verifier.processes.scratch import new_prefix
from verifier.processes.shipping import pack
from verifier.processes.worker import GREETING, HEARTBEAT_SECONDS, Request, cores

Key = TypeVar("Key")

GRACE = 2.0  # seconds after the time limit to wait for a heartbeat, which names the running line

_SERVE = "import sys; sys.path[:] = sys.argv[1:]; import verifier.processes.worker as w; w.serve()"
_numbers = count()


class Unfinished(Undecided):
    """A task gave no answer. `reached` is the last value that it reported, or None."""

    def __init__(self, reason: str, reached: Any = None) -> None:
        super().__init__(reason)
        self.reached = reached


class Died(Unfinished):
    """The worker crashed, or another process killed it."""


class PackedFunction:
    """A function that is pickled once for many calls. Raises `Unfinished` if pickling fails."""

    def __init__(self, function: Callable[..., Any]) -> None:
        try:
            with import_lock:
                self.number, self.packed = next(_numbers), pack(function)
        except (pickle.PicklingError, TypeError, ValueError, RuntimeError) as error:
            cause = f"it refers to something that cannot be copied to another process: {error}"
            raise Unfinished(cause) from None


def _python(*arguments: str, stdout: int, stderr: int | None = None) -> "subprocess.Popen[bytes]":
    """Start Python in a new process group, which Ctrl-C does not reach and one signal can kill."""
    return subprocess.Popen(
        [sys.executable, *arguments],
        stdin=subprocess.PIPE,
        process_group=0,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        stdout=stdout,
        stderr=stderr,
    )


class _Worker:
    """A worker process, its watchdog, and a thread that puts its messages into `inbox`."""

    def __init__(self) -> None:
        script, devnull = str(Path(__file__).with_name("watchdog.py")), subprocess.DEVNULL
        self.scratch = new_prefix()
        try:
            self.process = _python("-c", _SERVE, *map(str, sys.path), stdout=subprocess.PIPE)
            self.watchdog = _python(
                "-IS", script, str(self.process.pid), self.scratch, stdout=devnull, stderr=devnull
            )
        except OSError as error:
            raise InputError(
                f"a worker cannot be started: {error.strerror}; lower --jobs"
            ) from None
        self.inbox: SimpleQueue[tuple[_Worker, str, bytes]] = SimpleQueue()
        self.listener = threading.Thread(
            target=self._listen, args=[self.process.stdout], daemon=True
        )
        self.listener.start()
        _alive.add(self)

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe, suppress(EOFError, pickle.UnpicklingError):
            next((line for line in pipe if line.endswith(GREETING)), None)  # Python may print first
            while True:
                kind, content = pickle.load(pipe)
                self.inbox.put((self, kind, content))

    def send(self, request: Request) -> None:
        assert self.process.stdin
        with suppress(OSError):  # `collect` finds out that it has died
            self.process.stdin.write(pickle.dumps(request))
            self.process.stdin.flush()

    def kill(self) -> None:
        """Have the watchdog kill the worker's process group and remove its temporary folders."""
        self.watchdog.communicate(b".")
        self.process.kill()  # in case the watchdog was gone
        self.process.wait()
        self.detach()

    def detach(self) -> None:
        """Forget the worker, and close this process's ends of the pipes to it."""
        _alive.discard(self)
        for pipe in filter(None, (self.process.stdin, self.watchdog.stdin)):
            with suppress(OSError):
                pipe.close()


_alive: set[_Worker] = set()
_idle: list[_Worker] = []


def _each_worker(action: Callable[[_Worker], None]) -> None:
    _idle.clear()
    for worker in list(_alive):
        action(worker)


atexit.register(_each_worker, _Worker.kill)
if hasattr(os, "register_at_fork"):  # a forked child must not use the workers or keep them alive
    os.register_at_fork(after_in_child=lambda: _each_worker(_Worker.detach))


def _acquire() -> _Worker:
    """An idle worker that is still alive, or else a new one."""
    with suppress(IndexError):
        while (worker := _idle.pop()).process.poll() is not None:
            worker.kill()
        return worker
    return _Worker()


@dataclass
class _Job(Generic[Key]):
    """The state of one running call."""

    key: Key
    limit: float
    # The clock starts when the worker has loaded the task, or after a minute at the latest.
    started: float = field(default_factory=lambda: time.monotonic() + 60)
    silent: float = 0  # seconds since the worker's last message
    reached: Any = None  # the last value that the call reported

    @property
    def seconds(self) -> float:
        return max(0, time.monotonic() - self.started)

    def timed_out(self, line: str | None = None, remark: str | None = None) -> Unfinished:
        reason = f"no answer within the time limit of {self.limit:g} s"
        reason += f"; {remark}" if remark else ""
        return Unfinished(f"{line}: {reason}" if line else reason, self.reached)


@dataclass
class WorkerPool(Generic[Key]):
    """A set of running calls, each in a worker. All pools share the idle workers.

    A call is killed if its worker sends no heartbeat for `longest_step` seconds, which happens when
    one step of compiled code holds Python's global interpreter lock for that long.
    `on_report` gets every value that a call reports.
    """

    longest_step: float = inf
    on_report: Callable[[Any], None] | None = None
    _jobs: dict[_Worker, _Job[Key]] = field(default_factory=dict)
    _inbox: SimpleQueue[tuple[_Worker, str, bytes]] = field(default_factory=SimpleQueue)

    def __len__(self) -> int:
        return len(self._jobs)

    def start(
        self, key: Key, work: PackedFunction, *arguments: Any, limit: float = inf, share: int = 1
    ) -> None:
        """Begin a call, which may take `limit` seconds and use `share` cores."""
        folder = None
        with suppress(OSError):
            folder = os.getcwd()
        with import_lock:
            worker = _acquire()
            context = folder, list(sys.path), dict(added_libraries), dict(os.environ)
        worker.inbox, self._jobs[worker] = self._inbox, _Job(key, limit)
        worker.send(Request(work.number, work.packed, arguments, share, worker.scratch, *context))

    def collect(self, wait: float = HEARTBEAT_SECONDS) -> Iterator[tuple[Key, Any, float]]:
        """The key, answer and seconds of each call that has ended. Waits `wait` seconds at most.

        A call that times out, dies or raises gives an `Unfinished`. An `InputError` is raised.
        """
        began, messages = time.monotonic(), []
        dead = [worker for worker in self._jobs if not worker.listener.is_alive()]
        with suppress(Empty):
            messages.append(self._inbox.get(timeout=wait))
        messages += [self._inbox.get() for _ in range(self._inbox.qsize())]
        # The cap keeps the time for which this process was suspended from counting as silence.
        for job in self._jobs.values():
            job.silent += min(time.monotonic() - began, 2 * wait)
        for worker, kind, content in messages:
            if worker in self._jobs:
                yield from self._handle(worker, kind, pickle.loads(content))
        for worker, job in list(self._jobs.items()):
            if worker in dead:  # all its messages have been handled above
                yield self._finish(worker, Died("the solver's process died", job.reached))
            elif job.seconds > job.limit + GRACE:
                yield self._finish(worker, job.timed_out())
            elif job.seconds and job.silent > self.longest_step:
                reason = f"it does not stop: one step has run for {self.longest_step:g} seconds"
                yield self._finish(worker, Unfinished(reason, job.reached))

    def _handle(self, worker: _Worker, kind: str, content: Any) -> Iterator[tuple[Key, Any, float]]:
        job = self._jobs[worker]
        job.silent = 0
        match kind:
            case "started":
                job.started = time.monotonic()
            case "reached":
                job.reached = content
                if self.on_report:
                    self.on_report(content)
            case "printed":
                print(content, end="", file=sys.stderr, flush=True)
            case "heartbeat" if job.seconds > job.limit:
                yield self._finish(worker, job.timed_out(*content))
            case "failed":
                yield self._finish(worker, Unfinished(content, job.reached))
            case "answer":
                if isinstance(content, Undecided):
                    content = Unfinished(str(content), job.reached)
                ended = self._finish(worker, content, keep=True)
                if isinstance(content, InputError | InternalError):
                    raise content
                yield ended

    def _finish(self, worker: _Worker, answer: Any, keep: bool = False) -> tuple[Key, Any, float]:
        job = self._jobs.pop(worker)
        ended = job.key, answer, job.seconds
        if keep:
            _idle.append(worker)
        else:
            worker.kill()
        return ended

    def close(self) -> None:
        """Kill the running calls, and keep no more idle workers than there are cores."""
        while self._jobs:
            self._jobs.popitem()[0].kill()
        with suppress(IndexError):
            while len(_idle) > cores():
                _idle.pop(0).kill()
