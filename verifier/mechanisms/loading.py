"""Importing users' Python files, each folder apart from the others."""

import ast
import hashlib
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.machinery import FileFinder, ModuleSpec, SourceFileLoader
from importlib.util import module_from_spec
from pathlib import Path
from types import CodeType, ModuleType

from verifier.errors import InputError
from verifier.mechanisms.guard import exactly, located, patience

_EXACTLY = "__exactly__"


class _WatchQuotients(ast.NodeTransformer):
    """Passes each quotient and power through `exactly`: 1/k is a float with no point in sight."""

    def _watched(self, value: ast.expr) -> ast.expr:
        return ast.copy_location(ast.Call(ast.Name(_EXACTLY, ast.Load()), [value], []), value)

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        return self._watched(node) if isinstance(node.op, ast.Div | ast.Pow) else node

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        self.generic_visit(node)
        if not isinstance(node.op, ast.Div | ast.Pow) or not isinstance(node.target, ast.Name):
            return [node]
        result = ast.copy_location(ast.Name(node.target.id, ast.Load()), node)
        return [node, ast.copy_location(ast.Expr(self._watched(result)), node)]


class _Loader(SourceFileLoader):
    """Compiles afresh. Cached bytecode is matched by whole seconds, so it can hide a quick edit."""

    def get_code(self, fullname: str) -> CodeType:
        tree = _WatchQuotients().visit(ast.parse(self.get_data(self.path), self.path))
        code: CodeType = compile(ast.fix_missing_locations(tree), self.path, "exec")
        return code

    def exec_module(self, module: ModuleType) -> None:
        vars(module)[_EXACTLY] = exactly
        super().exec_module(module)


@dataclass
class _Folder:
    """A folder's files as a package, and those of them that were imported by their bare names."""

    path: Path
    version: list[tuple[str, int]] = field(default_factory=list)
    neighbours: dict[str, ModuleType] = field(default_factory=dict)

    @property
    def package(self) -> str:
        return "_folder_" + hashlib.sha256(bytes(self.path)).hexdigest()[:12]

    def refresh(self) -> None:
        """Start again if any file has been edited."""
        files = filter(Path.is_file, self.path.glob("*.py"))
        if (version := sorted((p.name, p.stat().st_mtime_ns) for p in files)) != self.version:
            self.version, self.neighbours = version, {}
            for name in [name for name in sys.modules if name.startswith(self.package)]:
                del sys.modules[name]
            spec = ModuleSpec(self.package, None, is_package=True)
            spec.submodule_search_locations = [str(self.path)]
            sys.modules[self.package] = module_from_spec(spec)

    def _is_neighbour(self, name: str) -> bool:
        file, top = getattr(sys.modules[name], "__file__", None) or "", name.partition(".")[0]
        homes = (self.path / f"{top}.py", self.path / top)
        return top != "verifier" and any(map(Path(file).is_relative_to, homes))

    @contextmanager
    def importable(self) -> Iterator[None]:
        """Its files can be imported by name, but only for now: another folder may share names."""
        entry, before = str(self.path), set(sys.modules)
        sys.modules.update({k: m for k, m in self.neighbours.items() if k not in before})
        sys.path_importer_cache[entry] = FileFinder(entry, (_Loader, [".py"]))
        outer, sys.path = sys.path, [*sys.path, entry]
        try:
            yield
        finally:
            sys.path = outer
            sys.path_importer_cache.pop(entry, None)
            for name in filter(self._is_neighbour, set(sys.modules) - before):
                self.neighbours[name] = sys.modules.pop(name)


_folders: dict[Path, _Folder] = {}


def import_file(path: Path) -> ModuleType:
    """Run a Python file as a module. It may import its neighbours, by name or relatively."""
    try:
        if not path.is_file() or path.suffix != ".py" or "." in path.stem:
            raise FileNotFoundError
    except (OSError, ValueError):
        raise InputError(f"{path}: there is no such Python file") from None
    folder = _folders.setdefault(path.resolve().parent, _Folder(path.resolve().parent))
    folder.refresh()
    try:
        with folder.importable(), patience(60):
            return importlib.import_module(f"{folder.package}.{path.resolve().stem}")
    except SyntaxError as error:
        name = Path(error.filename or path).name
        raise InputError(f"{name}, line {error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} cannot be loaded: {located(error)}") from None
