"""The code that a sweep's results rest on, so that it can be compared and sent elsewhere."""

import ast
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path

from verifier.catalogue.registry import reference
from verifier.errors import InputError, Undecided
from verifier.rules.core import Mechanism
from verifier.rules.functions import Predicate, names_code
from verifier.rules.purity import Reach

_PACKAGE = Path(__file__).parents[1]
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
    listing = [(name, content.splitlines()) for name, content in sorted(files.items())]
    return sha256(repr(listing).encode()).hexdigest()[:32]


def verifier_digest() -> str:
    """A digest of the parts of the product that draw and judge instances."""
    paths = (path for folder in _FOLDERS for path in (_PACKAGE / folder).glob("[!.]*.py"))
    return _digest({path.relative_to(_PACKAGE).as_posix(): path.read_bytes() for path in paths})


@dataclass(frozen=True)
class Code:
    """A function's name, with its file and the neighbours that it imports if it is a user's."""

    name: str
    files: Mapping[str, bytes]
    product: str
    constants: tuple[str, ...] = ()  # that a predicate reads, which may come from a data file

    @classmethod
    def of(cls, mechanism: Mechanism) -> "Code":
        name = reference(mechanism)
        if not names_code(name):
            return cls(name, {}, verifier_digest())
        return cls._named(name, "the mechanism", by_name=bool(mechanism.source))

    @classmethod
    def of_predicate(cls, predicate: Predicate) -> "Code":
        by_name = predicate.label.startswith(Path(predicate.reference).name)
        code = cls._named(predicate.reference, predicate.label, by_name)
        with suppress(Undecided):  # the sweep itself reports a function that is not pure
            code = replace(code, constants=tuple(sorted(Reach(predicate.test.function).constants)))
        return code

    @classmethod
    def _named(cls, name: str, what: str, by_name: bool) -> "Code":
        if not by_name:
            raise InputError(
                f"to resume a sweep or run it on a cluster, give {what} as path/to/file.py:function"
            )
        file, _, function = name.rpartition(":")
        path, files = Path(file), dict[str, bytes]()
        _gather(path, path.parent, files)
        return cls(f"{path.name}:{function}", files, verifier_digest())

    @property
    def label(self) -> str:
        """The name, with a digest that any edit changes."""
        content = repr((self.digest, self.constants)).encode()
        return f"{self.name} (version {sha256(content).hexdigest()[:16]})"

    @property
    def digest(self) -> str:
        return _digest(self.files)

    def unpack(self, folder: Path) -> str:
        """Write the files into a folder, and give the function's reference there."""
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        return str(folder / self.name) if self.files else self.name


def _gather(path: Path, folder: Path, files: dict[str, bytes]) -> None:
    name = path.relative_to(folder).as_posix()
    if name in files or not path.is_file() or path.is_relative_to(_PACKAGE):
        return
    try:
        files[name] = path.read_bytes()
        tree = ast.parse(files[name])
    except (OSError, SyntaxError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    for module in _imported(tree, path, folder):
        if module.is_relative_to(folder) and module != folder:
            _gather(module.with_suffix(".py"), folder, files)
            _gather(module / "__init__.py", folder, files)


def _imported(tree: ast.AST, path: Path, folder: Path) -> Iterator[Path]:
    """Where each module that a file imports would be, were it a neighbour."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, module = getattr(node, "level", 0), getattr(node, "module", None) or ""
            for alias in node.names:
                place = path.parents[min(level, len(path.parents)) - 1] if level else folder
                for part in filter(None, f"{module}.{alias.name}".split(".")):
                    place /= part
                    yield place
