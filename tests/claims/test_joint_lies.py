"""Coalitions, false names and users' claims about two profiles.

The definitions here call the functions directly, and list every coalition.
"""

import random
import re
from fractions import Fraction as F
from itertools import combinations, product
from pathlib import Path

import pytest

from verifier import InputError, Instance, Undecided, mechanism, replay, save
from verifier.claims import joint_lies
from verifier.claims.question import questions
from verifier.engines.decide import solve

pytestmark = pytest.mark.usefixtures("bare_solver")

GRID = [F(0), F(1), F(4)]
UNLIMITED = {"bidders": 2, "constraint": "units:n"}
TWO = {"bidders": 2}
ONE_EACH = {"bidders": 1, "sellers": 1}

# Whether a coalition with these gains shows that the claim is false.
BREAKS = {
    "group-strategyproof": lambda gains: min(gains) >= 0 and max(gains) > 0,
    "weakly-group-strategyproof": lambda gains: min(gains) > 0,
    "collusion-proof": lambda gains: sum(gains) > 0,
}


def posted_price(bids):
    served = [j for j, bid in enumerate(bids) if bid >= 2]
    return served, dict.fromkeys(served, 2)


def cost_shares(bids):
    """Those who accept their share of the cost 4 are served."""
    served = list(range(len(bids)))
    while any(len(served) * bids[j] < 4 for j in served):
        served = [j for j in served if len(served) * bids[j] >= 4]
    return served, {j: F(4, len(served)) for j in served}


def second_price(bids):
    first = bids.index(max(bids))
    return [first], {first: sorted(bids)[-2]}


def rebates(bids):
    """Second price, and each bidder gets half of the lowest bid among the others. It is ic."""
    won, paid = second_price(bids)
    return won, {j: paid.get(j, 0) - min(bids[:j] + bids[j + 1 :]) / 2 for j in range(len(bids))}


def reverse_vickrey(costs):
    first = costs.index(min(costs))
    return [first], {first: sorted(costs)[1]}


def posted_offer(costs):
    hired = [j for j, cost in enumerate(costs) if cost <= 2]
    return hired, dict.fromkeys(hired, 2)


def fee_for_asking(costs):
    hired, paid = reverse_vickrey(costs)
    return hired, {j: paid.get(j, 0) + 1 for j in range(len(costs))}


def fixed_price(bids, asks):
    buyers, sellers = posted_price(bids)[0][:1], posted_offer(asks)[0][:1]
    if buyers and sellers:
        return buyers, sellers, {buyers[0]: 2}, {sellers[0]: 2}
    return [], [], {}, {}


def bilateral_vcg(bids, asks):
    if bids[0] >= asks[0]:
        return [0], [0], {0: asks[0]}, {0: bids[0]}
    return [], [], {}, {}


def pays_the_last_ask(bids, asks):
    """With a second seller, the first gets the second's ask in place of the fixed price."""
    if bids[0] >= 2 >= asks[0]:
        return [0], [0], {0: 2}, {0: asks[-1] if len(asks) > 1 else 2}
    return [], [], {}, {}


def charges_the_last_bid(bids, asks):
    if bids[0] >= 2 >= asks[0]:
        return [0], [0], {0: bids[-1] if len(bids) > 1 else 2}, {0: 2}
    return [], [], {}, {}


def sides(function, profile):
    """A profile as the bids and the asks. A two-sided market here has one of each."""
    names = function.__code__.co_varnames[: function.__code__.co_argcount]
    buyers = {("bids",): len(profile), ("costs",): 0, ("bids", "asks"): 1}[names]
    return list(profile[:buyers]), list(profile[buyers:])


def call(function, bids, asks):
    """For each side, those who trade and their payments."""
    if bids and asks:
        buying, selling, paid, received = function(bids, asks)
        return (buying, paid), (selling, received)
    return (function(bids), ([], {})) if bids else (([], {}), function(asks))


def utilities(function, truth, report):
    values, costs = sides(function, truth)
    (buying, paid), (selling, received) = call(function, *sides(function, report))
    return [
        *((i in buying) * value - paid.get(i, 0) for i, value in enumerate(values)),
        *(received.get(j, 0) - (j in selling) * cost for j, cost in enumerate(costs)),
    ]


def gains(function, truth, report):
    pairs = zip(utilities(function, truth, report), utilities(function, truth, truth), strict=True)
    return [lying - honest for lying, honest in pairs]


def some_coalition_gains(claim, function, truth, report):
    everyone, gain = range(len(truth)), gains(function, truth, report)
    return any(
        BREAKS[claim]([gain[i] for i in coalition])
        for size in everyone
        for coalition in combinations(everyone, size + 1)
        if all(report[j] == truth[j] for j in everyone if j not in coalition)
    )


def some_second_name_gains(function, truth):
    honest = iter(utilities(function, truth, truth))
    for side, numbers in enumerate(sides(function, truth)):
        for i, number in enumerate(numbers):
            names, before = (i, len(numbers)), next(honest)
            for first, second in product(GRID, repeat=2):
                lists = list(sides(function, truth))
                lists[side] = [*numbers[:i], first, *numbers[i + 1 :], second]
                trading, payments = call(function, *lists)[side]
                units = sum(name in trading for name in names)
                money = sum(payments.get(name, 0) for name in names)
                if side == 0 and min(units, 1) * number - money > before:
                    return True
                if side == 1 and units and F(money, units) - number > before:
                    return True
                if side == 1 and not units and money > before:
                    return True
    return False


def ask(function, claim, setting, **more):
    (question,) = questions(function, claim, **{"valuations": None, **setting, **more})
    return question


def decide(function, claim, setting, **more):
    return solve(ask(function, claim, setting, **more).statement)


def instances(question, grid=GRID):
    n, system = question.auctions.bidders, question.auctions.system.sample(random.Random(0))
    return {x: Instance([1] * n, x, system) for x in product(grid, repeat=n)}


def verdict(holds):
    return "holds" if holds else "refuted"


@pytest.mark.parametrize(
    ("function", "setting", "true"),
    [
        (posted_price, UNLIMITED, list(BREAKS)),
        (cost_shares, UNLIMITED, ["group-strategyproof", "weakly-group-strategyproof"]),
        (second_price, TWO, ["weakly-group-strategyproof"]),
        (reverse_vickrey, TWO, ["weakly-group-strategyproof"]),
        (fixed_price, ONE_EACH, ["group-strategyproof", "weakly-group-strategyproof"]),
        (bilateral_vcg, ONE_EACH, []),
    ],
)
def test_the_claims_about_coalitions_agree_with_exhaustion(function, setting, true):
    asked = questions(function, list(BREAKS), "private", **setting)
    grid = instances(asked[0])
    for claim, question in zip(BREAKS, asked, strict=True):
        pairs, outcome = list(product(grid, repeat=2)), question.statement.outcome
        expected = {(x, y): not some_coalition_gains(claim, function, x, y) for x, y in pairs}
        found = {(x, y): outcome({"auction": grid[x], "other": grid[y]}) for x, y in pairs}
        assert found == expected, claim
        assert all(expected.values()) == (claim in true), claim
        assert solve(question.statement).verdict == verdict(claim in true), claim


def test_a_coalition_leaves_out_a_third_bidder_whom_it_harms():
    asked = questions(rebates, list(BREAKS), "private", bidders=3)
    grid, truth = instances(asked[0]), (F(1), F(1), F(0))
    for claim, question in zip(BREAKS, asked, strict=True):
        outcome = question.statement.outcome
        expected = {y: not some_coalition_gains(claim, rebates, truth, y) for y in grid}
        assert {y: outcome({"auction": grid[truth], "other": grid[y]}) for y in grid} == expected
    pair_gains = [y for y in grid if some_coalition_gains("collusion-proof", rebates, truth, y)]
    assert any(min(gains(rebates, truth, y)) < 0 for y in pair_gains)


@pytest.mark.parametrize(
    ("function", "setting", "holds"),
    [
        (second_price, TWO, True),
        (rebates, TWO, False),
        (posted_offer, TWO, True),
        (fee_for_asking, TWO, False),
        (fixed_price, ONE_EACH, True),
        (pays_the_last_ask, ONE_EACH, False),
        (charges_the_last_bid, ONE_EACH, False),
    ],
)
def test_false_names_agree_with_exhaustion(function, setting, holds):
    question = ask(function, "false-name-proof", setting)
    grid, outcome = instances(question), question.statement.outcome
    expected = {x: not some_second_name_gains(function, x) for x in grid}
    found = {x: all(outcome({"auction": grid[x], "other": y}) for y in grid.values()) for x in grid}
    assert found == expected
    assert all(expected.values()) == holds
    result = solve(question.statement)
    assert (result.verdict, result.covers["second_name"]) == (verdict(holds), "last")


def test_a_second_ticket_in_a_raffle_is_a_gain():
    def raffle(bids):
        return [random.randrange(len(bids))], {}

    assert decide(raffle, "false-name-proof", TWO).verdict == "refuted"


def test_the_witness_names_the_coalition_and_what_each_member_gains():
    found = decide(second_price, "collusion-proof", TWO).counterexample
    truth, lie = (list(map(F, x["bids"])) for x in (found.shown, found.shown["lie"]))
    gain, members = gains(second_price, truth, lie), found.shown["coalition"]
    assert members == [0, 1]
    assert sum(gain) > 0
    assert found.explanation[0] == "The coalition is bidder 0 and bidder 1."
    for i in members:
        assert found.explanation[1 + i].endswith(f"so she gains {gain[i]}.")


def test_the_witness_of_a_false_name_has_one_more_ask():
    found = decide(pays_the_last_ask, "false-name-proof", ONE_EACH).counterexample
    own, second = map(F, found.shown["lie"]["asks"])
    assert (found.shown["seller"], found.shown["lie"]["bids"]) == (0, found.shown["bids"])
    assert own <= 2 < second or own <= 2 < F(found.shown["asks"][0])
    assert "as seller 1" in found.explanation[0]


@pytest.mark.parametrize("claim", ["collusion-proof", "false-name-proof"])
def test_an_assumption_binds_the_lie_too(claim):
    def free_above_five(bids):
        served = [j for j, bid in enumerate(bids) if bid >= 2]
        return served, {j: 0 if bids[j] > 5 else 2 for j in served}

    def small(auction):
        return max(auction.value(j) for j in auction.bidders) <= 5

    question = ask(free_above_five, claim, UNLIMITED)
    grid = instances(question, [3, 6])
    assert question.statement.outcome({"auction": grid[3, 3], "other": grid[6, 6]}) is False
    assert decide(free_above_five, claim, UNLIMITED, assume=small).verdict == "holds"


def test_an_assumption_that_leaves_no_lie_is_vacuous():
    def ones(auction):
        return [auction.value(j) for j in auction.bidders] == [1, 1]

    for claim in ("collusion-proof", "false-name-proof"):
        with pytest.raises(Undecided, match=r"vacuous: .* meets the assumptions"):
            decide(second_price, claim, TWO, assume=ones)


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("group_strategyproof", cost_shares, second_price),
        ("weakly_group_strategyproof", second_price, rebates),
        ("collusion_proof", posted_price, cost_shares),
        ("false_name_proof", second_price, rebates),
    ],
)
def test_the_built_in_claims_need_the_public_interface_only(name, good, bad, tmp_path):
    source = re.sub(r"from verifier\b.*\n", "", Path(joint_lies.__file__).read_text("utf-8"))
    imports = (
        "from verifier import Auction, Mechanism, Number, exists, forall, total\n"
        "from verifier.theory import values\n"
        "ZERO = 0\n"
    )
    (file := tmp_path / "mine.py").write_text(imports + source, "utf-8")
    assert decide(good, f"{file}:{name}", UNLIMITED).verdict == "holds"
    assert decide(bad, f"{file}:{name}", UNLIMITED).verdict == "refuted"


def revenue(auction, mechanism):
    return sum(mechanism.payment(auction, i) for i in auction.bidders)


def test_a_third_parameter_gets_a_second_auction(tmp_path):
    (file := tmp_path / "mine.py").write_text(
        "def monotone(auction, mechanism, other):\n"
        "    lower = all(auction.value(j) <= other.value(j) for j in auction.bidders)\n"
        "    paid = [sum(mechanism.payment(x, j) for j in x.bidders) for x in (auction, other)]\n"
        "    return not lower or paid[0] <= paid[1]\n"
    )
    held = decide(second_price, f"{file}:monotone", TWO)
    assert (held.verdict, held.covers["pairs"]) == ("holds", True)
    found = decide(rebates, f"{file}:monotone", TWO).counterexample
    low, high = (list(map(F, found.shown[name]["bids"])) for name in ("auction", "other"))
    assert low[0] <= high[0] and low[1] <= high[1]
    assert sum(rebates(low)[1].values()) > sum(rebates(high)[1].values())
    assert replay(save(found, tmp_path), allow_code=True, mechanism=rebates).ok


def test_a_third_parameter_with_a_default_keeps_it():
    def claim(auction, mechanism, other=7):
        return other == 7

    result = decide(second_price, claim, TWO)
    assert result.verdict == "holds"
    assert "pairs" not in result.covers


def test_a_claim_may_add_a_bidder():
    def a_further_bid_costs_nothing(auction, mechanism):
        more = auction.with_bids([auction.value(0), auction.value(1), 0.5])
        return revenue(more, mechanism) >= revenue(auction, mechanism)

    assert decide(second_price, a_further_bid_costs_nothing, TWO).verdict == "holds"
    assert decide(rebates, a_further_bid_costs_nothing, TWO).verdict == "refuted"


@pytest.mark.parametrize(
    ("function", "constraint", "fits"),
    [(posted_price, "units:n", True), (posted_offer, "units:2", False)],
)
def test_replay_tells_unlimited_units_from_as_many_as_bidders(function, constraint, fits, tmp_path):
    (file := tmp_path / "mine.py").write_text(
        "def differs(auction, mechanism):\n"
        f"    return auction.with_bids([1, 1, 1]).independent([0, 1, 2]) != {fits}\n"
    )
    found = decide(function, f"{file}:differs", TWO, constraint=constraint).counterexample
    assert replay(save(found, tmp_path), allow_code=True, mechanism=function).ok


@pytest.mark.parametrize(
    ("claim", "setting", "message"),
    [
        ("group-strategyproof", {"valuations": "sos"}, "joint lies are defined for bids"),
        ("collusion-proof", {"public": True}, "no --public"),
        ("group-strategyproof", {"private_d": True}, "reports a d too"),
        ("false-name-proof", {"valuations": "sos"}, "false names are defined for bids"),
        ("false-name-proof", {"constraint": "slots:1,1/2"}, "single or units:K"),
        ("false-name-proof", {"constraint": "matroids"}, "single or units:K"),
        ("false-name-proof", {"bidders": 1}, "two or more bidders"),
        (lambda auction, mechanism, other, fourth: True, {}, r"\(auction, mechanism, other\)"),
    ],
)
def test_a_combination_without_a_meaning_is_refused(claim, setting, message):
    with pytest.raises(InputError, match=message):
        _ = ask(second_price, claim, TWO | setting).statement


@pytest.mark.parametrize("claim", ["group-strategyproof", "false-name-proof"])
def test_a_rule_without_payments_is_refused(claim):
    with pytest.raises(InputError, match="has no payment rule"):
        _ = ask(lambda auction, i: 0, claim, TWO, valuations="private").statement


def test_a_negative_bid_in_a_claim_is_bad_input():
    def lowers(auction, mechanism):
        return mechanism(auction.with_bids([auction.value(0) - 1, 1]), 0) <= 1

    with pytest.raises(InputError, match="negative bid"):
        decide(second_price, lowers, TWO)


def priced_by_the_own_signal_of(j):
    """Bidder 1 is offered a price that is lower if bidder j's value depends on j's signal."""

    def price(auction):
        return 1 if auction.shadow(j, j) < auction.value(j) else 2

    @mechanism(payment=lambda auction, i: price(auction) * (i == 1 and auction.value(1) > 2))
    def rule(auction, i):
        return int(i == 1 and auction.value(1) > 2)

    return rule


@pytest.mark.parametrize("claim", ["weakly-group-strategyproof", "false-name-proof"])
@pytest.mark.parametrize("j", [0, 1])
def test_bids_decide_nothing_about_a_rule_that_zeroes_a_bidders_own_signal(claim, j):
    with pytest.raises(Undecided, match="her own signal"):
        decide(priced_by_the_own_signal_of(j), claim, TWO, valuations="private")
