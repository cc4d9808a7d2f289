"""Collects the source code that a sweep's results depend on.

A state file holds its digest, to detect edits, and a cluster is sent the files themselves.
"""

import ast
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path

from verifier.catalogue.registry import reference
from verifier.errors import InputError, Undecided
from verifier.rules.constants import constants_of
from verifier.rules.core import Mechanism
from verifier.rules.functions import Predicate, names_code

_PACKAGE = Path(__file__).parents[1]
# The folders of the verifier whose code generates instances or decides claims on them.
_FOLDERS = (
    "exact",
    "symbolic",
    "draws",
    "model",
    "rules",
    "batched",
    "mechanisms",
    "catalogue",
    "domains",
    "claims",
    "engines",
    "sweeps",
)


def _digest(files: Mapping[str, bytes]) -> str:
    """Return a digest of the names and contents of files, ignoring the style of line endings."""
    listing = [(name, content.splitlines()) for name, content in sorted(files.items())]
    return sha256(repr(listing).encode()).hexdigest()[:32]


def verifier_digest() -> str:
    """Return a digest of the verifier's code that generates instances and decides claims on
    them.
    """
    paths = (path for folder in _FOLDERS for path in (_PACKAGE / folder).glob("[!.]*.py"))
    return _digest({path.relative_to(_PACKAGE).as_posix(): path.read_bytes() for path in paths})


@dataclass(frozen=True)
class Code:
    """The name of a function and, if it is a user's, its source files.

    `files` holds the function's file and the files in or below its folder that it imports, by
    relative path. `verifier_digest` identifies the version of the verifier that collected them.
    """

    name: str
    files: Mapping[str, bytes]
    verifier_digest: str
    # The constants that a claim or an assumption reads. They may come from a data file.
    constants: tuple[str, ...] = ()

    @classmethod
    def of(cls, mechanism: Mechanism) -> "Code":
        """Collect the code of a mechanism. A built-in one has a name but no files."""
        name = reference(mechanism)
        if not names_code(name):
            return cls(name, {}, verifier_digest())
        return cls._named(name, "the mechanism", by_name=bool(mechanism.source))

    @classmethod
    def of_predicate(cls, predicate: Predicate) -> "Code":
        """Collect the code of a user's claim or assumption, with the constants that it reads."""
        by_name = predicate.label.startswith(Path(predicate.reference).name)
        code = cls._named(predicate.reference, predicate.label, by_name)
        with suppress(Undecided):  # the sweep itself reports a function that is not pure
            code = replace(code, constants=tuple(sorted(constants_of(predicate.test.function))))
        return code

    @classmethod
    def _named(cls, name: str, what: str, by_name: bool) -> "Code":
        """Collect the files of `file.py:function`. Raises unless the user gave it in that form."""
        if not by_name:
            raise InputError(
                f"to resume a sweep or run it on a cluster, give {what} as path/to/file.py:function"
            )
        file, _, function = name.rpartition(":")
        path, files = Path(file), dict[str, bytes]()
        _gather_files(path, path.parent, files)
        return cls(f"{path.name}:{function}", files, verifier_digest())

    @property
    def label(self) -> str:
        """The name together with a digest, so that any edit changes the label."""
        content = repr((self.digest, self.constants)).encode()
        return f"{self.name} (version {sha256(content).hexdigest()[:16]})"

    @property
    def digest(self) -> str:
        return _digest(self.files)

    def unpack(self, folder: Path) -> str:
        """Write the files into a folder, and return the function's reference in that folder."""
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        return str(folder / self.name) if self.files else self.name


def _gather_files(path: Path, folder: Path, files: dict[str, bytes]) -> None:
    """Add a file to `files`, and recursively the files in or below `folder` that it imports."""
    name = path.relative_to(folder).as_posix()
    if name in files or not path.is_file() or path.is_relative_to(_PACKAGE):
        return
    try:
        files[name] = path.read_bytes()
        tree = ast.parse(files[name])
    except (OSError, SyntaxError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    for module in _import_candidates(tree, path, folder):
        if module.is_relative_to(folder) and module != folder:
            _gather_files(module.with_suffix(".py"), folder, files)
            _gather_files(module / "__init__.py", folder, files)


def _import_candidates(tree: ast.AST, path: Path, folder: Path) -> Iterator[Path]:
    """Yield the path, without a suffix, that each imported module would have if it were local."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, module = getattr(node, "level", 0), getattr(node, "module", None) or ""
            for alias in node.names:
                place = path.parents[min(level, len(path.parents)) - 1] if level else folder
                for part in filter(None, f"{module}.{alias.name}".split(".")):
                    place /= part
                    yield place
