"""Sorting as one operation, against Python's own sorts on known numbers with many ties."""

import os
import random
from collections import defaultdict
from fractions import Fraction as F
from itertools import product

import numpy as np
import pytest

from verifier import ln
from verifier.claims.question import questions
from verifier.engines.decide import solve
from verifier.errors import Refused
from verifier.model.auction import private_table
from verifier.model.matroids import uniform
from verifier.rules import sorts
from verifier.rules.guard import Guarded
from verifier.smt.prefixes import Prefixes
from verifier.smt.sorting import Form, has_sorts, without_sorts
from verifier.symbolic import all_of, compare, summarise, variable
from verifier.symbolic.evaluation import evaluator

N = 5
SEEDS = range(int(os.environ.get("VERIFIER_SORTING_SEEDS", "12")))

KEYS = [
    "bids[j]",
    "-bids[j]",
    "(bids[j], -j)",
    "(-bids[j], j % 2)",
    "(bids[j], bids[j - 1])",
    "2 * bids[j] + 1",
    "bids[j] * rates[j]",
    "bids[j] - j % 2",
]
ORDERS = [
    "order = sorted(range(n), key=lambda j: {key}, reverse={reverse})",
    "order = list(range(n))[::-1]; order.sort(key=lambda j: {key}, reverse={reverse})",
    "order = heapq.nlargest(n, range(n), key=lambda j: {key})",
    "order = heapq.nsmallest(4, range(n), key=lambda j: {key})",
    "order = [j for _, j in sorted((({key}), j) for j in range(n))][::-1]",
    "order = [j for j, _ in sorted(enumerate(bids), key=lambda x: x[1], reverse={reverse})]",
    "order = np.argsort(-np.array(bids), kind='stable')",
    "order = np.argsort(bids, kind='stable')[::-1]",
    "rows = [{{'j': j, 'k': {key}}} for j in range(n)]; rows.sort(key=lambda x: x['k']); "
    "order = [x['j'] for x in rows]",
    "order = [j for _, j in sorted([bids[j], j] for j in range(n))]",
]
COUNTS = [
    "k = 1",
    "k = 2",
    "k = 0\n    while k < 3 and bids[order[k]] >= 1: k += 1",
    "k = sum(bids[j] > r for r, j in enumerate(order[:3]))",
]
WINNERS = [
    "order[:k]",
    "list(order[1 : k + 1])",
    "sorted(order[:k])",
    "[j for j in range(2) if j in order[:k]]",
    "[max(range(n), key=lambda j: {key})]",
    "[min(enumerate(bids), key=lambda x: x[1])[0]]",
    "[bids.index(max(bids))]",
    "[bids.index(sorted(bids)[-1])]",
    "[bids.index(sorted(bids, reverse=True)[-1])]",
    "[int(np.argmin(bids))]",
]
PRICES = [
    "bids[order[k]]",
    "np.array(bids)[order[k]]",
    "sum(np.array(bids)[order[:2]])",
    "sorted(bids)[-2]",
    "max(bids) - min(bids)",
    "np.sort(bids)[k]",
    "heapq.nsmallest(2, bids)[-1]",
    "rates[order[0]]",
    "bids[order[1]] + (0 if order[0] == 1 else 1)",
]
RESULTS = [
    "return winners, price",
    "return winners, {w: price for w in winners}",
    "return winners, {order[0]: price, order[1]: 1}",
    "return winners, {order[0]: price, 1: 2}",
    "paid = {}\n    for w in winners: paid[w] = price + rates[w]\n    return winners, paid",
    "paid = {order[0]: 3}\n    paid[max(range(n), key=bids.__getitem__)] = price\n"
    "    return winners, paid",
    "paid = {j: 0 for j in range(n)}\n    paid[order[0]] = price\n    return winners, paid",
    "paid = {order[0]: price}\n    return winners, {0: paid.get(0, 7)}",
    "return winners, [price if j in winners else 0.0 for j in range(n)]",
    "paid = [0.0] * n\n    for w in winners: paid[w] += price\n    return winners, paid",
    "paid = np.zeros(n)\n    paid[order[:2]] = price\n    return winners, paid",
]


def random_source(seed):
    """Each seed takes the next choice in each list, and pairs them differently after a round."""

    def one_of(options):
        shuffled = random.Random(f"{options}{seed // len(options)}").sample(options, len(options))
        return shuffled[seed % len(options)]

    fields = {"key": one_of(KEYS), "reverse": one_of([False, True])}
    return (
        "import heapq\nimport numpy as np\n"
        "def sale(bids):\n"
        "    n = len(bids)\n"
        "    rates = [5 + j % 3 for j in range(n)]\n"
        f"    {one_of(ORDERS).format(**fields)}\n"
        f"    {one_of(COUNTS)}\n"
        f"    winners = {one_of(WINNERS).format(**fields)}\n"
        f"    price = {one_of(PRICES)}\n"
        f"    {one_of(RESULTS)}\n"
    )


def by_python(sale, bids, i):
    """Whether bidder i wins, and what she pays."""
    winners, paid = sale(list(map(float, bids)))
    if isinstance(paid, dict):
        return i in winners, paid.get(i, 0)
    return i in winners, paid[i] if np.ndim(paid) else paid * (i in winners)


def loaded(source, folder):
    (file := folder / "mine.py").write_text(source)
    exec(source, names := {})
    return f"{file}:sale", names["sale"]


def points(seed, count, names):
    rng = random.Random(seed)
    return [{name: F(rng.randrange(2 + k % 3)) for name in names} for k in range(count)]


@pytest.fixture
def every_sort_at_once(monkeypatch):
    monkeypatch.setattr(sorts, "MANY", 2)
    monkeypatch.setattr(sorts, "FEW", 2)


@pytest.mark.usefixtures("every_sort_at_once")
@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_function_has_the_summary_that_python_computes(seed, tmp_path):
    reference, sale = loaded(random_source(seed), tmp_path)
    (question,) = questions(reference, "truthful", None, N, constraint="units:n")
    mechanism, names = question.runnable.mechanism, [f"b{j}" for j in range(N)]
    auction = private_table(list(map(variable, names)), uniform(N, N))
    i = seed % N
    won, paid = (
        summarise(lambda f=f: f(auction, i)) for f in (mechanism.__call__, mechanism.payment)
    )
    for point in points(seed, 40, names):
        value = evaluator(point)
        assert not value(won.fails)
        assert (value(won.number), value(paid.number)) == by_python(sale, point.values(), i)


def weighted(bids, k):
    order = sorted(range(len(bids)), key=lambda j: (bids[j], j % 2), reverse=True)
    return sorted(bids)[k] + bids[order[1]] + (5 if k in order[:2] else 0)


def summary_of(function, *args):
    return summarise(lambda: Guarded(function)(*args, offered={}))


@pytest.mark.parametrize("form", [Form.ABSTRACT, Form.EXACT])
@pytest.mark.parametrize("liar", [0, 2, 4])
def test_writing_a_sort_with_ordinary_terms_keeps_every_model(form, liar):
    names = [*"abcde", "lie"]
    truth = list(map(variable, names[:N]))
    lie = [*truth[:liar], variable("lie"), *truth[liar + 1 :]]
    numbers = [summary_of(weighted, bids, liar).number for bids in (truth, lie)]
    formula = compare(numbers[0], "<", numbers[1])
    written, _, define, _ = without_sorts(formula, form)
    assert has_sorts(formula)
    assert not has_sorts(written)
    found = set()
    for point in points(liar, 60, names):
        bids = [point[name] for name in names[:N]]
        told = [*bids[:liar], point["lie"], *bids[liar + 1 :]]
        found.add(expected := weighted(bids, liar) < weighted(told, liar))
        assert evaluator(point | define(point))(written) == expected
    assert found == {False, True}


def running_product(w):
    product = 1
    for k, x in enumerate(sorted(w, reverse=True)):
        if x == 0 or ln(product / x**k) >= 1:
            return ln(product) / (k + 1)
        product *= x
    return ln(product)


def log_of_a_gap(w):
    order = sorted(range(len(w)), key=lambda j: (w[j] - j % 2, -j))
    gap = w[order[-1]] - w[order[1]]
    return ln(gap) if gap > 0 and 0 in order[:2] else 1 / (1 + w[order[2]])


def sorted_twice(w):
    rising = sorted(w)
    return ln(1 + sorted([rising[0] + 1, *rising[1:]])[1])


@pytest.mark.parametrize("function", [running_product, log_of_a_gap, sorted_twice])
@pytest.mark.usefixtures("every_sort_at_once")
def test_writing_a_sort_by_sets_keeps_every_value(function):
    names = list("abcd")
    result = variable("result", signed=True)
    formula = compare(summary_of(function, list(map(variable, names))).number, "==", result)
    written = Prefixes().rewrite(formula)
    assert has_sorts(formula)
    assert not has_sorts(written)
    for w in product(map(F, (0, 1, 4)), repeat=4):
        point = dict(zip(names, w, strict=True))
        assert evaluator(point | {"result": function(w)})(written)
        assert not evaluator(point | {"result": function(w) + 1})(written)


def utility(sale, truth, bids, i):
    wins, price = by_python(sale, bids, i)
    return wins * truth[i] - price


@pytest.mark.usefixtures("every_sort_at_once", "bare_solver")
@pytest.mark.parametrize(
    ("order", "winners", "price", "holds"),
    [
        (ORDERS[0], "order[:2]", "bids[order[2]]", True),
        (ORDERS[6], "order[:2]", "bids[order[2]]", True),
        (ORDERS[0], "[bids.index(max(bids))]", "sorted(bids)[-2]", True),
        (ORDERS[6], "order[:2]", "bids[order[2]] + (bids[order[2]] == bids[order[1]])", False),
        (ORDERS[0], "order[:1]", "bids[order[1]] if order[1] != 2 else bids[order[0]]", False),
    ],
)
def test_truthfulness_agrees_with_exhaustion(order, winners, price, holds, tmp_path):
    source = (
        "import numpy as np\ndef sale(bids):\n    n = len(bids)\n"
        f"    {order.format(key='bids[j]', reverse=True)}\n"
        f"    return {winners}, {price}\n"
    )
    reference, sale = loaded(source, tmp_path)
    gains = (
        utility(sale, truth, (*truth[:i], lie, *truth[i + 1 :]), i) > utility(sale, truth, truth, i)
        for truth in product(range(3), repeat=4)
        for i in range(4)
        for lie in range(3)
    )
    assert any(gains) != holds
    (question,) = questions(reference, "truthful", None, 4, constraint="units:2")
    assert solve(question.runnable.statement).verdict == ("holds" if holds else "refuted")


def test_numpy_s_default_sort_may_break_ties_in_any_way():
    def first(bids):
        return 1 if np.argsort(bids)[0] == 3 else 0

    number = summary_of(first, list(map(variable, "abcde"))).number
    tied = all_of(compare(variable(name), "==", 1) for name in "abcde")
    rng, found = random.Random(0), set()
    for _ in range(40):
        point = defaultdict(lambda: F(rng.randrange(9)), dict.fromkeys("abcde", F(1)))
        assert evaluator(point)(tied)
        found.add(evaluator(point)(number))
    assert found == {0, 1}


def doubled(bids):
    return (np.argsort(bids, kind="stable") * 2)[1]


def changed(bids):
    order = np.argsort(bids, kind="stable")
    order[:2][0] = 7
    return order[0] + order.sum()


def typed(bids):
    order = np.argsort(bids, kind="stable")
    return isinstance(order[0], int) + 2 * isinstance(order.tolist()[0], int)


def compared(bids):
    return np.sum(np.argsort(bids, kind="stable") == [0, 1, 2])


def masked(bids):
    first = np.argsort(bids, kind="stable")[0]
    return np.arange(3)[first != np.arange(3)].sum() + 5 * (first != 1)


def counted(bids):
    ranks = [sum(x >= y for y in bids) for x in bids]
    return isinstance(2 ** sorted(ranks)[0], int)


def test_the_type_of_a_comparison_of_numpy_s_is_not_guessed():
    guarded = Guarded(lambda bids: isinstance(np.sort(bids)[0] == 1, bool), takes_floats=True)
    with pytest.raises(Refused, match="isinstance of a truth value"):
        summarise(lambda: guarded([variable("a")], offered={}))


@pytest.mark.usefixtures("every_sort_at_once")
@pytest.mark.parametrize("function", [doubled, changed, typed, compared, masked, counted])
def test_other_uses_of_a_sort_mean_what_they_do_in_python(function):
    guarded = Guarded(function, takes_floats=True)
    summary = summarise(lambda: int(guarded(list(map(variable, "abc")), offered={})))
    for bids in product(range(3), repeat=3):
        value = evaluator(dict(zip("abc", bids, strict=True)))
        assert not value(summary.fails)
        assert value(summary.number) == function(list(map(float, bids)))
