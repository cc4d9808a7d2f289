"""Helpers that take formulas apart, and substitution in formulas."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from verifier.errors import Undecided
from verifier.exact import polynomial as poly
from verifier.exact.polynomial import Frozen
from verifier.symbolic import FALSE, TRUE, Node, Term, all_of, any_of, has_sign, negation
from verifier.symbolic.nodes import (
    FORMULAS,
    by_age,
    choice,
    descendants,
    is_magnitude,
    node,
    polynomials,
    substituted,
)


class Weakening(NamedTuple):
    """A formula that is satisfiable whenever the goal is, so that its `unsat` carries over.

    `restored` turns one of its models into a candidate model of the goal.
    """

    formula: Node
    restored: Callable[[Mapping[str, Any]], Mapping[str, Any]]


def conjuncts(formula: Node) -> list[Node]:
    """Return the top-level conjuncts of a formula, pushing negations through disjunctions."""
    if formula.op == "not" and formula.args[0].op == "or":
        return [part for each in formula.args[0].args for part in conjuncts(negation(each))]
    if formula.op == "and":
        return [part for each in formula.args for part in conjuncts(each)]
    return [formula]


def disjuncts(formula: Node) -> list[Node]:
    """Return the top-level disjuncts of a formula."""
    return list(map(negation, conjuncts(negation(formula))))


def has_no_cases(formula: Node) -> bool:
    """Return whether a formula is free of summaries (`cases` atoms).

    The constraints of most valuation classes are, and so are the matroid axioms.
    """
    return all(part.op != "cases" for part in descendants(formula))


def as_ordering(formula: Node) -> tuple[Node, Node] | None:
    """Return (x, y) if the formula is an ordering x ≤ y of two non-negative unknowns, else None."""
    test = negation(formula)
    if test.op != "sign" or sorted(c for _, c in test.args[0]) != [-1, 1]:
        return None
    ends, (sign,) = {c: list(m) for m, c in test.args[0]}, test.args[1]
    plain = all(len(m) == 1 and is_magnitude(m[0][0]) and m[0][1] == 1 for m in ends.values())
    return (ends[sign][0][0], ends[-sign][0][0]) if sign and plain else None


def variables(*roots: Node) -> frozenset[Node]:
    """Return the numeric unknowns in the formulas."""
    return frozenset(part for part in descendants(*roots) if part.op == "var")


def number(atom: Node) -> Term:
    """Return a numeric node as a term."""
    return Term(poly.atom(atom))


class Rewriter:
    """A memoised substitution, which replaces each node for which `change(node)` is not None.

    Other nodes are rebuilt from their rewritten arguments. With `canonical`, formulas that differ
    only in the order of their operands become the same node.
    """

    def __init__(self, change: Callable[[Node], Node | None], *, canonical: bool = False) -> None:
        self._change, self._canonical = change, canonical
        self._done: dict[Node, Node] = {}

    def __call__(self, old: Node) -> Node:
        if old not in self._done:
            self._done[old] = self._change(old) or self.inside(old)
        return self._done[old]

    def pairs(self) -> list[tuple[Any, Any]]:
        """Return (before, after) for each formula or term that has been changed so far."""
        return [
            (old, new) if old.op in FORMULAS else (number(old), number(new))
            for old, new in self._done.items()
            if old is not new
        ]

    def polynomial(self, p: Frozen) -> Frozen:
        """Return the polynomial with its atoms rewritten."""
        return poly.freeze(substituted(dict(p), self._power))

    def _power(self, atom: Node, k: int) -> poly.Polynomial:
        """Return a power of the rewritten atom. Cases can be a divisor only inside a `group`."""
        if (new := self(atom)).op == "cases" and k < 0:
            new = node("group", poly.freeze(poly.atom(new)))
        return poly.atom(new, k)

    def inside(self, old: Node) -> Node:
        """Return the node with its arguments rewritten. `change` is not applied to it."""
        if old.op in ("var", "flag"):
            return old
        if old.op in ("and", "or"):
            join = all_of if old.op == "and" else any_of
            joined = join(map(self, old.args))
            return join(by_age(joined.args)) if self._canonical and joined.op == old.op else joined
        if old.op == "not":
            return negation(self(old.args[0]))
        if old.op == "if":
            test, then, otherwise = map(self, old.args)
            if test is TRUE or test is FALSE:
                return then if test is TRUE else otherwise
            return choice(test, then, otherwise)
        if old.op == "cases":
            arms = [(self(guard), self.polynomial(p)) for guard, p in old.args]
            if self._canonical:
                arms.sort(key=lambda arm: arm[0].serial)
            return node("cases", *arms)
        if not polynomials(old):
            raise Undecided(f"a formula has the unknown operation {old.op}")
        if (p := self.polynomial(old.args[0])) == old.args[0]:
            return old
        if old.op == "sign":
            return has_sign(Term.of(dict(p)), old.args[1])
        return node(old.op, p, *old.args[1:])
