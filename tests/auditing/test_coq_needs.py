"""A Coq theorem says nothing about code that is seen to differ from Coq's definitions."""

import pytest

from verifier import InputError, audit
from verifier.auditing import findings
from verifier.auditing.coq import Proof
from verifier.claims.folders import paper_claims

HOLDS, REFUTED, UNKNOWN = "x == x", "x > 0", "x * x != 2"


def made(id, conclusion=HOLDS, **options):
    return f"claim({id!r}, '', unknowns={{'x': Numbers()}}, **{options})(lambda x: {conclusion})\n"


@pytest.fixture
def audited(tmp_path, monkeypatch):
    """Audits in this process, with a Coq that accepts every theorem."""

    def in_process(tasks, *_):
        return [(k, task(), 0) for k, task in enumerate(tasks)]

    def accept(folder, names, limit):
        return {name: Proof(True, "") for name in names}

    monkeypatch.setattr(findings, "available", lambda: True)
    monkeypatch.setattr(findings, "check_theorems", accept)
    monkeypatch.setattr(findings, "run_isolated", in_process)
    monkeypatch.chdir(tmp_path)

    def run(theorem, others, targets=(".",)):
        (tmp_path / "a.py").write_text("from verifier import *\n" + theorem)
        (tmp_path / "b.py").write_text("from verifier import *\n" + others)
        return audit(targets)

    return run


@pytest.mark.parametrize("targets", [["."], ["a.py"], [".", "theorem"]], ids=" ".join)
@pytest.mark.parametrize(
    ("others", "verdict", "status"),
    [
        (made("tie") + made("tie/step"), "proved", 0),
        (made("tie", REFUTED), "holds", 1),
        (made("tie") + made("tie/step", REFUTED), "holds", 1),
        (made("tie", UNKNOWN), "holds", 3),
    ],
    ids=["passes", "refuted", "step refuted", "unknown"],
)
def test_proved_needs_the_claims_that_tie_coq_to_code(audited, targets, others, verdict, status):
    found = audited(made("theorem", coq="t", coq_needs=["tie"]), others, targets)
    assert (found.findings[0].verdict, found.exit_status) == (verdict, status)
    assert any("rests on tie" in note for note in found.notes) == (verdict == "holds")


@pytest.mark.parametrize(
    ("others", "verdict"),
    [
        (made("lemma", uses=["base"]) + made("base", REFUTED), "holds"),
        (made("lemma") + made("theorem/larger", REFUTED), "holds"),
        (made("lemma") + made("lemma/step", REFUTED, erratum="misprint"), "proved"),
        (made("lemma") + made("unrelated", REFUTED), "proved"),
    ],
    ids=["used", "step", "erratum", "unrelated"],
)
def test_a_surprising_refutation_beneath_a_theorem_withholds_proved(audited, others, verdict):
    found = audited(made("theorem", coq="t", uses=["lemma"]), others)
    assert found.findings[0].verdict == verdict


def test_a_needed_claim_that_does_not_exist_is_refused(audited):
    with pytest.raises(InputError, match="coq_needs of theorem"):
        audited(made("theorem", coq="t", coq_needs=["tye"]), made("tie"))


def test_the_theorems_about_eating_and_cp_name_their_ties():
    ties = {"section_3": "eating-matches-coq", "eating": "eating-matches-coq"}
    ties["section_4"] = "mechanism-cp"
    theorems = [claim for claim in paper_claims() if claim.coq]
    for part, tie in ties.items():
        about = [c for c in theorems if part in "/".join(c.source.parts[-2:])]
        assert about and all(tie in claim.coq_needs for claim in about)
