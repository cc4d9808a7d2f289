"""Rewriting loops and calls such as `max`, so that `symbolic.folds` can merge their paths."""

import ast
from collections.abc import Iterable, Iterator
from typing import Any

from verifier.rules.rewriting import FOLDS, through

_BODY = "_loop_body"
_COMPREHENSIONS = (ast.GeneratorExp, ast.ListComp, ast.SetComp, ast.DictComp)
_LOOPS = (ast.For, ast.While)
# These would mean something else inside an inner function.
_TIED = (ast.Yield, ast.YieldFrom, ast.Await, ast.NamedExpr, ast.AsyncFor, ast.AsyncWith)
_TIED_STATEMENTS = (ast.Return, ast.Global, ast.Nonlocal, ast.Delete, ast.AnnAssign, ast.Match)
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Import, ast.ImportFrom)


def with_sites(tree: ast.Module) -> ast.Module:
    result: ast.Module = _Sites().visit(tree)
    return result


def _is_movable(nodes: Iterable[ast.AST]) -> bool:
    return not any(
        isinstance(node, _TIED + _TIED_STATEMENTS + _DEFINITIONS)
        or (isinstance(node, ast.Name) and node.id == "super")
        or (isinstance(node, ast.ExceptHandler) and node.name)
        or (isinstance(node, ast.comprehension) and node.is_async)
        for root in nodes
        for node in ast.walk(root)
    )


def _assigned(nodes: Iterable[ast.AST]) -> Iterator[str]:
    for node in nodes:
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif not isinstance(node, _COMPREHENSIONS):
            yield from _assigned(ast.iter_child_nodes(node))


def _read(node: ast.AST) -> set[str]:
    """The names that are read, except within a loop or a comprehension that assigns them."""
    found = {name for child in ast.iter_child_nodes(node) for name in _read(child)}
    if isinstance(node, _COMPREHENSIONS):
        return found - set(_assigned(clause.target for clause in node.generators))
    if isinstance(node, _LOOPS):
        head = node.iter if isinstance(node, ast.For) else node.test
        updated = [n.target for n in ast.walk(node) if isinstance(n, ast.AugAssign)]
        return found - set(_assigned([node])) | _read(head) | set(_assigned(updated))
    return {node.id} if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load) else found


def _site(node: ast.expr | ast.stmt) -> ast.expr:
    return ast.Constant(f"{node.lineno}:{node.col_offset}:{node.end_col_offset}")


def _lambda(body: ast.expr) -> ast.expr:
    return ast.copy_location(ast.Lambda(ast.arguments([], [], None, [], [], None, []), body), body)


def _elements(generator: ast.GeneratorExp) -> ast.expr:
    """`(lambda: (x,) if test else () for ...)` for `(x for ... if test)`."""
    body: ast.expr = ast.copy_location(ast.Tuple([generator.elt], ast.Load()), generator.elt)
    tests = generator.generators[-1].ifs
    while tests:
        body = ast.copy_location(ast.IfExp(tests.pop(), body, ast.Tuple([], ast.Load())), body)
    generator.elt = _lambda(body)
    return generator


class _Jumps(ast.NodeTransformer):
    """Turns a loop's own `break` and `continue` into returns."""

    def visit(self, node: ast.AST) -> Any:
        if isinstance(node, ast.Break | ast.Continue):
            return ast.copy_location(ast.Return(ast.Constant(isinstance(node, ast.Break))), node)
        if isinstance(node, _LOOPS):
            node.orelse = [self.visit(line) for line in node.orelse]
            return node
        return self.generic_visit(node)


class _Sites(ast.NodeTransformer):
    def __init__(self) -> None:
        self.live: set[str] | None = None  # in a function: the names that outlast a loop's round
        self.barred: set[str] = set()

    def visit_FunctionDef(self, node: ast.FunctionDef | ast.Lambda | ast.ClassDef) -> ast.AST:
        outer = self.live, self.barred
        inside = node.body if isinstance(node.body, list) else [node.body]
        self.live = None if isinstance(node, ast.ClassDef) else _read(node)
        declared = (n for n in ast.walk(node) if isinstance(n, ast.Global | ast.Nonlocal))
        self.barred = {name for statement in declared for name in statement.names}
        scope = self.generic_visit(ast.Module(inside, []))  # type: ignore[arg-type]
        node.body = scope.body if inside is node.body else scope.body[0]  # type: ignore[attr-defined]
        self.live, self.barred = outer
        return node

    visit_Lambda = visit_ClassDef = visit_FunctionDef

    def visit_Call(self, node: ast.Call) -> ast.expr:
        name = node.func.id if isinstance(node.func, ast.Name) else None
        if name not in ("len", "sum", "min", "max", "any", "all") or self.live is None:
            self.generic_visit(node)
            return node
        movable = _is_movable([node])
        self.generic_visit(node)
        first, rest = next(iter(node.args), None), node.args[1:]
        alone = not rest and not node.keywords
        generator = first if movable and isinstance(first, ast.GeneratorExp) else None
        if movable and alone and isinstance(first, ast.ListComp):
            generator = ast.copy_location(ast.GeneratorExp(first.elt, first.generators), first)
            hook, args = "over_list", [_elements(generator)]
        elif generator and alone and name in ("any", "all"):
            hook, args = "quantified", [_lambda(_elements(generator))]
        elif generator and name in ("sum", "min", "max"):
            hook, args = "over_generator", [_elements(generator), *rest]
        elif name in ("min", "max"):
            hook, args = "over_items", node.args
        else:
            return node
        call = through(FOLDS, hook, node, _site(node), node.func, *args)
        call.keywords = node.keywords
        return call

    def visit_For(self, node: ast.For | ast.While) -> ast.AST | list[ast.stmt]:
        names = sorted(set(_assigned(node.body)))
        if self.live is None or not _is_movable(node.body) or self.barred & set(names):
            return self.generic_visit(node)
        spent = " ".join(name for name in names if name not in self.live)
        node.body = [_Jumps().visit(line) for line in node.body]
        self.generic_visit(node)
        # The assignment never runs. It keeps the names in the function that holds the loop.
        listed = ", ".join(names)
        shared = f"nonlocal {listed}" if names else "pass"
        text = f"def {_BODY}():\n {shared}\n return False\nif 0: [{listed}] = ()\nif 0: break"
        definition: Any
        definition, binding, test = ast.parse(text).body
        for part in ast.walk(ast.Module([definition, binding, test], [])):
            ast.copy_location(part, node)
        definition.body[1:1] = node.body
        body = ast.Name(_BODY, ast.Load())
        vars(test)["test"] = through(
            FOLDS, "iteration", node, _site(node), body, ast.Constant(spent)
        )
        node.body = [definition, binding, test]
        return node

    visit_While = visit_For
