"""Exact real numbers: rationals, sums of logarithms and exponentials."""

from verifier.exact.elementary import floor, log2, sqrt
from verifier.exact.polynomial_text import digits
from verifier.exact.real import ONE, ZERO, Number, Real, Undefined, enclose, exp, ln, sign, simplify
from verifier.exact.text import brief, decimal, text

__all__ = [
    "ONE",
    "ZERO",
    "Number",
    "Real",
    "Undefined",
    "brief",
    "decimal",
    "digits",
    "enclose",
    "exp",
    "floor",
    "ln",
    "log2",
    "sign",
    "simplify",
    "sqrt",
    "text",
]
