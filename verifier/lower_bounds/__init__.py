"""Computes the best ratio that any truthful mechanism achieves on a finite type space.

A type is a bidder's signal together with her valuation, and a profile has a type for each bidder.
On finitely many profiles the best randomized mechanism solves a linear program (optimise.py). Its
dual solution proves that no mechanism does better, which is a lower bound for every valuation class
that contains the space. If no type space is given, search.py looks for one with a high ratio.

Nothing in this folder has to be trusted. The search uses floats and the program is reduced by
symmetry, but every bound is returned with a certificate that `evidence.bounds` has checked in exact
arithmetic. A poor search gives a weak bound, never a wrong one.

A space that is near the limit on constraints, and has no symmetry, can take many minutes.
"""

from verifier.evidence.bounds.certified import LowerBound
from verifier.evidence.bounds.space_file import load_type_space, read_type_space
from verifier.evidence.bounds.type_space import TypeSpace
from verifier.lower_bounds.bound import lower_bound

__all__ = ["LowerBound", "TypeSpace", "load_type_space", "lower_bound", "read_type_space"]
