"""The mask of a batch, and the paths that they take through a function.

A set of mask is a Python integer with a bit for each.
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


class PathAbandoned(Exception):
    """The mask of the current path cannot be followed further."""


class Batch:
    """`active` mask have answered every test on the current path alike.

    Nothing may be concluded about `lost` mask. All unfinished ones are lost once the processor
    time passes the `deadline`.
    """

    def __init__(self, width: int, deadline: float) -> None:
        self.width, self.deadline = width, deadline
        self.all_rows: RowMask = (1 << width) - 1
        self.active: RowMask = self.all_rows
        self.abandoned: RowMask = 0
        self.path_cache: dict[Any, Any] = {}  # for what is true on the current path alone
        self._waiting: list[RowMask] = []
        self._cache: dict[Hashable, Any] = {}

    def mask_of(self, truths: Any) -> RowMask:
        """The mask in which an array is true."""
        if not isinstance(truths, np.ndarray):
            return self.all_rows if truths else 0
        return int.from_bytes(np.packbits(truths, bitorder="little").tobytes(), "little")

    def mask_at(self, rows: Integers) -> RowMask:
        truths = np.zeros(self.width, bool)
        truths[rows] = True
        return self.mask_of(truths)

    def indices(self, mask: RowMask) -> Integers:
        """The numbers of the mask, in order."""
        packed = np.frombuffer(mask.to_bytes(self.width // 8 + 1, "little"), np.uint8)
        return np.flatnonzero(np.unpackbits(packed, bitorder="little").view(bool))

    def abandon(self, *_: object) -> NoReturn:
        """Give up the current path. Its mask stay lost even if the exception is caught."""
        self.abandoned |= self.active
        self.active = 0
        raise PathAbandoned

    def decide(self, true_in: RowMask) -> bool:
        """A test's answer on the current path. RowMask with the other answer get their own path."""
        agreeing = self.active & true_in
        if not self.active:
            self.abandon()
        if agreeing and agreeing != self.active:
            self._waiting.append(self.active ^ agreeing)
            self.active = agreeing
        return bool(agreeing)

    def paths(self, function: Callable[[], T], mask: RowMask) -> list[tuple[RowMask, T]]:
        """What a function returns in these mask, by running it once for each path that they take.

        A row in which it raises an exception is lost.
        """
        active, path_cache, waiting, results = self.active, self.path_cache, self._waiting, []
        pending = [mask]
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
        finally:
            self.abandoned |= mask & ~sum(reached for reached, _ in results)
            self.active, self.path_cache, self._waiting = (
                active & ~self.abandoned,
                path_cache,
                waiting,
            )
        return [(reached, result) for reached, result in results if reached]

    def memoized(self, key: Hashable, make: Callable[..., T], *args: Any) -> T:
        """`make(*args)`, which all paths share, so that running code again costs no arithmetic.

        What is made must hold on to each object whose id is in the key.
        """
        try:
            found: T = self._cache[key]
        except KeyError:
            found = self._cache[key] = make(*args)
        return found

    def close(self) -> None:
        """Free the arrays at once. The batch and its numbers refer to each other."""
        vars(self).clear()

    @contextmanager
    def temporary_cache(self) -> Iterator[list[Any]]:
        """On leaving, forget what was made inside. The list then holds it."""
        size, forgotten = len(self._cache), list[Any]()
        try:
            yield forgotten
        finally:
            forgotten += [self._cache.popitem()[1] for _ in range(len(self._cache) - size)]


class IndexArray:
    """In each row, the position of one of several options."""

    def __init__(self, batch: Batch, which: Integers) -> None:
        self.batch, self.which = batch, which
        self._masks: dict[int, RowMask] = {}

    def mask_for(self, k: int) -> RowMask:
        if k not in self._masks:
            self._masks[k] = self.batch.mask_of(self.which == k)
        return self._masks[k]
