"""The definitions of `truthful`, `feasible` and `ratio=R`, and explanations of their failures."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import eq
from typing import Any

from verifier.claims.lotteries import Separation, lottery_or_separation, outweighed_by_a_set
from verifier.domains.deviations import Deviation
from verifier.draws import distribution, mean_of
from verifier.exact import ZERO, Number, Real, brief
from verifier.model.auction import Auction, values
from verifier.model.market import Market, signed, who
from verifier.model.matroids import Matroid
from verifier.model.systems import ranks_suffice
from verifier.model.traits import Condition, at_most
from verifier.model.valuations import written
from verifier.rules.core import Lottery, Mechanism
from verifier.rules.plain import PlainFunction
from verifier.rules.readings import Sale
from verifier.symbolic import decide, exists, forall
from verifier.symbolic.paths import exploring
from verifier.symbolic.positions import example

Amount = Callable[[Mechanism, Auction, int], Number]

_OF_BUYERS = ("value", "is served", "pays", "bid")
_OF_SELLERS = ("cost", "sells", "receives", "ask")


def implementable(mechanism: Mechanism, deviation: Deviation) -> bool:
    """Of a bidder's two types, the one with the higher value is served at least as often.

    In one dimension this is necessary and sufficient for IC and IR payments to exist.
    """
    i, truth, lie = deviation.bidder, deviation.truth, deviation.lie
    x, told_x = mechanism(truth, i), mechanism(lie, i)
    v, told_v = (signed(truth.matroid, i, report.value(i)) for report in (truth, lie))
    return not (v > told_v and x < told_x) and not (v < told_v and x > told_x)


def payments_exist(mechanism: Mechanism, deviation: Deviation) -> bool:
    """Whether truthful payments can exist: the rule is monotone and its probability is not
    negative.

    A negative probability would force a negative utility or a negative payment.
    """
    return mechanism(deviation.truth, deviation.bidder) >= 0 and implementable(mechanism, deviation)


def lie_has_effect(mechanism: Mechanism, deviation: Deviation) -> bool:
    """Whether the lie changes anybody's value, or what happens to the liar."""
    i, truth, lie = deviation.bidder, deviation.truth, deviation.lie
    return (
        exists(truth.bidders, lambda j: truth.value(j) != lie.value(j))
        or mechanism(truth, i) != mechanism(lie, i)
        or bool(mechanism.payment_rule and mechanism.payment(truth, i) != mechanism.payment(lie, i))
    )


def utility(mechanism: Mechanism, deviation: Deviation, report: Auction) -> Number:
    return mechanism.utility(deviation.truth, deviation.bidder, report)


def gain_from_lying(mechanism: Mechanism, deviation: Deviation) -> Number:
    honest = utility(mechanism, deviation, deviation.truth)
    return utility(mechanism, deviation, deviation.lie) - honest


def no_lie_gains(mechanism: Mechanism, deviation: Deviation) -> bool:
    return gain_from_lying(mechanism, deviation) <= 0


def never_negative(amount: Amount, mechanism: Mechanism, auction: Auction) -> bool:
    return forall(auction.bidders, lambda i: amount(mechanism, auction, i) >= 0)


def explain_negative(
    amount: Amount, what: str, mechanism: Mechanism, auction: Auction
) -> Iterator[str]:
    yield from outcome_lines(mechanism, auction)
    i = next(i for i in auction.bidders if amount(mechanism, auction, i) < 0)
    name, found = who(auction.matroid, i).capitalize(), brief(amount(mechanism, auction, i))
    yield f"{name}'s {what} is {found}, which is negative."


def outcome_lines(
    mechanism: Mechanism, auction: Auction, *, payments: bool = True
) -> Iterator[str]:
    yield from _by_side(auction, values(auction), "values", "costs")
    yield from _by_side(auction, mechanism.allocation(auction), "probabilities", "probabilities")
    if payments and (mechanism.payment_rule or mechanism.closed_form):
        paid = [mechanism.payment(auction, i) for i in auction.bidders]
        yield from _by_side(auction, paid, "payments", "receipts")


def _by_side(auction: Auction, numbers: Sequence[Number], *names: str) -> Iterator[str]:
    """A sentence with the buyers' numbers and one with the sellers', which have these `names`."""
    k, whose = len(auction.buyers), "buyers' " * isinstance(auction.matroid, Market)
    if numbers[:k]:
        yield f"The {whose}{names[0]} are {_listed(numbers[:k])}."
    if numbers[k:]:
        yield f"The sellers' {names[1]} are {_listed(numbers[k:])}."


def incentives_hold(mechanism: Mechanism, deviation: Deviation) -> bool:
    """The lie gains nothing, and the honest utility, payment and probability are not negative."""
    return (
        gain_from_lying(mechanism, deviation) <= 0
        and utility(mechanism, deviation, deviation.truth) >= 0
        and mechanism.payment(deviation.truth, deviation.bidder) >= 0
        and mechanism(deviation.truth, deviation.bidder) >= 0
    )


def incentive_flaw(mechanism: Mechanism, deviation: Deviation, *, payments: bool) -> str:
    """Which part of truthfulness fails."""
    if mechanism(deviation.truth, deviation.bidder) < 0:
        return "probability"
    if not payments or gain_from_lying(mechanism, deviation) > 0:
        return "lie"
    return "utility" if utility(mechanism, deviation, deviation.truth) < 0 else "payment"


def explain_lie(
    mechanism: Mechanism, deviation: Deviation, *, payments: bool, bids: bool, only_ic: bool
) -> Iterator[str]:
    """Say why a deviation refutes truthfulness. With `bids`, reports are described as bids."""
    i, truth, lie = deviation.bidder, deviation.truth, deviation.lie
    x, told_x, v, told_v = mechanism(truth, i), mechanism(lie, i), truth.value(i), lie.value(i)
    told = [f"the signal {brief(lie.signals[i])}"]
    if lie.valuations[i] != truth.valuations[i]:
        told.append("another valuation")
    is_seller = i in truth.sellers
    number, served, pays, bid = _OF_SELLERS if is_seller else _OF_BUYERS
    if bids or is_seller:
        told = [f"the {bid} {brief(told_v)}"]
    if lie.reported_d(i) != truth.reported_d(i):
        told.append(f"d = {lie.reported_d(i)}")
    name = who(truth.matroid, i)
    name = name.capitalize() if bids else f"At the signals {written(truth.signals)}, {name}"
    yield f"{name} has the {number} {brief(v)} and {served} with probability {brief(x)}."
    if x < 0 and not only_ic:
        yield "Her probability is negative."
    elif not is_seller and not implementable(mechanism, deviation):
        yield (
            f"Reporting {' and '.join(told)}, she has the value {brief(told_v)} "
            f"and is served with probability {brief(told_x)}."
        )
        extra, low, high = abs(x - told_x), min(v, told_v), max(v, told_v)
        yield (
            f"No payments deter both types. The extra probability must cost at least "
            f"{brief(extra * high)}, or the type of value {brief(high)} takes it, and at most "
            f"{brief(extra * low)}, or the type of value {brief(low)} gives it up."
        )
    elif payments:
        honest, paid = utility(mechanism, deviation, truth), mechanism.payment(truth, i)
        yield f"She {pays} {brief(paid)}, for a utility of {brief(honest)}."
        if gain_from_lying(mechanism, deviation) > 0:
            yield (
                f"Reporting {' and '.join(told)}, she {served} with probability {brief(told_x)} "
                f"and {pays} {brief(mechanism.payment(lie, i))}, for the higher utility "
                f"{brief(utility(mechanism, deviation, lie))}."
            )
        else:
            yield f"Her {'utility' if honest < 0 else 'payment'} is negative."
            if honest >= 0:
                yield "To allow rebates, check the claims ic and ir in place of truthful."


def load(x: Sequence[Number], members: Sequence[int]) -> Number:
    """The sum of the probabilities of these bidders, x(S)."""
    return sum((x[j] for j in members), ZERO)


def feasible(mechanism: Mechanism, auction: Auction) -> bool:
    """Whether some lottery over feasible sets has the mechanism's probabilities.

    Use this only as a conclusion: on unknown numbers it may add universally quantified weights.
    """
    return _fits(mechanism.allocation(auction), auction)


def _fits(x: Sequence[Number], auction: Auction) -> bool:
    system = _limit(auction)
    if not forall(x, lambda p: p >= 0) or _is_unbalanced(x, auction):
        return False
    if ranks_suffice(system):
        sets = system.constraints(auction.bidders)
        return forall(sets, lambda members: load(x, members) <= system.rank(members))
    if exploring():
        return outweighed_by_a_set(system, x)
    return not isinstance(lottery_or_separation(system, x), Separation)


def _limit(auction: Auction) -> Matroid:
    return auction.matroid.limit if isinstance(auction.matroid, Market) else auction.matroid


def _is_unbalanced(x: Sequence[Number], auction: Auction) -> bool:
    """Whether a two-sided market's buyers and sellers trade different amounts."""
    buyers, sellers = auction.buyers, auction.sellers
    return bool(buyers and sellers) and load(x, buyers) != load(x, sellers)


def in_every_run(function: PlainFunction, auction: Auction, test: Callable[[Sale], bool]) -> bool:
    """Whether what a plain function returns passes a test, whatever it draws."""
    return mean_of(distribution(lambda: int(not test(function.one_run(auction))))) == 0


def failing_run(
    function: PlainFunction, auction: Auction, test: Callable[[Sale], bool]
) -> tuple[Sale, str]:
    """What a run that fails a test returns, and the start of a sentence about that run."""

    def run() -> Sale | tuple[()]:
        return () if test(sale := function.one_run(auction)) else sale

    listed: Any = distribution(run)
    found = next(each for each in listed.outcomes if each.value)
    return found.at_a_point(found.value), f"Where {found.story}, the" if found.story else "The"


def shares_always_fit(function: PlainFunction, auction: Auction) -> bool:
    return in_every_run(function, auction, lambda sale: _fits(sale[0], auction))


def explain_infeasible_shares(function: PlainFunction, auction: Auction) -> Iterator[str]:
    (x, _), the = failing_run(function, auction, lambda sale: _fits(sale[0], auction))
    yield from _by_side(auction, values(auction), "values", "costs")
    yield f"{the} shares are {_listed(x)}."
    yield str(_misfit(x, auction))


def always_feasible(mechanism: Mechanism, auction: Auction) -> bool:
    """Whether every set that a `winners` rule can return is feasible."""
    mechanism(auction, 0)  # This raises any error of the rule.
    possible = mechanism.draws(auction).possible()
    return forall(
        possible,
        lambda members: auction.independent(map(example, members)) or not decide(possible[members]),
    )


def infeasible_draws(mechanism: Mechanism, auction: Auction) -> Iterator[str]:
    """For each infeasible set that the rule can return, a sentence about a draw that gives it."""
    listed = mechanism.draws(auction)
    first = {each.value: each for each in reversed(listed.outcomes)}
    for members in sorted(members for members in first if not auction.independent(members)):
        returns = f"returns the bidders {list(members)}, who cannot be served together"
        if isinstance(auction.matroid, Market):
            returns = f"lets {who(auction.matroid, *members)} trade, which is not feasible"
        if story := first[members].story:
            chance = brief(listed.chances()[members])
            yield f"Where {story}, the rule {returns}. In all, that has the probability {chance}."
        else:
            yield f"The rule {returns}."


def total_allocation(mechanism: Mechanism, auction: Auction) -> Number:
    return sum(mechanism.allocation(auction), ZERO)


def largest_rank_ratio(mechanism: Mechanism, auction: Auction) -> Number:
    """The largest x(S)/rank(S). For one item this is the total allocation."""
    x = mechanism.allocation(auction)
    # A bidder with x = 0 only adds to the rank. Asking that of a Real is slow, or splits a batch.
    sets = auction.matroid.constraints([j for j, p in enumerate(x) if isinstance(p, Real) or p])
    return max((load(x, s) / rank for s in sets if (rank := auction.matroid.rank(s))), default=ZERO)


def infeasibility(mechanism: Mechanism, auction: Auction) -> str | None:
    """In words, why no lottery over feasible sets has the probabilities, if none has."""
    return _misfit(mechanism.allocation(auction), auction)


def _misfit(x: Sequence[Number], auction: Auction) -> str | None:
    system = _limit(auction)
    for i in (i for i in auction.bidders if x[i] < 0):
        name = who(auction.matroid, i).capitalize()
        return f"{name} is served with the negative probability {brief(x[i])}."
    if _is_unbalanced(x, auction):
        bought, sold = (brief(load(x, side)) for side in (auction.buyers, auction.sellers))
        return f"The buyers get {bought} in all, but the sellers give {sold}."
    for members in system.constraints([j for j in auction.bidders if x[j] > 0]):
        if load(x, members) > (rank := system.rank(members)):
            return (
                f"The probabilities of the bidders {list(members)} add up to "
                f"{brief(load(x, members))}, but {system.room.format(rank)}."
            )
    found = None if ranks_suffice(system) else lottery_or_separation(system, x)
    if not isinstance(found, Separation):
        return None
    return (
        f"Give the bidders the weights {_listed(found.weights)}. No feasible set weighs more "
        f"than 1, but the probabilities weigh {brief(found.total)}."
    )


def _lottery_conditions(
    mechanism: Mechanism, auction: Auction, lottery: Lottery
) -> Iterator[Condition]:
    """The conditions that the lottery is over feasible sets and gives the probabilities."""
    for chance, members in lottery:
        yield at_most(
            ZERO, chance, "The lottery's probabilities are negative, or add up to more than 1."
        )
        words = "The lottery serves {}, which is not independent."
        yield Condition(partial(auction.independent, members), words, [list(members)])
    for i, x in enumerate(mechanism.allocation(auction)):
        served = sum((p * auction.matroid.shares(S).get(i, 0) for p, S in lottery), ZERO)
        words = "The lottery gives bidder {} the chance {}, not {}."
        yield Condition(partial(eq, served, x), words, (i, served, x))


def lottery_faults(mechanism: Mechanism, auction: Auction, lottery: Lottery) -> Iterator[str]:
    """In words, each way in which a lottery fails to give the probabilities."""
    return (c.failure() for c in _lottery_conditions(mechanism, auction, lottery) if not c.holds())


def lottery_is_valid(mechanism: Mechanism, auction: Auction) -> bool:
    conditions = _lottery_conditions(mechanism, auction, mechanism.lottery(auction) or ())
    return forall(conditions, lambda condition: condition.holds())


def feasibility_flaw(mechanism: Mechanism, auction: Auction) -> str:
    if any(x < 0 for x in mechanism.allocation(auction)):
        return "probability"
    return "total" if infeasibility(mechanism, auction) else "lottery"


def explain_infeasible(mechanism: Mechanism, auction: Auction) -> Iterator[str]:
    yield from outcome_lines(mechanism, auction, payments=False)
    yield infeasibility(mechanism, auction) or next(
        lottery_faults(mechanism, auction, mechanism.lottery(auction) or ())
    )


def welfare(mechanism: Mechanism, auction: Auction) -> Number:
    """The expected welfare. In a market this is the gains from trade."""
    worth = ((j, mechanism(auction, j) * auction.value(j)) for j in auction.bidders)
    return sum((signed(auction.matroid, j, x) for j, x in worth), ZERO)


def approximates(mechanism: Mechanism, bound: Any, auction: Auction) -> bool:
    """No independent set is worth more than `bound` times the expected welfare."""
    v, enough, system = values(auction), bound * welfare(mechanism, auction), auction.matroid
    return forall(
        system.candidates_for_optimum(v),
        lambda members: not auction.independent(members) or system.worth(v, members) <= enough,
    )


def ratio(mechanism: Mechanism, auction: Auction) -> Number | None:
    """The optimum over the expected welfare, if that is positive."""
    expected = welfare(mechanism, auction)
    return auction.matroid.optimum(values(auction)) / expected if expected > 0 else None


def explain_ratio(mechanism: Mechanism, bound: Number, auction: Auction) -> Iterator[str]:
    yield from outcome_lines(mechanism, auction, payments=False)
    what = "gains from trade" if isinstance(auction.matroid, Market) else "welfare"
    yield (
        f"The optimum {brief(auction.matroid.optimum(values(auction)))} is more than "
        f"{brief(bound)} times the expected {what} {brief(welfare(mechanism, auction))}."
    )


def _listed(numbers: Sequence[Number]) -> str:
    return ", ".join(map(brief, numbers))
