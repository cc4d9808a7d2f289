"""Equal shares of a budget B: hire the k cheapest, for the largest k with c_k ≤ B/k.

Restates: the mechanism for symmetric objectives in Singer, "Budget Feasible Mechanisms" (2010).
Each is paid the lesser of B/k and the next cost.
Checked against the source: no, it is from memory.
"""

from verifier import mechanism_claim


def equal_shares(costs, budget=1):
    order = sorted(range(len(costs)), key=lambda j: costs[j])
    k = 0
    while k < len(costs) and costs[order[k]] <= budget / (k + 1):
        k += 1
    if k == 0:
        return [], 0
    price = budget / k if k == len(costs) else min(budget / k, costs[order[k]])
    return order[:k], price


def next_cost(costs, budget=1):
    """A mistake: those who are hired get the next cost, even if that is above their share."""
    hired, price = equal_shares(costs, budget)
    return hired, min((c for j, c in enumerate(costs) if j not in hired), default=price)


def hires_half(auction, mechanism):
    costs = sorted(auction.value(j) for j in auction.sellers)
    hired = sum(mechanism(auction, j) for j in auction.sellers)
    return all(sum(costs[:k]) > 1 or 2 * hired >= k for k in range(1, len(costs) + 1))


mechanism_claim(
    "equal-shares",
    "Published: truthful, within the budget, and it hires at least half as many as the budget "
    "could buy at cost. Computed: the same.",
    equal_shares,
    ["truthful", "budget=budget", hires_half],
    sizes=[3],
    deep=[4, 5],
)
mechanism_claim(
    "equal-shares/next-cost",
    "Paying the next cost alone keeps within the budget.",
    next_cost,
    "budget=budget",
    false=True,
    sizes=[3],
)
