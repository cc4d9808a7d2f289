"""Reads and writes a linear program and its solution as JSON data."""

import re
from fractions import Fraction
from typing import Any, get_args

from flint import fmpq, fmpz

from verifier.errors import InputError
from verifier.exact import Number, Real, ln
from verifier.exact.normal import logarithm_in
from verifier.lp.program import Constraint, Program, Solution, Status
from verifier.model.files import fields, one_of, shown, within
from verifier.model.parser import read_each, read_number, read_one, read_whole

KIND = "linear-program"

_VECTORS = ("primal", "dual", "ray")


def write_rational(x: int | Fraction) -> int | str:
    """Return a small integer as it is, and any other rational as a string `p/q` of any length.

    An exact solution can exceed the size limits of the formulas that users type.
    """
    small = x.denominator == 1 and abs(x.numerator) < 2**53
    return int(x) if small else str(fmpq(x.numerator, x.denominator))


def read_rational(data: object) -> Fraction:
    """Read what `write_rational` writes, or a number in any form that users may type."""
    if isinstance(data, str) and re.fullmatch("-?[0-9]+(/[1-9][0-9]*)?", data):
        return Fraction(*(int(fmpz(part)) for part in data.split("/")))
    return read_number(data)


def write_solved(program: Program, solution: Solution) -> dict[str, Any]:
    """Return the JSON data for a program and its solution."""
    data: dict[str, Any] = {
        "format": 1,
        "kind": KIND,
        "maximise": list(map(_write, program.objective)),
        "constraints": [
            {
                "name": row.name,
                "terms": {str(j): write_rational(a) for j, a in row.coefficients.items()},
                "at_most": _write(row.bound),
            }
            for row in program.constraints
        ],
        "status": solution.status,
    }
    if solution.value is not None:
        data["value"] = _write(solution.value)
    vectors = {key: getattr(solution, key) for key in _VECTORS}
    return data | {key: list(map(_write, x)) for key, x in vectors.items() if x is not None}


def _write(x: int | Number) -> Any:
    """Return a number's JSON form: a rational, or an object for a sum of logarithms.

    The object for a + Σ q·ln r is {"rational": a, "ln": [[q, r], ...]}.
    """
    if not isinstance(x, Real):
        return write_rational(x)
    terms = dict(x.terms)
    rational, logarithms = terms.pop(frozenset(), 0), []
    for monomial, q in terms.items():
        if (r := logarithm_in(monomial)) is None:
            raise InputError("a certificate holds only rationals and sums of logarithms")
        logarithms.append([write_rational(q), write_rational(r)])
    return {"rational": write_rational(rational), "ln": logarithms}


def read_solved(data: object) -> tuple[Program, Solution]:
    """Return the program and the claimed solution in JSON data. The solution is not checked."""
    required = ["format", "kind", "maximise", "constraints", "status"]
    entries = fields(data, required, ["value", *_VECTORS])
    program = Program(
        read_each("maximise", entries["maximise"], _read),
        read_each("constraints", entries["constraints"], _read_constraint),
    )
    status = one_of("status", str(entries["status"]).strip().lower(), get_args(Status))
    value = read_one("value", entries["value"], _read) if "value" in entries else None
    vectors = {key: list(read_each(key, entries[key], _read)) for key in _VECTORS if key in entries}
    return program, Solution(status, value, **vectors)


def _read_constraint(data: object) -> Constraint:
    entries = fields(data, ["name", "terms", "at_most"])
    with within("terms"):
        if not isinstance(terms := entries["terms"], dict):
            raise InputError(f"expected an object from variable to coefficient, not {shown(terms)}")
        coefficients = {read_whole(j): read_rational(a) for j, a in terms.items()}
        if len(coefficients) < len(terms):
            raise InputError("a variable is listed twice")
    return Constraint(
        str(entries["name"]), coefficients, read_one("at_most", entries["at_most"], _read)
    )


def _read(data: object) -> Number:
    """Read a number that `_write` wrote."""
    if not isinstance(data, dict):
        return read_rational(data)
    entries = fields(data, ["rational", "ln"])
    total: Number = read_rational(entries["rational"])
    return sum((q * ln(r) for q, r in read_each("ln", entries["ln"], _read_logarithm)), total)


def _read_logarithm(data: object) -> tuple[Fraction, ...]:
    pair = read_each("", data, read_rational)
    if len(pair) != 2 or pair[1] <= 0:
        raise InputError(f"expected [q, r] with r > 0, for q·ln r, not {shown(data)}")
    return pair
