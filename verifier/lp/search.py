"""Ask a floating-point solver for a basis. Nothing it says is trusted."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from verifier.lp.floats import FloatProgram, to_floats
from verifier.lp.program import Program
from verifier.lp.simplex import check_time
from verifier.lp.tableau import Basis

Solver = Literal["cbc", "highs"]

_LONGEST_SEARCH = 1e6


def guess_basis(program: Program, solvers: tuple[Solver, ...], deadline: float) -> Basis | None:
    """The basis that the first working solver calls optimal; None if it finds no optimum.

    Where no solver works the guess is the basis of slacks, which is always a valid start.
    """
    if not solvers:
        return Basis()
    floats = to_floats(program)
    for solver in solvers:
        check_time(deadline)
        seconds = min(max(deadline - time.monotonic(), 0.01), _LONGEST_SEARCH)
        try:
            return _SOLVERS[solver](_model(floats), seconds)
        except Exception:  # Missing, killed or garbled: each only costs the head start.
            continue
    return Basis()


def _model(floats: FloatProgram) -> Any:
    import pulp

    model = pulp.LpProblem("search", pulp.LpMinimize)
    # PuLP orders variables by name, and drops those that appear nowhere, so each gets a cost.
    x = [model.add_variable(f"x{j:09}", 0) for j in range(len(floats.objective))]
    model.setObjective(pulp.LpAffineExpression(zip(x, [-c for c in floats.objective], strict=True)))
    for i, (row, bound) in enumerate(zip(floats.rows, floats.bounds, strict=True)):
        left = pulp.LpAffineExpression([(x[j], a) for j, a in row.items()])
        model.addConstraint(pulp.LpConstraint(left, pulp.LpConstraintLE, f"r{i}", bound))
    return model


def _cbc(model: Any, seconds: float) -> Basis | None:
    import pulp

    with tempfile.TemporaryDirectory() as folder:
        if len(folder.split()) > 1:
            raise OSError("PuLP splits CBC's command line at spaces")
        file = Path(folder, "basis")
        solver = pulp.COIN_CMD(
            path=pulp.PULP_CBC_CMD.pulp_cbc_path,
            mip=False,
            msg=False,
            timeLimit=seconds,
            options=["initialSolve", f"basisOut {file}"],
        )
        solver.tmpDir = folder
        if model.solve(solver) != pulp.LpStatusOptimal:
            return None
        # In an MPS basis file, "XU X0000003 C0000001" pairs a basic variable with a tight row.
        lines = [line.split() for line in file.read_text().splitlines()]
    pairs = [line for line in lines if line and line[0] in ("XU", "XL")]
    return Basis(
        frozenset(int(pair[1][1:]) for pair in pairs),
        frozenset(int(pair[2][1:]) for pair in pairs),
    )


def _highs(model: Any, seconds: float) -> Basis | None:
    import pulp

    if model.solve(pulp.HiGHS(mip=False, msg=False, timeLimit=seconds)) != pulp.LpStatusOptimal:
        return None
    basis = model.solverModel.getBasis()
    return Basis(
        frozenset(j for j, status in enumerate(basis.col_status) if status.name == "kBasic"),
        frozenset(i for i, status in enumerate(basis.row_status) if status.name != "kBasic"),
    )


_SOLVERS: dict[Solver, Callable[[Any, float], Basis | None]] = {"cbc": _cbc, "highs": _highs}
