"""The hooks that keep a result from depending on the order of a set.

That order differs between processes if a member's hash does, as a string's does. It also depends on
the order in which members with colliding hashes were added. Such a set may still be read where the
order cannot show, as in `sum(price[x] for x in goods)`.
"""

import sys
from collections.abc import Collection, Iterable, Iterator
from dataclasses import fields, is_dataclass
from functools import partial
from itertools import islice, product
from types import FunctionType
from typing import Any

from verifier.draws.trace import draws_made
from verifier.errors import is_failure
from verifier.processes.shipping import reordered_sets
from verifier.rules import obstacles
from verifier.rules.context import current_run, refuse
from verifier.rules.monitor import is_followed
from verifier.rules.reals import is_number
from verifier.rules.run import Run
from verifier.rules.supported import entry_by_id
from verifier.symbolic.effects import Snapshot
from verifier.symbolic.objects import resolved


def in_order(items: Any, *, ties_only: bool = False) -> Any:
    """Items that are about to be read in order. That of a set must be the same in every process.

    With `ties_only`, the order shows only between different items that compare as equal.
    """
    if is_unordered(items) and not (ties_only and all(map(_has_no_ties, items))):
        refuse(obstacles.SET_ORDER, fatal=True)
    return items


def in_any_order(items: Any, reader: Any) -> Any:
    """Items from which the elements of a sum, a maximum or the like are computed.

    The `reader` is the function that gets them, or None for a set comprehension.
    """
    is_known = reader is None or entry_by_id(id(reader))
    run = current_run.get() if is_known and is_unordered(items) else None
    return _without_effects(items, run, reader) if run else items


def _without_effects(items: Iterable[Any], run: Run, reader: Any) -> Iterator[Any]:
    """The items of a set. A change that is made while they are read could record their order."""
    run.sets_read += 1
    run.sets_quantified += reader in (any, all)
    variables = sys._getframe(1).f_locals.items()  # ".0" is the comprehension's own iterator
    before = Snapshot([items, *(x for name, x in variables if name != ".0")])
    draws = draws_made()
    run.sets_unfinished += 1
    for each in items:
        try:
            yield each
        finally:
            if before.changed or (draws_made() > draws and not all(map(_has_no_ties, items))):
                refuse(obstacles.SET_ORDER)
    run.sets_unfinished -= 1


def finish_reading(rest: Iterable[Any]) -> None:
    """Compute the elements that `any` or `all` has left. In another order they would come first."""
    try:
        list(rest)
    except Exception as error:
        if not is_failure(error):
            raise
        refuse(obstacles.SET_ORDER, fatal=True)


def commuting(element: Any, reader: str) -> Any:
    """Such an element. If it may be from a set, its place among the others must not matter."""
    if (run := current_run.get()) and run.sets_read:
        tests = {"sum": is_number, "set": is_compared_whole, "frozenset": is_compared_whole}
        if not tests.get(reader, _has_no_ties)(element):
            refuse(obstacles.SET_ORDER, fatal=True)
    return element


def constant_set(items: set[Any]) -> Any:
    """A display of constants. The compiler adds its members in an order of its own."""
    if (run := current_run.get()) and not _is_in_its_slots(items):
        run.sets_read += any(map(_has_a_fixed_hash, items))
    return note_members(items)


def note_members(items: Any) -> Any:
    """A set that was made or changed. A string in it moves the numbers, even once it is removed."""
    if isinstance(items, set | frozenset) and (run := current_run.get()):
        run.has_mixed_set |= len(set(map(_has_a_fixed_hash, items))) > 1
    return items


def _is_in_its_slots(items: Collection[Any]) -> bool:
    """Whether the members are such small ints that no two can collide in the hash table."""
    return all(type(x) is int and 0 <= x < max(8, len(items)) for x in items)


def is_unordered(items: Any) -> bool:
    if not isinstance(items, set | frozenset) or len(items) < 2 or not (run := current_run.get()):
        return False
    if run.has_mixed_set:
        return True
    # Items whose hashes collide keep the order in which they came, perhaps from another set.
    rebuilt = (each for each in reordered_sets if id(each) in run.monitor.seen)
    if run.sets_read or any(all(map(_has_a_fixed_hash, each)) for each in rebuilt):
        return not _is_in_its_slots(items)
    return not all(map(_has_a_fixed_hash, items))


def _has_a_fixed_hash(x: Any) -> bool:
    """Whether a hash is computed from numbers alone. Those of strings and objects vary."""
    x = resolved(x)
    if isinstance(x, tuple | frozenset):
        return all(map(_has_a_fixed_hash, x))
    if is_dataclass(x) and type(x).__hash__ is not object.__hash__:
        return all(_has_a_fixed_hash(getattr(x, field.name, None)) for field in fields(x))
    return is_number(x) and not is_followed(type(x))


def _has_no_ties(x: Any) -> bool:
    """Whether a value is equal to every other that is neither above nor below it."""
    if isinstance(x, tuple) and (type(x).__lt__, type(x).__gt__) == (tuple.__lt__, tuple.__gt__):
        return all(map(_has_no_ties, x))
    return is_number(x) or type(x) in (str, float)


def unpacked(value: Any, pattern: tuple[Any, ...]) -> Any:
    """A value that is assigned to a tuple of targets, each of which may be a tuple again."""
    inner = [each for each in pattern if each is not None]
    if isinstance(in_order(value), Iterator) and inner:
        value = list(islice(value, None if () in inner else len(pattern) + 1))
    if inner and isinstance(value, Iterable):
        # After a starred target, any of the inner patterns may apply to any item.
        pairs = product(value, inner) if () in inner else zip(value, pattern, strict=False)
        for part, each in pairs:
            if each is not None:
                unpacked(part, each)
    return value


def iterated(items: Any, pattern: tuple[Any, ...] | None) -> Any:
    """What a loop goes through. With a `pattern`, it unpacks each item."""
    if type(in_order(items)) in (enumerate, zip) and pattern == (None, None):
        return items  # these give tuples
    return map(partial(unpacked, pattern=pattern), items) if pattern else items


def is_compared_whole(x: Any) -> bool:
    """Whether a value equals only what is the same in every part."""
    x = resolved(x)
    if type(x).__hash__ is None:
        hash(x)  # which raises, as a set or a cache would
    equality = type(x).__eq__
    if isinstance(equality, FunctionType) and is_followed(type(x)):
        generated = equality.__code__.co_qualname != equality.__qualname__ and is_dataclass(x)
        return generated and all(
            part.compare and is_compared_whole(getattr(x, part.name)) for part in fields(x)
        )
    return not isinstance(x, tuple | frozenset) or all(map(is_compared_whole, x))
