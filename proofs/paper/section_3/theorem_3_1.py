"""Theorem 3.1: eating is a truthful 5-approximation for SOS valuations."""

from verifier import mechanism_claim
from verifier.theory import eating

from ._eating import without_monotonicity, without_sos

theorem = mechanism_claim(
    "theorem-3.1",
    "For SOS valuations the eating mechanism is truthful, feasible and a 5-approximation.",
    eating,
    ["truthful", "feasible", "ratio=5"],
    valuations="sos",
    sizes=[1, 2],
    deep=[3],
    uses=["lemma-3.2", "lemma-3.3", "lemma-3.4"],
    without=without_sos(5) | without_monotonicity("ratio=5", 2),
    note="""A zero weight never eats, which the paper leaves open. Feasibility cannot fail with
    fewer than five bidders, so the code is put to that test in Lemma 3.4.""",
    coq="theorem_3_1",
    coq_needs=["eating-matches-coq"],
)
