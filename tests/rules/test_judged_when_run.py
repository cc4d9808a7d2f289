"""Only the code that runs is judged, and all of that is."""

import logging
import random
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property, partial

import pytest

from verifier import Instance, Undecided, check, count, mechanism, separately
from verifier.claims.question import questions
from verifier.engines.decide import solve

Vector = Sequence[Fraction | int]


def verdict(rule, claim="feasible", bidders=2):
    (question,) = questions(rule, claim, "private", bidders)
    return solve(question.statement).verdict


class Seller:
    log = logging.getLogger("seller")
    lock = threading.Lock()

    def __init__(self, bids: Vector, fee=0.05):
        self.__bids = bids

    def best(self):
        return self.__bids.index(max(self.__bids))

    def report(self):
        self.log.info("%s", time.time() * 0.5)

    def __repr__(self):
        return self.__str__()


def uses_a_part_of_a_class(auction, i, verbose=0):
    def bids(of: Vector) -> Vector:
        return [auction.value(j) for j in of]

    seller = Seller(bids(auction.bidders))
    if verbose:
        seller.report()
        return random.random()
    return int(seller.best() == i)


def test_code_that_never_runs_is_no_obstacle():
    ask = {"valuations": "private", "bidders": 2}
    assert check(uses_a_part_of_a_class, ["truthful", "feasible"], **ask).verdict == "holds"
    found = check(uses_a_part_of_a_class, "feasible", params={"verbose": 1}, **ask)
    assert found.verdict == "unknown"


CALLS, CLOCKS, TICKS = [], {"now": time.time}, [iter(range(9))]
HITS = 0


class Late:
    def __lt__(self, other):
        return time.time() < 0

    @property
    def noise(self):
        return random.randrange(1)


@dataclass
class Stamped:
    at: int = field(default_factory=time.time_ns)


def counter():
    calls = 0

    def count_one():
        nonlocal calls
        calls += 1

    return count_one


COUNT_ONE = counter()


def hit():
    global HITS
    HITS = HITS + 0


def with_default(seen=[]):  # noqa: B006
    seen.append(1)


@pytest.mark.parametrize(
    ("rarely", "cause"),
    [
        (lambda: time.time(), "state outside"),
        (lambda: random.random(), "randomness"),
        (lambda: CALLS.append(1), "keeps state"),
        (partial(CALLS.append, 1), "keeps state"),
        (lambda: [f() for f in CLOCKS.values()], "state outside"),
        (lambda: [next(each) for each in TICKS], "iterator"),
        (lambda: sorted([Late(), Late()]), "state outside"),
        (lambda: Late().noise, "randomness"),
        (lambda: Stamped(), "state outside"),
        (lambda: Seller.lock.locked(), "state outside"),
        (lambda: list(map(id, [1])), "tell unknown"),
        (lambda: [a for a, _ in [{"x", "y"}]], "order of this set"),
        (lambda: list(map(tuple, [{"x", "y"}])), "order of this set"),
        (lambda: max({Late(), Late()}), "order of this set"),
        (lambda: f"{ ({'x', 'y'}) }", "order of this set"),
        (COUNT_ONE, "keeps state"),
        (hit, "keeps state"),
        (with_default, "keeps state"),
    ],
)
def test_an_obstacle_on_a_rare_path_rules_out_a_pass(rarely, cause):
    def rule(auction, i):
        if 500 < auction.value(i) < 501:
            rarely()
        return 0

    assert mechanism(rule)(Instance([1], [1]), 0) == 0
    with pytest.raises(Undecided, match=cause):
        verdict(rule)


def test_every_obstacle_is_reported_with_its_line():
    def rule(auction, i):
        if auction.value(i) > 7:
            return 0.25 * random.randrange(1)
        return int(time.time() < 0)

    with pytest.raises(Undecided) as refusal:
        verdict(rule)
    line = rule.__code__.co_firstlineno
    for offset, cause in [(2, "floats"), (2, "it uses randomness"), (3, "time.time")]:
        assert f"line {line + offset}: {cause}" in str(refusal.value)


def test_a_function_with_effects_is_refused_and_not_called(tmp_path):
    path = str(tmp_path / "written")
    with pytest.raises(Undecided, match="open"):
        verdict(lambda auction, i: open(path, "w") and 0)  # noqa: SIM115
    assert not (tmp_path / "written").exists()


BORROWED = []


def test_a_global_that_is_first_met_inside_a_summary_is_watched_there():
    def fits(auction, j):
        BORROWED.append(j)
        return 500 < auction.value(j) < 501

    def rule(auction, i):
        served = count([i], partial(fits, auction)) == 1 and len(BORROWED) == 1
        BORROWED.clear()
        return Fraction(served)

    with pytest.raises(Undecided):
        verdict(rule)


LOW, HIGH = [], []


def test_a_global_that_is_first_met_inside_a_summary_may_not_be_its_result():
    def rule(auction, i):
        return 2 * (separately(lambda: LOW if auction.value(i) < 500 else HIGH) is HIGH)

    with pytest.raises(Undecided, match="from outside itself"):
        verdict(rule)


@cache
def doubled(x):
    return 2 * x


@pytest.mark.parametrize("handler", [ZeroDivisionError, Exception])
def test_functions_may_be_passed_as_values_and_any_handler_may_catch_arithmetic(handler):
    def rule(auction, i):
        try:
            return auction.value(i) / sum(map(auction.value, map(doubled, [0]))) * 0
        except handler:
            return max(map(Fraction, [auction.value(i) == 0, 0]))

    assert (verdict(rule, "total-allocation=2"), verdict(rule)) == ("holds", "refuted")


def test_functions_have_their_own_code_again_after_a_call():
    codes = Seller.best.__code__, uses_a_part_of_a_class.__code__
    assert verdict(uses_a_part_of_a_class) == "holds"
    assert (Seller.best.__code__, uses_a_part_of_a_class.__code__) == codes


class Doubled:
    def __init__(self, x):
        self.x = x

    @cached_property
    def twice(self):
        return 2 * self.x


def test_a_cached_property_works_in_a_worker():
    def rule(auction, i):
        return int(Doubled(auction.value(i)).twice < 0)

    assert check(rule, "feasible", valuations="private", bidders=1).verdict == "holds"
