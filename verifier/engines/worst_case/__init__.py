"""Lower and upper bounds on a mechanism's worst ratio or total allocation, at one size.

`climb.py` searches for bad instances in floating point, and the best one is evaluated exactly to
give the lower bound. `bracket.py` then asks the solver to prove a slightly larger upper bound, and
restarts the search from each counterexample. Floats only guide the search, so neither bound depends
on them.
"""
