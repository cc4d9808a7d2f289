"""What claims speak of: matroids, valuations, and the parts of the built-in mechanisms."""

from verifier.exact import brief
from verifier.mechanisms.core import weights_for
from verifier.mechanisms.cp import candidates, cp, cp_non_monotone, cp_private_d
from verifier.mechanisms.eating import eating, share
from verifier.model import families
from verifier.model.auction import shadows, values
from verifier.model.classes import ValuationClass
from verifier.model.matroids import Matroid, by_weight, subsets
from verifier.model.partition import partition

__all__ = [
    "Matroid",
    "ValuationClass",
    "brief",
    "by_weight",
    "candidates",
    "cp",
    "cp_non_monotone",
    "cp_private_d",
    "eating",
    "families",
    "partition",
    "shadows",
    "share",
    "subsets",
    "values",
    "weights_for",
]
