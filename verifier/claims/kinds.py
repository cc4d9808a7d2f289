"""The kinds of claim about a mechanism. Each is a function that gives fields of a `Statement`.

To add a kind, write such a function and list it in `KINDS`. Every engine can then decide it.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from operator import eq, ge

from verifier.claims import budgets, by_draw, joint_kinds, joint_lies, properties
from verifier.claims.statement import Measure, NonVacuityTest
from verifier.claims.subject import ITS_PAYMENTS, Fields, Subject, lack_payments, passes_somehow
from verifier.domains.deviations import Deviations
from verifier.domains.scope import Qualifier
from verifier.errors import InputError
from verifier.exact import brief
from verifier.model.auction import Auction
from verifier.rules.core import Mechanism
from verifier.rules.functions import Predicate
from verifier.rules.guard import Guarded
from verifier.rules.plain import PlainFunction

_SOME_PAYMENTS = Qualifier("payments", "some", "for some payments")
_ITS_LOTTERY = Qualifier("lottery", "given", "with its lottery")
_SOME_LOTTERY = Qualifier("lottery", "some", "for some lottery")
EVERY_SET = Qualifier("every_winner_set", True, "every set that it can return")
_IN_EXPECTATION = Qualifier("every_draw", False, "in expectation")

_OWN_OBJECTIVE = """\
sellers alone have no ratio, since only you know what is to be maximised. Write that as a claim, \
in a file such as claims.py, and pass --claim claims.py:cheap

def cheap(auction, mechanism):
    costs = [auction.value(j) for j in auction.sellers]
    spent = sum(mechanism(auction, j) * costs[j] for j in auction.sellers)
    return spent <= 2 * min(costs)"""


def _incentives(only_ic: bool, subject: Subject) -> Fields:
    m, auctions = subject.mechanism, subject.auctions
    payments = bool(m.payment_rule or (subject.outputs and m.closed_form))
    if only_ic:
        holds = properties.no_lie_gains if payments else properties.implementable
    else:
        holds = properties.incentives_hold if payments else properties.payments_exist
    bids = auctions.kind.private and auctions.tabular
    gain = Measure("gain from lying", Guarded(partial(properties.gain_from_lying, m)))
    has_effect = Guarded(partial(properties.lie_has_effect, m))
    return {
        "conclusion": partial(holds, m),
        "stronger": by_draw.for_incentives(holds, m, only_ic),
        "unknowns": {"deviation": Deviations(auctions)},
        "explain": partial(
            properties.explain_lie, m, payments=payments, bids=bids, only_ic=only_ic
        ),
        "flaw": None if only_ic else partial(properties.incentive_flaw, m, payments=payments),
        "non_vacuity": NonVacuityTest(has_effect, "no lie can change anything"),
        "measure": gain if payments else None,
        "qualifiers": [ITS_PAYMENTS if payments else _SOME_PAYMENTS],
    }


def _never_negative(amount: properties.Amount, what: str, subject: Subject) -> Fields:
    m = subject.paying()
    return {
        "conclusion": partial(properties.never_negative, amount, m),
        "explain": partial(properties.explain_negative, amount, what, m),
        "qualifiers": [ITS_PAYMENTS],
    }


def _no_subsidy(subject: Subject) -> Fields:
    if subject.auctions.sellers:
        instead = (
            "no-deficit" if subject.auctions.sellers < subject.auctions.bidders else "budget=B"
        )
        raise InputError(f"no-subsidy has no meaning for sellers: ask for {instead}")
    return _never_negative(Mechanism.payment, "payment", subject)


def _of_totals(subject: Subject, test: Callable[[Auction], budgets.Balance]) -> Fields:
    """The fields for a test of the buyers' and the sellers' total payments."""
    m = subject.paying()
    draws = by_draw.EVERY_DRAW if isinstance(m, PlainFunction) else _IN_EXPECTATION
    return {
        "conclusion": lambda auction: budgets.holds(test(auction), m, auction),
        "explain": lambda auction: budgets.explain(test(auction), m, auction),
        "qualifiers": [ITS_PAYMENTS, draws],
    }


def _budget(subject: Subject) -> Fields:
    if not subject.auctions.sellers:
        raise InputError(
            "budget=B limits what sellers are paid, and there are none: a function with sellers "
            "takes (costs) or (bids, asks)"
        )
    spending = Guarded(partial(budgets.spending, subject.mechanism))
    fields = _of_totals(subject, lambda auction: lambda _, spent: spent <= subject.bound(auction))
    return fields | {"measure": Measure("total paid to the sellers", spending)}


def _balance(relation: budgets.Balance, subject: Subject) -> Fields:
    if subject.auctions.sellers == subject.auctions.bidders:
        raise InputError("there are no buyers to balance the sellers' payments: ask for budget=B")
    return _of_totals(subject, lambda _: relation)


def _feasible(subject: Subject) -> Fields:
    m, single = subject.mechanism, subject.auctions.system.name == "single"
    if m.winners:
        return subject.of_allocation(
            properties.always_feasible,
            explain=lambda auction: islice(properties.infeasible_draws(m, auction), 1),
            qualifiers=[EVERY_SET],
        )
    if isinstance(m, PlainFunction):
        explain = partial(properties.explain_infeasible_shares, m)
        conclusion = partial(properties.shares_always_fit, m)
        return {"conclusion": conclusion, "explain": explain, "qualifiers": [by_draw.EVERY_DRAW]}
    drawn = m.lottery_rule and (subject.outputs or not m.lottery_rule.trusted)
    name = "total allocation" if single else "largest x(S)/rank(S)"
    measurable = single or subject.auctions.bidders <= 8
    return subject.of_allocation(
        properties.lottery_is_valid if drawn else properties.feasible,
        explain=partial(properties.explain_infeasible, m),
        flaw=partial(properties.feasibility_flaw, m),
        measure=Measure(name, Guarded(partial(properties.largest_rank_ratio, m)))
        if measurable
        else None,
        qualifiers=[_ITS_LOTTERY if drawn else _SOME_LOTTERY] if m.lottery_rule else [],
    )


def _ratio(subject: Subject) -> Fields:
    m, bound = subject.mechanism, subject.bound
    if subject.auctions.sellers == subject.auctions.bidders:
        raise InputError(_OWN_OBJECTIVE)
    return subject.of_allocation(
        lambda m, auction: properties.approximates(m, bound(auction), auction),
        explain=lambda auction: properties.explain_ratio(m, bound(auction), auction),
        flaw=lambda auction: properties.welfare(m, auction) > 0,
        measure=Measure("ratio", Guarded(partial(properties.ratio, m))),
    )


def _total_allocation(subject: Subject) -> Fields:
    total, bound = partial(properties.total_allocation, subject.mechanism), subject.bound
    return subject.of_allocation(
        lambda m, auction: properties.total_allocation(m, auction) <= bound(auction),
        explain=lambda auction: [f"The probabilities add up to {brief(total(auction))}."],
        measure=Measure("total allocation", Guarded(total)),
    )


def user_claim(claim: Predicate, subject: Subject) -> Fields:
    """A claim that a user wrote as a function.

    It cannot read payments derived from the payment formula, since those may not be truthful.
    """
    m = subject.mechanism
    given = replace(m, closed_form=m.closed_form or Guarded(partial(lack_payments, m.name)))

    def conclusion(auction: Auction, other: Auction | None = None) -> bool:
        more = [other] if other else []
        return passes_somehow(lambda mechanism: claim(auction, mechanism, *more), given)

    def explain(auction: Auction, other: Auction | None = None) -> Iterator[str]:
        yield from properties.outcome_lines(m, auction)
        for line in properties.outcome_lines(m, other) if other else ():
            yield f"In the other auction, t{line[1:]}"
        yield f"{claim.label} is false."

    fields: Fields = {"conclusion": conclusion, "explain": explain}
    if claim.required > 2:
        fields["unknowns"] = dict.fromkeys(["auction", "other"], subject.auctions)
        fields["qualifiers"] = [Qualifier("pairs", True, "pairs of auctions")]
    return fields


KINDS: dict[str, Callable[[Subject], Fields]] = {
    "truthful": partial(_incentives, False),
    "ic": partial(_incentives, True),
    "ir": partial(_never_negative, Mechanism.utility, "utility"),
    "no-subsidy": _no_subsidy,
    "feasible": _feasible,
    "ratio=R": _ratio,
    "total-allocation=T": _total_allocation,
    "budget=B": _budget,
    "no-deficit": partial(_balance, ge),
    "budget-balanced": partial(_balance, eq),
    "group-strategyproof": partial(joint_kinds.about_coalitions, joint_lies.group_strategyproof),
    "weakly-group-strategyproof": partial(
        joint_kinds.about_coalitions, joint_lies.weakly_group_strategyproof
    ),
    "collusion-proof": partial(joint_kinds.about_coalitions, joint_lies.collusion_proof),
    "false-name-proof": joint_kinds.about_false_names,
}
