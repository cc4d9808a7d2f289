"""Markets as set systems, their files, and `with_bids`."""

from fractions import Fraction as F
from itertools import product
from random import Random

import pytest

from verifier import InputError, Instance, mechanism
from verifier.model.instance_file import read_instance, write_instance
from verifier.model.market import MOST_LISTED, market
from verifier.model.matroids import unlimited
from verifier.theory import uniform, values

GRAPHIC = {"kind": "graphic", "edges": [[0, 1], [1, 2]]}


def best_gains(bids, asks):
    """The largest gains from trade, over all pairs of sets of the same size."""

    def totals(numbers):
        for chosen in product((0, 1), repeat=len(numbers)):
            yield sum(chosen), sum(x for x, taken in zip(numbers, chosen, strict=True) if taken)

    return max(x - y for (k, x), (m, y) in product(totals(bids), totals(asks)) if k == m)


@pytest.mark.parametrize(
    ("buyers", "sellers"),
    [(1, 1), (1, 3), (3, 2), (5, 5), (6, 5), (2, MOST_LISTED), (MOST_LISTED, 1)],
)
def test_the_optimum_is_the_largest_gains_from_trade(buyers, sellers):
    rng = Random(0)
    for _ in range(4):
        bids, asks = ([F(rng.randrange(8), 2) for _ in range(k)] for k in (buyers, sellers))
        assert market(buyers + sellers, sellers).optimum(bids + asks) == best_gains(bids, asks)


def test_as_many_sellers_trade_as_buyers():
    auction = read_instance({"bids": [3, 2], "asks": [1, 4, 5]})
    assert (list(auction.buyers), list(auction.sellers)) == ([0, 1], [2, 3, 4])
    for chosen in product((0, 1), repeat=5):
        members = [j for j in range(5) if chosen[j]]
        assert auction.independent(members) == (sum(chosen[:2]) == sum(chosen[2:]))


@pytest.mark.parametrize(
    ("data", "sellers", "all_fit"),
    [
        ({"costs": [1, 2]}, [0, 1], True),
        ({"asks": [1, 2]}, [0, 1], True),
        ({"costs": [1, 2], "constraint": {"kind": "uniform", "rank": 1}}, [0, 1], False),
        ({"asks": [2], "bids": [1]}, [1], True),
        ({"bids": [1], "costs": [2]}, [1], True),
    ],
)
def test_a_market_is_read_and_written(data, sellers, all_fit):
    given = read_instance(data)
    for auction in (given, read_instance(write_instance(given))):
        assert (values(auction), list(auction.sellers)) == ([1, 2], sellers)
        assert auction.independent([0, 1]) == all_fit


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"asks": [1], "costs": [1]}, "two names for one key"),
        ({"costs": []}, "costs: there must be at least one"),
        ({"bids": [1], "asks": [-1]}, "asks.*negative"),
        ({"costs": [1], "signals": [1]}, '"costs" replaces the signals'),
        ({"bids": [1], "asks": [1], "constraint": GRAPHIC}, "takes no constraint"),
        ({"bids": [1], "constraint": {"kind": "market", "sellers": 2}}, "must be from 1 to 1"),
    ],
)
def test_a_wrong_market_says_why(data, message):
    with pytest.raises(InputError, match=message):
        read_instance(data)


def test_with_bids_gives_another_auction_and_leaves_this_one():
    auction = Instance([1, 1], [3, 4])
    assert values(auction.with_bids([0.1, F(1, 3)])) == [F(1, 10), F(1, 3)]
    assert values(auction.with_bids([5])) == [5]
    assert values(auction) == [3, 4]


@pytest.mark.parametrize(("system", "units"), [(None, 1), (uniform(2, 2), 2), (unlimited(2), 4)])
def test_with_bids_keeps_the_supply(system, units):
    longer = Instance([1, 1], [3, 4], system).with_bids([1, 2, 3]).with_bids([1, 2, 3, 4])
    assert [longer.independent(range(k)) for k in range(5)] == [k <= units for k in range(5)]


def test_with_bids_keeps_the_slots():
    auction = read_instance({"bids": [1, 2], "constraint": {"kind": "slots", "rates": [1, "1/2"]}})
    longer = auction.with_bids([1, 2, 3])
    assert [longer.rate(k) for k in longer.bidders] == [1, F(1, 2), 0]


def test_with_bids_needs_the_number_of_sellers_if_a_market_changes_its_size():
    auction = read_instance({"bids": [3], "asks": [1]})
    assert list(auction.with_bids([3, 2]).sellers) == [1]
    with pytest.raises(InputError, match="say how many are asks"):
        auction.with_bids([3, 2, 1])
    assert list(auction.with_bids([3, 2, 1], sellers=2).sellers) == [1, 2]
    assert list(read_instance({"costs": [1]}).with_bids([3, 2, 1]).sellers) == [0, 1, 2]


def test_with_bids_refuses_what_has_no_meaning():
    with pytest.raises((ValueError, InputError), match="negative"):
        Instance([1], [1]).with_bids([-1])
    with pytest.raises(InputError, match="only a two-sided market"):
        Instance([1], [1]).with_bids([1, 2], sellers=1)
    with pytest.raises(InputError, match="only units and slots"):
        read_instance({"bids": [1, 2], "constraint": GRAPHIC}).with_bids([1, 2, 3])


def test_utility_takes_the_value_from_one_auction_and_the_outcome_from_another():
    rule = mechanism(lambda auction, i: F(1, 2), payment=lambda auction, i: auction.value(i) / 4)
    auction = read_instance({"bids": [8], "asks": [4]})
    lie = auction.with_bids([4, 12])
    assert [rule.utility(auction, i) for i in (0, 1)] == [4 - 2, 1 - 2]
    assert [rule.utility(auction, i, lie) for i in (0, 1)] == [4 - 1, 3 - 2]


def test_the_chance_of_both_is_exact_for_winners_and_the_least_possible_otherwise():
    auction = Instance([1, 1], [1, 1], uniform(2, 2))
    coins = mechanism(lambda auction: auction.random.subset(auction.bidders, F(3, 4)), winners=True)
    assert coins.chance_of_both(auction, 0, 1) == F(9, 16)
    assert mechanism(lambda auction, i: F(3, 4)).chance_of_both(auction, 0, 1) == F(1, 2)
    assert mechanism(lambda auction, i: F(1, 4)).chance_of_both(auction, 0, 1) == 0
