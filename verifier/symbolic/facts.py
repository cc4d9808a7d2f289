"""Cheap consequences of a path condition, used to prune infeasible paths without a solver.

The reasoning is sound but incomplete. It knows the tests that were decided, the signs that each
polynomial can still have, and the transitivity of ≤ between monomials.
"""

from dataclasses import dataclass, field
from functools import lru_cache

from verifier.exact.polynomial import UNIT, Frozen, Monomial
from verifier.symbolic.nodes import Node, is_magnitude

ANY_SIGN = frozenset({-1, 0, 1})
_Point = Monomial | None  # one side of an inequality; None stands for zero


@dataclass
class Facts:
    """The path condition of one path, indexed for quick implication checks.

    `truths` has the outcome of each decided test, and `signs` the signs that a polynomial can still
    have.
    """

    truths: dict[Node, bool] = field(default_factory=dict)
    signs: dict[Frozen, frozenset[int]] = field(default_factory=dict)
    # `below[a][b]` exists if b ≤ a was decided, and is True if b < a.
    below: dict[_Point, dict[_Point, bool]] = field(default_factory=dict)

    def copy(self) -> "Facts":
        below = {a: dict(lower) for a, lower in self.below.items()}
        return Facts(dict(self.truths), dict(self.signs), below)

    def learn(self, test: Node, outcome: bool) -> None:
        """Add the outcome of a test to the path condition."""
        self.truths[test] = outcome
        if test.op != "sign":
            return
        p, signs = test.args
        left = self.signs[p] = self.signs.get(p, ANY_SIGN) & (
            signs if outcome else ANY_SIGN - signs
        )
        if pair := _difference(p):
            a, b = pair
            if -1 not in left:
                self.below.setdefault(a, {})[b] = 0 not in left
            if 1 not in left:
                self.below.setdefault(b, {})[a] = 0 not in left

    def outcome(self, test: Node) -> bool | None:
        """Return the test's truth value if the path condition implies one, and otherwise None."""
        if test.op == "and" and test not in self.truths:
            parts = {self._atomic_outcome(part) for part in test.args}
            return False if False in parts else None if None in parts else True
        return self._atomic_outcome(test)

    def _atomic_outcome(self, test: Node) -> bool | None:
        """Do the same as `outcome`, without looking inside a conjunction."""
        if test in self.truths or test.op != "sign":
            return self.truths.get(test)
        p, signs = test.args
        possible = self.signs.get(p, ANY_SIGN)
        if pair := _difference(p):
            a, b = pair
            for high, low, excluded in ((a, b, -1), (b, a, 1)):
                if (strict := self._at_least(high, low)) is not None:
                    possible -= {excluded, 0} if strict else {excluded}
        return True if possible <= signs else None if possible & signs else False

    def _at_least(self, high: _Point, low: _Point) -> bool | None:
        """Return True if high > low follows by transitivity, and False if only high ≥ low does.

        The result is None if neither follows.
        """
        reached, pending = {high: False}, [high]
        while pending:
            a = pending.pop()
            steps = list(self.below.get(a, {}).items())
            if a is not None and all(is_magnitude(name) for name, _ in a):
                steps.append((None, a == UNIT))
            for b, strict in steps:
                strict = strict or reached[a]
                if b not in reached or strict > reached[b]:
                    reached[b] = strict
                    pending.append(b)
        return reached.get(low)


@lru_cache(maxsize=1 << 14)
def _difference(p: Frozen) -> tuple[_Point, _Point] | None:
    """Return (a, b) if the polynomial is a − b for monomials a and b, and otherwise None."""
    by_coefficient = {c: monomial for monomial, c in p}
    if len(by_coefficient) == len(p) and by_coefficient.keys() <= {1, -1}:
        return by_coefficient.get(1), by_coefficient.get(-1)
    return None
