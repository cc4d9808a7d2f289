"""Sorting unknown numbers as one operation, with no path for each order.

The sorted list holds a `ranked` term where the item is its key, or an affine function of it, a
`Position` where it is an int, and a proxy where it is an object (`objects.py`). A position indexes
a list and answers `in` on one path. Any other use splits the path once for each int that it can be.
`smt/sorting.py` says what the solver is told.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from numbers import Integral
from operator import index
from typing import Any, TypeAlias

from verifier.exact import ONE, Real
from verifier.exact import polynomial as poly
from verifier.exact.polynomial import Frozen, Polynomial
from verifier.exact.real import terms_of
from verifier.symbolic.nodes import TRUE, Node, all_of, any_of, choice, is_magnitude, negation, node
from verifier.symbolic.objects import is_record, proxy_for
from verifier.symbolic.paths import UNKNOWN_TEXT, decide, note_printing
from verifier.symbolic.plan import allows_proxies
from verifier.symbolic.positions import Member, among, candidates, chosen, equals
from verifier.symbolic.proxy import IntProxy, known
from verifier.symbolic.term import Term, is_int, is_mergeable, typed

Picker: TypeAlias = Callable[[int], Any]  # gives the value that belongs to the k-th item


class Sort:
    """One call of a sort. `give_up` restarts the exploration, and then sorts by comparisons.

    It is called once the path has been split on the items in more than `most_known` places, since
    comparisons then make fewer paths.
    """

    def __init__(self, order: Node, give_up: Callable[[], None], most_known: int) -> None:
        self.order, self.give_up, self._most_known = order, give_up, most_known
        self._known = set[int]()
        self._pickers: dict[tuple[int, ...], tuple[object, Picker | None]] = {}

    def picker(self, values: Sequence[Any]) -> Picker | None:
        """Return a picker among a value for each item, unless it would have to split the path."""
        if (key := tuple(map(id, values))) not in self._pickers:
            self._pickers[key] = values, _picker(self, values)  # The values keep their ids.
        return self._pickers[key][1]

    def item_at(self, k: int) -> int:
        """Return the index of the item that comes k-th, by splitting the path."""
        self._known.add(k)
        if len(self._known) > self._most_known:
            self.give_up()
        *others, last = range(len(self.order.args))
        return next((j for j in others if decide(node("at", self.order, j, k))), last)

    def pick(self, k: int, values: Sequence[Any]) -> Any:
        """Return the one of the values that belongs to the k-th item."""
        picker = self.picker(values)
        return picker(k) if picker else values[self.item_at(k)]


class Position(IntProxy):
    """The one of the `options`, which are ints or positions, that belongs to the k-th item."""

    __slots__ = ("_k", "_member", "_sort")

    def __init__(self, sort: Sort, options: Sequence[Any], members: Any, k: int) -> None:
        self._sort, self._k, self._options = sort, k, options
        self._member = node("position", sort.order, k, members)

    def _known(self) -> Any:
        return known(self._options[self._sort.item_at(self._k)])

    def _pick(self, values: Sequence[Any]) -> Any:
        return self._sort.pick(self._k, values)

    def _with_options(self, options: Sequence[Any]) -> "Position":
        return Position(self._sort, options, self._member.args[2], self._k)

    def _if_equal(self, j: int, value: Any, otherwise: Any) -> Any:
        if not (is_mergeable(value) and is_mergeable(otherwise)):
            return None
        here = equals(self._member, j)
        number = chosen([(here, value), (negation(here), otherwise)])
        return typed(terms_of(number), choice(here, is_int(value), is_int(otherwise)))

    def __eq__(self, other: object) -> Any:
        if _is_index(other):
            return decide(_same(self._member, as_member(other)))
        return other is not None and self._known() == other

    def __ne__(self, other: object) -> Any:
        """Python would negate `==`, which fails if that gives an array."""
        return not self == other if other is None or _is_index(other) else self._known() != other

    def __repr__(self) -> str:
        note_printing()
        return UNKNOWN_TEXT

    def __format__(self, spec: str) -> str:
        return repr(self)

    __str__ = __repr__
    __hash__ = IntProxy.__hash__


def _is_index(x: Any) -> bool:
    return isinstance(x, Integral | Position) and not isinstance(x, bool)


def as_member(x: Any) -> Member:
    """Return an int, or the node of a `Position`."""
    return x._member if isinstance(x, Position) else index(x)


def _same(one: Member, other: Member) -> Node:
    if one is other:
        return TRUE
    return any_of(all_of([equals(one, j), equals(other, j)]) for j in candidates(other))


def contains(x: Any, container: Sequence[Any]) -> bool:
    """Return `x in container`, with one test if both hold only ints and positions."""
    items = (x, *container)
    if Position not in (kinds := set(map(type, items))) or not kinds <= {int, Position}:
        return x in container
    wanted, *members = map(as_member, items)
    ways = (all_of([equals(wanted, j), among(members, j)]) for j in candidates(wanted))
    return wanted in members or decide(any_of(ways))


def _as_terms(x: Any) -> Polynomial | None:
    if isinstance(x, Position):
        return terms_of(chosen((equals(x._member, j), j) for j in candidates(x._member)))
    return terms_of(x) if type(x) in (int, bool, Fraction) or isinstance(x, Real) else None


def parts_of(keys: Sequence[Any]) -> list[Sequence[Any]]:
    """Return for each key the parts that are compared in turn, or nothing if their numbers differ.

    A tuple is compared by its items, and any other key is its only part.
    """
    are_tuples = all(map(is_record, keys))
    rows = [key if are_tuples else [key] for key in keys]
    return rows if len(set(map(len, rows))) == 1 else []


def keys_of(items: Sequence[Any], key: Any) -> list[Any]:
    """Return the keys for `sorted`. Lists can become tuples, since no later key changes them."""
    keys = list(items) if key is None else [key(x) for x in items]
    return list(map(tuple, keys)) if all(type(x) is list for x in keys) else keys


def order_of(keys: Sequence[Any], reverse: bool) -> tuple[Node, list[int]] | None:
    """Return the `order` node for a stable sort, and the positions of its items among the keys.

    The result is None unless the keys are numbers, or tuples of them that are equally long, and
    some are unknown. Known last parts, as in (bid, j), only reorder the items.
    """
    rows = [[_as_terms(x) for x in row] for row in parts_of(keys)]
    if not rows or any(p is None for row in rows for p in row):
        return None
    signed = [[poly.scale(p or {}, -1 if reverse else 1) for p in row] for row in rows]
    columns = [[Term.of(p) for p in column] for column in zip(*signed, strict=True)]
    unknown = [any(isinstance(x, Term) for x in column) for column in columns]
    if not any(unknown):
        return None
    parts = len(unknown) - unknown[::-1].index(True)
    items = sorted(range(len(keys)), key=lambda j: [column[j] for column in columns[parts:]])
    return node("order", *(tuple(map(poly.freeze, signed[j][:parts])) for j in items)), items


def in_order(sort: Sort, items: Sequence[Any]) -> list[Any] | None:
    """Return the sorted list, or None if no one value can stand for each of the items."""
    pick = sort.picker(items)
    return list(map(pick, range(len(items)))) if pick else None


def _picker(sort: Sort, values: Sequence[Any]) -> Picker | None:
    first = values[0]
    if all(x is first for x in values):
        return lambda _: first
    # A subclass of int, such as an enumeration, has members that `is` tells apart.
    if all(type(x) is int or (_is_index(x) and not isinstance(x, int)) for x in values):
        return partial(Position, sort, values, tuple(map(as_member, values)))
    if all(map(is_mergeable, values)):
        line = _as_line(sort.order, tuple(poly.freeze(terms_of(x)) for x in values))
        return partial(_number, sort.order, values, line)
    if is_record(first) and all(type(x) is type(first) and len(x) == len(first) for x in values):
        parts = list(filter(None, map(sort.picker, zip(*values, strict=True))))
        if len(parts) == len(first):
            return lambda k: tuple.__new__(type(first), [pick(k) for pick in parts])
    elif (proxy := proxy_for(values)) and allows_proxies():
        return lambda k: proxy(partial(sort.pick, k), partial(sort.item_at, k))
    return None


def _number(order: Node, values: Sequence[Any], line: Any, k: int) -> Any:
    """Return the number that belongs to the k-th item. `line` is the result of `_as_line`."""

    def at() -> list[Node]:
        return [node("at", order, j, k) for j in range(len(values))]

    types = list(map(is_int, values))
    whole = types[0] if len(set(types)) == 1 else any_of(map(all_of, zip(at(), types, strict=True)))
    if line is None:
        return typed(terms_of(chosen(zip(at(), values, strict=True))), whole)
    slope, rest = line
    sign, is_non_negative = _sign_of_keys(order)
    ranked = poly.atom(node("ranked", order, k, sign, is_non_negative))
    return typed(poly.add(poly.scale(ranked, sign * slope), rest), whole)


@lru_cache(maxsize=1 << 8)
def _sign_of_keys(order: Node) -> tuple[int, bool]:
    """Return ±1, and whether the first part of each key times that is sure to be non-negative."""
    terms = [term for key in order.args for term in key[0]]
    signs = {1 if c > 0 else -1 for _, c in terms}
    is_sure = len(signs) == 1 and all(is_magnitude(a) for m, _ in terms for a, _ in m)
    return (signs.pop(), True) if is_sure else (1, False)


@lru_cache(maxsize=1 << 8)
def _as_line(order: Node, values: tuple[Frozen, ...]) -> tuple[Fraction, Polynomial] | None:
    """Return a and b if each value is a times its item's key plus b, where a is a constant."""
    keys = [dict(key[0]) for key in order.args]
    for key, value in zip(keys, values, strict=True):
        if run := poly.subtract(key, keys[0]):
            monomial = next(iter(run))
            slope: Any = (
                ONE * poly.subtract(dict(value), dict(values[0])).get(monomial, 0) / run[monomial]
            )
            rests = [
                poly.subtract(dict(x), poly.scale(p, slope))
                for x, p in zip(values, keys, strict=True)
            ]
            slope = int(slope) if slope.denominator == 1 else slope
            return (slope, rests[0]) if all(rest == rests[0] for rest in rests) else None
    return None
