"""Indexing, merging and sorting on a batch, without a separate path for each possible result.

Eight numbers have 40,320 orders, so a sort that branched on each comparison would leave almost
every row on a path of its own. Here the result is instead one value that differs from row to row.
"""

from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from verifier.batched import balls
from verifier.batched.batch import IndexArray, Integers, RowMask
from verifier.batched.numbers import BatchedNumber, Choice, NumericBatch, on_common_scale, stacked
from verifier.exact import ZERO, Real
from verifier.symbolic.proxy import IntProxy


class BatchedInt(IntProxy):
    """An int that differs from row to row, such as the bidder with the highest value.

    Its value in a row is the one of `options` that the index array chooses. An equality test splits
    the path in two at most, and indexing a container need not split it. Any other use converts it
    to an ordinary int, which splits the path once for each value.
    """

    __slots__ = ("batch", "index_array", "options")

    def __init__(
        self, batch: NumericBatch, index_array: IndexArray, options: Sequence[int]
    ) -> None:
        self.batch, self.index_array, self.options = batch, index_array, options

    __hash__ = IntProxy.__hash__

    def _known(self) -> int:
        return next(x for x in self.options if self == x)

    def __eq__(self, other: object) -> bool:
        if type(other) is not int:
            return self is other or int(self) == other
        return self.batch.decide(self.mask_for(other))

    def mask_for(self, value: int) -> RowMask:
        """Return the mask of the rows in which it has this value."""
        return sum(self.index_array.mask_for(k) for k, x in enumerate(self.options) if x == value)

    def __getattr__(self, name: str) -> Any:
        return getattr(int(self), name)

    def apply_lookup(self, look_up: Callable[[int], Any]) -> Any:
        """Return `look_up(self)`. It is called on every option, so it must have no side effects."""
        try:
            found = list(map(look_up, self.options))
        except LookupError:
            return look_up(int(self))
        return choose(self.batch, self.index_array, found)


def is_number(x: object) -> bool:
    """Return whether x is a Fraction or a Real.

    An int must not be merged with those, since it behaves differently: dividing two ints makes a
    float.
    """
    return type(x) is Fraction or isinstance(x, Real)


def choose(batch: NumericBatch, index_array: IndexArray, options: Sequence[Any]) -> Any:
    """Return a value that is, in each row, the option that the index array chooses.

    The path splits on the options that cannot be merged into one value.
    """
    _, unmerged, rest = batch.memoized(
        (index_array, *map(id, options)), _merge, batch, index_array, options
    )
    return next((options[k] for k in unmerged if batch.decide(index_array.mask_for(k))), rest)


def _merge(
    batch: NumericBatch, index_array: IndexArray, given: Sequence[Any]
) -> tuple[Any, Any, Any]:
    """Merge as many options as possible into one value.

    Return the options (which the cache must keep alive, since their ids are its key), the positions
    of those that could not be merged, and the merged value of the rest.
    """
    options = tuple(given)
    if all(x is options[0] for x in options):
        return options, (), options[0]
    if all(type(x) is int for x in options):
        return options, (), BatchedInt(batch, index_array, options)
    if all(type(x) is tuple and len(x) == len(options[0]) for x in options):
        columns = [_merge(batch, index_array, column) for column in zip(*options, strict=True)]
        if not any(unmerged for _, unmerged, _ in columns):
            return options, (), tuple(one for _, _, one in columns)
    numbers = [batch.number(x if is_number(x) else ZERO) for x in options]
    one = batch.memoized(("choice", index_array, *map(id, numbers)), Choice, index_array, numbers)
    return options, [k for k, x in enumerate(options) if not is_number(x)], one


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
    parts = tuple(mask for mask, _ in groups.values())
    index_array = batch.memoized(("paths", parts), _index_array_of, batch, parts)
    return index_array, [x for _, x in groups.values()]


def merged(batch: NumericBatch, results: Sequence[tuple[RowMask, BatchedNumber]]) -> BatchedNumber:
    """Merge the numbers that some paths returned into one number."""
    index_array, numbers = gathered(batch, results)
    return Choice(index_array, numbers) if len(numbers) > 1 else numbers[0]


def _index_array_of(batch: NumericBatch, parts: Sequence[RowMask]) -> IndexArray:
    """Return the index array that is k in the rows of `parts[k]`, and 0 in all other rows."""
    which = np.zeros(batch.width, np.intp)
    for k, mask in enumerate(parts[1:], 1):
        which[batch.indices(mask)] = k
    return IndexArray(batch, which)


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
    tuples = [key if type(key) is tuple else (key,) for key in keys]
    parts = [x for each in tuples for x in each]
    if (
        len({(type(key) is tuple, len(xs)) for key, xs in zip(keys, tuples, strict=True)}) > 1
        or not any(isinstance(x, BatchedNumber) for x in parts)
        or not all(is_number(x) or type(x) in (int, bool) for x in parts)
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
        stacks = [stacked(column) for column in columns]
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
            rows, size = self.batch.indices(uncertain), len(self.order)
            numbers = self.batch.interned.numbers
            ids = np.array([[x.exact_ids(rows) for x in column] for column in self.columns]).T
            distinct, where = np.unique(ids, axis=0, return_inverse=True)
            keys = ([[numbers[k] for k in key] for key in row] for row in distinct.tolist())
            orders = [sorted(range(size), key=k.__getitem__, reverse=self.reverse) for k in keys]
            self.order = self.order.copy()
            self.order[:, rows] = np.array(orders)[where.ravel()].T
            self._index_arrays = [IndexArray(self.batch, which) for which in self.order]
            self.uncertain ^= uncertain
        return self._index_arrays
