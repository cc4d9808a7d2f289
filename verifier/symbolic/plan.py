"""Chooses where to merge paths. The choice affects speed only, and never the meaning.

A merge point is a loop, or a call such as `max`, in a user's code. A function is first explored
without merging. Once it turns out to have many paths, the exploration restarts, and merges at the
merge points where the paths split. `merging.py` states when merging is allowed.
"""

from collections.abc import Callable, Hashable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NoReturn, TypeVar

from verifier.errors import Stateful, Undecided
from verifier.symbolic.paths import Branch, Leaf, call_with, decisions, explore, leaves

T = TypeVar("T")

FEW = 24  # Up to this many paths, it is quicker not to merge.
SHALLOW = 8  # More splits than this on one path predict a path explosion.

_PROXIES = "proxies"  # All proxies for objects count as one merge point.


class _Restart(BaseException):
    """Raised when the plan changes.

    Each run must repeat the decisions of the one before, so the exploration has to start again.
    """


@dataclass
class _Plan:
    """The merge points at which to merge, and those at which merging has been refused."""

    # Each pair is an enclosing merge point, and a merge point directly inside it.
    merged: set[tuple[Hashable, Hashable]] = field(default_factory=set)
    refused: set[Hashable] = field(default_factory=set)


@dataclass
class _Level:
    """One exploration, either of a whole function or of the code inside a merge point.

    `splitting` collects the merge points inside it at which a path has split.
    """

    plan: _Plan
    point: Hashable
    splitting: set[Hashable] = field(default_factory=set)
    runs: int = 0

    def merge(self) -> NoReturn:
        """Plan to merge at each merge point that has split a path, and restart."""
        self.plan.merged |= {(self.point, point) for point in self.splitting}
        raise _Restart


_level: ContextVar[_Level | None] = ContextVar("level", default=None)


def at(point: Hashable, plainly: Callable[[], T], merging: Callable[[], T]) -> T:
    """Run the code at a merge point: `merging()` if the plan merges there, else `plainly()`."""
    level = _level.get()
    if level is None or point in level.plan.refused:
        return plainly()
    if (level.point, point) in level.plan.merged:
        return merging()
    before = decisions()
    result = plainly()
    if decisions() > before:
        level.splitting.add(point)
        if decisions() > SHALLOW:
            level.merge()
    return result


def always_at(point: Hashable, plainly: Callable[[], T], merging: Callable[[], T]) -> T:
    """Do as `at`, for a merge point that is sure to have many paths."""
    if (level := _level.get()) and point not in level.plan.refused:
        level.plan.merged.add((level.point, point))
    return at(point, plainly, merging)


def later_refusal(point: Hashable) -> Callable[[], None]:
    """Return a function that refuses a merge point, unless its exploration has ended by then."""
    then = _level.get()

    def refuse_if_possible() -> None:
        if then and (now := _level.get()) and now.plan is then.plan:
            refuse(point)

    return refuse_if_possible


def allows_proxies() -> bool:
    """Return whether a proxy may stand for an object that a sort has moved (`objects.py`)."""
    return always_at(_PROXIES, lambda: False, lambda: True)


def is_merging() -> bool:
    """Return whether paths are being merged, so that one call may stand for many paths."""
    level = _level.get()
    return bool(level and level.plan.merged)


def refuse(point: Hashable) -> NoReturn:
    """Restart the exploration, and never again merge at this merge point."""
    if level := _level.get():
        level.plan.refused.add(point)
    raise _Restart


def explore_inside(point: Hashable, function: Callable[[], Any]) -> Branch | Leaf:
    """Return the decision tree of a part of the function, under the current path condition."""
    outer = _level.get()
    return _explore(_Level(outer.plan, point) if outer else None, function, in_context=True)


def explore_whole(function: Callable[[], Any], *, merge: bool) -> Branch | Leaf:
    """Return the decision tree of a function, merging paths if allowed and worthwhile.

    If a merged run gives an error that merging may have caused, the function is explored again
    without proxies for objects, and then without any merging.
    """
    plan = _Plan()
    while merge:
        try:
            tree = _explore(_Level(plan, "whole"), function, in_context=False)
            if not plan.merged or not any(is_misuse(leaf.value) for leaf in leaves(tree)):
                return tree
        except _Restart:
            continue
        except Undecided as error:
            # A function that has changed its state cannot be explored again.
            if not plan.merged or isinstance(error, Stateful):
                raise
        has_proxies = any(point == _PROXIES for _, point in plan.merged)
        merge = has_proxies and _PROXIES not in plan.refused
        plan.refused.add(_PROXIES)
    return _explore(None, function, in_context=False)


def is_misuse(error: object) -> bool:
    """Return whether merging can have caused an error, or an error in its `__context__`."""
    if isinstance(error, TypeError | AttributeError | NameError):
        return True
    if isinstance(error, IndexError) and "integer" in str(error):  # NumPy's for a wrong type
        return True
    return isinstance(error, BaseException) and is_misuse(error.__context__)


def _explore(
    level: _Level | None, function: Callable[[], Any], *, in_context: bool
) -> Branch | Leaf:
    """Explore a function, and restart with merging once it has more than `FEW` paths."""

    def counted() -> Any:
        if level:
            level.runs += 1
            if level.runs > FEW and level.splitting:
                level.merge()
        return function()

    return call_with(_level, level, lambda: explore(counted, in_context=in_context))
