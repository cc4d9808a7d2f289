"""Running plain Python on unknown numbers. No solver is involved at this level."""

from verifier.symbolic.evaluation import evaluate
from verifier.symbolic.nodes import FALSE, TRUE, Node, all_of, any_of, flag, implies, negation
from verifier.symbolic.paths import decide
from verifier.symbolic.summary import (
    Index,
    Summary,
    condition,
    count,
    exists,
    forall,
    separately,
    summarise,
    total,
)
from verifier.symbolic.term import Term, compare, variable

__all__ = [
    "FALSE",
    "TRUE",
    "Index",
    "Node",
    "Summary",
    "Term",
    "all_of",
    "any_of",
    "compare",
    "condition",
    "count",
    "decide",
    "evaluate",
    "exists",
    "flag",
    "forall",
    "implies",
    "negation",
    "separately",
    "summarise",
    "total",
    "variable",
]
