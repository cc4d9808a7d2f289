"""Validation of set systems that a user has built in Python instead of loading from a file.

The optimum and the ranks are correct only if the system is downward closed and, wherever the greedy
algorithm computes them, a matroid.
"""

from verifier.errors import InputError
from verifier.model.instance_file import read_matroid, write_matroid
from verifier.model.market import Market
from verifier.model.matroid_axioms import axiom_violation, closure_violation
from verifier.model.matroids import (
    MOST_CHECKED,
    MOST_ENUMERATED,
    Bases,
    Graphic,
    Linear,
    Matroid,
    Oracle,
    Partition,
    as_bases,
    subsets,
)
from verifier.model.systems import Knapsack, Slots


def validate_system(system: Matroid) -> list[str]:
    """Raise `InputError` if the optimum or the ranks of the system would be computed wrongly.

    Return a note for each assumption that could not be checked.
    """
    if isinstance(system, Market):
        return validate_system(system.limit)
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
        listed = Oracle(system.size, feasible.__contains__)
        if violation := closure_violation(listed):
            raise InputError(f"it is not downward closed: {violation}")
        uses_greedy = not isinstance(system, Oracle) or system.size > MOST_CHECKED
        if uses_greedy and (violation := axiom_violation(as_bases(listed))):
            raise InputError(
                f"not a matroid: {violation}; "
                "for any other family, pass its maximal sets to `Bases`"
            )
    return []
