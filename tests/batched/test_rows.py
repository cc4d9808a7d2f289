"""Plain Python on a batch against the same Python on each row's exact numbers."""

import heapq
import math
from fractions import Fraction
from functools import partial
from random import Random

import numpy as np
import pytest

from verifier import count, exists, exp, forall, ln, log2, separately, sqrt, total
from verifier.batched.functions import running
from verifier.batched.numbers import BatchedInt, BatchedNumber, Input, NumericBatch, int_rows
from verifier.rules.hooks import batched_copy

UNITS = [Fraction(1), Fraction(1, 3), Fraction(1, 10**30), Fraction(10**30)]
POOLS = [[0, 1, 2, 3], [2**52, 2**52 + 1, 2**52 + 2], [0, 5, 3 * 2**250], range(600, 1000)]
ROWS = 80


def confirm(result, row, expected):
    """Assert that a result has the expected value and type in one row."""
    if isinstance(result, BatchedNumber):
        batch = result.batch
        assert result.encloses(row, expected) and not isinstance(expected, float)
        assert batch.interned.numbers[result.exact_ids(np.array([row]))[0]] == expected
        assert int_rows(batch, result) >> row & 1 == isinstance(expected, int)
    elif isinstance(result, BatchedInt):
        confirm(result.options[result.index_array.which[row]], row, expected)
    elif isinstance(result, tuple | list):
        assert type(result) is type(expected)
        for part, wanted in zip(result, expected, strict=True):
            confirm(part, row, wanted)
    else:
        assert (type(result), result) == (type(expected), expected)


def on_rows(function, size=4):
    """Compare each row with an exact run. Return the numbers of finished rows and of paths."""
    rng = Random(function.__name__)
    integers = [rng.choices(rng.choice(POOLS), k=size) for _ in range(ROWS)]
    units = rng.choices(range(len(UNITS)), k=ROWS)
    batch = NumericBatch(UNITS, np.array(units), math.inf)
    inputs = [Input(batch, column) for column in np.array(integers, float).T]
    with running(batch):
        paths = batch.paths(lambda: batched_copy(function)(list(inputs)), batch.all_rows)
        for mask, result in paths:
            for k in batch.indices(mask):
                expected = function([UNITS[units[k]] * x for x in integers[k]])
                confirm(result, k, expected)
    return ROWS - batch.abandoned.bit_count(), len(paths)


def ties_that_floats_miss(w):
    return (w[0] / 3 * 3 == w[0], w[0] + w[1] - w[1] == w[0], w[0] * w[2] <= w[1] ** 2)


def below_the_last_bit(w):
    return w[0] * (1 + Fraction(1, 10**40)) > w[1]


def mixed_powers_of_the_unit(w):
    return max(w[0] ** 6, w[1], Fraction(2), 1 / (1 + w[2])) - abs(w[3] - 1)


def logarithms(w):
    if min(w) > 0 and ln(w[0] * w[1]) >= ln(w[1]) + ln(w[2]):
        return exp(ln(w[0] / w[2]) / 64)
    return Fraction(0)


def roots(w):
    return sqrt(w[0]) + (log2(w[1]) if w[1] else 0) + Fraction(0)


def stable_orders(w):
    order = sorted(range(4), key=lambda j: w[j] / 7 + w[3], reverse=True)
    return sum((k + 1) * w[j] * [1, 10, 100, 1000][j] for k, j in enumerate(order))


def orders_of_pairs(w):
    bids = [(x, j) for j, x in enumerate(w)]
    bids.sort()
    return bids[-2][0] + w[bids[0][1]] + max(bids)[1] * w[0]


def first_of_equals(w):
    best, worst = max(range(4), key=w.__getitem__), min(range(4), key=lambda j: w[j] / 3)
    return best == 1, worst != 2, f"{best}", {best: "a"}.get(0), worst - best, 1 << best, best < 2


def membership(w):
    top = sorted(range(4), key=lambda j: -w[j])[:2]
    return 0 in top, 3 not in top, {j: w[j] for j in range(4)}[top[1]] > 1


def whole_numbers_stay_whole(w):
    return max(0, w[0] - w[1]) / 2


def caught(w):
    try:
        return w[0] / (w[1] - w[2])
    except ZeroDivisionError:
        return min([], default=math.inf) > w[0]


def through_libraries(w):
    return heapq.nlargest(2, w)[1] + math.prod(map(partial(max, w[0]), w))


def summaries(w):
    ahead = count(w, lambda x: x > w[0])
    if forall(w, lambda x: x > 0) and exists(w, lambda x: x > w[1]):
        return ahead + total(w, lambda x: x if x > w[2] else 0)
    return ahead + len(separately(lambda: [j for j in range(4) if w[j] == w[3]]))


@pytest.mark.parametrize(
    "function",
    [
        ties_that_floats_miss, below_the_last_bit, mixed_powers_of_the_unit, logarithms,
        stable_orders, orders_of_pairs, first_of_equals, membership, whole_numbers_stay_whole,
        roots, caught, through_libraries, summaries,
    ],
)  # fmt: skip
def test_every_row_gets_its_exact_result(function):
    assert on_rows(function)[0] == ROWS


def test_sorting_takes_one_path():
    def weighted(w):
        order = sorted(range(len(w)), key=lambda j: w[j])
        return sum(k * w[j] for k, j in enumerate(order))

    assert on_rows(weighted, size=9) == (ROWS, 1)


def raises(w):
    return w[0] / w[1]


def hides_what_is_not_supported(w):
    try:
        return w[0].denominator if w[1] == 0 else 0
    except Exception:
        return -1


def uses_a_float(w):
    return w[0] > 0.5 if w[1] == 0 else 0


def changes_a_list_in_a_summary(w):
    seen = []
    if w[1] == 0:
        separately(lambda: seen.append(w[0] > w[2]))
    return len(seen)


@pytest.mark.parametrize(
    "function", [raises, hides_what_is_not_supported, uses_a_float, changes_a_list_in_a_summary]
)
def test_only_the_rows_that_cannot_be_followed_are_abandoned(function):
    assert ROWS / 2 < on_rows(function)[0] < ROWS


def test_a_function_without_source_runs_as_it_is():
    assert on_rows(eval("lambda w: max(w) - sorted(w)[1]"))[0] == ROWS


def test_all_rows_are_abandoned_when_the_time_is_up():
    batch = NumericBatch(UNITS, np.zeros(5, int), -1)
    assert batch.paths(lambda: 1, batch.all_rows) == [] and batch.abandoned == batch.all_rows
