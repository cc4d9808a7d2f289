"""Thin wrappers around z3 and cvc5, which both read the same SMT-LIB text."""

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
    """z3 reached its resource limit, or gave up while it had one."""


@cache
def _context(thread: int) -> Any:
    """Return the z3 context of a thread. A context must not be shared between threads."""
    import z3

    context = z3.Context()
    # Python's garbage collector may free a z3 object from another thread during a check.
    z3.Z3_enable_concurrent_dec_ref(context.ref())
    return context


class Z3:
    """An incremental z3 solver, which reads the encoder's new lines before each check.

    Assumptions and model values are given by declared symbols. `effort` is a resource limit
    (`rlimit`) for all checks together. It counts z3's steps, so it does not depend on the machine.
    A million steps take about a fifth of a second.
    """

    def __init__(self, encoder: Encoder, effort: int | None = None) -> None:
        import z3

        self._z3, self._encoder, self._read = z3, encoder, 0
        self._solver = z3.Solver(ctx=_context(threading.get_ident()))
        # Solvers in several threads would leave a stale handler of SIGINT. Ctrl-C ends the worker.
        self._solver.set("ctrl_c", False)
        self._last_step = None if effort is None else self._steps() + effort

    def _steps(self) -> int:
        return int(getattr(self._solver.statistics(), "rlimit_count", 0))

    def satisfiable(self, *assumptions: str) -> bool:
        """Check the assertions under the given assumption literals, and keep the model if any.

        If z3 answers `unknown`, this raises `EffortExhausted` under a resource limit, and otherwise
        `Undecided`.
        """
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
        """Return a symbol's value in the last model. An algebraic number is approximated."""
        found = self._model.eval(self._constant(symbol), model_completion=True)
        if isinstance(found, self._z3.BoolRef):
            return self._z3.is_true(found)
        if isinstance(found, self._z3.AlgebraicNumRef):
            found = found.approx(30)
        return Fraction(*(int(fmpz(part)) for part in found.as_string().split("/")))


def require_cvc5() -> None:
    """Raise `InputError` if cvc5 is not installed."""
    if find_spec("cvc5") is None:
        raise InputError('a cross-check needs cvc5: install the extra with pip install ".[cvc5]"')


def cvc5_answer(script: str) -> str:
    """Run a script in cvc5, and return its answer: `sat`, `unsat` or `unknown`."""
    import cvc5

    terms = cvc5.TermManager()
    solver, symbols = cvc5.Solver(terms), cvc5.SymbolManager(terms)
    parser = cvc5.InputParser(solver, symbols)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, script, "query")
    answer = ""
    while not (command := parser.nextCommand()).isNull():
        answer = command.invoke(solver, symbols)
    return answer.strip()
