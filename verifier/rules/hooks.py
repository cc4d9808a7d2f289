"""The hooks that instrumented code calls. Every call in such code is dispatched by `callee`."""

import sys
import typing
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from enum import EnumType
from functools import cache, lru_cache, partial
from inspect import getattr_static
from itertools import accumulate
from types import (
    BuiltinMethodType,
    CodeType,
    FunctionType,
    GenericAlias,
    MethodDescriptorType,
    MethodType,
    MethodWrapperType,
    ModuleType,
    WrapperDescriptorType,
)
from typing import Any

from verifier import batched
from verifier.model.auction import Instance, ShadowTable
from verifier.origin import Origin, origin, origin_of_module
from verifier.rules import batching, checks, set_order
from verifier.rules.caches import call_cached
from verifier.rules.checks import computed, loaded
from verifier.rules.context import current_run, refuse
from verifier.rules.instrument import instrumented, is_instrumented
from verifier.rules.members import is_cached
from verifier.rules.payment_dicts import Filler, dict_of, returned
from verifier.rules.printing import joined
from verifier.rules.reals import is_number
from verifier.rules.run import Run
from verifier.rules.set_order import in_order
from verifier.rules.source import definition_of
from verifier.rules.substitutes import arrays
from verifier.rules.supported import (
    METHODS,
    ORDERED,
    PAIRS,
    PLAIN,
    SET,
    Entry,
    Order,
    entry_by_id,
    is_stateless_library,
)
from verifier.symbolic import sorting
from verifier.symbolic.folds import Elements, iteration, listed
from verifier.symbolic.objects import resolved
from verifier.symbolic.paths import exploring
from verifier.symbolic.proxy import known, looked_up
from verifier.symbolic.term import settled

# These parts of the verifier do arithmetic or bookkeeping. They sort nothing and call no rule.
_NEVER_BATCHED = ("exact", "symbolic", "draws", "batched", "lp", "rules", "model.parser", "sweeps")
_BATCHED_RULES = ("rules.core", "rules.plain", "rules.readings", "rules.served")
# These parts sort unknown numbers, and get the same instrumented copies to do so in one operation.
_SORTING = ("verifier.mechanisms.eating", "verifier.model.ranking")

_COMPILED_METHODS = (
    BuiltinMethodType,
    MethodDescriptorType,
    MethodWrapperType,
    WrapperDescriptorType,
)
_ALIASES = (GenericAlias, type(typing.Counter), type(typing.Counter[str]))

in_a_batch = batched.current_batch.get


def callee(function: Any, trusted: bool = False) -> Any:
    """What to call for a function: itself, an instrumented copy, or its entry in the table.

    Calls that the verifier's own code makes are `trusted`, and are not checked.
    """
    kind = type(function)
    if kind is MethodType:
        inner = callee(function.__func__, trusted)
        return function if inner is function.__func__ else MethodType(inner, function.__self__)
    if kind in _ALIASES and not trusted:  # such as list[str] and typing.Counter
        return callee(function.__origin__)
    entry = entry_by_id(id(function))
    if entry is None and kind in _COMPILED_METHODS:
        entry = _method_entry(function, trusted)
    elif entry is None and isinstance(function, type) and not isinstance(function, EnumType):
        is_sequence = issubclass(function, Sequence) and not hasattr(function, "_fields")
        entry = PAIRS if issubclass(function, Mapping) else ORDERED if is_sequence else None
    if entry is not None:
        return function if entry is PLAIN else partial(_call, entry, function, trusted)
    if kind is FunctionType:
        return _function(function, trusted)
    if kind is partial:
        return partial(callee(function.func, trusted), *function.args, **function.keywords)
    run = None if trusted else current_run.get()
    if run and is_cached(function):
        return lambda *args, **named: _call_cached(run, function, args, named)
    if in_a_batch() and type(call := getattr_static(kind, "__call__", None)) is FunctionType:
        return MethodType(callee(call, trusted), function)
    if run and kind is BuiltinMethodType and isinstance(function.__self__, ModuleType):
        run.discover(function)  # it is not in the table
    return loaded(function) if run else function


def query(owner: Any, name: str) -> Any:
    """What to call for `owner.value` or `owner.shadow`. Rules make these calls most of all."""
    kind: Any = type(owner)
    if _is_our_auction(kind):
        return getattr(owner, name)
    return callee(checks.attribute(owner, name))


@lru_cache(maxsize=1 << 6)
def _is_our_auction(kind: Any) -> bool:
    return issubclass(kind, Instance | ShadowTable) and origin(kind) is Origin.VERIFIER


def _call_cached(run: Run, cached: Any, args: Sequence[Any], named: dict[str, Any]) -> Any:
    """Ours replaces a cache that outlives the call, or hides a library function from the table."""
    if id(cached) in run.monitor.seen or origin(cached.__wrapped__) is Origin.STANDARD:
        return call_cached(run, cached, callee(cached.__wrapped__), args, named)

    def with_its_type(x: Any) -> Any:
        """Python's cache has other keys for an int or a string than for what merely equals one."""
        return settled(known(resolved(x)))

    named = {name: with_its_type(x) for name, x in named.items()}
    return loaded(cached)(*map(with_its_type, args), **named)


def trusted_callee(function: Any) -> Any:
    return callee(function, trusted=True) if in_a_batch() or exploring() else function


def _method_entry(method: Any, trusted: bool) -> Entry | None:
    if not isinstance(owner := getattr(method, "__self__", None), set | frozenset):
        return METHODS.get(method.__name__)
    if method.__name__ == "pop" and not trusted:
        in_order(owner)
    return None if trusted else SET


def _function(function: FunctionType, trusted: bool) -> Any:
    if is_instrumented(function.__code__):
        return function
    module = function.__globals__.get("__name__", "")
    if not trusted and function.__name__ in METHODS and is_stateless_library(module):
        return partial(_call, METHODS[function.__name__], callee(function, trusted=True), trusted)
    if not trusted and module.startswith("verifier.") and function.__name__.startswith("load_"):
        refuse(f"{function.__name__} reads a file: call it outside the rule", fatal=True)
    if trusted or module.startswith("verifier."):
        is_copied = _is_batched(module) if in_a_batch() else module in _SORTING and exploring()
        return instrumented_copy(function) if is_copied else function
    if (run := current_run.get()) is None:
        return function
    # A library function or one of the verifier's objects may have handed it over unseen.
    if not is_stateless_library(module) and id(function) not in run.monitor.seen:
        run.discover(function)
    return loaded(function)


@cache
def _is_batched(module: str) -> bool:
    top, _, part = module.partition(".")
    if top != "verifier":  # a user's function that the verifier holds, such as an oracle
        return origin_of_module(module, None) is Origin.USER
    return part in _BATCHED_RULES or not part.startswith(_NEVER_BATCHED)


# By the id of the original, which is kept, and by whether its loops are merged.
_copies: dict[tuple[int, bool], tuple[CodeType, CodeType]] = {}


def instrumented_copy(function: FunctionType) -> FunctionType:
    """A trusted function, instrumented to keep a batch together or to sort unknown numbers."""
    code, module = function.__code__, function.__globals__.get("__name__", "")
    key = id(code), bool(in_a_batch()) and module.startswith("verifier.mechanisms.")
    if key not in _copies:
        found, rewrite = definition_of(function), batching.for_a_batch if key[1] else None
        made = instrumented(found, code, HOOKS, False, True, False, rewrite) if found else code
        _copies[key] = code, made
    parts = function.__globals__, None, function.__defaults__, function.__closure__
    copy = FunctionType(_copies[key][1], *parts)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


def _call(entry: Entry, function: Any, trusted: bool, /, *given: Any, **named: Any) -> Any:
    """Call a function of the table, in the way that suits the numbers of this run."""
    args = list(map(resolved, given))
    named = {name: resolved(x) for name, x in named.items()}
    for place in entry.callbacks:
        holder: Any = named if isinstance(place, str) else args
        if place in (named if isinstance(place, str) else range(len(args))):
            holder[place] = callee(holder[place], trusted)
    if entry.adds and not trusted:
        args = list(map(checks.not_numpys_truth, args))
        named = {name: checks.not_numpys_truth(x) for name, x in named.items()}
        if function is accumulate and args:
            args[0] = map(checks.not_numpys_truth, in_order(args[0]))
    run = current_run.get() if entry.order is Order.UNTIL and not trusted else None
    quantified = run.sets_quantified if run else 0
    if entry.order not in (Order.NEVER, Order.UNTIL) and not trusted:
        keyless = named.get("key") is None and len(args) <= 2
        for argument in (*args, *named.values()):
            is_set = isinstance(argument, set | frozenset)
            if is_set and not (entry.order is Order.SUM and all(map(is_number, argument))):
                in_order(argument, ties_only=entry.order is Order.TIES and keyless)
        if entry.order in (Order.NESTED, Order.PAIRS):
            args = [_with_items_in_order(x, entry.order) for x in args]
    if entry.makes_text and not trusted:
        result = checks.as_text(function, *args, **named)
    elif entry.model and not trusted:
        result = entry.model(*args, **named)
    elif entry.batched and in_a_batch():
        result = entry.batched(function, *args, **named)
    elif entry.unknown and exploring():
        caller = sys._getframe(1)
        point = id(caller.f_code), caller.f_lineno, function.__name__
        result = entry.unknown(point, function, *args, **named)
    else:
        result = function(*args, **named)
    if run and run.sets_quantified > quantified:
        set_order.finish_reading(args[0].plain() if isinstance(args[0], Elements) else args[0])
        run.sets_quantified = quantified
    if entry is SET:
        set_order.note_members(getattr(function, "__self__", None))
    return (
        computed(result)
        if (entry.inexact or entry is SET or type(result) is str) and not trusted
        else result
    )


def _with_items_in_order(items: Any, order: Order) -> Any:
    """An argument whose items are each read in order, as the pairs given to `dict` are."""
    if not isinstance(items, Iterable) or (order is Order.PAIRS and hasattr(items, "keys")):
        return items
    if not isinstance(items, Collection):
        return map(in_order, items)
    for each in items:
        in_order(each)
    return items


def item(container: Any, index: Any) -> Any:
    if type(container).__name__ == "ndarray":
        return arrays().item(container, index)
    if type(index) is bool and (run := current_run.get()) and run.monitor.has_arrays:
        refuse("a truth value of NumPy's is no index: convert it with int")
    return looked_up(container, index)


def contains(x: Any, container: Any) -> Any:
    if type(container) in (list, tuple) and exploring():
        return sorting.contains(x, container)
    return batched.functions.contains(x, container) if in_a_batch() else x in container


def elements(function: Any, thunks: Callable[[], Iterable[Any]], is_list: bool) -> Any:
    """A comprehension as the argument of a function, in a form that can be merged if it merges."""
    made = Elements(thunks, is_list)
    merges = entry_by_id(id(function), PLAIN).unknown and exploring()
    return made if merges else made.plain()


# Instrumented code finds every hook in this one module.
HOOKS = ModuleType("hooks")
vars(HOOKS).update(vars(checks) | vars(set_order), callee=callee, trusted_callee=trusted_callee)
vars(HOOKS).update(batching.HOOKS, dict_of=dict_of, Filler=Filler, listed=listed, returned=returned)
vars(HOOKS).update(
    contains=contains, elements=elements, item=item, iteration=iteration, query=query, joined=joined
)
