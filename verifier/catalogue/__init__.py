"""Lookup of mechanisms by name, and deliberately faulty mechanisms for testing the verifier.

`registry` turns a built-in name, a reference such as `FILE.py:function`, or a function into a
`Mechanism`, and turns a mechanism back into a name that can be saved in a counterexample. Looking
up a reference imports the user's code, so a caller that has read it from a file must first have the
user's permission. `faults` holds variants of the built-in mechanisms with one bug each.
"""
