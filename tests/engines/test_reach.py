"""Code that sorts many bids, and loops that end only because some paths cannot occur."""

import heapq
from fractions import Fraction as F

import numpy as np
import pytest

from verifier import Undecided, ln, mechanism, sqrt
from verifier.claims.question import questions
from verifier.engines.decide import solve
from verifier.errors import InternalError
from verifier.smt import prefixes, sorting
from verifier.smt.pruning import SolverPruner
from verifier.symbolic import compare, evaluate, summarise, variable
from verifier.symbolic.paths import pruning
from verifier.theory import weights_for

pytestmark = pytest.mark.usefixtures("bare_solver")


def decide(function, claim, n, valuations="private", **setting):
    (question,) = questions(function, claim, valuations, n, **setting)
    return solve(question.runnable.statement)


def by_index(bids):
    return bids.index(max(bids)), sorted(bids)[-2]


def with_a_dict(bids):
    *top, loser = heapq.nlargest(4, range(len(bids)), key=bids.__getitem__)
    return sorted(top), {w: bids[loser] for w in top}  # noqa: C420


def with_numpy(bids):
    order = np.argsort(bids)[::-1]
    return order[:3], np.sort(bids)[-4]


def with_lists(bids):
    order = sorted(range(len(bids)), key=lambda j: -bids[j])
    won = [1 if j in order[:3] else 0 for j in range(len(bids))]
    return won, [bids[order[3]] if j in order[:3] else 0.0 for j in range(len(bids))]


def calling_a_helper(bids):
    def second_price():
        first, second = heapq.nlargest(2, range(len(bids)), key=bids.__getitem__)
        return first, {first: bids[second]}

    winners, paid = second_price()
    return winners, [paid.get(j, 0) for j in range(len(bids))]


@pytest.mark.parametrize(
    ("function", "n"),
    [(by_index, 12), (with_a_dict, 12), (with_numpy, 12), (with_lists, 9), (calling_a_helper, 5)],
)
def test_vickrey_auctions_that_sort_are_truthful(function, n):
    assert decide(function, "truthful", n, constraint="units:3").verdict == "holds"


def test_a_fault_at_the_tenth_highest_bid_is_found():
    def sale(bids):
        order = sorted(range(len(bids)), key=lambda j: -bids[j])
        tenth = bids[order[9]]
        return order[0], tenth if 7 < tenth < 7.001 else bids[order[1]]

    shown = decide(sale, "truthful", 11).counterexample.shown["deviation"]
    truth, i = list(map(F, shown["bids"])), shown["bidder"]
    lie = [*truth[:i], F(shown["lie"]["bid"]), *truth[i + 1 :]]
    assert any(7 < sorted(bids)[-10] < F("7.001") for bids in (truth, lie))


@pytest.mark.parametrize(("top", "verdict"), [(70001, "refuted"), (F(1, 2), "holds")])
def test_a_sorted_sum_can_be_a_divisor(top, verdict):
    def sale(bids):
        largest = sorted([bids[0] + 1, bids[1] + 1, 1, 1, 1])[-1]
        return 0, bids[0] + 1 if 1 < top / largest < 1.00001 else 0

    assert decide(sale, "ir", 2).verdict == verdict


def eating_loop(auction, i, normaliser=4):
    w, k, total = weights_for(auction, i), 0, 0
    for x in sorted(w, reverse=True):
        if x == 0 or total - k * ln(x) >= 1:
            break
        k, total = k + 1, total + ln(x)
    return max(0, (1 - total) / k + ln(w[i])) / normaliser if k and w[i] > 0 else 0


@pytest.mark.parametrize(("normaliser", "verdict"), [(4, "holds"), (F(3, 2), "refuted")])
def test_a_users_loop_with_logarithms_is_decided(normaliser, verdict):
    rule = mechanism(eating_loop).with_params(normaliser=normaliser)
    assert decide(rule, "feasible", 3, "sos").verdict == verdict


@pytest.mark.parametrize(
    ("module", "rule", "claim", "n", "valuations"),
    [(sorting, by_index, "truthful", 9, "private"), (prefixes, eating_loop, "feasible", 5, "sos")],
)
def test_a_wrong_order_in_the_encoding_is_noticed(module, rule, claim, n, valuations, monkeypatch):
    monkeypatch.setattr(module, "precedes", lambda a, b: compare(a[0], ">", b[0]))
    with pytest.raises(InternalError, match="changes a formula's value"):
        decide(rule, claim, n, valuations)


def sharing(auction):
    S = list(auction.bidders)
    while any(auction.value(j) < F(1, len(S)) for j in S):
        S = [j for j in S if auction.value(j) >= F(1, len(S))]
    return S


def test_a_loop_that_filters_until_nothing_changes_is_decided():
    rule = mechanism(winners=True)(sharing)
    assert decide(rule, "truthful", 3, constraint="units:n").verdict == "holds"
    assert decide(rule, "feasible", 3, constraint="units:2").verdict == "refuted"


def clock(bids, last=10**6):
    price = 0
    while bids[0] > price and bids[1] > price:
        price += 1
    return (0 if bids[0] > price else 1), (0 if price < last else bids[1] + 1)


def small(auction):
    return auction.value(0) <= 3 and auction.value(1) <= 3


@pytest.mark.parametrize(("last", "verdict"), [(4, "holds"), (3, "refuted")])
def test_a_clock_that_an_assumption_bounds_is_decided(last, verdict):
    def sale(bids):
        return clock(bids, last)

    assert decide(sale, "ir", 2, assume=small).verdict == verdict


def test_a_clock_without_a_bound_is_not_decided():
    with pytest.raises(Undecided, match="does not stop"):
        decide(clock, "feasible", 2)


def test_pruning_keeps_every_path_that_the_assumption_allows():
    x = variable("x")

    def rounded_up():
        k = 0
        while 2 * x > k:
            k += 1
        return k

    given = compare(x, "<=", 20)
    number = pruning(SolverPruner(given), lambda: summarise(rounded_up)).number
    for thirds in range(61):
        assert evaluate(number, {"x": F(thirds, 3)}) == -(-2 * thirds // 3)


@pytest.mark.parametrize(("ratio", "verdict"), [("sqrt(2)", "holds"), ("7/5", "refuted")])
def test_a_tight_ratio_may_be_irrational(ratio, verdict):
    @mechanism(winners=True)
    def bundles(auction):
        v = [auction.value(j) for j in auction.bidders]
        return [2] if v[2] / sqrt(2) > max(v[0], v[1]) else [0, 1]

    system = {"kind": "sets", "sets": [[0, 1], [2]]}
    assert decide(bundles, f"ratio={ratio}", 3, constraint=system).verdict == verdict
