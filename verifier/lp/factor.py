"""Exact LU factorisation of a sparse matrix. A dense remaining block is left to FLINT."""

import heapq
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from flint import fmpq_mat

# A sparse vector. Its entries are all `fmpq`, or `Fraction` and `Real` if the program has
# logarithms.
Vector = dict[int, Any]

# FLINT's p-adic solver is faster than elimination on a block that has at least this many rows and
# is a quarter full.
_DENSE_SIZE = 12


@dataclass(frozen=True, slots=True)
class _Step:
    """One elimination step, in which `multiples[r]` times the pivot row was subtracted from row r.

    `rest` is the pivot row without the pivot.
    """

    row: int
    column: int
    pivot: Any
    rest: Vector
    multiples: Vector


class Factor:
    """The factorisation of a largest nonsingular submatrix M of the given matrix.

    `rows` and `columns` identify M. Any matrix is accepted, square or not, so that whatever a
    floating-point solver proposes as a basis can be reduced to a valid one.
    """

    def __init__(self, matrix: Mapping[int, Vector], *, use_flint: bool) -> None:
        self._steps, remainder = _eliminate(matrix, use_flint)
        self._block_rows, self._block_columns, self._block = _nonsingular_block(remainder)
        self.rows = {step.row for step in self._steps}.union(self._block_rows)
        self.columns = {step.column for step in self._steps}.union(self._block_columns)

    def solve(self, right: Mapping[int, Any]) -> Vector:
        """Return the nonzero entries of the x with Mx = right."""
        b = dict(right)
        for step in self._steps:
            if (entry := b.get(step.row, 0)) != 0:
                for row, multiple in step.multiples.items():
                    b[row] = b.get(row, 0) - multiple * entry
        x = _solve_block(self._block, self._block_rows, self._block_columns, b)
        for step in reversed(self._steps):
            entry = b.get(step.row, 0) - sum(a * x[j] for j, a in step.rest.items() if j in x)
            if entry != 0:
                x[step.column] = entry / step.pivot
        return x

    def solve_transposed(self, right: Mapping[int, Any]) -> Vector:
        """Return the nonzero entries of the y with yM = right."""
        c = dict(right)
        z = {}
        for step in self._steps:
            if (entry := c.get(step.column, 0)) != 0:
                z[step.row] = entry = entry / step.pivot
                for column, a in step.rest.items():
                    c[column] = c.get(column, 0) - a * entry
        y = _solve_block(self._block.transpose(), self._block_columns, self._block_rows, c)
        for step in reversed(self._steps):
            entry = z.get(step.row, 0) - sum(m * y[i] for i, m in step.multiples.items() if i in y)
            if entry != 0:
                y[step.row] = entry
        return y


def _eliminate(
    matrix: Mapping[int, Vector], stop_when_dense: bool
) -> tuple[list[_Step], dict[int, Vector]]:
    """Do Gaussian elimination with pivots that limit fill-in.

    Returns the steps, and the rows that remain if it stopped at a dense block.
    """
    rows = {i: dict(row) for i, row in matrix.items() if row}
    columns: dict[int, set[int]] = {}
    for i, row in rows.items():
        for j in row:
            columns.setdefault(j, set()).add(i)
    # Both heaps keep stale entries, which `_shortest` skips.
    row_heap = sorted((len(row), i) for i, row in rows.items())
    column_heap = sorted((len(column), j) for j, column in columns.items())
    steps = []
    while rows:
        i, j = _shortest(row_heap, rows), _shortest(column_heap, columns)
        fewest = min(len(rows[i]), len(columns[j]))
        if stop_when_dense and len(rows) >= _DENSE_SIZE and 4 * fewest > len(rows):
            break
        if len(rows[i]) < len(columns[j]):
            j = min(rows[i], key=lambda column: len(columns[column]))
        else:
            i = min(columns[j], key=lambda row: len(rows[row]))
        step = _pivot(rows, columns, i, j)
        steps.append(step)
        for i in step.multiples:
            if rows[i]:
                heapq.heappush(row_heap, (len(rows[i]), i))
            else:
                del rows[i]
        for j in step.rest:
            if columns[j]:
                heapq.heappush(column_heap, (len(columns[j]), j))
            else:
                del columns[j]
    return steps, rows


def _shortest(heap: list[tuple[int, int]], lines: Mapping[int, Any]) -> int:
    """Return the row or column with the fewest entries, discarding stale entries of the heap."""
    while len(lines.get(heap[0][1], ())) != heap[0][0]:
        heapq.heappop(heap)
    return heap[0][1]


def _pivot(rows: dict[int, Vector], columns: dict[int, set[int]], i: int, j: int) -> _Step:
    """Eliminate column j with row i, updating `rows` and `columns` in place."""
    rest = rows.pop(i)
    pivot = rest.pop(j)
    for column in rest:
        columns[column].remove(i)
    multiples = {}
    for other in columns.pop(j) - {i}:
        row = rows[other]
        multiples[other] = multiple = row.pop(j) / pivot
        for column, a in rest.items():
            if (entry := row.get(column, 0) - multiple * a) != 0:
                row[column] = entry
                columns[column].add(other)
            else:
                del row[column]
                columns[column].remove(other)
    return _Step(i, j, pivot, rest, multiples)


def _nonsingular_block(matrix: Mapping[int, Vector]) -> tuple[list[int], list[int], fmpq_mat]:
    """Return the rows, the columns and the entries of a largest nonsingular submatrix."""

    def block(rows: list[int], columns: list[int]) -> fmpq_mat:
        entries = [matrix[i].get(j, 0) for i in rows for j in columns]
        return fmpq_mat(len(rows), len(columns), entries)

    rows, columns = list(matrix), sorted({j for row in matrix.values() for j in row})
    whole = block(rows, columns)
    if len(rows) == len(columns) == whole.rank():
        return rows, columns, whole
    rows = [rows[k] for k in _independent_columns(whole.transpose())]
    columns = [columns[k] for k in _independent_columns(whole)]
    return rows, columns, block(rows, columns)


def _independent_columns(matrix: fmpq_mat) -> list[int]:
    """Return the indices of a largest linearly independent set of columns."""
    echelon, rank = matrix.rref()
    return [next(k for k, a in enumerate(row) if a != 0) for row in echelon.tolist()[:rank]]


def _solve_block(block: fmpq_mat, rows: list[int], columns: list[int], right: Vector) -> Vector:
    if not rows:
        return {}
    x = block.solve(fmpq_mat(len(rows), 1, [right.get(i, 0) for i in rows]))
    return {j: entry for j, entry in zip(columns, x.entries(), strict=True) if entry != 0}
