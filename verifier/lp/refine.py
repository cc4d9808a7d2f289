"""Iterative refinement of a basis.

A floating-point solver misses violations below its tolerance. Each round computes them exactly,
magnifies them, and has HiGHS solve the magnified program from the current basis.
"""

from fractions import Fraction

from verifier.exact import ONE, ZERO, enclose
from verifier.exact.real import to_number
from verifier.lp.backends import improve_basis
from verifier.lp.factor import Vector
from verifier.lp.program import Constraint, Program
from verifier.lp.tableau import Tableau

# Magnified entries are capped at this value. Larger ones are too far from zero to matter.
_CAP = Fraction(10**5)
# Refinement stops after this many consecutive rounds without a reduction in errors.
_MOST_STALLED = 4
# With at most this many errors, exact pivoting is quicker than another round.
_FEW = 2


def refine(program: Program, tableau: Tableau, deadline: float) -> Tableau:
    """Return the tableau with the fewest errors that refinement reaches.

    One round can save many exact pivots.
    """
    best, stalled = tableau, 0
    value_unit = cost_unit = ZERO
    while _errors(best) > _FEW and stalled < _MOST_STALLED:
        values, value_unit = _magnify(tableau.values, value_unit)
        costs, cost_unit = _magnify({k: -gain for k, gain in tableau.gains.items()}, cost_unit)
        basis = improve_basis(_correction_program(program, values, costs), tableau.basis, deadline)
        if basis is None:
            break
        tableau = Tableau(program, basis)
        best, stalled = (tableau, 0) if _errors(tableau) < _errors(best) else (best, stalled + 1)
    return best


def _errors(tableau: Tableau) -> int:
    """Count the basic values and the reduced costs whose signs contradict optimality."""
    return sum(x < 0 for x in tableau.values.values()) + sum(x > 0 for x in tableau.gains.values())


def _magnify(vector: Vector, unit: Fraction) -> tuple[dict[int, Fraction], Fraction]:
    """Divide a vector by the size of its most negative entry, and return it with that unit.

    The entries are capped and rounded. If none is negative the previous unit is kept, so that the
    errors that were just corrected stay visible to the solver.
    """
    entries = {k: enclose(to_number(x))[0] for k, x in vector.items()}
    worst = -min([ZERO, *entries.values()])
    unit = worst or unit or max(entries.values(), default=ONE)
    return {k: Fraction(float(min(x / unit, _CAP))) for k, x in entries.items()}, unit


def _correction_program(
    program: Program, values: dict[int, Fraction], costs: dict[int, Fraction]
) -> Program:
    """Return a program with the same matrix, where the basis has these values and costs."""
    n = len(program.objective)
    objective = [-costs.get(j, 0) for j in range(n)]
    constraints = []
    for slack, row in enumerate(program.constraints, n):
        used = sum(a * values[j] for j, a in row.coefficients.items() if j in values)
        constraints.append(Constraint(row.name, row.coefficients, used + values.get(slack, 0)))
        if slack in costs:
            for j, a in row.coefficients.items():
                objective[j] += a * costs[slack]
    return Program(objective, constraints)
