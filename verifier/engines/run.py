"""Running a mechanism on one instance, with checks of its class, feasibility and payments.

Beyond about 20,000 signal profiles, a valuation that is not affine is checked against its class
only at the reported signals and their shadows. If the instance has no d, a mechanism that needs
`critical:d` gets the least that fits.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product
from math import prod
from pathlib import Path
from random import Random
from typing import Any

from verifier.catalogue.registry import MechanismLike, find_mechanism
from verifier.claims import properties
from verifier.claims.last_word import call_line
from verifier.claims.lotteries import lottery_or_separation
from verifier.display import Shown
from verifier.domains.auctions import Auctions
from verifier.domains.constraints import FixedSystem, constraint_named, market_named
from verifier.engines.payments import payments_of, spaces_in_words
from verifier.errors import InputError, Undecided
from verifier.exact import ZERO, Number
from verifier.model.auction import Instance, shadows, values
from verifier.model.classes import ValuationClass, Witness, first_failure, relevant_spaces
from verifier.model.custom_systems import validate_system
from verifier.model.files import unknown_name, within
from verifier.model.instance_file import checked_market, load_instance, read_instance
from verifier.model.market import market
from verifier.model.matroids import uniform
from verifier.model.systems import ranks_suffice
from verifier.model.valuations import replaced
from verifier.processes.delegate import call_in_worker
from verifier.rules.core import TOLERANCE, Lottery, Mechanism
from verifier.rules.guard import RuleError
from verifier.rules.plain import PlainFunction

MOST_CHECKED = 20_000  # signal profiles over all bidders, which keeps the class check to seconds
_FAILS = "the mechanism fails on this instance"


@dataclass(frozen=True)
class ClassCheck:
    """Whether the reports are in the class that the mechanism needs, and where that was checked."""

    kind: str
    checked_on: str
    witness: Witness | None


@dataclass(frozen=True)
class Outcome(Shown):
    """The result of `run`. `feasible` is None if undecided, and `payments` if none were found.

    Sellers come after the buyers, and their payments are what they receive. In a market, `welfare`
    is the gains from trade, which for sellers alone is minus the cost of those who are hired.
    """

    mechanism: Mechanism
    instance: Instance
    allocation: list[Number]
    payments: list[Number] | None
    welfare: Number
    optimum: Number
    ratio: Number | None
    feasible: bool | None
    lottery: Lottery | None
    class_check: ClassCheck | None
    queries: int
    notes: tuple[str, ...]

    @property
    def candidates(self) -> list[int]:
        """The bidders who may be served."""
        return [i for i, x in enumerate(self.allocation) if x > 0]


def _affordable(instance: Instance, kind: ValuationClass) -> list[int]:
    """The bidders whose valuations can be checked on the whole signal space within the budget."""
    budget, chosen = MOST_CHECKED, []
    for j in instance.bidders:
        spaces = kind.spaces_to_check(instance, j)
        evident = kind.of_bidder(instance, j).evidently_has(instance, j)
        cost = 0 if evident else prod(map(len, spaces)) * (1 + len(spaces) // 12)
        if cost <= budget:
            budget -= cost
            chosen.append(j)
    return chosen


def check_class(instance: Instance, kind: ValuationClass) -> ClassCheck:
    whole, space = _affordable(instance, kind), spaces_in_words(instance)
    if rest := len(instance.bidders) - len(whole):
        local = f"the reported signals and their shadows alone for {rest} valuations"
        space = f"{space} for {len(whole)} valuations, and {local}" if whole else local

    def failure(j: int) -> Witness | None:
        if j in whole:
            return first_failure(j, kind.bidder_conditions(instance, j))
        her_class = kind.of_bidder(instance, j)
        return first_failure(
            j, her_class.row_conditions(instance.value(j), shadows(instance, j), j)
        )

    return ClassCheck(str(kind), space, next(filter(None, map(failure, instance.bidders)), None))


def _least_d(instance: Instance, infimum: bool) -> tuple[int, ...]:
    """For each bidder, the most signals that can lower her value at any checked profile."""
    whole = _affordable(instance, ValuationClass(monotone=False, d=0))

    def lowering(j: int, s: Any) -> int:
        moves = (space if infimum else [ZERO] for space in instance.spaces)
        return sum(
            any(instance.value_at(j, replaced(s, i, x)) < instance.value_at(j, s) for x in options)
            for i, options in enumerate(moves)
            if i in read[j]
        )

    read = [v.reads(len(instance.bidders)) for v in instance.valuations]
    return tuple(
        max(lowering(j, s) for s in product(*relevant_spaces(instance, j)))
        if j in whole
        else lowering(j, instance.signals) if infimum
        else sum(x < instance.value(j) for x in shadows(instance, j))
        for j in instance.bidders
    )  # fmt: skip


def _with_d(mechanism: Mechanism, instance: Instance) -> tuple[Instance, list[str]]:
    """The instance with a d, if the mechanism needs one and none was given."""
    needs = mechanism.needs or ""
    given = instance.criticality is not None or mechanism.settings.get("d") is not None
    if given or ":d" not in needs:
        return instance, []
    least = _least_d(instance.changed(), infimum="infimum" in needs)
    d = least if mechanism.private_d else max(least)
    shown = list(least) if mechanism.private_d else d
    return instance.changed(d=d), [f"No d was given, so d = {shown} was taken from the reports."]


def _needed(mechanism: Mechanism, instance: Instance) -> ValuationClass | None:
    """The class that the mechanism is meant for. Its d is the parameter, or else the auction's."""
    if not mechanism.needs:
        return None
    d = mechanism.settings.get("d")
    if d is None and ":d" in mechanism.needs:
        d = instance.d
    return ValuationClass.parse(mechanism.needs.replace(":d", f":{d}"))


def _constrained(instance: Instance, constraint: object) -> Instance:
    """The instance under a constraint, which takes the place of the default of a single item."""
    n = len(instance.bidders)
    if constraint is None:
        return instance
    if instance.sellers:
        limited = market_named(constraint, n, len(instance.sellers)).sample(Random(0))
        if instance.matroid not in (limited, market(n, len(instance.sellers))):
            raise InputError("the instance contradicts the constraint: it has one of its own")
        return instance.changed(matroid=limited)
    system = constraint_named(constraint, n)
    if isinstance(system, FixedSystem) and instance.matroid == uniform(n, 1):
        return instance.changed(matroid=system.system)
    if reason := system.violation(instance.matroid):
        raise InputError(f"the instance contradicts the constraint: {reason}")
    return instance


def _cautions(mechanism: Mechanism, instance: Instance) -> list[str]:
    """Notes that keep an outcome from being misread. The rule must have been run already."""
    notes = []
    if instance.assumed_d:
        notes.append(f"No d was given, so the rule read d = {instance.d}, the number of bidders.")
    if mechanism.single_item and instance.matroid.rank(instance.bidders) > 1:
        notes.append("The mechanism is meant for a single item: its ratio does not apply here.")
    return notes


def _feasibility(
    mechanism: Mechanism, instance: Instance
) -> tuple[bool | None, Lottery | None, list[str]]:
    """Whether the allocation is feasible, a lottery for it if one is known, and notes on faults."""
    try:
        if isinstance(mechanism, PlainFunction) and not mechanism.winners:
            fits = properties.shares_always_fit(mechanism, instance)
            faults = [] if fits else list(properties.explain_infeasible_shares(mechanism, instance))
            return fits, None, faults[1:]
        if (lottery := mechanism.lottery(instance)) is None:
            faults = [*filter(None, [properties.infeasibility(mechanism, instance)])]
            if not faults and not ranks_suffice(instance.matroid):
                found = lottery_or_separation(instance.matroid, mechanism.allocation(instance))
                lottery = found if isinstance(found, list) else None
        elif mechanism.winners:
            faults = list(islice(properties.infeasible_draws(mechanism, instance), 3))
        else:
            faults = list(properties.lottery_faults(mechanism, instance, lottery))
    except RuleError as error:
        return False, None, [f"There is no lottery: {error}."]
    except Undecided as error:
        return None, None, [f"Feasibility was not decided: {error}."]
    return not faults, lottery, faults


def _outcome(
    mechanism: Mechanism,
    auction: Instance,
    kind: ValuationClass | None,
    lies: Auctions,
    on_d: list[str],
    on_system: list[str],
) -> Outcome:
    """The part of `run` that calls the mechanism and the assumptions."""
    try:
        allocation = mechanism.allocation(auction)
        queries = auction.queries
        notes = on_d + _cautions(mechanism, auction)
        feasible, lottery, on_feasibility = _feasibility(mechanism, auction)
        notes += [
            f"The reports do not meet {test.label}." for test in lies.assume if not test(auction)
        ]
        checked = check_class(auction, kind) if kind else None
        payments, on_payments = payments_of(mechanism, auction, lies)
        welfare = properties.welfare(mechanism, auction)
        optimum = auction.matroid.optimum(values(auction))
    except RuleError as error:
        raise InputError(f"{_FAILS}: {error}") from None
    ratio = optimum / welfare if welfare > 0 else None
    notes += on_system + on_feasibility + on_payments
    return Outcome(
        mechanism, auction, allocation, payments, welfare, optimum, ratio,
        feasible, lottery, checked, queries, tuple(notes),
    )  # fmt: skip


def _plain_outcome(
    function: PlainFunction, auction: Instance, kind: Any, lies: Auctions, on_system: list[str]
) -> Outcome:
    """Run a plain function on exact numbers or, if it cannot be followed, untouched on floats."""

    def compute(m: PlainFunction) -> Outcome:
        how = "over the reals" if m.tolerance is None else "untouched on floats"
        notes = [f"The result is read as {m.reading}. These numbers are computed {how}."]
        outcome = _outcome(m, auction, kind, lies, notes, on_system)
        return replace(outcome, notes=(*outcome.notes, call_line(m, auction)))

    exact = function.fitted(auction.matroid)
    with suppress(Undecided, InputError):
        if not exact.obstacles:
            return call_in_worker(partial(compute, exact), [exact, auction])
    untouched = replace(exact, tolerance=TOLERANCE)
    return call_in_worker(partial(compute, untouched), [untouched, auction])


def _loaded(given: object, name: str = "bids") -> Instance:
    """Return a copy of an instance, the one in a file, or the one with these bids as its values."""
    if isinstance(given, Instance | Path | str):
        return (
            given.changed()
            if isinstance(given, Instance)
            else load_instance(given, of_sellers=name != "bids")
        )
    if isinstance(given, Mapping) or not isinstance(given, Iterable):
        kind = type(given).__name__
        raise InputError(f"expected an Instance or a path, or a list of {name}, not {kind}")
    return read_instance({name: given})


def _market(bids: object, asks: object) -> Instance:
    """Return the market with these asks, and with these bids unless they are None."""
    given = {"asks": asks} if bids is None else {"bids": bids, "asks": asks}
    lists = {name: _loaded(each, name) for name, each in given.items()}
    for name in (name for name, x in lists.items() if not x.only_bids or (x.buyers and x.sellers)):
        raise InputError(f"{name}: expected one list of numbers")
    return read_instance({name: values(each) for name, each in lists.items()})


def _with_sides(mechanism: Mechanism, given: Instance) -> Instance:
    """The instance with the buyers and sellers that a mechanism takes, or else an error."""
    sides = mechanism.sides
    if sides == ("sellers",) and not given.sellers and given.only_bids:
        n = len(given.bidders)
        limit = None if given.matroid == uniform(n, 1) else given.matroid
        given = given.changed(matroid=checked_market(n, n, limit))
    found = tuple(side for side in ("buyers", "sellers") if getattr(given, side))
    if found != sides:
        advice = ": give their asks too" if len(sides) > len(found) and given.buyers else ""
        raise InputError(
            f"the instance has {' and '.join(found)}, but {mechanism.name} takes "
            f"{' and '.join(sides)}{advice}"
        )
    return given


def run(
    mechanism: MechanismLike,
    instance: Instance | Path | str | Iterable[Any] | None,
    params: Mapping[str, Any] | None = None,
    *,
    valuations: str | None = None,
    asks: Path | str | Iterable[Any] | None = None,
    **setting: Any,
) -> Outcome:
    """Run a mechanism on an instance, on the instance in a file, or on a list of bids.

    The bids may be an array too, and 0.1 among them is read as 1/10.

    For sellers alone the list has their costs. A two-sided market also takes the sellers' `asks`.
    The setting is as for `check`, and `valuations` stands in for the mechanism's `needs`. Without
    a payment rule, the payments are ones that deter every lie within the setting and the
    instance's signal spaces. A user's rule runs in a worker, where any loop can be stopped.
    """
    found = find_mechanism(mechanism).with_params(**params or {})
    given = _with_sides(
        found,
        _loaded(instance, "costs" if found.sides == ("sellers",) else "bids")
        if asks is None
        else _market(instance, asks),
    )
    for name in setting.keys() - {"public", "constraint", "assume"}:
        raise unknown_name("option", name, ["valuations", "public", "constraint", "assume"])
    if valuations is not None:
        found = replace(found, needs=str(ValuationClass.parse(valuations)))
    with within("matroid"):
        on_system = validate_system(given.matroid)
    auction, notes = _with_d(found, _constrained(given, setting.pop("constraint", None)))
    kind = _needed(found, auction)
    lies = Auctions(len(auction.bidders), kind or "any", **setting)
    compute = partial(_outcome, found, auction, kind, lies, notes, on_system)
    try:
        if isinstance(found, PlainFunction):
            return _plain_outcome(found, auction, kind, lies, on_system)
        if lies.assume or not all(rule.trusted for rule in found.rules if rule):
            return call_in_worker(compute, [found, auction])
        return compute()
    except InputError as error:
        if not isinstance(instance, Path | str) or str(error).startswith(_FAILS):
            raise InputError(str(error)) from None
        raise InputError(f"{instance}: {error}") from None
