"""The best ratio that any truthful mechanism reaches on a finite type space, with a certificate."""

from verifier.checking.bounds.check import LowerBound
from verifier.checking.bounds.search import lower_bound
from verifier.checking.bounds.type_space import TypeSpace, load_type_space, read_type_space

__all__ = ["LowerBound", "TypeSpace", "load_type_space", "lower_bound", "read_type_space"]
