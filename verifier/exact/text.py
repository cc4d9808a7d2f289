"""Formats exact numbers as text, as decimals and as LaTeX."""

from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction

from verifier.exact.polynomial_text import as_latex, as_text, digits, rational
from verifier.exact.real import Number, enclose, terms_of


def text(x: Number | int) -> str:
    """Return x exactly, in the syntax that SymPy reads."""
    return rational(x) if isinstance(x, int | Fraction) else as_text(terms_of(x))


def decimal(x: Number | int, significant: int = 30) -> str:
    """Return x as a decimal, rounded to a number of significant digits."""
    near = enclose(x, 4 * significant + 32)[0]
    if not near:
        return "0"
    context = Context(prec=significant, Emax=MAX_EMAX, Emin=MIN_EMIN)
    rounded = context.divide(Decimal(digits(near.numerator)), Decimal(digits(near.denominator)))
    last_place = Decimal((0, (1,), rounded.adjusted() - significant + 1))
    return format(context.quantize(rounded, last_place), "g")


def brief(x: Number | int) -> str:
    """Format x for a message: exactly, exactly with an approximation, or only approximately.

    The choice depends on the length of the exact form.
    """
    exact = text(x)
    if len(exact) <= 7 and "(" not in exact:
        return exact
    return f"{exact} (≈ {decimal(x, 7)})" if len(exact) <= 70 else f"≈ {decimal(x, 12)}"


def latex(x: Number | int) -> str:
    """Return x exactly, as LaTeX for math mode."""
    if isinstance(x, int | Fraction):
        above, below = digits(abs(x.numerator)), digits(x.denominator)
        return ("-" if x < 0 else "") + (above if below == "1" else rf"\frac{{{above}}}{{{below}}}")
    return as_latex(terms_of(x))
