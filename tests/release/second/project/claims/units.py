from verifier import Auctions, claim, mechanism_claim


def low(auction):
    return auction.value(0) <= 1


@claim(
    "rivals",
    "Two bidders never fit together.",
    unknowns={"auction": Auctions(2, "private", constraint="knapsack", assume=low)},
    false=True,
)
def rivals(auction):
    return not auction.independent([0, 1])


theorem = mechanism_claim(
    "second-price",
    "The second-price auction is efficient.",
    "vickrey",
    ["ratio=1"],
    valuations="private",
    sizes=[2],
    constraint="units:1",
    hypotheses={"low": low},
)
