"""Lemmas that spare the solver from going through a summary case by case.

A share such as eating's is the least of its possible formulas, cut off at zero. A solver that is
told so never needs to know which case applies. Each such guess is proved from the summary alone
before it is used, so a wrong guess costs time and nothing else.
"""

from collections.abc import Callable, Iterable, Iterator

from verifier.exact import polynomial as poly
from verifier.exact.polynomial import Frozen
from verifier.smt.relax import Relaxation, is_cases
from verifier.smt.solvers import Z3
from verifier.symbolic import Node, Term, all_of, any_of, compare, implies, negation
from verifier.symbolic.nodes import descendants


def bounds_a_total(goal: Node) -> bool:
    """Whether the goal compares a plain sum of summaries, for which their envelopes may suffice."""
    sums = ([(m, c) for m, c in n.args[0] if m] for n in descendants(goal) if n.op == "sign")
    return any(
        len(terms) > 1
        and all(c == 1 and len(m) == 1 and is_cases(*next(iter(m))) for m, c in terms)
        for terms in sums
    )


def envelope_lemmas(encoder: Relaxation, log: Callable[[str, str], None]) -> Iterator[str]:
    for cases in list(encoder.pieces):
        alone = Relaxation(encoder.logarithmic)
        solver = Z3(alone)
        alone.atom(cases)
        alone.define_pieces()
        if alone.nonlinear:
            continue
        proved = [
            guess
            for guess in _guesses(cases)
            if not solver.satisfiable(alone.named(alone.formula(negation(guess)), "Bool"))
        ]
        if proved:
            alone.assume(alone.formula(negation(all_of(proved))))
            log(alone.script(), "unsat")
            yield encoder.formula(all_of(proved))


def _guesses(cases: Node) -> Iterator[Node]:
    x = Term(poly.atom(cases))
    nothing = compare(x, "<=", 0)
    yield compare(x, ">=", 0)
    for positive in _domain(p for _, p in cases.args):
        yield any_of([positive, nothing])
    for _, p in cases.args:
        yield implies(all_of(_domain([p])), any_of([nothing, compare(x, "<=", Term.of(dict(p)))]))


def _domain(formulas: Iterable[Frozen]) -> list[Node]:
    """That the argument of each logarithm is positive."""
    atoms = {a for p in formulas for m, _ in p for a, _ in m if isinstance(a, Node)}
    logs = sorted((a for a in atoms if a.op == "ln"), key=lambda a: a.serial)
    return [compare(Term.of(dict(log.args[0])), ">", 0) for log in logs]
