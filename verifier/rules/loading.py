"""Importing users' Python files, each folder apart from the others."""

import hashlib
import importlib
import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from importlib.machinery import (
    EXTENSION_SUFFIXES,
    ExtensionFileLoader,
    FileFinder,
    ModuleSpec,
    PathFinder,
    SourceFileLoader,
)
from importlib.util import decode_source, module_from_spec
from pathlib import Path
from types import CodeType, ModuleType
from typing import TypeAlias

from verifier.errors import InputError, Undecided
from verifier.origin import Origin, origin, origin_of_module
from verifier.processes.imports import added_libraries, import_lock
from verifier.processes.sources import remember
from verifier.processes.time_limit import time_limit
from verifier.rules.guard import located
from verifier.rules.packages import import_root, is_package, module_name, search_path


class SourceLoader(SourceFileLoader):
    """Compiles the source afresh, since cached bytecode could hide an edit within one second."""

    def get_code(self, fullname: str) -> CodeType:
        text = decode_source(self.get_data(self.path))
        remember(self.path, text)
        return compile(text, self.path, "exec", dont_inherit=True)


_PYTHON = Path(sysconfig.get_path("stdlib"))
_RESERVED = {"verifier", "__main__", *sys.stdlib_module_names}  # no user's file may hide these


def _take_modules(tops: set[str]) -> dict[str, ModuleType]:
    """Remove these top-level modules and their submodules from `sys.modules`, and return them."""
    return {k: sys.modules.pop(k) for k in list(sys.modules) if k.partition(".")[0] in tops}


def _namesakes(folder: Path) -> set[str]:
    """The imported modules whose names the folder's files would have."""
    names = {entry.name.removesuffix(".py") for entry in folder.iterdir()}
    return {
        top
        for top in (names & sys.modules.keys()) - _RESERVED
        if (folder / f"{top}.py").is_file()
        or (folder / top / "__init__.py").is_file()
        or getattr(sys.modules[top], "__file__", None) is None
    }


def _found_elsewhere(names: set[str], path: list[str]) -> dict[str, str]:
    """The folder of each of these top-level modules that came from no folder of `path`."""
    usual, found = set(map(os.path.realpath, path)), {}
    for name in names - _RESERVED:
        if "." not in name and (spec := getattr(sys.modules.get(name), "__spec__", None)):
            places = spec.submodule_search_locations or ([spec.origin] if spec.has_location else [])
            folders = [os.path.realpath(os.path.dirname(place)) for place in places]
            if folders and usual.isdisjoint(folders):
                found[name] = folders[0]
    return found


def _refuse_second_copies(added: list[str]) -> None:
    """A library stays imported, so a file that brings another copy of it would get the first."""
    for name, first in added_libraries.items():
        spec = PathFinder.find_spec(name, added)
        if spec and spec.origin and not Path(spec.origin).resolve().is_relative_to(first):
            raise InputError(f"{name} was already imported from {first}: start a new process")


@dataclass
class _Folder:
    """A folder of users' files, and the modules that have been imported from it.

    With a `root`, its files have the dotted names that they have from there. Without one, they are
    the modules of a package of our own naming, whose `__init__.py` is not run.
    """

    path: Path
    root: Path | None
    neighbours: dict[str, ModuleType] = field(default_factory=dict)  # imported by their own names

    def __post_init__(self) -> None:
        """Forget the modules of an earlier load, since a file that they read may have changed."""
        if self.root is None:
            _take_modules({self._package})
            spec = ModuleSpec(self._package, None, is_package=True)
            spec.submodule_search_locations = [str(self.path)]
            sys.modules[self._package] = module_from_spec(spec)

    @property
    def _package(self) -> str:
        return "_folder_" + hashlib.sha256(bytes(self.path)).hexdigest()[:12]

    @property
    def _searched(self) -> list[Path]:
        """Where imports look first. A file beside the rule wins, unless it hides the package."""
        if self.root is None:
            return [self.path]
        top = self.path.relative_to(self.root).parts[0]
        hides = (self.path / f"{top}.py").exists() or (self.path / top).exists()
        return [self.root, self.path] if hides else [self.path, self.root]

    def load(self, file: Path) -> ModuleType:
        with self._importable(), time_limit(60):
            if self.root is None:
                parts = file.with_suffix("").relative_to(self.path).parts
                return importlib.import_module(".".join([self._package, *parts]))
            return _import_as(module_name(file, self.root), file)

    def _holds(self, entry: str) -> bool:
        """Whether a folder is part of this one or its package, and not of Python or a library."""
        path = Path(entry)
        top = self.root / self.path.relative_to(self.root).parts[0] if self.root else self.path
        if not path.is_relative_to(top) or path.is_relative_to(_PYTHON):
            return path == self.root
        return not {"site-packages", "verifier"} & set(path.relative_to(top).parts)

    def _finder(self, entry: str) -> FileFinder:
        if not self._holds(entry):
            raise ImportError
        return FileFinder(entry, (ExtensionFileLoader, EXTENSION_SUFFIXES), (SourceLoader, [".py"]))

    def _forget_finders(self) -> None:
        for entry in list(filter(self._holds, sys.path_importer_cache)):
            del sys.path_importer_cache[entry]

    def _namesakes(self) -> set[str]:
        return {name for folder in self._searched for name in _namesakes(folder)}

    @contextmanager
    def _importable(self) -> Iterator[None]:
        """Its files can be imported by name, but only for now: another folder may share names.

        The same goes for users' files in the folders that its files add to `sys.path`.
        """
        hidden = _take_modules(self._namesakes() | self.neighbours.keys())
        path, hooks, earlier = sys.path, sys.path_hooks, set(sys.modules)
        sys.modules.update(self.neighbours)
        self._forget_finders()
        sys.path, sys.path_hooks = [*map(str, self._searched), *path], [self._finder, *hooks]
        try:
            yield
            _refuse_second_copies([entry for entry in sys.path if entry not in path])
        finally:
            elsewhere = _found_elsewhere(set(sys.modules) - earlier, path)
            sys.path, sys.path_hooks = path, hooks
            self._forget_finders()
            own = self._namesakes()
            for name in elsewhere.keys() - own:
                if origin(sys.modules[name]) is Origin.USER:
                    own.add(name)
                else:
                    added_libraries[name] = elsewhere[name]
            self.neighbours = _take_modules(own)
            sys.modules.update(hidden)


def _import_as(name: str, file: Path) -> ModuleType:
    """Import a module, which must be the one in this file."""
    module = importlib.import_module(name)
    if Path(getattr(module, "__file__", None) or "").resolve() != file:
        raise ImportError(f"the name {name} belongs to another module")
    return module


_Folders: TypeAlias = dict[tuple[Path, Path | None], _Folder]
_folders: ContextVar[_Folders | None] = ContextVar("folders in this load", default=None)


@contextmanager
def one_load() -> Iterator[_Folders]:
    """Within it each file is run once, so that files share what they import from each other.

    Only one thread loads at a time.
    """
    folders = _folders.get()
    if folders is None:
        folders = {}
    token = _folders.set(folders)
    try:
        with import_lock:
            yield folders
    finally:
        _folders.reset(token)


def _import(file: Path, home: Path | None, folders: _Folders) -> ModuleType:
    """Import a file as a part of its package, or else apart from it, whichever succeeds."""
    folder = home or file.parent

    def load(root: Path | None) -> ModuleType:
        if (folder, root) not in folders:
            folders[folder, root] = _Folder(folder, root)
        return folders[folder, root].load(file)

    root = import_root(folder)
    name = module_name(file, root) if root else ""
    parts = name.split(".")
    if not root or parts[0] in _RESERVED or not all(part.isidentifier() for part in parts):
        return load(None)
    in_package = partial(load, root)
    if origin_of_module(name, str(file)) is not Origin.USER:  # a library is imported only once
        if root not in search_path():
            return load(None)
        in_package = partial(_import_as, name, file)
    # The `__init__.py` of a folder of claims is its front matter, and is run only if it is needed.
    if is_package(folder) and (home is None or is_package(folder.parent)):
        try:
            return in_package()
        except Undecided:
            raise
        except (Exception, SystemExit):
            with suppress(Exception, SystemExit):  # the file may need nothing of a broken package
                return load(None)
            raise
    try:
        return load(None)
    except ImportError:
        return in_package()


def import_file(path: Path, root: Path | None = None) -> ModuleType:
    """Run a Python file afresh. `root` is the folder of claims that it belongs to, if any.

    It may import the other files of that folder, or else of its own, by name or relatively. Inside
    a package it may import the package's modules too.
    """
    try:
        if not path.is_file() or path.suffix != ".py":
            raise FileNotFoundError
    except (OSError, ValueError):
        raise InputError(f"{path}: there is no such Python file") from None
    if "." in path.resolve().stem:
        raise InputError(f"{path}: Python cannot import a file with a dot in its name")
    try:
        with one_load() as folders:
            return _import(path.resolve(), root and root.resolve(), folders)
    except SyntaxError as error:
        name = Path(error.filename or path).name
        raise InputError(f"{name}, line {error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} cannot be loaded: {located(error)}") from None
