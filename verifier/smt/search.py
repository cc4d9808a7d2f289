"""Searches for a model of a formula. A model counts only once the caller has replayed it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from fractions import Fraction
from functools import cache, partial
from typing import Any

from verifier.smt.encode import Encoder, numeral, rounded
from verifier.smt.envelope import compares_sum_of_summaries, envelopes
from verifier.smt.extremes import at_extremes
from verifier.smt.lemmas import EFFORT, Lemmas, Log
from verifier.smt.lifting import Lifted, lifted
from verifier.smt.points import confirm_equal, random_points
from verifier.smt.prefixes import Prefixes, suits_prefixes
from verifier.smt.relax import Relaxation, encoder_for
from verifier.smt.rewrite import Weakening
from verifier.smt.solvers import Z3, EffortExhausted
from verifier.smt.sorting import Form, has_sorts, without_sorts
from verifier.smt.split import alternatives, with_orderings_only
from verifier.smt.sums import by_parts
from verifier.smt.symmetry import ordered
from verifier.smt.threads import run_until
from verifier.symbolic import FALSE, TRUE, Node, all_of, evaluate, negation

FIRST_EFFORT: int | None = 3_000_000  # z3's resource limit before any shortcut is tried

Values = Mapping[str, Any]
_RETRIES = 6  # how many models to try when no nearby rational point replays
# A model this near the curves is spurious for another reason, so refining them would not help.
_CLOSE = 1e-6


class Status(Enum):
    """The outcome of a search."""

    NONE = auto()  # the formula is unsatisfiable
    FOUND = auto()  # `accept` returned True for a candidate model
    REJECTED = auto()  # z3 found candidate models, but `accept` rejected all that were tried


@dataclass(frozen=True)
class Search:
    """A search for a model that `accept` confirms, usually by replay in exact arithmetic.

    `log(script, answer)` is called for each query that the outcome rests on. `step` describes the
    formula that is being solved, for the comment at the top of its script. `proofs` says of
    some formulas whether they have been shown unsatisfiable, by a query that was logged.
    """

    accept: Callable[[Values], bool]
    log: Log = lambda script, answer: None
    step: str = "the goal"
    proofs: dict[Node, bool] = field(default_factory=dict)

    def run(self, goal: Node, effort: int | None = None) -> Status:
        """Decide the goal: first directly under a resource limit, and then with the shortcuts."""
        if goal is FALSE:
            return Status.NONE
        if has_sorts(goal):
            return self._solve_sorts(goal)
        by_orderings = self._prover("the goal, with only the orderings among its constraints")
        if (shorter := with_orderings_only(goal)) and by_orderings(negation(shorter)):
            return Status.NONE
        known = all_of([*envelopes(goal, Lemmas(self.log, "a lemma: bounds on a summary")), goal])
        with suppress(EffortExhausted):
            return self._solve_directly(known, effort or FIRST_EFFORT)
        bounded = by_parts(goal, self._prover("a lemma: a part of a long sum"))
        if bounded and self._prover("the goal, with its long sums bounded")(negation(bounded)):
            return Status.NONE
        monotone = self._prover("a lemma: a summary is monotone in the unknowns that are raised")
        symmetric = self._prover("a lemma: the goal is symmetric in the bidders")
        return (
            self._solve_linearised(lifted(goal))
            or self._solve_weakened(
                at_extremes(goal, monotone), Search.run, "unknowns at their upper bounds"
            )
            or self._solve_weakened(
                ordered(known, symmetric), Search._solve_in_parallel, "bidders in order"
            )
            or self._solve_in_parallel(known)
        )

    def _solve_sorts(self, goal: Node) -> Status:
        """Decide a goal with sorts, by writing them in ever more exact forms."""
        if suits_prefixes(goal):
            formula = (rewrite := Prefixes().rewrite)(goal)
            confirm_equal("writing sorts by sets", rewrite.pairs(), random_points(goal))
            return replace(self, step=f"{self.step}, with sorts by sets").run(formula)
        for form in Form:
            formula, pairs, define, restored = without_sorts(goal, form)
            if formula is TRUE and form is Form.ANONYMOUS:
                continue
            confirm_equal(f"writing {form.value}", pairs, random_points(goal), define)
            if form is not Form.ANONYMOUS:
                search = partial(Search.run, effort=EFFORT)
                if status := self._solve_weakened(Weakening(formula, restored), search, form.value):
                    return status
                continue
            if formula not in self.proofs:
                prover = self._prover(f"{self.step}, with {form.value}")
                self.proofs[formula] = prover(negation(formula))
            if self.proofs[formula]:
                return Status.NONE
        return Status.REJECTED

    def _prover(self, step: str) -> Callable[[Node], bool]:
        """Return a function that tries to prove a formula, and logs the proof under `step`."""
        return Lemmas(self.log, step).valid

    def _solve_linearised(self, encoder: Lifted | None) -> Status | None:
        """Try to decide a goal with products by its linear relaxation. None means no answer."""
        if encoder is None:
            return None
        solver = Z3(encoder, EFFORT)
        with suppress(EffortExhausted):
            if not solver.satisfiable():
                self.log(encoder.script(f"{self.step}, with its products linearised"), "unsat")
                return Status.NONE
            for _ in range(_RETRIES):
                for pin in encoder.pins(solver.value):
                    if solver.satisfiable(pin) and self.accept(_read(encoder, solver)):
                        return Status.FOUND
                    # This excludes true models too, so a later `unsat` proves nothing.
                    encoder.assume(f"(not {pin})")
                if not solver.satisfiable():
                    break
        return None

    def _solve_weakened(
        self, weakened: Weakening | None, search: Callable[["Search", Node], Status], how: str
    ) -> Status | None:
        """Try to decide the goal by searching a weakening of it. None means no answer."""
        if weakened is None:
            return None
        restoring = Search(
            lambda values: self.accept(weakened.restored(values)),
            self.log,
            f"{self.step}, with {how}",
        )
        status = search(restoring, weakened.formula)
        return None if status is Status.REJECTED else status

    def _solve_in_parallel(self, goal: Node) -> Status:
        """Split the goal into disjuncts, and solve them on several cores."""
        tasks = [
            partial(self._solve_directly, part)
            for part in alternatives(goal, self._prover("a lemma: one disjunct implies another"))
        ]
        statuses = run_until(lambda status: status is Status.FOUND, tasks)
        return max(statuses, key=[Status.NONE, Status.REJECTED, Status.FOUND].index)

    def _solve_directly(self, goal: Node, effort: int | None = None) -> Status:
        """Encode the goal and solve it. Raises `EffortExhausted` if `effort` is not enough."""
        encoder = encoder_for(goal)
        encoder.assume(encoder.formula(goal))
        solver = Z3(encoder, effort)
        if isinstance(encoder, Relaxation):
            status = self._refine(goal, encoder, solver)
        else:
            status = self._solve_exact(encoder, solver)
        self.log(encoder.script(self.step), "unsat" if status is Status.NONE else "sat")
        return status

    def _solve_exact(self, encoder: Encoder, solver: Z3) -> Status:
        """Solve a goal without logarithms, and look for a rational model that `accept` confirms."""
        if not solver.satisfiable():
            return Status.NONE
        for _ in range(_RETRIES):
            values = _read(encoder, solver)
            if any(map(self.accept, [values, *_roundings(values)])):
                return Status.FOUND
            # The model may be irrational. Fix one unknown at a nearby rational, and ask for
            # another.
            unrounded = [k for k in encoder.numbers if rounded(values[k], 8) != values[k]]
            pins = (
                encoder.named(f"(= {encoder.numbers[k]} {numeral(rounded(values[k], p))})", "Bool")
                for k in unrounded
                for p in (1, 3, 6)
            )
            if not any(map(solver.satisfiable, pins)):
                break
        return Status.REJECTED

    def _refine(self, goal: Node, encoder: Relaxation, solver: Z3) -> Status:
        """Solve a goal with logarithms by counterexample-guided refinement.

        Each model of the relaxation is offered to `accept`. If it is rejected, lemmas that exclude
        it are added, until the relaxation is unsatisfiable or refinement stops making progress.
        """
        if not compares_sum_of_summaries(goal):
            encoder.define_cases()
        if encoder.nonlinear and not encoder.case_variables:
            for curve in encoder.curves:
                encoder.assume(curve.hyperbola())
        margin_assumption, level, rejected = cache(encoder.margin_assumption), 0, 0
        while solver.satisfiable():
            cuts: list[str] = []
            for attempt in ("as it is", "with a margin"):
                if attempt == "with a margin" and not solver.satisfiable(margin_assumption(level)):
                    level += 1
                    break
                for values in _candidates(encoder, solver):
                    if self.accept(values):
                        return Status.FOUND
                    with suppress(ArithmeticError):
                        rejected += evaluate(goal, values)
                cuts += encoder.cuts(solver.value, _CLOSE if encoder.undefined else 0)
            if not cuts and encoder.undefined:
                encoder.define_cases()
                margin_assumption.cache_clear()
            elif not cuts or rejected > 10 * _RETRIES:
                return Status.REJECTED
            for cut in cuts:
                encoder.assume(cut)
        return Status.NONE


def _read(encoder: Encoder, solver: Z3) -> dict[str, Any]:
    """Return the last model by the unknowns' names. An unknown not in the formula is 0 or false."""
    symbols = encoder.numbers | encoder.flags
    return defaultdict(Fraction, {name: solver.value(symbol) for name, symbol in symbols.items()})


def _roundings(values: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield the values rounded to simple fractions, from coarse to fine."""
    for places in (1, 3, 7):
        simple = {k: x if isinstance(x, bool) else rounded(x, places) for k, x in values.items()}
        yield defaultdict(Fraction, simple)


def _candidates(encoder: Relaxation, solver: Z3) -> Iterator[dict[str, Any]]:
    """Yield the rational assignments that the last model of a relaxation suggests."""
    stated = _read(encoder, solver)
    seen: list[dict[str, Any]] = []
    for reading in encoder.candidate_values(solver.value):
        for values in _roundings(stated | reading):
            if values not in seen:
                seen.append(dict(values))
                yield values
    if encoder.numbers:
        yield defaultdict(Fraction, reading | stated)
