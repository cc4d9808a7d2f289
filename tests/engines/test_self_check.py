"""One-line faults in the verifier, each with a false claim that it would make hold.

Without the comparison of formula and code, each gives `holds`. With it, each is an internal error.
Most rules misbehave only where a value is between 500 and 501, which no sample meets.
"""

import inspect
import math
from fractions import Fraction as F
from functools import cache
from importlib import import_module
from textwrap import dedent

import pytest

from verifier import exists, mechanism, separately
from verifier.claims.question import questions
from verifier.cli import main
from verifier.engines import self_check
from verifier.engines.decide import solve
from verifier.errors import InternalError
from verifier.rules.instrument import instrumented
from verifier.smt import points, search, sums, ties
from verifier.symbolic import plan


def rare(a):
    return 500 < a.value(0) < 501


def values(a):
    return [a.value(j) for j in a.bidders]


def stops_at_a_zero(a, i):
    zeros = 0
    for v in values(a):
        if v == 0:
            zeros += 1
            break
    return rare(a) * (zeros == 1 and a.value(1) == a.value(2) == 0)


def finds_nobody(a, i):
    found = None
    for j in a.bidders:
        if a.value(j) > 1_000:
            found = j
    return rare(a) * (found is None)


def filters(a, i):
    return rare(a) * (sum(1 for v in values(a) if v > 7) == 3)


def lowest_by_key(a, i):
    return rare(a) * (max(values(a), key=lambda v: -v) < 400)


def first_of_equals(a, i):
    return rare(a) * (max(a.bidders, key=a.value) == 0 and a.value(0) == a.value(1))


def counts_a_list(a, i):
    return rare(a) * (len([v for v in values(a) if v > 7]) == 2)


def all_high(a, i):
    return (
        all(v > 7 for v in values(a))
        * rare(a)
        * (a.value(1) + a.value(2) > 2_000)
        * (min(a.value(1), a.value(2)) > 7)
    )


def adds_in_a_loop(a, i):
    high = 0
    for v in values(a):
        if v > 7:
            high += 1
    return rare(a) * (high == 1)


def ties_through_a_third(a, i):
    x, y, z = values(a)
    return int(rare(a) and x >= y >= z and not x > z)


class Amount(Exception):
    pass


def raise_amount(a):
    raise Amount(0 if a.value(0) < 500 or a.value(0) > 501 else 1)


def catches(a, i):
    try:
        separately(raise_amount, a)
    except Amount as amount:
        return amount.args[0]


def finds_the_last(a, i):
    return rare(a) * exists([1, 2], lambda j: a.value(j) == 7) * (a.value(1) != 7)


def leads(a, i):
    return (
        rare(a)
        * (a.value(0) - a.value(1) > 0)
        * (-a.value(1) + a.value(0) >= 0)
        * (a.value(1) - a.value(0) < 0)
    )


def tosses(a, i):
    return rare(a) * a.random.coin()


def picks(a, i):
    return rare(a) * (a.random.choice(range(3)) == 1) * 2


@mechanism(winners=True)
def sometimes_two(a):
    if a.random.coin():
        return [0, 1] if rare(a) else []
    return [0, 1] if a.value(0) > a.value(1) + 3 * a.value(0) else []


def biased(a, i):
    return rare(a) * a.random.coin(min(1, a.value(0) / 1000))


def drop_matters(a, i):
    """It serves nobody where bidder 0's shadow value is low, and raising that hides it."""
    return 0 if rare(a) and a.shadow(0, 1) < 1 else F(1, 3)


def equal_or_higher(a, i):
    v = a.value(i)
    return int(500 < v < 501 and all(v == a.value(j) or v > a.value(j) for j in a.bidders))


def over_draws(a, i):
    j, k = a.random.choice(a.bidders), a.random.choice(a.bidders)
    return 2 * (500 < a.value(j) < 501 and a.value(k) > 400)


def fault(place, old, new, rule, claim="feasible", valuations="private"):
    name = f"{place.rpartition('.')[2]}-{getattr(rule, 'name', None) or rule.__name__}"
    return pytest.param(place, old, new, (rule, claim, valuations, 3), id=name)


FAULTS = [
    fault("rules.syntax:_Exits.visit_Break", "Constant(isinstance(node, ast.Break))",
          "Constant(False)", stops_at_a_zero),
    fault("symbolic.merging:_merge", "groups[-1][0]", "groups[0][0]", finds_nobody),
    fault("rules.syntax:as_thunks", "tests.pop()", "ast.UnaryOp(ast.Not(), tests.pop())",
          filters),
    fault("symbolic.folds:extreme", "seen[best[0]]", "seen[0]", lowest_by_key),
    fault("symbolic.folds:_better", "score > best", "score >= best", first_of_equals),
    fault("symbolic.folds:_count", "so_far + 1", "so_far + 3", counts_a_list),
    fault("symbolic.folds:quantified", "truths))) is (", "truths))) is not (", all_high),
    fault("symbolic.merging:merging", "        if effects:", "        if False:", adds_in_a_loop),
    fault("symbolic.facts:Facts._at_least", "strict or reached[a]", "True", ties_through_a_third),
    fault("symbolic.summary:likeness", "[value.args, ", "[", catches),
    fault("symbolic.summary:forall", "truth is FALSE", "truth is not FALSE", finds_the_last),
    fault("symbolic.term:_sign_test", "if lead > 0", "if lead", leads),
    fault("draws.distribution:_weighted", "weight * part", "weight / 2 * part", tosses),
    fault("draws.trace:Prefixes.__iter__", "range(1, ", "range(2, ", picks),
    fault("draws.distribution:Summarised.possible", "any_of(each)", "each[0]", sometimes_two),
    fault("draws.distribution:Draw.part", "share * read", "share * share * read", biased),
    fault("smt.extremes:_polarities", "if c > 0", "if c < 0", drop_matters, "ratio=3", "sos"),
    fault("smt.ties:fold_equalities", "if level is below", "if True", equal_or_higher),
    fault("smt.ties:expand_ties", '(p, ">", 0)', '(p, ">=", 0)', equal_or_higher),
    fault("smt.sums:_conditional", "c * d)", "c * d / 8)", over_draws),
]  # fmt: skip


def seed(monkeypatch, place, old, new):
    """Change one line of a function of the verifier."""
    monkeypatch.setattr("verifier.rules.run.instrumented", cache(instrumented.__wrapped__))
    module, _, path = place.partition(":")
    function = import_module(f"verifier.{module}")
    for name in path.split("."):
        function = getattr(function, name)
    if hasattr(function, "cache_clear"):
        monkeypatch.setattr(f"verifier.{module}.{path}", function.__wrapped__)
    function = inspect.unwrap(function)
    source = dedent(inspect.getsource(function))
    assert source.count(old) == 1
    names = dict(function.__globals__)
    exec(source.replace(old, new), names)
    monkeypatch.setattr(function, "__code__", inspect.unwrap(names[function.__name__]).__code__)


@pytest.mark.parametrize(("place", "old", "new", "ask"), FAULTS)
def test_a_fault_that_would_give_a_false_pass_is_caught(monkeypatch, place, old, new, ask):
    monkeypatch.setattr(plan, "FEW", 1)  # so that small rules are merged
    monkeypatch.setattr(plan, "SHALLOW", 0)
    monkeypatch.setattr(self_check, "FIRST_BUDGET", math.inf)  # whatever the machine's speed
    monkeypatch.setattr("verifier.engines.decide.shrunk", lambda s, found: s.counterexample(found))
    if place.startswith("smt."):
        monkeypatch.setattr(search, "FIRST_EFFORT", 0)
        monkeypatch.setattr(sums, "FEWEST", 2)

    def verdict():
        rule, *rest = ask
        fresh = mechanism(rule.rule.function, winners=True) if hasattr(rule, "rule") else rule
        (question,) = questions(fresh, *rest)
        return solve(question.statement).verdict

    assert verdict() == "refuted"
    seed(monkeypatch, place, old, new)
    with pytest.raises(InternalError, match=r" at .* = "):
        assert verdict() == "holds"
    monkeypatch.setattr(points.Points, "__iter__", lambda _: iter(()))
    monkeypatch.setattr(ties, "permutations", lambda _: ())
    assert verdict() == "holds"


def test_a_mismatch_in_a_worker_is_an_internal_error_of_the_command(tmp_path, capsys):
    """The rule tells unknown numbers from known ones in a way that only the comparison sees."""
    (tmp_path / "mine.py").write_text(
        "from verifier.symbolic.paths import exploring\n"
        "def rule(auction, i):\n"
        "    return int(500 < auction.value(0) < 501 and not exploring())\n"
    )
    setting = ["--claim", "feasible", "--valuations", "private", "--bidders", "2"]
    assert main(["check", f"{tmp_path}/mine.py:rule", *setting]) == 4
    assert "auction.v0 = 500.5" in capsys.readouterr().err.replace("1001/2", "500.5")
