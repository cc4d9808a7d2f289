"""Replaces the sorts in a formula by a case for each set of items that can come first.

This suits formulas with logarithms, because every comparison is then between the keys themselves,
which `relax.py` encodes exactly. A polynomial that is symmetric in the first k places of a sort, as
a running sum or product is, needs a case for each set of k items, and not for each of their orders.
A loop over n sorted numbers so gets about n·2ⁿ cases. The new formula is equivalent to the old one.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import combinations, pairwise, product
from typing import Any

from verifier.exact import ONE, ZERO, Number, exp, ln
from verifier.exact import polynomial as poly
from verifier.exact.polynomial import Frozen, Polynomial
from verifier.exact.real import terms_of
from verifier.smt.relax import is_relaxed
from verifier.smt.rewrite import Rewriter
from verifier.smt.sorting import precedes
from verifier.symbolic import FALSE, TRUE, Node, Term, all_of, any_of, has_sign
from verifier.symbolic.nodes import by_age, descendants, node, polynomials, substituted

MOST_ITEMS = 10  # A longer sort has too many sets.

_FUNCTIONS = ("ln", "exp", "sqrt", "floor", "group")


def suits_prefixes(formula: Node) -> bool:
    """Return whether a formula has logarithms or exponentials, and only short sorts."""
    orders = (part for part in descendants(formula) if part.op == "order")
    return is_relaxed(formula) and all(len(order.args) <= MOST_ITEMS for order in orders)


def _ranked_in(p: Frozen) -> Iterator[Node]:
    """Yield the `ranked` atoms of a polynomial, except those inside cases or inside other sorts."""
    for atom in {a for m, _ in p for a, _ in m if isinstance(a, Node)}:
        if atom.op in _FUNCTIONS:
            yield from _ranked_in(polynomials(atom)[0])
        elif atom.op == "ranked":
            yield atom


def _with_places(p: Frozen, order: Node, firsts: Mapping[int, Polynomial]) -> Frozen:
    """Return p with the first part of the key in each place k of a sort replaced by `firsts[k]`."""

    def replacement(atom: Node, power: int) -> Polynomial | None:
        if atom.op == "ranked" and atom.args[0] is order:
            return _power(poly.scale(firsts[atom.args[1]], atom.args[2]), power)
        if atom.op not in _FUNCTIONS:
            return None
        if (inner := _with_places(atom.args[0], order, firsts)) == atom.args[0]:
            return None
        return _power(terms_of(_applied(atom.op, inner)), power)

    return poly.freeze(substituted(dict(p), replacement))


def _applied(function: str, p: Frozen) -> Number:
    """Apply a function without splitting the path. Where it is undefined, any value will do."""
    x = Term.of(dict(p))
    if function == "ln" and has_sign(x, frozenset({1})) is FALSE:
        return ZERO
    if function == "ln":
        return x.logarithm() if isinstance(x, Term) else ln(x)
    if function in ("exp", "group"):
        return exp(x) if function == "exp" else x
    return Term(poly.atom(node(function, p)))


def _power(p: Polynomial, k: int) -> Polynomial:
    if k < 0 and p:
        x = Term.of(p)
        p = terms_of(x.reciprocal() if isinstance(x, Term) else ONE / x)
    return poly.power(p, abs(k))


def _arrangements(items: Sequence[int], sizes: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Yield each way to divide the items into runs of these sizes, with the runs joined."""
    for run in combinations(items, sizes[0]) if sizes else ():
        rest = [j for j in items if j not in run]
        yield from (run + later for later in _arrangements(rest, sizes[1:]))
    if not sizes:
        yield ()


class Prefixes:
    """`rewrite` returns an equivalent formula without sorts."""

    def __init__(self) -> None:
        self.rewrite = Rewriter(self._replacement)
        self._come_first, self._ways = cache(self._first_formula), cache(self._all_ways)

    def _first_formula(self, order: Node, first: frozenset[int]) -> Node:
        """Return the formula that these items of a sort come before all the others."""
        keys: Any = [(*(Term.of(dict(p)) for p in key), j) for j, key in enumerate(order.args)]
        pairs = product(sorted(first), sorted(set(range(len(keys))) - first))
        return self.rewrite(all_of(precedes(keys[a], keys[b]) for a, b in pairs))

    def _all_ways(self, p: Frozen) -> list[tuple[Node, Frozen]]:
        """Return the polynomials that p can equal, each with its guard. Exactly one guard holds."""
        if not (orders := by_age({atom.args[0] for atom in _ranked_in(p)})):
            return [(TRUE, self.rewrite.polynomial(p))]
        order, n = orders[-1], len(orders[-1].args)
        names = {k: poly.atom(node("var", f"place {k}", False)) for k in range(n)}
        plain = _with_places(p, order, names)
        swapped = ({**names, k - 1: names[k], k: names[k - 1]} for k in range(1, n))
        cuts = [k for k, each in enumerate(swapped, 1) if _with_places(p, order, each) != plain]
        ways = []
        for items in _arrangements(range(n), [b - a for a, b in pairwise([0, *cuts, n])]):
            guard = all_of(self._come_first(order, frozenset(items[:k])) for k in cuts)
            if guard is not FALSE:
                firsts = {k: dict(order.args[j][0]) for k, j in enumerate(items)}
                inner = self._ways(_with_places(p, order, firsts))
                ways += [(all_of([guard, more]), q) for more, q in inner]
        return ways

    def _replacement(self, part: Node) -> Node | None:
        if part.op == "at":
            order, j, k = part.args
            sets = map(frozenset, combinations(sorted(set(range(len(order.args))) - {j}), k))
            return any_of(
                all_of([self._come_first(order, ahead), self._come_first(order, ahead | {j})])
                for ahead in sets
            )
        if part.op == "sign" and any(_ranked_in(part.args[0])):
            p, signs = part.args
            return any_of(all_of([g, has_sign(Term.of(dict(q)), signs)]) for g, q in self._ways(p))
        if part.op == "cases":
            guards: dict[Frozen, list[Node]] = {}
            for guard, p in part.args:
                for more, q in self._ways(p):
                    guards.setdefault(q, []).append(all_of([self.rewrite(guard), more]))
            return node("cases", *((any_of(each), q) for q, each in guards.items()))
        return None
