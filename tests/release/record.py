"""Writes `record.json` and `project/stored`. It is run once, with release ddd16ff installed."""

import os
import shutil
import tempfile
from fractions import Fraction
from pathlib import Path

from outlines import record
from usage import COMMANDS, RULE, SWEEP, calls
from verifier.mechanisms.registry import built_in

import verifier
from verifier import lp, theory
from verifier.cli import app
from verifier.model.files import readable_json

HERE = Path(__file__).resolve().parent


def store():
    def keep(result, name):
        verifier.save(result.counterexample, "stored").rename(f"stored/{name}.json")

    two = {"valuations": "critical:1", "bidders": 2}
    keep(verifier.check(RULE, "feasible", params={"chance": 1}, **two), "rule")
    keep(verifier.check("faulty/cp-true-values", "truthful", matroids="all", **two), "lie")
    keep(verifier.sweep("faulty/cp-pays-own-value", "truthful", **two), "payment")
    lemma = verifier.audit("claims", coq=False).findings[1]
    keep(lemma.steps[0].result, "step")
    keep(dict(lemma.dropped)["small"], "hypothesis")
    keep(verifier.audit("lemma-4.3/index", coq=False).findings[0].steps[0].result, "paper")
    bound = verifier.lower_bound(verifier.load_type_space("space.json"))
    verifier.save_lower_bound("stored/space.certificate.json", bound)
    for name, c, A, b in [
        ("optimal", [1, Fraction(1, 2)], [[1, 1]], [verifier.ln(3)]),
        ("infeasible", [1], [[1]], [-1]),
        ("unbounded", [1], [[-1]], [1]),
    ]:
        program = lp.Program.from_matrix(c, A, b)
        verifier.save_linear_program(f"stored/{name}.json", program, lp.solve_program(program))
    verifier.campaign(**SWEEP, count=30, resume="stored/sweep.state")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work:
        shutil.rmtree(HERE / "project/stored", ignore_errors=True)
        os.chdir(shutil.copytree(HERE / "project", Path(work) / "project"))
        store()
        shutil.copytree("stored", HERE / "project/stored", ignore=shutil.ignore_patterns("*.lock"))
        found = record((verifier, theory, lp), built_in(), app, calls(), COMMANDS)
        (HERE / "record.json").write_text(readable_json(found) + "\n")
