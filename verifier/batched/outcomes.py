"""A function's draws on a batch: each sequence of results is run for the mask that have it."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from verifier.batched.batch import RowMask
from verifier.batched.choices import merged
from verifier.batched.numbers import Input, NumericBatch
from verifier.draws.trace import DrawTrace, Steps
from verifier.exact import ZERO, Number

MOST_PREFIXES = 6_000


class _Run(NamedTuple):
    value: Any
    chance: Number
    steps: Steps


@dataclass(frozen=True)
class Outcomes:
    """Stands for the `Listed` outcomes of each row. There is a list of paths for each prefix."""

    batch: NumericBatch
    by_prefix: list[list[tuple[RowMask, _Run]]]

    def mean(self, read: Callable[[Any], Number]) -> Any:
        """Equal constants are counted and not added, which keeps the sum short, for exact ties."""
        batch = self.batch
        total: Number = ZERO
        counts: dict[Number, Any] = defaultdict(lambda: np.zeros(batch.width))
        for paths in self.by_prefix:
            terms = [(mask, run.chance * read(run.value)) for mask, run in paths]
            if len(self.by_prefix) == 1 or any(type(x) is not Fraction for _, x in terms):
                others = batch.all_rows & ~sum(mask for mask, _ in terms)
                terms += [(others, ZERO)] if others else []
                total += merged(batch, [(mask, batch.number(x)) for mask, x in terms])
                continue
            for mask, x in terms:
                if x:
                    counts[x][batch.indices(mask)] += 1
        return sum((x * Input(batch, times, power=0) for x, times in counts.items()), total)

    def possible(self) -> dict[Any, RowMask]:
        """The mask in which each result can occur."""
        found = Counter[Any]()
        for paths in self.by_prefix:
            for mask, run in paths:
                found[run.value] |= mask
        return found


def outcomes(batch: NumericBatch, function: Callable[[], Any]) -> Outcomes:
    """As `Scripts` does for one row: a run past its prefix adds one for each other result."""

    def play(prefix: Steps) -> _Run:
        trace = DrawTrace(prefix)
        value = trace.play(function)
        return batch.abandon() if trace.uniforms else _Run(value, trace.chance, tuple(trace.steps))

    pending: dict[Steps, RowMask] = {(): batch.active}
    by_prefix: list[list[tuple[RowMask, _Run]]] = []
    while pending:
        prefix, mask = pending.popitem()
        by_prefix.append(batch.paths(partial(play, prefix), mask))
        forks = Counter[tuple[Steps, Any]]()
        for mask, run in by_prefix[-1]:
            for k in range(len(prefix), len(run.steps)):
                forks[run.steps[:k], run.steps[k][0]] |= mask
        for (before, law), mask in forks.items():
            if len(by_prefix) + len(pending) + law.results > MOST_PREFIXES:
                batch.abandon()
            pending |= {(*before, (law, result)): mask for result in range(1, law.results)}
    return Outcomes(batch, by_prefix)
