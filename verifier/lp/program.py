"""The data types for linear programs and their solutions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from verifier.errors import InputError
from verifier.exact import Number, Real

Coefficient = int | Fraction
Row = Sequence[Coefficient] | Mapping[int, Coefficient]
Status = Literal["optimal", "infeasible", "unbounded"]


@dataclass(frozen=True)
class Constraint:
    """The named inequality Σ coefficients[j]·x[j] ≤ bound."""

    name: str
    coefficients: Mapping[int, Coefficient]
    bound: int | Number


@dataclass(frozen=True)
class Program:
    """The problem of maximising objective·x subject to the constraints and x ≥ 0.

    The matrix is rational. The bounds and the objective may hold sums of logarithms.
    """

    objective: Sequence[int | Number]
    constraints: Sequence[Constraint]

    def __post_init__(self) -> None:
        for j, entry in enumerate(self.objective):
            if not isinstance(entry, int | Fraction | Real):
                raise _inexact(f"objective, entry {j}", entry)
        n = len(self.objective)
        for constraint in self.constraints:
            if not isinstance(constraint.bound, int | Fraction | Real):
                raise _inexact(f"{constraint.name}, bound", constraint.bound)
            for j, entry in constraint.coefficients.items():
                if not (isinstance(j, int) and 0 <= j < n):
                    raise InputError(f"{constraint.name}: no variable {j!r} among the {n}")
                if not isinstance(entry, (int, Fraction)):
                    raise _inexact(f"{constraint.name}, entry {j}", entry)

    @staticmethod
    def from_matrix(
        c: Sequence[int | Number],
        A: Sequence[Row],
        b: Sequence[int | Number],
        names: Sequence[str] | None = None,
    ) -> "Program":
        """Build the program that maximises c·x subject to Ax ≤ b and x ≥ 0.

        A row of A is a list, or a dict from column to entry.
        """
        if names is None:
            names = [f"row {i}" for i in range(len(A))]
        if len(b) != len(A):
            raise InputError(f"A has {len(A)} rows, but b has {len(b)} entries")
        if len(names) != len(A):
            raise InputError(f"A has {len(A)} rows, but there are {len(names)} names")
        constraints = [
            Constraint(name, _sparse(name, row, len(c)), bound)
            for name, row, bound in zip(names, A, b, strict=True)
        ]
        return Program(tuple(c), tuple(constraints))


@dataclass(frozen=True)
class Solution:
    """A status with its certificate. Fields that the status does not use are None.

    optimal:    `primal` and `dual` are feasible, and both have the objective `value`.
    infeasible: `dual` is a Farkas vector: y ≥ 0, yA ≥ 0 and y·b < 0.
    unbounded:  `primal` is feasible, and `ray` has r ≥ 0, Ar ≤ 0 and c·r > 0.
    """

    status: Status
    value: Number | None = None
    primal: list[Number] | None = None
    dual: list[Number] | None = None
    ray: list[Number] | None = None


def _sparse(name: str, row: Row, n: int) -> dict[int, Coefficient]:
    """Validate a row, and return it as a dict from column to entry."""
    if isinstance(row, Mapping):
        return dict(row)
    if not isinstance(row, Sequence):
        raise InputError(f"{name}: expected a list or a dict, found {type(row).__name__}")
    if len(row) != n:
        raise InputError(f"{name} has {len(row)} entries, but c has {n}")
    return {j: entry for j, entry in enumerate(row) if entry != 0}


def _inexact(place: str, entry: object) -> InputError:
    return InputError(f"{place}: expected an int or a Fraction, found {type(entry).__name__}")
