"""Reading one function: the names that it takes from outside, and constructs that mislead."""

import ast
import symtable
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from types import CodeType
from typing import Any, Literal, NamedTuple, NoReturn

from verifier.errors import Undecided
from verifier.rules.libraries import FLOATS, PRYING, STATE, is_standard
from verifier.rules.rewriting import is_telltale
from verifier.rules.source import Function
from verifier.rules.stand_ins import place_of

CATCHING = "only errors such as ZeroDivisionError, KeyError and ValueError may be caught, by name"
NO_SOURCE = "its source cannot be found, or has changed since it was run: define it in a file"
_HARMLESS = {"__getitem__", "__contains__", "__len__", "__init__", "__post_init__", "__name__"}

Role = Literal["value", "called", "caught"]


class Use(NamedTuple):
    """A name such as `math.floor`. If it is `imported` in the function, it starts with a module."""

    path: tuple[str, ...]
    place: str
    role: Role = "value"
    imported: bool = False


def uses(tree: Function, code: CodeType) -> list[Use]:
    """What a function reads from its module and its closure. Raises `Undecided` if it misleads."""
    reader = _Reader(tree, code)
    for part in tree.body if isinstance(tree.body, list) else [tree.body]:
        reader.visit(part)
    return reader.uses


def _globals(table: symtable.SymbolTable) -> Iterator[symtable.Symbol]:
    yield from (symbol for symbol in table.get_symbols() if symbol.is_global())
    for inner in table.get_children():
        yield from _globals(inner)


class _Reader(ast.NodeVisitor):
    def __init__(self, tree: Function, code: CodeType) -> None:
        self.code, self.uses = code, list[Use]()
        self.imports: dict[str, list[tuple[str, ...]]] = {}
        for node in ast.walk(tree):
            if isinstance(node, ast.Nonlocal) and set(node.names) & set(code.co_freevars):
                self.refuse(node, STATE)
            if isinstance(node, ast.Import | ast.ImportFrom):
                self.note_import(node)
        symbols = list(_globals(symtable.symtable(ast.unparse(tree), "", "exec")))
        self.outer = {symbol.get_name() for symbol in symbols}
        self.declared = {
            name for node in ast.walk(tree) if isinstance(node, ast.Global) for name in node.names
        }

    def refuse(self, node: Any, cause: str) -> NoReturn:
        raise Undecided(f"{place_of(self.code, node.lineno)}: {cause}")

    def note_import(self, node: ast.Import | ast.ImportFrom) -> None:
        for alias in node.names:
            if isinstance(node, ast.ImportFrom):
                module = "." * node.level + (node.module or "")
                name, path = alias.asname or alias.name, (module, alias.name)
            else:
                module = alias.name if alias.asname else alias.name.partition(".")[0]
                name, path = alias.asname or module, (module,)  # type: ignore[assignment]
            if not is_standard(module) and module.partition(".")[0] != "verifier":
                self.refuse(node, f"import {module} at the top of the file")
            self.imports.setdefault(name, []).append(path)

    def visit(self, node: ast.AST, role: Role = "value") -> None:
        if cause := _objection(node):
            self.refuse(node, cause)
        if isinstance(node, ast.Name | ast.Attribute):
            self.name(node, role)
        elif role == "caught" and not isinstance(node, ast.Tuple):
            self.refuse(node, CATCHING)
        else:
            for field, children in ast.iter_fields(node):
                inner: Role = role if field == "elts" and role == "caught" else "value"
                inner = "called" if field == "func" else "caught" if field == "type" else inner
                for child in children if isinstance(children, list) else [children]:
                    if isinstance(child, ast.AST) and field not in ("annotation", "returns"):
                        self.visit(child, inner)

    def name(self, node: ast.expr, role: Role) -> None:
        attributes: tuple[str, ...] = ()
        while isinstance(node, ast.Attribute):
            if node.attr[:2] == node.attr[-2:] == "__" and node.attr not in _HARMLESS:
                self.refuse(node, f"{node.attr}: {PRYING}")
            attributes, node = (node.attr, *attributes), node.value
        found, place = [], place_of(self.code, node.lineno)
        if not isinstance(node, ast.Name):
            self.visit(node)
        elif isinstance(node.ctx, ast.Load):
            paths = self.imports.get(node.id, [])
            found = [Use((*path, *attributes), place, role, imported=True) for path in paths]
            if node.id in self.outer:
                found.append(Use((node.id, *attributes), place, role))
        elif node.id in self.declared:
            self.refuse(node, STATE)
        if role == "caught" and not found:
            self.refuse(node, CATCHING)
        self.uses += found


def _objection(node: ast.AST) -> str | None:
    match node:
        case ast.Constant(value=float() | complex()):
            return FLOATS
        case ast.MatchClass():
            return f"a class pattern: {PRYING}"
        case ast.Compare(ops=[_, _, *_]) if any(
            isinstance(x, ast.Is | ast.IsNot) for x in node.ops
        ):
            return f"a chain with `is`: {PRYING}"
        case ast.ExceptHandler(type=None) | ast.TryStar():
            return CATCHING
        case ast.With() | ast.Try(finalbody=[_, *_]):
            return f"`with` and `finally` can hide errors; {CATCHING}"
    return None


def uses_without_source(code: CodeType) -> list[Use]:
    """As `uses`, for a function that was typed at a bare prompt or given to `exec`.

    Any of its names may be a global, and it must do without all that only rewriting can watch.
    """
    place, found = place_of(code), []
    method = code.co_varnames[:1] == ("self",)
    steps = {step for _, step in _steps(code) - _compiled(_INNOCENT)}
    for construct, telling in _telling_steps().items():
        if steps & telling and not (method and construct == "sets an attribute"):
            raise Undecided(f"{place}: it {construct}, and {NO_SOURCE}")
    for name in (*code.co_names, *code.co_freevars):
        dunder = name.startswith("__") and name not in _HARMLESS
        if dunder or (not name.startswith("_") and is_telltale(name)):
            raise Undecided(f"{place}: {name}: {PRYING}")
        found.append(Use((name,), place))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            found += uses_without_source(constant)
        elif _has_float(constant):
            raise Undecided(f"{place}: {FLOATS}")
    return found


def _has_float(constant: object) -> bool:
    if isinstance(constant, tuple | frozenset):
        return any(map(_has_float, constant))
    return isinstance(constant, float | complex)


# No instruction is known here by name: the running compiler is asked what it makes of these.
_CONSTRUCTS = {
    "uses `is`": ["return a is b", "if a is not b: b()"],
    "catches errors": ["try: a.x\n except: pass", "try: a.x\n finally: b.x", "with a: b()"],
    "matches a class": ["match a:\n  case b(): pass"],
    "imports": ["import a", "from a import b"],
    "sets a global": ["global g\n g = a"],
    "sets an attribute": ["a.x = b"],
}
_PLAIN = """c = 1, 1000, None, 0, a.x, [x for x in a if x], a == b, a, b, a < b < 2
 a[b] = len(c)
 d, e = c
 if a is None or b is not None or not b: return c
 for x in a:
  if x: break
  yield from x
 while True: pass"""
_INNOCENT = "return a is None, all(x for x in a), any(x for x in a), tuple(x for x in a)"


def _steps(code: CodeType) -> set[tuple[int, int]]:
    """Each instruction, after the one before it."""
    return set(pairwise([0, *filter(None, code.co_code[::2])]))


@cache
def _compiled(body: str) -> set[tuple[int, int]]:
    module = compile(f"def f(a, b):\n {body}", "", "exec")
    return _steps(next(c for c in module.co_consts if isinstance(c, CodeType)))


@cache
def _telling_steps() -> dict[str, set[int]]:
    """For each construct, the instructions that all its forms have and plain code has not."""

    def steps(body: str) -> set[int]:
        return {step for _, step in _compiled(body)}

    found = {name: set.intersection(*map(steps, forms)) for name, forms in _CONSTRUCTS.items()}
    # A construct that leaves no trace could be anywhere.
    return {
        name: each - steps(_PLAIN) - steps("pass") or set(range(256))
        for name, each in found.items()
    }
