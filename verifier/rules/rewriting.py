"""Rewriting users' source, so that each step that could mislead passes through `stand_ins`."""

import ast
from copy import deepcopy
from fractions import Fraction
from functools import partial
from types import CodeType
from typing import Any

from verifier.rules import stand_ins
from verifier.symbolic import Term, folds

# Constants, which `linked` replaces by the modules.
STAND_INS, FOLDS = "\0stand-ins", "\0folds"
_MODULES = {STAND_INS: stand_ins, FOLDS: folds}


def is_telltale(attribute: str) -> bool:
    """Whether an attribute is private, or is one that only unknown numbers have."""
    only_unknown = hasattr(Term, attribute) and not hasattr(Fraction, attribute)
    return only_unknown or attribute.startswith("_")


def linked(code: CodeType) -> CodeType:
    """Rewritten code, ready to run. It holds the stand-ins itself, and needs no name for them."""

    def link(constant: Any) -> Any:
        if isinstance(constant, CodeType):
            return linked(constant)
        return _MODULES.get(constant, constant) if isinstance(constant, str) else constant

    return code.replace(co_consts=tuple(map(link, code.co_consts)))


def through(module: str, name: str, at: ast.AST, *args: ast.expr) -> ast.Call:
    function = ast.Attribute(ast.Constant(module), name, ast.Load())
    return ast.copy_location(ast.Call(function, list(args), []), at)


def compared(module: str, name: str, node: ast.Compare, test: type, negated: type) -> ast.expr:
    """A lone comparison by the operator `test`, or by its negation, as a call."""
    if len(node.ops) > 1 or not isinstance(node.ops[0], test | negated):
        return node
    call = through(module, name, node, node.left, *node.comparators)
    if isinstance(node.ops[0], test):
        return call
    return ast.copy_location(ast.UnaryOp(ast.Not(), call), node)


_through = partial(through, STAND_INS)


class _Rewriter(ast.NodeTransformer):
    def visit(self, node: ast.AST) -> Any:
        if isinstance(node, ast.pattern):  # which admits literals and names only
            return node
        # Annotations are left as written, since dataclasses read them as text.
        kept = {k: v for k in ("annotation", "returns") if (v := getattr(node, k, None))}
        vars(node).update(dict.fromkeys(kept))
        result = super().visit(node)
        vars(node).update(kept)
        return result

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        node.func = _through("called", node.func, node.func)
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        return _through("exactly", node, node) if isinstance(node.op, ast.Div | ast.Pow) else node

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        self.generic_visit(node)
        if not isinstance(node.op, ast.Div | ast.Pow):
            return [node]
        _NameParts().visit(node.target)
        result = _ReadParts().visit(deepcopy(node.target))
        result.ctx = ast.Load()
        return [node, ast.copy_location(ast.Expr(_through("exactly", node, result)), node)]

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        self.generic_visit(node)
        return compared(STAND_INS, "same", node, ast.Is, ast.IsNot)

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        self.generic_visit(node)
        if not isinstance(node.ctx, ast.Load):
            node.value = _through("changed", node, node.value)
        elif is_telltale(node.attr):
            node.value = _through("inspected", node, node.value, ast.Constant(node.attr))
        return node

    def visit_Try(self, node: ast.Try) -> ast.stmt:
        self.generic_visit(node)
        if node.handlers:
            ours = ast.ExceptHandler(_through("uncatchable", node.handlers[0]), None, [ast.Raise()])
            node.handlers.insert(0, ast.copy_location(ours, node.handlers[0]))
        return node


class _NameParts(ast.NodeTransformer):
    """Names what a target such as `x[f(j)]` computes, so that it can be read again."""

    def visit(self, node: ast.AST) -> Any:
        stored = isinstance(getattr(node, "ctx", None), ast.Store)
        plain = ast.Constant | ast.Slice | ast.Tuple | ast.Starred
        if stored or isinstance(node, plain) or not isinstance(node, ast.expr):
            return self.generic_visit(node)
        name = ast.Name(f"_part_{node.lineno}_{node.col_offset}", ast.Store())
        return ast.copy_location(ast.NamedExpr(name, node), node)


class _ReadParts(ast.NodeTransformer):
    def visit_NamedExpr(self, node: ast.NamedExpr) -> ast.expr:
        return ast.Name(node.target.id, ast.Load())


def rewritten(tree: ast.Module) -> ast.Module:
    result: ast.Module = _Rewriter().visit(tree)
    return ast.fix_missing_locations(result)
