"""A function's twin: its own source, compiled with a hook on each call, subscript and `in`.

Python lets a number define `+` and `<`, but not what `sorted` does with it, or `w[j]` for a list.
In a twin `f(x)` reads `hooks.callee(f)(x)`, `w[j]` reads `hooks.item(w, j)`, and `j in s` reads
`hooks.among(j, s)`. The twin has the globals and the closure of the original.
"""

import ast
import linecache
import warnings
from bisect import bisect_left
from collections import defaultdict
from contextlib import suppress
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any

from verifier.rules.purity import is_own
from verifier.rules.rewriting import compared, linked, rewritten, through
from verifier.rules.set_order import with_steady_orders
from verifier.rules.source import codes_inside, definition_of

_HOOKS = "\0hooks"  # a constant, so that no name is added to the function's module


class _Hooking(ast.NodeTransformer):
    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        node.func = through(_HOOKS, "callee", node, node.func)
        return node

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        self.generic_visit(node)
        return compared(_HOOKS, "among", node, ast.In, ast.NotIn)

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.slice, ast.Slice | ast.Tuple) or not isinstance(node.ctx, ast.Load):
            return node
        return through(_HOOKS, "item", node, node.value, node.slice)


def _compiled(tree: ast.Module, file: str) -> dict[tuple[str, int], list[CodeType]]:
    """The code of each function, by its name and its first line."""
    found = defaultdict(list)
    module = compile(ast.fix_missing_locations(tree), file, "exec", dont_inherit=True)
    for code in codes_inside(linked(module)):
        found[code.co_qualname, code.co_firstlineno].append(code)
    return found


@lru_cache(maxsize=64)
def _last_lines(text: str) -> list[int]:
    """Where each statement of a file ends. Only the one that holds a function is compiled."""
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        return [statement.end_lineno or 0 for statement in ast.parse(text).body]
    return []


@lru_cache(maxsize=64)
def _hooked(file: str, text: str, statement: int, watched: bool) -> dict[CodeType, CodeType]:
    """For the functions of one statement, the code with hooks by the code without."""
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        tree = ast.parse(text, file)
        # Imports are kept, since they change how a call is compiled.
        tree.body = [x for k, x in enumerate(tree.body) if k == statement or not _only_defines(x)]
        plain = _compiled(rewritten(with_steady_orders(tree)) if watched else tree, file)
        hooked = _compiled(_Hooking().visit(tree), file)
        return {a: b for at in plain for a, b in zip(plain[at], hooked[at], strict=True)}
    return {}


def _only_defines(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.FunctionDef | ast.ClassDef | ast.Assign | ast.AnnAssign)


class Twins:
    def __init__(self, hooks: object) -> None:
        self._hooks = hooks
        self._codes: dict[int, tuple[CodeType, CodeType]] = {}  # the original is kept for its id

    def of(self, function: FunctionType) -> FunctionType:
        """The twin, or the function itself if no source is found that compiles to its very code."""
        code = function.__code__
        if id(code) not in self._codes:
            self._codes[id(code)] = code, self._find(function)
        hooked = self._codes[id(code)][1]
        if hooked is code:
            return function
        twin = FunctionType(
            hooked, function.__globals__, None, function.__defaults__, function.__closure__
        )
        twin.__kwdefaults__ = function.__kwdefaults__
        return twin

    def _find(self, function: FunctionType) -> CodeType:
        code = function.__code__
        if own := is_own(function):
            file, text = code.co_filename, "".join(linecache.getlines(code.co_filename))
        elif definition := definition_of(function):
            file, text = definition.source.filename, definition.source.text
        else:
            return code
        statement = bisect_left(_last_lines(text), code.co_firstlineno)
        for watched in (False,) if own else (True, False):
            if hooked := _hooked(file, text, statement, watched).get(code):
                return self._bound(hooked)
        return code

    def _bound(self, code: CodeType) -> CodeType:
        def bound(constant: Any) -> Any:
            if isinstance(constant, CodeType):
                return self._bound(constant)
            return self._hooks if isinstance(constant, str) and constant == _HOOKS else constant

        twin = code.replace(co_consts=tuple(map(bound, code.co_consts)))
        self._codes[id(twin)] = twin, twin
        return twin
