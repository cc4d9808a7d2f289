"""The valuations that the paper gives as examples. Weights and constants are non-negative."""

from collections.abc import Callable, Sequence
from fractions import Fraction

from verifier.exact import ZERO, text
from verifier.exact.polynomial import Rational
from verifier.model.matroids import Matroid, by_weight
from verifier.model.valuations import Formula, Function, Profile, Valuation, linear_text


def affine(weights: Sequence[Rational], constant: Rational = 0) -> Formula:
    """constant + Σ weights[k]·s_k, which is SOS."""
    terms = [(Fraction(w), f"s{k}") for k, w in enumerate(weights)]
    return Formula.parse(linear_text(Fraction(constant), terms), len(weights))


def resale(bidders: int, owner: int, beta: Rational) -> Formula:
    """The owner's signal plus beta times each other signal, which is SOS."""
    return affine([1 if k == owner else beta for k in range(bidders)])


def average(bidders: int) -> Formula:
    """The mean signal, which is SOS."""
    return affine([Fraction(1, bidders)] * bidders)


def mineral_rights(weights: Sequence[Rational], deposit: Rational = 1) -> Formula:
    """The expected worth of a tract that holds `deposit` or nothing, which is SOS.

    Survey k adds weights[k]·s_k to the odds x of a find, so the value is deposit·x/(1 + x).
    """
    odds = affine(weights).source
    return Formula.parse(f"{text(deposit)}*({odds})/(1 + {odds})", len(weights))


def maximum(weights: Sequence[Rational]) -> Formula:
    """The largest weights[k]·s_k, which is SOS and 1-critical."""
    terms = (linear_text(ZERO, [(Fraction(w), f"s{k}")]) for k, w in enumerate(weights))
    return Formula.parse(f"max({', '.join(terms)})", len(weights))


def weighted_rank(matroid: Matroid) -> Valuation:
    """The heaviest independent set, weighed by the signals. It is d-critical for d the rank."""
    return Function(lambda s: sum((s[k] for k in matroid.greedy(by_weight(s))), ZERO))


def network(neighbours: Sequence[int], combine: Callable[[Profile], Rational]) -> Valuation:
    """Any function of the neighbours' signals. It is d-critical for d their number."""
    return Function(lambda s: combine(tuple(s[k] for k in neighbours)))
