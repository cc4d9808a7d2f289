"""The definitions of `budget=B`, `no-deficit` and `budget-balanced`.

A plain function gives all its payments in one run, so for it these are claims about every draw. Any
other mechanism has only each bidder's expected payment.
"""

from collections.abc import Callable, Iterator

from verifier.claims.properties import failing_run, in_every_run, outcome_lines
from verifier.exact import ZERO, Number, brief
from verifier.model.auction import Auction
from verifier.rules.core import Mechanism
from verifier.rules.plain import PlainFunction
from verifier.rules.readings import Charges
from verifier.symbolic.positions import example

# A test of what the buyers pay in all, and what the sellers receive.
Balance = Callable[[Number, Number], bool]


def _totals(auction: Auction, charges: Charges) -> tuple[Number, Number]:
    """Those who share a charge are all buyers, or all sellers."""
    totals: list[Number] = [ZERO, ZERO]
    for payers, amount in charges:
        totals[example(payers[0]) in auction.sellers] += len(payers) * amount
    return totals[0], totals[1]


def _expected(mechanism: Mechanism, auction: Auction) -> tuple[Number, Number]:
    return _totals(auction, tuple(((i,), mechanism.payment(auction, i)) for i in auction.bidders))


def holds(test: Balance, mechanism: Mechanism, auction: Auction) -> bool:
    if isinstance(mechanism, PlainFunction):
        return in_every_run(mechanism, auction, lambda sale: test(*_totals(auction, sale[1])))
    return test(*_expected(mechanism, auction))


def explain(test: Balance, mechanism: Mechanism, auction: Auction) -> Iterator[str]:
    yield from outcome_lines(mechanism, auction)
    the, (paid, received) = "The", _expected(mechanism, auction)
    if isinstance(mechanism, PlainFunction):
        sale, the = failing_run(mechanism, auction, lambda x: test(*_totals(auction, x[1])))
        paid, received = _totals(auction, sale[1])
    sides = [f"buyers pay {brief(paid)}"] if auction.buyers else []
    sides += [f"sellers receive {brief(received)}"] if auction.sellers else []
    yield f"{the} {' and the '.join(sides)} in all."


def spending(mechanism: Mechanism, auction: Auction) -> Number:
    """The most that the sellers receive in a draw or, with uniform draws, their expected total."""
    totals = mechanism.outcomes(auction).mapped(lambda sale: _totals(auction, sale[1])[1])
    amounts = [each.value for each in totals.outcomes]
    if any(each.uniforms for each in totals.outcomes):
        return _expected(mechanism, auction)[1]
    return max(amounts, default=ZERO)
