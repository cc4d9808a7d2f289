"""Searches a valuation class for a type space on which every truthful mechanism has a high ratio.

A pool is a set of templates of small valuations. The ratio of each pool is estimated in floating
point, under the extra constraint that reports of equal value get equal probabilities. A pool that
beats the best so far is minimised, its ties are broken by multiplying valuations by factors close
to 1, and it is minimised again. Only then is its ratio computed exactly, so a poor search gives a
weak bound but never a wrong one.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from random import Random
from typing import NamedTuple, TypeVar

from verifier.evidence.bounds.certified import LowerBound
from verifier.evidence.bounds.type_space import MOST_CONSTRAINTS, TypeSpace
from verifier.lower_bounds import pools
from verifier.lower_bounds.estimate import estimate
from verifier.lower_bounds.optimise import optimise
from verifier.lower_bounds.skeleton import Skeleton
from verifier.lp.estimate import NoEstimate
from verifier.model.matroids import Matroid
from verifier.model.valuations import Valuation, replaced

T = TypeVar("T")

# Ratios that differ by less than this differ only because of the multiples of `pools.TINY`.
_TOLERANCE = 1e-4
_MOST_MULTIPLES = 4  # the limit on the copies of a template that are made to break ties
_MOST_DRAWN = 30  # the templates drawn for one pool, including those outside the class
# The approximate sizes of pools, in profiles up to symmetry, and how often each size is drawn.
_SIZES, _SIZE_WEIGHTS = (200, 1_000, 4_000, 12_000), (4, 8, 4, 1)


class _BestPool(NamedTuple):
    """A minimised pool and its estimated ratio, kept as a starting point for later pools."""

    ratio: float
    skeleton: Skeleton
    templates: list[str]


@dataclass
class TypeSpaceSearch:
    """The state of a search, with the best certified bound so far in `best`.

    `start` is the skeleton with the largest number of active bidders, and `systems` draws a random
    feasibility constraint of the setting.
    """

    start: Skeleton
    systems: Callable[[Random], Matroid]
    rng: Random
    best: LowerBound | None = None
    pools_tried: int = 0
    # The best pool so far for each number of active bidders.
    best_pools: dict[int, _BestPool] = field(default_factory=dict)

    @property
    def ratio(self) -> float:
        return float(self.best.ratio) if self.best else 0.0

    def run(self, budget: float, timeout: float | None) -> Iterator[tuple[int, LowerBound | None]]:
        """Try pools for `budget` seconds, or until no higher ratio is possible.

        After each, yield the number of pools tried, and the best bound if it has changed.
        Minimising a good pool may overrun by another `budget` seconds, and certifying it by
        `timeout`.
        """
        deadline = time.monotonic() + budget
        for skeleton, templates in self._pools():
            # No bound exceeds m, since serving one of m active bidders at random has the ratio m.
            if time.monotonic() > deadline or self.ratio >= len(self.start.active):
                return
            before = self.best
            with suppress(NoEstimate):
                if space := self._improvement(skeleton, templates, deadline, deadline + budget):
                    found = optimise(space, timeout, str(skeleton.kind))
                    self.best = found if found.ratio > self.ratio else self.best
            yield self.pools_tried, None if self.best is before else self.best

    def _pools(self) -> Iterator[tuple[Skeleton, list[str]]]:
        """Yield the simple pools for 1, 2, ... active bidders, and then random pools forever."""
        most_active = self.start.active
        yield replace(self.start, active=most_active[:1]), ["1"]
        for m in range(2, len(most_active) + 1):
            skeleton = replace(self.start, active=most_active[:m])
            for simple in pools.simple_pools(m, skeleton.needs_own_signal):
                rest = list(filter(skeleton.plausible, simple))
                while pool := skeleton.filled(rest, _SIZES[-1]):
                    yield skeleton, pool
                    rest = rest[len(pool) :]
        while len(most_active) > 1:
            yield self._random_pool()

    def _random_pool(self) -> tuple[Skeleton, list[str]]:
        """Draw a pool of random templates.

        Half of the time it extends the best pool so far with the same number of active bidders.
        """
        rng, most_active = self.rng, self.start.active
        m = rng.randint(max(2, min(len(most_active), int(self.ratio) + 1)), len(most_active))
        active, cyclic = tuple(sorted(rng.sample(self.start.bidders, m))), rng.random() < 0.5
        skeleton = replace(self.start, matroid=self.systems(rng), active=active, cyclic=cyclic)
        kept: list[str] = []
        if m in self.best_pools and rng.random() < 0.5:
            _, skeleton, core = self.best_pools[m]
            kept = rng.sample(core, len(core) - rng.randint(0, 1))
        own_signal, share = skeleton.needs_own_signal, rng.random()
        simple = rng.choice(pools.simple_pools(m, own_signal))
        fresh = (
            rng.choice(simple)
            if rng.random() < share
            else pools.random_template(rng, m, own_signal)
            for _ in range(_MOST_DRAWN)
        )
        (size,) = rng.choices(_SIZES, _SIZE_WEIGHTS)
        return skeleton, skeleton.filled(chain(kept, filter(skeleton.plausible, fresh)), size)

    def _improvement(
        self, skeleton: Skeleton, templates: list[str], deadline: float, final_deadline: float
    ) -> TypeSpace | None:
        """Return a small type space from the pool that beats the best ratio, or None.

        The pool must be estimated by `deadline`, and minimised by `final_deadline`.
        """
        if not templates:
            return None
        m, ties = len(skeleton.active), not skeleton.public
        limit = estimate(skeleton.space(templates), deadline, ties=ties)
        self.pools_tried += 1
        record = self.best_pools[m].ratio if m in self.best_pools else 0.0
        if limit <= min(self.ratio, record) + _TOLERANCE:
            return None
        core = _minimised(templates, skeleton.space, limit - _TOLERANCE, final_deadline, ties)
        if limit > record + _TOLERANCE:
            self.best_pools[m] = _BestPool(limit, skeleton, core)
        return _with_ties_broken(skeleton, core, self.ratio, limit, final_deadline)


def _minimised(
    items: Sequence[T],
    space_of: Callable[[list[T]], TypeSpace],
    target: float,
    deadline: float,
    ties: bool = False,
) -> list[T]:
    """Remove items, starting from the last, as long as their space's ratio reaches the target."""
    kept = list(items)
    with suppress(NoEstimate):  # the items kept so far still reach the target
        for item in reversed(items):
            fewer = [each for each in kept if each != item]
            if fewer and estimate(space_of(fewer), deadline, ties=ties) >= target:
                kept = fewer
    return kept


def _with_ties_broken(
    skeleton: Skeleton, core: list[str], to_beat: float, limit: float, deadline: float
) -> TypeSpace | None:
    """Return a small type space whose ratio is above `to_beat` and close to `limit`, or None.

    `limit` is the ratio of the `core` templates if reports of equal value get equal probabilities.
    Truthfulness does not require that, so the limit is approached by adding multiples of each
    template. The best such pool is then minimised, first by template and then for each bidder.
    """
    best, ratio = None, to_beat
    for multiples in range(1, _MOST_MULTIPLES + 1):
        scaled = pools.with_multiples(core, multiples)
        if ratio >= limit - _TOLERANCE or not skeleton.fits(scaled, _SIZES[-1]):
            break
        if (reached := estimate(skeleton.space(scaled), deadline)) > ratio + _TOLERANCE:
            best, ratio = scaled, reached
    if best is None:
        return None
    target = ratio - _TOLERANCE / 10
    space = skeleton.space(_minimised(best, skeleton.space, target, deadline))

    def keeping(i: int, valuations: list[Valuation]) -> TypeSpace:
        return skeleton.space_of(replaced(space.valuations, i, tuple(valuations)))

    for i in skeleton.active:
        space = keeping(i, _minimised(space.valuations[i], partial(keeping, i), target, deadline))
    return space if space.constraints <= MOST_CONSTRAINTS else None
