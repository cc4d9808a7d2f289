"""The payments that `run` prints: a mechanism's own, or ones that are shown to deter every lie.

For a rule without a payment rule, the payments follow Proposition 2.1 of the paper, and z3 checks
its condition against the others' reports. The integral is exact where the breakpoints solve
a·v^k = b or a·ln v = b, and the pieces are sums of powers of v, ln v and v^k/(a·v + b). With public
valuations, the payments are the highest that deter every lie about a signal or a private d.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import permutations, product
from math import prod
from typing import Any

from verifier.claims.by_draw import in_every_draw
from verifier.claims.properties import payments_exist
from verifier.domains.auctions import Auctions
from verifier.domains.deviations import Deviation, misreport
from verifier.draws import in_range
from verifier.engines.goals import is_model
from verifier.errors import Undecided
from verifier.exact import ZERO, Number, brief
from verifier.model.auction import Instance
from verifier.model.classes import all_hold
from verifier.model.systems import ranks_suffice
from verifier.model.valuations import Profile, Valuation, written
from verifier.rules.core import Mechanism
from verifier.rules.curve import payment_by_formula
from verifier.rules.guard import RuleError
from verifier.smt.isolation import run_isolated
from verifier.smt.search import Search, Status
from verifier.symbolic import (
    TRUE,
    Node,
    all_of,
    any_of,
    compare,
    condition,
    evaluate,
    negation,
    summarise,
    variable,
)

MOST_SECONDS = 120.0  # to show that no lie gains
MOST_PROFILES = 256  # on which a lie is held to the class; with more it may be any valuation


def payments_of(
    mechanism: Mechanism, auction: Instance, setting: Auctions
) -> tuple[list[Number] | None, list[str]]:
    """Each bidder's payment, or None, with the notes that say what they are or why not."""
    reach = f"In these lies the signals range over {spaces_in_words(auction)}."
    try:
        if mechanism.payment_rule:
            return [mechanism.payment(auction, i) for i in auction.bidders], []
        if mechanism.private_d:  # one d, or none, stands for each bidder's own report of it
            auction = auction.changed(d=tuple(map(auction.reported_d, auction.bidders)))
        if setting.public:
            paid = [_for_signals(mechanism, auction, i, setting) for i in auction.bidders]
            kept = " that keeps to the assumptions" if setting.assume else ""
            about = "a signal or d" if mechanism.private_d else "a signal"
            highest = f"The payments are the highest that deter every lie about {about}{kept}."
            return paid, [f"{highest} {reach}"]
        paid = [mechanism.payment(auction, i) for i in auction.bidders]
        built_in = (
            mechanism.rule.trusted and mechanism.closed_form and mechanism.closed_form.trusted
        )
        if built_in and ranks_suffice(auction.matroid):
            return paid, []  # the audit proves these truthful, on matroids
        confirm = partial(_confirm, mechanism, auction, setting)
        ((_, lies, _),) = run_isolated([confirm], MOST_SECONDS)
        if isinstance(lies, Undecided):
            raise lies
    except Undecided as error:
        return None, [f"There are no payments: {error}."]
    except RuleError as error:
        if mechanism.payment_rule:
            raise
        return None, [f"There are no payments: the rule fails on another report: {error}."]
    return paid, [f"The payments follow the payment formula, and deter every {lies}. {reach}"]


def spaces_in_words(instance: Instance) -> str:
    if len(instance.bidders) > 8:
        return f"the {len(instance.bidders)} bidders' signal spaces, by default {{0, s_i}}"
    return " × ".join("{" + written(space)[1:-1] + "}" for space in instance.spaces)


def _ds(mechanism: Mechanism, auction: Instance) -> list[Any]:
    """What a bidder can report for her d."""
    return list(range(len(auction.bidders) + 1)) if mechanism.private_d else [None]


def _for_signals(mechanism: Mechanism, auction: Instance, i: int, setting: Auctions) -> Number:
    """Bidder i's payment if valuations are public.

    Her possible types are sorted by value, and each pays its value for the probability that it
    adds.
    """
    lies = product(auction.spaces[i], _ds(mechanism, auction))
    told = (misreport(auction, i, signal, None, d).lie for signal, d in lies)
    reports = [auction, *(lie for lie in told if all(test(lie) for test in setting.assume))]
    types = sorted((report.value(i), mechanism(report, i), report.signals[i]) for report in reports)
    paid: Number = ZERO
    before: Number = ZERO
    for value, x, signal in types:
        if x < before:
            raise Undecided(
                f"with the signal {brief(signal)} bidder {i} is served with probability "
                f"{brief(x)}, which is "
                + (f"less than the {brief(before)} at a lower value" if x >= 0 else "negative")
            )
        if x <= mechanism(auction, i):
            paid += value * (x - before)
        before = x
    return paid


def _confirm(mechanism: Mechanism, auction: Instance, setting: Auctions) -> str:
    """Raise `Undecided` unless the payments deter every lie. The result names the lies."""
    within_class, narrowed = False, bool(setting.kind.traits or setting.assume)
    for i in auction.bidders:
        if mechanism.closed_form:
            stated, right = mechanism.payment(auction, i), payment_by_formula(mechanism, auction, i)
            if stated != right:
                raise Undecided(
                    f"closed_form gives bidder {i} the payment {brief(stated)}, "
                    f"but the payment formula gives {brief(right)}"
                )
        flaw = _flaw(mechanism, auction, i, None)
        if flaw and narrowed and prod(map(len, auction.spaces)) <= MOST_PROFILES:
            flaw, within_class = _flaw(mechanism, auction, i, setting), True
        if flaw:
            raise Undecided(f"{flaw}; if only signals can be misreported, pass --public")
    assumed = " and the assumptions" if setting.assume else ""
    return f"lie within the class {setting.kind}{assumed}" if within_class else "lie"


@dataclass(frozen=True)
class _Unknown(Valuation):
    """Any constant valuation, or any valuation at all."""

    name: str
    constant: bool

    def __call__(self, signals: Profile) -> Number:
        return variable(self.name if self.constant else f"{self.name}{written(signals)}")


def _reports(
    mechanism: Mechanism, auction: Instance, i: int, setting: Auctions | None
) -> Iterator[tuple[Instance, Node]]:
    """Every report that bidder i can make, each with the formula under which it is allowed.

    The payment formula integrates over the constant valuations at a report's signal, so these are
    included even if they are outside the setting. So is the actual report.
    """
    constant, anything = _Unknown("told", constant=True), _Unknown("told", constant=False)
    yield auction, TRUE
    yield misreport(auction, i, auction.signals[i], constant).lie, TRUE
    for signal, d in product(auction.spaces[i], _ds(mechanism, auction)):
        lie = misreport(auction, i, signal, anything, d).lie
        yield lie, (allowed := condition(partial(_admits, setting, lie, i)) if setting else TRUE)
        if setting:
            yield misreport(auction, i, signal, constant, d).lie, allowed


def _admits(setting: Auctions, auction: Instance, i: int) -> bool:
    in_class = all_hold(setting.kind.bidder_conditions(auction, i))
    return in_class and all(test(auction) for test in setting.assume)


def _flaw(mechanism: Mechanism, auction: Instance, i: int, setting: Auctions | None) -> str | None:
    """How the rule breaks the condition of Proposition 2.1 for i, given the others' reports.

    Let x(t) be her probability when she reports the constant valuation t. The payment formula is
    truthful if each report of value v gets at least x(t) for t < v, and at most x(t) for t > v.
    """
    constant = misreport(auction, i, auction.signals[i], _Unknown("t", constant=True)).lie
    for report, allowed in _reports(mechanism, auction, i, setting):
        pair = Deviation(i, report, constant)
        doubt = negation(condition(partial(in_every_draw, payments_exist, mechanism, pair)))
        if (
            doubt is not TRUE
            and _solution(all_of([allowed, in_range(doubt), doubt]))[0] is Status.NONE
        ):
            continue
        curve, t = summarise(partial(mechanism, constant, i)), constant.value(i)
        served, v = summarise(partial(mechanism, report, i)), report.value(i)
        x, y = served.number, curve.number
        crossed = (all_of([compare(v, a, t), compare(x, b, y)]) for a, b in permutations("<>"))
        broken = any_of([curve.fails, served.fails, compare(x, "<", 0), *crossed])
        status, model = _solution(all_of([allowed, broken]))
        if status is Status.REJECTED:
            return f"it was not decided whether bidder {i} can gain by a lie"
        if status is Status.FOUND:
            for guard, error in (*curve.raises, *served.raises):
                if evaluate(guard, model):
                    return f"the rule fails on a report that bidder {i} could make: {error}"
            v, x, t, y = (evaluate(number, model) for number in (v, x, t, y))
            told = f"bidder {i} is served with probability {brief(x)} when she reports the signal "
            told += f"{brief(report.signals[i])} and has the value {brief(v)}"
            if x < 0:
                return told
            return (
                f"{told}, and with probability {brief(y)} when she reports the signal "
                f"{brief(auction.signals[i])} and the constant value {brief(t)}"
            )
    return None


def _solution(goal: Node) -> tuple[Status, dict[str, Fraction]]:
    """Search for an exact model of a formula. The model is meaningful only if one was found."""
    models: list[Any] = []

    def accept(model: Any) -> bool:
        models.append(model)
        return is_model(goal, model)

    return Search(accept).run(goal), models[-1] if models else {}
