"""Saving counterexamples as JSON files, and replaying saved counterexamples and certificates."""

import hashlib
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from verifier.catalogue.registry import MechanismLike
from verifier.claims.folders import claims_in, home_of, paper_claims_by_id, paper_folder
from verifier.claims.question import questions
from verifier.claims.results import Counterexample
from verifier.claims.statement import Statement
from verifier.domains.auctions import RECORDED
from verifier.domains.constraints import spelled
from verifier.errors import InputError, Undecided
from verifier.model.files import (
    confirm_format,
    fields,
    one_of,
    read_document,
    readable_json,
    shown,
    unknown_name,
    within,
    write_atomically,
)
from verifier.rules.functions import names_code

FORMAT = 1
KIND = "counterexample"

_MAY_NAME_CODE = ("mechanism", "property", "assume")
_NEEDS_CODE = "replaying it would run {}; if you trust that file, pass --allow-code"


@dataclass(frozen=True)
class Replay:
    """The result of replaying a file.

    `ok` is True if the file still shows what it records, False if it does not, and None if that
    could not be decided.
    """

    path: Path
    claim: str
    ok: bool | None
    explanation: tuple[str, ...]
    # The recomputed counterexample, if the file holds one and `ok` is True.
    counterexample: Counterexample | None = None

    def __bool__(self) -> bool:
        return self.ok is True


def _portable(claim: Mapping[str, Any], folder: Path | None) -> dict[str, Any]:
    """Return a claim's record with its paths made relative to `folder`.

    Without a folder, only the file names are kept. The paper's own claims need no path.
    """

    def relative(path: str) -> str:
        if not folder:
            return Path(path).name
        try:
            return Path(os.path.relpath(path, folder.resolve())).as_posix()
        except ValueError:  # On Windows, no relative path leads to another drive.
            return Path(path).as_posix()

    record = dict(claim)
    if "source" in record and home_of(Path(record["source"])) == paper_folder("proofs"):
        del record["source"]
    elif "source" in record:
        record["source"] = relative(record["source"])
    return _map_code_paths(record, relative)


def _map_code_paths(record: Mapping[str, Any], move: Callable[[str], str]) -> dict[str, Any]:
    """Return a claim's record with `move` applied to the path in each reference to Python code."""

    def moved(name: Any) -> Any:
        if isinstance(name, list):
            return list(map(moved, name))
        if not isinstance(name, str) or not names_code(name):
            return name
        path, colon, function = name.rpartition(":")
        return move(path) + colon + function if colon else move(name)

    return {key: moved(x) if key in _MAY_NAME_CODE else x for key, x in record.items()}


def document_of(found: Counterexample, folder: Path | None = None) -> dict[str, Any]:
    """Return the content of a counterexample's file, with paths relative to `folder` if given."""
    return {
        "format": FORMAT,
        "kind": KIND,
        "claim": dict(found.claim) if folder is None else _portable(found.claim, folder),
        "witness": found.witness,
        "explanation": list(found.explanation),
    }


def file_name(found: Counterexample) -> str:
    """Return a file name that depends only on the claim and witness, so duplicates share a file."""
    claim = _portable(found.claim, None)
    content = json.dumps([claim, found.witness], sort_keys=True).encode()
    words = [claim.get("id") or claim["mechanism"], claim.get("property", "").partition("=")[0]]
    words += [f"without-{claim['without']}"] if "without" in claim else []
    label = re.sub(r"[^a-z0-9.]+", "-", "-".join(filter(None, words)).lower()).strip("-.")
    return f"{label[:80]}-{hashlib.sha256(content).hexdigest()[:12]}.json"


def save(found: Counterexample, folder: Path | str) -> Path:
    """Write a counterexample atomically to a file in the folder, and return the file's path."""
    if not isinstance(found, Counterexample):
        raise InputError("only the counterexample of a refuted result can be saved")
    path = Path(folder) / file_name(found)
    write_atomically(path, readable_json(document_of(found, Path(folder))) + "\n")
    return path


def _check_types(entries: Mapping[str, Any], **types: type) -> None:
    for key, kind in types.items():
        if key in entries and not isinstance(entries[key], kind):
            raise InputError(f"{key}: expected {kind.__name__}, not {shown(entries[key])}")


def _count_bidders(witness: Any) -> int:
    """Return the number of bidders in the witness of a claim about a mechanism."""
    entries = fields(witness, [], ["auction", "deviation", "other"])
    instance = entries.get("auction")
    if "deviation" in entries:
        instance = fields(entries["deviation"], ["truth", "bidder", "lie"])["truth"]
    optional = ["valuations", "spaces", "d", "matroid", "constraint"]
    signals = fields(instance, ["signals"], optional)["signals"]
    return len(signals) if isinstance(signals, list) else 0


def _mechanism_statement(
    record: Any, bidders: int, folder: Path, allow_code: bool, mechanism: MechanismLike | None
) -> Statement:
    """Rebuild the statement from a record that names a mechanism and one of its properties."""
    optional = ["params", "outputs", *RECORDED]
    entries = fields(record, ["mechanism", "property", "valuations"], optional)
    _check_types(
        entries, mechanism=str, property=str, valuations=str, params=dict, outputs=bool, assume=list
    )
    _check_types(entries, sellers=int)
    bidders -= entries.get("sellers", 0)
    if isinstance(name := entries.get("constraint"), str):
        # Refuse a file name here, since a counterexample must contain its set system.
        spelled(name)

    def resolve(path: str) -> str:
        if not allow_code:
            raise InputError(_NEEDS_CODE.format(shown(path)))
        return str(folder / path) if path.endswith(".py") else path  # Otherwise it is a module.

    title = (
        Path(entries["property"]).name if names_code(entries["property"]) else entries["property"]
    )
    entries = _map_code_paths(entries | ({"mechanism": None} if mechanism else {}), resolve)
    name, claim, kind = (entries.pop(key) for key in ("mechanism", "property", "valuations"))
    (question,) = questions(mechanism or name, claim or "?", kind, bidders, **entries)
    return replace(question.statement, title=f"{question.mechanism.name}: {title}")


def _claim_statement(record: Any, folder: Path, allow_code: bool) -> Statement:
    """Rebuild the statement from a record that names a declared claim by its id."""
    entries = fields(record, ["id", "size"], ["without", "part", "source"])
    _check_types(entries, id=str, size=dict, without=str, part=str, source=str)
    source, without = entries.get("source"), entries.get("without")
    if source is not None and not allow_code:
        raise InputError(_NEEDS_CODE.format(shown(source)))
    claims = (
        paper_claims_by_id() if source is None else {c.id: c for c in claims_in(folder / source)}
    )
    claim = claims[one_of("claim", entries["id"], claims)]
    if without is not None:
        one_of("hypothesis", without, claim.hypotheses)
    sized = claim.without.get(without or "", claim)
    size = next((size for size in sized.sizes + sized.deep if size == entries["size"]), None)
    if size is None:
        raise InputError(f"size: {claim.id} is not stated for {shown(entries['size'])}")
    statements = claim.statements(size, without)
    parts = [s for s in statements if s.origin.get("part") == entries.get("part")]
    if not parts:
        raise unknown_name("part", entries.get("part"), [s.title for s in statements])
    return replace(parts[0], title=claim.id + (f" without {without}" if without else ""))


def _replay_counterexample(
    path: Path, document: dict[str, Any], allow_code: bool, mechanism: MechanismLike | None
) -> Replay:
    """Check that the witness satisfies the claim's hypotheses and violates its conclusion."""
    entries = fields(document, ["format", "kind", "claim", "witness"], ["explanation"])
    confirm_format(entries["format"], FORMAT)
    record = entries["claim"]
    about_claim = isinstance(record, dict) and "id" in map(str.lower, record)
    with within("witness"):
        bidders = 0 if about_claim else _count_bidders(entries["witness"])
    with within("claim"):
        if about_claim:
            statement = _claim_statement(record, path.parent, allow_code)
        else:
            statement = _mechanism_statement(record, bidders, path.parent, allow_code, mechanism)
    with within("witness"):
        values = statement.read(entries["witness"])
        try:
            outside = statement.out_of_range(values)
            if refuted := None if outside else statement.as_refuted(values):
                why, witness = refuted.explanation(values), statement.write(values)
                found = Counterexample(statement.origin, witness, why, refuted.shown(values))
                return Replay(path, statement.title, True, why, found)
            failing = outside or statement.unmet(values)
        except Undecided as error:
            return Replay(path, statement.title, None, (str(error),))
    if not failing:
        return Replay(path, statement.title, False, ("The conclusion is true of this witness.",))
    return Replay(path, statement.title, False, (f"A hypothesis fails: {failing}.",))


def replay(
    path: Path | str, *, allow_code: bool = False, mechanism: MechanismLike | None = None
) -> Replay:
    """Recompute a saved counterexample or certificate.

    Python code that the file names is run only if `allow_code` is true. If `mechanism` is given, it
    is used in place of the mechanism that the file names.
    """
    path = Path(path)
    document = read_document(path)
    with within(path):
        kind = {key.strip().lower(): value for key, value in document.items()}.get("kind")
        if kind == KIND:
            return _replay_counterexample(path, document, allow_code, mechanism)
        from verifier.evidence.certificates import KINDS, recheck

        if kind is None:
            raise InputError('is neither a counterexample nor a certificate: it has no "kind"')
        one_of("kind of file", kind, [KIND, *KINDS])
        claim, flaw = recheck(document)
        return Replay(path, claim, flaw is None, (flaw,) if flaw else ())


def stored_files(paths: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield the given files and the JSON files under the given folders; by default, the paper's."""
    for path in list(paths) or [paper_folder("counterexamples"), paper_folder("proofs")]:
        found = sorted(path.rglob("*.json")) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path}: there are no JSON files here")
        yield from found
