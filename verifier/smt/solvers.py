"""z3 and cvc5, both reading the same SMT-LIB text."""

import threading
from fractions import Fraction
from functools import cache
from importlib.util import find_spec
from typing import Any

from flint import fmpz

from verifier.errors import InputError, Undecided
from verifier.smt.encode import Encoder
from verifier.smt.threads import releasing_lock


class EffortExhausted(Exception):
    """A solver has used up the effort that it was allowed."""


@cache
def _context(thread: int) -> Any:
    """A thread's own part of z3."""
    import z3

    context = z3.Context()
    # Python's collector may free an object from another thread, in the middle of a check.
    z3.Z3_enable_concurrent_dec_ref(context.ref())
    return context


class Z3:
    """A solver that follows an encoder's lines as they grow. It is asked about declared symbols.

    `effort` limits all its checks together. It counts z3's steps, so it does not depend on the
    machine: a million take about a fifth of a second.
    """

    def __init__(self, encoder: Encoder, effort: int | None = None) -> None:
        import z3

        self._z3, self._encoder, self._read = z3, encoder, 0
        self._solver = z3.Solver(ctx=_context(threading.get_ident()))
        self._last_step = None if effort is None else self._steps() + effort

    def _steps(self) -> int:
        counts = self._solver.statistics()
        return int(counts.get_key_value("rlimit count")) if "rlimit count" in counts.keys() else 0  # noqa: SIM118

    def satisfiable(self, *assumptions: str) -> bool:
        self._solver.from_string("\n".join(self._encoder.lines[self._read :]))
        self._read = len(self._encoder.lines)
        if self._last_step is not None:
            if (left := self._last_step - self._steps()) <= 0:
                raise EffortExhausted
            self._solver.set("rlimit", left)
        given = list(map(self._constant, assumptions))
        with releasing_lock(self._solver.interrupt):
            answer = self._solver.check(*given)
        if answer == self._z3.unknown:
            if self._last_step is not None:
                raise EffortExhausted
            raise Undecided(f"z3 gave up: {self._solver.reason_unknown()}")
        if answer == self._z3.sat:
            self._model = self._solver.model()
        return bool(answer == self._z3.sat)

    def _constant(self, symbol: str) -> Any:
        make = self._z3.Bool if self._encoder.sorts[symbol] == "Bool" else self._z3.Real
        return make(symbol.strip("|"), self._solver.ctx)

    def value(self, symbol: str) -> Any:
        """A symbol's value in the last model. An algebraic number is approximated."""
        found = self._model.eval(self._constant(symbol), model_completion=True)
        if self._z3.is_bool(found):
            return self._z3.is_true(found)
        if self._z3.is_algebraic_value(found):
            found = found.approx(30)
        return Fraction(*(int(fmpz(part)) for part in found.as_string().split("/")))


def require_cvc5() -> None:
    if find_spec("cvc5") is None:
        raise InputError('a cross-check needs cvc5: install the extra with pip install ".[cvc5]"')


def cvc5_answer(script: str) -> str:
    """`sat`, `unsat` or `unknown`."""
    import cvc5

    terms = cvc5.TermManager()
    solver, symbols = cvc5.Solver(terms), cvc5.SymbolManager(terms)
    parser = cvc5.InputParser(solver, symbols)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, script, "query")
    answer = ""
    while not (command := parser.nextCommand()).isNull():
        answer = command.invoke(solver, symbols)
    return answer.strip()
