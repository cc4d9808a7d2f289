"""Saving and rechecking certificates of lower bounds and linear programs. No solver is loaded."""

from pathlib import Path
from typing import Any, NamedTuple

from verifier import lp
from verifier.errors import InputError, Undecided
from verifier.evidence.bounds import bound_file
from verifier.evidence.bounds.certified import LowerBound, find_flaw
from verifier.exact import text
from verifier.lp import program_file as lp_file
from verifier.model.files import (
    MOST_BYTES,
    confirm_format,
    fields,
    one_of,
    read_document,
    readable_json,
    within,
    write_atomically,
)

KINDS = (bound_file.KIND, lp_file.KIND)


class Recheck(NamedTuple):
    """What a certificate claims, and the `flaw` in its proof, which is None for a valid proof."""

    claim: str
    flaw: str | None


def recheck(document: dict[str, Any]) -> Recheck:
    """Recheck a certificate of either kind. A malformed one raises `InputError`."""
    if _kind(document) == bound_file.KIND:
        bound = bound_file.read_lower_bound(document)
        claim = f"the best ratio of a truthful mechanism on its type space is {text(bound.ratio)}"
        return Recheck(claim, find_flaw(bound))
    program, solution = lp_file.read_solved(document)
    value = "" if solution.value is None else f" at {text(solution.value)}"
    claim = f"the linear program is {solution.status}{value}"
    return Recheck(claim, lp.find_flaw(program, solution))


def certified_lower_bound(path: Path | str) -> LowerBound:
    """Load the lower bound in a file and recheck its certificate.

    An invalid certificate neither proves nor refutes the bound, so it raises `Undecided`.
    """
    document = read_document(Path(path))
    with within(path):
        if _kind(document) != bound_file.KIND:
            raise InputError(f'expected the kind "{bound_file.KIND}"')
        bound = bound_file.read_lower_bound(document)
        if flaw := find_flaw(bound):
            raise Undecided(f"the certificate {Path(path).name} fails its check: {flaw}")
    return bound


def save_lower_bound(path: Path | str, bound: LowerBound) -> None:
    """Write a lower bound and its certificate to a JSON file."""
    _save(Path(path), bound_file.write_lower_bound(bound))


def save_linear_program(path: Path | str, program: lp.Program, solution: lp.Solution) -> None:
    """Write a linear program and its solution to a JSON file, as a certificate."""
    _save(Path(path), lp_file.write_solved(program, solution))


def _save(path: Path, document: dict[str, Any]) -> None:
    """Write a certificate, unless it would be too large to read back."""
    content = (readable_json(document) + "\n").encode()
    if len(content) > MOST_BYTES:
        raise InputError(
            f"{path}: the certificate takes {len(content):,} bytes, and could not be read back: "
            f"the limit is {MOST_BYTES:,}"
        )
    write_atomically(path, content)


def _kind(document: dict[str, Any]) -> str:
    """Return the kind of a certificate, after checking the kind and the format version."""
    entries = fields(document, ["format", "kind"], (key.strip().lower() for key in document))
    kind: str = one_of("kind", entries["kind"], KINDS)
    confirm_format(entries["format"], 1)
    return kind
