"""How a plain function's result is read. Every function here sells at the next highest bid."""

import numpy as np
import pytest

from verifier import InputError, run


def returning(form, units=1):
    def auction(bids):
        order = sorted(range(len(bids)), key=lambda j: -bids[j])
        price = bids[order[units]] if len(bids) > units else 0
        return form(order[:units], price, range(len(bids)))

    return auction


@pytest.mark.parametrize(
    "form",
    [
        lambda won, price, _: (won[0], price),
        lambda won, price, _: [won, [price]],
        lambda won, price, _: (set(won), {won[0]: price}),
        lambda won, price, every: (won[0], [price * (j in won) for j in every]),
        lambda won, price, every: ([int(j in won) for j in every], price),
        lambda won, price, every: ([j in won for j in every], [price]),
        lambda won, price, every: ((j for j in won), (price if j in won else None for j in every)),
        lambda won, price, every: (np.array([float(j in won) for j in every]), np.float64(price)),
    ],
)
def test_every_form_means_the_same_sale(form):
    outcome = run(returning(form), [1, 3.5])
    assert (outcome.allocation, outcome.payments) == ([0, 1], [0, 1])


@pytest.mark.parametrize(
    ("form", "payments"),
    [
        (lambda won, _, __: (won, [0.25 + k for k in range(len(won))]), [1.25, 0.25]),
        (lambda won, _, every: (won, [0.25 + j for j in every]), [0.25, 1.25]),
    ],
)
def test_runs_with_more_bidders_tell_whose_each_payment_is(form, payments):
    assert run(returning(form, units=2), [1, 3], constraint="units:2").payments == payments


def test_probabilities_share_one_price():
    outcome = run(lambda bids: ([1 / len(bids)] * len(bids), 0.5), [1, 3])
    assert (outcome.allocation, outcome.payments) == ([0.5, 0.5], [0.25, 0.25])


@pytest.mark.parametrize(
    ("function", "constraint", "cause"),
    [
        (returning(lambda won, price, _: (price, won[0])), None, "positions are ints"),
        (returning(lambda won, price, _: (won[0] + 1, price)), None, "from 0 to 1"),
        (returning(lambda won, price, _: won[0]), None, "no pair"),
        (returning(lambda won, _, every: [int(j in won) for j in every]), None, "no pair"),
        (returning(lambda won, _, __: (won[0], won[1]), 2), None, "always a position"),
        (returning(lambda won, price, _: (set(won), price), 2), "slots:1,1/2", "no order"),
        (lambda bids: ([int(b == max(bids)) for b in bids], 0), "slots:1,1/2", "which slot"),
        (lambda bids: (sorted(range(len(bids)), key=bids.__getitem__), sorted(bids)), None, "way"),
        (returning(lambda won, price, _: (won, [price, 0.0])), None, "this many bidders"),
        (lambda bids: (bids.index(max(bids)), sorted(bids)), None, "order of rank"),
        (returning(lambda won, _, every: ([j in won for j in every], won), 2), None, "way|each"),
        (lambda costs, budget: (0, 0), None, "parameters with defaults"),
        (lambda bids: bids.value(0), None, "every list of bids"),
    ],
)
def test_what_is_ambiguous_or_misshapen_is_bad_input(function, constraint, cause):
    with pytest.raises(InputError, match=cause):
        run(function, [1, 3], constraint=constraint)


def test_trial_runs_are_quick_for_a_clock_and_reach_a_high_reserve():
    def clock(bids):
        price = 0
        while sum(bid > price for bid in bids) > 1:
            price += 1
        return bids.index(max(bids)), price

    def dear(bids):
        sells = max(bids) >= 250_000
        return [int(sells and bid == max(bids)) for bid in bids], 250_000

    assert run(clock, [3, 9]).payments == [0, 3]
    assert run(dear, [300_000, 5]).allocation == [1, 0]
