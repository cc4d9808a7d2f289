"""A function's draws on a batch: each sequence of results is run for the lanes that have it."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from verifier.batched.batch import Lanes
from verifier.batched.choices import merged
from verifier.batched.numbers import Arithmetic, Input
from verifier.draws.trace import DrawTrace, Steps
from verifier.exact import ZERO, Number

MOST_SCRIPTS = 6_000


class _Run(NamedTuple):
    value: Any
    chance: Number
    steps: Steps


@dataclass(frozen=True)
class Outcomes:
    """Stands for the `Listed` outcomes of each lane. There is a list of paths for each script."""

    batch: Arithmetic
    scripts: list[list[tuple[Lanes, _Run]]]

    def mean(self, read: Callable[[Any], Number]) -> Any:
        """Equal constants are counted and not added, which keeps the sum short, for exact ties."""
        batch = self.batch
        total: Number = ZERO
        counts: dict[Number, Any] = defaultdict(lambda: np.zeros(batch.width))
        for paths in self.scripts:
            terms = [(lanes, run.chance * read(run.value)) for lanes, run in paths]
            if len(self.scripts) == 1 or any(type(x) is not Fraction for _, x in terms):
                others = batch.everything & ~sum(lanes for lanes, _ in terms)
                terms += [(others, ZERO)] if others else []
                total += merged(batch, [(lanes, batch.number(x)) for lanes, x in terms])
                continue
            for lanes, x in terms:
                if x:
                    counts[x][batch.rows(lanes)] += 1
        return sum((x * Input(batch, times, power=0) for x, times in counts.items()), total)

    def possible(self) -> dict[Any, Lanes]:
        """The lanes in which each result can occur."""
        found = Counter[Any]()
        for paths in self.scripts:
            for lanes, run in paths:
                found[run.value] |= lanes
        return found


def outcomes(batch: Arithmetic, function: Callable[[], Any]) -> Outcomes:
    """As `Scripts` does for one lane: a run past its script adds one for each other result."""

    def play(script: Steps) -> _Run:
        tape = DrawTrace(script)
        value = tape.play(function)
        return batch.lose() if tape.uniforms else _Run(value, tape.chance, tuple(tape.steps))

    pending: dict[Steps, Lanes] = {(): batch.active}
    scripts: list[list[tuple[Lanes, _Run]]] = []
    while pending:
        script, lanes = pending.popitem()
        scripts.append(batch.paths(partial(play, script), lanes))
        forks = Counter[tuple[Steps, Any]]()
        for lanes, run in scripts[-1]:
            for k in range(len(script), len(run.steps)):
                forks[run.steps[:k], run.steps[k][0]] |= lanes
        for (before, law), lanes in forks.items():
            if len(scripts) + len(pending) + law.results > MOST_SCRIPTS:
                batch.lose()
            pending |= {(*before, (law, result)): lanes for result in range(1, law.results)}
    return Outcomes(batch, scripts)
