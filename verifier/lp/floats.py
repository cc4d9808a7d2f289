"""Approximates a program in floating point, scaling it so that data of any magnitude fits."""

import math
import statistics
from collections.abc import Iterable
from fractions import Fraction

from verifier.exact import enclose
from verifier.lp.program import Program

# Data between 2^−24 and 2^24 in magnitude goes to the solver unscaled.
_MODERATE = 2.0**24
# Entries still above 2^40 after scaling are capped, because solvers treat larger ones as infinite.
_LARGEST_EXPONENT = 40
_SCALING_ROUNDS = 8


def to_floats(program: Program) -> tuple[list[float], list[dict[int, float]], list[float]]:
    """Return the objective, the rows and their bounds as floats.

    Rows and columns may be scaled by positive factors, which does not change the optimal bases.
    """
    n = len(program.objective)
    # The bounds join the matrix as column n, and the objective as the last row.
    exact = [{**row.coefficients, n: enclose(row.bound)[0]} for row in program.constraints]
    exact.append({j: enclose(c)[0] for j, c in enumerate(program.objective)})
    *rows, objective = _unscaled(exact, n) or _scaled(exact, n)
    bounds = [row.pop(n, 0.0) for row in rows]
    return [objective.get(j, 0.0) for j in range(n)], rows, bounds


def _unscaled(matrix: list[dict[int, int | Fraction]], n: int) -> list[dict[int, float]] | None:
    """Return the matrix as floats, or None if its magnitudes call for scaling."""
    try:
        rows = [{j: float(a) for j, a in row.items() if a} for row in matrix]
    except OverflowError:
        return None
    # In the bounds and the objective only the largest entry matters, as tiny ones are negligible.
    sizes = {abs(a) for row in rows[:-1] for j, a in row.items() if j < n}
    for vector in ([row[n] for row in rows if n in row], rows[-1].values()):
        sizes.add(max(map(abs, vector), default=1.0))
    return rows if min(sizes) >= 1 / _MODERATE and max(sizes) <= _MODERATE else None


def _scaled(matrix: list[dict[int, int | Fraction]], n: int) -> list[dict[int, float]]:
    """Return the matrix as floats, with each row and column scaled by a power of two.

    The scaling works on binary exponents, so that no intermediate value overflows.
    """
    m = len(matrix) - 1
    rows = [{j: _frexp(a) for j, a in row.items() if a} for row in matrix]
    columns: list[dict[int, int]] = [{} for _ in range(n + 1)]
    for i, row in enumerate(rows):
        for j, (_, exponent) in row.items():
            columns[j][i] = exponent
    # `down` and `across` are the exponents by which rows and columns are divided. Medians undo a
    # change of units, and are robust against a few negligible entries.
    across = [0] * (n + 1)
    for _ in range(_SCALING_ROUNDS):
        down = [_median(e - across[j] for j, (_, e) in row.items()) for row in rows]
        across = [_median(e - down[i] for i, e in column.items()) for column in columns]
    # Then the largest entry of each constraint becomes about 1.
    for i, row in enumerate(rows[:m]):
        down[i] = max((e - across[j] for j, (_, e) in row.items() if j < n), default=down[i])
    across[n] = _median(e - down[i] for i, e in columns[n].items())
    return [
        {
            j: math.ldexp(mantissa, min(exponent - down[i] - across[j], _LARGEST_EXPONENT))
            for j, (mantissa, exponent) in row.items()
        }
        for i, row in enumerate(rows)
    ]


def _frexp(a: int | Fraction) -> tuple[float, int]:
    """Return (mantissa, exponent) with a ≈ mantissa·2^exponent, even beyond the range of floats."""
    exponent = a.numerator.bit_length() - a.denominator.bit_length()
    return (a.numerator << max(-exponent, 0)) / (a.denominator << max(exponent, 0)), exponent


def _median(exponents: Iterable[int]) -> int:
    return statistics.median_high(list(exponents) or [0])
