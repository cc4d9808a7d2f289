"""Not the paper's: the shares add up to at most 63/20, where Lemma 3.4 has 4.

This folder's README has the argument.
"""

from fractions import Fraction

from verifier import mechanism_claim
from verifier.theory import eating

from ..paper.section_3._eating import without_monotonicity, without_sos

BOUND = Fraction(63, 20)

total_share = mechanism_claim(
    "eating-total-share",
    "For SOS valuations the shares add up to at most $63/20$ before they are normalised.",
    eating,
    ["feasible"],
    valuations="sos",
    params={"normaliser": BOUND},
    sizes=[1, 2, 3, 4],
    uses=["lemma-2.1", "mechanism-1"],
    without=without_sos(4, BOUND) | without_monotonicity("feasible", 5, normaliser=BOUND),
    coq="eating_total_share",
    coq_needs=["eating-matches-coq"],
    own=True,
)
