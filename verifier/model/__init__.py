"""The mathematical objects of an auction with interdependent values, and their file formats.

Bidders are numbered from 0. Each has a signal, and a valuation that maps the profile of all signals
to a non-negative value (`valuations`). A mechanism reads them through an `Auction` (`auction`). The
shadow value of j for i is j's value with i's signal set to 0, and j's value minus that shadow value
is the drop for i. The shadow table has a row for each bidder j, which holds j's shadow values for
all i.

A valuation class (`classes`) is a set of properties such as monotonicity or SOS, submodularity over
signals (`traits`). A set system says which bidders can be served together. It is usually a matroid
(`matroids`), and otherwise a knapsack, a list of slots (`systems`) or any other downward-closed
family.

This package assumes that signal spaces are finite and contain 0, and that numbers are exact: floats
are refused, and decimals in files are read as fractions. Values may also be unknown numbers, that
is, symbolic terms, so one definition serves the solver, sweeps and replay. Nothing here calls a
solver, and input files are parsed but never executed.
"""
