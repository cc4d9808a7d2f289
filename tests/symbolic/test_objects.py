"""Sorted objects, on unknown numbers and on a batch, against Python on known numbers with ties."""

import copy
import dataclasses
import heapq
import math
import operator
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from functools import cache
from itertools import product
from operator import attrgetter
from random import Random
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest

from verifier.batched.functions import running
from verifier.batched.numbers import Input, NumericBatch
from verifier.rules import sorts
from verifier.rules.guard import Guarded
from verifier.symbolic import summarise, variable
from verifier.symbolic.evaluation import evaluator


@dataclass
class Bid:
    bidder: int
    amount: float

    @property
    def doubled(self):
        return 2 * self.amount

    def raise_by(self, step):
        self.amount += step


class Agent:
    __slots__ = ("amount", "bidder")

    def __init__(self, bidder, amount):
        self.bidder, self.amount = bidder, amount


class Entry(NamedTuple):
    bidder: int
    amount: float


def as_namespace(bidder, amount):
    return SimpleNamespace(bidder=bidder, amount=amount)


def ranked(w, kind=Bid):
    given = [kind(j, x) for j, x in enumerate(w)]
    return given, sorted(given, key=attrgetter("amount"), reverse=True)


def fields_of_each_kind(w):
    tops = [ranked(w, kind)[1] for kind in (Bid, Agent, Entry, as_namespace)]
    return sum(top[k].amount * 10**k + w[top[k - 1].bidder] for k, top in enumerate(tops))


def dicts_and_lists(w):
    rows = sorted(({"bid": x, "pair": [j, x]} for j, x in enumerate(w)), key=lambda x: x["bid"])
    j, x = rows[-1]["pair"]
    return rows[-2]["bid"] + 10 * w[j] + 100 * x


def two_sorts(w):
    top = sorted(ranked(w)[1][:3], key=lambda x: x.amount)
    return top[0].amount + 10 * w[top[2].bidder]


def a_loop_with_a_break(w):
    paid = 0
    for bid in ranked(w)[1]:
        if bid.amount <= 1:
            break
        paid += bid.amount
    return paid


def names(w):
    (name, _), *_ = sorted({f"b{j}": x for j, x in enumerate(w)}.items(), key=lambda x: -x[1])
    return int(name[1:]) + 10 * ("b" + name == "bb1") + 100 * {"b2": 1}.get(name, 0)


def changes_through_the_sorted_list(w):
    given, top = ranked(w)
    top[0].amount += 5
    top[0].raise_by(1)
    return given[1].amount + top[0].doubled


def changes_after_the_sort(w):
    given, top = ranked(w)
    given[2].amount = 7
    return top[0].amount + 10 * top[1].amount


def changes_in_a_loop(w):
    given, top = ranked(w)
    for x in w:
        if x > 1:
            top[0].amount += 1
        else:
            given[0].amount *= 2
    return top[0].amount + 100 * given[0].amount


def changes_a_list(w):
    rows = [[x] for x in w]
    best = sorted(rows, key=lambda row: row[0])[-1]
    best.append(3)
    best[0] = 9
    return len(rows[1]) + rows[2][0] + len(best)


def identity(w):
    given, top = ranked(w, Agent)
    tests = top[0] is given[1], top[0] == given[2], given[3] != top[0], given[0] in top[:1]
    return sum(2**k * x for k, x in enumerate(tests)) + 16 * {given[1]: 1}.get(top[0], 0)


def equality(w):
    given, top = ranked(w)
    return given.index(top[0]) + 10 * (Bid(1, w[1]) == top[0])


def types(w):
    best = ranked(w)[1][0]
    return isinstance(best, Bid) + 2 * dataclasses.is_dataclass(best) + 4 * isinstance(best, dict)


def copies(w):
    given, top = ranked(w)
    mine = copy.copy(top[0])
    mine.amount = 9
    return given[0].amount + mine.bidder + dataclasses.replace(top[0], amount=1).bidder


def patterns(w):
    found = 0
    match sorted([x, j] for j, x in enumerate(w))[-1]:
        case [x, 1]:
            found += 1 + x
    match sorted(({"bid": x} for x in w), key=lambda x: x["bid"])[-1]:
        case {"bid": x}:
            found += 10 * x
    return found


def a_missing_key(w):
    rows = [{"bid": x, "fee": 1} if j else {"bid": x} for j, x in enumerate(w)]
    try:
        return sorted(rows, key=lambda x: x["bid"])[-1]["fee"]
    except KeyError:
        return 5


def arrays_of_names(w):
    name = sorted(zip(w, ["ab", "cd", "ef", "gh"], strict=True), key=lambda x: x[0])[0][1]
    return np.array([name]).size


def nested_in_a_record(w):
    return dataclasses.asdict(Bid(0, ranked(w)[1][0]))["amount"]["bidder"]


def given_to_a_method_of_str(w):
    name = sorted(zip(w, "abcd", strict=True), key=lambda x: x[0])[0][1]
    return "dcba".find(name)


class Tier(IntEnum):
    SMALL, LARGE = 0, 1


def an_enumeration(w):
    tier = sorted(zip(w, [*Tier, *Tier], strict=True), key=lambda x: x[0])[0][1]
    return 5 if tier is Tier.LARGE else 0


def a_local_cache(w):
    @cache
    def fees(key):
        return []

    fees("a").append(1)
    fees(1).append(1)
    _, name, j = sorted(zip(w, "abcd", range(4), strict=True), key=lambda x: x[0])[0]
    return len(fees(name)) + 10 * len(fees(j)) + 100 * len(fees(sum(x > 1 for x in w)))


def repeats_a_list_in_place(w):
    rows = [[x] for x in w]
    operator.imul(sorted(rows)[0], 2)
    return len(rows[1])


class Rival:
    def __init__(self, bidder, amount):
        self.amount = amount

    def __eq__(self, other):
        return False


def equals_nothing(w):
    given, top = ranked(w, Rival)
    return 1 if top[0] in given[:2] else 0


class Alike(Entry):
    __slots__ = ()

    def __eq__(self, other):
        return True


def keys_with_their_own_equality(w):
    return heapq.nlargest(2, [Alike(x, j) for j, x in enumerate(w)], key=lambda x: x)[0].amount


class Unequal(Entry):
    __slots__ = ()

    def __eq__(self, other):
        return False


def a_tuple_that_equals_nothing(w):
    given, top = ranked(w, Unequal)
    return 1 if top[0] in given[:2] else 0


def in_an_array_of_names(w):
    name = sorted(zip(w, ["ab", "cd", "ef", "gh"], strict=True), key=lambda x: x[0])[0][1]
    return 1 if name in np.array(["cd"]) else 0


WITHOUT_A_SPLIT = [fields_of_each_kind, dicts_and_lists, two_sorts, a_loop_with_a_break]
RESOLVING = [
    names, changes_through_the_sorted_list, changes_after_the_sort, changes_in_a_loop,
    changes_a_list, identity, equality, types, copies, patterns, a_missing_key, an_enumeration,
    a_local_cache, repeats_a_list_in_place, equals_nothing, keys_with_their_own_equality,
    a_tuple_that_equals_nothing,
]  # fmt: skip
NEEDING_THE_REAL_TYPE = [
    nested_in_a_record,
    given_to_a_method_of_str,
    arrays_of_names,
    in_an_array_of_names,
]
EVERY = WITHOUT_A_SPLIT + RESOLVING + NEEDING_THE_REAL_TYPE


def call(function, w):
    return Guarded(function, takes_floats=True)(list(w), offered={})


def assert_summary_agrees(function, points):
    unknowns = [f"b{j}" for j in range(len(points[0]))]
    summary = summarise(lambda: call(function, map(variable, unknowns)))
    for point in points:
        value = evaluator(dict(zip(unknowns, map(Fraction, point), strict=True)))
        assert not value(summary.fails)
        assert value(summary.number) == function(list(map(float, point)))


@pytest.mark.parametrize("function", EVERY)
def test_a_summary_gives_what_python_does(function, monkeypatch):
    monkeypatch.setattr(sorts, "FEW", 2)
    assert_summary_agrees(function, list(product(range(3), repeat=4)))


@pytest.mark.parametrize("function", WITHOUT_A_SPLIT)
def test_twelve_objects_are_sorted_without_a_path_for_each_order(function):
    assert_summary_agrees(function, [Random(k).choices(range(5), k=12) for k in range(10)])


def on_a_batch(function, points):
    """Compare each finished row with Python. Return the numbers of those rows and of paths."""
    batch = NumericBatch([Fraction(1)], np.zeros(len(points), np.intp), math.inf)
    inputs = [Input(batch, column) for column in np.array(points, float).T]
    with running(batch):
        paths = batch.paths(lambda: batch.number(call(function, inputs)), batch.all_rows)
        for mask, number in paths:
            rows = batch.indices(mask)
            found = [batch.interned.numbers[k] for k in number.exact_ids(rows)]
            assert found == [function(list(map(float, points[k]))) for k in rows]
    return len(points) - batch.abandoned.bit_count(), len(paths)


@pytest.mark.parametrize("function", EVERY)
def test_a_batch_gives_what_python_does(function):
    finished, _ = on_a_batch(function, list(product(range(3), repeat=4)))
    assert finished == (0 if function in NEEDING_THE_REAL_TYPE else 81)


def a_set_of_winners(w):
    return sum(set(sorted(range(len(w)), key=w.__getitem__)[:5]))


def test_a_batch_is_abandoned_early_if_each_row_takes_a_path_of_its_own():
    finished, paths = on_a_batch(
        a_set_of_winners, [Random(k).sample(range(99), 20) for k in range(999)]
    )
    assert paths <= finished < 300


def numpy_order(w):
    a = np.array(w)
    order, paid = np.argsort(-a), np.zeros(len(w))
    paid[order[:2]] = a[order[2]]
    return paid[0] + 10 * a[int(order[-1])] + 100 * np.sort(a)[1] + 1000 * (3 in order[:4])


def numpy_ties(w):
    rates = [*range(len(w))]
    return rates[np.argsort(w)[1]] + 100 * rates[np.argsort(w, kind="stable")[-2]]


def numpy_extremes(w):
    a = np.array(w)
    return np.delete(a, np.argmax(a)).max() + 10 * a[np.argmin(a)]


@pytest.mark.parametrize("function", [*WITHOUT_A_SPLIT, numpy_order, numpy_ties, numpy_extremes])
def test_a_batch_sorts_twenty_bids_on_few_paths(function):
    points = [Random(k).choices(range(6), k=20) for k in range(200)]
    finished, paths = on_a_batch(function, points)
    assert finished == 200 and paths <= 20


def as_text(w):
    return {"1": 5}.get(str(np.argmax(w)), 0)


def compared_with_a_list(w):
    return int(np.any(np.argmax(w) == [1, 2]))


def adds_truth_values(w):
    return int(sum([np.argmax(w) > 0], np.argmin(w) > 0))


def mixes_types(w):
    return int(isinstance(sorted(zip(w, [1, np.argmin([2, 1])] * 2, strict=True))[0][1], int))


@pytest.mark.parametrize(
    "function", [as_text, compared_with_a_list, adds_truth_values, mixes_types]
)
def test_an_index_of_numpys_is_no_plain_int_on_a_batch(function):
    assert on_a_batch(function, list(product(range(3), repeat=4)))[0] == 81


def changes_earlier_keys(w):
    made = []

    def key(j):
        for earlier in made:
            earlier[0] = -earlier[0]
        made.append([w[j]])
        return made[-1]

    return max(range(4), key=key)


def test_keys_that_change_while_they_are_compared_are_not_followed_on_a_batch():
    assert on_a_batch(changes_earlier_keys, [(0, 0, 1, 0)]) == (0, 0)
