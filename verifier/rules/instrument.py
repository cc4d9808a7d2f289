"""The one pass that instruments a function: it makes the function call `hooks` as it runs.

| source                 | instrumented                  | why                                    |
|------------------------|-------------------------------|----------------------------------------|
| `f(x)`                 | `callee(f)(x)`                | to look `f` up in the table            |
| `w[j]`, `j in s`       | `item(w, j)`, `contains(..)`  | `j` may differ between instances       |
| a global `X`, `a.b`    | `global_name(X)`, `attribute` | to watch it, and to judge its value    |
| `0.5`, `a / b`         | `loaded(0.5)`, `operate(..)`  | to read floats as real numbers         |
| `f"{x}"`, `w[j] = x`   | `formatted(x)`, `stored_in(w)`| for unknown text, and NumPy's arrays   |
| `for x in s`, `*s`     | `in_order(s)`                 | the order of a set may be arbitrary    |
| `a is b`, `except`     | `same(a, b)`, `caught()`      | both can tell unknown numbers apart    |

For unknown numbers, the body of a loop and the element of a list comprehension, or of a generator
inside `sum`, `any` and the like, also become functions, which `symbolic.folds` runs once for each
path and then merges. Some dicts get the hooks of `payment_dicts.py`. For a batch, `batching.py`
rewrites the result.

The verifier's own functions are instrumented only to run on a batch or to sort unknown numbers, and
get the first two rows.
"""

import ast
import sys
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from functools import cache
from operator import getitem
from types import CodeType, ModuleType
from typing import Any

from verifier.processes.shipping import goes_by_name
from verifier.processes.sources import codes_inside
from verifier.rules import obstacles
from verifier.rules.payment_dicts import as_pairs, hooks_for_dicts
from verifier.rules.source import Definition
from verifier.rules.syntax import HOOKS, as_function, as_lambda, as_statement, as_thunks, hook
from verifier.rules.variables import assigned_in, is_movable, live_in

_REDUCTIONS = ("len", "sum", "min", "max", "any", "all")
# The order in which these read a generator matters only for some elements, or not at all.
_ORDERLESS = ("all", "any", "len")
_ORDERLESS_FOR_SOME = ("frozenset", "max", "min", "set", "sorted", "sum")

_HOOKED_OPERATORS = (ast.Div, ast.FloorDiv, ast.Mod, ast.Pow, ast.BitAnd, ast.BitOr, ast.BitXor)
# The names in the module `operator` that are not those of the syntax tree.
_OPERATORS = {ast.Mult: "mul", ast.MatMult: "matmul", ast.Div: "truediv", ast.Eq: "eq"}
_OPERATORS[ast.NotEq] = "ne"


@cache
def instrumented(
    definition: Definition,
    code: CodeType,
    hooks: ModuleType,
    merging: bool,
    trusted: bool = False,
    takes_floats: bool = False,
    rewrite: Callable[[Any], Any] | None = None,
) -> CodeType:
    """The code of a function with calls of `hooks`. It fits the function's closure."""
    instrumenter = _Instrumenter(definition, code, merging, trusted)
    instrumenter.may_use_numpy = not trusted and (takes_floats or "numpy" in definition.source.text)
    tree = instrumenter.visit(_bare(definition.tree))
    tree = rewrite(tree) if rewrite else tree
    # An enclosing function provides the closure, and an enclosing class mangles private names.
    # Leading underscores keep the class's name apart from those that the function reads.
    name = definition.enclosing_class
    holder = f"class {'_' * 9}{name}: pass" if name else "pass"
    module = ast.parse(f"def _closure({', '.join(code.co_freevars)}):\n {holder}")
    inner = [node for node in ast.walk(module) if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    inner[-1].body = [tree if isinstance(tree, ast.stmt) else ast.Expr(tree)]
    flags = definition.source.flags
    compiled = compile(ast.fix_missing_locations(module), code.co_filename, "exec", flags, True)
    result = list(codes_inside(compiled))[len(inner)]
    result = _linked(result.replace(co_name=code.co_name, co_qualname=code.co_qualname), hooks)
    goes_by_name(result, getitem, [code], 0)  # another thread may pickle a function as it runs
    return result


def is_instrumented(code: CodeType) -> bool:
    return bool(code.co_consts) and type(code.co_consts[-1]) is ModuleType


def _bare(tree: ast.FunctionDef | ast.Lambda) -> ast.FunctionDef | ast.Lambda:
    """A copy of a definition without the parts that were evaluated when it was defined."""
    tree = deepcopy(tree)
    for node in ast.walk(tree.args):
        vars(node).update(annotation=None, defaults=[])
    tree.args.kw_defaults = [None] * len(tree.args.kwonlyargs)
    vars(tree).update(name="<function>", decorator_list=[], returns=None, type_params=[])
    return tree


def _linked(code: CodeType, hooks: ModuleType) -> CodeType:
    """The code with the module in place of its placeholder, and at the end of its constants."""

    def link(constant: Any) -> Any:
        if isinstance(constant, CodeType):
            return _linked(constant, hooks)
        return hooks if isinstance(constant, str) and constant == HOOKS else constant

    return code.replace(co_consts=(*map(link, code.co_consts), hooks))


def _merge_point(node: ast.expr | ast.stmt) -> str:
    return f"{node.lineno}:{node.col_offset}:{node.end_col_offset}"


def _pattern(target: ast.AST) -> tuple[Any, ...] | None:
    """The nested tuples into which an assignment unpacks a value, with None for each variable.

    A slice or a starred target takes any number of items, and is an empty tuple.
    """
    if isinstance(target, ast.Tuple | ast.List):
        return tuple(map(_pattern, target.elts))
    is_slice = isinstance(getattr(target, "slice", None), ast.Slice)
    return () if is_slice or isinstance(target, ast.Starred) else None


def _has_a_float(node: ast.AST) -> bool:
    return any(isinstance(getattr(part, "value", None), float) for part in ast.walk(node))


def _obstacle_in(node: ast.stmt) -> str | None:
    """Why a statement cannot be followed, if its form alone says so."""
    match node:
        case ast.With() | ast.Try(finalbody=[_, *_]) | ast.TryStar():
            return obstacles.HIDDEN_ERRORS
        case ast.Match() if any(map(_has_a_float, (case.pattern for case in node.cases))):
            return obstacles.FLOATS
        case ast.Match() if any(isinstance(part, ast.MatchClass) for part in ast.walk(node)):
            return f"a class pattern: {obstacles.INSPECTION}"
    return None


@dataclass
class _Scope:
    """What is known about the function whose body is being instrumented."""

    tree: ast.AST
    live: set[str]  # the variables whose values may outlast one iteration of a loop


class _Instrumenter(ast.NodeTransformer):
    may_use_numpy = False  # if so, all arithmetic and `==` are hooked: NumPy's scalars differ there

    def __init__(
        self, definition: Definition, code: CodeType, merging: bool, trusted: bool
    ) -> None:
        self.file, self.class_name = code.co_filename, definition.enclosing_class
        self.merging, self.trusted = merging, trusted
        # `co_names` lists the attributes too, so a few local variables are hooked for nothing.
        self.globals = {name for each in (code, *codes_inside(code)) for name in each.co_names}
        first_default = code.co_argcount - len(definition.tree.args.defaults)
        defaulted = code.co_varnames[first_default : code.co_argcount + code.co_kwonlyargcount]
        self.free = set(code.co_freevars)
        self.from_outside = {*self.free, *defaulted}  # their values may predate the call
        self.scope: _Scope | None = None  # None in the body of a class
        # The clauses that may read a set in any order, each with the function that gets the items.
        self.orderless: dict[ast.AST, ast.expr | None] = {}
        self.reduced: set[ast.AST] = set()  # the comprehensions that their calls instrument
        self.dict_hooks: dict[ast.AST, tuple[str, ...]] = {}  # see `payment_dicts.py`

    def visit(self, node: ast.AST) -> Any:
        if isinstance(node, ast.pattern):  # it admits literals and names only
            return node
        # Annotations are left as written, since dataclasses read them as text.
        kept = {k: v for k in ("annotation", "returns") if (v := getattr(node, k, None))}
        vars(node).update(dict.fromkeys(kept))
        result: Any
        if self.trusted and not isinstance(node, ast.Call | ast.Compare | ast.Subscript):
            result = self.generic_visit(node)
        elif isinstance(node, ast.stmt) and (cause := _obstacle_in(node)):
            result = [as_statement(hook("refuse", node, cause)), self.generic_visit(node)]
        else:
            result = super().visit(node)
        vars(node).update(kept)
        for name in self.dict_hooks.get(node, ()):
            result = hook(name, node, as_pairs(result) if name == "dict_of" else result)
        return result

    def _block(self, statements: list[ast.stmt]) -> list[ast.stmt]:
        block = ast.Module(statements, [])
        self.generic_visit(block)
        return block.body

    def _mangled(self, name: str) -> str:
        """The name that Python uses for a private name inside a class."""
        private = self.class_name.strip("_") and name.startswith("__") and not name.endswith("__")
        return f"_{self.class_name.lstrip('_')}{name}" if private else name

    # Definitions

    def visit_FunctionDef(self, node: Any) -> ast.AST:
        outer = self.scope, self.class_name
        is_class, is_lambda = isinstance(node, ast.ClassDef), isinstance(node, ast.Lambda)
        scope = None if is_class else _Scope(deepcopy(node), live_in(node))
        if self.merging and isinstance(node, ast.FunctionDef):
            self.dict_hooks |= hooks_for_dicts(node)
        body, node.body = node.body, []
        self.generic_visit(node)  # the defaults, bases and decorators belong to the outer scope
        if not is_lambda:
            node.decorator_list = [hook("callee", each, each) for each in node.decorator_list]
        self.scope, self.class_name = scope, node.name if is_class else self.class_name
        node.body = self.visit(body) if is_lambda else self._block(body)
        self.scope, self.class_name = outer
        return node  # type: ignore[no-any-return]

    visit_AsyncFunctionDef = visit_Lambda = visit_FunctionDef

    def visit_ClassDef(self, node: ast.ClassDef) -> list[ast.AST]:
        return [as_statement(hook("defining_a_class", node)), self.visit_FunctionDef(node)]

    def visit_Global(self, node: ast.Global | ast.Nonlocal) -> list[ast.stmt]:
        for part in ast.walk(self.scope.tree if self.scope else node):
            stored = not isinstance(getattr(part, "ctx", None), ast.Load)
            names = (getattr(part, key, None) for key in ("id", "name", "asname"))
            if stored and not set(names).isdisjoint(node.names):
                return [node, as_statement(hook("refuse", part, obstacles.STATE, True))]
        return [node]

    def visit_Nonlocal(self, node: ast.Nonlocal) -> list[ast.stmt]:
        return [node] if self.free.isdisjoint(node.names) else self.visit_Global(node)

    def visit_Import(self, node: ast.Import | ast.ImportFrom) -> list[ast.stmt]:
        """A worker gets users' modules as they were loaded, and cannot import them again."""
        lines: list[ast.stmt] = [node]
        for alias in node.names:
            module = "." * getattr(node, "level", 0) + (getattr(node, "module", alias.name) or "")
            if module.partition(".")[0] not in {"verifier", "numpy", *sys.stdlib_module_names}:
                cause = f"it imports {module} as it runs, which cannot be followed"
                return [as_statement(hook("refuse", node, cause, True)), node]
            name = alias.asname or alias.name.partition(".")[0]
            value = hook("imported", node, ast.Name(name, ast.Load()))
            lines.append(ast.copy_location(ast.Assign([ast.Name(name, ast.Store())], value), node))
        return lines

    visit_ImportFrom = visit_Import

    # Values

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return hook("loaded", node, node) if isinstance(node.value, float | complex) else node

    def visit_Name(self, node: ast.Name) -> ast.expr:
        name = self._mangled(node.id)
        if not isinstance(node.ctx, ast.Load):
            return node
        if name in self.globals:
            return hook("global_name", node, node, f"{self.file}:{name}")
        return hook("loaded", node, node) if name in self.from_outside else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.ctx, ast.Load):
            return hook("attribute", node, node.value, self._mangled(node.attr))
        node.value = hook("assigned_to", node, node.value)
        return node

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.ctx, ast.Store) and not self.trusted:
            node.value = hook("stored_in", node, node.value)
        if isinstance(node.slice, ast.Slice | ast.Tuple) or not isinstance(node.ctx, ast.Load):
            return node
        return hook("item", node, node.value, node.slice)

    # Operators

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        if not (self.may_use_numpy or isinstance(node.op, _HOOKED_OPERATORS)):
            return node
        return hook("operate", node, node.left, _operator_name(node.op), node.right)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        self.generic_visit(node)
        is_sign = isinstance(node.op, ast.USub | ast.UAdd) and self.may_use_numpy
        if isinstance(node.op, ast.Invert) or is_sign:
            node.operand = hook("not_numpys_truth", node, node.operand)
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.stmt:
        target, operator, value = node.target, f"i{_operator_name(node.op)}", self.visit(node.value)
        if isinstance(target, ast.Name):
            old = self.visit(ast.copy_location(ast.Name(target.id, ast.Load()), target))
            result = hook("operate", node, old, operator, value)
            return ast.copy_location(ast.Assign([target], result), node)
        owner = self.visit(target.value)
        if isinstance(target, ast.Attribute):
            place = hook("attribute_target", target, owner, self._mangled(target.attr))
        else:
            place = hook("item_target", target, owner, self.visit(target.slice))
        return as_statement(hook("update", node, place, operator, value))

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        self.generic_visit(node)
        operands = node.left, *node.comparators
        singleton = any(getattr(x, "value", 0) is None for x in operands)
        match node.ops:
            case [ast.In() | ast.NotIn()]:
                call = hook("contains", node, *operands)
            case [ast.Is() | ast.IsNot()] if not singleton and not self.trusted:
                call = hook("same", node, *operands)
            case [_, _, *_] if any(isinstance(x, ast.Is | ast.IsNot) for x in node.ops):
                refusal = hook("refuse", node, f"a chain with `is`: {obstacles.INSPECTION}")
                return node if self.trusted else ast.BoolOp(ast.Or(), [refusal, node])
            case [ast.Eq() | ast.NotEq()] if self.may_use_numpy:
                return hook(
                    "operate", node, operands[0], _OPERATORS[type(node.ops[0])], operands[1]
                )
            case _:
                return node
        negated = isinstance(node.ops[0], ast.NotIn | ast.IsNot)
        return ast.copy_location(ast.UnaryOp(ast.Not(), call), node) if negated else call

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> ast.AST:
        self.generic_visit(node)
        parts = (x for line in node.body if not isinstance(line, ast.Raise) for x in ast.walk(line))
        is_read = any(isinstance(part, ast.Name) and part.id == node.name for part in parts)
        node.body.insert(0, as_statement(hook("caught", node, is_read)))
        return node

    def visit_Match(self, node: ast.Match) -> list[ast.AST]:
        parts = (part for case in node.cases for part in ast.walk(case.pattern))
        names = [self.visit(deepcopy(part)) for part in parts if isinstance(part, ast.Attribute)]
        checks = [as_statement(hook("in_a_pattern", name, as_lambda(name))) for name in names]
        return [*checks, self.generic_visit(node)]

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.expr:
        return hook("joined", node, *map(self.visit, node.values))

    def visit_FormattedValue(self, node: ast.FormattedValue) -> ast.expr:
        self.generic_visit(node)
        return hook("formatted", node, node.value, node.conversion, node.format_spec or "")

    # Calls

    def visit_Call(self, node: ast.Call) -> ast.expr:
        name = ast.unparse(node.func)
        first: Any = node.args[0] if node.args else None
        keyless = all(keyword.arg not in ("key", None) for keyword in node.keywords)
        keyless = keyless and (len(node.args) == 1 or name == "sum")
        has_elements = isinstance(first, ast.GeneratorExp | ast.ListComp) and not self.trusted
        has_elements = has_elements and is_movable([first])  # `:=` would keep the last item
        has_elements = has_elements and not (name in ("any", "all") and first.generators[1:])
        must_commute = has_elements and keyless and name in _ORDERLESS_FOR_SOME
        if must_commute or (has_elements and name in _ORDERLESS):
            self.orderless |= dict.fromkeys(first.generators, deepcopy(node.func))
        alone = len(node.args) == 1 and not node.keywords
        reduced = isinstance(first, ast.GeneratorExp) or (alone and isinstance(first, ast.ListComp))
        merges = reduced and name in _REDUCTIONS
        merges = merges and self.merging and self.scope is not None and is_movable([node])
        is_query = getattr(node.func, "attr", None) in ("value", "shadow") and not self.trusted
        if must_commute or merges:
            self.reduced.add(first)
        self.generic_visit(node)
        if must_commute:
            first.elt = hook("commuting", first.elt, first.elt, name)
        if merges:
            is_list = isinstance(first, ast.ListComp)
            node.args[0] = hook("elements", node, node.func, as_lambda(as_thunks(first)), is_list)
        if is_query:
            node.func = hook("query", node.func, *node.func.args)  # type: ignore[attr-defined]
        else:
            node.func = hook("trusted_callee" if self.trusted else "callee", node.func, node.func)
        return node

    # Reading items in order

    def visit_comprehension(self, node: ast.comprehension) -> ast.AST:
        self.generic_visit(node)
        if node in self.orderless:
            node.iter = hook("in_any_order", node.iter, node.iter, self.orderless[node])
        node.iter = hook("iterated", node.iter, node.iter, _pattern(node.target))
        return node

    def visit_ListComp(self, node: ast.ListComp) -> ast.AST:
        tests = (ast.IfExp, ast.Compare)
        merges = self.merging and self.scope is not None and node not in self.reduced
        merges = merges and any(isinstance(part, tests) for part in ast.walk(node.elt))
        merges = merges and not node.generators[-1].ifs and is_movable([node])
        self.generic_visit(node)
        return (
            hook("listed", node, _merge_point(node), as_lambda(as_thunks(node))) if merges else node
        )

    def visit_Set(self, node: ast.Set) -> ast.AST:
        is_constant = not any(isinstance(part, ast.Name) for part in ast.walk(node))
        self.generic_visit(node)
        return hook("constant_set" if is_constant else "note_members", node, node)

    def visit_SetComp(self, node: ast.SetComp) -> ast.AST:
        self.orderless |= dict.fromkeys(node.generators if is_movable([node]) else ())
        self.generic_visit(node)
        node.elt = hook("commuting", node.elt, node.elt, "set")
        return hook("note_members", node, node)

    def visit_Starred(self, node: ast.Starred | ast.YieldFrom) -> ast.AST:
        self.generic_visit(node)
        if not isinstance(getattr(node, "ctx", None), ast.Store):
            node.value = hook("in_order", node.value, node.value)
        return node

    visit_YieldFrom = visit_Starred

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        patterns = [p for p in map(_pattern, node.targets) if p is not None]
        self.generic_visit(node)
        for pattern in patterns:
            node.value = hook("unpacked", node.value, node.value, pattern)
        return node

    # Loops

    def visit_For(self, node: ast.For | ast.While) -> ast.AST:
        body, node.body, scope = node.body, [], self.scope
        self.generic_visit(node)  # a `break` in its `else` belongs to the enclosing loop
        if isinstance(node, ast.For):
            node.iter = hook("iterated", node.iter, node.iter, _pattern(node.target))
        if scope is None:
            node.body = self._block(body)
            return node
        names = sorted(set(assigned_in(body)))
        declarations = (n for n in ast.walk(scope.tree) if isinstance(n, ast.Global | ast.Nonlocal))
        local = all(set(names).isdisjoint(each.names) for each in declarations)
        merges = self.merging and local and is_movable(body)
        node.body = self._block(body)
        if merges:
            # The temporaries serve one iteration only.
            temporaries = " ".join(self._mangled(x) for x in names if x not in scope.live)
            lines, function = as_function(node, node.body, names)
            breaks = hook("iteration", node, _merge_point(node), function, temporaries)
            node.body = [*lines, ast.copy_location(ast.If(breaks, [ast.Break()], []), node)]
        return node

    visit_While = visit_For


def _operator_name(operator: ast.operator) -> str:
    """The name of an operator's function in the module `operator`."""
    return _OPERATORS.get(type(operator)) or type(operator).__name__.lower().removeprefix("bit")
