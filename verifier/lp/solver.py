"""Solves a program: guesses a basis in floating point, finishes exactly, and checks the result.

1. A floating-point solver proposes a basis (`backends.py`). CBC and HiGHS each stand in if the
   other fails, so one that is missing, killed or wrong costs only time.
2. The basis is factorised in rationals, and cut down if it is singular (`factor.py`).
3. If several signs are wrong, HiGHS goes on from that basis with magnified errors (`refine.py`).
4. Exact simplex steps finish (`simplex.py`).
5. `find_flaw` checks the result against the program as it was given.

A dense matrix whose entries span hundreds of orders of magnitude, in a way that no scaling removes,
is slow beyond about 20 rows. Floats give no guidance there, and the exact numbers have tens of
thousands of digits.
"""

import math
import time
from collections.abc import Sequence

from verifier.errors import InputError, Undecided
from verifier.exact import Number
from verifier.lp.backends import Solver, guess_basis
from verifier.lp.flaws import find_flaw
from verifier.lp.program import Constraint, Program, Row, Solution
from verifier.lp.refine import refine
from verifier.lp.simplex import simplex
from verifier.lp.tableau import Basis, Tableau

# With at most this many nonzero entries, exact pivoting is quicker than starting a solver.
_TINY = 60
# With at least this many, HiGHS is tried first, as it runs in this process and needs no files.
_LARGE = 500


def solve(
    c: Sequence[int | Number],
    A: Sequence[Row],
    b: Sequence[int | Number],
    *,
    names: Sequence[str] | None = None,
    solvers: Sequence[Solver] | None = None,
    timeout: float | None = None,
) -> Solution:
    """Maximise c·x subject to Ax ≤ b and x ≥ 0, exactly. See `solve_program` for the options."""
    return solve_program(Program.from_matrix(c, A, b, names), solvers=solvers, timeout=timeout)


def solve_program(
    program: Program, *, solvers: Sequence[Solver] | None = None, timeout: float | None = None
) -> Solution:
    """Return an exact solution whose certificate has passed `find_flaw`.

    `solvers` lists the floating-point solvers to try, in order; it affects only the speed.
    They are "cbc" and "highs", and an empty list pivots exactly throughout. Raises `Undecided` when
    `timeout` seconds have not been enough, which is checked between steps.
    """
    deadline = math.inf if timeout is None else time.monotonic() + timeout
    chosen = _default_solvers(program) if solvers is None else tuple(solvers)
    if not set(chosen) <= {"cbc", "highs"}:
        raise InputError(f"solvers: expected a list of 'cbc' and 'highs', found {solvers!r}")
    basis = guess_basis(program, chosen, deadline)
    solution = _without_optimum(program, chosen, deadline) if basis is None else None
    solution = solution or _finish(program, basis, chosen, deadline)
    if flaw := find_flaw(program, solution):
        raise Undecided(f"the solution of the linear program failed its check: {flaw}")
    return solution


def _default_solvers(program: Program) -> tuple[Solver, ...]:
    entries = sum(len(constraint.coefficients) for constraint in program.constraints)
    if entries <= _TINY:
        return ()
    return ("cbc", "highs") if entries < _LARGE else ("highs", "cbc")


def _finish(
    program: Program, basis: Basis | None, solvers: tuple[Solver, ...], deadline: float
) -> Solution:
    """Solve exactly from a starting basis, after refining it if HiGHS may be used."""
    tableau = Tableau(program, basis or Basis())
    if "highs" in solvers:
        tableau = refine(program, tableau, deadline)
    return simplex(tableau, deadline)


def _without_optimum(
    program: Program, solvers: tuple[Solver, ...], deadline: float
) -> Solution | None:
    """Return a certificate that the program is infeasible or unbounded, or None if it is neither.

    A solver's basis is of little use when it reports no optimum. So the Farkas vector or the ray is
    found by solving an auxiliary program that always has an optimum.
    """

    def optimum(auxiliary: Program) -> Solution:
        return _finish(auxiliary, guess_basis(auxiliary, solvers, deadline), solvers, deadline)

    n, rows = len(program.objective), program.constraints
    # Minimise t subject to Ax − t ≤ b.
    relaxed = [Constraint(row.name, {**row.coefficients, n: -1}, row.bound) for row in rows]
    nearest = optimum(Program([0] * n + [-1], relaxed))
    if nearest.primal is None or nearest.value != 0:
        return Solution("infeasible", dual=nearest.dual)
    # Maximise c·r subject to Ar ≤ 0 and Σr ≤ 1.
    cone = [Constraint(row.name, row.coefficients, 0) for row in rows]
    length = Constraint("length", dict.fromkeys(range(n), 1), 1)
    steepest = optimum(Program(program.objective, [*cone, length]))
    if steepest.value != 0:
        return Solution("unbounded", primal=nearest.primal[:n], ray=steepest.primal)
    return None
