"""Proves the lemmas that shortcuts guess, so that a wrong guess costs only time."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from verifier.smt.encode import Encoder
from verifier.smt.relax import Relaxation, encoder_for
from verifier.smt.solvers import Z3, EffortExhausted
from verifier.symbolic import FALSE, TRUE, Node, all_of, negation

Log = Callable[[str, str], None]  # receives an SMT-LIB script and z3's answer to it

# The resource limit (z3's `rlimit`) for one attempt at a proof.
EFFORT = 100_000_000


@dataclass(frozen=True)
class Lemmas:
    """Proves linear formulas within a fixed resource limit, and logs each proof under `step`.

    Logarithms get only their basic lemmas, and are not refined.
    """

    log: Log
    step: str = "a lemma"

    def valid(self, guess: Node) -> bool:
        """Return True if the guess was proved valid. False means that it is invalid or too hard."""
        if guess is TRUE or guess is FALSE:
            return guess is TRUE
        encoder, (failure,) = _encoded([guess])
        encoder.assume(failure)
        with suppress(EffortExhausted):
            if not encoder.nonlinear and not Z3(encoder, EFFORT).satisfiable():
                self.log(encoder.script(self.step), "unsat")
                return True
        return False

    def proved(self, guesses: Sequence[Node]) -> list[Node]:
        """Return the guesses that were proved valid.

        They share one solver, and so their subterms.
        """
        encoder, failures = _encoded(guesses)
        solver, proved = Z3(encoder, EFFORT), []
        with suppress(EffortExhausted):
            for guess, failure in zip(guesses, failures, strict=True):
                if not encoder.nonlinear and not solver.satisfiable(encoder.named(failure, "Bool")):
                    proved.append(guess)
        if proved:
            encoder.assume(encoder.formula(negation(all_of(proved))))
            self.log(encoder.script(self.step), "unsat")
        return proved


def _encoded(guesses: Sequence[Node]) -> tuple[Encoder, list[str]]:
    """Return an encoder, and the term in it for the negation of each guess."""
    encoder = encoder_for(*guesses)
    failures = [encoder.formula(negation(guess)) for guess in guesses]
    if isinstance(encoder, Relaxation):
        encoder.define_cases()
    return encoder, failures
