"""Floats read as real numbers: what users' code calls in place of `/`, `float` and `math`.

A float literal is the decimal that it spells, and each operation is its exact counterpart. Infinity
and nan stay floats. The monitor is told, so that the verdict's scope says "over the reals".
"""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache, wraps
from numbers import Integral
from typing import Any

from verifier import batched, exact
from verifier.draws.trace import is_uniform
from verifier.exact import ONE, ZERO, Real
from verifier.exact.elementary import Whole
from verifier.exact.floats import from_float
from verifier.exact.real import Undefined
from verifier.origin import Origin, origin
from verifier.rules.context import current_run, may_have_floats
from verifier.rules.obstacles import Refusal
from verifier.symbolic import FALSE, TRUE, Node, Term, all_of, decide
from verifier.symbolic.proxy import IntProxy, unless_position, with_int_type
from verifier.symbolic.term import is_int, typed


def note_floats() -> None:
    if run := current_run.get():
        run.monitor.over_the_reals = True


def is_number(value: object) -> bool:
    """Whether a value is a number, or stands for one, on this run or on another."""
    if isinstance(value, Fraction | Real):
        return True
    return hasattr(type(value), "__index__") and not hasattr(type(value), "__len__")


def is_scalar(value: object) -> bool:
    """Whether it is a number that the models can compute with: no array, and no user's object."""
    if type(value) in (int, Fraction, Real):  # This is much quicker than the general test.
        return True
    return is_number(value) and (isinstance(value, int) or origin(type(value)) is not Origin.USER)


def has_type_int(x: Any) -> Node:
    """The formula for a number's being an int, of Python or NumPy, in the real run."""
    x = batched.functions.of_known_type(x) if batched.current_batch.get() else x
    return is_int(x) if isinstance(x, Fraction | Real) else TRUE


def real(x: Any) -> Any:
    """A number that stands for a float. It is a Fraction where the float's value is known."""
    if not isinstance(x, float):
        return ZERO + (x if isinstance(x, Fraction | Real) else int(x))
    if not math.isfinite(x):
        return float(x)
    note_floats()
    return exact.exp(1) if x == math.e else from_float(x)


def as_float(x: Any = 0) -> Any:
    """Replace `float`."""
    if not is_scalar(x):
        return real(float(x))
    note_floats()
    return real(x)


def as_int(*args: Any, **named: Any) -> Any:
    """Replace `int`, which cannot return an unknown number."""
    alone = args[0] if len(args) == 1 and not named else None
    if isinstance(alone, IntProxy):
        return with_int_type(alone)
    return math.trunc(alone) if isinstance(alone, Real) else int(*args, **named)


def quotient(a: Any, b: Any) -> Any:
    """Replace `/`. Dividing two ints makes a float."""
    if not (is_scalar(a) and is_scalar(b)) or FALSE in map(has_type_int, (b, a)):
        return a / b
    if Whole not in (type(a), type(b)):
        note_floats()
    return real(a) / real(b)


def floor_quotient(a: Any, b: Any) -> Any:
    """Replace `//`, which makes an int of two Fractions, but a float of two floats."""
    if not (may_have_floats() and is_scalar(a) and is_scalar(b)):
        return a // b
    return a // b if decide(all_of([has_type_int(a), has_type_int(b)])) else real(a // b)


def remainder(a: Any, b: Any) -> Any:
    """Replace `%`, so that the remainder of two unknown ints is an int."""
    is_unknown = isinstance(result := a % b, Term)
    return typed(result.terms, all_of([has_type_int(a), has_type_int(b)])) if is_unknown else result


def quotient_and_remainder(a: Any, b: Any) -> Any:
    """Replace `divmod`."""
    return (
        (floor_quotient(a, b), remainder(a, b)) if is_scalar(a) and is_scalar(b) else divmod(a, b)
    )


def power(base: Any, exp: Any, mod: Any = None) -> Any:
    """Replace `**`. A negative power of an int is a float, and so is a power that is not whole."""
    if mod is not None or not (is_scalar(base) and is_scalar(exp)):
        return pow(base, exp, mod)
    base, exp = unless_position(base), unless_position(exp)
    if "numpy" in (type(base).__module__, type(exp).__module__):
        if isinstance(base, Integral) and isinstance(exp, Integral):
            return base**exp  # which raises if the exponent is negative
        base, exp = (int(x) if isinstance(x, Integral) else x for x in (base, exp))
    if not is_exact_exponent(exp):
        note_floats()
        if base < 0:
            raise Refusal("this power may be a complex number")
        if base == 0:
            return ZERO if exp > 0 else ONE if exp == 0 else ONE / 0
        is_root = not isinstance(exp, Real) and exp == Fraction(1, 2)
        return exact.sqrt(base) if is_root else _simplified(exact.exp(exp * exact.ln(base)))
    are_ints = FALSE not in (has_type_int(base), has_type_int(exp))
    if are_ints and Whole not in (type(base), type(exp)) and exp < 0:
        note_floats()
        base = real(base)
    elif are_ints or not isinstance(exp, Real):
        return real(base) ** exp if type(exp) is Fraction else base**exp
    # A Fraction would turn itself into a float before it asked an unknown exponent.
    return real(exp).__rpow__(base) if isinstance(exp, Real) else base**exp


def is_exact_exponent(x: Any) -> bool:
    """Whether a Fraction to this power is exact in every run, as it is if the power is whole."""
    if not isinstance(x, Term):
        return type(x) is not Fraction or x.denominator == 1
    # A uniform draw is never a Fraction, so Python does not compute its powers in floats.
    is_drawn = any(is_uniform(atom) for monomial in x.terms for atom, _ in monomial)
    return is_drawn or _is_whole(x.terms.items())


def _is_whole(terms: Iterable[tuple[Any, Any]]) -> bool:
    """Whether a polynomial has whole coefficients, and floors, or cases or sorts of such."""
    for monomial, coefficient in terms:
        for atom, exponent in monomial:
            operation = getattr(atom, "op", None)
            cases = operation == "cases" and all(_is_whole(case) for _, case in atom.args)
            ranked = operation == "ranked" and all(_is_whole(key[0]) for key in atom.args[0].args)
            if exponent < 0 or not (cases or ranked or operation == "floor"):
                return False
        if coefficient.denominator > 1:
            return False
    return True


def _simplified(x: Any) -> Any:
    return exact.simplify(x) if type(x) is Real else x


def _on_reals(model: Callable[..., Any]) -> Callable[..., Any]:
    """Make a model of a function of `math`. That function itself takes whatever is no number."""

    @lru_cache(maxsize=1 << 10)
    def on_a_fraction(x: Fraction) -> Any:
        return _simplified(model(x))

    @wraps(model)
    def call(*args: Any, **named: Any) -> Any:
        if not all(map(is_scalar, [*args, *named.values()])):
            return getattr(math, model.__name__)(*args, **named)
        note_floats()
        try:
            if [*map(type, args)] == [Fraction] and not named:
                return on_a_fraction(*args)
            return _simplified(model(*map(real, args), **named))
        except Undefined:
            raise ValueError("math domain error") from None

    return call


@_on_reals
def sqrt(x: Any) -> Any:
    return exact.sqrt(x)


@_on_reals
def exp(x: Any) -> Any:
    return exact.exp(x)


@_on_reals
def expm1(x: Any) -> Any:
    return exact.exp(x) - 1


@_on_reals
def log(x: Any, base: Any = None) -> Any:
    return exact.ln(x) if base is None else exact.ln(x) / exact.ln(base)


@_on_reals
def log1p(x: Any) -> Any:
    return exact.ln(1 + x)


@_on_reals
def log2(x: Any) -> Any:
    return exact.log2(x)


@_on_reals
def log10(x: Any) -> Any:
    return exact.ln(x) / exact.ln(10)


@_on_reals
def fabs(x: Any) -> Any:
    return abs(x)


@_on_reals
def isclose(a: Any, b: Any, *, rel_tol: Any = Fraction(1, 10**9), abs_tol: Any = 0) -> bool:
    if rel_tol < 0 or abs_tol < 0:
        raise ValueError("tolerances must be non-negative")
    gap = abs(a - b)
    return bool(gap <= abs_tol or gap <= rel_tol * abs(a) or gap <= rel_tol * abs(b))


def isfinite(x: Any) -> bool:
    return is_scalar(x) or math.isfinite(x)


def isinf(x: Any) -> bool:
    return not is_scalar(x) and math.isinf(x)


def isnan(x: Any) -> bool:
    return not is_scalar(x) and math.isnan(x)


def float_power(x: Any, y: Any) -> Any:
    """Replace `math.pow`."""
    try:
        return power(as_float(x), as_float(y))
    except ZeroDivisionError:
        raise ValueError("math domain error") from None


def fsum(items: Iterable[Any]) -> Any:
    return sum(map(as_float, items), ZERO)


def fmean(data: Iterable[Any]) -> Any:
    if not (items := list(data)):
        raise Refusal("there is no mean of no numbers")
    return fsum(items) / len(items)


# The operators that can make or take a float, by their names in the module `operator`.
OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "truediv": quotient,
    "floordiv": floor_quotient,
    "pow": power,
    "mod": remainder,
}
