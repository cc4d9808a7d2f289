"""Reads winners that differ from row to row, so that one path serves for every set of one size.

The code that reads a rule's result keeps such winners as members (`symbolic/positions.py`). Here
are the versions of its functions for a batch, where a member is a `Key` and a formula about members
is a mask of rows. Each gets the function that it replaces as its first argument.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import combinations
from operator import and_, or_
from typing import Any

from verifier.batched import current_batch
from verifier.batched.choices import where
from verifier.batched.integers import BatchedInt, IntOrNumber, equal_in
from verifier.batched.mappings import Key, value_of
from verifier.exact import ONE, ZERO
from verifier.rules import core, readings, served
from verifier.symbolic import all_of, positions, sorting
from verifier.symbolic.proxy import possible_ints


def _as_member(function: Any, x: Any) -> Any:
    return x.batch.memoized((Key, id(x)), Key, x) if type(x) is BatchedInt else function(x)


def _has_positions(_: Any, members: Sequence[Any]) -> bool:
    return Key in map(type, members)


def _are_distinct(function: Any, members: Sequence[Any]) -> Any:
    if Key not in map(type, members):
        return function(members)
    batch, pairs = current_batch.get(), combinations(map(value_of, members), 2)
    return not batch.decide(reduce(or_, (equal_in(batch, *pair) for pair in pairs), 0))


def _equals(function: Any, member: Any, j: int) -> Any:
    return _among(lambda *_: function(member, j), [member], j)


def _among(function: Any, members: Sequence[Any], j: int) -> Any:
    if Key not in map(type, members):
        return function(members, j)
    return reduce(or_, (equal_in(current_batch.get(), value_of(x), j) for x in members))


def _all_of(function: Any, formulas: Iterable[Any]) -> Any:
    listed = list(formulas)
    return reduce(and_, listed) if int in map(type, listed) else function(listed)


def _if_true(function: Any, test: Any, amount: Any = ONE) -> Any:
    if type(test) is not int:
        return function(test, amount)
    return where(current_batch.get(), test, amount, ZERO)


def _candidates(function: Any, member: Any) -> Any:
    return tuple(possible_ints(member.value)) if type(member) is Key else function(member)


def _shifted(function: Any, member: Any, offset: int) -> Any:
    if type(member) is not Key:
        return function(member, offset)
    return _as_member(None, member.value + offset) if offset else member


def _is_in_range(j: Any, bidders: int) -> bool:
    return type(j) is BatchedInt and bool(0 <= j < bidders)


def _is_bidder(function: Any, j: Any, auction: Any) -> Any:
    return _is_in_range(j, len(auction.bidders)) or function(j, auction)


def _position(function: Any, value: Any, bidders: int) -> Any:
    value = value.settled() if isinstance(value, IntOrNumber) else value
    return value if _is_in_range(value, bidders) else function(value, bidders)


def _amount(function: Any, value: Any) -> Any:
    return value.batch.number(value) if type(value) is BatchedInt else function(value)


REPLACEMENTS: dict[Any, Callable[..., Any]] = {
    sorting.as_member: _as_member,
    served.has_positions: _has_positions,
    positions.are_distinct: _are_distinct,
    positions.equals: _equals,
    positions.among: _among,
    all_of: _all_of,
    positions.if_true: _if_true,
    positions.candidates: _candidates,
    positions.example: lambda _, member: value_of(member),
    positions.shifted: _shifted,
    core._is_bidder: _is_bidder,
    readings._position: _position,
    readings._amount: _amount,
}
