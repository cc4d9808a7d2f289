"""The example valuations of the paper. All weights and constants must be non-negative."""

from collections.abc import Callable, Sequence
from fractions import Fraction

from verifier.exact import ZERO, text
from verifier.exact.polynomial import Rational
from verifier.model.matroids import Matroid, by_weight
from verifier.model.valuations import Formula, Function, Profile, Valuation, linear_text


def affine(weights: Sequence[Rational], constant: Rational = 0) -> Formula:
    """Return the valuation constant + Σ weights[k]·s_k, which is SOS."""
    terms = [(Fraction(w), f"s{k}") for k, w in enumerate(weights)]
    return Formula.parse(linear_text(Fraction(constant), terms), len(weights))


def resale(bidders: int, owner: int, beta: Rational) -> Formula:
    """Return the valuation s_owner + beta·(the sum of the other signals), which is SOS."""
    return affine([1 if k == owner else beta for k in range(bidders)])


def average(bidders: int) -> Formula:
    """Return the valuation that is the mean of the signals, which is SOS."""
    return affine([Fraction(1, bidders)] * bidders)


def mineral_rights(weights: Sequence[Rational], deposit: Rational = 1) -> Formula:
    """Return the expected value of a tract that holds `deposit` or nothing, which is SOS.

    Survey k adds weights[k]·s_k to the odds x of a find, so the value is deposit·x/(1 + x).
    """
    odds = affine(weights).source
    return Formula.parse(f"{text(deposit)}*({odds})/(1 + {odds})", len(weights))


def maximum(weights: Sequence[Rational]) -> Formula:
    """Return the valuation max_k weights[k]·s_k, which is SOS and 1-critical."""
    terms = (linear_text(ZERO, [(Fraction(w), f"s{k}")]) for k, w in enumerate(weights))
    return Formula.parse(f"max({', '.join(terms)})", len(weights))


def weighted_rank(matroid: Matroid) -> Valuation:
    """Return the weighted rank function of the matroid, with the signals as weights.

    Its value is the weight of a heaviest independent set. It is d-critical, where d is the rank.
    """
    return Function(lambda s: sum((s[k] for k in matroid.greedy(by_weight(s))), ZERO))


def network(neighbours: Sequence[int], combine: Callable[[Profile], Rational]) -> Valuation:
    """Return a valuation that applies `combine` to the signals of the given neighbours.

    It is d-critical, where d is the number of neighbours.
    """
    return Function(lambda s: combine(tuple(s[k] for k in neighbours)))
