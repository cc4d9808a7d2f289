"""Validation of set systems that a user has built in Python instead of loading from a file.

The optimum and the ranks are correct only if the system is downward closed and, wherever the greedy
algorithm computes them, a matroid.
"""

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
    """Raise `InputError` if the optimum or the ranks of the system would be computed wrongly.

    Return a note for each assumption that could not be checked.
    """
    if isinstance(system, Partition | Linear | Knapsack | Slots):
        # Writing the system and reading it back applies the checks that files get.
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
                    f"not a matroid: {failure}; "
                    "for any other family, pass its maximal sets to `Bases`"
                )
    return []


def _failed_exchanges(feasible: set[frozenset[int]], size: int) -> Iterator[str]:
    """Describe each violation of the exchange axiom in a downward-closed family.

    It suffices to check that, for feasible sets A + e and A + f + g, one of f and g extends A + e.
    This local test avoids comparing all pairs of bases, as `axiom_violation` does.
    """
    fitting = {a: {e for e in range(size) if e not in a and a | {e} in feasible} for a in feasible}
    for a, options in fitting.items():
        for e in options:
            for pair in combinations(options - fitting[a | {e}] - {e}, 2):
                if (larger := a.union(pair)) in feasible:
                    yield f"{sorted(a | {e})} cannot be extended from {sorted(larger)}"
