"""Lookup of mechanisms by name, and deliberately faulty mechanisms for testing the verifier.

`registry` turns a built-in name, a reference such as `FILE.py:function`, or a function into a
`Mechanism`, and turns a mechanism back into a name that can be saved in a counterexample. Looking
up a reference imports the user's code, so a caller that has read it from a file must first have the
user's permission. `faults` holds variants of the built-in mechanisms with one bug each.

A module is sought in the current folder and on Python's path. Its file is run afresh by each call,
unless it belongs to an installed library. A file may import its neighbours, the modules of its
package (`from ..util import x`, `from pkg.util import x`), and what it adds to `sys.path`. If the
package's `__init__.py` fails, a file that needs nothing of it is run alone.
"""
