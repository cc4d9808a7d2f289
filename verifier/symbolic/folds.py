"""Loops, `min`, `max`, `sum`, `any` and `all`, with Python's meaning and fewer paths.

A generator expression arrives as a generator of functions, one for each item. Each gives a tuple
of the element, or an empty one if the item is filtered out, and is called before the next is made.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from fractions import Fraction
from functools import partial
from typing import Any, TypeAlias

from verifier.errors import Stateful, Undecided, is_failure
from verifier.exact import Real
from verifier.symbolic.effects import reach_of
from verifier.symbolic.merging import merging
from verifier.symbolic.nodes import FALSE, Node, all_of, negation
from verifier.symbolic.paths import Unmergeable, decide, guards, reading_ahead
from verifier.symbolic.plan import at, explore_inside, refuse

Element: TypeAlias = Callable[[], tuple[Any, ...]]

MOST_ELEMENTS = 5_000  # that `any` or `all` reads without knowing that Python would


def iteration(site: Hashable, body: Any, spent: str) -> Any:
    """One round of a loop, whose body is a function that says whether to break.

    `spent` names the variables that seem to be of use within one round only.
    """

    def merged() -> Any:
        cells = dict(zip(body.__code__.co_freevars, body.__closure__ or (), strict=True))
        return merging(site, body, [cells[name] for name in spent.split()])

    return at(site, body, merged)


def _generated(elements: Iterable[Element]) -> Iterator[Any]:
    return (x for element in elements for x in element())


def _fold(
    site: Hashable, elements: Iterable[Element], step: Callable[[Any, Any], Any], start: Any
) -> Any:
    def advance(state: Any, element: Element) -> Any:
        for x in _generated([element]):
            state = step(state, x)
        return state

    for element in elements:
        start = merging(site, partial(advance, start, element))
    return start


def _contest(function: Any, key: Any) -> Callable[[Any, Any], Any]:
    """A step of `min` or `max` on pairs of an item and its key. The first of equals stays."""

    def step(best: Any, item: Any) -> Any:
        mark = item if key is None else key(item)
        if best is None or (mark > best[1] if function is max else mark < best[1]):
            return item, mark
        return best

    return step


def _is_extreme(function: Any, named: Iterable[str]) -> bool:
    return (function is min or function is max) and set(named) <= {"key", "default"}


def over_generator(
    site: Hashable, function: Any, elements: Iterable[Element], /, *args: Any, **named: Any
) -> Any:
    """`function(x for ...)`, where it is written as `sum`, `min` or `max`."""

    def plainly() -> Any:
        return function(_generated(elements), *args, **named)

    def merged() -> Any:
        if function is sum:
            return _fold(site, elements, lambda total, x: total + x, sum((), *args, **named))
        best = _fold(site, elements, _contest(function, named.get("key")), None)
        return best[0] if best else function((), **named)

    known = function is sum or (_is_extreme(function, named) and not args)
    return at(site, plainly, merged) if known else plainly()


def over_list(site: Hashable, function: Any, elements: Iterable[Element]) -> Any:
    """`function([x for ...])`, in which every element is computed, whatever the function."""

    def step(state: Any, x: Any) -> Any:
        if function is len:
            return state + 1
        if not isinstance(x, int | Fraction | Real):  # Python would look at it only later
            refuse(site)
        if function is any or function is all:
            return state + (bool(x) is (function is any))
        return state + x if function is sum else x if state is None else function(state, x)

    def merged() -> Any:
        state = _fold(site, elements, step, None if _is_extreme(function, ()) else 0)
        if function is any or function is all:
            return bool(state) is (function is any)
        return function(()) if state is None else state

    def plainly() -> Any:
        return function([x for element in elements for x in element()])

    known = any(function is f for f in (len, sum, min, max, any, all))
    return at(site, plainly, merged) if known else plainly()


def over_items(site: Hashable, function: Any, /, *args: Any, **named: Any) -> Any:
    """`function(*args, **named)`, where it is written as `min` or `max`."""

    def merged() -> Any:
        key, best, seen = named.get("key"), None, []
        for position, item in enumerate(args if len(args) > 1 else args[0]):
            # With a key the items may be any objects, so it is their positions that are merged.
            step = _contest(function, key and partial(_key_of, key, item))
            best = merging(site, partial(step, best, position if key else item))
            seen.append(item)
        if best is None:
            return function((), **named)
        return seen[best[0]] if key else best[0]

    plainly = partial(function, *args, **named)
    known = _is_extreme(function, named) and args and (len(args) == 1 or "default" not in named)
    return at(site, plainly, merged) if known else plainly()


def _key_of(key: Callable[[Any], Any], item: Any, _position: int) -> Any:
    return key(item)


def quantified(site: Hashable, function: Any, make: Callable[[], Iterable[Element]]) -> Any:
    """`function(x for ...)`, where it is written as `any` or `all`."""

    def plainly() -> Any:
        return function(_generated(make()))

    def merged() -> bool:
        try:
            with reading_ahead():
                truths, errors = _read_ahead(site, make, wanted=function is all)
        except Stateful:
            raise
        except BaseException as error:
            if not isinstance(error, Exception | Unmergeable) and not is_failure(error):
                raise
            refuse(site)  # Python might have stopped before the element that raises it
        for guard, raised in errors:
            if decide(guard):
                raise raised
        return decide(negation(all_of(truths))) is (function is any)

    return at(site, plainly, merged) if function is any or function is all else plainly()


def _read_ahead(
    site: Hashable, make: Callable[[], Iterable[Element]], wanted: bool
) -> tuple[list[Node], list[tuple[Node, BaseException]]]:
    """For each element the formula for going on past it, and the formulas for reaching errors.

    Elements that Python would not reach are run too, so nothing may be changed.
    """

    def goes_on(element: Element) -> bool:
        before = reach_of(element)
        try:
            return all(bool(x) is wanted for x in _generated([element]))
        finally:
            if before.changed:
                refuse(site)

    outside, truths, errors = reach_of(make), list[Node](), []
    for element in make():
        if len(truths) == MOST_ELEMENTS:
            raise Undecided
        outcomes = guards(explore_inside(site, partial(goes_on, element)), lambda leaf: leaf.value)
        errors += [(all_of([*truths, g]), x) for x, g in outcomes.items() if type(x) is not bool]
        truths.append(outcomes.get(True, FALSE))
        if truths[-1] is FALSE:
            break
    if outside.changed:
        refuse(site)
    return truths, errors
