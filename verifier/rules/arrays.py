"""Models of NumPy's everyday functions, on arrays of exact or unknown numbers.

An array of floats is replaced by an array of objects, on which NumPy's indexing and most operators
work as they are. Arrays of ints, truth values and strings are NumPy's own. Only the functions in
`FUNCTIONS` and the attributes in `_METHODS` are supported, and each takes only the arguments that
its model names. Where NumPy would make inf or nan, a model raises an error that no rule may catch.
"""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from verifier import batched
from verifier.exact import Real
from verifier.rules import reals, sorts
from verifier.rules.argsorted import Argsorted, argsort_row
from verifier.rules.context import from_numpy
from verifier.rules.obstacles import Refusal
from verifier.rules.reals import has_type_int, is_scalar, real
from verifier.symbolic import FALSE, decide, proxy
from verifier.symbolic.objects import resolved
from verifier.symbolic.paths import exploring
from verifier.symbolic.proxy import IntProxy, looked_up
from verifier.symbolic.term import settled


def _elementwise(function: Callable[..., Any], *operands: Any) -> Any:
    try:
        return np.frompyfunc(function, len(operands), 1)(*operands)
    except (ArithmeticError, ValueError) as error:
        np.broadcast_shapes(*map(np.shape, operands))  # which raises as NumPy's function would
        raise RuntimeError(f"NumPy makes inf or nan here: {error}") from None


def _kind(dtype: Any) -> type:
    """Whether a dtype is float, int or bool. Smaller types would round or overflow."""
    for known in (float, int, bool):
        if np.dtype(dtype) == np.dtype(known):
            return known
    raise Refusal(f"arrays of the type {np.dtype(dtype)} are not supported")


def _natural_kind(items: list[Any]) -> type:
    """The type that NumPy gives to an array of these items."""
    if items and all(isinstance(x, str) for x in items):
        return str
    if not all(is_scalar(x) or isinstance(x, float | np.bool_) for x in items):
        raise Refusal("only arrays of numbers, all rows of one length, are supported")
    if any(map(reals.isnan, items)):
        raise Refusal("arrays with nan are not supported")
    if not items or any(isinstance(x, float) or has_type_int(x) is FALSE for x in items):
        return float
    if all(isinstance(x, bool | np.bool_) for x in items):
        return bool
    return int if all(decide(has_type_int(x)) for x in items) else float


def asarray(a: Any, dtype: Any = None) -> Any:
    """The model of an array. It is `a` itself if that already has the type."""
    if type(a) is np.ndarray and a.dtype.kind != "f":
        held = float if a.dtype == object else str if a.dtype.kind == "U" else _kind(a.dtype)
        if dtype is None or _kind(dtype) is held:
            return a
    elif isinstance(a, np.ndarray):
        _kind(a.dtype)
    objects = np.array(resolved(a), dtype=object)
    natural = _natural_kind(list(objects.flat))
    kind = natural if dtype is None else _kind(dtype)
    convert = {float: reals.as_float, int: lambda x: operator.index(reals.as_int(settled(x)))}
    converted = _elementwise(convert.get(kind, kind), objects)
    return np.asarray(converted, dtype=object if kind is float else kind)


def array(a: Any, dtype: Any = None) -> Any:
    return asarray(a, dtype).copy()


def _is_float(x: Any) -> bool:
    return bool(x.dtype == object)


def _alike(*operands: Any) -> list[Any]:
    """The operands as arrays. If one is of floats, all are."""
    arrays = list(map(asarray, operands))
    return [asarray(x, float) for x in arrays] if any(map(_is_float, arrays)) else arrays


def scalar(x: Any) -> Any:
    """A result of NumPy's, with a scalar in place of an array without axes."""
    x = x[()] if isinstance(x, np.ndarray) and not x.ndim else x
    return from_numpy(real(x)) if isinstance(x, Fraction | Real) else x


def _positions(a: Any, where: Any) -> list[Any] | None:
    """The index as a list, if it has positions in a sorted list and picks from a row of floats."""
    listed = where.tolist() if type(where) is Argsorted else where
    others = [x for x in listed if type(x) is not int] if type(listed) is list else []
    has_positions = type(where) is Argsorted or (
        others and all(isinstance(x, IntProxy) for x in others)
    )
    return listed if has_positions and a.ndim == 1 and _is_float(a) else None


def item(a: Any, where: Any) -> Any:
    """`a[where]`. Positions in a sorted list pick from a row without splitting the path."""
    if a.ndim == 1 and isinstance(where, IntProxy):
        return scalar(looked_up(list(a), where))
    if (positions := _positions(a, where)) is None:
        return scalar(a[where])
    row = list(a)
    return np.array([looked_up(row, j) for j in positions], dtype=object)


def obstacle_in(left: Any, name: str, right: Any) -> str | None:
    """Why an operator may mean something else on NumPy's scalars than on those of the models."""
    if name in ("add", "sub") and type(left) is type(right) is bool:
        return "NumPy adds truth values as `or` does: convert one with int"
    for one, other in ((left, right), (right, left)):
        if (
            name in ("eq", "ne")
            and isinstance(one, list | tuple)
            and isinstance(other, Fraction | Real)
        ):
            return "NumPy compares a list with its scalar item by item: make the list an array"
        is_of_ints = isinstance(one, np.ndarray) and not _is_float(one)
        if is_of_ints and isinstance(other, Real) and has_type_int(other) is not FALSE:
            return "an array of unknown ints is not supported"
    return None


def _converter(kind: type) -> Callable[..., Any]:
    """Make the model of `float64` or `int64`. NumPy takes it for a dtype, by its attribute."""

    def convert(x: Any = 0) -> Any:
        return scalar(asarray(x, kind))

    vars(convert)["dtype"] = np.dtype(kind)
    return convert


def _listed(a: Any) -> Any:
    """`tolist`. Each number is a new object, and so is not taken for one of NumPy's scalars."""
    given = asarray(a)
    return (
        np.asarray(_elementwise(real, given), object).tolist()
        if _is_float(given)
        else given.tolist()
    )


def operate(left: Any, name: str, right: Any) -> Any:
    """One of `reals.OPERATORS`, or its form for an augmented assignment, on an array."""
    plain = name.removeprefix("i")
    a, b = _alike(left, right)
    if _is_float(a) or plain == "truediv":
        model = reals.OPERATORS[plain]
        result = _elementwise(lambda x, y: real(model(x, y)), asarray(a, float), asarray(b, float))
    else:
        result = getattr(operator, plain)(a, b)
    if name == plain or not isinstance(left, np.ndarray):
        return result
    if _is_float(result) and not _is_float(left):
        raise TypeError("floats cannot be written into this array")
    left[...] = result
    return left


class Writer:
    """Stores into an array, converting the values to its type as NumPy would."""

    def __init__(self, target: Any) -> None:
        self._target = target

    def __setitem__(self, where: Any, value: Any) -> None:
        kind = float if _is_float(self._target) else self._target.dtype
        converted = value if self._target.dtype.kind == "U" else asarray(value, kind)
        positions = _positions(self._target, [where] if isinstance(where, IntProxy) else where)
        if positions is not None and not np.ndim(converted):
            row = list(self._target)
            for j in positions:
                proxy.Writer(row)[j] = converted[()]
            self._target[:] = row
            return
        if np.ndim(self._target[where]) == 0 < np.ndim(converted):
            raise Refusal("it stores a sequence in one entry of an array")
        self._target[where] = scalar(converted)


def full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    return np.broadcast_to(asarray(fill_value, dtype), shape).copy()


def full_like(a: Any, fill_value: Any, dtype: Any = None) -> Any:
    like = asarray(a)
    return full(like.shape, fill_value, dtype or (float if _is_float(like) else like.dtype))


def arange(*bounds: Any, dtype: Any = None) -> Any:
    if not all(isinstance(x, Integral) for x in bounds):
        raise Refusal("the length of arange depends on rounding, unless its bounds are ints")
    return asarray(np.arange(*bounds), dtype)


def _reduction(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make the model of a function that NumPy can apply to objects, along an optional axis."""

    def model(a: Any, axis: Any = None) -> Any:
        given = asarray(a)
        result = function(given, axis=axis)
        is_int = _is_float(given) and not given.size and function in (np.sum, np.prod)
        return scalar(asarray(result, float) if is_int else result)

    return model


def _on_truths(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make the model of a function of one array of truth values, and perhaps of an axis."""
    return lambda a, *axis, **named: function(asarray(a, bool), *axis, **named)


def _on_operands(function: Callable[..., Any], arity: int) -> Callable[..., Any]:
    """Make the model of a function of so many arrays. A further argument would be `out`."""

    def model(*operands: Any) -> Any:
        if len(operands) != arity:
            raise Refusal(f"{function.__name__} is supported with {arity} arguments")
        return scalar(function(*_alike(*operands)))

    return model


def _on_each(model: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Make the model of a function from floats to floats."""
    return lambda x: scalar(_elementwise(lambda each: real(model(each)), asarray(x, float)))


def _whole(function: Any, model: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Make the model of `floor` or `ceil`. Their type for ints depends on NumPy's version."""
    return lambda x: (
        _on_each(model)(x) if _is_float(a := asarray(x)) else scalar(asarray(function(a)))
    )


def _test_of_each(model: Callable[..., bool]) -> Callable[..., Any]:
    return lambda *xs: np.asarray(_elementwise(model, *(asarray(x, float) for x in xs)), bool)[()]


def _rearranging(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make the model of a function that moves entries, and whose other arguments are ints."""
    return lambda a, *where, **axis: function(asarray(a), *map(proxy.known, where), **axis)


def mean(a: Any, axis: Any = None) -> Any:
    given = asarray(a, float)
    size = given.size if axis is None else given.shape[axis]
    return scalar(operate(given.sum(axis=axis), "truediv", size))


def rounded(a: Any, decimals: int = 0) -> Any:
    given = asarray(a)
    return _on_each(lambda x: round(x, decimals))(a) if _is_float(given) else given.round(decimals)


def where(condition: Any, *options: Any) -> Any:
    return scalar(np.where(asarray(condition, bool), *_alike(*options)))


def clip(a: Any, a_min: Any, a_max: Any) -> Any:
    raised = array(a) if a_min is None else FUNCTIONS["maximum"](a, a_min)
    return scalar(raised if a_max is None else FUNCTIONS["minimum"](raised, a_max))


def isclose(a: Any, b: Any, rtol: Any = Fraction(1, 10**5), atol: Any = Fraction(1, 10**8)) -> Any:
    def close(x: Any, y: Any) -> bool:
        are_finite = is_scalar(x) and is_scalar(y)
        return bool(abs(x - y) <= atol + rtol * abs(y) if are_finite else x == y)

    return _test_of_each(close)(a, b)


def sort(a: Any, axis: Any = -1, kind: str | None = None) -> Any:
    given = asarray(a)
    if not _is_float(given) or given.ndim != 1 or axis not in (-1, 0):
        return np.sort(given, axis, kind="stable")
    if batched.current_batch.get():
        return np.array(batched.functions.in_order(sorted, given), dtype=object)
    return np.array(sorts.by_keys("np.sort", list(given), list(given), False), dtype=object)


def argsort(a: Any, axis: int = -1, kind: str | None = None) -> Any:
    given = asarray(a)
    if given.ndim != 1 or axis not in (-1, 0):
        return np.apply_along_axis(partial(argsort, kind=kind), axis, given)
    return argsort_row(given.tolist(), kind, _is_float(given))


def _extreme(function: Any, gives_index: bool) -> Callable[..., Any]:
    """Make the model of `max`, `argmax` or their like, which merges paths as Python's does."""
    name = "arg" * gives_index + function.__name__
    reduced = _reduction(getattr(np, name))

    def model(a: Any, axis: Any = None) -> Any:
        row = asarray(a)
        is_row = _is_float(row) and row.ndim == 1 and row.size and axis is None
        if not (is_row and (exploring() or batched.current_batch.get())):
            return reduced(row, axis)
        extreme = partial(sorts.extreme, name) if exploring() else batched.functions.extreme
        items = list(row)
        if not gives_index:
            return scalar(extreme(function, items))
        return extreme(function, list(map(np.intp, range(len(items)))), key=items.__getitem__)

    return model


class _Instances(type):
    def __instancecheck__(cls, value: object) -> bool:
        return isinstance(value, np.ndarray)


FUNCTIONS: dict[str, Any] = {
    "array": array,
    "asarray": asarray,
    "copy": array,
    "ndarray": _Instances("ndarray", (), {"__module__": __name__}),  # for `isinstance` only
    "float64": _converter(float),
    "int64": _converter(int),
    "zeros": lambda shape, dtype=float: full(shape, 0, dtype),
    "ones": lambda shape, dtype=float: full(shape, 1, dtype),
    "full": full,
    "zeros_like": lambda a, dtype=None: full_like(a, 0, dtype),
    "ones_like": lambda a, dtype=None: full_like(a, 1, dtype),
    "full_like": full_like,
    "arange": arange,
    "concatenate": lambda arrays, axis=0: np.concatenate(_alike(*arrays), axis),
    "append": lambda arr, values, axis=None: np.append(*_alike(arr, values), axis),  # type: ignore[call-overload]
    "sort": sort,
    "argsort": argsort,
    "where": where,
    "clip": clip,
    "mean": mean,
    "round": rounded,
    "around": rounded,
    "isclose": isclose,
    "divide": lambda a, b: scalar(operate(a, "truediv", b)),
    "power": lambda a, b: scalar(operate(a, "pow", b)),
    "logical_and": lambda a, b: asarray(a, bool) & asarray(b, bool),
    "logical_or": lambda a, b: asarray(a, bool) | asarray(b, bool),
    "logical_not": lambda a: ~asarray(a, bool),
    "floor": _whole(np.floor, math.floor),
    "ceil": _whole(np.ceil, math.ceil),
}
for _name in ["sum", "prod", "cumsum"]:
    FUNCTIONS[_name] = _reduction(getattr(np, _name))
for _name, _function in [("max", max), ("min", min)]:
    FUNCTIONS[_name] = FUNCTIONS[f"a{_name}"] = _extreme(_function, gives_index=False)
    FUNCTIONS[f"arg{_name}"] = _extreme(_function, gives_index=True)
for _name in "all any count_nonzero nonzero flatnonzero argwhere".split():  # noqa: SIM905
    FUNCTIONS[_name] = _on_truths(getattr(np, _name))
for _name in ["maximum", "minimum", "add", "subtract", "multiply", "dot", "abs", "absolute"]:
    FUNCTIONS[_name] = _on_operands(getattr(np, _name), 1 if _name.startswith("abs") else 2)
for _name in ["flip", "delete", "reshape", "ravel", "take", "roll", "shape", "size"]:
    FUNCTIONS[_name] = _rearranging(getattr(np, _name))
for _name in ["sqrt", "exp", "log", "log2", "log10", "log1p"]:
    FUNCTIONS[_name] = _on_each(getattr(reals, _name))
for _name in ["isfinite", "isinf", "isnan"]:
    FUNCTIONS[_name] = _test_of_each(getattr(reals, _name))

_SHARED = "all any argmax argmin argsort cumsum dot max mean min nonzero prod ravel round sum take"
_METHODS: dict[str, Callable[..., Any]] = {name: FUNCTIONS[name] for name in _SHARED.split()} | {
    "astype": lambda a, dtype: scalar(array(a, dtype)),
    "clip": lambda a, min=None, max=None: clip(a, min, max),
    "copy": lambda a: scalar(array(a)),
    "fill": lambda a, value: Writer(a).__setitem__(..., value),
    "flatten": lambda a: asarray(a).flatten(),
    "item": lambda a, *where: _listed(asarray(a).item(*where)),
    "reshape": lambda a, *shape: asarray(a).reshape(*shape),
    "sort": lambda a, axis=-1, kind=None: Writer(a).__setitem__(..., sort(a, axis, kind)),
    "tolist": _listed,
}


def attribute(owner: Any, name: str) -> Any:
    """An attribute of an array or of one of NumPy's scalars, or of a number that stands for one."""
    if name in _METHODS:
        return lambda *args, **named: _METHODS[name](owner, *args, **named)
    if name == "dtype":
        return (
            np.dtype(float)
            if isinstance(owner, Fraction | Real) or _is_float(owner)
            else owner.dtype
        )
    if name in ("shape", "size", "ndim", "T", "__getitem__", "__len__", "__contains__"):
        return getattr(asarray(owner), name)
    raise Refusal(f"the attribute {name} of an array is not supported")
