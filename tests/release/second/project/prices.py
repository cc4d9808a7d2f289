from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Terms:
    chance: Fraction
    reserves: tuple


TERMS = Terms(Fraction(1, 3), (2, 5))


def best_rival(auction, i):
    return max(auction.shadow(j, i) for j in auction.bidders if j != i)
