from dataclasses import replace
from fractions import Fraction

import pytest

from verifier.lp import Program, Solution, find_flaw

TINY = Fraction(1, 10**50)
BOUNDED = Program.from_matrix([3, 5], [[1, 0], [0, 2], [3, 2]], [4, 12, 18], ["a", "b", "c"])
OPTIMUM = Solution("optimal", 36, [2, 6], [0, Fraction(3, 2), 1])
EMPTY = Program.from_matrix([1], [[1], [-1]], [1, -2])
FARKAS = Solution("infeasible", dual=[1, 1])
OPEN = Program.from_matrix([1, 0], [[1, -1]], [1])
RAY = Solution("unbounded", primal=[0, 0], ray=[1, 1])


@pytest.mark.parametrize(
    ("program", "solution"), [(BOUNDED, OPTIMUM), (EMPTY, FARKAS), (OPEN, RAY)]
)
def test_true_evidence_passes(program, solution):
    assert find_flaw(program, solution) is None


@pytest.mark.parametrize(
    ("program", "solution", "flaw"),
    [
        (BOUNDED, replace(OPTIMUM, value=36 + TINY), "does not reach"),
        (BOUNDED, replace(OPTIMUM, value=36.0), "not an exact number"),
        (BOUNDED, replace(OPTIMUM, primal=[2 + TINY, 6]), "violates c"),
        (BOUNDED, replace(OPTIMUM, primal=[2, 6, 0]), "3 entries instead of 2"),
        (BOUNDED, replace(OPTIMUM, primal=[2.0, 6]), "not an exact number"),
        (BOUNDED, replace(OPTIMUM, primal=[0, 0], value=0), "do not prove"),
        (BOUNDED, replace(OPTIMUM, dual=[0, Fraction(3, 2) - TINY, 1]), "too little"),
        (BOUNDED, replace(OPTIMUM, dual=[-3, Fraction(1, 2), 2]), "negative"),
        (BOUNDED, replace(OPTIMUM, dual=None), "does not go with"),
        (BOUNDED, replace(OPTIMUM, status="infeasible"), "does not go with"),
        (BOUNDED, replace(OPTIMUM, status="solved"), "does not go with"),
        (BOUNDED, Solution("infeasible", dual=[0, 0, 0]), "no contradiction"),
        (BOUNDED, Solution("infeasible", dual=[-1, 0, 0]), "negative"),
        (EMPTY, replace(FARKAS, dual=[0, 1]), "too little"),
        (EMPTY, replace(FARKAS, dual=[2, 1]), "no contradiction"),
        (OPEN, replace(RAY, primal=[2, 0]), "primal solution violates"),
        (OPEN, replace(RAY, ray=[1 + TINY, 1]), "ray violates"),
        (OPEN, replace(RAY, ray=[0, 1]), "does not grow"),
    ],
)
def test_false_evidence_fails(program, solution, flaw):
    assert flaw in find_flaw(program, solution)
