"""Reading and copying users' type annotations without requiring that they can be evaluated.

Python evaluates a `type` statement and the bound of a type parameter only on demand, and from 3.14
on every annotation. So these may use names that are imported only under `TYPE_CHECKING`.
"""

import inspect
import sys
import typing
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from types import FunctionType
from typing import Any, ParamSpec, TypeVar, TypeVarTuple

_VARIADIC = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS


def signature(function: Callable[..., Any]) -> inspect.Signature:
    """As `inspect.signature`, for callers that do not need the annotations."""
    # A decorator's wrapper has the parameters of what it wraps only if it passes them on.
    flags = function.__code__.co_flags if isinstance(function, FunctionType) else _VARIADIC
    options: dict[str, Any] = {"follow_wrapped": bool(flags & _VARIADIC)}
    if sys.version_info >= (3, 14):
        options["annotation_format"] = import_module("annotationlib").Format.STRING
    found = inspect.signature(function, **options)
    if flags & _VARIADIC == inspect.CO_VARARGS and hasattr(function, "__wrapped__"):
        return found.replace(
            parameters=[p for p in found.parameters.values() if p.default is p.empty]
        )
    return found


def with_readable_annotations(function: FunctionType) -> FunctionType:
    """The function, or a copy with its annotations as text if evaluating them fails."""
    if sys.version_info >= (3, 14) and not _can_read(function, "__annotations__"):
        from annotationlib import Format, get_annotations

        copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
        for name in ("name", "qualname", "module", "doc", "defaults", "kwdefaults", "dict"):
            setattr(copy, f"__{name}__", getattr(function, f"__{name}__"))
        copy.__annotations__ = get_annotations(function, format=Format.STRING)
        return copy
    return function


def reduce_type(value: Any) -> Any:
    """How to pickle a typing object that cloudpickle cannot, as `__reduce__` says it; else None."""
    kind = type(value)
    if kind is typing.ForwardRef:  # from 3.14 on it holds the namespaces in which it was written
        return kind, (value.__forward_arg__,)
    if kind in (ParamSpec, TypeVarTuple):
        return kind, (value.__name__,)
    if kind is TypeVar and not _can_read(value, "__bound__", "__constraints__"):
        return kind, (value.__name__,)
    if kind is getattr(typing, "TypeAliasType", None):
        # The value is filled in after the alias is made, since it may refer to the alias.
        scope: dict[str, Any] = {}
        parameters = [parameter.__name__ for parameter in value.__type_params__]
        content = {"_value": value.__value__} if _can_read(value, "__value__") else {}
        return _alias, (value.__name__, parameters, scope), (scope, content), None, None, _fill
    return None


def _can_read(value: object, *attributes: str) -> bool:
    with suppress(Exception):  # reading evaluates an expression of the user's
        for attribute in attributes:
            getattr(value, attribute)
        return True
    return False


def _alias(name: str, parameters: list[str], scope: dict[str, Any]) -> Any:
    """An alias for `scope["_value"]`. Only the `type` statement makes one that is lazy."""
    brackets = f"[{', '.join(parameters)}]" if parameters else ""
    exec(f"type {name}{brackets} = _value", scope)
    return scope[name]


def _fill(alias: object, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
    scope, content = state
    scope.update(content)
