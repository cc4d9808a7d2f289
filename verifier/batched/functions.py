"""Versions of library functions that keep the rows of a batch on one path.

The table in `rules.supported` says which function each of these replaces. Each gets that function
as its first argument, and any callback arrives ready to run on a batch.
"""

import heapq
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial, reduce
from itertools import pairwise
from operator import index, or_
from typing import Any

import numpy as np

from verifier import exact, symbolic
from verifier.batched import current_batch
from verifier.batched.batch import IndexArray
from verifier.batched.choices import choose, chooser, gathered, ranking
from verifier.batched.integers import BatchedInt, IntOrNumber, equal_in
from verifier.batched.numbers import NumericBatch
from verifier.batched.outcomes import outcomes
from verifier.draws.trace import DrawTrace
from verifier.exact.real import NULL
from verifier.symbolic.effects import without_effects
from verifier.symbolic.folds import compared_items, sort_with, with_keys
from verifier.symbolic.sorting import keys_of


@contextmanager
def running(batch: NumericBatch) -> Iterator[None]:
    """Make this the batch that instrumented code runs on."""
    token = current_batch.set(batch)
    try:
        with np.errstate(all="ignore"):  # rows off the current path may hold anything
            yield
    finally:
        current_batch.reset(token)


def contains(x: Any, container: Any) -> bool:
    """Return `x in container`, without splitting the path on the position at which x is found."""
    if type(container) in (list, tuple):
        kinds = {type(x), *map(type, container)}
        if BatchedInt in kinds and kinds <= {int, BatchedInt}:
            batch: NumericBatch = current_batch.get()
            return batch.decide(reduce(or_, (equal_in(batch, x, each) for each in container), 0))
    return x in container


def of_known_type(x: Any) -> Any:
    """Return 0 for a number that is an int on the current path, and otherwise x."""
    return 0 if isinstance(x, IntOrNumber) and x.batch.decide(x.ints) else x


def _ranked(
    listed: list[Any], keys: list[Any], reverse: bool, plainly: Any, first_only: bool = False
) -> list[Any]:
    """Return the items in stable sorted order. With `first_only`, only the first is right.

    If the keys cannot be ranked at once, `plainly(positions, key=...)` orders their positions.
    """
    batch = current_batch.get()
    if index_arrays := ranking(batch, keys, reverse, first_only):
        return list(map(chooser(batch, listed), index_arrays[: first_only or None]))
    return [listed[k] for k in plainly(range(len(keys)), key=keys.__getitem__)] if keys else []


def in_order(_: Any, items: Iterable[Any], /, *, key: Any = None, reverse: bool = False) -> Any:
    """Replace `sorted`."""
    listed, reverse = list(items), bool(index(reverse))
    return _ranked(listed, keys_of(listed, key), reverse, partial(sorted, reverse=reverse))


def argsort(keys: list[Any], with_ties_broken: Callable[[Any], Any] | None) -> list[Any] | None:
    """Return the entries of `numpy.argsort(keys)`, or None unless the keys are batched numbers.

    The sort is stable, unless a function gives the order of a row with ties from its keys' ranks.
    """
    batch: NumericBatch = current_batch.get()
    if not (index_arrays := ranking(batch, keys, reverse=False, first_only=False)):
        return None
    if with_ties_broken:
        order = np.array([each.which for each in index_arrays])
        pairs = pairwise(map(chooser(batch, keys), index_arrays))
        rises = np.array([~batch.truths(batch.number(x).rows_with(y, NULL)) for x, y in pairs])
        for row in np.flatnonzero(~rises.all(axis=0) & batch.truths(batch.active)):
            ranks = np.zeros(len(keys), dtype=int)
            ranks[order[1:, row]] = np.cumsum(rises[:, row])
            order[:, row] = with_ties_broken(ranks)
        index_arrays = [IndexArray(batch, which) for which in order]
    options: Any = list(map(np.intp, range(len(keys))))
    return [BatchedInt(batch, each, options) for each in index_arrays]


def sort(method: Any, /, *args: Any, **options: Any) -> Any:
    """Replace `list.sort`."""
    return sort_with(partial(in_order, sorted), method, *args, **options)


def first_in_order(function: Any, n: int, iterable: Iterable[Any], key: Any = None) -> Any:
    """Replace `heapq.nlargest` and `heapq.nsmallest`."""
    reverse = function is heapq.nlargest
    return _ranked(*with_keys(iterable, key), reverse, partial(function, n))[:n] if n > 0 else []


def median(function: Any, data: Iterable[Any]) -> Any:
    """Replace `statistics.median`."""
    return function(in_order(sorted, data))  # sorting the items again splits no path


def extreme(function: Any, /, *args: Any, **options: Any) -> Any:
    """Replace `min` and `max`."""
    if (items := compared_items(args, options)) is None:
        return function(*args, **options)
    listed, keys = with_keys(items, options.get("key"))
    first = _ranked(
        listed, keys, function is max, lambda *x, **y: [function(*x, **y)], first_only=True
    )
    return first[0] if first else function((), **options)


def as_an_int(function: Any, /, *args: Any) -> Any:
    """Replace `type` and `isinstance`, so that a `BatchedInt` appears to be an int."""
    return function(*(x._options[0] if type(x) is BatchedInt else x for x in args))


def separately(_: Any, function: Callable[..., Any], *args: Any) -> Any:
    """Replace `symbolic.separately`: run a call on each of its paths, and merge the results.

    Running a call again would repeat its random draws, so a call that draws is not merged.
    """
    batch, call, trial = current_batch.get(), partial(function, *args), DrawTrace(())
    results = batch.paths(partial(trial.play, without_effects(call)), batch.active)
    return call() if trial.shown else choose(batch, *gathered(batch, results))


def distribution(_: Any, function: Callable[[], Any]) -> Any:
    """Replace `draws.distribution`."""
    return outcomes(current_batch.get(), function)


def decide(function: Any, test: Any) -> Any:
    """Replace `symbolic.decide`. The test may be a mask of the rows in which it is true."""
    return current_batch.get().decide(test) if type(test) is int else function(test)


def quantified(function: Any, items: Iterable[Any], predicate: Callable[[Any], Any]) -> Any:
    """Replace `exists` and `forall`, merging the paths of each call of the predicate."""
    return function(items, partial(separately, None, lambda x: bool(predicate(x))))


def total(function: Any, items: Iterable[Any], term: Callable[[Any], Any]) -> Any:
    """Replace `symbolic.total`, merging the paths of each term."""
    return function(items, partial(separately, None, lambda x: exact.ZERO + term(x)))


def count(_: Any, items: Iterable[Any], predicate: Callable[[Any], Any]) -> Any:
    """Replace `symbolic.count`."""
    return total(symbolic.total, items, lambda x: 1 if predicate(x) else 0)
