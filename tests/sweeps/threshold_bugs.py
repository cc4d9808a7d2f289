"""Second-price auctions, each with one fault at a constant or in a narrow band."""

from fractions import Fraction

from verifier import floor, mechanism


def top(a):
    return max(a.bidders, key=a.value)


def rival(a, i):
    return max(a.shadow(j, i) for j in a.bidders if j != i)


def wins(a, i):
    return int(a.value(i) > rival(a, i))


def price(a, i):
    return wins(a, i) * rival(a, i)


def clears_reserve(a, i):
    return int(wins(a, i) and a.value(i) >= 10)


correct = mechanism(
    clears_reserve, payment=lambda a, i: clears_reserve(a, i) * max(10, rival(a, i))
)
forgets_reserve = mechanism(clears_reserve, payment=lambda a, i: clears_reserve(a, i) * rival(a, i))


def skips_one_bid(a, i):
    return 0 if a.value(i) == 4321 else wins(a, i)


def skips_a_band(a, i):
    return 0 if 250 < a.value(i) < Fraction(250001, 1000) else wins(a, i)


def discounted(a, i):
    return price(a, i) / 2 if a.value(i) == rival(a, i) / 2 + 7 else price(a, i)


discount_at_half_the_rival_plus_7 = mechanism(wins, payment=discounted)


def surcharged(a, i):
    margin = a.value(i) - rival(a, i)
    return price(a, i) + (wins(a, i) if abs(margin - 137) < Fraction(1, 100) else 0)


surcharge_at_a_margin = mechanism(wins, payment=surcharged)


def budget_share_served_twice(a, i, budget=7919):
    """Everybody who bids a k-th of the budget is served, though there is one item."""
    k = 1 + sum(a.value(j) > a.value(i) for j in a.bidders)
    return int(top(a) == i or a.value(i) == Fraction(budget, k))


def overfull_at_a_total(a, i):
    total = sum(a.value(j) for j in a.bidders)
    return Fraction(1, 2) if 5000 <= total <= 5001 else wins(a, i)


def unsold_at_a_cap(a, i):
    best = a.value(top(a))
    return int(top(a) == i and (best < 99_999 or best > 99_999))


def skips_a_multiple_of_the_rival(a, i):
    return 0 if 1000 * a.value(i) == 1618 * rival(a, i) else wins(a, i)


def skips_a_band_of_squares(a, i):
    return 0 if 70_000 < a.value(i) ** 2 < 70_001 else wins(a, i)


def skips_a_rounded_bid(a, i):
    return 0 if floor(a.value(i)) == 123_456 else wins(a, i)


def overfull_at_a_pair_of_bids(a, i):
    return 2 if wins(a, i) and a.value(i) == 555 and rival(a, i) == 444 else wins(a, i)


def divides_by_zero(a, i):
    return wins(a, i) * min(1, 1 / abs(a.value(i) - Fraction(314, 7)))


def winner_pays_at_most_her_bid(auction, mechanism):
    return all(mechanism.payment(auction, i) <= auction.value(i) for i in auction.bidders)


overcharges_one_bid = mechanism(
    wins, payment=lambda a, i: 2 * a.value(i) if a.value(i) == 8191 else price(a, i)
)
