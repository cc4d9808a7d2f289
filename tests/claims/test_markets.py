"""The claims about sellers and two-sided markets, against exhaustion by their definitions.

The definitions here call the functions directly, and use none of the verifier's arithmetic.
"""

import random
import re
from fractions import Fraction as F
from itertools import product

import pytest

from verifier import InputError, Instance, mechanism
from verifier.claims.question import questions
from verifier.domains.deviations import misreport
from verifier.engines.decide import solve

pytestmark = pytest.mark.usefixtures("bare_solver")

GRID = [F(0), F(1), F(2), F(3)]


def reverse_vickrey(costs):
    first, second, *_ = sorted(range(len(costs)), key=lambda j: costs[j])
    return [first], {first: costs[second]}


def pay_as_asked(costs):
    first = costs.index(min(costs))
    return [first], {first: costs[first]}


def underpaid(costs):
    return [0], {0: 2}


def equal_shares(costs):
    """The budget is 2."""
    order = sorted(range(len(costs)), key=lambda j: costs[j])
    k = 0
    while k < len(costs) and (k + 1) * costs[order[k]] <= 2:
        k += 1
    return order[:k], {j: min([F(2, k), *(costs[x] for x in order[k : k + 1])]) for j in order[:k]}


def next_cost(costs):
    hired, paid = equal_shares(costs)
    rest = [cost for j, cost in enumerate(costs) if j not in hired]
    return hired, {j: min(rest, default=paid[j]) for j in hired}


def best_pair(bids, asks):
    return bids.index(max(bids)), asks.index(min(asks))


def fixed_price(bids, asks):
    if bids[0] >= 2 >= asks[0]:
        return [0], [0], {0: 2}, {0: 2}
    return [], [], {}, {}


def midpoint(bids, asks):
    i, j = best_pair(bids, asks)
    if bids[i] < asks[j]:
        return [], [], {}, {}
    price = (bids[i] + asks[j]) / 2
    return [i], [j], {i: price}, {j: price}


def vcg_for_one_trade(bids, asks):
    i, j = best_pair(bids, asks)
    if bids[i] < asks[j]:
        return [], [], {}, {}
    paid = max([asks[j], *bids[:i], *bids[i + 1 :]])
    return [i], [j], {i: paid}, {j: min([bids[i], *asks[:j], *asks[j + 1 :]])}


def spread(bids, asks):
    if bids[0] >= 2 and asks[0] <= 1:
        return [0], [0], {0: 2}, {0: 1}
    return [], [], {}, {}


def unmatched(bids, asks):
    buyers = [i for i, bid in enumerate(bids) if bid >= 2]
    sellers = [j for j, ask in enumerate(asks) if ask <= 2]
    return buyers, sellers, dict.fromkeys(buyers, 2), dict.fromkeys(sellers, 2)


def always_trades(bids, asks):
    return [0], [0], {0: 1}, {0: 1}


def call(function, bids, asks):
    """The buyers who trade, the sellers who do, and what each side's members pay or receive."""
    if bids:
        return function(list(bids), list(asks))
    hired, received = function(list(asks))
    return [], hired, {}, received


def utilities(function, truth, report, buyers):
    buying, selling, paid, received = call(function, report[:buyers], report[buyers:])
    return [
        *((i in buying) * value - paid.get(i, 0) for i, value in enumerate(truth[:buyers])),
        *(received.get(j, 0) - (j in selling) * cost for j, cost in enumerate(truth[buyers:])),
    ]


def by_definition(claim, function, profile, buyers):
    bids, asks = profile[:buyers], profile[buyers:]
    buying, selling, paid, received = call(function, bids, asks)
    surplus = sum(paid.values()) - sum(received.values())
    gains = sum(bids[i] for i in buying) - sum(asks[j] for j in selling)
    pairs = zip(sorted(bids, reverse=True), sorted(asks), strict=False)
    optimum = sum(max(0, bid - ask) for bid, ask in pairs)
    return {
        "ir": min(utilities(function, profile, profile, buyers)) >= 0,
        "budget=2": sum(received.values()) <= 2,
        "no-deficit": surplus >= 0,
        "budget-balanced": surplus == 0,
        "feasible": len(buying) == len(selling),
        "ratio=1": optimum <= gains,
        "ratio=2": optimum <= 2 * gains,
    }[claim]


def question_for(function, claim, valuations=None, **setting):
    (question,) = questions(function, claim, valuations, **setting)
    return question


def ask(function, claim, buyers, sellers, **setting):
    numbers = {"bidders": buyers, "sellers": sellers} if buyers else {"bidders": sellers}
    return question_for(function, claim, **numbers, **setting)


def instance(question, profile):
    return Instance([1] * len(profile), profile, question.auctions.system.sample(random.Random(0)))


def verdict(holds):
    return "holds" if holds else "refuted"


@pytest.mark.parametrize(
    ("function", "claim", "buyers", "sellers", "holds"),
    [
        (equal_shares, "budget=2", 0, 2, True),
        (next_cost, "budget=2", 0, 2, False),
        (fixed_price, "budget=2", 1, 1, True),
        (midpoint, "budget=2", 1, 1, False),
        (reverse_vickrey, "ir", 0, 2, True),
        (underpaid, "ir", 0, 2, False),
        (midpoint, "ir", 1, 2, True),
        (always_trades, "ir", 1, 1, False),
        (spread, "no-deficit", 1, 1, True),
        (vcg_for_one_trade, "no-deficit", 2, 1, False),
        (midpoint, "budget-balanced", 2, 1, True),
        (spread, "budget-balanced", 1, 1, False),
        (vcg_for_one_trade, "budget-balanced", 1, 1, False),
        (midpoint, "feasible", 1, 2, True),
        (unmatched, "feasible", 2, 1, False),
        (midpoint, "ratio=1", 1, 2, True),
        (midpoint, "ratio=1", 2, 2, False),
        (fixed_price, "ratio=2", 1, 1, False),
        (always_trades, "ratio=2", 1, 1, False),
    ],
)
def test_a_claim_about_one_profile_agrees_with_exhaustion(function, claim, buyers, sellers, holds):
    question = ask(function, claim, buyers, sellers)
    profiles = list(product(GRID if buyers + sellers < 4 else GRID[1:], repeat=buyers + sellers))
    expected = {x: by_definition(claim, function, x, buyers) for x in profiles}
    found = {x: question.statement.outcome({"auction": instance(question, x)}) for x in profiles}
    assert found == expected
    assert all(expected.values()) == holds
    assert solve(question.statement).verdict == verdict(holds)


@pytest.mark.parametrize(
    ("function", "buyers", "sellers", "holds"),
    [
        (reverse_vickrey, 0, 2, True),
        (equal_shares, 0, 2, True),
        (pay_as_asked, 0, 2, False),
        (underpaid, 0, 2, False),
        (vcg_for_one_trade, 1, 1, True),
        (midpoint, 1, 1, False),
    ],
)
def test_truthfulness_agrees_with_exhaustion(function, buyers, sellers, holds):
    question, n = ask(function, "truthful", buyers, sellers), buyers + sellers
    wrong, passed = [], []
    for truth in product(GRID, repeat=n):
        auction, honest = instance(question, truth), utilities(function, truth, truth, buyers)
        for i, told in product(range(n), GRID):
            lying = utilities(function, truth, (*truth[:i], told, *truth[i + 1 :]), buyers)
            passed.append(honest[i] >= max(0, lying[i]))
            found = question.statement.outcome({"deviation": misreport(auction, i, 1, told)})
            wrong += [(truth, i, told)] if found != passed[-1] else []
    assert wrong == []
    assert all(passed) == holds
    assert solve(question.statement).verdict == verdict(holds)


def test_the_witness_of_a_lie_names_a_seller_and_her_ask():
    found = solve(ask(pay_as_asked, "truthful", 0, 2).statement).counterexample
    shown = found.shown["deviation"]
    costs, j, told = list(map(F, shown["costs"])), shown["seller"], F(shown["lie"]["ask"])
    assert costs[j] < told <= costs[1 - j]
    assert found.explanation[0].startswith(f"Seller {j} has the cost {costs[j]} and sells")


@pytest.mark.parametrize(("constraint", "holds"), [(None, True), ("units:1", False)])
def test_a_constraint_limits_who_is_hired(constraint, holds):
    question = ask(equal_shares, "feasible", 0, 2, constraint=constraint)
    assert solve(question.statement).verdict == verdict(holds)


def offer_by_coin(costs):
    price = random.choice([1, 3])
    return ([0], {0: price}) if costs[0] <= price else ([], {})


def offer_by_uniform_draw(costs):
    price = 3 * random.random()
    return ([0], {0: price}) if costs[0] <= price else ([], {})


@pytest.mark.parametrize("function", [offer_by_coin, offer_by_uniform_draw])
def test_a_budget_kept_in_expectation_only_is_refuted(function):
    def on_average(auction, mechanism):
        return sum(mechanism.payment(auction, j) for j in auction.sellers) <= 2

    assert solve(ask(function, on_average, 0, 2).statement).verdict == "holds"
    refuted = solve(ask(function, "budget=2", 0, 2).statement)
    assert refuted.verdict == "refuted"
    (line,) = (x for x in refuted.counterexample.explanation if x.startswith("Where "))
    assert 2 < F(re.search(r"the sellers receive ([\d/]+)", line)[1]) <= 3
    held = solve(ask(function, "budget=3", 0, 2).statement)
    assert (held.verdict, held.covers["every_draw"]) == ("holds", True)


@pytest.mark.parametrize("claim", ["no-deficit", "budget-balanced"])
def test_a_balance_kept_in_expectation_only_is_refuted(claim):
    def noisy(bids, asks):
        return [0], [0], {0: 2}, {0: random.choice([1, 3])}

    assert solve(ask(noisy, claim, 1, 1).statement).verdict == "refuted"


def test_sides_that_match_in_expectation_only_are_infeasible():
    def one_side(bids, asks):
        return random.choice([([0], [], {0: 1}, {}), ([], [0], {}, {0: 1})])

    assert solve(ask(one_side, "feasible", 1, 1).statement).verdict == "refuted"


@pytest.mark.parametrize(
    ("rebate", "no_deficit", "balanced"), [(0, True, False), (1, True, True), (2, False, False)]
)
def test_without_sellers_the_payments_are_compared_with_zero(rebate, no_deficit, balanced):
    def transfer(bids):
        return [0], {0: bids[1], 1: -rebate * bids[1]}

    asked = questions(transfer, ["no-deficit", "budget-balanced"], "private", bidders=2)
    assert [solve(x.statement).verdict for x in asked] == [verdict(no_deficit), verdict(balanced)]


def test_a_rule_is_balanced_in_expectation_and_its_scope_says_so():
    rule = mechanism(lambda auction, i: 0, payment=lambda a, i: a.random.choice([-1, 1]))
    result = solve(question_for(rule, "budget-balanced", "private", bidders=2).statement)
    assert (result.verdict, result.covers["every_draw"]) == ("holds", False)
    assert "in expectation" in result.scope


def test_n_in_a_budget_is_the_number_of_buyers_or_else_of_sellers():
    assert ask(underpaid, "budget=n", 0, 3).bound == 3
    assert ask(fixed_price, "budget=n", 2, 1).bound == 2


def test_the_example_in_the_error_for_a_ratio_runs(tmp_path):
    with pytest.raises(InputError, match=r"--claim claims\.py:cheap") as error:
        _ = ask(reverse_vickrey, "ratio=2", 0, 2).statement
    message, file = str(error.value), tmp_path / "claims.py"
    file.write_text(message[message.index("def cheap") :])
    assert solve(ask(reverse_vickrey, f"{file}:cheap", 0, 2).statement).verdict == "holds"
    assert solve(ask(underpaid, f"{file}:cheap", 0, 2).statement).verdict == "refuted"


def buyers_only(bids):
    return [0], {0: bids[1]}


def swapped(asks, bids):
    return [], [], {}, {}


def two_parts(bids, asks):
    return [0], {0: 1}


@pytest.mark.parametrize(
    ("function", "claim", "setting", "message"),
    [
        (buyers_only, "budget=1", {}, "what sellers are paid, and there are none"),
        (underpaid, "no-deficit", {}, "no buyers to balance"),
        (underpaid, "budget-balanced", {}, "no buyers to balance"),
        (underpaid, "no-subsidy", {}, "no meaning for sellers: ask for budget=B$"),
        (midpoint, "no-subsidy", {}, "no meaning for sellers: ask for no-deficit$"),
        (underpaid, "ic", {"valuations": "sos"}, "sellers have private costs"),
        (underpaid, "ic", {"sellers": 2}, "has sellers only"),
        (buyers_only, "ic", {"sellers": 2}, "has buyers only"),
        ("vickrey", "ic", {"sellers": 2, "valuations": "private"}, "has buyers only"),
        (midpoint, "ic", {"sellers": 0}, "at least 1"),
        (midpoint, "ic", {"constraint": "units:1"}, "a two-sided market takes no constraint"),
        (underpaid, "ic", {"constraint": "slots:1,1/2"}, "must be a family of sets"),
        (underpaid, "ic", {"constraint": "matroids"}, "sellers need a fixed constraint"),
        (underpaid, "ic", {"constraint": "knapsack"}, "sellers need a fixed constraint"),
        (
            buyers_only,
            "ic",
            {"constraint": {"kind": "market", "sellers": 1}},
            "a market is no constraint",
        ),
        (swapped, "ic", {}, r"takes \(costs\) or \(bids, asks\)"),
        (two_parts, "ic", {}, "returns four things"),
        (lambda auction, i: 0, "no-deficit", {"valuations": "private"}, "has no payment rule"),
    ],
)
def test_a_combination_without_a_meaning_is_refused(function, claim, setting, message):
    with pytest.raises(InputError, match=message):
        _ = question_for(function, claim, bidders=2, **setting).statement
