"""The simplex method in exact arithmetic, from any starting basis."""

import time

from verifier.errors import Undecided
from verifier.exact import ZERO, Number
from verifier.exact.real import to_number
from verifier.lp.factor import Vector
from verifier.lp.program import Solution
from verifier.lp.tableau import Tableau

# After this many pivots without progress Bland's rule takes over, under which no basis recurs.
_MOST_STALLED = 20


def simplex(tableau: Tableau, deadline: float) -> Solution:
    """Pivot to the answer. A good start saves pivots; a bad one costs nothing but time."""
    return _restore_feasibility(tableau, deadline) or _optimise(tableau, deadline)


def _restore_feasibility(tableau: Tableau, deadline: float) -> Solution | None:
    """Dual simplex: reach a feasible basis and return None, or return a Farkas vector."""
    # Any objective will do here. Turning the wrong signs makes the basis dual feasible.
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
    """Primal simplex from a feasible basis."""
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
    """The first level to reach zero as each falls at its rate; of several, the lowest index."""
    falling = sorted(k for k, rate in rates.items() if rate > 0)
    return min(falling, key=lambda k: levels.get(k, 0) / rates[k], default=None)


def _point(tableau: Tableau, vector: Vector) -> list[Number]:
    return [to_number(vector[j]) if j in vector else ZERO for j in range(tableau.n)]


def _multipliers(tableau: Tableau, rates: Vector) -> list[Number]:
    """A constraint's multiplier is the rate at which its slack makes a function fall."""
    slacks = range(tableau.n, tableau.n + tableau.m)
    return [to_number(-rates[k]) if k in rates else ZERO for k in slacks]


def check_time(deadline: float) -> None:
    if time.monotonic() > deadline:
        raise Undecided("the linear program was not solved within the time limit")
