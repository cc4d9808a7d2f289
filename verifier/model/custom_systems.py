"""Holding a system that was built in Python to what its optimum and its ranks rest on."""

from collections.abc import Iterator
from itertools import combinations

from verifier.errors import InputError
from verifier.model.instance_file import read_matroid, write_matroid
from verifier.model.matroid_axioms import closure_violation
from verifier.model.matroids import (
    MOST_CHECKED,
    MOST_ENUMERATED,
    Bases,
    Graphic,
    Linear,
    Matroid,
    Oracle,
    Partition,
    subsets,
)
from verifier.model.systems import Knapsack, Slots


def validate_system(system: Matroid) -> list[str]:
    """Raise `InputError` if the system would mislead. The notes say what is taken on trust."""
    if isinstance(system, Partition | Linear | Knapsack | Slots):
        read_matroid(write_matroid(system), system.size)
    elif isinstance(system, Bases):
        for j in frozenset().union(*system.bases) - set(range(system.size)):
            raise InputError(f"there is no bidder {j}")
    elif not isinstance(system, Graphic):
        if system.size > MOST_ENUMERATED:
            return [
                f"The optimum and feasibility take the system to be a matroid, which is checked "
                f"for at most {MOST_ENUMERATED} bidders."
            ]
        feasible = {frozenset(a) for a in subsets(range(system.size)) if system.independent(a)}
        if not feasible:
            raise InputError("not even the empty set is independent")
        if violation := closure_violation(Oracle(system.size, feasible.__contains__)):
            raise InputError(f"it is not downward closed: {violation}")
        if not isinstance(system, Oracle) or system.size > MOST_CHECKED:
            for failure in _failed_exchanges(feasible, system.size):
                raise InputError(
                    f"not a matroid: {failure}; `Bases` takes any family's largest sets"
                )
    return []


def _failed_exchanges(feasible: set[frozenset[int]], size: int) -> Iterator[str]:
    """A downward closed family is a matroid if each A + e can grow from each A + f + g in it."""
    fitting = {a: {e for e in range(size) if e not in a and a | {e} in feasible} for a in feasible}
    for a, options in fitting.items():
        for e in options:
            for pair in combinations(options - fitting[a | {e}] - {e}, 2):
                if (larger := a.union(pair)) in feasible:
                    yield f"{sorted(a | {e})} cannot be extended from {sorted(larger)}"
