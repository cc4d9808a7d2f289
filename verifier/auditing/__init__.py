"""Deciding a whole folder of claims, and checking its Coq proofs.

`findings.py` decides each claim in a worker, size by size, and again with each hypothesis dropped.
`coq.py` checks the theorems that claims name. A claim is `proved` only if Coq accepts its theorem
and the check of the Python code at small sizes passes too. This assumes that the Coq statement
means the same as the Python claim, which those small sizes test but do not prove.

A claim also keeps its bounded verdict if one of its `coq_needs` fails, or if the audit unexpectedly
refutes one of its steps or a claim that it `uses`, directly or not. A note names the cause. The
`coq_needs` are checked even if only this claim is audited.
"""
