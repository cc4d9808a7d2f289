"""Rules that draw at random: every outcome with its exact probability. Nothing is sampled."""

from verifier.draws.distribution import Listed, Summarised, Unintegrated, distribution, outcomes_at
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
    "outcomes_at",
    "story",
]
