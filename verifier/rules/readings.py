"""The ways to read what a plain function returns, and the choice among them.

A function returns `winners, payments`. A list of winners may hold positions, or a 0, a 1 or a
probability for each bidder. A list of payments may have an entry for each bidder, or for each
winner. One result often fits several readings, so the choice is made once, from many trial runs.
"""

import re
from collections.abc import Iterable, Mapping, Sequence, Set
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise, product
from math import isfinite
from operator import index
from typing import Any, NamedTuple, TypeAlias

from verifier.errors import InputError
from verifier.exact import ZERO, Number, Real
from verifier.exact.floats import from_float
from verifier.exact.real import terms_of
from verifier.model.matroids import Matroid
from verifier.model.systems import Slots
from verifier.rules.payment_dicts import Pending
from verifier.rules.served import as_winners, in_normal_order
from verifier.symbolic.objects import resolved
from verifier.symbolic.positions import (
    Member,
    among,
    are_distinct,
    are_of_one_sort,
    candidates,
    if_true,
)
from verifier.symbolic.sorting import Position, as_member
from verifier.symbolic.term import Merged, settled

Charges: TypeAlias = tuple[tuple[tuple[Member, ...], Number], ...]  # payers, and what each pays
# The winners' positions or else each bidder's share, and the payments. On unknown numbers a
# position may be a node that stands for one (`symbolic/positions.py`).
Sale: TypeAlias = tuple[tuple[Any, ...], Charges]

FORMS = (
    "A plain function returns `winners, payments`. The winners are a position, None, a list of "
    "positions, or a 0, 1 or probability for each bidder. The payments are one price, a dict from "
    "positions, or a list with an entry for each bidder or for each winner. A function of "
    "bids and asks returns `buyers, sellers, their payments, the sellers' payments`"
)


class Misfit(Exception):
    """A result does not have the form that a reading expects."""


class Fault(Exception):
    """A result has the right form, but is no outcome of an auction."""


class Reading(NamedTuple):
    """How to read a result. `entries` says what the entries of a list of payments belong to."""

    shares: bool  # whether a list of winners has an entry for each bidder
    entries: str  # "bidder", "winner", or "label" for the index of a pandas Series

    def sale(self, result: Any, bidders: int, system: Matroid) -> Sale:
        """Read a result. The `system` says whether the winners fill slots in their order."""
        if not isinstance(result, tuple | list) or len(result) != 2:
            raise Misfit("that is no pair")
        won, paid = map(_unwrapped, result)
        if self.shares:
            shares = _shares(won, bidders)
            return shares, self._charges_by_share(paid, shares)
        served = as_winners(_positions(won, bidders), system)
        is_unordered = isinstance(won, set | frozenset) and len(served) > 1
        if is_unordered and isinstance(system, Slots):
            raise Misfit("a set of winners has no order in which to fill the slots")
        if _is_collection(paid):
            charges = self._listed(paid, bidders, None if is_unordered else served, bool(served))
        else:
            charges = ((served, _price(paid)),) if served else ()
        if not are_distinct(served):
            raise Fault(f"it lists a bidder twice among the winners {list(served)}")
        return in_normal_order(served, system), charges

    def _charges_by_share(self, paid: Any, x: Sequence[Number]) -> Charges:
        if not _is_collection(paid):
            is_amount = isinstance(paid, int | Fraction | Real)
            return tuple(((j,), s * _price(paid)) for j, s in enumerate(x) if is_amount or s != 0)
        order = None
        if self.entries == "winner" and not isinstance(paid, Mapping | Set):
            # The winners' payments could be in the order of rank, or in that of position.
            is_one_price = all(price == next(iter(paid)) for price in paid)
            if is_one_price and all(share in (0, 1) for share in x):
                order = [j for j, share in enumerate(x) if share]
        return self._listed(paid, len(x), order, len(paid) > 0 or any(x))

    def _listed(self, paid: Any, bidders: int, order: Any, somebody_wins: bool) -> Charges:
        """Read a collection of payments. `order` has the winners, if their order is known."""
        if isinstance(paid, Mapping) or (self.entries == "label" and hasattr(paid, "items")):
            pairs = {as_member(_position(j, bidders)): price for j, price in paid.items()}
        elif isinstance(paid, Set) or self.entries == "label":
            raise Misfit("the payments belong to nobody in particular")
        else:
            payers = range(bidders) if self.entries == "bidder" else order
            payers = payers if len(paid) or somebody_wins else ()
            if payers is None or len(payers) != len(paid):
                raise Misfit(f"the payments do not have an entry for each {self.entries}")
            pairs = dict(zip(payers, paid, strict=True))
        return _grouped(tuple(((j,), _amount(x)) for j, x in pairs.items() if x is not None))


def _grouped(charges: Charges) -> Charges:
    """Join positions that pay one price, so that the formula need not say which is which."""
    payers = tuple(j for (j,), _ in charges)
    if not are_of_one_sort(payers) or not are_distinct(payers):
        return charges
    price = charges[0][1]
    return (
        ((payers, price),) if all(terms_of(x) == terms_of(price) for _, x in charges) else charges
    )


def _price(paid: Any) -> Number:
    if paid is None:
        raise Misfit("the price is None, although somebody wins")
    return _amount(paid)


def payment_of(charges: Charges, j: int) -> Number:
    return sum((if_true(among(payers, j), amount) for payers, amount in charges), ZERO)


def indicators(served: Sequence[Member], bidders: int) -> tuple[Number, ...]:
    return tuple(if_true(among(served, j)) for j in range(bidders))


def split(result: Any, sides: int) -> list[Any]:
    """Each side's part of a result: its winners and its payments."""
    if sides == 1:
        return [result]
    if not isinstance(result, tuple) or len(result) != 4:
        raise Misfit(
            "a function of bids and asks returns four things: the buyers who trade, the sellers "
            "who trade, what the buyers pay, and what the sellers are paid"
        )
    return [result[::2], result[1::2]]


def read(best: Sequence[Reading], result: Any, bidders: int, system: Matroid) -> Sale:
    """Read a result. Readings that no trial run told apart must agree here too."""
    sales, errors = dict[Reading, Sale](), list[Exception]()
    for reading in best:
        try:
            sales[reading] = reading.sale(result, bidders, system)
        except (Misfit, Fault) as error:
            errors.append(error)
    if not sales:
        raise next((error for error in errors if isinstance(error, Fault)), errors[0])
    (reading, sale), *others = sales.items()
    different = [
        _meaning(*x, bidders) for x in others if x[0].shares != reading.shares or x[1] != sale
    ]
    if reading.shares != best[0].shares or any(
        x != _meaning(reading, sale, bidders) for x in different
    ):
        raise Misfit("the trial runs have not shown how to read this result")
    return sale


def _unwrapped(value: Any) -> Any:
    """A part of a result, with a list for an iterator and Python's own type for a NumPy scalar."""
    value = resolved(value)
    if type(value).__module__ in ("numpy", "verifier.rules.argsorted"):
        return value.tolist()
    return list(value) if hasattr(type(value), "__next__") else value


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _amount(value: Any) -> Number:
    value = _unwrapped(value)
    if isinstance(value, float | Decimal):
        if not isfinite(value):
            raise Fault(f"it returns {value} for a payment or a probability")
        return from_float(value) if isinstance(value, float) else Fraction(value)
    if isinstance(value, Fraction | Real):
        return ZERO + value
    if not hasattr(type(value), "__index__"):
        raise Misfit(f"a {type(value).__name__} stands where a number should")
    return Fraction(index(value))


def _position(value: Any, bidders: int) -> Any:
    """An int, or a `Position` that is sure to be in range."""
    value = value.position if type(value) is Pending else value
    if isinstance(value, Position) and all(
        j in range(bidders) for j in candidates(as_member(value))
    ):
        return value
    value = settled(value) if isinstance(value, Merged) else _unwrapped(value)
    is_int = hasattr(type(value), "__index__") and not isinstance(value, bool | Real)
    if not is_int or index(value) not in range(bidders):
        raise Misfit(f"positions are ints from 0 to {bidders - 1}, and None means that nobody wins")
    return index(value)


def _positions(won: Any, bidders: int) -> tuple[int, ...]:
    if isinstance(won, Mapping):
        raise Misfit("the winners are a mapping")
    listed = () if won is None else won if _is_collection(won) else (won,)
    return tuple(_position(j, bidders) for j in listed)


def _shares(won: Any, bidders: int) -> tuple[Number, ...]:
    if won is None or (_is_collection(won) and len(won) == 0):
        return (ZERO,) * bidders
    if not _is_collection(won) or isinstance(won, Mapping | Set) or len(won) != bidders:
        raise Misfit("the winners do not have an entry for each bidder")
    if hasattr(won, "items") and [j for j, _ in won.items()] != list(range(bidders)):
        raise Misfit("the Series of winners is not in the bidders' order")
    return tuple(map(_amount, won))


class Trial(NamedTuple):
    """A call of the function as text, one side's bids and part of the result, and the `whole`."""

    call: str
    bids: Sequence[Fraction]
    result: Any
    whole: Any

    @property
    def bidders(self) -> int:
        return len(self.bids)


def kept(result: Any) -> Any:
    """A result that can be read several times, even if its parts are iterators."""
    has_parts = isinstance(result, tuple | list) and len(result) in (2, 4)
    return tuple(map(_unwrapped, result)) if has_parts else result


def has_winners(result: Any) -> bool:
    """Whether a result may say that somebody wins, in any reading."""
    won = result[0] if isinstance(result, tuple) and result else None
    return any(x != 0 for x in won) if isinstance(won, list | tuple) else won is not None


def shown(result: Any) -> str:
    """A result as one short line, with NumPy's scalars written as Python's."""
    text = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", " ".join(repr(result).split()))
    return text if len(text) <= 200 else f"{text[:200]} ..."


def _outcome(reading: Reading, trial: Trial, system: Matroid) -> Any:
    try:
        sale = reading.sale(trial.result, trial.bidders, system)
    except (Misfit, Fault) as error:
        return error
    improper = reading.shares and not all(0 <= x <= 1 + Fraction(1, 10**6) for x in sale[0])
    return Fault() if improper else sale


def choose(trials: Sequence[Trial], bidders: int, system: Matroid) -> tuple[Reading, ...]:
    """The readings that fit the trial runs best. They agree on all of them, or this raises.

    Runs with the stated number of `bidders` count first, since a function may be wrong at others.
    """
    every = [Reading(*each) for each in product((False, True), ("bidder", "winner", "label"))]
    found = {reading: [_outcome(reading, trial, system) for trial in trials] for reading in every}
    own = [k for k, trial in enumerate(trials) if trial.bidders == bidders] or range(len(trials))

    def flaws(reading: Reading) -> list[int]:
        groups = [found[reading][k] for k in own], found[reading]
        return [sum(isinstance(x, kind) for x in xs) for kind in (Misfit, Fault) for xs in groups]

    best = [reading for reading in every if flaws(reading) == min(map(flaws, every))]
    for k in own:
        if isinstance(error := found[best[0]][k], Misfit):
            raise InputError(f"{trials[k].call} returns {shown(trials[k].whole)}: {error}. {FORMS}")
        if len({_meaning(reading, found[reading][k], trials[k].bidders) for reading in best}) > 1:
            raise _ambiguity(trials[k], "it can be read in more than one way")
    for trial, outcome in zip(trials, found[best[0]], strict=True):
        # The list may have had an entry for each bidder only because there were as many slots.
        if len(best) == 1 and isinstance(outcome, Misfit) and "each bidder" in str(outcome):
            raise _ambiguity(trial, f"with this many bidders, {outcome}")
    _refuse_lookalikes(trials, best[0], system)
    return tuple(best)


def _meaning(reading: Reading, sale: Any, bidders: int) -> Any:
    if isinstance(sale, Exception):
        return type(sale)
    shares = sale[0] if reading.shares else indicators(sale[0], bidders)
    return shares, tuple(payment_of(sale[1], j) for j in range(bidders))


def _ambiguity(trial: Trial, cause: str) -> InputError:
    return InputError(
        f"{trial.call} returns {shown(trial.whole)}: {cause}. Return a list of the winners' "
        "positions, and a dict from positions to payments"
    )


def _refuse_lookalikes(trials: Sequence[Trial], reading: Reading, system: Matroid) -> None:
    """Raise for a result that fits a reading, but very likely means something else."""
    pairs = [x for x in trials if isinstance(x.result, tuple) and len(x.result) == 2]
    for trial in trials:
        if isinstance(trial.result, tuple | list) and len(trial.result) == trial.bidders != 2:
            raise _ambiguity(trial, "that has an entry for each bidder, and is no pair")
    sold = [x for x in pairs if x.result[0] is not None]
    are_positions = all(type(x.result[1]) is int and x.result[1] < x.bidders for x in sold)
    if are_positions and len({x.result[1] for x in sold}) > 1:
        raise _ambiguity(sold[0], "its second part is always a position, and no price")
    for one, other in pairwise(trials) if reading.entries == "bidder" else ():
        sales = [_meaning(reading, _outcome(reading, x, system), x.bidders) for x in (one, other)]
        if one.bids == other.bids[::-1] and all(isinstance(x, tuple) for x in sales):
            (won, paid), (others_won, others_paid) = sales
            if won != others_won and paid == others_paid and _is_ranked(paid, one.bids):
                raise _ambiguity(other, "its payments are in the order of rank, and not of bidders")
    if reading.shares and isinstance(system, Slots) and set(system.rates) != {1}:
        lists = [x for x in pairs if _is_collection(x.result[0])]
        if lists and all(share in (0, 1) for x in lists for share in x.result[0]):
            raise _ambiguity(lists[0], "a 0 or 1 for each bidder does not say who has which slot")


def _is_ranked(paid: Sequence[Number], bids: Sequence[Fraction]) -> bool:
    """Whether payments that reversing the bids has left as they were depend on the bids at all."""
    return len(set(paid)) > 1 and not set(paid).isdisjoint(bids)


def description(reading: Reading, trials: Sequence[Trial], side: str) -> str:
    """A reading in words, with the forms that the payments took in the trial runs."""
    forms = dict[str, None]()
    for paid in (x.result[1] for x in trials if isinstance(x.result, tuple) and x.result[1:]):
        if isinstance(paid, Mapping) or (reading.entries == "label" and hasattr(paid, "items")):
            forms["payments by position"] = None
        elif _is_collection(paid):
            forms |= {f"a payment for each {reading.entries}": None} if len(paid) else {}
        else:
            forms[f"one price that each winner {'pays' if side == 'buyers' else 'gets'}"] = None
    won = "a share for each bidder" if reading.shares else "the winners' positions"
    return f"{won}, and {' or '.join(forms) or 'no payments'}"
