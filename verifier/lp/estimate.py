"""Estimates the optimum of a large program in floating point.

The estimate only guides a search, and no verdict rests on it.
"""

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from verifier.errors import Undecided


class FloatRows:
    """Constraints Σ coefficient·x[column] ≤ bound over x ≥ 0, which are added in bulk."""

    def __init__(self) -> None:
        self._entries: list[tuple[NDArray[Any], ...]] = []
        self._bounds: list[NDArray[Any]] = []
        self._count = 0

    def add(self, columns: Any, coefficients: Any, bound: float) -> None:
        """Add a constraint for each row of `columns`.

        The coefficients of a repeated column add up.
        """
        rows = self._count + np.arange(len(columns))[:, None]
        self._entries.append(tuple(map(np.ravel, np.broadcast_arrays(rows, columns, coefficients))))
        self._bounds.append(np.full(len(columns), bound, dtype=float))
        self._count += len(columns)

    def maximum(self, column: int, deadline: float) -> float:
        """Return the approximate maximum of one variable.

        Raises `Undecided` if HiGHS finds none in time.
        """
        import highspy

        rows, names, coefficients = map(np.concatenate, zip(*self._entries, strict=True))
        used, columns = np.unique(names, return_inverse=True)
        places, position = np.unique(rows * len(used) + columns, return_inverse=True)
        model = highspy.HighsLp()
        model.num_col_, model.num_row_ = len(used), self._count
        model.col_cost_ = -1.0 * (used == column)
        model.col_lower_, model.col_upper_ = np.zeros(len(used)), np.full(len(used), np.inf)
        model.row_lower_ = np.full(self._count, -np.inf)
        model.row_upper_ = np.concatenate(self._bounds)
        matrix: Any = model.a_matrix_
        matrix.format_ = highspy.MatrixFormat.kRowwise
        matrix.start_ = np.searchsorted(places // len(used), np.arange(self._count + 1))
        matrix.index_, matrix.value_ = places % len(used), np.bincount(position, coefficients)
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("time_limit", max(0.0, deadline - time.monotonic()))
        # No vertex is needed, and on degenerate programs the simplex method is many times slower.
        highs.setOptionValue("solver", "ipm")
        highs.setOptionValue("run_crossover", "choose")
        highs.passModel(model)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise Undecided("the floating-point solver found no optimum in time")
        return -float(highs.getObjectiveValue())
