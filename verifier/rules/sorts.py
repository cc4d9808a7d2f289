"""`sorted`, `list.sort`, `heapq.nlargest` and `heapq.nsmallest` on unknown numbers.

Each gets a merge point and the function that it replaces. `symbolic/sorting.py` does the work.
"""

import heapq
from collections.abc import Callable, Hashable, Iterable, Sequence
from operator import index
from typing import Any

from verifier.draws.trace import is_uniform
from verifier.symbolic.nodes import unknowns_in
from verifier.symbolic.plan import always_at, at, later_refusal
from verifier.symbolic.sorting import Sort, in_order, looked_up, order_of

FEW = 4  # Up to this many items, comparisons are tried first.


def by_keys(point: Hashable, items: Sequence[Any], keys: Sequence[Any], reverse: bool) -> list[Any]:
    """Return the items in the stable order of their keys."""

    def by_comparisons() -> list[Any]:
        return [items[j] for j in sorted(range(len(items)), key=keys.__getitem__, reverse=reverse)]

    return merged_or_not(point, items, keys, reverse, by_comparisons)


def merged_or_not(
    point: Hashable,
    items: Sequence[Any],
    keys: Sequence[Any],
    reverse: bool,
    plainly: Callable[[], list[Any]],
) -> list[Any]:
    """Sort as one operation if the plan says so and that is possible, and otherwise `plainly`."""
    is_long = len(items) > FEW

    def at_once() -> Any:
        order, places = order_of(keys, reverse) or (None, [])
        # Uniform draws are integrated by branching on these atoms, which a sort would hide.
        if not order or any(
            is_uniform(atom) or atom.op in ("floor", "sqrt", "group") for atom in unknowns_in(order)
        ):
            return plainly()
        sort = Sort(order, later_refusal((point, is_long)))
        return in_order(sort, [items[j] for j in places]) or plainly()

    return (always_at if is_long else at)((point, is_long), plainly, at_once)


def sorted_list(
    point: Hashable, _: Any, iterable: Iterable[Any], /, *, key: Any = None, reverse: Any = False
) -> list[Any]:
    """Replace `sorted`."""
    items = list(iterable)
    is_reversed = bool(index(reverse))
    return by_keys(point, items, items if key is None else [key(x) for x in items], is_reversed)


def sort_in_place(point: Hashable, method: Any, /, *args: Any, **options: Any) -> Any:
    """Replace `list.sort`. As in CPython, the list is empty while the keys are computed."""
    if args or type(target := getattr(method, "__self__", None)) is not list:
        return method(*args, **options)
    items, target[:] = target[:], []
    try:
        items = sorted_list(point, sorted, items, **options)
        if target:
            raise ValueError("list modified during sort")
    finally:
        target[:] = items
    return None


def first_in_order(
    point: Hashable, function: Any, /, n: int, iterable: Iterable[Any], key: Any = None
) -> list[Any]:
    """Replace `heapq.nlargest` and `heapq.nsmallest`."""
    if (count := index(n)) <= 0:
        return function(count, iterable, key)  # type: ignore[no-any-return]
    items, keys = [], []
    for x in iterable:  # Each key is computed before the next item is made.
        items.append(x)
        keys.append(x if key is None else key(x))

    def by_comparisons() -> list[Any]:
        return [items[j] for j in function(count, range(len(items)), keys.__getitem__)]

    found = merged_or_not(point, items, keys, function is heapq.nlargest, by_comparisons)
    return list(found[:count])


def item_of(_: Hashable, method: Any, /, *args: Any, **named: Any) -> Any:
    """Replace a container's `__getitem__`."""
    container = getattr(method, "__self__", None)
    is_plain = type(container) in (list, tuple, range, dict) and len(args) == 1 and not named
    return looked_up(container, *args) if is_plain else method(*args, **named)
