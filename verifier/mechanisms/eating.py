"""The eating mechanism, for one item and SOS valuations (Mechanism 1 of the paper).

Bidder j starts eating the item at time −spread·ln w(j), and eats at speed 1 until it is gone. The
paper has spread = 1. A bidder of weight 0 never eats, so if all weights are 0, nothing is eaten.
"""

from collections.abc import Sequence
from fractions import Fraction

from verifier.errors import InputError
from verifier.exact import ONE, ZERO, Number, exp, ln
from verifier.model.auction import Auction
from verifier.rules.core import mechanism, weights_for


def eaters(w: Sequence[Number], spread: Fraction = ONE) -> tuple[int, Number]:
    """Return the number of bidders who eat, and the product of their weights."""
    k = 0
    product: Number = ONE
    for x in sorted(w, reverse=True):
        # At her starting time, the k bidders before her have eaten spread·ln(product / x^k).
        if x == 0 or spread * ln(product / x**k) >= 1:
            break
        k, product = k + 1, product * x
    return k, product


def share(w: Sequence[Number], i: int, spread: Fraction = ONE) -> Number:
    """Return i's share (t + spread·ln w(i))⁺, where t is the time at which the item is gone."""
    k, product = eaters(w, spread)
    if k == 0 or w[i] == 0:
        return ZERO
    eaten = (1 + spread * ln(w[i] ** k / product)) / k
    return eaten if eaten > 0 else ZERO


def eat(w: Sequence[Number | int], spread: Fraction = ONE) -> list[Number]:
    """Return every bidder's share of the item."""
    exact = [ZERO + x for x in w]
    return [share(exact, i, spread) for i in range(len(w))]


def payment(auction: Auction, i: int, normaliser: Fraction, spread: Fraction) -> Number:
    """Return i's expected payment by the payment formula, as ∫ t dx(t) from 0 to her value.

    Here x(t) is her allocation if her value is t. On an interval where k rivals eat as well, t dx =
    spread·k/(k + 1) dt / normaliser.
    """
    w = weights_for(auction, i)
    rivals = sorted((x for j, x in enumerate(w) if j != i), reverse=True)
    eating, product = eaters(rivals, spread)
    if eating == 0:
        return ZERO
    paid: Number = ZERO
    start = exp((ln(product) - 1 / spread) / eating)  # She eats if her value is above this.
    for k in range(eating, 0, -1):
        if w[i] <= start:
            break
        last = rivals[k - 1]
        end = exp(1 / spread) * (last ** (k + 1) / product)  # Above this, `last` gets no share.
        paid += (min(end, w[i]) - start) * (spread * k / (k + 1))
        start, product = end, product / last
    return paid / normaliser


# `ratio` is the bound that is checked by default. It is 5 for the paper's parameters, and 3 for
# normaliser 9/4 and spread 3/4.
@mechanism(
    closed_form=payment, needs="sos", single_item=True, ratio="normaliser*(1 + 1/(4*spread))"
)
def eating(
    auction: Auction, i: int, normaliser: Fraction = Fraction(4), spread: Fraction = ONE
) -> Number:
    """Serve bidder i with probability equal to her share on the weights w_i, over `normaliser`."""
    if normaliser <= 0 or spread <= 0:
        raise InputError("the parameters normaliser and spread must be positive")
    return share(weights_for(auction, i), i, spread) / normaliser
