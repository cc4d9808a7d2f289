"""The formulas that the solver is given: that a conclusion, or a stronger one, fails in a case."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from verifier.claims.statement import Statement, Stronger, Values
from verifier.domains.unknowns import SymbolicCase
from verifier.draws import in_range
from verifier.rules.guard import Guarded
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


class Goal(NamedTuple):
    """The `formula` for the statement's failure, and the summaries that it was built from."""

    formula: Node
    errors: list[tuple[Node, BaseException]]  # each with the formula for raising it
    hypotheses: dict[str, Summary]


def goal_of(statement: Statement, conclusion: Guarded, case: Mapping[str, SymbolicCase]) -> Goal:
    """Execute the hypotheses and a conclusion symbolically. An exception counts as a failure."""
    unknown = {name: symbolic.value for name, symbolic in case.items()}
    summary = summarise(partial(statement.test, conclusion, unknown))
    hypotheses = {
        name: summarise(partial(statement.test, hypothesis, unknown))
        for name, hypothesis in reversed(list(statement.hypotheses.items()))
    }
    formula, errors = negation(summary.truth), list(summary.raises)
    for summary in hypotheses.values():
        formula = any_of([summary.fails, all_of([summary.truth, formula])])
        errors = [*summary.raises, *((all_of([summary.truth, g]), e) for g, e in errors)]
    return Goal(formula, errors, hypotheses)


def unsatisfiable_goal(
    statement: Statement, stronger: Stronger, case: Mapping[str, SymbolicCase], queries: Queries
) -> Goal | None:
    """The goal for a stronger conclusion in a case if it is unsatisfiable, or else None."""
    goal = goal_of(replace(statement, hypotheses={}), stronger.conclusion, case)
    if goal.formula is TRUE or goal.formula is FALSE:
        return goal if goal.formula is FALSE else None
    if statement.hypotheses:
        goal = goal_of(statement, stronger.conclusion, case)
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
