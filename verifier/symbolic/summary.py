"""Summaries merge the paths of one call into one formula, so that paths add up across calls.

On known numbers `forall`, `exists`, `count` and `total` are Python's `all`, `any` and `sum`, and
`separately` is a call. On unknown numbers they mean the same, and are much faster.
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
from verifier.symbolic.effects import without_effects
from verifier.symbolic.nodes import FALSE, TRUE, Node, all_of, any_of, choice, flag, negation, node
from verifier.symbolic.paths import Branch, Leaf, decide, explore, exploring
from verifier.symbolic.term import Term

T = TypeVar("T")


@dataclass(frozen=True)
class Summary:
    """Each outcome of a call with the formula for reaching it. Exactly one formula is true."""

    returns: tuple[tuple[Node, Any], ...]
    raises: tuple[tuple[Node, Exception], ...]

    @property
    def fails(self) -> Node:
        return any_of(guard for guard, _ in self.raises)

    @property
    def truth(self) -> Node:
        """The formula for returning True."""
        return any_of(guard for guard, value in self.returns if value is True)

    @property
    def number(self) -> Number:
        """The returned number as one term, which is 0 where the call raises."""
        cases = [(guard, poly.freeze(terms_of(value))) for guard, value in self.returns]
        if len(cases) <= 1:
            return ZERO + self.returns[0][1] if cases else ZERO
        if self.raises:
            cases.append((self.fails, frozenset()))
        return Term(poly.atom(node("cases", *cases)))

    def result(self) -> Any:
        """What the call does on the current path. Numbers stay merged; other values split it."""
        for guard, error in self.raises if self.returns else self.raises[:-1]:
            if decide(guard):
                raise error.with_traceback(error.__traceback__)
        if not self.returns:
            raise self.raises[-1][1]
        if all(_is_number(value) for _, value in self.returns):
            return self.returns[0][1] if len(self.returns) == 1 else self.number
        return next((v for guard, v in self.returns[:-1] if decide(guard)), self.returns[-1][1])


@dataclass(frozen=True, eq=False)
class Index:
    """An unknown whole number from 0 to `top`. Using it as an index splits the path on it."""

    name: str
    top: int

    def __index__(self) -> int:
        return next((k for k in range(self.top) if decide(flag(f"{self.name}={k}"))), self.top)

    def __eq__(self, other: object) -> bool:
        return self is other or index(self) == other

    def __bool__(self) -> bool:
        return self != 0

    def value(self, values: Mapping[str, Any]) -> int:
        return next((k for k in range(self.top) if values.get(f"{self.name}={k}")), self.top)


def _is_number(value: object) -> bool:
    return isinstance(value, int | Fraction | Real) and not isinstance(value, bool)


def _outcome(value: Any) -> tuple[Any, Any]:
    """A key under which equal results, and only those, are merged."""
    if isinstance(value, Exception):
        return type(value), tuple(part for part in value.args if isinstance(part, str))
    if _is_number(value):
        return "number", poly.freeze(terms_of(value))
    if isinstance(value, list | tuple):
        return type(value), tuple((type(item), _outcome(item)) for item in value)
    if isinstance(value, set | frozenset):
        return type(value), tuple(value)
    if value is None or isinstance(value, bool | str):
        return type(value), value
    raise Undecided(f"a result of type {type(value).__name__} cannot be summarised")


def summarise(function: Callable[[], Any], *, in_context: bool = False) -> Summary:
    """All that a call can do. Without `in_context` the summary is valid on every path."""
    values: dict[Hashable, Any] = {}

    def guards(tree: Branch | Leaf) -> dict[Hashable, Node]:
        if isinstance(tree, Leaf):
            key = _outcome(tree.value)
            values.setdefault(key, tree.value)
            return {key: TRUE}
        then, otherwise = guards(tree.then), guards(tree.otherwise)
        return {
            key: choice(tree.test, then.get(key, FALSE), otherwise.get(key, FALSE))
            for key in then | otherwise
        }

    found = guards(explore(without_effects(function), in_context=in_context))
    outcomes = [(guard, values[key]) for key, guard in found.items()]
    return Summary(
        returns=tuple(item for item in outcomes if not isinstance(item[1], Exception)),
        raises=tuple(item for item in outcomes if isinstance(item[1], Exception)),
    )


def condition(predicate: Callable[[], object]) -> Node:
    """The formula for a predicate's being true, which is false where it raises."""
    return summarise(lambda: bool(predicate())).truth


def separately(function: Callable[..., T], *args: Any) -> T:
    """`function(*args)`, with the paths that give equal results merged.

    The function must change nothing outside itself, since it runs once for each path.
    """
    if not exploring():
        return function(*args)
    return cast(T, summarise(partial(function, *args), in_context=True).result())


def forall(items: Iterable[T], predicate: Callable[[T], object]) -> bool:
    """`all(predicate(item) for item in items)`."""
    items = list(items)
    if not exploring():
        for item in items:  # noqa: SIM110, as `all` would change what a StopIteration means
            if not predicate(item):
                return False
        return True
    truths: list[Node] = []
    for item in items:
        summary = summarise(partial(_holds, predicate, item), in_context=True)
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
    """`any(predicate(item) for item in items)`."""
    return not forall(items, lambda item: not predicate(item))


def total(items: Iterable[T], term: Callable[[T], Number | int]) -> Number:
    """`sum(term(item) for item in items)`."""
    return sum([separately(lambda item: ZERO + term(item), item) for item in items], ZERO)


def count(items: Iterable[T], predicate: Callable[[T], object]) -> Number:
    """How many items satisfy the predicate."""
    if not exploring():
        return Fraction(len([item for item in items if predicate(item)]))
    return total(items, lambda item: 1 if predicate(item) else 0)
