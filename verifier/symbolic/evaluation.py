"""Evaluates formulas and terms in exact arithmetic, given a value for each unknown."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from verifier.exact import ZERO, Number, Real, exp, floor, ln, sign, sqrt
from verifier.exact import polynomial as poly
from verifier.exact.polynomial import Frozen, Monomial, Rational
from verifier.exact.real import terms_of
from verifier.symbolic.nodes import Node


def evaluate(subject: Node | Number | int, values: Mapping[str, Any]) -> Any:
    """Return the truth of a formula or the value of a term, given the unknowns' values by name."""
    return evaluator(values)(subject)


def evaluator(values: Mapping[str, Any]) -> Callable[[Node | Number | int], Any]:
    """Return `evaluate` for fixed values, with a cache so that shared nodes are evaluated once.

    Connectives and cases short-circuit, so a division or a logarithm is only evaluated where its
    guard is true.
    """
    known: dict[Node, Any] = {}
    numbers: dict[Frozen, Number] = {}

    def number(p: Frozen) -> Number:
        if p not in numbers:
            first, *rest = [product(monomial, c) for monomial, c in p] or [ZERO]
            numbers[p] = sum(rest, first)
        return numbers[p]

    def product(monomial: Monomial, c: Rational) -> Number:
        result: Any = None
        for name, power in monomial:
            factor = value(name) if isinstance(name, Node) else Real(poly.atom(name))
            factor = factor if power == 1 else factor**power
            result = factor if result is None else factor * result
        return Fraction(c) if result is None else result if c == 1 else result * c

    operations: dict[str, Any] = {
        "and": lambda *parts: all(map(value, parts)),
        "or": lambda *parts: any(map(value, parts)),
        "not": lambda part: not value(part),
        "if": lambda test, then, otherwise: value(then if value(test) else otherwise),
        "flag": lambda name: values[name],
        "sign": lambda p, signs: sign(number(p)) in signs,
        "var": lambda name, _: ZERO + values[name],
        "ln": lambda p: ln(number(p)),
        "exp": lambda p: exp(number(p)),
        "sqrt": lambda p: sqrt(number(p)),
        "floor": lambda p: ZERO + floor(number(p)),
        "group": number,
        "cases": lambda *cases: next(number(p) for guard, p in cases if value(guard)),
        "order": lambda *keys: sorted(range(len(keys)), key=lambda j: tuple(map(number, keys[j]))),
        "ranked": lambda order, k, sign, _: sign * number(order.args[value(order)[k]][0]),
        "at": lambda order, j, k: value(order)[k] == j,
        "position": lambda order, k, options: (
            value(x) if isinstance(x := options[value(order)[k]], Node) else x
        ),
    }

    def value(part: Node) -> Any:
        if part not in known:
            known[part] = operations[part.op](*part.args)
        return known[part]

    return lambda x: value(x) if isinstance(x, Node) else number(poly.freeze(terms_of(x)))
