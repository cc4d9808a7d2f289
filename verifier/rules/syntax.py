"""Builds the pieces of syntax that `instrument.py` and `batching.py` put into a function."""

import ast
from typing import Any

HOOKS = "\0hooks"  # a constant that is replaced by the module, so that no name is needed for it
_BODY = "_loop_body"


def hook(name: str, at: ast.AST, *args: Any) -> ast.Call:
    """A call of a hook. An argument that is no syntax tree is passed as a constant."""
    function = ast.copy_location(ast.Attribute(ast.Constant(HOOKS), name, ast.Load()), at)
    function.end_lineno, function.end_col_offset = function.lineno, function.col_offset
    trees = [arg if isinstance(arg, ast.expr) else ast.Constant(arg) for arg in args]
    return ast.copy_location(ast.Call(function, trees, []), at)


def as_statement(call: ast.Call) -> ast.stmt:
    return ast.copy_location(ast.Expr(call), call)


def as_lambda(body: ast.expr) -> ast.expr:
    return ast.copy_location(ast.Lambda(ast.arguments([], [], None, [], [], None, []), body), body)


def as_thunks(comprehension: Any) -> ast.expr:
    """`(lambda: (x,) if test else () for ...)` in place of `(x for ... if test)`."""
    element: ast.expr = ast.copy_location(ast.Tuple([comprehension.elt], ast.Load()), comprehension)
    tests = comprehension.generators[-1].ifs
    while tests:
        filtered = ast.IfExp(tests.pop(), element, ast.Tuple([], ast.Load()))
        element = ast.copy_location(filtered, element)
    generator = ast.GeneratorExp(as_lambda(element), comprehension.generators)
    return ast.copy_location(generator, comprehension)


class _Exits(ast.NodeTransformer):
    """Turns `break` and `continue` into a return of whether to break."""

    def visit_Break(self, node: ast.Break | ast.Continue) -> ast.stmt:
        return ast.copy_location(ast.Return(ast.Constant(isinstance(node, ast.Break))), node)

    def visit_For(self, node: ast.For | ast.While) -> ast.stmt:
        node.orelse = list(map(self.visit, node.orelse))  # Only these leave the outer loop.
        return node

    visit_Continue, visit_While = visit_Break, visit_For


def as_function(
    loop: ast.stmt, body: list[ast.stmt], names: list[str], parameter: str = ""
) -> tuple[list[ast.stmt], ast.expr]:
    """A loop's body as a function that returns whether to break: its definition, and its name.

    The function assigns the variables `names`.
    """
    listed = ", ".join(names)
    shared = f"nonlocal {listed}" if names else "pass"
    # The assignment never runs. It keeps the variables local to the function that holds the loop.
    text = f"def {_BODY}({parameter}):\n {shared}\n return False\nif 0: [{listed}] = ()"
    lines: Any = ast.parse(text).body
    for part in ast.walk(ast.Module(lines, [])):
        ast.copy_location(part, loop)
    lines[0].body[1:1] = map(_Exits().visit, body)
    return lines, ast.Name(_BODY, ast.Load())
