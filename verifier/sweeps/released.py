"""Lists a rule's constants as release 0.1 did, to recognise the sweep states that it saved.

The list follows the order of the bytecode, and must match that release exactly. It has no other
use; `fingerprint.py` identifies the code of newer states.
"""

import ast
import builtins
import dis
from collections import deque
from collections.abc import Iterator
from copy import copy
from dataclasses import fields, is_dataclass
from enum import Enum
from fractions import Fraction
from functools import partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

from verifier.exact import text
from verifier.rules.loading import SourceLoader
from verifier.rules.monitor import is_followed
from verifier.rules.source import Definition, Source, definition_of
from verifier.sweeps.fingerprint import closure_variables


def released_constants(value: Any, seen: dict[int, Any] | None = None) -> Iterator[str]:
    """Yield, as text, the numbers and strings that can be reached from a value, depth first."""
    seen = {} if seen is None else seen
    if isinstance(value, int | Fraction | str):
        yield value if isinstance(value, str) else text(value)
    elif not isinstance(value, Enum) and id(value) not in seen:
        seen[id(value)] = value
        for part in _parts(value):
            yield from released_constants(part, seen)


def _parts(value: Any) -> Iterator[Any]:
    """Yield the objects that a value refers to directly, in the order of release 0.1."""
    if isinstance(value, set | frozenset):
        yield from sorted(value, key=repr)
    elif isinstance(value, dict | list | deque | tuple):
        yield from value.items() if isinstance(value, dict) else value
    elif isinstance(value, partial):
        yield from (value.func, value.args, *value.keywords.values())
    elif isinstance(value, FunctionType):
        if is_followed(value) and (found := definition_of(value)):
            yield from (value.__defaults__, *(value.__kwdefaults__ or {}).values())
            yield from vars(value).values()
            closure = dict(closure_variables(value))
            yield from _read(_released_code(value, found), value.__globals__, closure)
    elif isinstance(value, type):
        if is_followed(value):
            yield from (*value.__bases__, *_members(value))
    elif hasattr(value, "__self__"):
        yield from (value.__self__, getattr(value, "__func__", None))
    elif is_dataclass(value) and is_followed(value):
        yield from (type(value), *(getattr(value, field.name) for field in fields(value)))


class _ReadAgain(ast.NodeTransformer):
    """Adds a read of the target after each `/=` and `**=`, as the loader of release 0.1 did."""

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        calls = any(isinstance(part, ast.Call) for part in ast.walk(node.target))
        if calls or not isinstance(node.op, ast.Div | ast.Pow):
            return [node]
        target = copy(node.target)
        target.ctx = ast.Load()
        return [node, ast.copy_location(ast.Expr(target), node)]


def _as_loaded(_: Source, tree: ast.Module) -> list[ast.Module]:
    """Return a file's syntax tree as release 0.1 compiled it."""
    return [_ReadAgain().visit(tree)]


def _released_code(function: FunctionType, found: Definition) -> CodeType:
    """Return the code object that the function would have had in release 0.1."""
    if not isinstance(function.__globals__.get("__loader__"), SourceLoader):
        return function.__code__
    marked = found.source.codes(_as_loaded, marked=True)
    return next(code for code in marked if (code.co_firstlineno, code.co_name) == found.key)


def _members(kind: type) -> Iterator[Any]:
    """Yield a class's functions, containers and public constants."""
    for name, member in vars(kind).items():
        for wrapped in ("fget", "func", "__func__"):
            member = getattr(member, wrapped, member)
        container = isinstance(member, list | dict | set) and not name.endswith("_")
        public = not name.startswith("_") and not hasattr(member, "__get__")
        if isinstance(member, FunctionType) or container or public:
            yield member


def _read(code: CodeType, module: dict[str, Any], closure: dict[str, Any]) -> Iterator[Any]:
    """Yield the globals and closure variables that the code loads, in bytecode order.

    A module is replaced by the attribute that is read from it. Other instructions yield None.
    """
    steps = (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    closure = {name: value for name, value in closure.items() if name in code.co_freevars}
    for step in steps:
        name, value = step.argval, None
        if isinstance(name, CodeType):
            yield from _read(name, module, closure)
        elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            value = module.get(name, getattr(builtins, name, None))
        elif step.opname == "LOAD_DEREF":
            value = closure.get(name)
        while isinstance(value, ModuleType):
            value = getattr(value, str(next(steps).argval), None)
        yield value
