"""Checks the certificate of a solution by weak duality, in exact arithmetic and with no solver."""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm
from typing import Any

from verifier.exact import Number, Real
from verifier.lp.program import Program, Solution

_EVIDENCE = {
    "optimal": {"value", "primal", "dual"},
    "infeasible": {"dual"},
    "unbounded": {"primal", "ray"},
}


def find_flaw(program: Program, solution: Solution) -> str | None:
    """Return why `solution` fails to prove its status and value, or None if it proves them."""
    given = {key for key, field in vars(solution).items() if field is not None} - {"status"}
    if given != _EVIDENCE.get(solution.status):
        return f"the status {solution.status!r} does not go with the fields {sorted(given)}"
    c, b = program.objective, [constraint.bound for constraint in program.constraints]
    x, y, ray = solution.primal or [], solution.dual or [], solution.ray or []
    if solution.status == "optimal":
        if not isinstance(solution.value, (int, Fraction, Real)):
            return "the value is not an exact number"
        flaw = infeasibility(program, x) or _dual_flaw(program, y, c)
        if flaw is None and _dot(c, x) != solution.value:
            return "the primal solution does not reach the stated value"
        if flaw is None and _dot(b, y) != solution.value:
            return "the multipliers do not prove the stated value"
    elif solution.status == "infeasible":
        flaw = _dual_flaw(program, y, [0] * len(c))
        if flaw is None and not _dot(b, y) < 0:
            return "the multipliers add up to no contradiction"
    else:
        flaw = infeasibility(program, x)
        flaw = flaw or _primal_flaw(program, ray, [0] * len(b), "the ray")
        if flaw is None and not _dot(c, ray) > 0:
            return "the objective does not grow along the ray"
    return flaw


def infeasibility(program: Program, x: Sequence[Number]) -> str | None:
    """Return why x is not a feasible point, or None if it is feasible."""
    bounds = [constraint.bound for constraint in program.constraints]
    return _primal_flaw(program, x, bounds, "the primal solution")


def _primal_flaw(
    program: Program, x: Sequence[Number], bounds: Sequence[int | Number], what: str
) -> str | None:
    """Return why x fails x ≥ 0 and Ax ≤ bounds, or None if it satisfies both."""
    if flaw := _vector_flaw(x, len(program.objective), what):
        return flaw
    scale, scaled = _clear_denominators(x)
    for constraint, bound in zip(program.constraints, bounds, strict=True):
        if sum(a * scaled[j] for j, a in constraint.coefficients.items()) > bound * scale:
            return f"{what} violates {constraint.name}"
    return None


def _dual_flaw(program: Program, y: Sequence[Number], floor: Sequence[int | Number]) -> str | None:
    """Return why y fails y ≥ 0 and yA ≥ floor, or None if it satisfies both."""
    if flaw := _vector_flaw(y, len(program.constraints), "the dual solution"):
        return flaw
    scale, scaled = _clear_denominators(y)
    totals = [0] * len(floor)
    for constraint, multiplier in zip(program.constraints, scaled, strict=True):
        if multiplier != 0:
            for j, a in constraint.coefficients.items():
                totals[j] += a * multiplier
    for j, (total, least) in enumerate(zip(totals, floor, strict=True)):
        if total < least * scale:
            return f"the multipliers add up to too little on variable {j}"
    return None


def _vector_flaw(vector: Sequence[Number], length: int, what: str) -> str | None:
    """Return why this is not an exact non-negative vector of the given length, or None if it is."""
    if len(vector) != length:
        return f"{what} has {len(vector)} entries instead of {length}"
    for k, entry in enumerate(vector):
        if not isinstance(entry, (int, Fraction, Real)):
            return f"entry {k} of {what} is not an exact number"
        if entry < 0:
            return f"entry {k} of {what} is negative"
    return None


def _clear_denominators(vector: Sequence[Number]) -> tuple[int, list[Any]]:
    """Return a common denominator, and the vector multiplied by it.

    Sums of integers are faster than sums of fractions, which need a gcd at each step.
    """
    scale = lcm(*{x.denominator for x in vector if not isinstance(x, Real)})
    return scale, [
        x * scale if isinstance(x, Real) else x.numerator * (scale // x.denominator) for x in vector
    ]


def _dot(data: Sequence[int | Number], vector: Sequence[Number]) -> Any:
    scale, scaled = _clear_denominators(vector)
    return sum(a * x for a, x in zip(data, scaled, strict=True) if a != 0) * Fraction(1, scale)
