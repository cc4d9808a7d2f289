"""Searching for numbers that satisfy a formula. The caller's exact replay has the last word."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from typing import Any

from verifier.smt.encode import Encoder, numeral, rounded
from verifier.smt.envelope import bounds_a_total, envelope_lemmas
from verifier.smt.relax import Relaxation, logarithmic_unknowns
from verifier.smt.solvers import Z3
from verifier.symbolic import FALSE, Node, evaluate
from verifier.symbolic.nodes import descendants

Values = Mapping[str, Any]
_RETRIES = 6  # other models to ask for, when one has no rational neighbour that replays
_CLOSE = 1e-6  # a model this near the curves is wrong for another reason


class Status(Enum):
    NONE = auto()  # no numbers satisfy the formula
    FOUND = auto()  # `accept` took some
    REJECTED = auto()  # there are models, but `accept` took none of those tried


@dataclass(frozen=True)
class Search:
    """`log(script, answer)` is told of each query that an answer rests on."""

    accept: Callable[[Values], bool]
    log: Callable[[str, str], None] = lambda script, answer: None

    def run(self, goal: Node) -> Status:
        if goal is FALSE:
            return Status.NONE
        relaxed = any(node.op == "ln" for node in descendants(goal))
        encoder = Relaxation(logarithmic_unknowns(goal)) if relaxed else Encoder()
        encoder.assume(encoder.formula(goal))
        status = (
            self._refine(goal, encoder) if isinstance(encoder, Relaxation) else self._ask(encoder)
        )
        self.log(encoder.script(), "unsat" if status is Status.NONE else "sat")
        return status

    def _ask(self, encoder: Encoder) -> Status:
        solver = Z3(encoder)
        if not solver.satisfiable():
            return Status.NONE
        for _ in range(_RETRIES):
            values = _read(encoder, solver)
            if any(map(self.accept, [values, *_roundings(values)])):
                return Status.FOUND
            # Pinning one unknown at a time to a rational moves a model off algebraic numbers.
            crooked = [k for k in encoder.numbers if rounded(values[k], 8) != values[k]]
            pins = (
                encoder.named(f"(= {encoder.numbers[k]} {numeral(rounded(values[k], p))})", "Bool")
                for k in crooked
                for p in (1, 3, 6)
            )
            if not any(map(solver.satisfiable, pins)):
                break
        return Status.REJECTED

    def _refine(self, goal: Node, encoder: Relaxation) -> Status:
        for lemma in envelope_lemmas(encoder, self.log):
            encoder.assume(lemma)
        if not bounds_a_total(goal):
            encoder.define_pieces()
        if encoder.nonlinear and not encoder.pieces:
            for curve in encoder.curves:
                encoder.assume(curve.hyperbola())
        solver = Z3(encoder)
        roomy, level, rejected = encoder.roomy(0), 0, 0
        while solver.satisfiable():
            cuts: list[str] = []
            for attempt in ("as it is", "with a margin"):
                if attempt == "with a margin" and not solver.satisfiable(roomy):
                    level += 1
                    roomy = encoder.roomy(level)
                    break
                for values in _candidates(encoder, solver):
                    if self.accept(values):
                        return Status.FOUND
                    with suppress(ArithmeticError):
                        rejected += evaluate(goal, values)
                cuts += encoder.cuts(solver.value, _CLOSE if encoder.undefined else 0)
            if not cuts and encoder.undefined:
                encoder.define_pieces()
            elif not cuts or rejected > 10 * _RETRIES:
                return Status.REJECTED
            for cut in cuts:
                encoder.assume(cut)
        return Status.NONE


def _read(encoder: Encoder, solver: Z3) -> dict[str, Any]:
    """The model by the unknowns' names. An unknown that the formula ignores is 0, or false."""
    symbols = encoder.numbers | encoder.flags
    return defaultdict(Fraction, {name: solver.value(symbol) for name, symbol in symbols.items()})


def _roundings(values: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for places in (1, 3, 7):
        simple = {k: x if isinstance(x, bool) else rounded(x, places) for k, x in values.items()}
        yield defaultdict(Fraction, simple)


def _candidates(encoder: Relaxation, solver: Z3) -> Iterator[dict[str, Any]]:
    stated = _read(encoder, solver)
    seen: list[dict[str, Any]] = []
    for reading in encoder.readings(solver.value):
        for values in _roundings(stated | reading):
            if values not in seen:
                seen.append(dict(values))
                yield values
    if encoder.numbers:
        yield defaultdict(Fraction, reading | stated)
