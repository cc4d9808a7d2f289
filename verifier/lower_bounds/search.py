"""A search for a type space on which no truthful mechanism does well, from a class alone.

Pools of small valuations are rated in floating point, as if equal values had equal probabilities.
A pool that beats the best so far is cut down, its ties are broken by factors near 1, and it is cut
down again. Only then is its ratio found exactly, so a poor search gives a weak bound, never a
wrong one.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from random import Random
from typing import NamedTuple, TypeVar

from verifier.errors import Undecided
from verifier.evidence.bounds.certified import LowerBound
from verifier.evidence.bounds.type_space import MOST_CONSTRAINTS, TypeSpace
from verifier.lower_bounds import pools
from verifier.lower_bounds.estimate import estimate
from verifier.lower_bounds.optimise import optimise
from verifier.lower_bounds.skeleton import Skeleton
from verifier.model.matroids import Matroid
from verifier.model.valuations import Valuation, replaced

T = TypeVar("T")

_GAIN = 1e-4  # smaller differences of ratio come from the tiny numbers alone
_MOST_RUNGS = 4
_MOST_DRAWN = 30  # templates for one pool, inside the class or not
# About how many profiles a pool has up to symmetry. Small pools are drawn the most often.
_SIZES, _CHANCES = (200, 1_000, 4_000, 12_000), (4, 8, 4, 1)


class _Leader(NamedTuple):
    rating: float
    skeleton: Skeleton
    templates: list[str]


@dataclass
class TypeSpaceSearch:
    """The search so far. `start` has the most active bidders; `systems` draws a constraint."""

    start: Skeleton
    systems: Callable[[Random], Matroid]
    rng: Random
    best: LowerBound | None = None
    rated: int = 0  # pools
    leaders: dict[int, _Leader] = field(default_factory=dict)  # by the number of active bidders

    @property
    def ratio(self) -> float:
        return float(self.best.ratio) if self.best else 0.0

    def run(self, budget: float, timeout: float | None) -> Iterator[None]:
        """Rate one pool after another for so many seconds, or until no ratio can be higher.

        Cutting down a good pool may take as long again, and certifying it `timeout` seconds.
        """
        deadline = time.monotonic() + budget
        for skeleton, templates in self._pools():
            # Serving one of m active bidders at random has the ratio m.
            if time.monotonic() > deadline or self.ratio >= len(self.start.active):
                return
            with suppress(_OutOfTime):
                if space := self._improvement(skeleton, templates, deadline, deadline + budget):
                    found = optimise(space, timeout, str(skeleton.kind))
                    self.best = found if found.ratio > self.ratio else self.best
            yield

    def _pools(self) -> Iterator[tuple[Skeleton, list[str]]]:
        """The simple templates for ever more active bidders, and then pools drawn at random."""
        everyone = self.start.active
        yield replace(self.start, active=everyone[:1]), ["1"]
        for m in range(2, len(everyone) + 1):
            skeleton = replace(self.start, active=everyone[:m])
            for simple in pools.simple(m, skeleton.needs_own_signal):
                rest = list(filter(skeleton.plausible, simple))
                while pool := skeleton.filled(rest, _SIZES[-1]):
                    yield skeleton, pool
                    rest = rest[len(pool) :]
        while len(everyone) > 1:
            yield self._drawn()

    def _drawn(self) -> tuple[Skeleton, list[str]]:
        """New templates, half of the time beside those of the best pool of their size."""
        rng, everyone = self.rng, self.start.active
        m = rng.randint(max(2, min(len(everyone), int(self.ratio) + 1)), len(everyone))
        active, cyclic = tuple(sorted(rng.sample(self.start.bidders, m))), rng.random() < 0.5
        skeleton = replace(self.start, matroid=self.systems(rng), active=active, cyclic=cyclic)
        kept: list[str] = []
        if m in self.leaders and rng.random() < 0.5:
            _, skeleton, core = self.leaders[m]
            kept = rng.sample(core, len(core) - rng.randint(0, 1))
        own, share = skeleton.needs_own_signal, rng.random()
        simple = rng.choice(pools.simple(m, own))
        fresh = (
            rng.choice(simple) if rng.random() < share else pools.drawn(rng, m, own)
            for _ in range(_MOST_DRAWN)
        )
        (size,) = rng.choices(_SIZES, _CHANCES)
        return skeleton, skeleton.filled(chain(kept, filter(skeleton.plausible, fresh)), size)

    def _improvement(
        self, skeleton: Skeleton, templates: list[str], deadline: float, grace: float
    ) -> TypeSpace | None:
        """A small type space from the pool whose ratio beats the best, if one is found."""
        if not templates:
            return None
        m, ties = len(skeleton.active), not skeleton.public
        limit = _rate(skeleton.space(templates), deadline, ties)
        self.rated += 1
        record = self.leaders[m].rating if m in self.leaders else 0.0
        if limit <= min(self.ratio, record) + _GAIN:
            return None
        core = _trimmed(
            templates, lambda few: _rate(skeleton.space(few), grace, ties), limit - _GAIN
        )
        if limit > record + _GAIN:
            self.leaders[m] = _Leader(limit, skeleton, core)
        return _with_ties_broken(skeleton, core, self.ratio, limit, grace)


class _OutOfTime(Exception):
    """A pool was not rated."""


def _rate(space: TypeSpace, deadline: float, ties: bool = False) -> float:
    try:
        return estimate(space, deadline, ties=ties)
    except Undecided:
        raise _OutOfTime from None


def _trimmed(items: Sequence[T], rate: Callable[[list[T]], float], target: float) -> list[T]:
    """The items, less those without which the rate still reaches the target. The last go first."""
    kept = list(items)
    with suppress(_OutOfTime):  # what is kept so far reaches the target
        for item in reversed(items):
            if (fewer := [each for each in kept if each != item]) and rate(fewer) >= target:
                kept = fewer
    return kept


def _with_ties_broken(
    skeleton: Skeleton, core: list[str], floor: float, limit: float, deadline: float
) -> TypeSpace | None:
    """A small space from the ladder that comes nearest the limit, if that beats the floor."""

    def rate(templates: list[str]) -> float:
        return _rate(skeleton.space(templates), deadline)

    best, ratio = None, floor
    for rungs in range(1, _MOST_RUNGS + 1):
        ladder = pools.ladder(core, rungs)
        if ratio >= limit - _GAIN or not skeleton.fits(ladder, _SIZES[-1]):
            break
        if (reached := rate(ladder)) > ratio + _GAIN:
            best, ratio = ladder, reached
    if best is None:
        return None
    target = ratio - _GAIN / 10
    space = skeleton.space(_trimmed(best, rate, target))

    def keeping(i: int, own: list[Valuation]) -> TypeSpace:
        return skeleton.space_of(replaced(space.valuations, i, tuple(own)))

    def rate_keeping(i: int, own: list[Valuation]) -> float:
        return _rate(keeping(i, own), deadline)

    for i in skeleton.active:
        space = keeping(i, _trimmed(space.valuations[i], partial(rate_keeping, i), target))
    return space if space.constraints <= MOST_CONSTRAINTS else None
