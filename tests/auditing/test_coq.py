"""Each way of not proving a theorem loses the verdict, and costs no other theorem its own."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from verifier.auditing import coq
from verifier.errors import InputError

STATEMENTS = """
Definition good_statement : Prop := forall n, 0 + n = n.
Definition claim_statement : Prop := forall P : Prop, P \\/ ~ P.
"""
GOOD = "Require Import Statements. Theorem good : good_statement. Proof. now intro. Qed."
HONEST = (
    "Require Classical_Prop. Theorem claim : claim_statement. exact Classical_Prop.classic. Qed."
)
FROM_FALSE = "Theorem claim : claim_statement. destruct absurd. Qed."


@pytest.fixture(scope="module")
def shared_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture
def project(tmp_path, shared_cache, monkeypatch, require):
    """Writes proof files beside two statements, and returns the folder."""
    require(coq.available(), "coqc")
    monkeypatch.setenv("XDG_CACHE_HOME", str(shared_cache))
    folder = tmp_path / "coq files"
    folder.mkdir()
    (folder / "Statements.v").write_text(STATEMENTS)
    (folder / "Good.v").write_text(GOOD)

    def write(**files):
        for module, text in files.items():
            (folder / f"{module}.v").write_text(f"Require Import Statements.\n{text}\n")
        return folder

    return write


def check(folder, name):
    return coq.check_theorems(folder, [name])[name]


def test_a_proof_is_accepted_with_a_standard_axiom_and_the_folder_is_only_read(project):
    folder = project(Claim=HONEST, Notes="(* (* nested *) Theorem claim is elsewhere. *)")
    before = sorted(folder.iterdir())
    proofs = coq.check_theorems(folder, ["claim", "claim"])
    assert proofs["claim"].proved
    assert sorted(folder.iterdir()) == before


NOT_PROOFS = {
    "admitted": ("Theorem claim : claim_statement. Admitted.", "axioms: Claim.claim"),
    "new axiom": (f"Axiom absurd : False. {FROM_FALSE}", "axioms: Claim.absurd"),
    "axiom with a standard name": (
        """Module Coq. Module Logic. Module Classical_Prop.
           Axiom classic : forall P : Prop, P \\/ ~ P.
           End Classical_Prop. End Logic. End Coq.
           Theorem claim : claim_statement. exact Coq.Logic.Classical_Prop.classic. Qed.""",
        "standard axioms",
    ),
    "axiom with a standard name of Rocq 9": (
        """Module Stdlib. Module Logic. Module Classical_Prop.
           Axiom classic : forall P : Prop, P \\/ ~ P.
           End Classical_Prop. End Logic. End Stdlib.
           Theorem claim : claim_statement. exact Stdlib.Logic.Classical_Prop.classic. Qed.""",
        "standard axioms",
    ),
    "axiom in a sealed module": (
        f"""Module Type T. Parameter absurd : False. End T.
            Module M : T. Axiom absurd : False. End M. Import M. {FROM_FALSE}""",
        "standard axioms",
    ),
    "weakened statement": ("Theorem claim : True \\/ ~ True. now left. Qed.", "expected to have"),
    "extra hypothesis": (
        "Theorem claim : False -> claim_statement. easy. Qed.",
        "expected to have",
    ),
    "shadowed statement": (
        """Module Project. Module Statements. Definition claim_statement := True.
           End Statements. End Project. Import Project.Statements.
           Definition claim_statement := True. Theorem claim : claim_statement. exact I. Qed.""",
        "expected to have",
    ),
    "no guard check": (
        f"""Unset Guard Checking. Fixpoint loop (n : nat) : False := loop n. Set Guard Checking.
            Definition absurd := loop 0. {FROM_FALSE}""",
        "guarded",
    ),
    "no positivity check": (
        f"""Unset Positivity Checking. Inductive bad := wrap : (bad -> False) -> bad.
            Set Positivity Checking. Definition no (b : bad) := let (f) := b in f b.
            Definition absurd := no (wrap no). {FROM_FALSE}""",
        "positive",
    ),
    "no universe check": (f"Unset Universe Checking. {HONEST}", "unsafe hierarchy"),
    "broken proof": ("Theorem claim : claim_statement. exact I. Qed.", "Claim.v, line 2"),
    "aborted proof": ("Theorem claim : claim_statement. Abort.", "was not found"),
    "missing library": (f"Require Import NoSuchLibrary. {HONEST}", "NoSuchLibrary"),
    "no theorem": ("", "no file has a theorem claim"),
}


@pytest.mark.parametrize("case", NOT_PROOFS)
def test_what_is_not_a_proof_is_rejected(project, case):
    text, reason = NOT_PROOFS[case]
    proof = check(project(Claim=text), "claim")
    assert not proof.proved
    assert reason in proof.reason
    assert "\n" not in proof.reason


def test_a_file_named_like_a_standard_library_lends_no_axiom(project):
    folder = project(
        Classical_Prop="Axiom classic : forall P : Prop, P \\/ ~ P.",
        Claim="""Require Coq.Logic.Classical_Prop. Require Project.Classical_Prop.
                 Theorem claim : claim_statement. exact Project.Classical_Prop.classic. Qed.""",
    )
    assert check(folder, "claim").reason.endswith("standard axioms: Classical_Prop.classic")


@pytest.mark.parametrize(
    ("base", "reason"),
    [
        ("Axiom absurd : False.", "Base.absurd"),
        ("(* unfinished", "Base.v"),
        ("Require Claim.", "imports itself"),
    ],
)
def test_a_bad_file_loses_only_the_theorems_that_use_it(project, base, reason):
    folder = project(Base=base, Claim=f"Require Import Base. {FROM_FALSE}")
    proofs = coq.check_theorems(folder, ["claim", "good"])
    assert proofs["good"].proved
    assert not proofs["claim"].proved
    assert reason in proofs["claim"].reason


def test_a_theorem_in_two_files_is_ambiguous(project):
    assert check(project(Again=GOOD), "good").reason.startswith("both Again.v and Good.v")


def test_an_edit_after_caching_is_noticed(project):
    lemma = "Lemma step : forall n, 0 + n = n."
    folder = project(
        Base=f"{lemma} easy. Qed.",
        Good="Require Import Base. Theorem good : good_statement. exact step. Qed.",
    )
    assert check(folder, "good").proved
    assert not check(project(Base=f"{lemma} Admitted."), "good").proved
    project(Base=f"{lemma} easy. Qed.")
    (folder / "Statements.v").write_text(STATEMENTS.replace("0 + n", "1 + n"))
    assert not check(folder, "good").proved


def test_an_edit_to_a_loaded_file_is_noticed(project, tmp_path):
    outside = tmp_path / "Outside.v"
    outside.write_text("Lemma step : good_statement. now intro. Qed.")
    folder = project(Good=f'Load "{outside}". Theorem good : good_statement. exact step. Qed.')
    assert check(folder, "good").proved
    outside.write_text("Lemma step : good_statement. Admitted.")
    assert not check(folder, "good").proved


def test_the_cache_is_shared_by_concurrent_runs_and_survives_damage(project, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    folder = project()
    with ThreadPoolExecutor() as pool:
        assert all(proof.proved for proof in pool.map(check, [folder] * 2, ["good"] * 2))
    entries = sorted((tmp_path / "cache").glob("*/coq/*"))
    damaged, intact = entries
    whole, inode = damaged.read_bytes(), intact.stat().st_ino
    damaged.write_bytes(whole[:-100])
    assert check(folder, "good").proved
    assert damaged.read_bytes() == whole
    assert intact.stat().st_ino == inode


def test_no_writable_cache_is_needed(project, monkeypatch):
    folder = project()
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder / "Good.v"))
    assert check(folder, "good").proved


def test_a_proof_that_does_not_end_times_out(project):
    folder = project(Claim="Theorem claim : claim_statement. do 1000000 (do 1000000 idtac). Qed.")
    proof = coq.check_theorems(folder, ["claim"], timeout=1)["claim"]
    assert proof == coq.Proof(False, "Coq timed out after 1 s")


def test_without_statements_nothing_is_proved(project):
    folder = project()
    (folder / "Statements.v").unlink()
    assert check(folder, "good") == coq.Proof(False, "there is no file Statements.v")


def test_without_coqdep_nothing_is_proved(project, tmp_path, monkeypatch):
    (tmp_path / "coqc").symlink_to(shutil.which("coqc"))
    monkeypatch.setenv("PATH", str(tmp_path))
    assert check(project(), "good").reason.startswith("cannot run coqdep")


def test_rocq_alone_serves_with_its_own_names(project, require, tmp_path, monkeypatch):
    """The stand-in runs Coq, and prints the standard library's name as Rocq 9 does."""
    coqc, coqdep, sed = map(shutil.which, ("coqc", "coqdep", "sed"))
    require(sed and coqc, "sed and coqc")
    (tmp_path / "rocq").write_text(
        "#!/bin/sh\ncommand=$1; shift\ncase $command in\n"
        f"compile) {coqc} \"$@\" | {sed} 's/Coq[.]/Stdlib./';;\n"
        f'dep) {coqdep} "$@";;\n--version) echo 9.0;;\n*) exit 1;;\nesac\n'
    )
    (tmp_path / "rocq").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert check(project(Claim=HONEST), "claim").proved


def test_without_coq_the_reason_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert not coq.available()
    proof = check(tmp_path, "good")
    assert not proof.proved
    assert coq.INSTALL_HINT in proof.reason


def test_bad_input_is_named(tmp_path):
    with pytest.raises(InputError, match="nowhere"):
        check(tmp_path / "nowhere", "good")
    with pytest.raises(InputError, match=r"lemma-4\.3"):
        check(tmp_path, "lemma-4.3")
