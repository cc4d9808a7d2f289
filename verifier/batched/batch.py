"""The rows of a batch, and the paths that they take through a function.

A set of rows is a bit mask: a Python integer whose bit k is set if row k belongs to the set.
"""

import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
RowMask: TypeAlias = int
Integers: TypeAlias = NDArray[np.intp]

# Once so many paths have had fewer than so many rows on average, exact runs would be quicker.
MANY_PATHS, FEW_ROWS = 200, 3


class PathAbandoned(Exception):
    """Raised when the rows of the current path cannot be followed any further."""


class Batch:
    """Tracks which of `width` rows are on the current path, and which have been abandoned.

    The `active` rows have given the same answer to every test on the current path. Nothing may be
    concluded about `abandoned` rows. All unfinished rows are abandoned once the processor time
    passes the `deadline`.
    """

    def __init__(self, width: int, deadline: float) -> None:
        self.width, self.deadline = width, deadline
        self.all_rows: RowMask = (1 << width) - 1
        self.active: RowMask = self.all_rows
        self.abandoned: RowMask = 0
        self.path_cache: dict[Any, Any] = {}  # for results that hold on the current path only
        # For each loop that has split a path, whether its iterations can be merged (`loops.py`).
        self.merge_points: dict[int, bool] = {}
        self._waiting: list[RowMask] = []
        self._cache: dict[Hashable, Any] = {}

    def mask_of(self, truths: Any) -> RowMask:
        """Return the mask of the rows in which a Boolean array, or a single Boolean, is true."""
        if not isinstance(truths, np.ndarray):
            return self.all_rows if truths else 0
        return int.from_bytes(np.packbits(truths, bitorder="little").tobytes(), "little")

    def mask_at(self, rows: Integers) -> RowMask:
        """Return the mask of the rows with these indices."""
        return self.mask_of(np.bincount(rows, minlength=self.width) > 0)

    def truths(self, mask: RowMask) -> NDArray[np.bool_]:
        """Return the Boolean array that is true in the rows of a mask."""
        packed = np.frombuffer(mask.to_bytes(self.width // 8 + 1, "little"), np.uint8)
        return np.unpackbits(packed, count=self.width, bitorder="little").view(bool)

    def indices(self, mask: RowMask) -> Integers:
        """Return the indices of the rows in a mask, in increasing order."""
        return np.flatnonzero(self.truths(mask))

    def abandon(self) -> NoReturn:
        """Give up the current path. Its rows stay abandoned even if the exception is caught."""
        self.abandoned |= self.active
        self.active = 0
        raise PathAbandoned

    def restart(self, mask: RowMask) -> NoReturn:
        """End the current path, and queue these rows, which were all on it earlier, as one path."""
        self._waiting[:] = [*(rows & ~mask for rows in self._waiting), mask]
        self.active = 0
        raise PathAbandoned

    def decide(self, true_in: RowMask) -> bool:
        """Return the answer, on the current path, to a test that is true in the rows `true_in`.

        If the active rows disagree, the path continues with those in which the test is true. The
        others are queued for a path of their own.
        """
        agreeing = self.active & true_in
        if not self.active:
            self.abandon()
        if agreeing and agreeing != self.active:
            self._waiting.append(self.active ^ agreeing)
            self.active = agreeing
        return bool(agreeing)

    def paths(self, function: Callable[[], T], mask: RowMask) -> list[tuple[RowMask, T]]:
        """Run a function once for each path that the rows of `mask` take through it.

        Return the rows and the result of each path. Rows in which it raises an exception are
        abandoned, and so are the rest if the paths turn out to have few rows each.
        """
        active, path_cache, waiting, results = self.active, self.path_cache, self._waiting, []
        pending, finished = [mask], 0
        try:
            while pending and time.process_time() < self.deadline:
                self.active, self.path_cache, self._waiting = (
                    pending.pop() & ~self.abandoned,
                    {},
                    pending,
                )
                with suppress(Exception):
                    if self.active:
                        result = function()
                        results.append((self.active, result))
                        finished += self.active.bit_count()
                if len(results) >= MANY_PATHS and finished < FEW_ROWS * len(results):
                    break
        finally:
            self.abandoned |= mask & ~sum(reached for reached, _ in results)
            self.active, self.path_cache, self._waiting = (
                active & ~self.abandoned,
                path_cache,
                waiting,
            )
        return [(reached, result) for reached, result in results if reached]

    def memoized(self, key: Hashable, make: Callable[..., T], *args: Any) -> T:
        """Return `make(*args)`, cached under `key` for all paths, so that reruns do no arithmetic.

        The result must keep alive each object whose id is in the key, or that id could be reused.
        """
        try:
            found: T = self._cache[key]
        except KeyError:
            found = self._cache[key] = make(*args)
        return found

    def close(self) -> None:
        """Free the arrays now. The batch and its numbers form a reference cycle."""
        vars(self).clear()

    @contextmanager
    def temporary_cache(self) -> Iterator[list[Any]]:
        """On exit, move what was memoized inside the block from the cache to the yielded list."""
        size, forgotten = len(self._cache), list[Any]()
        try:
            yield forgotten
        finally:
            forgotten += [self._cache.popitem()[1] for _ in range(len(self._cache) - size)]


class IndexArray:
    """For each row, the index of one of several options, like the index array of `numpy.choose`."""

    def __init__(self, batch: Batch, which: Integers) -> None:
        self.which, self._batch, self._masks = which, batch, dict[int, RowMask]()

    def mask_for(self, k: int) -> RowMask:
        """Return the mask of the rows that choose option k."""
        if k not in self._masks:
            self._masks[k] = self._batch.mask_of(self.which == k)
        return self._masks[k]
