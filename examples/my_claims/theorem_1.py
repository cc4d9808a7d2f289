"""A mechanism from a draft, and what the draft claims of it."""

from fractions import Fraction

from verifier import mechanism, mechanism_claim


@mechanism
def serve_clear_winners(auction, i):
    """Serve, with probability 1/2, whoever is worth more than twice each rival's shadow value."""
    rivals = [auction.shadow(j, i) for j in auction.bidders if j != i]
    return Fraction(1, 2) if all(auction.value(i) > 2 * low for low in rivals) else 0


theorem = mechanism_claim(
    "theorem-1",
    "For SOS valuations, serving the clear winners is truthful and feasible.",
    serve_clear_winners,
    ["truthful", "feasible"],
    valuations="sos",
    sizes=[1, 2, 3],
    deep=[4, 5],
    uses=["lemma-1"],
)
