"""A second pass over instrumented code, for code that runs on a batch.

| source                   | rewritten                               | see                   |
|--------------------------|-----------------------------------------|-----------------------|
| `for x in s: ...`        | `batched_loop(body, lambda: s)`         | `batched/loops.py`    |
| `[x for x in s if p(x)]` | `batched_list(lambda: thunks)`          | `batched/loops.py`    |
| `sum(x for x in s if ..` | `sum(batched_items(sum, lambda: ...))`  | `batched/loops.py`    |
| `{j: p for j in s}`      | `batched_dict((j, p) for j in s)`       | `batched/mappings.py` |

Merging abandons the rows that raise an exception, so nothing inside a `try` is rewritten.
"""

import ast
from collections.abc import Callable
from copy import deepcopy
from itertools import repeat
from typing import Any

from verifier import batched
from verifier.rules.context import current_run
from verifier.rules.syntax import as_function, as_lambda, as_statement, as_thunks, hook
from verifier.rules.variables import assigned_in, is_movable
from verifier.symbolic.folds import Elements

# Given a generator alone, these read all of it before they run any other code.
_READERS = (list, max, min, sorted, sum, tuple)


def for_a_batch(tree: Any) -> Any:
    """Rewrite the syntax tree of a function."""
    return _Rewriter().visit(tree)


class _Rewriter(ast.NodeTransformer):
    def __init__(self) -> None:
        self.declared: set[str] = set()  # the function's global and nonlocal variables
        self.stored_in: set[str] = set()  # its variables x for which it has `x[k] = ...`
        self.mutable: set[ast.AST] = set()  # the expressions that are assigned to those

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        inner = _Rewriter()
        for part in ast.walk(node):
            if isinstance(part, ast.Global | ast.Nonlocal):
                inner.declared.update(part.names)
            if isinstance(part, ast.Subscript) and isinstance(part.ctx, ast.Store):
                inner.stored_in.update(_names_in(part.value))
        node.body = inner.generic_visit(ast.Module(node.body, [])).body  # type: ignore[attr-defined]
        return node

    def visit_Try(self, node: ast.AST) -> ast.AST:
        return node

    visit_ClassDef = visit_AsyncFunctionDef = visit_With = visit_Try

    def visit_For(self, node: ast.For | ast.While) -> Any:
        names = sorted(set(assigned_in([node])))
        can_move = is_movable([node]) and not node.orelse and self.declared.isdisjoint(names)
        self.generic_visit(node)
        if not can_move:
            return node
        if isinstance(node, ast.For):
            items, first = node.iter, ast.Assign([node.target], ast.Name("_loop_item", ast.Load()))
        else:
            items = hook("forever", node, None)
            first = ast.If(ast.UnaryOp(ast.Not(), node.test), [ast.Break()], [])  # type: ignore[assignment]
        body = [ast.copy_location(first, node), *node.body]
        lines, function = as_function(node, body, names, parameter="_loop_item")
        return [*lines, as_statement(hook("batched_loop", node, function, as_lambda(items)))]

    visit_While = visit_For

    def visit_ListComp(self, node: ast.ListComp) -> ast.expr:
        self.generic_visit(node)
        return hook("batched_list", node, as_lambda(as_thunks(node))) if _branches(node) else node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        match node:
            case ast.Call(ast.Call(args=[function]), [ast.GeneratorExp() as items]):
                is_reader = _names_in(function) in ([f.__name__] for f in _READERS)
                is_reader = is_reader and all(_can_wait(x, function) for x in node.keywords)
                is_name = all(
                    getattr(x, "attr", "global_name") == "global_name" for x in ast.walk(function)
                )
                if is_reader and is_name and _branches(items):
                    thunks = as_lambda(as_thunks(items))
                    node.args = [hook("batched_items", node, deepcopy(function), thunks)]
        return node

    def visit_Assign(self, node: ast.Assign) -> ast.stmt:
        if not self.stored_in.isdisjoint(_names_in(node.targets[0])):
            self.mutable.update(ast.walk(node.value))
        self.generic_visit(node)
        return node

    def visit_Dict(self, node: ast.Dict) -> ast.expr:
        self.generic_visit(node)
        if None in node.keys:
            return node
        items: Any = zip(node.keys, node.values, strict=True)
        pairs: Any = [ast.Tuple(list(item), ast.Load()) for item in items]
        return hook("batched_dict", node, ast.List(pairs, ast.Load()), node in self.mutable)

    def visit_DictComp(self, node: ast.DictComp) -> ast.expr:
        pairs = ast.ListComp(ast.Tuple([node.key, node.value], ast.Load()), node.generators)
        ast.copy_location(pairs.elt, node)
        listed = self.visit(ast.copy_location(pairs, node))
        return hook("batched_dict", node, listed, node in self.mutable)


def _names_in(node: ast.AST) -> list[str]:
    return [part.id for part in ast.walk(node) if isinstance(part, ast.Name)]


def _can_wait(keyword: ast.keyword, function: ast.AST) -> bool:
    """Whether it makes no difference that a reader gets all its items before this argument is made.

    Only `sorted` calls no key until it has them all.
    """
    is_allowed = keyword.arg in ("default", "reverse") or _names_in(function) == ["sorted"]
    value = keyword.value
    is_inert = isinstance(value, ast.Lambda) and not value.args.defaults + value.args.kw_defaults
    return is_allowed and (is_inert or isinstance(value, ast.Constant))


def _branches(node: ast.ListComp | ast.GeneratorExp) -> bool:
    """Whether a comprehension has a filter or makes a test, and can be rewritten."""
    is_conditional = any(
        isinstance(part, ast.IfExp | ast.Compare) or getattr(part, "attr", None) == "contains"
        for part in ast.walk(node.elt)
    )
    return (is_conditional or bool(node.generators[-1].ifs)) and is_movable([node])


def _may_merge() -> bool:
    """Whether the run has recorded nothing that merged values or a skipped loop would lose."""
    run = current_run.get()
    return not run or not (
        run.obstacles
        or run.cached_results
        or run.sets_read
        or run.has_mixed_set
        or run.lacks_attribute
        or run.monitor.has_arrays
    )


def _items(function: Any, thunks: Callable[[], Any]) -> Any:
    """A generator expression that is the only argument of a function."""
    if not any(function is reader for reader in _READERS):
        return Elements(thunks, is_list=False).plain()
    return batched.loops.elements(thunks, _may_merge, summed=function is sum)


HOOKS = {
    "batched_loop": lambda body, make: batched.loops.loop(body, make, _may_merge),
    "batched_list": lambda thunks: batched.loops.elements(thunks, _may_merge, summed=False),
    "batched_items": _items,
    "batched_dict": lambda *args: batched.mappings.dictionary(*args),
    "forever": repeat,
}
