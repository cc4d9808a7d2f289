"""The log of solver queries, for `--emit-smt2` and `--cross-check`."""

from dataclasses import dataclass, field

from verifier.errors import Undecided
from verifier.smt.solvers import cvc5_answer
from verifier.symbolic import Node


@dataclass
class Queries:
    """The SMT-LIB scripts that a verdict rests on, each with z3's answer."""

    scripts: list[tuple[str, str]] = field(default_factory=list)
    proofs: dict[Node, bool] = field(default_factory=dict)  # as in `Search`

    def clear(self) -> None:
        self.scripts.clear()
        self.proofs.clear()

    def log(self, script: str, answer: str) -> None:
        self.scripts.append((script, answer))

    def cross_check(self) -> str:
        """Have cvc5 confirm each of z3's `unsat` answers, and return a phrase for the scope.

        Raises `Undecided` if cvc5 gives another answer.
        """
        ruled_out = [script for script, answer in self.scripts if answer == "unsat"]
        for script in ruled_out:
            if (second := cvc5_answer(script)) != "unsat":
                raise Undecided(f"z3 answers unsat, but cvc5 answers {second}")
        return "confirmed by cvc5" if ruled_out else "settled with no query for cvc5 to confirm"

    def text(self) -> str:
        """Return all the scripts as one SMT-LIB file, each with z3's answer as its `:status`."""
        return "(reset)\n".join(f"(set-info :status {a})\n{script}" for script, a in self.scripts)
