"""Checks the certificate of a solution by weak duality, in exact arithmetic and with no solver."""

from collections.abc import Iterator, Sequence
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
    return next(_flaws(program, solution), None)


def infeasibility(program: Program, x: Sequence[Number]) -> str | None:
    """Return why x is not a feasible point, or None if it is feasible."""
    bounds = [constraint.bound for constraint in program.constraints]
    return next(_primal_flaws(program, x, bounds), None)


def _flaws(program: Program, solution: Solution) -> Iterator[str]:
    """Yield the flaws of a certificate.

    Here and below, each check assumes that the earlier ones passed, so only the first flaw is read.
    """
    given = {key for key, field in vars(solution).items() if field is not None} - {"status"}
    if given != _EVIDENCE.get(solution.status):
        yield f"the status {solution.status!r} does not go with the fields {sorted(given)}"
    c, b = program.objective, [constraint.bound for constraint in program.constraints]
    x, y, ray = solution.primal or [], solution.dual or [], solution.ray or []
    if solution.status == "optimal":
        if not isinstance(solution.value, (int, Fraction, Real)):
            yield "the value is not an exact number"
        yield from _primal_flaws(program, x, b)
        yield from _dual_flaws(program, y, c)
        if _dot(c, x) != solution.value:
            yield "the primal solution does not reach the stated value"
        if _dot(b, y) != solution.value:
            yield "the multipliers do not prove the stated value"
    elif solution.status == "infeasible":
        yield from _dual_flaws(program, y, [0] * len(c))
        if not _dot(b, y) < 0:
            yield "the multipliers add up to no contradiction"
    else:
        yield from _primal_flaws(program, x, b)
        yield from _primal_flaws(program, ray, [0] * len(b), "the ray")
        if not _dot(c, ray) > 0:
            yield "the objective does not grow along the ray"


def _primal_flaws(
    program: Program,
    x: Sequence[Number],
    bounds: Sequence[int | Number],
    what: str = "the primal solution",
) -> Iterator[str]:
    """Yield the ways in which x fails x ≥ 0 and Ax ≤ bounds."""
    yield from _vector_flaws(x, len(program.objective), what)
    scale, scaled = _clear_denominators(x)
    for constraint, bound in zip(program.constraints, bounds, strict=True):
        if sum(a * scaled[j] for j, a in constraint.coefficients.items()) > bound * scale:
            yield f"{what} violates {constraint.name}"


def _dual_flaws(
    program: Program, y: Sequence[Number], floor: Sequence[int | Number]
) -> Iterator[str]:
    """Yield the ways in which y fails y ≥ 0 and yA ≥ floor."""
    yield from _vector_flaws(y, len(program.constraints), "the dual solution")
    scale, scaled = _clear_denominators(y)
    totals = [0] * len(floor)
    for constraint, multiplier in zip(program.constraints, scaled, strict=True):
        if multiplier != 0:
            for j, a in constraint.coefficients.items():
                totals[j] += a * multiplier
    for j, (total, least) in enumerate(zip(totals, floor, strict=True)):
        if total < least * scale:
            yield f"the multipliers add up to too little on variable {j}"


def _vector_flaws(vector: Sequence[Number], length: int, what: str) -> Iterator[str]:
    """Yield the ways in which this is not an exact non-negative vector of the given length."""
    if len(vector) != length:
        yield f"{what} has {len(vector)} entries instead of {length}"
    for k, entry in enumerate(vector):
        if not isinstance(entry, (int, Fraction, Real)):
            yield f"entry {k} of {what} is not an exact number"
        if entry < 0:
            yield f"entry {k} of {what} is negative"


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
