"""What a twin calls: the twins of other functions, and stand-ins that keep lanes on one path."""

import heapq
import statistics
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial, reduce
from operator import or_
from types import BuiltinMethodType, FunctionType, MethodType
from typing import Any

import numpy as np

from verifier import draws, exact, symbolic
from verifier.batched.choices import Pick, choose, gathered, ranking
from verifier.batched.numbers import Arithmetic, Varying
from verifier.batched.outcomes import outcomes
from verifier.batched.twins import Twins
from verifier.draws.trace import DrawTrace
from verifier.rules import stand_ins
from verifier.rules.libraries import is_standard
from verifier.symbolic.effects import without_effects

_current: ContextVar[Arithmetic] = ContextVar("batch")
_twins = Twins(sys.modules[__name__])
_stand_ins: dict[int, Callable[..., Any]] = {}  # by the id of the function that each replaces

# These do arithmetic or keep watch. They sort nothing, and call no rule.
_UNHOOKED = (
    "exact",
    "symbolic",
    "draws",
    "batched",
    "lp",
    "rules.stand_ins",
    "rules.source",
    "model.parser",
)


@contextmanager
def running(batch: Arithmetic) -> Iterator[None]:
    token = _current.set(batch)
    try:
        with np.errstate(all="ignore"):  # lanes off the current path may hold anything
            yield
    finally:
        _current.reset(token)


def stands_in_for(*functions: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make twins call a function in place of each of these, which it gets as its first argument."""

    def register(stand_in: Callable[..., Any]) -> Callable[..., Any]:
        _stand_ins.update({id(function): partial(stand_in, function) for function in functions})
        return stand_in

    return register


def twin(function: FunctionType) -> FunctionType:
    return _twins.of(function) if _is_hooked(function.__globals__.get("__name__", "")) else function


@cache
def _is_hooked(module: str) -> bool:
    return not is_standard(module) and not module.startswith(
        tuple(f"verifier.{name}" for name in _UNHOOKED)
    )


def callee(function: Any) -> Any:
    """Something that does what the function does, on fewer paths."""
    if stand_in := _stand_ins.get(id(function)):
        return stand_in
    kind = type(function)
    if kind is FunctionType:
        return twin(function)
    if kind is MethodType:
        return MethodType(callee(function.__func__), function.__self__)
    if kind is partial:
        return partial(callee(function.func), *function.args, **function.keywords)
    if kind is BuiltinMethodType:
        sorts = function.__name__ == "sort" and type(function.__self__) is list
        return partial(_sort, function.__self__) if sorts else function
    call = vars(kind).get("__call__")
    return MethodType(callee(call), function) if type(call) is FunctionType else function


def item(container: Any, index: Any) -> Any:
    if type(index) is Pick and type(container) in (list, tuple, range, dict):
        return index.through(container.__getitem__)
    return container[index]


def among(x: Any, container: Any) -> bool:
    """`x in container`. Where in a list it is does not split the path."""
    if type(x) is int and type(container) is list and set(map(type, container)) == {Pick}:
        return _current.get().decide(reduce(or_, (pick.lanes(x) for pick in container)))
    return x in container


@stands_in_for(sorted)
def _sorted(_: Any, items: Iterable[Any], /, *, key: Any = None, reverse: bool = False) -> Any:
    batch, listed = _current.get(), list(items)
    keys = listed if key is None else list(map(callee(key), listed))
    if selectors := ranking(batch, keys, bool(reverse), first_only=False):
        return [choose(batch, selector, listed) for selector in selectors]
    return [listed[k] for k in sorted(range(len(keys)), key=keys.__getitem__, reverse=reverse)]


def _sort(items: list[Any], /, **options: Any) -> None:
    items[:] = _sorted(sorted, items, **options)


@stands_in_for(heapq.nsmallest, heapq.nlargest)
def _first(first: Any, n: int, iterable: Iterable[Any], key: Any = None) -> Any:
    if n <= 0:
        return []
    return _sorted(sorted, iterable, key=key, reverse=first is heapq.nlargest)[:n]


@stands_in_for(stand_ins.CALLED_ONLY[id(statistics.median)])
def _median(median: Any, data: Iterable[Any]) -> Any:
    return median(_sorted(sorted, data))  # sorting it again splits no path


@stands_in_for(min, max)
def _extreme(extreme: Any, /, *args: Any, key: Any = None, **default: Any) -> Any:
    if len(args) != 1 and (default or not args):
        return extreme(*args, **default)  # which raises
    batch, listed, keys = _current.get(), [], []
    for x in args[0] if len(args) == 1 else args:
        listed.append(x)
        keys.append(x if key is None else callee(key)(x))
    if not listed or default.keys() - {"default"}:
        return extreme(listed, **default)
    if selectors := ranking(batch, keys, extreme is max, first_only=True):
        return choose(batch, selectors[0], listed)
    return listed[extreme(range(len(keys)), key=keys.__getitem__)]


@stands_in_for(type, isinstance, stand_ins.same, stand_ins.CALLED_ONLY[id(isinstance)])
def _as_an_int(ask: Any, /, *args: Any) -> Any:
    """Asked for its type, a Pick answers as any of its values would."""
    return ask(*(x.options[0] if type(x) is Pick else x for x in args))


@stands_in_for(map, filter)
def _applying(apply: Any, function: Any, /, *args: Any, **options: Any) -> Any:
    return apply(callee(function), *args, **options)


@stands_in_for(symbolic.separately)
def _separately(_: Any, function: Callable[..., Any], *args: Any) -> Any:
    """Running a call again would repeat its draws, so one that draws is not merged."""
    batch, call, trial = _current.get(), partial(callee(function), *args), DrawTrace(())
    results = batch.paths(partial(trial.play, without_effects(call)), batch.active)
    return call() if trial.shown else choose(batch, *gathered(batch, results))


@stands_in_for(draws.distribution)
def _distribution(_: Any, function: Callable[[], Any]) -> Any:
    return outcomes(_current.get(), callee(function))


@stands_in_for(symbolic.decide)
def _decide(decide: Any, test: Any) -> Any:
    return _current.get().decide(test) if type(test) is int else decide(test)


@stands_in_for(symbolic.forall, symbolic.exists)
def _quantified(quantifier: Any, items: Iterable[Any], predicate: Callable[[Any], Any]) -> Any:
    return quantifier(items, partial(_separately, None, lambda x: bool(callee(predicate)(x))))


@stands_in_for(symbolic.total)
def _total(total: Any, items: Iterable[Any], term: Callable[[Any], Any]) -> Any:
    return total(items, partial(_separately, None, lambda x: exact.ZERO + callee(term)(x)))


@stands_in_for(symbolic.count)
def _count(_: Any, items: Iterable[Any], predicate: Callable[[Any], Any]) -> Any:
    return _total(symbolic.total, items, lambda x: 1 if callee(predicate)(x) else 0)


@stands_in_for(exact.ln, exact.log2, exact.sqrt)
def _through_ln(function: Any, x: Any) -> Any:
    if not isinstance(x, Varying):
        return function(x)
    if not x > 0:
        return function(-1 if x else 0)
    if function is exact.sqrt:
        return exact.exp(x.logarithm() / 2)
    return x.logarithm() / exact.ln(2) if function is exact.log2 else x.logarithm()
