"""The simplex method in exact arithmetic, from any starting basis.

Variables 0 … n − 1 are the program's own, and n + i is the slack of constraint i.
"""

import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import fmpq

from verifier.errors import Undecided
from verifier.exact import Number, Real
from verifier.lp.factor import Factor, Vector
from verifier.lp.program import Program, Solution

# After this many pivots without progress Bland's rule takes over, under which no basis recurs.
_PATIENCE = 20


@dataclass(frozen=True)
class Basis:
    """The variables that may be positive, and the constraints that hold with equality."""

    variables: frozenset[int] = frozenset()
    tight: frozenset[int] = frozenset()


def simplex(program: Program, start: Basis, deadline: float) -> Solution:
    """Solve exactly. A good `start` saves pivots; a bad one costs nothing but time."""
    tableau = _Tableau(program, start, deadline)
    values = tableau.express(tableau.bounds)
    if any(value < 0 for value in values.values()):
        farkas = _restore_feasibility(tableau, values)
        if farkas is not None:
            return Solution("infeasible", dual=_dense(farkas, range(tableau.m)))
    return _optimise(tableau, values)


class _Tableau:
    """The rows and columns of a simplex tableau, each computed on demand from the basis."""

    def __init__(self, program: Program, basis: Basis, deadline: float) -> None:
        bounds = [constraint.bound for constraint in program.constraints]
        self._rational = not any(isinstance(x, Real) for x in (*bounds, *program.objective))
        self._deadline = deadline
        self.n, self.m = len(program.objective), len(bounds)
        self.bounds = self._vector(enumerate(bounds))
        self.objective = self._vector(enumerate(program.objective))
        self._rows = [self._vector(row.coefficients.items()) for row in program.constraints]
        self._columns: list[Vector] = [{} for _ in range(self.n)]
        for i, row in enumerate(self._rows):
            for j, a in row.items():
                self._columns[j][i] = a
        self.one = self._vector([(0, 1)])[0]
        self._factorise(
            set(basis.variables).intersection(range(self.n)),
            set(basis.tight).intersection(range(self.m)),
        )

    def _vector(self, entries: Iterable[tuple[int, Any]]) -> Vector:
        """FLINT's rationals are several times faster, but do not mix with logarithms."""
        if self._rational:
            return {k: fmpq(x.numerator, x.denominator) for k, x in entries if x}
        return {k: x if isinstance(x, Real) else Fraction(x) for k, x in entries if x != 0}

    def _factorise(self, variables: set[int], tight: set[int]) -> None:
        kernel = {i: {j: a for j, a in self._rows[i].items() if j in variables} for i in tight}
        self._factor = Factor(kernel, use_flint=self._rational)

    def express(self, right: Vector) -> Vector:
        """The basic variables that solve Ax + slack = right. Zeros may be left out."""
        x = self._factor.solve(right)
        slacks = self._residual(right, x, self._columns, self._factor.rows)
        return x | {self.n + i: slack for i, slack in slacks.items()}

    def rates(self, function: Vector) -> Vector:
        """How fast a linear function of x grows with each nonbasic variable."""
        y = self._factor.solve_transposed(function)
        rates = self._residual(function, y, self._rows, self._factor.columns)
        return rates | {self.n + i: -multiplier for i, multiplier in y.items()}

    def _residual(
        self, start: Vector, weights: Vector, lines: list[Vector], skip: set[int]
    ) -> Vector:
        """start − Σ weights[k]·lines[k] outside `skip`, summed over a common denominator."""
        scale = self.one
        if self._rational:
            for weight in weights.values():
                scale *= (weight * scale).q
        total = {k: entry * scale for k, entry in start.items() if k not in skip}
        for line, weight in weights.items():
            weight = weight * scale
            for k, a in lines[line].items():
                if k not in skip:
                    total[k] = total.get(k, 0) - a * weight
        return {k: entry / scale for k, entry in total.items() if entry != 0}

    def column(self, variable: int) -> Vector:
        """How fast each basic variable falls as the nonbasic `variable` grows."""
        own = variable < self.n
        return self.express(self._columns[variable] if own else {variable - self.n: self.one})

    def row(self, variable: int) -> Vector:
        """How fast the basic `variable` grows with each nonbasic one."""
        if variable < self.n:
            return self.rates({variable: self.one})
        return self.rates({j: -a for j, a in self._rows[variable - self.n].items()})

    def multipliers(self, rates: Vector) -> Vector:
        """The multipliers of the constraints behind a result of `rates`."""
        return {k - self.n: -rate for k, rate in rates.items() if k >= self.n}

    def exchange(self, entering: int, leaving: int) -> None:
        if time.monotonic() > self._deadline:
            raise Undecided("the linear program was not solved within the time limit")
        pair = (entering, leaving)
        self._factorise(
            self._factor.columns ^ {k for k in pair if k < self.n},
            self._factor.rows ^ {k - self.n for k in pair if k >= self.n},
        )


def _restore_feasibility(tableau: _Tableau, values: Vector) -> Vector | None:
    """Dual simplex: make `values` non-negative, or return a Farkas vector."""
    # Any objective will do here. Turning the wrong signs makes the basis dual feasible.
    costs = {k: abs(rate) for k, rate in tableau.rates(tableau.objective).items()}
    stalled = 0
    while negative := [k for k, value in values.items() if value < 0]:
        leaving = min(negative) if stalled > _PATIENCE else min(negative, key=values.__getitem__)
        row = tableau.row(leaving)
        entering = _ratio_test(costs, row)
        if entering is None:
            own = {leaving - tableau.n: tableau.one} if leaving >= tableau.n else {}
            return tableau.multipliers(row) | own
        stalled = 0 if entering in costs else stalled + 1
        _move(costs, row, entering, leaving)
        _move(values, tableau.column(entering), leaving, entering)
        tableau.exchange(entering, leaving)
    return None


def _optimise(tableau: _Tableau, values: Vector) -> Solution:
    """Primal simplex from a feasible basis."""
    variables = range(tableau.n)
    stalled = 0
    while True:
        rates = tableau.rates(tableau.objective)
        gaining = [k for k, rate in rates.items() if rate > 0]
        if not gaining:
            x = _dense(values, variables)
            value = sum(c * values[j] for j, c in tableau.objective.items() if j in values)
            y = _dense(tableau.multipliers(rates), range(tableau.m))
            return Solution("optimal", _number(value), x, y)
        entering = min(gaining) if stalled > _PATIENCE else max(gaining, key=rates.__getitem__)
        column = tableau.column(entering)
        leaving = _ratio_test(values, column)
        if leaving is None:
            ray = {k: -rate for k, rate in column.items()} | {entering: tableau.one}
            return Solution(
                "unbounded", primal=_dense(values, variables), ray=_dense(ray, variables)
            )
        stalled = 0 if leaving in values else stalled + 1
        _move(values, column, leaving, entering)
        tableau.exchange(entering, leaving)


def _ratio_test(levels: Vector, rates: Vector) -> int | None:
    """The first level to reach zero as each falls at its rate; of several, the lowest index."""
    falling = sorted(k for k, rate in rates.items() if rate > 0)
    return min(falling, key=lambda k: levels.get(k, 0) / rates[k], default=None)


def _move(levels: Vector, rates: Vector, emptied: int, filled: int) -> None:
    """Let the levels fall until `emptied` is zero; `filled` gets the length of that step."""
    if emptied not in levels:
        return
    step = levels[emptied] / rates[emptied]
    for k, rate in rates.items():
        if (level := levels.pop(k, 0) - rate * step) != 0:
            levels[k] = level
    levels[filled] = step


def _number(x: Any) -> Number:
    if isinstance(x, fmpq):
        return Fraction(int(x.p), int(x.q))
    return x if isinstance(x, Real) else Fraction(x)


def _dense(vector: Mapping[int, Any], indices: range) -> list[Number]:
    zero = Fraction(0)
    return [_number(vector[k]) if k in vector else zero for k in indices]
