"""Iterative refinement: show a floating-point solver the errors that were too small for it."""

from fractions import Fraction

from verifier.exact import ONE, ZERO, enclose
from verifier.exact.real import to_number
from verifier.lp.backends import improve_basis
from verifier.lp.factor import Vector
from verifier.lp.program import Constraint, Program
from verifier.lp.tableau import Tableau

# Magnified numbers are cut off here, where they are far too large to matter.
_CAP = Fraction(10**5)
# Refinement stops after so many rounds in a row that brought no fewer errors.
_MOST_STALLED = 4
# So few errors are mended sooner by pivoting.
_FEW = 2


def refine(program: Program, tableau: Tableau, deadline: float) -> Tableau:
    """The tableau with the fewest wrong signs met on the way. A round can save many pivots."""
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
    return sum(x < 0 for x in tableau.values.values()) + sum(x > 0 for x in tableau.gains.values())


def _magnify(vector: Vector, unit: Fraction) -> tuple[dict[int, Fraction], Fraction]:
    """The vector in units of its worst negative entry, capped and rounded, and that unit.

    Without a negative entry the last unit stays, so that what has been mended remains visible.
    """
    entries = {k: enclose(to_number(x))[0] for k, x in vector.items()}
    worst = -min([ZERO, *entries.values()])
    unit = worst or unit or max(entries.values(), default=ONE)
    return {k: Fraction(float(min(x / unit, _CAP))) for k, x in entries.items()}, unit


def _correction_program(
    program: Program, values: dict[int, Fraction], costs: dict[int, Fraction]
) -> Program:
    """The same matrix, with the bounds and objective that give a basis these values and costs."""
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
