"""Plain Python on a batch against the same Python on each row's exact numbers."""

import heapq
import math
from fractions import Fraction
from functools import partial
from itertools import groupby
from operator import itemgetter
from random import Random
from typing import NamedTuple

import numpy as np
import pytest

from verifier import count, exists, exp, forall, ln, log2, separately, sqrt, total
from verifier.batched.functions import running
from verifier.batched.integers import BatchedInt, int_rows
from verifier.batched.numbers import BatchedNumber, Input, NumericBatch
from verifier.rules.guard import Guarded
from verifier.rules.hooks import instrumented_copy

UNITS = [Fraction(1), Fraction(1, 3), Fraction(1, 10**30), Fraction(10**30)]
POOLS = [[0, 1, 2, 3], [2**52, 2**52 + 1, 2**52 + 2], [0, 5, 3 * 2**250], range(600, 1000)]
ROWS = 80


def confirm(result, row, expected):
    """Assert that a result has the expected value and type in one row."""
    if isinstance(result, BatchedNumber):
        batch = result.batch
        assert result.encloses(row, expected) and not isinstance(expected, float)
        assert batch.interned.numbers[result.exact_ids(np.array([row]))[0]] == expected
        assert int_rows(batch, result) >> int(row) & 1 == isinstance(expected, int)
    elif isinstance(result, BatchedInt):
        confirm(result._options[result.index_array.which[row]], row, expected)
    elif isinstance(result, tuple | list):
        assert type(result) is type(expected)
        for part, wanted in zip(result, expected, strict=True):
            confirm(part, row, wanted)
    else:
        assert (type(result), result) == (type(expected), expected)


def on_rows(function, size=4, as_a_user=False):
    """Compare each row with an exact run. Return the numbers of finished rows and of paths."""
    rng = Random(function.__name__)
    integers = [rng.choices(rng.choice(POOLS), k=size) for _ in range(ROWS)]
    units = rng.choices(range(len(UNITS)), k=ROWS)
    batch = NumericBatch(UNITS, np.array(units), math.inf)
    inputs = [Input(batch, column) for column in np.array(integers, float).T]
    call = partial(Guarded(function), offered={}) if as_a_user else function
    with running(batch):
        on_batch = call if as_a_user else instrumented_copy(function)
        paths = batch.paths(lambda: on_batch(list(inputs)), batch.all_rows)
    with np.errstate(all="ignore"):
        for mask, result in paths:
            for k in batch.indices(mask):
                expected = call([UNITS[units[k]] * x for x in integers[k]])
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


def with_the_module_math(w):
    return math.log(w[0] + 1, 2) + math.sqrt(w[1]) + w[2] ** 0.5 + math.log1p(w[3])


def test_the_functions_of_math_run_on_a_batch():
    assert on_rows(with_the_module_math, as_a_user=True)[0] == ROWS


def sorts_a_filtered_generator(w):
    return sorted((x for x in w if x > w[0]), reverse=True), max((x for x in w if x > 2), default=0)


def test_a_generator_with_a_filter_takes_a_path_for_each_length():
    finished, paths = on_rows(sorts_a_filtered_generator, size=8, as_a_user=True)
    assert finished == ROWS and paths < 40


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


def eating_share(w):
    k, product = 0, 1
    for x in sorted(w, reverse=True):
        if x == 0 or ln(product / x**k) >= 1:
            break
        k, product = k + 1, product * x
    return max(0, (1 + ln(w[0] ** k / product)) / k) if k and w[0] > 0 else 0


def nested_loops(w):
    wins, best = 0, 0
    for x in w:
        k = 0
        while k < len(w):
            if w[k] > 2 * x:
                break
            k += 1
            if w[k - 1] == x:
                continue
            wins, best = wins + 1, max(best, x - w[k - 1])
            break
        else:
            wins -= 1
    return wins, best


def counts(w):
    k = sum(1 for x in w if x > w[0])
    m = sum(2 if x == w[1] else 0 for x in w)
    return k * m - 1, -k, w[2] * k, Fraction(1, 2) / (k + 1), (w[3] + 1) ** k, k < m, bool(k)


def stores(w):
    order, paid = sorted(range(len(w)), key=lambda j: (w[j] / 3, -j)), [0] * len(w)
    for j in order[:3]:
        paid[j] = w[order[3]]
    paid[order[0]] += 1
    for j in range(len(w)):
        if w[j] > w[0]:
            paid[j] -= j
    return paid


def filters(w):
    top = heapq.nlargest(2, range(len(w)), key=w.__getitem__)
    price = max(x for j, x in enumerate(w) if j not in top)
    return [price if j in top else 0 for j in range(len(w))], [j for j in top if w[j] > price]


def dictionaries(w):
    order = sorted(range(len(w)), key=lambda j: -w[j])
    paid, everybody = {j: w[j] / 2 for j in order[:3]}, {j: j for j in range(len(w))}
    everybody[order[0]] = w[order[1]]
    again = dict(zip(order, w, strict=True)), dict.fromkeys(order[:2], w[0])
    return (
        [[*x.items()] for x in (paid, *again)],
        paid.get(0, 7),
        order[1] in paid,
        [*everybody.values()],
    )


class Bid(NamedTuple):
    amount: Fraction
    bidder: int


def records(w):
    bids = [Bid(x, j) for j, x in enumerate(w)]
    bids.sort(key=lambda bid: bid.amount + len(bids), reverse=True)
    return bids[0].bidder, bids[-1].amount


def empty_while_it_is_sorted(w):
    items = list(w)
    items.sort(key=lambda x: -x if items else x)
    return items


def appends(w):
    chosen, spent = [], 0
    for j in sorted(range(len(w)), key=lambda j: w[j]):
        if spent + w[j] <= 3 * w[0] and j != 1:
            chosen.append(j)
            spent += w[j]
    return chosen, spent


@pytest.mark.parametrize(
    ("function", "most_paths"),
    [
        (eating_share, 3), (counts, 4), (stores, 1), (filters, 3), (dictionaries, 2), (records, 1),
        (empty_while_it_is_sorted, 1), (appends, 9),
    ],
)  # fmt: skip
def test_loops_and_positions_take_few_paths(function, most_paths):
    finished, paths = on_rows(function, size=8, as_a_user=True)
    assert finished == ROWS and paths <= most_paths


def shares_an_iterator(w):
    rest = iter(w)
    for x in rest:
        if x > w[0]:
            break
    return list(rest)


def grows_what_it_reads(w):
    queue = [w[0], w[1]]
    for x in queue:
        if x > w[2] and len(queue) < 4:
            queue.append(w[3])
    return queue


def reads_lazily_what_it_changes(w):
    best = w[0]
    for x in (x for x in w if x > best):
        if x > w[1]:
            best = x
    return best


def changes_a_dictionary(w):
    seen = {}
    for j, x in enumerate(w):
        if x > w[0]:
            seen[j % 2] = x
    return [*seen.items()]


def makes_lists(w):
    kept = []
    for x in w:
        if x > w[0]:
            kept = [x]
        kept.append(1)
    return kept


def has_effects_in_a_comprehension(w):
    stack = list(w)
    return [stack.pop() if x > w[0] else 0 for x in w], stack


def keeps_flags_and_the_last_item(w):
    found = None
    for j, x in enumerate(w):
        if x == w[3]:
            found = j > 1
            break
    return found, j, x


def divides_what_may_be_an_int(w):
    x, k = max(0, w[0] - w[1]), len([x for x in w if x > w[2]])
    return x / 3, x * 2 - 1, (x + 1) ** -1, 1 / (x + 1), Fraction(1, k + 1), Fraction(1, 3) ** k


def reads_groups_in_a_comprehension(w):
    return sum(len(list(group)) for x, group in groupby(sorted(w)) if x > w[0])


def reads_groups_in_a_loop(w):
    above = 0
    for x, group in groupby(sorted(w)):
        group = tuple(group)
        if x > w[0]:
            above += len(group)
    return above


def changes_new_items(w):
    return [row.pop() + (x > w[0]) for x, row in ((x, [1, 2, 3]) for x in w)]


def best(rows, key):
    top = rows[0]
    for row in rows:
        if key(row) > key(top):
            top = row
    return top


def repeats_a_loop_with_another_getter(w):
    rows = [(x, -x) for x in w]
    return best(rows, itemgetter(0)), best(rows, itemgetter(1))


def above_the_first(w, part):
    found = 0
    for j in range(4):
        if j >= part.start and w[j] > w[0]:
            found += 1
    return found


def repeats_a_loop_with_other_bounds(w):
    return [above_the_first(w, x) for x in (slice(0, 4), slice(3, 4), range(0), range(3, 3))]


@pytest.mark.parametrize(
    "function",
    [
        reads_groups_in_a_comprehension, reads_groups_in_a_loop, changes_new_items,
        repeats_a_loop_with_another_getter, repeats_a_loop_with_other_bounds,
        nested_loops, shares_an_iterator, grows_what_it_reads, reads_lazily_what_it_changes,
        changes_a_dictionary, makes_lists, has_effects_in_a_comprehension,
        keeps_flags_and_the_last_item, divides_what_may_be_an_int,
    ],
)  # fmt: skip
def test_loops_that_are_hard_to_merge_give_exact_results(function):
    assert on_rows(function, as_a_user=True)[0] == ROWS


def count_large(found, w):
    for ratio in (w[0] / (x - w[1]) for x in (w[2], w[3], w[0])):
        if ratio > 1:
            found[0] += 1


def catches_an_error_of_the_iterator(w):
    found = [0]
    try:  # noqa: SIM105
        count_large(found, w)
    except ZeroDivisionError:
        pass
    return found


def next_above(w):
    return sum(next(y for y in w if y > x) for x in w if x >= w[0])


def catches_what_a_generator_converts(w):
    try:
        return next_above(w)
    except StopIteration:
        return 0


def test_no_handler_sees_an_exception_from_a_rewritten_loop():
    assert 0 < on_rows(catches_an_error_of_the_iterator, as_a_user=True)[0] < ROWS
    assert on_rows(catches_what_a_generator_converts, as_a_user=True)[0] == 0
