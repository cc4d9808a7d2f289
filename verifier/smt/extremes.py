"""A shortcut that replaces unknowns by their upper bounds, where the goal is monotone in them.

A bidder's probability of winning usually falls as her rivals' shadow values rise. Welfare is then
lowest where each shadow value equals the value itself, which leaves n unknowns out of n². The
monotonicity of each summary is proved before it is used.
"""

from collections import ChainMap, Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import islice
from typing import Any

from verifier.errors import InternalError, Undecided
from verifier.smt.points import Points, confirm_equal, points_for
from verifier.smt.relax import is_cases
from verifier.smt.rewrite import (
    Rewriter,
    Weakening,
    as_ordering,
    conjuncts,
    has_no_cases,
    number,
    variables,
)
from verifier.symbolic import Node, all_of, compare, evaluate, implies
from verifier.symbolic.nodes import in_order, is_magnitude, node

POLARITY_POINTS = 24


def at_extremes(goal: Node, valid: Callable[[Node], bool]) -> Weakening | None:
    """Substitute y for x in the goal's last conjunct, for each earlier conjunct x ≤ y.

    Returns None unless `valid` proves that this moves every summary in the direction that keeps the
    last conjunct true.
    """
    *given, last = conjuncts(goal)
    orderings = {part: ends for part in given if (ends := as_ordering(part))}
    uppers = Counter(x for x, _ in orderings.values())
    raised = {x: y for x, y in orderings.values() if uppers[x] == 1 and not uppers[y]}
    moving = frozenset(raised)
    polarities = dict.fromkeys(_polarities(last, 1, moving))
    if not polarities or any(
        not polarity or (summary, -polarity) in polarities for summary, polarity in polarities
    ):
        return None
    rewrite, known = Rewriter(raised.get), all_of(filter(has_no_cases, given))
    for summary, polarity in polarities:
        better = compare(number(rewrite(summary)), ">=" if polarity > 0 else "<=", number(summary))
        if not valid(implies(known, better)):
            return None

    def restored(values: Mapping[str, Any]) -> Mapping[str, Any]:
        """Extend a model with the substituted unknowns, each equal to its upper bound."""
        more = {x.args[0]: values[y.args[0]] for x, y in raised.items()}
        return defaultdict(Fraction, {**values, **more})

    _confirm_polarities(last, list(polarities), raised)
    confirm_equal(
        "raising unknowns to their bounds",
        rewrite.pairs(),
        points_for(last),
        lambda point: {x.args[0]: point[y.args[0]] for x, y in raised.items()},
    )
    kept = [part for part in given if moving.isdisjoint(variables(part))]
    return Weakening(all_of([*kept, rewrite(last)]), restored)


def _confirm_polarities(
    formula: Node, polarities: list[tuple[Node, int]], raised: Mapping[Node, Node]
) -> None:
    """Self-check: at sample points, moving a summary by its polarity must keep the formula true.

    Each summary is treated as a free variable. A failure raises `InternalError`.
    """
    free = {
        summary: node("var", f"summary {k}", False) for k, (summary, _) in enumerate(polarities)
    }
    before = Rewriter(free.get)(formula)
    after = Rewriter(raised.get)(before)
    for point in islice(Points({before: ()}), POLARITY_POINTS):
        with suppress(ArithmeticError, Undecided):
            for summary, polarity in polarities if point.evaluate(before) else ():
                name = free[summary].args[0]
                moved = ChainMap({name: point[name] + 1000 * polarity}, point)
                if not evaluate(after, moved):
                    raise InternalError(f"the polarity of {name} is wrong at {point}")


def _polarities(
    formula: Node, polarity: int, moving: frozenset[Node]
) -> Iterator[tuple[Node, int]]:
    """Yield each summary that depends on the `moving` unknowns, with its polarity in the formula.

    The polarity is 1 if raising the summary keeps the formula true, and −1 if lowering it does. Any
    other use of a moving unknown is yielded with polarity 0.
    """
    if moving.isdisjoint(variables(formula)):
        return
    if formula.op in ("and", "or", "not"):
        for part in formula.args:
            yield from _polarities(part, -polarity if formula.op == "not" else polarity, moving)
    elif formula.op != "sign":
        yield formula, 0
    else:
        (sign,) = formula.args[1]
        for monomial, c in in_order(dict(formula.args[0])):
            others = [item for item in monomial if not is_magnitude(item[0]) or item[0] in moving]
            for a, k in (item for item in others if isinstance(item[0], Node)):
                if not moving.isdisjoint(variables(a)):
                    plain = len(others) == 1 and is_cases(a, k) and all(k > 0 for _, k in monomial)
                    yield a, polarity * sign * (1 if c > 0 else -1) if plain else 0
