"""Asks a floating-point solver for a starting basis. Its answer is never trusted."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Literal

from verifier.lp.floats import to_floats
from verifier.lp.program import Program
from verifier.lp.simplex import check_time
from verifier.lp.tableau import Basis
from verifier.processes.scratch import temporary_folder

Solver = Literal["cbc", "highs"]

_Search = Callable[[Any, float], Basis | None]

_LONGEST_SEARCH = 1e6


class _Failed(Exception):
    """A solver is missing, was killed or reported an error, so nothing is known of the optimum."""


def guess_basis(program: Program, solvers: tuple[Solver, ...], deadline: float) -> Basis | None:
    """Return the optimal basis of the first solver that works, or None if it finds no optimum.

    If no solver works, the result is the basis of all slack variables, which is always a valid
    start.
    """
    return _ask(program, [_SOLVERS[solver] for solver in solvers], deadline, Basis())


def improve_basis(program: Program, start: Basis, deadline: float) -> Basis | None:
    """Return the basis that HiGHS reaches from `start`, or None if it fails or finds no optimum."""
    return _ask(program, [partial(_highs, start=start)], deadline, None)


def _ask(
    program: Program, searches: list[_Search], deadline: float, fallback: Basis | None
) -> Basis | None:
    """Return the answer of the first search that does not fail, or `fallback` if all do."""
    for search in searches:
        check_time(deadline)
        seconds = min(max(deadline - time.monotonic(), 0.01), _LONGEST_SEARCH)
        with suppress(_Failed):  # a failure only loses the warm start
            return search(_model(program), seconds)
    return fallback


def _model(program: Program) -> Any:
    """Return a floating-point approximation of the program as a PuLP model."""
    import pulp

    objective, rows, bounds = to_floats(program)
    model = pulp.LpProblem("search", pulp.LpMinimize)
    # PuLP orders variables by name, and drops those that appear nowhere, so each gets a cost.
    x = [model.add_variable(f"x{j:09}", 0) for j in range(len(objective))]
    model.setObjective(pulp.LpAffineExpression(zip(x, [-c for c in objective], strict=True)))
    for i, (row, bound) in enumerate(zip(rows, bounds, strict=True)):
        left = pulp.LpAffineExpression([(x[j], a) for j, a in row.items()])
        model.addConstraint(pulp.LpConstraint(left, pulp.LpConstraintLE, f"r{i}", bound))
    return model


def _cbc(model: Any, seconds: float) -> Basis | None:
    """Solve with CBC in a subprocess, and return its basis, or None if there is no optimum."""
    import pulp

    with temporary_folder() as folder:
        if len(folder.split()) > 1:
            raise _Failed("PuLP splits CBC's command line at spaces")
        file = Path(folder, "basis")
        solver = pulp.COIN_CMD(
            path=pulp.PULP_CBC_CMD.pulp_cbc_path,
            mip=False,
            msg=False,
            timeLimit=seconds,
            options=["initialSolve", f"basisOut {file}"],
        )
        solver.tmpDir = folder
        try:
            status = model.solve(solver)
            if status in (pulp.LpStatusInfeasible, pulp.LpStatusUnbounded):
                return None
            if status != pulp.LpStatusOptimal:
                raise _Failed(pulp.LpStatus[status])
            return _read_basis(file)
        except (pulp.PulpSolverError, OSError, ValueError, IndexError) as error:
            # A malformed basis file causes the ValueError or the IndexError.
            raise _Failed from error


def _read_basis(file: Path) -> Basis:
    """Read an MPS basis file.

    A line such as "XU X0000003 C0000001" pairs a basic variable with a tight row.
    """
    lines = [line.split() for line in file.read_text("ascii").splitlines()]
    pairs = [line for line in lines if line and line[0] in ("XU", "XL")]
    return Basis(
        frozenset(int(pair[1][1:]) for pair in pairs),
        frozenset(int(pair[2][1:]) for pair in pairs),
    )


def _highs(model: Any, seconds: float, start: Basis | None = None) -> Basis | None:
    """Solve with HiGHS in this process, and return its basis, or None if there is no optimum."""
    import highspy
    import pulp

    # PuLP's `solve` accepts no starting basis, so its steps are called one by one.
    solver = pulp.HiGHS(mip=False, msg=False, timeLimit=seconds)
    solver.createAndConfigureSolver(model)
    solver.buildSolverModel(model)
    highs, kinds = model.solverModel, highspy.HighsBasisStatus
    if start is not None:
        basis = highspy.HighsBasis()
        columns, rows = range(highs.getNumCol()), range(highs.getNumRow())
        basis.col_status = [kinds.kBasic if j in start.variables else kinds.kLower for j in columns]
        basis.row_status = [kinds.kUpper if i in start.tight else kinds.kBasic for i in rows]
        highs.setBasis(basis)
    solver.callSolver(model)
    status, known = highs.getModelStatus(), highspy.HighsModelStatus
    if status in (known.kInfeasible, known.kUnbounded, known.kUnboundedOrInfeasible):
        return None
    if status != known.kOptimal:
        raise _Failed(status)
    basis = highs.getBasis()
    return Basis(
        frozenset(j for j, status in enumerate(basis.col_status) if status == kinds.kBasic),
        frozenset(i for i, status in enumerate(basis.row_status) if status != kinds.kBasic),
    )


_SOLVERS: dict[Solver, _Search] = {"cbc": _cbc, "highs": _highs}
