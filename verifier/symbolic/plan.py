"""Choosing where to merge paths. Any choice gives the same meaning, so this is only about speed.

A site is a loop, or a call such as `max`, in a user's code. A function is first explored as it is
written. Once it has many paths, it is explored again, merging at the sites where they split.
"""

from collections.abc import Callable, Hashable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NoReturn, TypeVar

from verifier.errors import Stateful, Undecided
from verifier.symbolic.paths import Branch, Leaf, decisions, explore, leaves

T = TypeVar("T")

FEW = 24  # paths, which are quicker left apart
SHALLOW = 8  # splits on one path; more foretell many paths


class _Restart(BaseException):
    """The plan has changed. Each run must repeat the last, so the exploration starts anew."""


@dataclass
class _Plan:
    merged: set[tuple[Hashable, Hashable]] = field(default_factory=set)  # a site, and one inside it
    refused: set[Hashable] = field(default_factory=set)


@dataclass
class _Level:
    """One exploration: of a whole function, or of the inside of a site."""

    plan: _Plan
    site: Hashable
    splitting: set[Hashable] = field(default_factory=set)
    runs: int = 0

    def merge(self) -> NoReturn:
        self.plan.merged |= {(self.site, site) for site in self.splitting}
        raise _Restart


_level: ContextVar[_Level | None] = ContextVar("level", default=None)


def at(site: Hashable, plainly: Callable[[], T], merging: Callable[[], T]) -> T:
    """Run a site in the way that the plan has for it."""
    level = _level.get()
    if level is None or site in level.plan.refused:
        return plainly()
    if (level.site, site) in level.plan.merged:
        return merging()
    before = decisions()
    result = plainly()
    if decisions() > before:
        level.splitting.add(site)
        if decisions() > SHALLOW:
            level.merge()
    return result


def is_merging() -> bool:
    """Whether one call may be doing the work of many paths."""
    level = _level.get()
    return bool(level and level.plan.merged)


def refuse(site: Hashable) -> NoReturn:
    """Never merge at this site, where something has happened that cannot be merged."""
    if level := _level.get():
        level.plan.refused.add(site)
    raise _Restart


def explore_inside(site: Hashable, function: Callable[[], Any]) -> Branch | Leaf:
    """The decision tree of a part of the function that is being explored."""
    outer = _level.get()
    return _explore(_Level(outer.plan, site) if outer else None, function, in_context=True)


def explore_whole(function: Callable[[], Any], *, merge: bool) -> Branch | Leaf:
    """The decision tree of a function, which is plain if merged numbers do not serve it."""
    plan = _Plan()
    while merge:
        try:
            tree = _explore(_Level(plan, "whole"), function, in_context=False)
            if not plan.merged or not any(is_misuse(leaf.value) for leaf in leaves(tree)):
                return tree
        except _Restart:
            continue
        except Undecided as error:
            if not plan.merged or isinstance(error, Stateful):  # its state is no longer as given
                raise
        break
    return _explore(None, function, in_context=False)


def is_misuse(error: object) -> bool:
    """Whether an error is one that merging can cause, or was raised on meeting one."""
    if isinstance(error, TypeError | AttributeError | NameError):
        return True
    return isinstance(error, BaseException) and is_misuse(error.__context__)


def _explore(
    level: _Level | None, function: Callable[[], Any], *, in_context: bool
) -> Branch | Leaf:
    def counted() -> Any:
        if level:
            level.runs += 1
            if level.runs > FEW and level.splitting:
                level.merge()
        return function()

    token = _level.set(level)
    try:
        return explore(counted, in_context=in_context)
    finally:
        _level.reset(token)
