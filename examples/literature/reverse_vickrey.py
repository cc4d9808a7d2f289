"""The reverse Vickrey auction: the cheapest seller is hired, at the second-lowest cost.

Restates: the second-price auction of Vickrey (1961), for procurement.
Checked against the source: no, it is from memory.
"""

from verifier import mechanism_claim


def cheapest(costs):
    order = sorted(range(len(costs)), key=lambda j: costs[j])
    return order[0], costs[order[1]]


def hires_the_cheapest(auction, mechanism):
    costs = [auction.value(j) for j in auction.sellers]
    return sum(mechanism(auction, j) * costs[j] for j in auction.sellers) == min(costs)


mechanism_claim(
    "reverse-vickrey",
    "Published: truthful, and the cheapest seller is hired. Computed: the same.",
    cheapest,
    ["truthful", hires_the_cheapest],
    sizes=[2, 3],
    deep=[5],
)
