"""Formulas as SMT-LIB text, and the solvers that read it. Importing this loads no solver."""
