"""Ask a floating-point solver for a basis. Nothing it says is trusted."""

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
    """A solver is missing, was killed, or stopped with an error. That says nothing of optima."""


def guess_basis(program: Program, solvers: tuple[Solver, ...], deadline: float) -> Basis | None:
    """The basis that the first working solver calls optimal; None if it finds no optimum.

    Where no solver works the guess is the basis of slacks, which is always a valid start.
    """
    return _ask(program, [_SOLVERS[solver] for solver in solvers], deadline, Basis())


def improve_basis(program: Program, start: Basis, deadline: float) -> Basis | None:
    """The basis that HiGHS reaches from `start`; None if it fails or finds no optimum."""
    return _ask(program, [partial(_highs, start=start)], deadline, None)


def _ask(
    program: Program, searches: list[_Search], deadline: float, fallback: Basis | None
) -> Basis | None:
    for search in searches:
        check_time(deadline)
        seconds = min(max(deadline - time.monotonic(), 0.01), _LONGEST_SEARCH)
        with suppress(_Failed):  # which only costs the head start
            return search(_model(program), seconds)
    return fallback


def _model(program: Program) -> Any:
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
            raise _Failed from error  # the last two come of reading a garbled file


def _read_basis(file: Path) -> Basis:
    """In an MPS basis file, "XU X0000003 C0000001" pairs a basic variable with a tight row."""
    lines = [line.split() for line in file.read_text("ascii").splitlines()]
    pairs = [line for line in lines if line and line[0] in ("XU", "XL")]
    return Basis(
        frozenset(int(pair[1][1:]) for pair in pairs),
        frozenset(int(pair[2][1:]) for pair in pairs),
    )


def _highs(model: Any, seconds: float, start: Basis | None = None) -> Basis | None:
    import highspy
    import pulp

    # PuLP's own `solve` takes no starting basis, so its steps are taken one by one.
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
