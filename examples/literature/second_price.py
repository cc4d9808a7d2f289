"""The second-price auction, against false names and coalitions.

Restates: the auction of Vickrey (1961). False names are as in Yokoo, Sakurai and Matsubara, "The
Effect of False-Name Bids in Combinatorial Auctions" (2004).
Checked against the source: no, it is from memory.
"""

from verifier import mechanism_claim


def second_price(bids):
    return bids.index(max(bids)), sorted(bids)[-2]


mechanism_claim(
    "second-price",
    "Published: false-name-proof and weakly group-strategyproof, but not collusion-proof. "
    "Computed: the same.",
    second_price,
    ["false-name-proof", "weakly-group-strategyproof"],
    sizes=[2, 3],
    deep=[4],
)
mechanism_claim(
    "second-price/collusion-proof",
    "No joint lie raises the sum of the liars' utilities.",
    second_price,
    "collusion-proof",
    false=True,
    sizes=[2],
)
