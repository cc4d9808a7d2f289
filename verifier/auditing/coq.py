"""Decides which theorems in a folder of Coq files are proved.

The folder holds `Statements.v` and any number of proof files. A theorem `foo` counts as proved if

- its file compiles from the current sources;
- a file generated here accepts it at the type `Statements.foo_statement`; and
- `Print Assumptions` shows nothing but the axioms in `STANDARD_AXIOMS`.

Only compilation is cached: the other two checks run on every call. What remains trusted is Coq,
the cache directory, and that `Statements.v` says what its reader takes it to say.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from verifier.auditing.coq_build import ROOT, Build, commands
from verifier.errors import InputError, Undecided
from verifier.processes.scratch import temporary_folder

INSTALL_HINT = "install Coq to check the proofs for every size (Debian, Ubuntu: apt install coq)"

STANDARD_AXIOMS = (
    "Coq.Logic.ClassicalEpsilon.constructive_indefinite_description",
    "Coq.Logic.Classical_Prop.classic",
    "Coq.Logic.Description.constructive_definite_description",
    "Coq.Logic.Eqdep.Eq_rect_eq.eq_rect_eq",
    "Coq.Logic.FunctionalExtensionality.functional_extensionality_dep",
    "Coq.Logic.ProofIrrelevance.proof_irrelevance",
    "Coq.Logic.PropExtensionality.propositional_extensionality",
    "Coq.Reals.ClassicalDedekindReals.sig_forall_dec",
    "Coq.Reals.ClassicalDedekindReals.sig_not_dec",
)
"""Classical logic, choice, extensionality, and the two axioms behind Coq's real numbers."""

# Rocq 9 calls the standard library Stdlib.
_FULL_NAMES = [*STANDARD_AXIOMS, *(axiom.replace("Coq", "Stdlib", 1) for axiom in STANDARD_AXIOMS)]
_IDENTIFIER = re.compile(r"[A-Za-z]\w*", re.ASCII)
_INNERMOST_COMMENT = re.compile(rb"\(\*(?:(?!\(\*).)*?\*\)", re.DOTALL)
_DECLARATION = re.compile(rb"\b(?:Theorem|Lemma|Corollary|Proposition)\s+([\w']+)")


@dataclass(frozen=True)
class Proof:
    """The verdict on one theorem, with its reason in one line."""

    proved: bool
    reason: str


def available() -> bool:
    """Whether Coq, or Rocq as it is called from version 9 on, is installed."""
    return commands() is not None


def check_theorems(folder: Path, names: Sequence[str], timeout: float = 300.0) -> dict[str, Proof]:
    """The verdict on each of `names`, within `timeout` seconds in all. `folder` is only read."""
    for name in names:
        if not _IDENTIFIER.fullmatch(name):
            raise InputError(f"{name!r} is not the name of a Coq theorem")
    sources = _read_sources(folder)
    if not available():
        return dict.fromkeys(names, Proof(False, f"coqc not found: {INSTALL_HINT}"))
    with temporary_folder() as work:
        try:
            build = Build(sources, Path(work), timeout)
            build.require("Statements")
        except Undecided as failure:
            return dict.fromkeys(names, Proof(False, str(failure)))
        declared = {module: _declared(content) for module, content in sources.items()}
        proofs: dict[str, Proof] = {}
        compiled: list[tuple[str, str]] = []
        for name in dict.fromkeys(names):
            try:
                module = _home(name, declared)
                build.require(module)
                compiled.append((module, name))
            except Undecided as failure:
                proofs[name] = Proof(False, str(failure))
        proofs |= _examine(build, compiled)
    return {name: proofs[name] for name in names}


def _read_sources(folder: Path) -> dict[str, bytes]:
    try:
        return {
            path.stem: path.read_bytes()
            for path in sorted(folder.iterdir())
            if path.suffix == ".v" and _IDENTIFIER.fullmatch(path.stem)
        }
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None


def _declared(content: bytes) -> set[str]:
    """The theorems that a file seems to declare. This only tells Coq where to look."""
    while _INNERMOST_COMMENT.search(content):  # Coq's comments nest.
        content = _INNERMOST_COMMENT.sub(b" ", content)
    return {name.decode() for name in _DECLARATION.findall(content)}


def _home(name: str, declared: dict[str, set[str]]) -> str:
    modules = [module for module, theorems in declared.items() if name in theorems]
    if not modules:
        raise Undecided(f"no file has a theorem {name}")
    if len(modules) > 1:
        raise Undecided(f"both {modules[0]}.v and {modules[1]}.v have a theorem {name}")
    return modules[0]


def _examine(build: Build, theorems: list[tuple[str, str]]) -> dict[str, Proof]:
    """Check (module, name) pairs together, and halve the list to isolate those that fail.

    `Print Assumptions` walks through all of real analysis, at about a second for each use.
    """
    if not theorems:
        return {}
    try:
        _confirm(build, theorems)
        proof = Proof(True, "checked by Coq")
    except Undecided as failure:
        if half := len(theorems) // 2:
            return _examine(build, theorems[:half]) | _examine(build, theorems[half:])
        proof = Proof(False, str(failure))
    return {name: proof for _, name in theorems}


def _confirm(build: Build, theorems: list[tuple[str, str]]) -> None:
    """Raise `Undecided` unless all the `theorems` are proved from the standard axioms."""
    (build.work / "Audit.v").write_text(_audit_file(theorems), "utf-8")
    located = " ".join(build.coqc("Audit.v").split())
    report = (build.work / "assumptions.out").read_text("utf-8", "replace").strip()
    if report == "Closed under the global context":
        return
    # Coq prints a constant under the shortest name that means it and nothing else. `Locate` gives
    # that name for each standard axiom, so a namesake from a proof file is printed differently.
    standard = {
        short or full
        for full, short in re.findall(
            r"Constant (\S+)(?: \(shorter name to refer to it in current context is (\S+)\))?",
            located,
        )
        if full in _FULL_NAMES
    }
    entries = [" ".join(entry.split()) for entry in re.split(r"\n(?=\S)", report)]
    names = [entry.partition(" : ")[0] for entry in entries if entry != "Axioms:"]
    # A disabled guard, positivity or universe check is an entry too, and is no standard axiom.
    for name in names:
        if name not in standard:
            raise Undecided(f"rests on more than the standard axioms: {name}")
    if not names:
        raise Undecided("Print Assumptions gave no answer")


def _audit_file(theorems: list[tuple[str, str]]) -> str:
    """Fixes the statements before any proof file is loaded, and imports no name or notation."""
    names = [name for _, name in theorems]
    conjunction = "".join(f"(conj {name}_proof " for name in names) + "I" + ")" * len(names)
    lines = [
        f"Require {ROOT}.Statements.",
        *(f"Definition {n}_statement : Prop := {ROOT}.Statements.{n}_statement." for n in names),
        *(f"Require {ROOT}.{module}." for module, _ in theorems),
        *(f"Definition {n}_proof : {n}_statement := @{ROOT}.{m}.{n}." for m, n in theorems),
        f"Definition everything := {conjunction}.",
        'Redirect "assumptions" Print Assumptions everything.',
        *(f"Locate {axiom}." for axiom in _FULL_NAMES),
    ]
    return "\n".join(lines) + "\n"
