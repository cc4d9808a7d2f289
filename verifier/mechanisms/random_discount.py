"""The random-discount mechanism, for SOS valuations on any matroid. It is not from the paper.

Each bidder j gets an independent discount U_j, uniform on [0, 1]. Bidder i is a candidate if her
value v is positive and the greedy algorithm selects her on the weights w_i(j)·U_j. She is served
with probability Pr[i is a candidate]/normaliser.

If `turnout` is below 1, each bidder takes part only with that probability, and is otherwise neither
a candidate nor a rival. If the drops of each valuation add up to at most D times its value, the
normaliser 1 + turnout·D makes the allocation feasible. For SOS valuations D is 1, and the ratio is
8/3 for turnout 1 and 144/55 for turnout 4/5.

A bidder's own discounted weight t is uniform on [0, v]. Let p(t) be the probability that the rivals
whose discounted weight is above t do not span her. Then she is a candidate with probability
turnout·∫₀ᵛ p(t) dt / v.
"""

from fractions import Fraction

from verifier.errors import InputError
from verifier.exact import ONE, ZERO, Number
from verifier.model.auction import Auction
from verifier.model.decomposition import OutsidePolytope, decompose
from verifier.model.spanning import unspanned_probability
from verifier.rules.core import Lottery, mechanism, weights_for
from verifier.rules.guard import RuleError


@mechanism  # The decorator caches the result for each auction.
def candidacy(auction: Auction, i: int, turnout: Fraction = ONE) -> Number:
    """Return the probability that bidder i is a candidate."""
    if not Fraction(1, 4) < turnout <= 1:
        raise InputError("the parameter turnout must be above 1/4 and at most 1")
    w = weights_for(auction, i)
    if w[i] == 0:
        return ZERO
    return turnout * unspanned_probability(auction.matroid, w, i, turnout).integral() / w[i]


def _share(auction: Auction, i: int, normaliser: Fraction, turnout: Fraction) -> Number:
    if normaliser <= 0:
        raise InputError("the parameter normaliser must be positive")
    return candidacy(auction, i, turnout=turnout) / normaliser


def _payment(auction: Auction, i: int, normaliser: Fraction, turnout: Fraction) -> Number:
    """Evaluate the payment formula v·x(v) − ∫₀ᵛ x(u) du by exchanging the order of integration."""
    w, x = weights_for(auction, i), _share(auction, i, normaliser, turnout)
    if w[i] == 0:
        return ZERO
    p = unspanned_probability(auction.matroid, w, i, turnout)
    return w[i] * x + p.integral_with_logarithm() * (turnout / normaliser)


def _lottery(auction: Auction, normaliser: Fraction, turnout: Fraction) -> Lottery:
    x = [_share(auction, i, normaliser, turnout) for i in auction.bidders]
    try:
        return decompose(auction.matroid, x)
    except OutsidePolytope as error:
        raise RuleError(str(error)) from None


@mechanism(
    name="random-discount",
    closed_form=_payment,
    lottery=_lottery,
    needs="sos",
    ratio="normaliser/(1 - 1/(4*turnout))",
)
def random_discount(
    auction: Auction, i: int, normaliser: Fraction = Fraction(2), turnout: Fraction = ONE
) -> Number:
    """Serve bidder i with her probability of being a candidate, divided by `normaliser`."""
    return _share(auction, i, normaliser, turnout)
