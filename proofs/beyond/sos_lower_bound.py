"""Not the paper's: with three bidders the lower bound for private SOS valuations exceeds 2.

This folder's README has the type space and the argument.
"""

from fractions import Fraction

from verifier import claim

from ..paper.section_2.proposition_2_2 import certifies


@claim(
    "sos-lower-bound",
    """With three bidders, signals 0 and 1, and private SOS valuations, no EPIC-IR auction of one
    item guarantees a ratio below 2.1428.""",
    scope="all randomized mechanisms, by a certificate",
    note="""The paper's introduction cites the bound 2. Of Definition 2.1 the certificate uses only
    that a bidder's type of strictly higher value is served at least as often.""",
    own=True,
)
def lower_bound() -> bool:
    return certifies("sos-three-bidders", "sos", bidders=3, ratio=Fraction("2.1428"))
