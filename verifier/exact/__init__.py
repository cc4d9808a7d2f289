"""Exact real numbers: rationals, sums of logarithms and exponentials."""

from verifier.exact.real import ONE, ZERO, Number, Real, Undefined, enclose, exp, ln, sign, simplify
from verifier.exact.text import decimal, digits, text, to_sympy

__all__ = [
    "ONE",
    "ZERO",
    "Number",
    "Real",
    "Undefined",
    "decimal",
    "digits",
    "enclose",
    "exp",
    "ln",
    "sign",
    "simplify",
    "text",
    "to_sympy",
]
