"""The simplex method in exact arithmetic, from any starting basis."""

import time

from verifier.errors import Undecided
from verifier.exact import ZERO, Number
from verifier.exact.real import to_number
from verifier.lp.factor import Vector
from verifier.lp.program import Solution
from verifier.lp.tableau import Tableau

# After this many degenerate pivots in a row, Bland's rule takes over, which cannot cycle.
_MOST_STALLED = 20


def simplex(tableau: Tableau, deadline: float) -> Solution:
    """Pivot until the program is solved. The starting basis affects only the number of pivots."""
    return _restore_feasibility(tableau, deadline) or _optimise(tableau, deadline)


def _restore_feasibility(tableau: Tableau, deadline: float) -> Solution | None:
    """Run the dual simplex method until the basis is feasible, and return None.

    If the program is infeasible, return that solution with its Farkas vector.
    """
    # Feasibility does not depend on the objective, so the reduced costs with the wrong sign are
    # negated, which makes the basis dual feasible.
    costs = {k: abs(gain) for k, gain in tableau.gains.items()}
    stalled = 0
    while negative := {k: value for k, value in tableau.values.items() if value < 0}:
        check_time(deadline)
        leaving = (
            min(negative) if stalled > _MOST_STALLED else min(negative, key=negative.__getitem__)
        )
        row = tableau.row(leaving)
        entering = _ratio_test(costs, row)
        if entering is None:
            return Solution("infeasible", dual=_multipliers(tableau, row | {leaving: -1}))
        stalled = 0 if entering in costs else stalled + 1
        if entering in costs:
            costs[leaving] = step = costs[entering] / row[entering]
            for k, rate in row.items():
                if (cost := costs.pop(k, 0) - rate * step) != 0:
                    costs[k] = cost
        tableau.exchange(entering, leaving)
    return None


def _optimise(tableau: Tableau, deadline: float) -> Solution:
    """Run the primal simplex method from a feasible basis, to an optimum or an unbounded ray."""
    stalled = 0
    while gaining := {k: gain for k, gain in tableau.gains.items() if gain > 0}:
        check_time(deadline)
        entering = (
            min(gaining) if stalled > _MOST_STALLED else max(gaining, key=gaining.__getitem__)
        )
        column = tableau.column(entering)
        leaving = _ratio_test(tableau.values, column)
        if leaving is None:
            ray = _point(tableau, {k: -rate for k, rate in column.items()} | {entering: 1})
            return Solution("unbounded", primal=_point(tableau, tableau.values), ray=ray)
        stalled = 0 if leaving in tableau.values else stalled + 1
        tableau.exchange(entering, leaving)
    x = tableau.values
    value = to_number(sum(c * x[j] for j, c in tableau.objective.items() if j in x))
    return Solution("optimal", value, _point(tableau, x), _multipliers(tableau, tableau.gains))


def _ratio_test(levels: Vector, rates: Vector) -> int | None:
    """Return the index of the level that reaches zero first as each falls at its rate.

    Ties go to the lowest index. The result is None if no level falls.
    """
    falling = sorted(k for k, rate in rates.items() if rate > 0)
    return min(falling, key=lambda k: levels.get(k, 0) / rates[k], default=None)


def _point(tableau: Tableau, vector: Vector) -> list[Number]:
    """Return the structural variables of a sparse vector as a dense list."""
    return [to_number(vector[j]) if j in vector else ZERO for j in range(tableau.n)]


def _multipliers(tableau: Tableau, rates: Vector) -> list[Number]:
    """Return each constraint's dual multiplier: the rate at which its slack lowers a function."""
    slacks = range(tableau.n, tableau.n + tableau.m)
    return [to_number(-rates[k]) if k in rates else ZERO for k in slacks]


def check_time(deadline: float) -> None:
    """Raise `Undecided` if the deadline, a value of `time.monotonic`, has passed."""
    if time.monotonic() > deadline:
        raise Undecided("the linear program was not solved within the time limit")
