from fractions import Fraction as F
from itertools import product
from random import Random

import pytest

from verifier import Auctions, InputError, Instance, Undecided, check, ln, mechanism, run, sweep
from verifier.exact import decimal
from verifier.mechanisms.random_discount import random_discount
from verifier.model.decomposition import OutsidePolytope, decompose
from verifier.model.matroids import Graphic, Partition, as_bases, by_weight, uniform
from verifier.model.spanning import MOST_BIDDERS
from verifier.model.systems import Knapsack
from verifier.rules.core import weights_for
from verifier.rules.curve import payment_by_formula

THREE = ["s0+s1+s2", "2*s0", "1+s1"]
PARTIAL = random_discount.with_params(turnout="4/5", normaliser="9/5")


def instance(valuations, matroid=None):
    return Instance([1] * len(valuations), valuations, matroid)


def samples(bidders, how_many):
    rng = Random(bidders)
    return [Auctions(bidders, "sos", "all").sample(rng) for _ in range(how_many)]


@pytest.mark.parametrize(
    ("valuations", "units", "allocation", "payments"),
    [
        (["2*s0", "s1"], 1, [F(3, 8), F(1, 8)], [F(1, 8) + ln(2) / 4, F(1, 16)]),
        (["s1", "s0"], 1, [F(1, 2), F(1, 2)], [0, 0]),
        (THREE, 1, [F(1, 3), F(11, 48), F(1, 6)], ["0.452732554054", "0.271936688079", F(2, 9)]),
        (THREE, 2, [F(1, 2), F(19, 48), F(1, 3)], [0, "0.276350107061", F(5, 18)]),
        (["0", "0"], 1, [0, 0], [0, 0]),
    ],
)
def test_values_worked_out_apart(valuations, units, allocation, payments):
    outcome = run("random-discount", instance(valuations, uniform(len(valuations), units)))
    assert outcome.allocation == allocation and outcome.feasible
    for paid, expected in zip(outcome.payments, payments, strict=True):
        assert (decimal(paid, 12) if isinstance(expected, str) else paid) == expected


def test_greedy_on_a_grid_of_discounts_comes_close():
    auction = instance(
        ["3", "1 + s0", "2 + 2*s3", "s1 + 4"], Graphic(((0, 1), (1, 2), (2, 0), (0, 1)))
    )
    # Each bidder's grid has its own offset, so that no two discounted weights tie.
    grids = [[(k + 0.47 + 0.021 * j) / 10 for k in range(10)] for j in auction.bidders]
    for i in auction.bidders:
        w = list(map(float, weights_for(auction, i)))
        orders = (by_weight([a * u for a, u in zip(w, us, strict=True)]) for us in product(*grids))
        share = sum(i in auction.matroid.greedy(order) for order in orders) / 10**4
        assert abs(share / 2 - random_discount(auction, i)) < 0.005


def five_lines(auction, i):
    w = [auction.value(i) if j == i else auction.shadow(j, i) for j in auction.bidders]
    b = [x * auction.random.uniform() for x in w]
    chosen = auction.greedy(sorted(auction.bidders, key=lambda j: -b[j]))
    return F(1, 2) if w[i] > 0 and i in chosen else 0


def test_it_equals_the_rule_written_with_uniform_draws():
    triangle = Graphic(((0, 1), (1, 2), (2, 0), (0, 1)))
    written = mechanism(five_lines)
    for auction in [instance(THREE), instance([*THREE, "s0/2 + 1"], triangle), *samples(3, 8)]:
        assert written.allocation(auction) == random_discount.allocation(auction)


def test_counting_in_blocks_agrees_with_listing_independent_sets():
    blocks = Partition(((0, 2, 3, 5, 6), (1, 4), (7,)), (3, 1, 0))
    for auction in samples(8, 4):
        counted, listed = (auction.changed(matroid=m) for m in (blocks, as_bases(blocks)))
        assert random_discount.allocation(counted) == random_discount.allocation(listed)


@pytest.mark.parametrize("rule", [random_discount, PARTIAL])
def test_the_payments_are_those_read_off_the_allocation_rule(rule):
    for auction, i in product(samples(4, 6), range(4)):
        assert rule.payment(auction, i) == payment_by_formula(rule, auction, i)


def test_a_partial_turnout_averages_over_who_takes_part():
    for auction in samples(4, 4):
        w, expected = weights_for(auction, 0), 0
        for present in product([0, 1], repeat=3):
            values = [w[0], *(x * taking for x, taking in zip(w[1:], present, strict=True))]
            chance = F(4, 5) ** (1 + sum(present)) * F(1, 5) ** (3 - sum(present))
            expected += chance * 2 * random_discount(instance(values, auction.matroid), 0)
        assert PARTIAL(auction, 0) == expected / F(9, 5)


def test_equal_constant_values_share_half_of_the_units():
    outcome = run("random-discount", instance(["7"] * 40, uniform(40, 10)))
    assert outcome.allocation == [F(10, 40) / 2] * 40 and outcome.feasible


def test_refusals():
    n = MOST_BIDDERS + 1
    cycle = Graphic(tuple((j, (j + 1) % n) for j in range(n)))
    with pytest.raises(Undecided, match=f"limited to {MOST_BIDDERS} bidders"):
        run("random-discount", instance(["1"] * n, cycle))
    with pytest.raises(Undecided, match="must form a matroid"):
        run("random-discount", instance(["1", "2"], Knapsack((F(1), F(1, 2)))))
    with pytest.raises(InputError, match="must be positive"):
        run("random-discount", instance(["1"]), {"normaliser": 0})


def test_it_is_checked_on_unknown_numbers():
    on = {"valuations": "sos", "bidders": 2, "matroids": "all"}
    assert check("random-discount", "ratio=8/3", **on).verdict == "holds"
    assert check("random-discount", "feasible", **on).verdict == "holds"
    greedy = check("random-discount", "feasible", **on, params={"normaliser": "199/100"})
    assert greedy.verdict == "refuted"


def test_a_sweep_tries_the_lottery_and_finds_an_overload_outside_the_class():
    on = {"bidders": 4, "matroids": "all", "count": 60}
    assert sweep("random-discount", "feasible", valuations="sos", **on).verdict == "tested"
    outcome = run("random-discount", instance(["s1*s2", "s0*s2", "s0*s1"]))
    assert outcome.feasible is False and "add up to 3/2" in outcome.notes[-1]


def test_any_mixture_of_independent_sets_is_decomposed_and_no_larger_point():
    rng = Random(0)
    for auction in samples(6, 30):
        matroid = auction.matroid
        bases = [matroid.greedy(rng.sample(range(6), 6)) for _ in range(7)]
        x = [F(sum(j in base for base in bases), 7) for j in range(6)]
        lottery = decompose(matroid, x)
        assert len(lottery) <= 7 and sum(p for p, _ in lottery) <= 1
        assert all(p > 0 and matroid.independent(members) for p, members in lottery)
        assert [sum(p for p, members in lottery if j in members) for j in range(6)] == x
        with pytest.raises(OutsidePolytope):
            decompose(matroid, [x[0] + F(1, 100), *x[1:]])
