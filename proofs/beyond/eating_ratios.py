"""Not the paper's: the same mechanism with other constants has a better ratio.

This folder's README has the arguments. No share exceeds 1, so a normaliser c can fail only
with more than c bidders. Each result has a step that goes that far.
"""

from fractions import Fraction

from verifier import mechanism_claim
from verifier.theory import eating

from ..paper.section_3._eating import without_monotonicity, without_sos

RATIO_4 = {"normaliser": Fraction(16, 5)}
RATIO_3_123 = {"normaliser": Fraction(5, 2)}
BELOW_3 = {"spread": Fraction(3, 4), "normaliser": Fraction(9, 4)}

ratio_4 = mechanism_claim(
    "eating-ratio-4",
    """With the normaliser $16/5$, eating is truthful and feasible for SOS valuations, and a
    4-approximation.""",
    eating,
    ["truthful", "feasible", "ratio=4"],
    valuations="sos",
    params=RATIO_4,
    sizes=[1, 2],
    deep=[3],
    uses=["eating-total-share", "lemma-3.2", "lemma-3.3"],
    without=without_sos(4, **RATIO_4) | without_monotonicity("ratio=4", 2, **RATIO_4),
    coq="eating_ratio_4",
    coq_needs=["eating-matches-coq"],
    own=True,
)

feasible_4 = mechanism_claim(
    "eating-ratio-4/feasible",
    "It is feasible with four bidders, the fewest who could exceed the normaliser.",
    eating,
    ["feasible"],
    valuations="sos",
    params=RATIO_4,
    sizes=[4],
    own=True,
)

ratio_3_123 = mechanism_claim(
    "eating-ratio-3.123",
    """With the normaliser $5/2$, eating is truthful and feasible for SOS valuations, and a
    3.123-approximation.""",
    eating,
    ["truthful", "feasible", "ratio=3.123"],
    valuations="sos",
    params=RATIO_3_123,
    sizes=[1, 2],
    deep=[3],
    uses=["lemma-2.1", "lemma-3.2", "lemma-3.3"],
    without=without_sos(3, **RATIO_3_123) | without_monotonicity("ratio=3.123", 2, **RATIO_3_123),
    coq="eating_ratio_3_123",
    coq_needs=["eating-matches-coq"],
    own=True,
)

feasible_3_123 = mechanism_claim(
    "eating-ratio-3.123/feasible",
    "It is feasible with three bidders, the fewest who could exceed the normaliser.",
    eating,
    ["feasible"],
    valuations="sos",
    params=RATIO_3_123,
    sizes=[3],
    own=True,
)

ratio_below_3 = mechanism_claim(
    "eating-ratio-below-3",
    r"""With the starting times $-\frac{3}{4} \ln w(j)$ and the normaliser $9/4$, eating is
    truthful and feasible for SOS valuations, and a 2.996-approximation.""",
    eating,
    ["truthful", "feasible", "ratio=2.996"],
    valuations="sos",
    params=BELOW_3,
    sizes=[1, 2],
    deep=[3],
    uses=["proposition-2.1", "lemma-2.1", "lemma-3.1"],
    without=without_sos(3, **BELOW_3) | without_monotonicity("ratio=2.996", 2, **BELOW_3),
    coq="eating_ratio_below_3",
    coq_needs=["eating-matches-coq"],
    own=True,
)

feasible_below_3 = mechanism_claim(
    "eating-ratio-below-3/feasible",
    "It is feasible with three bidders, the fewest who could exceed the normaliser.",
    eating,
    ["feasible"],
    valuations="sos",
    params=BELOW_3,
    sizes=[3],
    own=True,
)
