"""The module that instrumented code calls. Every call in such code is dispatched by `callee`."""

import sys
from collections.abc import Callable, Iterable
from contextvars import Context
from fractions import Fraction
from functools import cache, partial
from types import BuiltinMethodType, CodeType, FunctionType, MethodDescriptorType, MethodType
from typing import Any

from verifier.batched.functions import contains, in_a_batch, item
from verifier.draws.trace import draws_made
from verifier.model.auction import Instance, ShadowTable
from verifier.origin import Origin, origin_of_module
from verifier.rules.checks import (
    assigned_to,
    attribute,
    attribute_target,
    caught,
    computed,
    global_name,
    imported,
    in_order,
    item_target,
    iterated,
    loaded,
    operate,
    refuse,
    same,
    unpacked,
    update,
)
from verifier.rules.instrument import instrumented
from verifier.rules.monitor import Run, current_run, is_cached, is_followed
from verifier.rules.obstacles import Refusal
from verifier.rules.source import definition_of
from verifier.rules.supported import METHODS, PLAIN, Entry, Order, entry_by_id
from verifier.symbolic.effects import Snapshot
from verifier.symbolic.folds import Elements, iteration
from verifier.symbolic.paths import exploring

# The hooks that are defined elsewhere.
__all__ = [
    "assigned_to", "attribute", "attribute_target", "caught", "contains", "global_name",
    "imported", "in_order", "item", "item_target", "iterated", "iteration", "loaded", "operate",
    "refuse", "same", "unpacked", "update",
]  # fmt: skip

HOOKS = sys.modules[__name__]

# These parts of the verifier do arithmetic or bookkeeping. They sort nothing and call no rule.
_NEVER_BATCHED = ("exact", "symbolic", "draws", "batched", "lp", "rules", "model.parser")

_READERS = (Instance.value, Instance.shadow, ShadowTable.value, ShadowTable.shadow)  # called most


def callee(function: Any, trusted: bool = False) -> Any:
    """What to call for a function: itself, an instrumented copy, or its entry in the table.

    Calls that the verifier's own code makes are `trusted`, and are not checked.
    """
    kind = type(function)
    if kind is MethodType and function.__func__ in _READERS and not in_a_batch():
        return function
    if kind is MethodType and function.__name__ != "subset":
        inner = callee(function.__func__, trusted)
        return function if inner is function.__func__ else MethodType(inner, function.__self__)
    entry = entry_by_id(id(function))
    if entry is None and kind in (BuiltinMethodType, MethodDescriptorType, MethodType):
        entry = _method_entry(function, trusted)
    if entry is not None:
        return function if entry is PLAIN else partial(_call, entry, function, trusted)
    if kind is FunctionType:
        return _function(function, trusted)
    if kind is partial:
        return partial(callee(function.func, trusted), *function.args, **function.keywords)
    run = None if trusted else current_run.get()
    if run and is_cached(function) and id(function) in run.monitor.seen:
        return partial(_call_cached, run, function.__wrapped__)
    if in_a_batch() and type(call := vars(kind).get("__call__")) is FunctionType:
        return MethodType(callee(call, trusted), function)
    return function if trusted else loaded(function)


def trusted_callee(function: Any) -> Any:
    return callee(function, trusted=True) if in_a_batch() else function


def _method_entry(method: Any, trusted: bool) -> Entry | None:
    if method.__name__ == "pop" and not trusted:
        in_order(getattr(method, "__self__", None))
    return METHODS.get(method.__name__)


def _function(function: FunctionType, trusted: bool) -> Any:
    constants = function.__code__.co_consts
    if constants and constants[-1] is HOOKS:  # it is instrumented already
        return function
    module = function.__globals__.get("__name__", "")
    if trusted or module.startswith("verifier."):
        return batched_copy(function) if in_a_batch() and _is_batched(module) else function
    if (run := current_run.get()) is None:
        return function
    # One of the verifier's objects, such as an instance with a valuation, has handed it over.
    if is_followed(function) and id(function) not in run.monitor.seen:
        run.discover(function)
    return loaded(function)


@cache
def _is_batched(module: str) -> bool:
    top, _, part = module.partition(".")
    if top != "verifier":  # a user's function that the verifier holds, such as an oracle
        return origin_of_module(module, None) is Origin.USER
    return part == "rules.core" or not part.startswith(_NEVER_BATCHED)


_copies: dict[int, tuple[CodeType, CodeType]] = {}  # by the id of the original, which is kept


def batched_copy(function: FunctionType) -> FunctionType:
    """A trusted function, instrumented so that it keeps a batch together."""
    code = function.__code__
    if id(code) not in _copies:
        found = definition_of(function)
        _copies[id(code)] = code, instrumented(found, code, HOOKS, False, True) if found else code
    parts = function.__globals__, None, function.__defaults__, function.__closure__
    copy = FunctionType(_copies[id(code)][1], *parts)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


def _call(entry: Entry, function: Any, trusted: bool, /, *given: Any, **named: Any) -> Any:
    """Call a function of the table, in the way that suits the numbers of this run."""
    args = list(given)
    for place in entry.callbacks:
        holder: Any = named if isinstance(place, str) else args
        if place in (named if isinstance(place, str) else range(len(args))):
            holder[place] = callee(holder[place], trusted)
    if entry.order is not Order.NEVER and not trusted:
        keyless = named.get("key") is None and len(args) <= 2
        for argument in args:
            in_order(argument, ties_only=entry.order is Order.TIES and keyless)
        if entry.order is Order.NESTED and args:
            args[0] = map(in_order, args[0])
    if entry.model and not trusted:
        result = entry.model(*args, **named)
    elif entry.batched and in_a_batch():
        result = entry.batched(function, *args, **named)
    elif entry.unknown and exploring():
        caller = sys._getframe(1)
        site = id(caller.f_code), caller.f_lineno, id(function)
        result = entry.unknown(site, function, *args, **named)
    else:
        result = function(*args, **named)
    return computed(result) if entry.inexact and not trusted else result


def elements(function: Any, thunks: Callable[[], Iterable[Any]], is_list: bool) -> Any:
    """A comprehension as the argument of a function, in a form that can be merged if it merges."""
    made = Elements(thunks, is_list)
    merges = entry_by_id(id(function), PLAIN).unknown and exploring()
    return made if merges else made.plain()


def _call_cached(run: Run, function: Callable[..., Any], /, *args: Any, **named: Any) -> Any:
    """Use a cache of our own. The user's may hold what older code gave, or what one path gave."""
    key, known = _cache_key((args, *named.items())), run.monitor.cache
    if (function, key) in known:
        return known[function, key]
    before, result = draws_made(), callee(function)(*args, **named)
    if draws_made() > before:
        raise Refusal(
            f"{function.__name__} is cached, and so would keep its draws between runs: "
            "draw once in the rule, and pass the result on"
        )
    if not _cache_key(result):
        run.cached_results.append((function.__name__, Context().run(Snapshot, result)))
    elif key:
        known[function, key] = result
    return result


def _cache_key(value: Any) -> object:
    """What tells a value from all others, if it is known and cannot change. Otherwise None."""
    if type(value) in (tuple, frozenset):
        keys = tuple(map(_cache_key, value))
        return (type(value), keys) if all(keys) else None
    plain = type(value) in (int, bool, str, Fraction, range, type(None))
    return (type(value), value) if plain else None
