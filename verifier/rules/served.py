"""The winners of one run, which on unknown numbers may be positions in a sorted list.

They can stay so, as members (`symbolic/positions.py`), if they are sure to be distinct, and if the
constraint cares only about how many there are.
"""

from collections.abc import Sequence
from operator import index
from typing import Any

from verifier.exact import ZERO, Number
from verifier.model.market import Market
from verifier.model.matroids import Matroid, Partition
from verifier.model.systems import Slots
from verifier.symbolic import Node, decide
from verifier.symbolic.positions import Member, among, are_distinct, candidates, equals, if_true
from verifier.symbolic.sorting import as_member


def _counts_only(system: Matroid) -> bool:
    """Whether a set is feasible whenever another with as many buyers and sellers is."""
    if isinstance(system, Market):
        return _counts_only(system.limit)
    return isinstance(system, Slots) or (isinstance(system, Partition) and len(system.blocks) == 1)


def as_winners(listed: Sequence[Any], system: Matroid) -> tuple[Member, ...]:
    """Return ints and positions as members. The path splits on positions that cannot stay."""
    members = tuple(map(as_member, listed))
    return members if _counts_only(system) and are_distinct(members) else tuple(map(index, listed))


def has_positions(served: Sequence[Member]) -> bool:
    return Node in map(type, served)


def in_normal_order(served: Sequence[Member], system: Matroid) -> tuple[Member, ...]:
    """Return the winners sorted, unless their order fills slots or is not known."""
    return tuple(served if isinstance(system, Slots) or has_positions(served) else sorted(served))


def share_of(system: Matroid, i: int, served: Sequence[Member]) -> Number:
    """Return what bidder i gets when these bidders are served, such as her slot's rate, or 0."""
    if not has_positions(served):
        return system.shares(served).get(i, ZERO)
    if isinstance(system, Slots):
        slots = zip(served, system.rates, strict=False)
        return sum((if_true(equals(member, i), rate) for member, rate in slots), ZERO)
    return if_true(among(served, i))


def known_winners(served: Sequence[Member], system: Matroid) -> list[int]:
    """Return the winners as ints, by splitting the path on each position."""

    def known(member: Member) -> int:
        *others, last = candidates(member)
        return next((j for j in others if decide(equals(member, j))), last)

    return list(in_normal_order(list(map(known, served)), system))
