"""Formats a polynomial in logarithms and exponentials as text, LaTeX or a SymPy expression."""

from collections.abc import Iterable
from typing import Any

from flint import fmpz

from verifier.exact.normal import Apply, normal_form
from verifier.exact.polynomial import UNIT, Monomial, Polynomial, Rational

_LONGEST_LITERAL = 4000  # Python, and so SymPy's parser, refuses integers above 4,300 digits
_MOST_TERMS_SIMPLIFIED = 24


def digits(n: int) -> str:
    """Return an integer in decimal, without the limit that `str` has on the number of digits."""
    return str(fmpz(n))


def as_text(terms: Polynomial) -> str:
    """Return the polynomial in the syntax that SymPy reads."""
    return _sum(_tidy(terms))


def as_latex(terms: Polynomial) -> str:
    import sympy

    return str(sympy.latex(as_sympy(terms), ln_notation=True))


def as_sympy(terms: Polynomial) -> Any:
    """Return a SymPy expression, which is for display only and never decides a sign.

    The terms are parsed one by one, because SymPy's parser fails on a very long sum.
    """
    import sympy

    return sympy.Add(*(sympy.sympify(_sum([term])) for term in _tidy(terms)))


def _tidy(terms: Polynomial) -> Iterable[tuple[Monomial, Rational]]:
    """Return the terms in normal form, unless there are many or that form has more of them."""
    if len(terms) <= _MOST_TERMS_SIMPLIFIED:
        terms = min(normal_form(terms), terms, key=len)
    return terms.items()


def rational(c: Rational) -> str:
    """Return a rational as `p/q`, or as `p` if it is an integer."""
    return "-" + _product(UNIT, -c) if c < 0 else _product(UNIT, c)


def _sum(terms: Iterable[tuple[Monomial, Rational]]) -> str:
    written = sorted((c < 0, len(m), _product(m, -c if c < 0 else c)) for m, c in terms)
    joined = " ".join(f"{'-' if negative else '+'} {body}" for negative, _, body in written)
    return (joined[2:] if joined[0] == "+" else "-" + joined[2:]) if written else "0"


def _product(monomial: Monomial, c: Rational) -> str:
    above = sorted(_factor(name, power) for name, power in monomial if power > 0)
    below = sorted(_factor(name, -power) for name, power in monomial if power < 0)
    if c.numerator != 1 or not above:
        above.insert(0, _integer(c.numerator))
    if c.denominator != 1:
        below.insert(0, _integer(c.denominator))
    return "/".join(["*".join(above), *below])


def _factor(name: int | Apply, power: int) -> str:
    if isinstance(name, int):
        base = f"log({_integer(name)})"
    else:
        prefix = {"exp": "exp", "ln": "log", "group": ""}[name.function]
        base = f"{prefix}({_sum(name.argument)})"
    return base if power == 1 else f"{base}**{power}"


def _integer(n: int) -> str:
    """Return an integer as text. One too long for a literal becomes a sum of shorter pieces."""
    written = digits(n)
    if len(written) <= _LONGEST_LITERAL:
        return written
    pieces = (
        (written[max(0, end - _LONGEST_LITERAL) : end].lstrip("0") or "0", len(written) - end)
        for end in range(len(written), 0, -_LONGEST_LITERAL)
    )
    return "(" + " + ".join(f"{piece}*10**{shift}" for piece, shift in pieces) + ")"
