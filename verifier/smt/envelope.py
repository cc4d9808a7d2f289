"""Guesses and proves bounds on summaries, so that the solver need not split on their cases.

A summary here is a `cases` atom. Often its value is the lower envelope (the minimum) of its case
expressions, clipped at zero. A bidder's share in the eating mechanism is an example. Given that as
a lemma, the solver need not know which case applies. Each guess is proved from the summary alone
before it is used, so a wrong guess only costs time.
"""

from collections.abc import Iterable
from functools import partial
from itertools import chain

from verifier.exact.polynomial import Frozen
from verifier.smt.lemmas import Lemmas
from verifier.smt.relax import is_cases, is_relaxed
from verifier.smt.rewrite import number
from verifier.smt.symmetry import ordered
from verifier.smt.threads import run_until
from verifier.symbolic import Node, Term, all_of, any_of, compare, implies, negation
from verifier.symbolic.nodes import by_age, descendants

MANY = 8  # For a summary with more case expressions than this, the proof tries symmetry first.


def compares_sum_of_summaries(goal: Node) -> bool:
    """Return whether the goal compares an unweighted sum of summaries with a constant.

    For such a goal the envelope lemmas may suffice, without the definitions of the summaries.
    """
    sums = ([(m, c) for m, c in n.args[0] if m] for n in descendants(goal) if n.op == "sign")
    return any(
        len(terms) > 1
        and all(c == 1 and len(m) == 1 and is_cases(*next(iter(m))) for m, c in terms)
        for terms in sums
    )


def envelopes(goal: Node, lemmas: Lemmas) -> list[Node]:
    """Return the proved bounds on each summary in the goal. There are none without ln or exp."""
    parts = by_age(descendants(goal)) if is_relaxed(goal) else []
    summaries = [c for c in parts if c.op == "cases" and any(m for _, p in c.args for m, _ in p)]
    tasks = [partial(_envelope, cases, lemmas) for cases in summaries]
    # Small summaries are handled sequentially, so that a quick search finds the same model every
    # time.
    large = any(len(cases.args) > 4 * MANY for cases in summaries)
    return list(
        chain(*(run_until(lambda _: False, tasks) if large else (task() for task in tasks)))
    )


def _envelope(cases: Node, lemmas: Lemmas) -> list[Node]:
    """Return those guesses about one summary x that can be proved.

    The guesses are that x ≥ 0, that x > 0 only where the logarithms in it are defined, and that a
    positive x is at most each case expression that is defined.
    """
    x = number(cases)
    not_positive = compare(x, "<=", 0)
    formulas = [p for _, p in cases.args if p]
    likely = [compare(x, ">=", 0)]
    others: list[Node] = []
    domains = [domain for p in formulas if (domain := _domain([p]))]
    for positive in _domain(formulas):
        needed = all(positive in domain for domain in domains)
        (likely if needed else others).append(any_of([positive, not_positive]))
    for p in formulas:
        below = any_of([not_positive, compare(x, "<=", Term.of(dict(p)))])
        likely.append(implies(all_of(_domain([p])), below))
    # A single guess refers to particular bidders, but the conjunction of all may be symmetric.
    in_order = ordered(negation(all_of(likely)), lemmas.valid) if len(formulas) > MANY else None
    if in_order and lemmas.valid(negation(in_order.formula)):
        return likely
    return lemmas.proved([*likely, *others])


def _domain(formulas: Iterable[Frozen]) -> list[Node]:
    """Return the conditions that the argument of each logarithm in the polynomials is positive."""
    atoms = {a for p in formulas for m, _ in p for a, _ in m if isinstance(a, Node)}
    logs = by_age(a for a in atoms if a.op == "ln")
    return [compare(Term.of(dict(log.args[0])), ">", 0) for log in logs]
