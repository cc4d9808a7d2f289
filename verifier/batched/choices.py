"""Indexing, merging and sorting on a batch, without a separate path for each possible result.

Eight numbers have 40,320 orders, so a sort that branched on each comparison would leave almost
every row on a path of its own. Here the result is instead one value that differs from row to row.
"""

from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from verifier.batched import balls
from verifier.batched.batch import IndexArray, Integers, RowMask
from verifier.batched.integers import BatchedInt, int_rows, typed
from verifier.batched.numbers import (
    BatchedNumber,
    Choice,
    NumericBatch,
    chosen,
    on_common_scale,
    stacked,
)
from verifier.exact import ZERO, Real
from verifier.symbolic.objects import is_record, proxy_for
from verifier.symbolic.sorting import parts_of


def is_numeric(x: object) -> bool:
    """Return whether x is an int, a Fraction or a Real, which can all be merged with each other."""
    return type(x) in (int, Fraction, BatchedInt) or isinstance(x, Real)


def choose(batch: NumericBatch, index_array: IndexArray, options: Sequence[Any]) -> Any:
    """Return a value that is, in each row, the option that the index array chooses.

    The path splits on the options that cannot be merged into one value.
    """
    return chooser(batch, options)(index_array)


def chooser(batch: NumericBatch, options: Sequence[Any]) -> Callable[[IndexArray], Any]:
    """Return `choose` for fixed options, which are examined only once."""
    return batch.memoized(("options", *map(id, options)), _Options, batch, tuple(options)).choose


class _Options:
    """Values among which each row chooses. Those at the positions `unmerged` split the path."""

    def __init__(self, batch: NumericBatch, options: Sequence[Any]) -> None:
        self.batch, self.options, self.unmerged = batch, options, list[int]()
        self._merge: Callable[[IndexArray], Any]
        first, kinds = options[0], set(map(type, options))
        if all(x is first for x in options):
            self._merge = lambda _: first
        elif kinds <= {int, np.intp, BatchedInt}:
            self._merge = self._as_int if BatchedInt in kinds else self._as_option
        elif len(kinds) == 1 and is_record(first) and (columns := self._columns()) is not None:
            self._merge = lambda at: tuple.__new__(type(first), [x.choose(at) for x in columns])
        elif proxy := proxy_for(options):
            self._merge = lambda at: proxy(partial(choose, batch, at), partial(self._index, at))
        else:
            self.unmerged = [k for k, x in enumerate(options) if not is_numeric(x)]
            self._numbers = on_common_scale(
                [batch.number(x if is_numeric(x) else ZERO) for x in options]
            )
            self._ints = [(k, rows) for k, x in enumerate(options) if (rows := int_rows(batch, x))]
            self._merge = self._as_number

    def choose(self, at: IndexArray) -> Any:
        for k in self.unmerged:
            if self.batch.decide(at.mask_for(k)):
                return self.options[k]
        return self.batch.memoized((self, at), self._merge, at)

    def _columns(self) -> "list[_Options] | None":
        """Return the options for each field of some tuples, unless one would split the path."""
        if len(set(map(len, self.options))) > 1:
            return None
        columns = [_Options(self.batch, column) for column in zip(*self.options, strict=True)]
        return None if any(column.unmerged for column in columns) else columns

    def _index(self, at: IndexArray) -> int:
        return int(BatchedInt(self.batch, at, range(len(self.options))))

    def _as_option(self, at: IndexArray) -> BatchedInt:
        return BatchedInt(self.batch, at, self.options)

    def _as_int(self, at: IndexArray) -> BatchedInt:
        places: dict[Any, int] = {}  # by type and value, the position among the result's options
        which = np.zeros(self.batch.width, np.intp)
        for k, x in enumerate(self.options):
            values, inner = (x._options, x.index_array.which) if type(x) is BatchedInt else ([x], 0)
            renumbered = np.array([places.setdefault((type(j), j), len(places)) for j in values])
            np.copyto(which, renumbered[inner], where=at.which == k)
        return BatchedInt(self.batch, IndexArray(self.batch, which), [j for _, j in places])

    def _as_number(self, at: IndexArray) -> BatchedNumber:
        ints = sum(at.mask_for(k) & rows for k, rows in self._ints)
        return typed(chosen(at, self._numbers), ints)


def where(batch: NumericBatch, mask: RowMask, inside: Any, outside: Any) -> Any:
    """Return a value that is `inside` in the rows of a mask, and `outside` in the others."""
    return choose(batch, index_array_of(batch, (0, mask)), (outside, inside))


def compressed(batch: NumericBatch, items: Sequence[Any], masks: Sequence[RowMask]) -> list[Any]:
    """Return, in each row, the items whose masks contain it. The path splits on their number."""

    def positions() -> tuple[BatchedInt, list[IndexArray]]:
        truths = np.array(list(map(batch.truths, masks)))
        length = BatchedInt(batch, IndexArray(batch, truths.sum(axis=0)), range(len(masks) + 1))
        return length, [IndexArray(batch, x) for x in np.argsort(~truths, axis=0, kind="stable")]

    length, index_arrays = batch.memoized(("kept", *masks), positions)
    return list(map(chooser(batch, items), index_arrays[: int(length)]))


def _identity(x: Any) -> Any:
    """Return a key that two results share only if they are interchangeable."""
    if type(x) in (int, bool, str, Fraction):
        return type(x), x
    return (tuple, *map(_identity, x)) if type(x) is tuple else id(x)


def gathered(
    batch: NumericBatch, results: Sequence[tuple[RowMask, Any]]
) -> tuple[IndexArray, list[Any]]:
    """Return an index array that gives each row its result, and the paths' distinct results."""
    groups: dict[Hashable, tuple[RowMask, Any]] = {}
    for mask, x in results:
        key = (list, *map(_identity, x)) if type(x) is list else _identity(x)
        groups[key] = groups.get(key, (0, x))[0] | mask, x
    if not groups:
        batch.abandon()
    index_array = index_array_of(batch, [mask for mask, _ in groups.values()])
    return index_array, [x for _, x in groups.values()]


def merged(batch: NumericBatch, results: Sequence[tuple[RowMask, BatchedNumber]]) -> BatchedNumber:
    """Merge the numbers that some paths returned into one number."""
    index_array, numbers = gathered(batch, results)
    return Choice(index_array, numbers) if len(numbers) > 1 else numbers[0]


def index_array_of(batch: NumericBatch, parts: Sequence[RowMask]) -> IndexArray:
    """Return the index array that is k in the rows of `parts[k]`, and 0 in all other rows."""

    def make() -> IndexArray:
        which = np.zeros(batch.width, np.intp)
        for k, mask in enumerate(parts[1:], 1):
            which[batch.indices(mask)] = k
        return IndexArray(batch, which)

    return batch.memoized(("paths", *parts[1:]), make)


def ranking(
    batch: NumericBatch, keys: Sequence[Any], reverse: bool, first_only: bool
) -> Sequence[IndexArray] | None:
    """Return, for each position of a stable sort, the index array of the key that belongs there.

    The result is None unless the keys are numbers, or tuples of numbers of one length, of which at
    least one is batched. With `first_only`, only the first position is certain to be right.
    """
    key = ("order", reverse, first_only, *map(id, keys))
    _, found = batch.memoized(
        key, lambda: (tuple(keys), _ranking(batch, keys, reverse, first_only))
    )
    return found.index_arrays() if found else None


def _ranking(
    batch: NumericBatch, keys: Sequence[Any], reverse: bool, first_only: bool
) -> "_Ranking | None":
    tuples = parts_of(keys)
    parts = [x for each in tuples for x in each]
    if not any(isinstance(x, BatchedNumber | BatchedInt) for x in parts) or not all(
        is_numeric(x) or type(x) is bool for x in parts
    ):
        return None
    columns = [
        on_common_scale([batch.number(x) for x in column]) for column in zip(*tuples, strict=True)
    ]
    key = ("ranking", reverse, first_only, len(keys), *(id(x) for xs in columns for x in xs))
    return batch.memoized(key, _Ranking, batch, columns, reverse, first_only)


class _Ranking:
    """A stable argsort of each row. `columns[c][k]` is component c of key k.

    The keys are first sorted by their midpoints. Rows in which the balls do not prove that order
    are `uncertain`, and are sorted again in exact arithmetic when a path needs them.
    """

    def __init__(
        self,
        batch: NumericBatch,
        columns: Sequence[Sequence[BatchedNumber]],
        reverse: bool,
        first_only: bool,
    ) -> None:
        self.batch, self.columns, self.reverse = batch, columns, reverse
        stacks = [balls.unscaled(stacked(column)) for column in columns]
        midpoints = [-stack.midpoint if reverse else stack.midpoint for stack in stacks]
        if first_only and len(midpoints) == 1 and stacks[0].exact:
            self.order: Integers = midpoints[0].argmin(axis=0)[None]
        else:
            self.order = np.lexsort(midpoints[::-1], axis=0)
        earlier, self.uncertain = self.order[: 1 if first_only else -1], 0
        for stack in (stack for stack in stacks if not stack.exact):
            _, certain = balls.difference(
                *(balls.choose(stack, x) for x in (earlier, self.order[1:]))
            )
            self.uncertain |= batch.mask_of(~certain.all(axis=0))
        self._index_arrays = [IndexArray(batch, which) for which in self.order]

    def index_arrays(self) -> Sequence[IndexArray]:
        """Return an index array for each position, correct in all the active rows."""
        if uncertain := self.uncertain & self.batch.active:
            rows = self.batch.indices(uncertain)
            ids = np.array([[x.exact_ids(rows) for x in column] for column in self.columns])
            ranks = self.batch.interned.ranks(ids)
            self.order = self.order.copy()
            self.order[:, rows] = np.lexsort((-ranks if self.reverse else ranks)[::-1], axis=0)
            self._index_arrays = [IndexArray(self.batch, which) for which in self.order]
            self.uncertain ^= uncertain
        return self._index_arrays
