"""The audit's own verdicts: when a proof counts, and that no answer is no pass."""

import pytest

from verifier import audit
from verifier.auditing.coq import available

STATEMENTS = "Definition same_statement : Prop := forall n : nat, n = n.\n"
THEOREM = "From Project Require Import Statements.\nTheorem same : same_statement.\n"


def audited(folder, source, **options):
    (folder / "claims.py").write_text("from verifier import *\n" + source)
    return audit([folder], **options)


@pytest.mark.parametrize(
    ("proof", "conclusion", "verdict"),
    [
        ("Proof. intro n. reflexivity. Qed.", "x == x", "proved"),
        ("Admitted.", "x == x", "holds"),
        ("Axiom trust : same_statement. Proof. exact trust. Qed.", "x == x", "holds"),
        ("Proof. exact I. Qed.", "x == x", "holds"),
        ("Proof. intro n. reflexivity. Qed.", "x > 0", "refuted"),
        ("Proof. intro n. reflexivity. Qed.", "x * x != 2", "unknown"),
    ],
)
def test_proved_needs_both_a_real_proof_and_a_pass(require, tmp_path, proof, conclusion, verdict):
    require(available(), "coqc")
    (tmp_path / "coq").mkdir()
    (tmp_path / "coq/Statements.v").write_text(STATEMENTS)
    (tmp_path / "coq/Same.v").write_text(f"{THEOREM}{proof}\n")
    source = f"claim('c', '', unknowns={{'x': Numbers()}}, coq='same')(lambda x: {conclusion})"
    found = audited(tmp_path, source)
    assert found.findings[0].verdict == verdict
    assert bool(found.notes) == (verdict == "holds")


def test_without_coq_the_bounded_verdict_stands_with_a_hint(tmp_path, monkeypatch):
    monkeypatch.setattr("verifier.auditing.findings.available", lambda: False)
    found = audited(tmp_path, "claim('c', '', coq='same')(lambda: True)")
    assert (found.findings[0].verdict, found.exit_status) == ("holds", 0)
    assert "install Coq" in found.notes[0]


@pytest.mark.parametrize(
    "source",
    [
        "import time\nclaim('c', '')(lambda: time.sleep(600) or True)",
        "claim('c', '', unknowns={'x': Numbers()}, hypotheses={'h': lambda x: x < 0},"
        " method='sweep')(lambda x: True)",
        "claim('c', '', unknowns={'k': Choice([1])}, hypotheses={'h': lambda k: k > 1},"
        " method='exhaustion')(lambda k: True)",
        "claim('c', '', unknowns={'x': Numbers()}, sizes=[1, 2, 3])"
        "(lambda x, n: n != 2 or x*x != 2)",
    ],
    ids=["time-out", "empty sweep", "empty grid", "one size undecided"],
)
def test_no_answer_is_unknown(tmp_path, source):
    found = audited(tmp_path, source, timeout=0.5 if "sleep" in source else None)
    assert (found.findings[0].verdict, found.exit_status) == ("unknown", 3)


RARELY_OVERCHARGES = """
import secrets

def rule(bids):
    first = bids.index(max(bids))
    return first, sorted(bids)[-2] if secrets.randbelow(10**12) else bids[first] + 1

mechanism_claim("c", "", rule, "ir", sizes=[2], method="exhaustion", values=2)
"""


def test_a_grid_on_which_the_code_ran_untouched_is_only_tested(tmp_path):
    (finding,) = audited(tmp_path, RARELY_OVERCHARGES).findings
    assert finding.verdict == "tested"
    assert "untouched on floats" in finding.result.scope
