"""Formulas about members: ints, and `position` nodes, which stand for ints that a sort has moved.

Nothing here splits a path. A rule's winners are kept as members, so that one path serves for every
set of winners of one size.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

from verifier.exact import ONE, ZERO, Number
from verifier.exact import polynomial as poly
from verifier.exact.real import terms_of
from verifier.symbolic.nodes import FALSE, TRUE, Node, all_of, any_of, negation, node
from verifier.symbolic.term import Term

Member: TypeAlias = Any  # an int, or a `position` node


@lru_cache(maxsize=1 << 16)
def equals(member: Member, j: int) -> Node:
    """Return the formula that a member is j."""
    if not isinstance(member, Node):
        return TRUE if member == j else FALSE
    order, k, options = member.args
    ways = ((item, equals(x, j)) for item, x in enumerate(options) if x == j or type(x) is Node)
    return any_of(all_of([node("at", order, item, k), is_j]) for item, is_j in ways)


def among(members: Sequence[Member], j: int) -> Node:
    """Return the formula that one of the members is j."""
    return any_of(equals(member, j) for member in _unsorted(members))


def _unsorted(members: Sequence[Member]) -> Sequence[Member]:
    """Return the members as they were before a sort, if they are all the items of one."""
    is_whole = are_of_one_sort(members) and len(members) == len(members[0].args[2])
    return _unsorted(members[0].args[2]) if is_whole else members


def are_of_one_sort(members: Sequence[Member]) -> bool:
    """Return whether the members come from different places of one sorted list."""
    if not members or not all(isinstance(member, Node) for member in members):
        return False
    order, _, options = members[0].args
    alike = all(x.args[0] is order and x.args[2] == options for x in members)
    return alike and len(set(members)) == len(members)


def are_distinct(members: Sequence[Member]) -> bool:
    """Return whether the members are known to differ from each other, whatever the order."""
    if are_of_one_sort(members):
        return are_distinct(members[0].args[2])
    return not any(isinstance(x, Node) for x in members) and len(set(members)) == len(members)


@lru_cache(maxsize=1 << 12)
def candidates(member: Member) -> tuple[int, ...]:
    """Return the ints that a member can be."""
    if not isinstance(member, Node):
        return (member,)
    return tuple(dict.fromkeys(j for option in member.args[2] for j in candidates(option)))


def example(member: Member) -> int:
    """Return the int that a member is if no sort has moved anything."""
    return example(member.args[2][member.args[1]]) if isinstance(member, Node) else member


@lru_cache(maxsize=1 << 12)
def shifted(member: Member, offset: int) -> Member:
    """Return the member plus an int."""
    if not isinstance(member, Node):
        return member + offset
    order, k, options = member.args
    return node("position", order, k, tuple(shifted(x, offset) for x in options))


def chosen(cases: Iterable[tuple[Node, Number | int]]) -> Number:
    """Return the number beside the one true formula, as a single term."""
    guards: dict[poly.Frozen, list[Node]] = {}
    for guard, x in cases:
        if guard is not FALSE:
            guards.setdefault(poly.freeze(terms_of(x)), []).append(guard)
    if len(guards) == 1:
        return Term.of(dict(*guards))
    return Term(poly.atom(node("cases", *((any_of(each), x) for x, each in guards.items()))))


def if_true(test: Node, amount: Number = ONE) -> Number:
    """Return the number that is `amount` where a formula is true, and 0 elsewhere."""
    if test is TRUE or test is FALSE:
        return amount if test is TRUE else ZERO
    return chosen([(test, amount), (negation(test), ZERO)])
