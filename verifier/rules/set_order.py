"""Rewriting each place that reads items in order, so that `stand_ins.steady` sees them.

A set of strings or of plain objects has another order in each process. A verdict about one order
says nothing of the others.
"""

import ast

from verifier.rules.rewriting import STAND_INS, through

_ORDERED = """accumulate chain combinations deque enumerate extend filter fromkeys islice iter join
    list map pairwise permutations product reduce subset tuple zip"""
_ORDERED_AMONG_TIES = ("max", "min", "nlargest", "nsmallest", "sorted")
_ORDERLESS = ("all", "any", "frozenset", "len", "set", "sum")


def with_steady_orders(tree: ast.Module) -> ast.Module:
    result: ast.Module = _Orders().visit(tree)
    return result


def _steady(items: ast.expr) -> ast.expr:
    if isinstance(items, ast.GeneratorExp | ast.ListComp | ast.Starred):  # which are no sets
        return items
    return through(STAND_INS, "steady", items, items)


class _Orders(ast.NodeTransformer):
    def __init__(self) -> None:
        self.orderless: set[ast.AST] = set()

    def visit_For(self, node: ast.For | ast.comprehension) -> ast.AST:
        self.generic_visit(node)
        node.iter = node.iter if node in self.orderless else _steady(node.iter)
        return node

    visit_comprehension = visit_For

    def visit_SetComp(self, node: ast.SetComp) -> ast.AST:
        self.orderless.update(node.generators)
        return self.generic_visit(node)

    def visit_Starred(self, node: ast.Starred) -> ast.AST:
        self.generic_visit(node)
        node.value = _steady(node.value) if isinstance(node.ctx, ast.Load) else node.value
        return node

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        self.generic_visit(node)
        if any(isinstance(target, ast.Tuple | ast.List) for target in node.targets) or any(
            isinstance(getattr(target, "slice", None), ast.Slice) for target in node.targets
        ):
            node.value = _steady(node.value)
        return node

    def visit_AugAssign(self, node: ast.AugAssign | ast.YieldFrom) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node, ast.YieldFrom) or isinstance(node.op, ast.Add):
            node.value = _steady(node.value)
        return node

    visit_YieldFrom = visit_AugAssign

    def visit_Call(self, node: ast.Call) -> ast.AST:
        name = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
        keyed = name in _ORDERED_AMONG_TIES and any(k.arg == "key" for k in node.keywords)
        if node.args and not keyed and name in _ORDERLESS + _ORDERED_AMONG_TIES:
            self.orderless.update(getattr(node.args[0], "generators", ()))
        self.generic_visit(node)
        if keyed or name in _ORDERED.split():
            node.args = [_steady(argument) for argument in node.args]
        if name == "pop" and isinstance(node.func, ast.Attribute):
            node.func.value = _steady(node.func.value)
        return node
