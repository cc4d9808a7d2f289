"""Stretches on a Dask cluster.

Dask runs tasks in threads, which cannot be stopped. So each thread hands its tasks to a process of
its own, which also keeps users' code out of the Dask worker.
"""

import logging
import pickle
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cache, lru_cache, partial
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from uuid import uuid4

from verifier.catalogue.registry import find_mechanism
from verifier.errors import InputError
from verifier.processes.pool import PackedFunction, WorkerPool
from verifier.sweeps.code import Code, verifier_digest
from verifier.sweeps.stream import Ending, ScanResult, Stream, Task, reached_digest
from verifier.sweeps.workers import MOST_SECONDS, Answer, as_answer, scan

ANSWER_SECONDS = 10.0  # for the scheduler to answer
FIRST_WORKER_SECONDS = 30.0  # for a cluster without workers to get one
NEW_WORKER_SECONDS = 600.0  # for one that has lost all its workers to get one back


@lru_cache(maxsize=1)
def _work(sweep: str, payload: bytes) -> PackedFunction:
    """The same for all tasks of a sweep, so that a process makes the streams only once."""
    return PackedFunction(partial(_scan, payload))


def _run(sweep: str, payload: bytes, task: Task) -> ScanResult | None:
    """A task, in a thread of a Dask worker."""
    with closing(WorkerPool[Task](longest_step=MOST_SECONDS)) as pool:
        pool.start(task, _work(sweep, payload), task)
        while True:
            for _, found, _ in pool.collect():
                return as_answer(task, found)[1]


@cache
def _streams(payload: bytes) -> list[Stream]:
    code, predicates, records, reached = pickle.loads(payload)
    if code.product != verifier_digest():
        raise InputError("it has another version of verifier")
    with TemporaryDirectory() as folder:
        mechanism = find_mechanism(code.unpack(Path(folder, "mechanism")))
        unpacked = {x.label: x.unpack(Path(folder, str(k))) for k, x in enumerate(predicates)}
        streams = [Stream.of_record(mechanism, record, unpacked) for record in records]
        if reached_digest(streams) != reached:
            raise InputError("it has another version of a module or data file that your code uses")
        return streams


def _scan(payload: bytes, task: Task) -> ScanResult:
    try:
        return scan(_streams(payload), task)
    except (InputError, OSError) as error:
        return ScanResult(task.start, ending=Ending.ERROR, message=f"a worker: {error}")


class DaskExecutor:
    """The workers of a scheduler, however many there are at the moment."""

    task_seconds = 1.0

    def __init__(self, streams: Sequence[Stream], address: str) -> None:
        try:
            from distributed import Client
            from distributed.comm import get_address_host_port
        except ImportError:
            raise InputError("--scheduler needs Dask: install idv-verifier[dask]") from None
        try:
            host, port = get_address_host_port(address)
        except (ValueError, NotImplementedError):
            host, port = "", 0
        if not host or not 0 < port < 2**16:
            raise InputError(f"--scheduler {address}: write an address as tcp://HOST:PORT")
        code = Code.of(streams[0].question.mechanism)
        predicates = {x.label: x for stream in streams for x in stream.predicates.values()}
        records = [stream.record for stream in streams]
        payload = pickle.dumps((code, [*predicates.values()], records, reached_digest(streams)))
        self._run = partial(_run, uuid4().hex, payload)  # all that another machine needs
        self._address, self._running = address, dict[Any, Task]()
        self._threads, self._counted, self._give_up = (
            0,
            -inf,
            time.monotonic() + FIRST_WORKER_SECONDS,
        )
        # Dask logs a traceback for each fault that is reported here in a line.
        self._log = logging.getLogger("distributed")
        self._level = self._log.level
        self._log.setLevel(logging.CRITICAL + 1)
        try:
            with self._reporting("cannot be reached"):
                self._client = Client(address, timeout=ANSWER_SECONDS, set_as_default=False)
        except InputError:
            self._log.setLevel(self._level)
            raise

    @contextmanager
    def _reporting(self, trouble: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask has no common class for its errors
            cause = str(error).partition("\n")[0] or type(error).__name__
            raise InputError(f"the scheduler {self._address} {trouble}: {cause}") from None

    def has_room(self) -> bool:
        return len(self._running) < max(1, 2 * self._threads)  # no thread waits for the network

    def submit(self, task: Task) -> None:
        with self._reporting("was lost"):
            # Dask looks into arguments and may hash them, which an irrational number refuses.
            work = partial(self._run, task)
            self._running[self._client.submit(work, pure=False)] = task

    def _count_threads(self) -> None:
        with self._reporting("was lost"):
            self._threads = sum(self._client.nthreads(callback_timeout=ANSWER_SECONDS).values())
        self._counted = time.monotonic()
        if self._threads:
            self._give_up = self._counted + NEW_WORKER_SECONDS
        elif self._counted > self._give_up:
            raise InputError(f"the scheduler {self._address} has no workers")

    def collect(self, timeout: float) -> list[Answer]:
        if time.monotonic() - self._counted > 1:
            self._count_threads()
        done = [future for future in self._running if future.done()]
        if not done:
            time.sleep(min(timeout, 0.02))
        return [(self._running.pop(future), self._result(future)) for future in done]

    def _result(self, future: Any) -> ScanResult | None:
        from distributed import KilledWorker

        if future.cancelled():
            self._count_threads()
            return None
        # A result can vanish with its worker after it was announced.
        with self._reporting("cannot run the sweep"), suppress(KilledWorker, TimeoutError):
            found: ScanResult | None = future.result(ANSWER_SECONDS)
            return found
        return None

    def close(self) -> None:
        with suppress(Exception):
            self._client.close(timeout=2)
            self._log.setLevel(self._level)  # a client that failed to close has more to complain of
