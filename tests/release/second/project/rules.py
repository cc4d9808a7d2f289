from fractions import Fraction

from prices import TERMS, best_rival

from verifier import mechanism


def pay(auction, i, reserve):
    price = max(reserve, best_rival(auction, i))
    return TERMS.chance * price if auction.value(i) > price else 0


@mechanism(payment=pay)
def posted(auction, i, reserve=TERMS.reserves[0]):
    return TERMS.chance if auction.value(i) > max(reserve, best_rival(auction, i)) else 0


@mechanism(payment=lambda auction, i: 1)
def entry_fee(auction, i):
    return 0


@mechanism(winners=True)
def everybody(auction):
    return [j for j in auction.bidders if auction.value(j) > 0]


@mechanism(winners=True)
def greedy(auction):
    return auction.greedy(sorted(auction.bidders, key=lambda j: -auction.value(j)))


@mechanism(winners=True)
def raffle(auction):
    if auction.random.coin(Fraction(1, 2)):
        return [auction.random.choice(auction.bidders)]
    return auction.random.order(auction.random.subset(auction.bidders, Fraction(1, 2)))[:1]


def uniform_price(auction, i):
    return int(auction.value(i) > auction.random.uniform())


def by_size(auction, i):
    return auction.size(i)


def top_slot(auction, i):
    return auction.rate(0)


def proportional(auction, i):
    return auction.value(i) / sum(auction.value(j) for j in auction.bidders)


def small(auction):
    return all(auction.value(j) <= 50 for j in auction.bidders)


def covers_reserve(auction, mechanism):
    return all(mechanism.payment(auction, i) >= 2 * mechanism(auction, i) for i in auction.bidders)


def always_sells(auction, mechanism):
    return sum(mechanism(auction, i) for i in auction.bidders) > 0
