"""Symbolic execution of plain Python functions. No solver is called in this package.

An unknown number is a `Term`: a polynomial over the nodes of `nodes.py`. Comparing one calls
`decide`, which picks an outcome, and `paths.py` runs the function again until every path has been
taken. `summarise` turns the paths into a summary: each result with the path condition that leads to
it. To limit path explosion, `merging.py` merges the paths of a loop or a call into one state, at
the merge points that `plan.py` chooses.

The function must be deterministic and must change nothing outside itself, since it runs once for
each path. Paths are pruned by cheap reasoning (`facts.py`), and by the caller's `Pruner` if they
are many or long. A summary may still contain infeasible paths, which the solver rules out later.
A sort takes one path (`sorting.py`).
"""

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
from verifier.symbolic.term import Term, compare, has_sign, variable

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
    "has_sign",
    "implies",
    "negation",
    "separately",
    "summarise",
    "total",
    "variable",
]
