"""Each model of a NumPy function, on unknown numbers against NumPy itself on floats."""

import linecache
from fractions import Fraction
from functools import partial
from itertools import product
from math import inf

import numpy as np
import pytest

from verifier import Undecided
from verifier.batched.functions import running
from verifier.batched.numbers import Input, NumericBatch
from verifier.rules import arrays
from verifier.rules.argsorted import Argsorted
from verifier.rules.guard import Guarded
from verifier.symbolic import evaluate, plan, summarise, variable

POINTS = list(product([0.0, 1.25, 2.5], [0.5, 1.25]))
FORMS = {
    "f(a)": """abs absolute all amax amin any argmax argmin argwhere around array asarray ceil copy
        count_nonzero cumsum exp flatnonzero flip floor isfinite isinf isnan log1p logical_not max
        mean min nonzero ones_like prod ravel round shape size sort sqrt sum zeros_like""",
    "f(a + 1)": "log log10 log2",
    "f(a, [y, 1, 2])": """add append divide dot isclose logical_and logical_or maximum minimum
        multiply subtract""",
    "f(a, 2)": "delete full_like power roll round take",
    "f(3)": "arange ones zeros",
    "f(3, x)": "full",
    "f(x)": "float64",
    "f(2.5)": "int64",
    "f([a, [y]])": "concatenate",
    "f(a, 1, y + 1)": "clip",
    "f(a > 1, a, 0)": "where",
    "f(a, (3, 1))": "reshape",
    "f(a, kind='stable')": "argsort",
    "[isinstance(a, f), isinstance(x, f)]": "ndarray",
}
CALLS = [form.replace("f", f"np.{name}", 1) if form[0] == "f" else form.replace("f)", f"np.{name})")
         for form, names in FORMS.items() for name in names.split()]  # fmt: skip
STEPS = [
    "a[a > 1]", "a[[2, 0]]", "a[::-1] / np.arange(1, 4)", "np.arange(3) / 2", "a // 0.75", "a % 1",
    "a @ a", "2 ** np.arange(3)", "(a > 1).astype(int) / 2", "(a > 1).sum()", "a.mean().round(1)",
    "a.tolist()", "a.max().item()", "np.array([[x, y], [y, 1]]).max(axis=0)", "~(a > 1)",
    "a.sort() or a", "a.fill(1) or a / 4", "a.clip(max=1)", "np.array([k for k in range(2)]) * x",
    "np.zeros(2, dtype=a.dtype) + 1", "a.dtype == np.float64", "(a > 1)[None].any(1)",
    "[0.937**k for k in np.arange(8)]", "np.isclose(np.where(a > 1, a, -np.inf), -np.inf)",
    "(a[0] / 4 + x).round(1)", "isinstance(round(x) % 2, int)", "float(np.where(x > 1, x, y))",
    "WEIGHTS * a", "np.argsort(a + [0, 0.01, 0.02])",
]  # fmt: skip


def function(*lines):
    text = "import numpy as np\nWEIGHTS = np.array([1, 0.5, 0.1])\ndef f(x, y):\n"
    text += "".join(f"    {line}\n" for line in ("a = np.array([x, y, 2])", *lines))
    name, names = f"<arrays {lines}>", {"__name__": "__main__"}
    linecache.cache[name] = (len(text), None, text.splitlines(keepends=True), name)
    exec(compile(text, name, "exec"), names)
    return names["f"]


def flat(result):
    return tuple(np.array(result, dtype=object).ravel().tolist())


def summary_of(f):
    def read(result):
        return tuple(x.item() if isinstance(x, np.generic) else x for x in flat(result))

    call = Guarded(f, takes_floats=True)
    return summarise(partial(call, variable("x"), variable("y"), offered={}, read=read))


def assert_agrees(f):
    summary = summary_of(f)
    for x, y in POINTS:
        at = partial(evaluate, values={"x": Fraction(x), "y": Fraction(y)})
        assert not at(summary.fails)
        (found,) = (result for guard, result in summary.returns if at(guard))
        assert [float(at(number)) for number in found] == pytest.approx(
            [*map(float, flat(f(x, y)))]
        )


def test_every_function_has_a_call():
    assert {name for names in FORMS.values() for name in names.split()} == set(arrays.FUNCTIONS)


@pytest.mark.parametrize("expression", CALLS + STEPS)
def test_a_model_gives_what_numpy_does(expression):
    assert_agrees(function(f"return {expression}"))


@pytest.mark.parametrize(
    "lines",
    [
        ["n = np.zeros(3, dtype=int)", "n[0] = 2.5 if x > 1 else 1", "return n"],
        ["view = a[:2]", "view[0] = y", "view /= 4", "return a"],
        ["p = np.zeros(3)", "p[a > 1] = 1", "p[0] += x", "return p / 2"],
        ["n = np.zeros(1, dtype=int)", "for t in a:", "    for k in range(4):",
         "        if t > k / 2: n[0] += 1", "return n"],
        ["for k in range(4):", "    if x > k / 2: a[1] += 1", "    if y > k / 2: a[2] += a[1]",
         "return a"],
    ],
)  # fmt: skip
def test_writes_into_arrays_stay_on_their_paths(monkeypatch, lines):
    monkeypatch.setattr(plan, "FEW", 1)
    assert_agrees(function(*lines))


def test_a_wrong_model_is_noticed(monkeypatch):
    monkeypatch.setitem(arrays._METHODS, "max", arrays.FUNCTIONS["min"])
    with pytest.raises(AssertionError):
        assert_agrees(function("return a.max()"))


def test_the_default_sort_may_put_ties_in_either_order():
    summary = summary_of(function("return np.argsort([x, x])"))
    assert {result for _, result in summary.returns} == {(0, 1), (1, 0)}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("return a.astype('float32')", "float32"),
        ("return a.base", "attribute base"),
        ("return np.tanh(a)", "numpy.tanh"),
        ("return ~(a[0] > 1)", "write `not`"),
        ("return (a[0] > 1) is True", "write =="),
        ("WEIGHTS[0] = x", "state"),
        ("return [x, y][a[0] > 1]", "no index"),
        ("return np.argmax([x, y] == a.max())", "make the list an array"),
        ("return (a[0] > 1) + (a[1] > 1)", "convert one with int"),
        ("return sum([a[0] > 1], a[1] > 1)", "convert it with int"),
        ("return -(a[0] > 1)", "convert it with int"),
        ("import operator; return operator.add(a[0] > 1, a[1] > 1)", "convert it with int"),
        (
            "import itertools; return [*itertools.accumulate(t > 1 for t in a)]",
            "convert it with int",
        ),
        ("return (a > 1) * round(x)", "unknown ints"),
    ],
)
def test_what_would_differ_from_numpy_is_refused(line, cause):
    with pytest.raises(Undecided, match=cause):
        summary_of(function(line, "return 0"))


@pytest.mark.parametrize(
    "expression", ["np.sort(a, axis=1)", "x.item()", "a.tolist()[0].round()", "2 ** -np.sum(a > 1)"]
)
def test_an_error_of_the_real_run_is_not_lost(expression):
    f = function(f"return {expression}")
    with pytest.raises((AttributeError, ValueError)):
        f(1.0, 1.0)
    assert evaluate(summary_of(f).fails, {"x": Fraction(1), "y": Fraction(1)})


def test_a_batch_gives_what_numpy_does_or_abandons_the_row():
    finished = 0
    for expression in CALLS + STEPS:
        f = function(f"return {expression}")
        batch = NumericBatch([Fraction(1, 4)], np.zeros(len(POINTS), np.intp), inf)
        x, y = (Input(batch, 4 * column) for column in np.array(POINTS).T)

        def read(result, batch=batch):
            entries = result.tolist() if type(result) is Argsorted else flat(result)
            return [batch.number(x.item() if isinstance(x, np.generic) else x) for x in entries]

        call = partial(Guarded(f, takes_floats=True), x, y, offered={}, read=read)
        with running(batch):
            for mask, numbers in batch.paths(call, batch.all_rows):
                for row in batch.indices(mask):
                    ids = (number.exact_ids(np.array([row]))[0] for number in numbers)
                    found = [float(batch.interned.numbers[k]) for k in ids]
                    assert found == pytest.approx([*map(float, flat(f(*POINTS[row])))]), expression
        finished += not batch.abandoned
    assert finished >= 0.8 * len(CALLS + STEPS)
