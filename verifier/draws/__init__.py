"""Exact distributions of rules that make random draws. Nothing is sampled.

A rule draws through `Random`. Its discrete draws are enumerated by running it once for each
sequence of outcomes (`trace.py`). A uniform draw is an unknown between 0 and 1: comparisons cut the
unit cube into polytopes (`uniform.py`), over which results are integrated exactly (`polytopes.py`).
`distribution` collects the runs, as a list on known numbers and as summaries on unknown numbers.

The rule must be deterministic apart from these draws, which are independent. Events of probability
zero, such as a tie with a uniform draw, are ignored. Too many outcomes, or a use of uniform draws
that cannot be integrated, raise `Undecided`.
"""

from verifier.draws.distribution import (
    Listed,
    Summarised,
    Unintegrated,
    distribution,
    mean_of,
    outcomes_at,
)
from verifier.draws.random_source import Random
from verifier.draws.trace import Steps, in_range, story

__all__ = [
    "Listed",
    "Random",
    "Steps",
    "Summarised",
    "Unintegrated",
    "distribution",
    "in_range",
    "mean_of",
    "outcomes_at",
    "story",
]
