"""Dicts of payments whose keys are positions in a sorted list, as in `{w: price for w in winners}`.

Hashing a position splits the path once for each bidder that it can be. That is put off for a dict
which a function only fills and returns: the position is stored under a key that equals no other. If
the dict goes straight to the reader of a plain function's result, and its keys are sure to be
distinct, it stays that way. Otherwise its keys are made known before any code can see them.
"""

import ast
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from verifier.rules.context import current_run
from verifier.symbolic.positions import are_distinct, candidates
from verifier.symbolic.proxy import Writer, known
from verifier.symbolic.sorting import Position, as_member

_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda, ast.ClassDef)


def _own_nodes(parent: ast.AST) -> Iterator[ast.AST]:
    """Yield the nodes inside a function, except those of the functions and classes in it."""
    for child in ast.iter_child_nodes(parent):
        if not isinstance(child, _SCOPES):
            yield child
            yield from _own_nodes(child)


def _is_display(node: ast.AST) -> bool:
    return isinstance(node, ast.DictComp) or (isinstance(node, ast.Dict) and all(node.keys))


def _assigned(statement: ast.Assign) -> Iterable[tuple[ast.expr, ast.expr | None]]:
    """Return each target of an assignment, with its value if it has one of its own."""
    match statement:
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)) if len(targets) == len(values):
            is_starred = any(isinstance(x, ast.Starred) for x in (*targets, *values))
            return () if is_starred else zip(targets, values, strict=True)
    return [(statement.targets[0], statement.value)] if len(statement.targets) == 1 else ()


def hooks_for_dicts(function: ast.AST) -> dict[ast.AST, tuple[str, ...]]:
    """Return the expressions that make, fill and return such dicts, with the hooks for each."""
    found: dict[ast.AST, tuple[str, ...]] = {}
    uses = defaultdict[str, dict[ast.AST, tuple[str, ...]]](dict)
    for node in _own_nodes(function):
        for target, value in _assigned(node) if isinstance(node, ast.Assign) else ():
            if isinstance(target, ast.Name) and value and _is_display(value):
                uses[target.id][value] = ("dict_of",)
            elif isinstance(target, ast.Subscript) and isinstance(target.value, ast.Name):
                uses[target.value.id][target.value] = ("Filler",)
        if isinstance(node, ast.Return) and isinstance(node.value, ast.Tuple):
            for part in node.value.elts:
                if isinstance(part, ast.Name):
                    uses[part.id][part] = ("returned",)
                elif _is_display(part):
                    found[part] = "dict_of", "returned"
    # Every mention of a name counts, be it as a parameter, in `global` or in an inner function.
    fields = (x for node in ast.walk(function) for _, x in ast.iter_fields(node))
    parts = (part for x in fields for part in (x if isinstance(x, list) else [x]))
    mentions = Counter(part for part in parts if isinstance(part, str))
    for name, hooks in uses.items():
        if len(hooks) == mentions[name] and ("dict_of",) in hooks.values():
            found |= hooks
    return found


def as_pairs(display: Any) -> ast.expr:
    """Return the list of the keys and values of a dict display or comprehension."""
    if isinstance(display, ast.DictComp):
        return ast.ListComp(ast.Tuple([display.key, display.value], ast.Load()), display.generators)
    pairs = zip(display.keys, display.values, strict=True)
    return ast.List([ast.Tuple(list(pair), ast.Load()) for pair in pairs], ast.Load())


class Pending:
    """A key that stands for a position, and equals no other key."""

    def __init__(self, position: Position) -> None:
        self.position = position


def _has_pending(target: dict[Any, Any]) -> bool:
    """Return whether any key is pending. Such keys come after all the others."""
    return type(next(reversed(target), None)) is Pending


def _make_keys_known(target: dict[Any, Any]) -> None:
    for key in [key for key in target if type(key) is Pending] if _has_pending(target) else ():
        target[known(key.position)] = target.pop(key)


class Filler:
    """Stores into a dict that nothing reads before it is returned."""

    def __init__(self, target: dict[Any, Any]) -> None:
        self.target = target

    def __setitem__(self, key: Any, value: Any) -> None:
        target = self.target
        if type(key) is Position and (
            _has_pending(target) or not all(j in target for j in candidates(as_member(key)))
        ):
            target[Pending(key)] = value
        else:
            _make_keys_known(target)
            Writer(target)[key] = value


def dict_of(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    filler = Filler({})
    for key, value in pairs:
        filler[key] = value
    return filler.target


def returned(target: dict[Any, Any]) -> dict[Any, Any]:
    """Return a dict that is part of a function's result, with pending keys only for the reader."""
    run = current_run.get()
    is_for_reader = run and run.takes_floats and sys._getframe(2).f_code is run.caller
    members = [as_member(key.position) for key in target if type(key) is Pending]
    if not (is_for_reader and len(members) == len(target) and are_distinct(members)):
        _make_keys_known(target)
    return target
