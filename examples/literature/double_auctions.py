"""Two double auctions, which show what truthfulness costs: a trade, or a deficit.

Restates: McAfee, "A Dominant Strategy Double Auction" (1992), and the efficient double auction
with VCG prices. If one side has nobody left to set a price, McAfee's last trade is dropped.
Checked against the source: no, both are from memory.
"""

from verifier import mechanism_claim


def ranked(bids, asks):
    """The buyers from the highest bid down, the sellers from the lowest ask up, and the number of
    efficient trades.
    """
    buyers = sorted(range(len(bids)), key=lambda j: -bids[j])
    sellers = sorted(range(len(asks)), key=lambda j: asks[j])
    k = 0
    while k < min(len(bids), len(asks)) and bids[buyers[k]] >= asks[sellers[k]]:
        k += 1
    return buyers, sellers, k


def mcafee(bids, asks):
    buyers, sellers, k = ranked(bids, asks)
    if k == 0:
        return [], [], 0, 0
    bid, ask = bids[buyers[k - 1]], asks[sellers[k - 1]]
    if k < min(len(bids), len(asks)):
        price = (bids[buyers[k]] + asks[sellers[k]]) / 2
        if ask <= price <= bid:
            return buyers[:k], sellers[:k], price, price
    return buyers[: k - 1], sellers[: k - 1], bid, ask


def vcg(bids, asks):
    buyers, sellers, k = ranked(bids, asks)
    if k == 0:
        return [], [], 0, 0
    paid = max([asks[sellers[k - 1]], *(bids[j] for j in buyers[k : k + 1])])
    received = min([bids[buyers[k - 1]], *(asks[j] for j in sellers[k : k + 1])])
    return buyers[:k], sellers[:k], paid, received


def loses_at_most_one_trade(auction, mechanism):
    """It gains at least as much as the efficient trades do without the least valuable of them."""
    bids = sorted((auction.value(j) for j in auction.buyers), reverse=True)
    asks = sorted(auction.value(j) for j in auction.sellers)
    trades = [bid - ask for bid, ask in zip(bids, asks, strict=False) if bid >= ask]
    bought = sum(mechanism(auction, j) * auction.value(j) for j in auction.buyers)
    sold = sum(mechanism(auction, j) * auction.value(j) for j in auction.sellers)
    return bought - sold >= sum(trades[:-1])


mechanism_claim(
    "mcafee",
    "Published: truthful, no deficit, and it loses at most the least valuable trade. Computed: "
    "the same.",
    mcafee,
    ["truthful", "feasible", "no-deficit", loses_at_most_one_trade],
    sizes=[2],
    deep=[3],
)
mechanism_claim(
    "double-vcg",
    "Published: truthful and efficient, and it runs a deficit. Computed: the same.",
    vcg,
    ["truthful", "feasible", "ratio=1"],
    sizes=[2],
    deep=[3],
)
mechanism_claim(
    "double-vcg/no-deficit", "There is no deficit.", vcg, "no-deficit", false=True, sizes=[2]
)
