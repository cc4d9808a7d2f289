"""Certificates that give the best approximation ratio of any truthful mechanism on a type space.

A type space (`type_space`) lists finitely many signals and valuations for each bidder. A
certificate has two halves. A non-negative combination of inequalities that every truthful mechanism
satisfies (`inequalities`) proves the lower bound, and an explicit mechanism shows that the bound is
attained. `certified` checks both halves in exact arithmetic. It derives every coefficient from the
type space, so it does not trust the search or the LP solver that produced the certificate.
`space_file` and `bound_file` define the file formats.
"""
