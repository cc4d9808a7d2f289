"""A shortcut that bounds a long sum over random draws group by group.

It spares the solver from splitting on the cases of all draws at once. The terms of the sum are
grouped by the unknowns that their guards compare, which are called weights here. Each group is
abstracted by a fresh unknown, about which only some lemmas are kept, such as "the welfare of a draw
is at least each weight in it". Each lemma is guessed, and then proved by a small query.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, partial
from itertools import combinations
from typing import Any

from verifier.exact import ZERO, Number
from verifier.exact import polynomial as poly
from verifier.exact.polynomial import UNIT, Frozen, Monomial, Rational
from verifier.exact.real import terms_of
from verifier.smt.points import confirm_equal, points_for
from verifier.smt.relax import is_cases
from verifier.smt.rewrite import Rewriter, as_ordering, conjuncts, number, variables
from verifier.symbolic import (
    FALSE,
    TRUE,
    Node,
    Term,
    all_of,
    compare,
    evaluate,
    has_sign,
    implies,
    negation,
    variable,
)
from verifier.symbolic.nodes import by_age, in_order, node

FEWEST = 12  # A sum with fewer summaries than this is left as it is.
MOST_GUESSES = 100  # the most bounds of one kind to guess for one group

# A guarded sum, from (guard, monomial) to coefficient. Its value is the sum of coefficient·monomial
# over the entries whose guard is true.
Terms = dict[tuple[Node, Monomial], Rational]


def by_parts(goal: Node, valid: Callable[[Node], bool]) -> Node | None:
    """Return a weakening of the goal in which long sums are abstracted by bounds.

    Returns None if the goal has no long sum, or does not imply the premises of the bounds.
    """
    orderings = {part: ends for part in conjuncts(goal) if (ends := as_ordering(part))}
    sums = _Sums(valid, cache(partial(_below, orderings.values())))
    weakened = Rewriter(sums.bounded)(goal)
    if not sums.groups or not valid(implies(all_of(orderings), all_of(sums.premises))):
        return None
    lemmas = implies(all_of(sums.premises), all_of(sums.lemmas))
    confirm_equal(
        "regrouping a sum",
        [*sums.replaced, (TRUE, lemmas)],
        points_for(goal),
        lambda point: {name: point.evaluate(total) for name, total in sums.totals.items()},
    )
    return all_of([weakened, *sums.lemmas])


@dataclass
class _Sums:
    """The state of the abstraction: the fresh unknowns so far, and the lemmas about them."""

    valid: Callable[[Node], bool]
    below: Callable[[Node], set[Node]]
    groups: dict[frozenset[object], Term] = field(default_factory=dict)
    lemmas: list[Node] = field(default_factory=list)
    premises: list[Node] = field(default_factory=list)  # the assumptions of the lemmas' proofs
    # the sum that each fresh unknown stands for
    totals: dict[str, Number] = field(default_factory=dict)
    # (before, after) pairs, for the self-check
    replaced: list[tuple[Any, Any]] = field(default_factory=list)
    _regrouped: dict[frozenset[object], Number] = field(default_factory=dict)

    def bounded(self, comparison: Node) -> Node | None:
        """Rewrite a comparison of a long sum over fresh unknowns. This is a `Rewriter` callback."""
        if comparison.op != "sign":
            return None
        if sum(is_cases(*factor) for m, _ in comparison.args[0] for factor in m) < FEWEST:
            return comparison
        terms, rest = _conditional(comparison.args[0])
        if not terms:
            return comparison
        # The same sum occurs in many comparisons with different factors, so it is normalised.
        scale, terms = _normalised(terms)
        if (key := frozenset(terms.items())) not in self._regrouped:
            groups = _grouped(self._averaged(terms), lambda guard, _: variables(guard))
            self._regrouped[key] = _added(map(self._named, groups))
        regrouped = scale * self._regrouped[key] + rest
        result = has_sign(regrouped, comparison.args[1])
        self.replaced += [(Term(dict(comparison.args[0])), regrouped), (comparison, result)]
        return result

    def _averaged(self, terms: Terms) -> Terms:
        """Return an equal sum without those leading conditions that cancel out across draws.

        For example, in a random order of arrival, equally many orders continue to the later bidders
        whoever is highest among the first ones. Each simplification is proved before use.
        """
        while True:
            kept: list[tuple[tuple[Node, Monomial], Rational]] = []
            for group in _grouped(terms, lambda guard, u: (_first_compared(guard), u)):
                early = _first_compared(next(iter(group))[0])
                fixed = _at_a_point(group, early) if early else group
                same = fixed == group or self.valid(compare(_total(group), "==", _total(fixed)))
                kept += (fixed if same else group).items()
            if (result := _collected(kept)) == terms:
                return terms
            terms = result

    def _named(self, group: Terms) -> Number:
        """Return a multiple of a fresh unknown for the group's sum, and record lemmas about it."""
        if next(iter(group))[0] is TRUE:
            return _total(group)
        scale, group = _normalised(group)
        if (key := frozenset(group.items())) not in self.groups:
            name = f"part {len(self.groups)} of a sum"
            self.groups[key], self.totals[name] = variable(name, signed=True), _total(group)
            self.lemmas += self._lemmas(group, self.totals[name], self.groups[key])
        return scale * self.groups[key]

    def _lemmas(self, group: Terms, total: Number, name: Term) -> Iterator[Node]:
        """Yield the provable bounds on a group's sum, stated for its fresh unknown `name`.

        The guesses are that the sum is non-negative, that it is at least the sum of any r weights,
        and, for a sum of constants, that it is at most an integer r.
        """
        weights = by_age(variables(*(guard for guard, _ in group)))
        value_unknowns = by_age({a for _, u in group for a, _ in u if isinstance(a, Node)})
        pairs = ((x, u) for u in value_unknowns for x in weights if x in self.below(u))
        given = all_of(compare(number(x), "<=", number(u)) for x, u in pairs)
        self.premises.append(given)

        def proved(relation: str, bounds: list[Number]) -> list[Node]:
            if len(bounds) > MOST_GUESSES:
                return []
            on_sum, on_name = (
                all_of(compare(x, relation, b) for b in bounds) for x in (total, name)
            )
            return [on_name] if self.valid(implies(given, on_sum)) else []

        plain = all(c > 0 and u == UNIT for (_, u), c in group.items())
        yield from [compare(name, ">=", 0)] if plain else proved(">=", [ZERO])
        for r in range(1, len(value_unknowns) + 1):
            bounds = [_added(map(number, some)) for some in combinations(weights, r)]
            if not bounds or not (lemma := proved(">=", bounds)):
                break
            yield from lemma
        if not value_unknowns:
            caps = (proved("<=", [Fraction(r)]) for r in range(1, len(group) + 1))
            yield from next(filter(None, caps), [])


def _conditional(p: Frozen) -> tuple[Terms, Number]:
    """Split p into a guarded sum, from the terms with one summary as a factor, and the rest."""
    terms, rest = [], {}
    for monomial, c in in_order(dict(p)):
        summaries = [a for a, k in monomial if is_cases(a, k)]
        if len(summaries) != 1:
            rest[monomial] = c
            continue
        other = monomial - {(summaries[0], 1)}
        for guard, value in summaries[0].args:
            terms += [((guard, poly.times(m, other)), c * d) for m, d in in_order(dict(value))]
    return _collected(terms), Term.of(rest)


def _collected(terms: Iterable[tuple[tuple[Node, Monomial], Rational]]) -> Terms:
    """Add up like terms, dropping zeros and false guards."""
    return poly.collect(((guard, u), c) for (guard, u), c in terms if guard is not FALSE)


def _normalised(terms: Terms) -> tuple[Fraction, Terms]:
    """Return the coefficient of least absolute value, and the terms divided by it."""
    scale = Fraction(min(terms.values(), key=lambda c: c * c))
    return scale, {key: c / scale for key, c in terms.items()}


def _grouped(terms: Terms, label: Callable[[Node, Monomial], object]) -> list[Terms]:
    """Partition the terms by `label`. The unconditional terms form a group of their own."""
    groups: dict[object, Terms] = defaultdict(dict)
    for (guard, u), c in terms.items():
        groups[guard is TRUE or label(guard, u)][guard, u] = c
    return list(groups.values())


def _added(numbers: Iterable[Number]) -> Number:
    return Term.of(poly.collect(term for x in numbers for term in terms_of(x).items()))


def _total(terms: Terms) -> Number:
    """Return a guarded sum as one term, with a 0-or-1 `cases` atom for each guard."""

    def indicator(guard: Node) -> Number | int:
        arms = (guard, poly.freeze(poly.constant(1))), (negation(guard), poly.freeze({}))
        return 1 if guard is TRUE else number(node("cases", *arms))

    return _added(Term.of({u: c}) * indicator(guard) for (guard, u), c in terms.items())


def _first_compared(guard: Node) -> frozenset[Node]:
    """Return the unknowns that are linked by comparisons to a guard's first comparison.

    The result is empty unless the guard also compares other unknowns, independently of these.
    """
    compared = [variables(test) for test in _tests(guard, {})]
    linked = compared[0] if compared else frozenset()
    while more := [each for each in compared if each & linked and each - linked]:
        linked = linked.union(*more)
    return linked if any(each - linked for each in compared) else frozenset()


def _tests(formula: Node, seen: dict[Node, None]) -> list[Node]:
    """Return the comparisons in a formula, in order of evaluation."""
    if formula in seen or formula.op == "flag":
        return []
    seen[formula] = None
    if formula.op == "sign":
        return [formula]
    return [test for part in formula.args for test in _tests(part, seen)]


def _at_a_point(terms: Terms, early: frozenset[Node]) -> Terms:
    """Return the terms with 1, 2, ... substituted for the `early` unknowns in their guards."""
    point = {x.args[0]: k + 1 for k, x in enumerate(by_age(early))}

    def settle(part: Node) -> Node | None:
        if part.op != "sign":
            return None
        try:
            return TRUE if evaluate(part, point) else FALSE
        except (KeyError, ArithmeticError):
            return part

    settled = Rewriter(settle)
    return _collected(((settled(guard), u), c) for (guard, u), c in terms.items())


def _below(orderings: Collection[tuple[Node, Node]], top: Node) -> set[Node]:
    """Return all x for which the orderings imply x ≤ `top`."""
    found = {top}
    while new := {x for x, y in orderings if y in found} - found:
        found |= new
    return found
