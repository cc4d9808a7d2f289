"""Sharing a cost of 1 equally. Those who decline their share leave, until all who remain accept.

Restates: Moulin and Shenker, "Strategyproof Sharing of Submodular Costs: Budget Balance versus
Efficiency" (2001), for a fixed cost.
Checked against the source: no, it is from memory.
"""

from verifier import mechanism_claim


def equal_cost_shares(bids):
    served = list(range(len(bids)))
    while any(bids[j] < 1 / len(served) for j in served):
        served = [j for j in served if bids[j] >= 1 / len(served)]
    return served, 1 / len(served) if served else 0


mechanism_claim(
    "equal-cost-shares",
    "Published: group-strategyproof. Computed: the same.",
    equal_cost_shares,
    ["truthful", "group-strategyproof"],
    constraint="units:n",
    sizes=[2, 3],
    deep=[4],
)
