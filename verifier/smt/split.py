"""Splits a goal into disjuncts that can be solved independently, or drops constraints from it."""

from collections.abc import Callable

from verifier.exact import polynomial as poly
from verifier.smt.isolation import cores
from verifier.smt.relax import is_relaxed
from verifier.smt.rewrite import as_ordering, conjuncts, disjuncts, has_no_cases, variables
from verifier.symbolic import Node, Term, all_of, any_of, compare, implies, negation

# The most parts into which a goal with logarithms is split.
MOST_PARTS = 16
LONG = 500  # A goal with more conjuncts than this is first tried with most of them dropped.


def alternatives(goal: Node, valid: Callable[[Node], bool]) -> list[Node]:
    """Return formulas whose disjunction is equivalent to the goal, by splitting its last conjunct.

    Disjuncts with logarithms each need their own curves, so they are best solved one by one. Others
    benefit from sharing what z3 learns, so they are divided into only one part for each core.
    """
    *given, last = conjuncts(goal)
    denied, part_count = set(map(negation, given)), cores()
    options = [option for option in disjuncts(last) if option not in denied]
    if len(options) > 1 and is_relaxed(goal):
        part_count, plain = MOST_PARTS, all_of(filter(has_no_cases, given))
        for option in list(options) if len(options) <= MOST_PARTS else ():
            if any(
                other is not option and _weaker(other, option, plain, valid) for other in options
            ):
                options.remove(option)
    part_count = min(part_count, len(options))
    return [all_of([*given, any_of(options[k::part_count])]) for k in range(part_count)] or [goal]


def with_orderings_only(goal: Node) -> Node | None:
    """Weaken a long goal to its last conjunct and the orderings x ≤ y among that one's unknowns.

    A class of valuation tables has thousands of inequalities, of which a proof of monotonicity
    often needs only a few. Returns None if the goal is not long.
    """
    if len(parts := conjuncts(goal)) <= LONG:
        return None
    *given, last = parts
    read = variables(last)
    return all_of([*(p for p in given if (ends := as_ordering(p)) and read.issuperset(ends)), last])


def _weaker(a: Node, b: Node, given: Node, valid: Callable[[Node], bool]) -> bool:
    """Return whether comparison a, p > 0, follows from b, q > 0, because `given` implies p ≥ q.

    For example, welfare that falls short of some bidder's value also falls short of the highest
    value.
    """
    if a.op != "sign" or b.op != "sign" or 0 in a.args[1] | b.args[1]:
        return False
    p, q = (poly.scale(dict(each.args[0]), *each.args[1]) for each in (a, b))
    above = compare(Term.of(poly.subtract(p, q)), ">=", 0)
    return has_no_cases(above) and valid(implies(given, above))
