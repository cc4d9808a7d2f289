"""Loops, `len`, `sum`, `min`, `max`, `any` and `all`, with Python's meaning but fewer paths.

Each function here gets a merge point, which identifies a place in the source. `plan.py` decides
whether to merge there. If so, each step is run on all its paths, and the next step starts from one
merged state. A `function` argument is the built-in that the user's code called.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import partial, wraps
from operator import add
from typing import Any, TypeAlias

from verifier.errors import Stateful, Undecided, is_failure
from verifier.exact import Real
from verifier.symbolic.effects import Snapshot, any_changed, held_by
from verifier.symbolic.merging import merging
from verifier.symbolic.nodes import FALSE, Node, all_of, negation
from verifier.symbolic.paths import Unmergeable, decide, guards, speculating
from verifier.symbolic.plan import at, explore_inside, refuse

Thunk: TypeAlias = Callable[[], tuple[Any, ...]]

MOST_ELEMENTS = 5_000  # The most elements that `any` or `all` evaluates speculatively.


class Elements:
    """A generator expression or a list comprehension whose elements can be run more than once.

    `thunks()` generates a function for each element. That returns a tuple of the element, or an
    empty one if the element is filtered out, and must be called before the next is generated.
    """

    def __init__(self, thunks: Callable[[], Iterable[Thunk]], is_list: bool) -> None:
        self.thunks, self.is_list = thunks, is_list

    def plain(self) -> Any:
        """Return the generator or the list that Python would have made."""
        if self.is_list:  # unlike a generator, it lets a StopIteration through
            return [x for thunk in self.thunks() for x in thunk()]
        return _generated(self.thunks())


def _generated(thunks: Iterable[Thunk]) -> Iterator[Any]:
    return (x for thunk in thunks for x in thunk())


def iteration(point: Hashable, body: Any, temporaries: str) -> Any:
    """Run one iteration of a loop, whose body is a function that returns whether to break.

    `temporaries` names, separated by spaces, the variables that appear to be used within one
    iteration only.
    """

    def merged() -> Any:
        cells = dict(zip(body.__code__.co_freevars, body.__closure__ or (), strict=True))
        return merging(point, body, [cells[name] for name in temporaries.split()])

    return at(point, body, merged)


def listed(point: Hashable, thunks: Callable[[], Iterable[Thunk]]) -> list[Any]:
    """Return a list comprehension, with the paths of each element merged."""

    def merged() -> list[Any]:
        return [x for thunk in thunks() for x in merging(point, thunk)]

    return at(point, Elements(thunks, is_list=True).plain, merged)


def _fold(point: Hashable, items: Elements, step: Callable[[Any, Any], Any], state: Any) -> Any:
    """Reduce the items as `functools.reduce` does, merging the paths of each step."""

    def advance(state: Any, thunk: Thunk) -> Any:
        for x in thunk() if items.is_list else _generated([thunk]):
            # Python would finish a list before it used an item, so using one must have no effect.
            if items.is_list and step is not _count and not isinstance(x, int | Fraction | Real):
                refuse(point)
            state = step(state, x)
        return state

    for thunk in items.thunks():
        state = merging(point, partial(advance, state, thunk))
    return state


def _merged_or_plain(merged: Callable[..., Any]) -> Callable[..., Any]:
    """Decorate a merging version of a built-in, so that the built-in itself is the fallback.

    The merging version is used only if the first argument is `Elements` and the plan says to merge.
    """

    @wraps(merged)
    def run(point: Hashable, function: Any, /, *args: Any, **named: Any) -> Any:
        if not args or not isinstance(args[0], Elements):
            return function(*args, **named)
        return at(
            point,
            lambda: function(args[0].plain(), *args[1:], **named),
            partial(merged, point, function, *args, **named),
        )

    return run


def _count(so_far: Any, _: Any) -> Any:
    return so_far + 1


@_merged_or_plain
def length(point: Hashable, function: Any, items: Elements, *more: Any, **named: Any) -> Any:
    """Return `len` of a list comprehension."""
    if not items.is_list:
        return function(items.plain(), *more, **named)  # a generator has no length, so this raises
    return _fold(point, items, _count, 0)


@_merged_or_plain
def summed(point: Hashable, function: Any, items: Elements, *start: Any, **named: Any) -> Any:
    """Return `sum` of a comprehension or a generator expression."""
    return _fold(point, items, add, function((), *start, **named))


def compared_items(args: tuple[Any, ...], options: Mapping[str, Any]) -> Any:
    """Return the items that a call of `min` or `max` compares, or None if the call is invalid."""
    if not args or options.keys() - {"key", "default"} or (len(args) > 1 and "default" in options):
        return None
    return args if len(args) > 1 else args[0]


def with_keys(items: Iterable[Any], key: Any) -> tuple[list[Any], list[Any]]:
    """Return the items and their keys. Each key is computed before the next item, as in `min`.

    Python also compares each key at once, so one that changes afterwards is refused.
    """
    listed, keys, watched = [], [], []
    for x in items:
        listed.append(x)
        keys.append(x if key is None else key(x))
        watched += held_by(keys[-1])
    if any_changed(watched):
        raise Undecided("a key changes while the later ones are computed")
    return listed, keys


def sort_with(sort: Callable[..., Any], method: Any, /, *args: Any, **options: Any) -> Any:
    """Do what a bound `list.sort` does, by a function like `sorted`.

    As in CPython, the list is empty while the keys are computed.
    """
    if args or type(target := getattr(method, "__self__", None)) is not list:
        return method(*args, **options)
    items, target[:] = target[:], []
    try:
        items = sort(items, **options)
        if target:
            raise ValueError("list modified during sort")
    finally:
        target[:] = items
    return None


def _better(function: Any, key: Any, best: Any, item: Any) -> Any:
    """Do one step of `min` or `max`, and return the best item so far with its key.

    As in Python, the earlier item wins a tie.
    """
    score = item if key is None else key(item)
    if best is None or (score > best[1] if function is max else score < best[1]):
        return item, score
    return best


def extreme(point: Hashable, function: Any, /, *args: Any, **options: Any) -> Any:
    """Return the result of `min` or `max`."""
    items, key = compared_items(args, options), options.get("key")

    def plainly() -> Any:
        return function(*(x.plain() if isinstance(x, Elements) else x for x in args), **options)

    def merged() -> Any:
        best, seen = None, []
        if isinstance(items, Elements):
            best = _fold(point, items, partial(_better, function, key), None)
        else:
            for position, item in enumerate(items):
                # With a key the items may be any objects, so it is their positions that are merged.
                step = partial(_better, function, key and partial(_key_of, key, item), best)
                best = merging(point, partial(step, position if key else item))
                seen.append(item)
        if best is None:
            return function((), **options)
        return seen[best[0]] if key and seen else best[0]

    invalid = items is None or (len(args) > 1 and isinstance(args[0], Elements))
    return plainly() if invalid else at(point, plainly, merged)


def _key_of(key: Callable[[Any], Any], item: Any, _position: int) -> Any:
    return key(item)


@_merged_or_plain
def quantified(point: Hashable, function: Any, items: Elements) -> bool:
    """Return the result of `any` or `all`."""
    if items.is_list:  # every element is computed, so those that decide the answer are counted
        deciding = _fold(point, items, lambda k, x: k + (bool(x) is (function is any)), 0)
        return bool(deciding) is (function is any)
    try:
        with speculating():
            truths, errors = _speculate(point, items.thunks, wanted=function is all)
    except Stateful:
        raise
    except BaseException as error:
        if not isinstance(error, Exception | Unmergeable) and not is_failure(error):
            raise
        refuse(point)  # Python might have stopped before the element that raises it
    for guard, raised in errors:
        if decide(guard):
            raise raised
    return decide(negation(all_of(truths))) is (function is any)


def _speculate(
    point: Hashable, make: Callable[[], Iterable[Thunk]], wanted: bool
) -> tuple[list[Node], list[tuple[Node, BaseException]]]:
    """Evaluate the elements of `any` or `all` without short-circuiting.

    Return, for each element, the condition under which Python would continue past it, which is that
    its truth is `wanted`. Also return each exception, with the condition under which Python would
    reach it. Elements that Python would not reach are run too, so merging is refused if one has a
    side effect.
    """

    def continues(element: Thunk) -> bool:
        before = Snapshot(element)
        try:
            return all(bool(x) is wanted for x in _generated([element]))
        finally:
            if before.changed:
                refuse(point)

    outside, truths, errors = Snapshot(make), list[Node](), []
    for element in make():
        if len(truths) == MOST_ELEMENTS:
            raise Undecided
        outcomes = guards(
            explore_inside(point, partial(continues, element)), lambda leaf: leaf.value
        )
        errors += [(all_of([*truths, g]), x) for x, g in outcomes.items() if type(x) is not bool]
        truths.append(outcomes.get(True, FALSE))
        if truths[-1] is FALSE:
            break
    if outside.changed:
        refuse(point)
    return truths, errors
