"""Decides formulas with z3, and optionally confirms its answers with cvc5.

`encode.py` writes a formula as SMT-LIB text, and `solvers.py` passes that text to a solver.
`search.py` is the entry point. It asks z3 directly, and if that is slow it tries shortcuts that
give z3 an easier formula. Logarithms are over-approximated by linear lemmas, which are refined
against each spurious model (`relax.py`). Sorts are first written as ordinary terms (`sorting.py`
and `prefixes.py`).

Every relaxation and shortcut must keep the formula satisfiable if it was, so that `unsat` carries
over to the original. A shortcut may guess lemmas, but proves each before using it. z3's `unsat` is
trusted. Its `sat` is not: a model is only a candidate until the caller has replayed it in exact
arithmetic. Importing this package loads no solver.
"""
