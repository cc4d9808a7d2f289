"""Deciding a whole folder of claims, and checking its Coq proofs.

`findings.py` decides each claim in a worker, size by size, and again with each hypothesis dropped.
`coq.py` checks the theorems that claims name. A claim is `proved` only if Coq accepts its theorem
and the check of the Python code at small sizes passes too. This assumes that the Coq statement
means the same as the Python claim, which those small sizes test but do not prove.
"""
