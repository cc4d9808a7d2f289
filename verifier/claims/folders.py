"""Finding the claims in a file or a folder."""

import ast
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from verifier.claims.declaration import DECLARED, Claim
from verifier.errors import InputError
from verifier.rules.guard import located
from verifier.rules.loading import import_file, one_load


def paper_folder(name: str) -> Path:
    """A data folder such as `proofs`: inside an installed package, or beside a checked-out one."""
    package = Path(__file__).resolve().parent.parent
    return package / "_paper" / name if (package / "_paper").is_dir() else package.parent / name


def or_installed(path: Path) -> Path:
    """The path, or the installed copy if it is a missing `counterexamples/…` or `examples/…`."""
    if path.exists() or path.parts[:1] not in [("counterexamples",), ("examples",)]:
        return path
    installed = paper_folder(path.parts[0]).joinpath(*path.parts[1:])
    return installed if installed.exists() else path


def front_matter(folder: Path, name: str = "ORDER") -> tuple[str, list[str]]:
    """The docstring of a folder's `__init__.py`, and one of its lists. The file is not run."""
    path = folder / "__init__.py"
    try:
        module = ast.parse(path.read_bytes() if path.is_file() else "")
        lists = [
            ast.literal_eval(line.value)
            for line in module.body
            if isinstance(line, ast.Assign) and ast.unparse(line.targets[0]) == name
        ]
        return ast.get_docstring(module) or "", [str(item) for items in lists for item in items]
    except (OSError, SyntaxError, TypeError, ValueError):
        raise InputError(f"{path}: expected Python in which {name} is a plain list") from None


def home_of(path: Path) -> Path:
    """The root folder of the claims at a path. Each folder lists the next in its `SUBFOLDERS`."""
    folder = path.resolve() if path.is_dir() else path.resolve().parent
    with suppress(InputError):  # what lies above a folder of claims may be any package
        while folder.name in front_matter(folder.parent, "SUBFOLDERS")[1]:
            folder = folder.parent
    return folder


def _natural(path: Path) -> list[Any]:
    """A sort key under which lemma_2 comes before lemma_10."""
    return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", path.name)]


def _files(folder: Path) -> Iterator[Path]:
    yield from sorted(folder.glob("[!_.]*.py"), key=_natural)
    for name in front_matter(folder, "SUBFOLDERS")[1]:
        if not name.isidentifier() or not (folder / name).is_dir() or (folder / name).is_symlink():
            raise InputError(f"{folder / '__init__.py'}: SUBFOLDERS: {name!r} is no folder in here")
        yield from _files(folder / name)


def claims_in(file: Path) -> list[Claim]:
    """The claims that a file declares or imports, except those used only as a `without`."""
    names = vars(import_file(file, home_of(file)))
    bound = [found for found in names.values() if isinstance(found, Claim)]
    claims = {id(found): found for found in [*names.get(DECLARED, []), *bound]}
    variants = {id(variant) for found in claims.values() for variant in found.without.values()}
    return [found for key, found in claims.items() if key not in variants]


@one_load()
def load_claims(path: Path) -> list[Claim]:
    """The claims in a file, or in a folder and its `SUBFOLDERS`. Files named `_*` are skipped.

    The results listed in the root folder's `ORDER` come first, and the rest follow in file order.
    """
    first_seen: dict[str, tuple[Claim, Path]] = {}
    for file in [path] if path.is_file() else _files(path):
        for found in claims_in(file):
            original, _ = first_seen.setdefault(found.id, (found, file))
            if found is not original:
                raise InputError(f"{file}: the id {found.id} is used twice")
    claims = {c.id: replace(c, source=file.resolve()) for c, file in first_seen.values()}
    if not claims:
        raise InputError(f"{path}: there are no claims here")
    for each in claims.values():
        _validate(each, claims)
    order = front_matter(home_of(path))[1] if path.is_dir() else []
    places = {id: k for k, id in enumerate(order)}
    return sorted(claims.values(), key=lambda each: places.get(each.result_id, len(places)))


def _validate(each: Claim, claims: Mapping[str, Claim]) -> None:
    place = f"{each.source}: {each.id}"
    for needed in filter(None, (each.result_id, each.repairs)):
        if needed not in claims:
            raise InputError(f"{place} refers to {needed}, which is not among the claims")
    try:
        for size in each.sizes:
            each.build(size)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except Exception as error:
        raise InputError(f"{place}: {located(error)}") from None


def paper_claims() -> list[Claim]:
    return load_claims(paper_folder("proofs"))


def paper_claims_by_id() -> Mapping[str, Claim]:
    """The paper's claims, cached for replaying many files until a source file changes."""
    files = sorted(paper_folder("proofs").rglob("[!.]*.py"))
    return _by_id(tuple((file, file.read_bytes()) for file in files))


@lru_cache(maxsize=1)
def _by_id(contents: object) -> Mapping[str, Claim]:
    return {claim.id: claim for claim in paper_claims()}
