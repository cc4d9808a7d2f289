"""Replaces the sorts in a formula (`ranked` and `at` nodes) by ordinary terms.

Sorts that have most keys in common, as those of a truth and a lie do, share a base: the sorted list
of the common items. The other items are inserted into it one by one, by if-then-else.

The exact form builds the base by insertion too. The abstract form makes it a list of fresh
unknowns, and states only a few facts about them: they are in order, and the first, the last and any
place that the formula asks about hold one of the items. The true list has those properties, so
every model remains one, and `unsat` carries over. That is what lets z3 decide dozens of bidders.

The anonymous form states less still: nothing about the shared items, or about where among them an
inserted item stood before the sort. It is then the same formula for each liar, and is solved once.
"""

import re
from collections import ChainMap, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import Enum
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple, Protocol, TypeAlias

from verifier.exact import Number
from verifier.exact import polynomial as poly
from verifier.exact.polynomial import UNIT, Frozen
from verifier.exact.real import terms_of
from verifier.smt.rewrite import Rewriter, conjuncts, variables
from verifier.symbolic import (
    FALSE,
    TRUE,
    Node,
    Term,
    all_of,
    any_of,
    compare,
    evaluate,
    negation,
    variable,
)
from verifier.symbolic.evaluation import evaluator
from verifier.symbolic.nodes import by_age, descendants, in_order, node
from verifier.symbolic.positions import chosen

FEWEST_SHARED = 3  # A shorter base is built by insertion.

# An item's key, followed by its number in the base, which breaks ties. An inserted item has a
# number between those of its neighbours.
Item: TypeAlias = tuple[Any, ...]


class Form(Enum):
    """The ways to write sorts, from the weakest to the exact. The values describe a query."""

    ANONYMOUS = "anonymous sorted lists"
    ABSTRACT = "sorted lists as unknowns"
    EXACT = "sorts by insertion"


def precedes(one: Item, other: Item) -> Node:
    """Return the formula that one item comes before another, whose number is different."""
    (a, *rest), (b, *others) = one, other
    later = precedes(tuple(rest), tuple(others)) if rest else FALSE
    if later is TRUE or later is FALSE:
        return compare(a, "<=" if later is TRUE else "<", b)
    return any_of([compare(a, "<", b), all_of([compare(a, "<=", b), later])])


class _Sorted(Protocol):
    """A sorted list of `size` items. Its places are counted from 0."""

    size: int

    def part(self, k: int, c: int) -> Number:
        """Return part c of the item in place k."""

    def holds(self, k: int, number: Fraction) -> Node:
        """Return the formula that place k has the item with this number."""


class _Inserted:
    """A sorted list with one more item. If `is_last`, that item has the highest number."""

    def __init__(self, old: _Sorted | None, item: Item, number: Fraction, is_last: bool) -> None:
        self._old: Any = old
        self._number = number  # which the item's last part stands for
        self._item, self._is_last, self.size = item, is_last, old.size + 1 if old else 1
        self.part, self.holds = cache(self._part), cache(self._holds)
        self._is_ahead = cache(self._comes_before)

    def _comes_before(self, k: int) -> Node:
        """Return the formula that the new item comes before place k of the old list."""
        if not 0 <= k < self.size - 1:
            return FALSE if k < 0 else TRUE
        key = [self._old.part(k, c) for c in range(len(self._item) - 1)]
        number = self._item[-1] - 1 if self._is_last else self._old.part(k, len(key))
        return precedes(self._item, (*key, number))

    def _is_below(self, k: int) -> Node:
        """Do as `_comes_before`, but only as far as the first parts of the keys can tell."""
        if not 0 <= k < self.size - 1:
            return self._comes_before(k)
        return compare(self._item[0], "<", self._old.part(k, 0))

    def _ways(self, k: int, test: Callable[[int], Node]) -> list[tuple[Node, int | None]]:
        """Return each old place from which place k can be filled, or None for the new item."""
        ahead, further = test(k), test(k - 1)
        ways = [
            (negation(ahead), k),
            (all_of([ahead, negation(further)]), None),
            (all_of([ahead, further]), k - 1),
        ]
        return [(guard, place) for guard, place in ways if guard is not FALSE]

    def _part(self, k: int, c: int) -> Number:
        ways = self._ways(k, self._is_ahead if c else self._is_below)  # Ties have one first part.
        return chosen((g, self._item[c] if s is None else self._old.part(s, c)) for g, s in ways)

    def _holds(self, k: int, number: Fraction) -> Node:
        ways = self._ways(k, self._is_ahead)
        if number == self._number:
            return any_of(guard for guard, s in ways if s is None)
        return any_of(all_of([g, self._old.holds(s, number)]) for g, s in ways if s is not None)


class _Fresh:
    """A sorted list of these items, as unknowns. `firsts` are the first parts of its places."""

    def __init__(self, name: str, items: Sequence[Item], firsts: Sequence[Number]) -> None:
        self.items, self.size, self.asked = items, len(items), set[int]()
        parts = range(1, len(items[0]))
        self.places = [
            (first, *(variable(f"{name} place {k} part {c}", signed=True) for c in parts))
            for k, first in enumerate(firsts)
        ]

    def part(self, k: int, c: int) -> Number:
        return self.places[k][c]

    def holds(self, k: int, number: Fraction) -> Node:
        self.asked.add(k)
        return compare(self.places[k][-1], "==", number)

    def facts(self) -> Iterable[Node]:
        for place in self.places:
            yield from (compare(place[-1], ">=", 0), compare(place[-1], "<=", self.size - 1))
        yield from (precedes(one, other) for one, other in pairwise(self.places))
        for k in sorted(self.asked):
            pairs = (zip(self.places[k], item, strict=True) for item in self.items)
            yield any_of(all_of(compare(a, "==", b) for a, b in each) for each in pairs)


class Elimination(NamedTuple):
    """A formula without sorts.

    `pairs` has each formula and term before and after the change, and each added fact beside
    `TRUE`. They agree once the fresh unknowns have the values that `define` computes at a
    point. `restored` turns a model into a candidate model of the original formula.
    """

    formula: Node
    pairs: list[tuple[Any, Any]]
    define: Callable[[Mapping[str, Any]], dict[str, Any]]
    restored: Callable[[Mapping[str, Any]], Mapping[str, Any]]


def has_sorts(formula: Node) -> bool:
    return any(part.op == "order" for part in descendants(formula))


def _sign_of(order: Node) -> int:
    """Return −1 if the keys look negated, so that opposite sorts of one list can share a base."""
    leading = (c for key in order.args for m, c in in_order(dict(key[0]))[-1:] if m != UNIT)
    return 1 if next(leading, 1) > 0 else -1


def _firsts(order: Node) -> list[Frozen]:
    """Return the first part of each key, with the sign that all the sorts of a list agree on."""
    sign = _sign_of(order)
    return [poly.freeze(poly.scale(dict(key[0]), sign)) for key in order.args]


def _shared_keys(orders: Sequence[Node]) -> dict[Node, frozenset[Frozen]]:
    """Return the first parts of each sort's base: those that its relatives have too."""
    families: list[tuple[set[Frozen], list[Node]]] = []
    for order in orders:
        keys = {p for p in _firsts(order) if isinstance(Term.of(dict(p)), Term)}
        for shared, members in families:
            if 2 * len(shared & keys) >= len(keys):
                shared &= keys
                members.append(order)
                break
        else:
            families.append((keys, [order]))
    return {order: frozenset(shared) for shared, members in families for order in members}


class _Eliminator:
    """Builds the sorted list of each `order` node when the rewriting first reaches it."""

    def __init__(self, formula: Node, form: Form) -> None:
        orders = by_age(part for part in descendants(formula) if part.op == "order")
        self._shared, self._form = _shared_keys(orders), form
        self._numbers: dict[Fraction, Term] = {}  # the unknowns for those of inserted items
        self.rewrite, self._list = Rewriter(self._replacement), cache(self._sorted_list)
        self._bases: dict[tuple[Any, ...], _Sorted] = {}
        # For each set of shared keys: their terms, and the unknowns for them in increasing order.
        self._values: dict[frozenset[Frozen], tuple[list[Number], list[Term]]] = {}
        self._fresh: list[_Fresh] = []

    def _replacement(self, part: Node) -> Node | None:
        if part.op not in ("at", "ranked"):
            return None
        found, numbers = self._list(part.args[0])
        if part.op == "at":
            return found.holds(part.args[2], numbers[part.args[1]])
        _, k, sign, _ = part.args
        return node("cases", (TRUE, poly.freeze(terms_of(sign * found.part(k, 0)))))

    def _sorted_list(self, order: Node) -> tuple[_Sorted, list[Fraction]]:
        """Return the sorted list, and the number of each of the node's items in it."""
        keys = [[Term.of(dict(self.rewrite.polynomial(p))) for p in key] for key in order.args]
        firsts, shared = _firsts(order), self._shared[order]
        common = sorted(firsts.index(p) for p in shared) if len(shared) >= FEWEST_SHARED else []
        numbers = []
        for j in range(len(keys)):
            before = sum(k < j for k in common)
            between = before - Fraction(1, 2 + j - before)
            numbers.append(Fraction(before) if j in common else between)
        items = [(*key, number) for key, number in zip(keys, numbers, strict=True)]
        name = tuple(order.args[j] for j in common)
        if common and name not in self._bases:
            self._bases[name] = self._base([items[j] for j in common], shared, _sign_of(order))
        found: Any = self._bases.get(name)
        for j in (j for j in range(len(keys)) if j not in common):
            item, is_last = items[j], j > max(common, default=-1)
            if common and self._form is Form.ANONYMOUS:
                unknown = variable(f"sorted number {len(self._numbers)}", signed=True)
                item, is_last = (*keys[j], self._numbers.setdefault(numbers[j], unknown)), False
            found = _Inserted(found, item, numbers[j], is_last)
        return found, numbers

    def _base(self, items: Sequence[Item], shared: frozenset[Frozen], sign: int) -> Any:
        if self._form is Form.EXACT:
            found = None
            for item in items:
                found = _Inserted(found, item, item[-1], is_last=True)
            return found
        name = f"sorted {len(self._fresh)}"
        unknowns = [variable(f"{name} value {k}", signed=True) for k in range(len(items))]
        _, rising = self._values.setdefault(shared, ([sign * item[0] for item in items], unknowns))
        self._fresh.append(_Fresh(name, items, [sign * x for x in rising[::sign]]))
        return self._fresh[-1]

    def facts(self) -> Iterable[Node]:
        for keys, rising in self._values.values():
            if all(compare(key, ">=", 0) is TRUE for key in keys):
                yield compare(rising[0], ">=", 0)
            for end, relation in ((rising[0], "<="), (rising[-1], ">=")):
                yield from (compare(end, relation, key) for key in keys)
                yield any_of(compare(end, "==", key) for key in keys)
        for fresh in self._fresh:
            yield from fresh.facts()

    def hidden(self) -> frozenset[Node]:
        """Return the unknowns of the items that the fresh lists stand for."""
        terms = (terms_of(x) for fresh in self._fresh for item in fresh.items for x in item)
        return variables(*(a for p in terms for m in p for a, _ in m if isinstance(a, Node)))

    def true_values(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """Return what the fresh unknowns stand for. One may be part of a later sort's keys."""
        found: dict[str, Any] = dict(
            filter(None, (_solved(x, c) for c, x in self._numbers.items()))
        )
        for fresh in self._fresh:
            value = evaluator(ChainMap(found, point))  # type: ignore[arg-type]
            rows = sorted(list(map(value, item)) for item in fresh.items)
            for place, row in zip(fresh.places, rows, strict=True):
                found |= dict(filter(None, map(_solved, place, row)))
        return found

    def restored(self, model: Mapping[str, Any]) -> Mapping[str, Any]:
        """Give each item the key of a place, where that key is a multiple of one unknown."""
        values = defaultdict(Fraction, model)
        for fresh in reversed(self._fresh):
            rows = [[evaluate(x, model) for x in place] for place in fresh.places]
            named = {k: int(rows[k][-1]) for k in fresh.asked}
            places = sorted(set(range(fresh.size)) - set(named), key=lambda k: rows[k][-1])
            free = sorted(set(range(fresh.size)) - set(named.values()))
            for k, j in (named | dict(zip(places, free, strict=False))).items():
                values.update(filter(None, map(_solved, fresh.items[j], rows[k])))
        return values


def _solved(x: Number, value: Any) -> tuple[str, Any] | None:
    """Return the name and value of an unknown, if x is a multiple of it plus a constant."""
    terms = dict(terms_of(x))
    constant = terms.pop(UNIT, 0)
    match [(*monomial, c) for monomial, c in terms.items()]:
        case [((Node(op="var") as unknown, 1), c)]:
            return unknown.args[0], (value - constant) / c
    return None


def without_sorts(formula: Node, form: Form) -> Elimination:
    """Return the formula with its sorts replaced, so that no model is lost."""
    if not has_sorts(formula):
        return Elimination(formula, [], lambda _: {}, lambda model: model)
    eliminator = _Eliminator(formula, form)
    rewritten = eliminator.rewrite(formula)
    facts = all_of(eliminator.facts())
    pairs, result = [*eliminator.rewrite.pairs(), (TRUE, facts)], all_of([facts, rewritten])
    if form is Form.ANONYMOUS:
        result = _anonymous(result, eliminator.hidden())
    return Elimination(result, pairs, eliminator.true_values, eliminator.restored)


def _anonymous(formula: Node, hidden: frozenset[Node]) -> Node:
    """Return the conjuncts that are about the sorted lists alone, with the liar's number removed.

    Dropping conjuncts and renaming unknowns one to one lose no model. The result is `TRUE` if the
    last conjunct, which is the claim's failure, needs the hidden unknowns.
    """
    *given, last = conjuncts(formula)
    if hidden & (needed := variables(last)):
        return TRUE
    kept = [part for part in given if all(x in needed or _is_fresh(x) for x in variables(part))]
    names = {x: re.sub(r"\d+", "#", x.args[0]) for x in needed if not _is_fresh(x)}
    is_one_to_one = len(set(names.values())) == len(names)
    renamed = {x: node("var", name, x.args[1]) for x, name in names.items() if is_one_to_one}
    return Rewriter(renamed.get, canonical=True)(all_of([*kept, last]))


def _is_fresh(unknown: Node) -> bool:
    return bool(unknown.args[0].startswith("sorted "))
