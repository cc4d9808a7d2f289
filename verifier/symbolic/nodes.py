"""The expression DAG: formulas, and the symbolic atoms of terms, as immutable nodes.

| op      | args                        | meaning                                       |
|---------|-----------------------------|-----------------------------------------------|
| `and`   | formulas                    | conjunction; of nothing, true                 |
| `or`    | formulas                    | disjunction; of nothing, false                |
| `not`   | formula                     | negation                                      |
| `if`    | test, then, otherwise       | choice between two formulas                   |
| `flag`  | name                        | an unknown truth value                        |
| `sign`  | polynomial, signs           | the polynomial's sign is one of these         |
| `var`   | name, whether non-negative  | an unknown number                             |
| `ln`    | polynomial                  | its logarithm                                 |
| `exp`   | polynomial                  | e to that power                               |
| `sqrt`  | polynomial                  | its square root                               |
| `floor` | polynomial                  | the largest whole number that is not above it |
| `group` | polynomial                  | the polynomial, unexpanded, as a denominator  |
| `cases` | (formula, polynomial) pairs | the polynomial beside the one true formula    |

Sorting has four more. Item j of an `order` has key j, which is a tuple of polynomials.

| op         | args                               | meaning                                       |
|------------|------------------------------------|-----------------------------------------------|
| `order`    | keys                               | the items, stably sorted from the least key   |
| `ranked`   | order, k, ±1, whether non-negative | ±1 times the first part of the k-th key       |
| `at`       | order, j, k                        | a formula: item j comes k-th                  |
| `position` | order, k, options                  | option j if item j comes k-th; in no formula  |
"""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import count
from typing import Any
from weakref import WeakValueDictionary

from verifier.exact import polynomial as poly
from verifier.exact.polynomial import Frozen, Monomial, Polynomial, Rational


class Node:
    """An operation with its arguments. Create one with `node`.

    Nodes are hash-consed: equal nodes are the same object, so comparing and hashing take constant
    time. `serial` counts nodes in order of creation.
    """

    __slots__ = ("__weakref__", "args", "op", "serial")

    def __init__(self, op: str, args: tuple[Any, ...]) -> None:
        self.op, self.args, self.serial = op, args, next(_serials)


_serials = count()
_nodes: WeakValueDictionary[tuple[str, tuple[Any, ...]], Node] = WeakValueDictionary()


def node(op: str, *args: Any) -> Node:
    """Return the unique node with this operation and these arguments."""
    found = _nodes.get((op, args))
    if found is None:
        found = _nodes[op, args] = Node(op, args)
    return found


TRUE, FALSE = node("and"), node("or")
FORMULAS = ("and", "or", "not", "if", "flag", "sign", "at")


def flag(name: str) -> Node:
    """Return the Boolean unknown with this name."""
    return node("flag", name)


def negation(formula: Node) -> Node:
    """Return the negation of a formula, simplifying constants and double negations."""
    if formula is TRUE or formula is FALSE:
        return FALSE if formula is TRUE else TRUE
    inner: Node = formula.args[0]
    return inner if formula.op == "not" else node("not", formula)


def all_of(formulas: Iterable[Node]) -> Node:
    """Return the conjunction of the formulas."""
    return _junction("and", formulas, absorbing=FALSE)


def any_of(formulas: Iterable[Node]) -> Node:
    """Return the disjunction of the formulas."""
    return _junction("or", formulas, absorbing=TRUE)


def implies(premise: Node, conclusion: Node) -> Node:
    return any_of([negation(premise), conclusion])


def _junction(op: str, formulas: Iterable[Node], absorbing: Node) -> Node:
    """Build a flattened `and` or `or` without duplicates. An `absorbing` operand is the result."""
    parts = dict.fromkeys(p for f in formulas for p in (f.args if f.op == op else (f,)))
    if absorbing in parts:
        return absorbing
    return next(iter(parts)) if len(parts) == 1 else node(op, *parts)


def choice(test: Node, then: Node, otherwise: Node) -> Node:
    """Return the formula "if `test` then `then` else `otherwise`", simplified where possible.

    The test stays the first operand, because evaluation short-circuits and the test may guard a
    logarithm or a division.
    """
    if then is otherwise:
        return then
    if then is TRUE or then is FALSE:
        test, then, otherwise = negation(test), otherwise, then
    if otherwise is FALSE:
        return test if then is TRUE else node("and", test, then)
    if otherwise is TRUE:
        return negation(test) if then is FALSE else node("or", negation(test), then)
    return node("if", test, then, otherwise)


def is_magnitude(name: object) -> bool:
    """Return whether an atom is a magnitude, that is, an unknown that is never negative."""
    return isinstance(name, Node) and name.op in ("var", "ranked") and name.args[-1]


def order(monomial: Monomial) -> list[tuple[int, int, int]]:
    """Return a sort key for a monomial that does not depend on memory addresses."""
    return sorted(
        (1, a.serial, k) if isinstance(a, Node) else (0, a if isinstance(a, int) else hash(a), k)
        for a, k in monomial
    )


def in_order(p: Polynomial) -> list[tuple[Monomial, Rational]]:
    """Return the terms of a polynomial in a reproducible order."""
    return sorted(p.items(), key=lambda term: order(term[0]))


def factors(monomial: Monomial) -> list[tuple[Any, int]]:
    """Return the (atom, power) pairs of a monomial in a reproducible order."""
    return sorted(monomial, key=lambda item: order(frozenset({item})))


def substituted(p: Polynomial, replace: Callable[[Node, int], Polynomial | None]) -> Polynomial:
    """Return p with each power aᵏ of a node replaced by `replace(a, k)`, unless that is None.

    The calls come in a reproducible order, so `replace` may create nodes or split the path.
    """
    terms: list[tuple[Monomial, Rational]] = []
    for monomial, c in in_order(p):
        product = poly.constant(c)
        for a, k in factors(monomial):
            new = replace(a, k) if isinstance(a, Node) else None
            product = poly.multiply(product, poly.atom(a, k) if new is None else new)
        terms += product.items()
    return poly.collect(terms)


def by_age(nodes: Iterable[Node]) -> list[Node]:
    """Return the nodes in order of creation, which does not depend on memory addresses."""
    return sorted(nodes, key=lambda each: each.serial)


def polynomials(parent: Node) -> list[Frozen]:
    """Return the polynomials that are direct arguments of a node."""
    if parent.op == "cases":
        return [value for _, value in parent.args]
    if parent.op == "order":
        return [part for key in parent.args for part in key]
    unary = ("sign", "ln", "exp", "sqrt", "floor", "group")
    return [parent.args[0]] if parent.op in unary else []


def descendants(*roots: Node) -> Iterator[Node]:
    """Yield the roots and every node below them, each once."""
    seen, pending = set(roots), list(roots)
    while pending:
        parent = pending.pop()
        yield parent
        inside = [guard for guard, _ in parent.args] if parent.op == "cases" else list(parent.args)
        inside += [a for p in polynomials(parent) for monomial, _ in p for a, _ in monomial]
        for child in inside:
            if isinstance(child, Node) and child not in seen:
                seen.add(child)
                pending.append(child)


@lru_cache(maxsize=1 << 14)
def unknowns_in(name: object) -> frozenset[Node]:
    """Return the numeric nodes (`var`, `ln`, `cases` and so on) at any depth in a node."""
    inside = descendants(name) if isinstance(name, Node) else ()
    return frozenset(a for a in inside if a.op not in (*FORMULAS, "order"))
