"""`sorted`, `list.sort`, `heapq.nlargest`, `max` and their like on unknown numbers.

Each gets a merge point and the function that it replaces. `symbolic/sorting.py` does the work.
"""

import heapq
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from operator import index
from typing import Any

from verifier.draws.trace import is_uniform
from verifier.exact import Real
from verifier.exact.real import terms_of
from verifier.symbolic import folds
from verifier.symbolic.nodes import unknowns_in
from verifier.symbolic.paths import decisions
from verifier.symbolic.plan import always_at, at, later_refusal, refuse
from verifier.symbolic.proxy import looked_up
from verifier.symbolic.sorting import Sort, in_order, keys_of, order_of

FEW = 4  # Up to this many items, comparisons are tried first.
MANY = 8  # With more items than this, `min` and `max` take the first item of a sort.


def sort_of(
    point: Hashable, keys: Sequence[Any], reverse: bool, most_known: int
) -> tuple[Sort, list[int]] | None:
    """Return a sort as one operation, and the indices of its items, if the keys allow that."""
    order, places = order_of(keys, reverse) or (None, [])
    # Uniform draws are integrated by branching on these atoms, which a sort would hide.
    if not order or any(
        is_uniform(atom) or atom.op in ("floor", "sqrt", "group") for atom in unknowns_in(order)
    ):
        return None
    return Sort(order, later_refusal(point), most_known), places


def merged_or_not(
    point: Hashable,
    keys: Sequence[Any],
    reverse: bool,
    result: Callable[[Sort, list[int]], Any],
    plainly: Callable[[], Any],
) -> Any:
    """Return the `result` of one sort operation, or else sort `plainly`, by comparisons.

    The operation is used if the plan says so, the keys allow it, and `result` does not give None.
    """
    is_long = len(keys) > FEW

    def at_once() -> Any:
        found = sort_of((point, is_long), keys, reverse, len(keys) // 2)
        made = result(*found) if found else None
        return plainly() if made is None else made

    return (always_at if is_long else at)((point, is_long), plainly, at_once)


def _listed(items: Sequence[Any], sort: Sort, places: Sequence[int]) -> list[Any] | None:
    return in_order(sort, [items[j] for j in places])


def by_keys(point: Hashable, items: Sequence[Any], keys: Sequence[Any], reverse: bool) -> Any:
    """Return a list of the items in the stable order of their keys."""

    def by_comparisons() -> list[Any]:
        return [items[j] for j in sorted(range(len(items)), key=keys.__getitem__, reverse=reverse)]

    return merged_or_not(point, keys, reverse, partial(_listed, items), by_comparisons)


def sorted_list(
    point: Hashable, _: Any, iterable: Iterable[Any], /, *, key: Any = None, reverse: Any = False
) -> Any:
    """Replace `sorted`."""
    items = list(iterable)
    is_reversed = bool(index(reverse))
    return by_keys(point, items, keys_of(items, key), is_reversed)


def sort_in_place(point: Hashable, method: Any, /, *args: Any, **options: Any) -> Any:
    """Replace `list.sort`."""
    return folds.sort_with(partial(sorted_list, point, sorted), method, *args, **options)


def first_in_order(
    point: Hashable, function: Any, /, n: int, iterable: Iterable[Any], key: Any = None
) -> list[Any]:
    """Replace `heapq.nlargest` and `heapq.nsmallest`."""
    if (count := index(n)) <= 0:
        return function(count, iterable, key)  # type: ignore[no-any-return]
    items, keys = folds.with_keys(iterable, key)

    def by_comparisons() -> list[Any]:
        return [items[j] for j in function(count, range(len(items)), keys.__getitem__)]

    reverse = function is heapq.nlargest
    return list(
        merged_or_not(point, keys, reverse, partial(_listed, items), by_comparisons)[:count]
    )


def _first(point: Hashable, items: Sequence[Any], keys: Sequence[Any], reverse: bool) -> Any:
    """Return the first item of a sort. If that cannot stay one value, give the merge point up."""
    found = sort_of(point, keys, reverse, most_known=0) if len(keys) > MANY else None
    pick = found and found[0].picker([items[j] for j in found[1]])
    return pick(0) if pick else refuse(point)


def extreme(point: Hashable, function: Any, /, *args: Any, **options: Any) -> Any:
    """Replace `min` and `max`. Of equal items both take the first, as a stable sort does."""
    given, key = args[0] if len(args) == 1 else (), options.get("key")
    step_by_step = partial(folds.extreme, point, function, *args, **options)
    is_long = type(given) in (list, tuple, range, dict) and len(given) > MANY
    if options.keys() - {"key", "default"} or not (is_long or type(given) in (enumerate, zip)):
        return step_by_step()

    def at_once() -> Any:
        before, items, keys = decisions(), [], []
        for x in given:
            items.append(x)
            keys.append(x if key is None else key(x))
            if decisions() > before:
                refuse((point, "sort"))
        return _first((point, "sort"), items, keys, reverse=function is max)

    return always_at((point, "sort"), step_by_step, at_once)


def index_of(point: Hashable, method: Any, /, *args: Any, **named: Any) -> Any:
    """Replace `index`. The index of the first or the last key of a sort is a position."""
    items = getattr(method, "__self__", ())
    is_plain = type(items) in (list, tuple) and len(args) == 1 and not named
    if not (is_plain and len(items) > MANY and isinstance(wanted := args[0], Real)):
        return method(*args, **named)

    def at_once() -> Any:
        for reverse in (False, True):
            found = sort_of(point, items, reverse, most_known=0)
            pick = found and found[0].picker([items[j] for j in found[1]])
            for k, is_largest in ((0, reverse), (len(items) - 1, not reverse)) if pick else ():
                if isinstance(end := pick(k), Real) and terms_of(end) == terms_of(wanted):  # type: ignore[misc]
                    return _first(point, range(len(items)), items, is_largest)
        return refuse(point)

    return always_at(point, partial(method, wanted), at_once)


def item_of(_: Hashable, method: Any, /, *args: Any, **named: Any) -> Any:
    """Replace a container's `__getitem__`."""
    container = getattr(method, "__self__", None)
    is_plain = type(container) in (list, tuple, range, dict) and len(args) == 1 and not named
    return looked_up(container, *args) if is_plain else method(*args, **named)
