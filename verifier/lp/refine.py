"""Iterative refinement: show a floating-point solver the errors that were too small for it."""

from fractions import Fraction

from verifier.exact import enclose
from verifier.lp.factor import Vector
from verifier.lp.program import Constraint, Program
from verifier.lp.search import Solver, guess_basis
from verifier.lp.tableau import Tableau, to_number

# Magnified numbers are cut off here, where they are far too large to matter.
_CAP = Fraction(10**5)
_ROUNDS = 6
# So few errors are mended sooner by pivoting.
_FEW = 2


def refine(
    program: Program, tableau: Tableau, solvers: tuple[Solver, ...], deadline: float
) -> Tableau:
    """The tableau with the fewest wrong signs met on the way. A round can save many pivots."""
    best = tableau
    for _ in range(_ROUNDS if solvers else 0):
        if _errors(best) <= _FEW:
            break
        basis = guess_basis(_magnified(program, tableau), solvers, deadline)
        if basis is None:
            break
        tableau = Tableau(program, basis)
        best = min(best, tableau, key=_errors)
    return best


def _errors(tableau: Tableau) -> int:
    return sum(x < 0 for x in tableau.values.values()) + sum(x > 0 for x in tableau.gains.values())


def _magnified(program: Program, tableau: Tableau) -> Program:
    """The same matrix, with bounds and objective under which this basis has errors of size 1."""
    values = _magnify(tableau.values)
    costs = _magnify({k: -gain for k, gain in tableau.gains.items()})
    objective = [-costs.get(j, 0) for j in range(tableau.n)]
    constraints = []
    for slack, row in enumerate(program.constraints, tableau.n):
        used = sum(a * values[j] for j, a in row.coefficients.items() if j in values)
        constraints.append(Constraint(row.name, row.coefficients, used + values.get(slack, 0)))
        if slack in costs:
            for j, a in row.coefficients.items():
                objective[j] += a * costs[slack]
    return Program(objective, constraints)


def _magnify(vector: Vector) -> dict[int, Fraction]:
    """Scaled so that the least entry is −1 or 1, then capped and rounded."""
    entries = {k: enclose(to_number(x))[0] for k, x in vector.items()}
    unit = abs(min(entries.values(), default=_CAP))
    return {k: Fraction(float(min(x / unit, _CAP))) for k, x in entries.items()}
