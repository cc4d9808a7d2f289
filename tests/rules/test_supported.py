"""Each entry of the table of supported functions, on unknown and batched numbers against Python.

Every entry is tried in every call form below. Where Python accepts a form, the summary must give
Python's result at each point of a grid, or be refused.
"""

import linecache
import math
import statistics
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial
from importlib import import_module
from itertools import islice, product
from types import FunctionType

import numpy as np
import pytest

from verifier import Undecided
from verifier.batched.functions import running
from verifier.batched.numbers import BatchedNumber, Input, NumericBatch
from verifier.exact import Real
from verifier.rules import supported
from verifier.rules.guard import Guarded
from verifier.rules.supported import TABLE, Entry
from verifier.symbolic import evaluate, plan, summarise, variable

FORMS = [
    "f(x)", "f(x, y)", "f(k)", "f(k, 2)", "f(xs)", "f(xs, x)", "f(xs, k)", "f(xs, xs)", "f(k, xs)",
    "f(xs, key=lambda t: -t)", "f(k, xs, key=lambda t: t > 0)", "f(t for t in xs if t > 0)",
    "f([t for t in xs if t > 0])", "f(lambda t: t > 1, xs)", "f(xs, lambda t: t > 1)",
    "f(lambda a, b: max(a, b), xs)", "f(lambda a, b: a > b, [xs])", "f([(0, x), (1, y)])",
    "f(lambda t: t > 0)(x)", "f(lambda: x > y)", "f(0)(xs)", "f(x, list)", "f(ks)", "f('inf') > x",
    "f('numerator')(k)", "f(a=x).a", "f(lambda a, b: a - b)(x) < f(lambda a, b: a - b)(y)",
    "f(lambda: x)[0]", "f('P', 'a b')(x, y).b", "f(k).stop", "f()(lambda t: t > 0)(k)",
    "f(x + 1)", "f(x + 1, 2)", "f(x, 1)", "f('ab'[k - 1])", "f(lambda t: t + 1)(k)",
    "f(Pair(x, y))", "f(Pair(x, y), b=k).b",
]  # fmt: skip

# These declare classes or serve the verifier's own code. Tests of whole rules use them.
NO_CALL_FORM = {
    "builtins.classmethod", "builtins.object", "builtins.property", "builtins.super",
    "dataclasses.field", "functools.cached_property", "functools.total_ordering",
    "functools.wraps", "verifier.draws.distribution", "verifier.symbolic.decide",
    "dataclasses.make_dataclass",
}  # fmt: skip

ENTRIES = [
    f"{module}.{name}"
    for module, rows in TABLE.items()
    for names in rows
    for name in names.split()
    if hasattr(import_module(module), name)
]
POINTS = [(Fraction(x), Fraction(y)) for x, y in product([0, 1, Fraction(5, 2)], repeat=2)]


@dataclass
class Pair:
    a: float
    b: float


@cache
def compiled(form):
    text = (
        "def call(x, y):\n"
        "    xs, k = [x, y], int(x > y) + 1\n"
        "    ks = [k, 2]\n"
        f"    return flat(({form}, xs))\n"
    )
    name = f"<form {form}>"
    linecache.cache[name] = (len(text), None, text.splitlines(keepends=True), name)
    return compile(text, name, "exec")


def caller(function, form):
    """A user's function that makes the call, and returns its result and its list afterwards."""
    names = {"__name__": "__main__", "f": function, "flat": flat, "Pair": Pair}
    exec(compiled(form), names)
    return names["call"]


def _flat(value):
    """A result as nested tuples of numbers. An endless iterator is cut short."""
    if isinstance(value, float | int | Fraction | Real | str | None):
        return value
    if not isinstance(value, Iterable):
        raise TypeError("the form does not fit")
    return tuple(map(_flat, islice(value.items() if isinstance(value, Mapping) else value, 5)))


# It looks at the class of a number, so it is passed off as the verifier's, and is not monitored.
flat = FunctionType(_flat.__code__, {**globals(), "__name__": "verifier.exact"})


def outcome(function, *args):
    try:
        return function(*args)
    except Exception as error:
        return type(error)


def with_numbers(result, number):
    if isinstance(result, tuple):
        return tuple(with_numbers(part, number) for part in result)
    return number(result) if isinstance(result, Real) else result


def same(found, wanted):
    """Equality, up to rounding where Python's result is a float."""
    if isinstance(found, tuple | list) and isinstance(wanted, tuple | list):
        return len(found) == len(wanted) and all(map(same, found, wanted))
    if isinstance(wanted, float) and not callable(found):
        return math.isclose(found, wanted, abs_tol=1e-12)
    return found == wanted


def agrees_on_unknown_numbers(call, expected):
    """Whether the call was summarised. It may be refused, but must not give another result."""
    try:
        summary = summarise(lambda: Guarded(call)(variable("x"), variable("y"), offered={}))
    except Undecided:
        return False
    if any(isinstance(error, TypeError | AttributeError) for _, error in summary.raises):
        return False  # the solver reports this as an error on unknown numbers only
    for (x, y), wanted in zip(POINTS, expected, strict=True):
        at = partial(evaluate, values={"x": x, "y": y})
        found = [with_numbers(result, at) for guard, result in summary.returns if at(guard)]
        assert same(found + [type(error) for guard, error in summary.raises if at(guard)], [wanted])
    return True


def agree_on_a_batch(call, expected):
    batch = NumericBatch([Fraction(1, 2)], np.zeros(len(POINTS), int), math.inf)
    x, y = (Input(batch, column) for column in 2 * np.array(POINTS, float).T)
    with running(batch):
        for rows, result in batch.paths(lambda: Guarded(call)(x, y, offered={}), batch.all_rows):
            for row in batch.indices(rows):
                assert same(with_numbers(result, partial(in_row, row)), expected[row])


def in_row(row, number):
    if not isinstance(number, BatchedNumber):
        return number
    return number.batch.interned.numbers[number.exact_ids(np.array([row]))[0]]


@pytest.mark.parametrize("entry", [entry for entry in ENTRIES if entry not in NO_CALL_FORM])
def test_an_entry_means_what_python_does(monkeypatch, entry):
    monkeypatch.setattr(plan, "FEW", 1)  # so that every function that can merge paths does
    module, _, name = entry.rpartition(".")
    function, summarised = getattr(import_module(module), name), 0
    for form in FORMS:
        call = caller(function, form)
        expected = [outcome(call, *point) for point in POINTS]
        fits = not {TypeError, AttributeError, Undecided} & set(filter(callable, expected))
        if fits and " at 0x" not in str(expected):
            summarised += agrees_on_unknown_numbers(call, expected)
            agree_on_a_batch(call, expected)
    assert summarised


def test_a_whole_mean_of_ints_is_an_int(monkeypatch):
    monkeypatch.setattr(plan, "FEW", 1)
    call = caller(statistics.mean, "isinstance(f([max(0, x - 1), max(0, y - 1)]), int)")
    expected = [call(*point) for point in POINTS]
    assert {found for found, _ in expected} == {False, True}
    guarded = Guarded(call, takes_floats=True)
    summary = summarise(lambda: guarded(variable("x"), variable("y"), offered={})[0])
    for (x, y), (wanted, _) in zip(POINTS, expected, strict=True):
        at = partial(evaluate, values={"x": x, "y": y})
        assert [result for guard, result in summary.returns if at(guard)] == [wanted]


def test_a_wrong_entry_is_noticed(monkeypatch):
    wrong = Entry(unknown=lambda point, function, *args: args[-1], batched=lambda _, *args: args[0])
    monkeypatch.setitem(supported._entries, id(max), wrong)
    call = caller(max, "f(x, y)")
    for agree in (agrees_on_unknown_numbers, agree_on_a_batch):
        with pytest.raises(AssertionError):
            agree(call, [call(*point) for point in POINTS])
