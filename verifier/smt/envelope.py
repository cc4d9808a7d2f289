"""Lemmas that spare the solver from going through a summary case by case.

A share such as eating's is the least of its possible formulas, cut off at zero. A solver that is
told so never needs to know which case applies. Each such guess is proved from the summary alone
before it is used, so a wrong guess costs time and nothing else.
"""

from collections.abc import Callable, Iterator

from verifier.exact import polynomial as poly
from verifier.smt.relax import Relaxation
from verifier.smt.solvers import Z3
from verifier.symbolic import Node, Term, all_of, any_of, compare, implies, negation
from verifier.symbolic.nodes import descendants


def envelope_lemmas(encoder: Relaxation, log: Callable[[str, str], None]) -> Iterator[str]:
    for cases in list(encoder.pieces):
        alone = Relaxation(encoder.logarithmic)
        solver = Z3(alone)
        alone.atom(cases)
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
    yield compare(x, ">=", 0)
    for _, p in cases.args:
        value = Term.of(dict(p))
        bound = compare(x, "<=", value)
        logs = sorted((n for n in descendants(bound) if n.op == "ln"), key=lambda n: n.serial)
        atoms = {a for m, _ in p for a, _ in m}
        defined = all_of(compare(Term.of(dict(n.args[0])), ">", 0) for n in logs if n in atoms)
        yield implies(defined, any_of([compare(x, "<=", 0), bound]))
