"""Function summaries, which merge all the paths of one call into one formula.

With summaries, the numbers of paths of successive calls add up instead of multiplying.

On known numbers `forall`, `exists`, `count` and `total` are Python's `all`, `any` and `sum`, and
`separately` is a plain call. On unknown numbers they mean the same, but summarise each call, which
is much faster.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from operator import index
from typing import Any, TypeVar, cast

from verifier.errors import Undecided
from verifier.exact import ZERO, Number, Real
from verifier.exact import polynomial as poly
from verifier.exact.real import terms_of
from verifier.symbolic.effects import contents, without_effects
from verifier.symbolic.nodes import FALSE, Node, all_of, any_of, flag, negation, node
from verifier.symbolic.paths import Leaf, Unmergeable, decide, exploring, guards, speculating
from verifier.symbolic.plan import explore_inside, explore_whole
from verifier.symbolic.sorting import Position, as_member
from verifier.symbolic.term import Merged, Term, is_int, typed

T = TypeVar("T")


@dataclass(frozen=True)
class Summary:
    """Each result and each exception of a call, with its guard: the condition for reaching it.

    For any values of the unknowns, exactly one guard is true.
    """

    returns: tuple[tuple[Node, Any], ...]
    raises: tuple[tuple[Node, BaseException], ...]

    @property
    def fails(self) -> Node:
        """The formula that is true where the call raises an exception."""
        return any_of(guard for guard, _ in self.raises)

    @property
    def truth(self) -> Node:
        """The formula that is true where the call returns True."""
        return any_of(guard for guard, value in self.returns if value is True)

    @property
    def number(self) -> Number:
        """The returned number as a single term, which is 0 where the call raises."""
        cases = [(guard, poly.freeze(terms_of(value))) for guard, value in self.returns]
        if len(cases) <= 1:
            return ZERO + self.returns[0][1] if cases else ZERO
        if self.raises:
            cases.append((self.fails, frozenset()))
        return Term(poly.atom(node("cases", *cases)))

    def result(self) -> Any:
        """Return or raise what the call does on the current path.

        Numeric results stay merged in one term. Exceptions and other results split the path.
        """
        for guard, error in self.raises if self.returns else self.raises[:-1]:
            if decide(guard):
                raise error.with_traceback(error.__traceback__)
        if not self.returns:
            raise self.raises[-1][1]
        if all(_is_number(value) for _, value in self.returns):
            if len(self.returns) == 1:
                return self.returns[0][1]
            whole = any_of(all_of([guard, is_int(value)]) for guard, value in self.returns)
            return self.number if whole is FALSE else typed(terms_of(self.number), whole)
        return next((v for guard, v in self.returns[:-1] if decide(guard)), self.returns[-1][1])


@dataclass(frozen=True, eq=False)
class Index:
    """An unknown integer from 0 to `top`. Using it as an index splits the path on its value."""

    name: str
    top: int

    def __index__(self) -> int:
        return next((k for k in range(self.top) if decide(flag(f"{self.name}={k}"))), self.top)

    def __eq__(self, other: object) -> bool:
        return self is other or index(self) == other

    def __bool__(self) -> bool:
        return self != 0

    def value(self, values: Mapping[str, Any]) -> int:
        """Return the integer that a model gives to this unknown."""
        return next((k for k in range(self.top) if values.get(f"{self.name}={k}")), self.top)


def _is_number(value: object) -> bool:
    return isinstance(value, int | Fraction | Real) and not isinstance(value, bool)


def likeness(value: Any, seen: dict[int, int] | None = None) -> tuple[Any, Any]:
    """Return a hashable key that is equal for two results exactly if they are interchangeable.

    `seen` numbers the lists and sets met so far, so that aliasing is part of the key: the same list
    twice differs from two equal lists.
    """
    seen = {} if seen is None else seen
    if isinstance(value, list | set):
        if id(value) in seen:
            return "again", seen[id(value)]
        seen[id(value)] = len(seen)
    if isinstance(value, BaseException):
        try:
            return type(value), likeness([value.args, *contents(value)], seen)
        except Undecided:  # Its arguments cannot be compared, so it is merged with no other.
            return type(value), id(value)
    if _is_number(value):
        return is_int(value), poly.freeze(terms_of(value))
    if isinstance(value, list | tuple):  # an object of a subclass may have attributes too
        return type(value), tuple((type(item), likeness(item, seen)) for item in contents(value))
    if type(value) in (set, frozenset):
        return type(value), tuple(value)
    if isinstance(value, Position):
        return Position, (as_member(value), *map(type, value._options))
    if value is None or isinstance(value, bool | str | Node):
        return type(value), value
    raise Undecided(f"a result of type {type(value).__name__} cannot be summarised")


def _untyped(value: Any) -> Any:
    """Replace each `Merged` in a result by a plain `Term`, which does not split callers' paths."""
    if type(value) is tuple:
        return tuple(map(_untyped, value))
    return Term.of(value.terms) if isinstance(value, Merged) else value


def summarise(
    function: Callable[[], Any], *, in_context: bool = False, merge: bool = True
) -> Summary:
    """Explore every path of `function()`, and return its summary.

    With `in_context` the summary is valid only under the current path condition, and without it on
    every path. Without `merge` no states are merged inside the call, so each number in it is
    exactly the term that one path computes.
    """
    values: dict[Hashable, Any] = {}

    def outcome(leaf: Leaf) -> Hashable:
        value = leaf.value if in_context else _untyped(leaf.value)
        values.setdefault(key := likeness(value), value)
        return key

    run = without_effects(function)
    tree = explore_inside("summary", run) if in_context else explore_whole(run, merge=merge)
    found = guards(tree, outcome)
    outcomes = [(guard, values[key]) for key, guard in found.items()]
    return Summary(
        returns=tuple(item for item in outcomes if not isinstance(item[1], BaseException)),
        raises=tuple(item for item in outcomes if isinstance(item[1], BaseException)),
    )


def condition(predicate: Callable[[], object]) -> Node:
    """Return the formula for `predicate()` being true. It is false where the predicate raises."""
    return summarise(lambda: bool(predicate())).truth


def separately(function: Callable[..., T], *args: Any) -> T:
    """Return `function(*args)`, merging the paths that give equal results.

    The function must change nothing outside itself, since it runs once for each path.
    """
    if not exploring():
        return function(*args)
    return cast(T, summarise(partial(function, *args), in_context=True).result())


def forall(items: Iterable[T], predicate: Callable[[T], object]) -> bool:
    """Return `all(predicate(item) for item in items)`, without a path for each item."""
    items = list(items)
    if not exploring():
        for item in items:  # noqa: SIM110, as `all` would change what a StopIteration means
            if not predicate(item):
                return False
        return True
    truths: list[Node] = []
    for item in items:
        test = partial(summarise, partial(_holds, predicate, item), in_context=True)
        try:
            with speculating():
                summary = test()
        # The predicate makes a random draw, so it may run only where Python would reach it.
        except Unmergeable:
            if decide(negation(all_of(truths))):
                return False
            truths, summary = [], test()
        for guard, error in summary.raises:
            if decide(all_of([*truths, guard])):
                raise error
        truths.append(summary.truth)
        if summary.truth is FALSE:
            break
    return not decide(negation(all_of(truths)))


def _holds(predicate: Callable[[T], object], item: T) -> bool:
    return bool(predicate(item))


def exists(items: Iterable[T], predicate: Callable[[T], object]) -> bool:
    """Return `any(predicate(item) for item in items)`, without a path for each item."""
    return not forall(items, lambda item: not predicate(item))


def total(items: Iterable[T], term: Callable[[T], Number | int]) -> Number:
    """Return `sum(term(item) for item in items)`, summarising each term separately."""
    return sum([separately(lambda item: ZERO + term(item), item) for item in items], ZERO)


def count(items: Iterable[T], predicate: Callable[[T], object]) -> Number:
    """Return how many items satisfy the predicate, summarising each test separately."""
    if not exploring():
        return Fraction(len([item for item in items if predicate(item)]))
    return total(items, lambda item: 1 if predicate(item) else 0)
