"""Finding the text that a function was compiled from, and lending it the rewritten code.

A text is believed only if compiling it gives the function's very code. So a file that was edited
after its import is never mistaken for what runs, and nothing is assumed about bytecode.
"""

import __future__

import ast
import inspect
import linecache
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from threading import Lock
from types import CodeType, FunctionType
from typing import Any, NamedTuple, TypeAlias

from verifier.rules.rewriting import linked, rewritten
from verifier.rules.set_order import with_steady_orders
from verifier.rules.sites import with_sites

Function: TypeAlias = ast.FunctionDef | ast.Lambda
_Key: TypeAlias = tuple[int, str]  # a first line and a name
_PYTEST = "@pytest_ar"  # the name under which pytest leaves its rewriter in a test module
_PICKLED = "<dynamic-code>"  # what cloudpickle makes of every file's name
_MARK = 10**8


@dataclass(frozen=True)
class Source:
    filename: str
    text: str
    flags: int = 0

    def _parse(self) -> ast.Module:
        """The syntax tree. Each lambda is numbered, since several may share a line."""
        tree = ast.parse(self.text, self.filename)
        for k, node in enumerate(n for n in ast.walk(tree) if isinstance(n, ast.Lambda)):
            vars(node)["mark"] = _MARK + k
        return tree

    def _compile(self, tree: ast.Module) -> CodeType:
        flags = self.flags | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
        return linked(compile(tree, self.filename, "exec", flags, dont_inherit=True))

    def _codes(self, *trees: ast.Module) -> dict[_Key, CodeType]:
        """The code of each function. A second compilation, with marks for lines, tells whose."""
        codes = [code for tree in trees for code in codes_inside(self._compile(tree))]
        for node in (node for tree in trees for node in ast.walk(tree)):
            if isinstance(node, ast.Lambda) and (mark := vars(node).get("mark")):
                node.lineno, node.end_lineno = mark, mark + 1
        marked = [code for tree in trees for code in codes_inside(self._compile(tree))]
        return {(m.co_firstlineno, m.co_name): c for m, c in zip(marked, codes, strict=True)}

    @cached_property
    def module(self) -> CodeType:
        """The rewritten code of the whole text."""
        tree = rewritten(with_steady_orders(ast.parse(self.text, self.filename)))
        return linked(compile(tree, self.filename, "exec", dont_inherit=True))

    @cached_property
    def functions(self) -> dict[_Key, Function]:
        found: dict[_Key, Function] = {}
        for node in ast.walk(self._parse()):
            if isinstance(node, ast.Lambda):
                found[vars(node)["mark"], "<lambda>"] = node
            elif isinstance(node, ast.FunctionDef):
                first = min([node.lineno, *(each.lineno for each in node.decorator_list)])
                found[first, node.name] = node
        return found

    @cached_property
    def watched(self) -> dict[_Key, CodeType]:
        return self._codes(rewritten(with_steady_orders(self._parse())))

    @cached_property
    def merging(self) -> dict[_Key, CodeType]:
        return self._codes(rewritten(with_sites(with_steady_orders(self._parse()))))

    @cached_property
    def plain(self) -> dict[_Key, CodeType]:
        return self._codes(self._parse())

    @cached_property
    def by_statement(self) -> dict[_Key, CodeType]:
        """As a notebook compiles a cell."""
        return self._codes(*(ast.Module([line], []) for line in self._parse().body))

    def compilations(self, pytest: Any) -> Iterator[dict[_Key, CodeType]]:
        """The ways in which the text may have been compiled."""
        yield self.watched
        yield self.plain
        if pytest:
            yield _with_pytest(self, pytest.rewrite_asserts)
        yield self.by_statement


@lru_cache(maxsize=16)
def _with_pytest(source: Source, rewrite: Callable[..., None]) -> dict[_Key, CodeType]:
    tree = source._parse()
    rewrite(tree, source.text.encode(), source.filename)
    return source._codes(tree)


def codes_inside(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from codes_inside(constant)


_known: dict[str, dict[Source, Source]] = {}  # by file name, the latest last


def remembered(filename: str, text: str, flags: int = 0) -> Source:
    """A source, kept for as long as functions that were compiled from it may be in use."""
    source, versions = Source(filename, text, flags), _known.setdefault(filename, {})
    versions[source] = versions.pop(source, source)
    return versions[source]


def _candidates(function: FunctionType) -> Iterator[Source]:
    code = own_code(function)
    name, flags = code.co_filename, code.co_flags & __future__.annotations.compiler_flag
    files = list(_known) if name == _PICKLED else [name]
    yield from reversed([source for file in files for source in _known.get(file, ())])
    texts = ["".join(linecache.getlines(name, function.__globals__))]
    with suppress(OSError, TypeError):  # the REPL's text is found only through the function
        texts.append("".join(inspect.findsource(function)[0]))
    if name == "<string>" and "-c" in sys.orig_argv[:-1]:
        texts.append(sys.orig_argv[sys.orig_argv.index("-c") + 1])
    yield from (remembered(name, text, flags) for text in dict.fromkeys(texts) if text)


class Definition(NamedTuple):
    source: Source
    key: _Key

    @property
    def tree(self) -> Function:
        return self.source.functions[self.key]

    @property
    def watched(self) -> CodeType:
        """The function's code after rewriting."""
        return self.source.watched[self.key]

    @property
    def merging(self) -> CodeType:
        """The rewritten code for unknown numbers, in which paths can merge."""
        return self.source.merging[self.key]


def definition_of(function: FunctionType) -> Definition | None:
    code = own_code(function)
    for source in _candidates(function):
        with suppress(SyntaxError, ValueError), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the user has had them once
            keys = [key for key in source.functions if key[1] == code.co_name]
            for codes in source.compilations(function.__globals__.get(_PYTEST)) if keys else ():
                for key in keys:
                    if codes.get(key) == code:
                        fits = source.watched[key].co_freevars == code.co_freevars
                        return Definition(source, key) if fits else None
    return None


_lock = Lock()
_earlier: dict[FunctionType, list[CodeType]] = {}  # calls may nest, or run in several threads


def own_code(function: FunctionType) -> CodeType:
    with _lock:
        return _earlier.get(function, [function.__code__])[0]


def lend(function: FunctionType, code: CodeType) -> None:
    """Make a function run other code, whoever calls it, until `take_back`."""
    with _lock:
        _earlier.setdefault(function, []).append(function.__code__)
        function.__code__ = code


def take_back(function: FunctionType) -> None:
    with _lock:
        function.__code__ = _earlier[function].pop()
        if not _earlier[function]:
            del _earlier[function]
