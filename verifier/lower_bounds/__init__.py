"""The best ratio that any truthful mechanism reaches on a finite type space, with a certificate."""

from verifier.evidence.bounds.certified import LowerBound
from verifier.evidence.bounds.space_file import load_type_space, read_type_space
from verifier.evidence.bounds.type_space import TypeSpace
from verifier.lower_bounds.bound import lower_bound

__all__ = ["LowerBound", "TypeSpace", "load_type_space", "lower_bound", "read_type_space"]
