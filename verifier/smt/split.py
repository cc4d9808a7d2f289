"""A goal as alternatives that can be searched apart."""

from collections.abc import Callable

from verifier.exact import polynomial as poly
from verifier.smt.isolation import cores
from verifier.smt.relax import is_relaxed
from verifier.smt.rewrite import as_ordering, conjuncts, disjuncts, has_no_cases, variables
from verifier.symbolic import Node, Term, all_of, any_of, compare, implies, negation

MOST_PARTS = 16
LONG = 500  # parts of a goal


def alternatives(goal: Node, valid: Callable[[Node], bool]) -> list[Node]:
    """Formulas of which one is true exactly if the goal is. The goal's last part is split.

    Alternatives with logarithms each need curves of their own, so they are best kept apart. Others
    share what z3 learns, so they are only dealt out to the cores.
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
    """The last part of a long goal, with nothing but the x ≤ y among the unknowns in it.

    A table's class has thousands of inequalities, of which monotonicity often needs a few.
    """
    if len(parts := conjuncts(goal)) <= LONG:
        return None
    *given, last = parts
    read = variables(last)
    return all_of([*(p for p in given if (ends := as_ordering(p)) and read.issuperset(ends)), last])


def _weaker(a: Node, b: Node, given: Node, valid: Callable[[Node], bool]) -> bool:
    """Whether q > 0 gives p > 0, as p ≥ q. Welfare that falls short of any value misses the top."""
    if a.op != "sign" or b.op != "sign" or 0 in a.args[1] | b.args[1]:
        return False
    p, q = (poly.scale(dict(each.args[0]), *each.args[1]) for each in (a, b))
    above = compare(Term.of(poly.subtract(p, q)), ">=", 0)
    return has_no_cases(above) and valid(implies(given, above))
