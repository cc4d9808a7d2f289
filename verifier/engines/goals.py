"""The formulas that the solver is given: that a conclusion, or a stronger one, fails in a case."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from verifier.claims.statement import Statement, Stronger, Values
from verifier.domains.deviations import Deviation
from verifier.domains.unknowns import SymbolicCase
from verifier.draws import in_range
from verifier.rules.guard import Guarded
from verifier.smt.pruning import SolverPruner
from verifier.smt.queries import Queries
from verifier.smt.rewrite import conjuncts, variables
from verifier.smt.search import Search, Status
from verifier.symbolic import (
    FALSE,
    TRUE,
    Node,
    Summary,
    all_of,
    any_of,
    evaluate,
    negation,
    summarise,
)
from verifier.symbolic.paths import pruning


class Goal(NamedTuple):
    """The `formula` for the statement's failure, and the summaries that it was built from."""

    formula: Node
    errors: list[tuple[Node, BaseException]]  # each with the formula for raising it
    hypotheses: dict[str, Summary]
    valid_if: Node  # Elsewhere the summaries may be wrong, because paths were pruned.
    is_false: bool  # whether the conclusion is false on every path


class CaseGoals:
    """Builds the goals of one case, without the paths that the hypotheses rule out, if need be."""

    def __init__(self, statement: Statement, case: Mapping[str, SymbolicCase]) -> None:
        self._statement, self.case = statement, case
        self._unknown = {name: symbolic.value for name, symbolic in case.items()}
        self._hypotheses = {
            name: self._summary(hypothesis)
            for name, hypothesis in reversed(list(statement.hypotheses.items()))
        }
        self._given = all_of(summary.truth for summary in self._hypotheses.values())
        self.pruner = SolverPruner(self._given)

    def _summary(self, test: Guarded) -> Summary:
        return summarise(partial(self._statement.test, test, self._unknown))

    def goal(self, conclusion: Guarded) -> Goal:
        """Execute a conclusion symbolically. An exception counts as a failure."""
        summary = pruning(self.pruner, partial(self._summary, conclusion))
        formula, errors = negation(summary.truth), list(summary.raises)
        is_false = formula is TRUE
        for summary in self._hypotheses.values():
            formula = any_of([summary.fails, all_of([summary.truth, formula])])
            errors = [*summary.raises, *((all_of([summary.truth, g]), e) for g, e in errors)]
        valid_if = self._given if self.pruner.has_pruned else TRUE
        return Goal(formula, errors, self._hypotheses, valid_if, is_false)

    def close(self, queries: Queries) -> None:
        """Log what was pruned, and forget the summaries that another case must not rely on."""
        self.pruner.log_to(queries.log)
        if self.pruner.has_pruned and self._given is not TRUE:
            for value in self._unknown.values():
                for part in (value.truth, value.lie) if isinstance(value, Deviation) else (value,):
                    getattr(part, "_memo", {}).clear()


def unsatisfiable_goal(goals: CaseGoals, stronger: Stronger, queries: Queries) -> Goal | None:
    """The goal for a stronger conclusion in a case if it is unsatisfiable, or else None."""
    goal, case = goals.goal(stronger.conclusion), goals.case
    if goal.is_false or goal.formula is FALSE:
        return None if goal.is_false else goal
    constraints = [*(symbolic.constraint for symbolic in case.values()), in_range(goal.formula)]
    every = conjuncts(all_of(constraints))
    # Monotonicity seldom needs more than the order of pairs of values, which z3 is quick with.
    few = [constraint for constraint in every if len(variables(constraint)) <= 2]
    formulas = dict.fromkeys(all_of([*given, goal.formula]) for given in (few, every))
    statuses = (
        Search(partial(is_model, f), queries.log, proofs=queries.proofs).run(f) for f in formulas
    )
    return goal if Status.NONE in statuses else None


def is_model(formula: Node, model: Values) -> bool:
    """Whether a formula is defined and true at a model, in exact arithmetic."""
    with suppress(ArithmeticError):
        return bool(evaluate(formula, model))
    return False
