"""z3 and cvc5, both reading the same SMT-LIB text."""

from fractions import Fraction
from importlib.util import find_spec
from typing import Any

from flint import fmpz

from verifier.errors import InputError, Undecided
from verifier.smt.encode import Encoder


class Z3:
    """A solver that follows an encoder's lines as they grow. It is asked about declared symbols."""

    def __init__(self, encoder: Encoder) -> None:
        import z3

        self._z3, self._encoder, self._read = z3, encoder, 0
        self._solver = z3.Solver()

    def satisfiable(self, *assumptions: str) -> bool:
        self._solver.from_string("\n".join(self._encoder.lines[self._read :]))
        self._read = len(self._encoder.lines)
        answer = self._solver.check(*map(self._constant, assumptions))
        if answer == self._z3.unknown:
            raise Undecided(f"z3 gave up: {self._solver.reason_unknown()}")
        if answer == self._z3.sat:
            self._model = self._solver.model()
        return bool(answer == self._z3.sat)

    def _constant(self, symbol: str) -> Any:
        make = self._z3.Bool if self._encoder.sorts[symbol] == "Bool" else self._z3.Real
        return make(symbol.strip("|"))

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
