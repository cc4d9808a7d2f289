"""Loops, `len`, `sum`, `min`, `max`, `any` and `all`, with Python's meaning and fewer paths.

Each function here gets a merge point, which names the place in the source. The plan decides whether
to merge there. If so, each step is run on all its paths, and the next starts from one merged state.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import partial, wraps
from operator import add
from typing import Any, TypeAlias

from verifier.errors import Stateful, Undecided, is_failure
from verifier.exact import Real
from verifier.symbolic.effects import Snapshot
from verifier.symbolic.merging import merging
from verifier.symbolic.nodes import FALSE, Node, all_of, negation
from verifier.symbolic.paths import Unmergeable, decide, guards, reading_ahead
from verifier.symbolic.plan import at, explore_inside, refuse

Thunk: TypeAlias = Callable[[], tuple[Any, ...]]

MOST_ELEMENTS = 5_000  # that `any` or `all` reads without knowing that Python would


class Elements:
    """A generator expression or a list comprehension whose elements can be run more than once.

    `thunks()` generates a function for each element. That returns a tuple of the element, or an
    empty one if the element is filtered out, and must be called before the next is generated.
    """

    def __init__(self, thunks: Callable[[], Iterable[Thunk]], is_list: bool) -> None:
        self.thunks, self.is_list = thunks, is_list

    def plain(self) -> Any:
        """The generator or the list that Python would have made."""
        generated = _generated(self.thunks())
        return list(generated) if self.is_list else generated


def _generated(thunks: Iterable[Thunk]) -> Iterator[Any]:
    return (x for thunk in thunks for x in thunk())


def iteration(point: Hashable, body: Any, dead: str) -> Any:
    """One iteration of a loop, whose body is a function that says whether to break.

    `dead` names the variables that seem to be of use within one iteration only.
    """

    def merged() -> Any:
        cells = dict(zip(body.__code__.co_freevars, body.__closure__ or (), strict=True))
        return merging(point, body, [cells[name] for name in dead.split()])

    return at(point, body, merged)


def _fold(point: Hashable, items: Elements, step: Callable[[Any, Any], Any], state: Any) -> Any:
    """`functools.reduce`, with the paths of each step merged."""

    def advance(state: Any, thunk: Thunk) -> Any:
        for x in _generated([thunk]):
            # Python would finish a list before it used an item, so using one must have no effect.
            if items.is_list and step is not _count and not isinstance(x, int | Fraction | Real):
                refuse(point)
            state = step(state, x)
        return state

    for thunk in items.thunks():
        state = merging(point, partial(advance, state, thunk))
    return state


def _merged_or_plain(merged: Callable[..., Any]) -> Callable[..., Any]:
    """Use a function that merges only if it is given `Elements`, and the plan says to merge."""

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
    if not items.is_list:
        return function(items.plain(), *more, **named)  # which raises
    return _fold(point, items, _count, 0)


@_merged_or_plain
def summed(point: Hashable, function: Any, items: Elements, *start: Any, **named: Any) -> Any:
    return _fold(point, items, add, function((), *start, **named))


def compared_items(args: tuple[Any, ...], options: Mapping[str, Any]) -> Any:
    """The items that a call of `min` or `max` compares, or None if it is a wrong call."""
    if not args or options.keys() - {"key", "default"} or (len(args) > 1 and "default" in options):
        return None
    return args if len(args) > 1 else args[0]


def _better(function: Any, key: Any, best: Any, item: Any) -> Any:
    """A step of `min` or `max` on pairs of an item and its key. The first of equals stays."""
    mark = item if key is None else key(item)
    if best is None or (mark > best[1] if function is max else mark < best[1]):
        return item, mark
    return best


def extreme(point: Hashable, function: Any, /, *args: Any, **options: Any) -> Any:
    """`min` or `max`."""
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

    wrong = items is None or (len(args) > 1 and isinstance(args[0], Elements))
    return plainly() if wrong else at(point, plainly, merged)


def _key_of(key: Callable[[Any], Any], item: Any, _position: int) -> Any:
    return key(item)


@_merged_or_plain
def quantified(point: Hashable, function: Any, items: Elements) -> bool:
    """`any` or `all`."""
    if items.is_list:  # every element is computed, so those that decide the answer are counted
        deciding = _fold(point, items, lambda k, x: k + (bool(x) is (function is any)), 0)
        return bool(deciding) is (function is any)
    try:
        with reading_ahead():
            truths, errors = _read_ahead(point, items.thunks, wanted=function is all)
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


def _read_ahead(
    point: Hashable, make: Callable[[], Iterable[Thunk]], wanted: bool
) -> tuple[list[Node], list[tuple[Node, BaseException]]]:
    """For each element the formula for going on past it, and the formulas for reaching errors.

    Elements that Python would not reach are run too, so nothing may be changed.
    """

    def goes_on(element: Thunk) -> bool:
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
        outcomes = guards(explore_inside(point, partial(goes_on, element)), lambda leaf: leaf.value)
        errors += [(all_of([*truths, g]), x) for x, g in outcomes.items() if type(x) is not bool]
        truths.append(outcomes.get(True, FALSE))
        if truths[-1] is FALSE:
            break
    if outside.changed:
        refuse(point)
    return truths, errors
