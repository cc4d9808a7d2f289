"""The second-price auction, with a rebate to each of 1/n of the second price without her.

Restates: the redistribution of Bailey (1997) and Cavallo (2006), for one item.
Checked against the source: the formula is from memory. That it is truthful, individually rational
and free of deficit agrees with the abstract of Guo and Conitzer, "Worst-Case Optimal
Redistribution of VCG Payments".
"""

from verifier import mechanism, mechanism_claim


def price_less_rebate(auction, i):
    rivals = sorted((auction.value(j) for j in auction.bidders if j != i), reverse=True)
    return redistribution(auction, i) * rivals[0] - rivals[1] / len(auction.bidders)


@mechanism(payment=price_less_rebate, needs="private")
def redistribution(auction, i):
    return int(i == max(auction.bidders, key=auction.value))


SETTING = {"valuations": "private", "sizes": [3, 4], "deep": [5]}

mechanism_claim(
    "bailey-cavallo",
    "Published: IC, IR and no deficit. Computed: the same, and some payment is negative.",
    redistribution,
    ["ic", "ir", "no-deficit"],
    **SETTING,
)
mechanism_claim(
    "bailey-cavallo/no-subsidy",
    "No payment is negative.",
    redistribution,
    "no-subsidy",
    false=True,
    **SETTING,
)
mechanism_claim(
    "bailey-cavallo/false-name-proof",
    "Nobody gains by collecting a rebate under a second name.",
    redistribution,
    "false-name-proof",
    false=True,
    valuations="private",
    sizes=[3],
)
