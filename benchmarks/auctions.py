"""Plain functions that sort: four truthful auctions, and ten with a seeded bug.

`gain` says what a lie gains, for the tools that need the claim written out.
"""


def ranking(bids):
    return sorted(range(len(bids)), key=lambda j: -bids[j])


def second_price(bids):
    order = ranking(bids)
    return order[:1], bids[order[1]]


def five_units(bids):
    order = ranking(bids)
    return order[:5], bids[order[5]]


def hired(costs, budget):
    order = sorted(range(len(costs)), key=lambda j: costs[j])
    k = 0
    while k < len(costs) and costs[order[k]] * (k + 1) <= budget:
        k += 1
    return order, k


def equal_shares(costs, budget=60):
    order, k = hired(costs, budget)
    if k == 0:
        return [], 0
    return order[:k], budget / k if k == len(costs) else min(budget / k, costs[order[k]])


def matched(bids, asks):
    buyers, sellers = ranking(bids), sorted(range(len(asks)), key=lambda j: asks[j])
    k = 0
    while k < len(bids) and bids[buyers[k]] >= asks[sellers[k]]:
        k += 1
    return buyers, sellers, k


def mcafee(bids, asks):
    buyers, sellers, k = matched(bids, asks)
    if k == 0:
        return [], [], 0, 0
    bid, ask = bids[buyers[k - 1]], asks[sellers[k - 1]]
    if k < len(bids):
        price = (bids[buyers[k]] + asks[sellers[k]]) / 2
        if ask <= price <= bid:
            return buyers[:k], sellers[:k], price, price
    return buyers[: k - 1], sellers[: k - 1], bid, ask


def last_winning_bid(bids):
    order = ranking(bids)
    return order[:2], bids[order[1]]


def wrong_end(bids):
    return ranking(bids)[:2], sorted(bids)[3]


def reserve_not_charged(bids):
    winners, price = second_price(bids)
    return (winners, price) if max(bids) >= 10 else ([], 0)


def rounded_down(bids):
    winners, price = second_price(bids)
    return winners, price // 5 * 5


def ties_skipped(bids):
    return ranking(bids)[:1], max((bid for bid in bids if bid < max(bids)), default=0)


def capped_price(bids):
    winners, price = second_price(bids)
    return winners, min(price, 1000)


def narrow_discount(bids):
    winners, price = second_price(bids)
    return winners, price - 5 if 700 < price < 703 else price


def tenth_bid(bids):
    order = ranking(bids)
    return order[:1], bids[order[9]] if 50 < bids[order[9]] < 53 else bids[order[1]]


def whole_share(costs, budget=60):
    order, k = hired(costs, budget)
    return order[:k], budget / max(k, 1)


def price_unchecked(bids, asks):
    buyers, sellers, k = matched(bids, asks)
    if k in (0, len(bids)):
        return mcafee(bids, asks)
    price = (bids[buyers[k]] + asks[sellers[k]]) / 2
    return buyers[:k], sellers[:k], price, price


def utility(function, sides, truth, reports, i):
    """Bidder i's utility. The lists have the buyers first, and equally many on each side."""
    n = len(truth) // len(sides)
    side, j = divmod(i, n)
    result = function(*(reports[k * n : (k + 1) * n] for k in range(len(sides))))
    winners, price = result[side], result[len(sides) + side]
    surplus = truth[i] - price if sides[side] == "bids" else price - truth[i]
    return surplus if j in winners else 0


def gain(function, sides, truth, i, lie):
    told = [lie if j == i else x for j, x in enumerate(truth)]
    return utility(function, sides, truth, told, i) - utility(function, sides, truth, truth, i)
