"""What claims speak of: matroids, valuations, and the parts of the built-in mechanisms."""

from verifier.checking.certificates import certified_lower_bound
from verifier.checking.deviations import Deviation
from verifier.exact import brief
from verifier.mechanisms.core import weights_for
from verifier.mechanisms.cp import candidates, cp, cp_non_monotone, cp_private_d, selected
from verifier.mechanisms.eating import eating, share
from verifier.model import families
from verifier.model.auction import shadows, values
from verifier.model.classes import ValuationClass
from verifier.model.matroids import Matroid, by_weight, subsets
from verifier.model.partition import partition

__all__ = [
    "Deviation",
    "Matroid",
    "ValuationClass",
    "brief",
    "by_weight",
    "candidates",
    "certified_lower_bound",
    "cp",
    "cp_non_monotone",
    "cp_private_d",
    "eating",
    "families",
    "partition",
    "selected",
    "shadows",
    "share",
    "subsets",
    "values",
    "weights_for",
]
