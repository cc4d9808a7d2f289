"""Finds a module's file from its dotted name, and a file's package, without running any code."""

import os
import sys
from contextlib import suppress
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

from verifier.errors import InputError
from verifier.processes.imports import import_lock


def search_path() -> list[Path]:
    """Return the current folder, followed by the folders of `sys.path`."""
    with import_lock:
        entries = [os.curdir, *sys.path]
    folders = []
    for entry in entries:
        with suppress(OSError):  # the current folder may have been removed
            folders.append(Path(entry).resolve())
    return folders


def file_of(module: str) -> Path:
    """Return the source file of `package.module`."""
    top, *rest = module.split(".")
    places = [folder / top for folder in search_path()]
    with import_lock, suppress(ImportError, ValueError):
        if spec := find_spec(top):  # an editable installation need not be on the path
            places += map(Path, spec.submodule_search_locations or ())
    for place in (place.joinpath(*rest) for place in places):
        for file in (place / "__init__.py", place.with_suffix(".py")):
            if os.path.isfile(file):
                return file
    raise InputError(f"there is no module {module} in the current folder or on Python's path")


def is_package(folder: Path) -> bool:
    return folder.name.isidentifier() and (folder / "__init__.py").is_file()


def import_root(folder: Path) -> Path | None:
    """Return the folder from which this one can be imported as a package, or None.

    It is the parent of the outermost package. If no `__init__.py` marks a package, it is the
    nearest ancestor that is on the search path.
    """
    if is_package(folder):
        return next((above for above in folder.parents if not is_package(above)), None)
    searched = search_path()
    root = next((above for above in folder.parents if above in searched), None)
    if root is None:
        return None
    # Python prefers any module of the same name to a folder that has no `__init__.py`.
    top = root / folder.relative_to(root).parts[0]
    rival = PathFinder.find_spec(top.name)
    return None if rival and rival.origin and not is_package(top) else root


def module_name(file: Path, root: Path) -> str:
    """Return the dotted name under which a file is imported from `root`."""
    return ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
