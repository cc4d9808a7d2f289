"""Rules out infeasible paths with z3, so that loops end and paths do not multiply for nothing.

Only the linear part of a path condition is used. Of a sort, z3 is told only that its keys rise.
"""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache

from verifier.smt.encode import Encoder, call
from verifier.smt.lemmas import EFFORT, Log
from verifier.smt.points import is_linear
from verifier.smt.rewrite import conjuncts
from verifier.smt.solvers import Z3, EffortExhausted
from verifier.symbolic import Node

# After this many feasible paths for each infeasible one, only long paths are checked.
PATIENCE = 32


class _PathEncoder(Encoder):
    """An encoder that makes an unknown of each place in a sorted list."""

    def _formula(self, node: Node) -> str:
        return self.declare("place", "Bool") if node.op == "at" else super()._formula(node)

    def unknown(self, node: Node) -> str:
        if node.op != "ranked":
            return super().unknown(node)
        order, k, sign, is_non_negative = node.args
        if ("place", order, k) not in self._symbols:
            places = [self.declare("ranked") for _ in order.args]
            self._symbols |= {("place", order, k): x for k, x in enumerate(places)}
            rising = ["0.0"] * is_non_negative + places[::sign]
            self.assume(f"(<= {' '.join(rising)})")
        return self._symbols["place", order, k]


class SolverPruner:
    """Rules out the paths on which a formula, which is `given` for all that matter, is false."""

    def __init__(self, given: Node) -> None:
        self._given, self._is_linear = given, cache(is_linear)
        self._encoder, self._literal = _PathEncoder(), cache(self._named)
        self._solver: Z3 | None = None
        self._pruned: list[str] = []
        self._asked = 0

    @property
    def has_pruned(self) -> bool:
        return bool(self._pruned)

    @property
    def is_worth_asking(self) -> bool:
        return self._asked < PATIENCE * (1 + len(self._pruned))

    def _named(self, test: Node, truth: bool) -> str:
        formula = self._encoder.formula(test)
        return self._encoder.named(formula if truth else f"(not {formula})", "Bool")

    def rules_out(self, truths: Mapping[Node, bool]) -> bool:
        if self._solver is None:
            self._solver = Z3(self._encoder, EFFORT)
            for part in filter(self._is_linear, conjuncts(self._given)):
                self._encoder.assume(self._encoder.formula(part))
        self._asked += 1
        path = [self._literal(*each) for each in truths.items() if self._is_linear(each[0])]
        with suppress(EffortExhausted):
            if not self._solver.satisfiable(*path):
                self._pruned.append(call("and", path, "true"))
                return True
        return False

    def log_to(self, log: Log) -> None:
        """Log one query that covers all the paths that have been ruled out."""
        if self._pruned:
            self._encoder.assume(call("or", self._pruned))
            log(self._encoder.script("a lemma: the pruned paths are infeasible"), "unsat")
