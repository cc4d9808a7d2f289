"""The statements and the witnesses of the claims that `joint_lies.py` defines."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from verifier.claims import joint_lies
from verifier.claims.joint_lies import gain_from_second_name, gains, lies, with_second_name
from verifier.claims.statement import NonVacuityTest
from verifier.claims.subject import ITS_PAYMENTS, Fields, Subject, passes_somehow
from verifier.domains.auctions import as_bids, written_bids
from verifier.domains.constraints import MARKET
from verifier.domains.scope import Qualifier, note
from verifier.errors import InputError
from verifier.exact import brief
from verifier.model.auction import Auction, Instance, values
from verifier.model.market import name_of, who
from verifier.rules.core import Mechanism
from verifier.rules.guard import Guarded, RuleError
from verifier.symbolic import exists

Allowed = Callable[[Auction], bool]

_BIDS_LAST = Qualifier("second_name", "last", "the second name bids last")


def _with_other_bids(subject: Subject, what: str) -> tuple[Fields, Allowed]:
    """The fields that these claims share, and a test of whether a lie meets the assumptions."""
    auctions = subject.auctions
    if not auctions.kind.private or auctions.public:
        raise InputError(
            f"{what} are defined for bids: they need --valuations private, and no --public"
        )
    if auctions.private_d:
        raise InputError(f"{what} are defined for bids alone, and here each bidder reports a d too")
    fields = {
        "unknowns": {"auction": auctions, "other": replace(auctions, assume=None)},
        "qualifiers": [ITS_PAYMENTS],
    }
    return fields, lambda lie: all(test(lie) for test in auctions.assume)


def _lie(auction: Auction, other: Auction) -> Auction:
    return auction.with_bids(values(other))


def about_coalitions(holds: Callable[[Auction, Mechanism, Auction], bool], on: Subject) -> Fields:
    (fields, allowed), m = _with_other_bids(on, "joint lies"), on.paying()

    def is_lie(auction: Auction, other: Auction) -> bool:
        differs = exists(auction.bidders, partial(lies, auction, other))
        return differs and allowed(_lie(auction, other))

    def show(auction: Instance, other: Instance) -> dict[str, Any]:
        members = _coalition(auction, m, other)
        named = [who(auction.matroid, i) for i in members] if auction.sellers else members
        return {**as_bids(auction), "coalition": named, "lie": written_bids(other)}

    return fields | {
        "conclusion": lambda auction, other: (
            not allowed(_lie(auction, other))
            or passes_somehow(lambda m: holds(auction, m, other), m)
        ),
        "explain": partial(_explain_coalition, m),
        "non_vacuity": NonVacuityTest(Guarded(is_lie), "no lie meets the assumptions"),
        "reports": lambda auction, other: [auction, _lie(auction, other)],
        "show": show,
    }


def _coalition(auction: Auction, mechanism: Mechanism, other: Auction) -> list[int]:
    gain = gains(auction, mechanism, other)
    return [i for i in auction.bidders if lies(auction, other, i) or gain[i] > 0]


def _explain_coalition(mechanism: Mechanism, auction: Auction, other: Auction) -> Iterator[str]:
    members, gain = _coalition(auction, mechanism, other), gains(auction, mechanism, other)
    yield f"The coalition is {who(auction.matroid, *members)}."
    for i in members:
        bid = brief(other.value(i)) if lies(auction, other, i) else "it"
        honest = mechanism.utility(auction, i)
        yield (
            f"{_introduction(auction, i)} {bid}. Her utility goes from {brief(honest)} to "
            f"{brief(honest + gain[i])}, so she gains {brief(gain[i])}."
        )
    if len(members) > 1:
        yield f"Together they gain {brief(sum(gain[i] for i in members))}."


def _introduction(auction: Auction, i: int) -> str:
    number, bids = ("cost", "asks") if i in auction.sellers else ("value", "bids")
    name = who(auction.matroid, i).capitalize()
    return f"{name} has the {number} {brief(auction.value(i))}, and {bids}"


def about_false_names(on: Subject) -> Fields:
    (fields, allowed), m = _with_other_bids(on, "false names"), on.paying()
    constraint = on.auctions.system.name
    if not str(constraint).startswith(("single", "units:", MARKET)):
        raise InputError(
            "a false name is one more bidder, who wants one unit: it needs the constraint single "
            f"or units:K, and not {on.auctions.system.description}"
        )
    if on.auctions.bidders < 2:
        raise InputError("false names are checked for two or more bidders")
    fields["qualifiers"].append(_BIDS_LAST)
    if constraint != "single" and not m.winners:
        fields["qualifiers"].append(note("her two shares overlap as little as they can"))
    if on.auctions.sellers:
        fields["qualifiers"].append(note("a seller's second sale is cancelled"))

    def is_lie(auction: Auction, other: Auction) -> bool:
        return exists(auction.bidders, lambda i: allowed(with_second_name(auction, other, i)[0]))

    def liar(auction: Auction, other: Auction) -> tuple[int, Auction, int]:
        """The first bidder who gains, with her lie and the position of her second name."""
        for i in auction.bidders:
            lie, second = with_second_name(auction, other, i)
            try:
                if allowed(lie) and gain_from_second_name(auction, m, other, i) > 0:
                    break
            except RuleError:
                break
        return i, lie, second

    def show(auction: Instance, other: Instance) -> dict[str, Any]:
        i, lie, _ = liar(auction, other)
        role, position = name_of(auction.matroid, i)
        return {**as_bids(auction), role: position, "lie": written_bids(lie)}

    def explain(auction: Auction, other: Auction) -> Iterator[str]:
        i, lie, second = liar(auction, other)
        honest, gain = m.utility(auction, i), gain_from_second_name(auction, m, other, i)
        yield (
            f"{_introduction(auction, i)} {brief(lie.value(i))} under her own name and "
            f"{brief(lie.value(second))} as {who(lie.matroid, second)}."
        )
        yield (
            f"Her utility goes from {brief(honest)} to {brief(honest + gain)}, so she gains "
            f"{brief(gain)}."
        )

    return fields | {
        "conclusion": lambda auction, other: joint_lies.false_name_proof(
            auction, m, other, allowed
        ),
        "explain": explain,
        "non_vacuity": NonVacuityTest(Guarded(is_lie), "no second name meets the assumptions"),
        "reports": lambda auction, other: [auction, liar(auction, other)[1]],
        "show": show,
    }
