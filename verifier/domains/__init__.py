"""What the variables of a claim range over: numbers, choices, constraints, auctions and lies.

Each is a subclass of `Unknown`. It gives the solver symbolic cases, gives sweeps seeded samples,
reads and writes the values in a counterexample, and describes itself in the scope of a verdict
(`scope.py`). A `holds` assumes that the symbolic cases together cover every value. Samples and
decoded models need not be in range, because `violation` checks every counterexample.
"""
