"""Proving the guesses that shortcuts make, so that a wrong guess costs time and nothing else."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from verifier.smt.encode import Encoder
from verifier.smt.relax import Relaxation, encoder_for
from verifier.smt.solvers import Z3, EffortExhausted
from verifier.symbolic import FALSE, TRUE, Node, all_of, negation

Log = Callable[[str, str], None]  # is told of a script, and of z3's answer to it

EFFORT = 100_000_000


@dataclass(frozen=True)
class Lemmas:
    """Proves linear guesses within a fixed effort. Logarithms are not refined for them."""

    log: Log
    step: str = "a lemma"

    def valid(self, guess: Node) -> bool:
        """Whether the guess was shown to be true for all numbers."""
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
        """The valid ones among guesses that have much in common."""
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
    """An encoder, and in it the formula for each guess's being false."""
    encoder = encoder_for(*guesses)
    failures = [encoder.formula(negation(guess)) for guess in guesses]
    if isinstance(encoder, Relaxation):
        encoder.define_cases()
    return encoder, failures
