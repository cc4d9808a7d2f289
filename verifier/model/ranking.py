"""A loop over the bidders in order of decreasing weight."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from verifier.exact import Number

State = TypeVar("State")
Result = TypeVar("Result")


def from_the_top(
    weights: Sequence[Number],
    start: State,
    step: Callable[[State, int], State | None],
    finish: Callable[[State, Callable[[int], bool]], Result],
) -> Result:
    """Fold `step` over the bidders in the order of `by_weight`, starting from the state `start`.

    `step(state, j)` returns the next state, or None to stop. The result is `finish(state, took)`,
    where `took(j)` tells whether the step for bidder j returned a state.
    """
    state, taken = start, []
    for j in sorted(range(len(weights)), key=weights.__getitem__, reverse=True):
        if (following := step(state, j)) is None:
            break
        state = following
        taken.append(j)
    return finish(state, lambda j: j in taken)
