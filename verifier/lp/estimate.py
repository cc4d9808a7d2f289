"""Estimates the optimum of a large program in floating point.

The estimate only guides a search, and no verdict rests on it.
"""

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from verifier.errors import Undecided

# No vertex is needed, and on degenerate programs the simplex method is many times slower.
_OPTIONS = {"output_flag": False, "solver": "ipm", "run_crossover": "choose"}


class NoEstimate(Undecided):
    """The solver found no optimum, normally because its deadline passed."""


class FloatRows:
    """Constraints Σ coefficient·x[column] ≤ bound over x ≥ 0, which are added in bulk."""

    def __init__(self) -> None:
        self._entries: list[tuple[NDArray[Any], ...]] = []
        self._bounds: list[float] = []

    def add(self, columns: Any, coefficients: Any, bound: float) -> None:
        """Add a constraint for each row of `columns`.

        The coefficients of a repeated column add up.
        """
        rows = len(self._bounds) + np.arange(len(columns))[:, None]
        self._entries.append(tuple(map(np.ravel, np.broadcast_arrays(rows, columns, coefficients))))
        self._bounds += [bound] * len(columns)

    def maximum(self, column: int, deadline: float) -> float:
        """Return the approximate maximum of one variable.

        Raises `NoEstimate` if HiGHS finds none in time.
        """
        import highspy

        rows, names, coefficients = map(np.concatenate, zip(*self._entries, strict=True))
        used, columns = np.unique(names, return_inverse=True)
        places, position = np.unique(rows * len(used) + columns, return_inverse=True)
        m, n = len(self._bounds), len(used)
        starts, values = (
            np.searchsorted(places // n, np.arange(m)),
            np.bincount(position, coefficients),
        )
        highs: Any = highspy.Highs()
        for option in (_OPTIONS | {"time_limit": max(0.0, deadline - time.monotonic())}).items():
            highs.setOptionValue(*option)
        highs.addCols(n, -1.0 * (used == column), np.zeros(n), np.full(n, np.inf), 0, [], [], [])
        highs.addRows(m, np.full(m, -np.inf), self._bounds, len(values), starts, places % n, values)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise NoEstimate("the floating-point solver found no optimum in time")
        return -float(highs.getObjectiveValue())
