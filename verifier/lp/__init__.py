"""Solves linear programs exactly, and gives a certificate with each answer.

A floating-point solver (CBC or HiGHS) proposes a basis, iterative refinement improves it, and the
simplex method finishes in exact arithmetic. None of these steps is trusted: `find_flaw` checks the
certificate of every answer. The matrix must be rational, while the bounds and the objective may
contain logarithms.

PuLP and HiGHS are imported when a search starts, so checking a certificate loads no solver.
"""

from verifier.lp.flaws import find_flaw
from verifier.lp.program import Constraint, Program, Solution
from verifier.lp.solver import solve, solve_program

__all__ = ["Constraint", "Program", "Solution", "find_flaw", "solve", "solve_program"]
