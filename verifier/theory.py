"""Public names for writing claims: matroids, valuations, and parts of the built-in mechanisms."""

from verifier.domains.deviations import Deviation
from verifier.evidence.certificates import certified_lower_bound
from verifier.exact import brief
from verifier.mechanisms.cp import candidates, cp, selected
from verifier.mechanisms.cp_variants import cp_non_monotone, cp_private_d
from verifier.mechanisms.eating import eat, eating, share
from verifier.mechanisms.random_discount import random_discount
from verifier.model import families
from verifier.model.auction import shadows, values
from verifier.model.classes import ValuationClass
from verifier.model.matroid_axioms import all_matroids, axiom_violation
from verifier.model.matroids import (
    Bases,
    Graphic,
    Linear,
    Matroid,
    Oracle,
    Partition,
    by_weight,
    subsets,
    uniform,
)
from verifier.model.partition import partition
from verifier.model.ranking import from_the_top
from verifier.model.valuations import Table
from verifier.rules.core import weights_for

__all__ = [
    "Bases",
    "Deviation",
    "Graphic",
    "Linear",
    "Matroid",
    "Oracle",
    "Partition",
    "Table",
    "ValuationClass",
    "all_matroids",
    "axiom_violation",
    "brief",
    "by_weight",
    "candidates",
    "certified_lower_bound",
    "cp",
    "cp_non_monotone",
    "cp_private_d",
    "eat",
    "eating",
    "families",
    "from_the_top",
    "partition",
    "random_discount",
    "selected",
    "shadows",
    "share",
    "subsets",
    "uniform",
    "values",
    "weights_for",
]
