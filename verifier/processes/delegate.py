"""Running one call in a worker, so that Ctrl-C and time limits stop it even in compiled code."""

import pickle
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from functools import partial
from io import BytesIO
from math import inf
from typing import Any, NamedTuple, TypeVar

from verifier.processes.pool import PackedFunction, Unfinished, WorkerPool
from verifier.processes.worker import cores, in_worker, report

T = TypeVar("T")

LONGEST_STEP = 15.0  # seconds that users' code may stay in one step of compiled code


class _Item(NamedTuple):
    """A pickled item. The wrapper tells it apart from the other values that a task reports."""

    pickled: bytes


class _Pickler(pickle.Pickler):
    """Writes each of the caller's `originals` as its position, which `_Unpickler` looks up."""

    positions: dict[int, int]  # of the originals, by their ids

    def persistent_id(self, value: object) -> int | None:
        return self.positions.get(id(value))


class _Unpickler(pickle.Unpickler):
    originals: Sequence[object]

    def persistent_load(self, position: Any) -> Any:
        return self.originals[position]


def _report_items(task: Callable[[], Iterable[object]], originals: Sequence[object]) -> None:
    for item in task():
        pickler = _Pickler(content := BytesIO())
        pickler.positions = {id(original): k for k, original in enumerate(originals)}
        pickler.dump(item)
        report(_Item(content.getvalue()))


def iterate_in_worker(
    task: Callable[[], Iterable[T]],
    originals: Sequence[object] = (),
    *,
    limit: float = inf,
    users_code: bool = True,
) -> Generator[T, None, None]:
    """The items of `task()`, as they come. Raises `Undecided` after `limit` seconds.

    Where an item refers to one of the `originals`, it gets the caller's own object and not a copy.
    A task with `users_code` is killed if one step of compiled code takes `LONGEST_STEP` seconds.
    """
    if in_worker() or sys.platform in ("emscripten", "wasi"):  # these cannot start processes
        yield from task()
        return
    reports: deque[object] = deque()
    with closing(WorkerPool[None](LONGEST_STEP if users_code else inf, reports.append)) as pool:
        pool.start(
            None,
            PackedFunction(partial(_report_items, task, originals)),
            limit=limit,
            share=cores(),
        )
        while pool:
            answers = [answer for _, answer, _ in pool.collect()]
            while reports:
                if isinstance(item := reports.popleft(), _Item):
                    unpickler = _Unpickler(BytesIO(item.pickled))
                    unpickler.originals = originals
                    yield unpickler.load()
            if answers and isinstance(answers[0], Unfinished):
                raise answers[0]


def call_in_worker(task: Callable[[], T], originals: Sequence[object] = (), **options: Any) -> T:
    """The result of `task()`. The other arguments are as for `iterate_in_worker`."""
    (result,) = iterate_in_worker(lambda: [task()], originals, **options)
    return result
