"""A mechanism to copy and change.

verifier run examples/three-bidders.json --mechanism examples/template.py:rule
verifier check examples/template.py:rule --valuations critical:1 --bidders 3
"""

from fractions import Fraction

from verifier import Auction, Number, mechanism


def price_to_beat(auction: Auction, i: int) -> Number:
    """The best rival's value with i's signal zeroed, which i cannot influence."""
    return max((auction.shadow(j, i) for j in auction.bidders if j != i), default=Fraction(0))


def payment(auction: Auction, i: int, chance: Fraction) -> Number:
    """What i pays in expectation. Leave it out to ask whether any payments would do."""
    price = price_to_beat(auction, i)
    return chance * price if auction.value(i) > price else Fraction(0)


@mechanism(payment=payment, needs="critical:1")
def rule(auction: Auction, i: int, chance: Fraction = Fraction(1, 2)) -> Number:
    """Bidder i's probability of being served. Set `chance` with --param chance=1/3."""
    return chance if auction.value(i) > price_to_beat(auction, i) else Fraction(0)
