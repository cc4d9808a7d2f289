"""Sellers, two-sided markets and joint lies in each command."""

import json
from fractions import Fraction as F
from pathlib import Path

import pytest

from verifier.claims.question import questions
from verifier.cli import main
from verifier.engines import bid_search

pytestmark = pytest.mark.usefixtures("little_shrinking", "short_self_check", "short_climb")

SOURCE = """
from decimal import Decimal

def cheapest(costs):
    first = costs.index(min(costs))
    return [first], {first: sorted(costs)[1]}

def as_asked(costs):
    first = costs.index(min(costs))
    return [first], {first: costs[first]}

def offer(costs):
    return [j for j, cost in enumerate(costs) if cost <= 1.5], 1.5

def midpoint(bids, asks):
    i, j = bids.index(max(bids)), asks.index(min(asks))
    if bids[i] < asks[j]:
        return [], [], 0, 0
    price = (bids[i] + asks[j]) / 2
    return [i], [j], price, price

def second_price(bids):
    first = bids.index(max(bids))
    return [first], {first: sorted(bids)[-2]}

def decimal_cheapest(costs):
    return cheapest([Decimal(str(cost)) for cost in costs])

def decimal_midpoint(bids, asks):
    return midpoint(*([Decimal(str(x)) for x in side] for side in (bids, asks)))

def decimal_rebates(bids):
    won, paid = second_price([Decimal(str(bid)) for bid in bids])
    return won, {j: paid.get(j, 0) - 1 for j in range(len(bids))}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.py").write_text(SOURCE)


@pytest.fixture
def call(capsys):
    def run(command):
        status = main(command.split())
        out, err = capsys.readouterr()
        assert "Traceback" not in err
        return status, json.loads(out) if "--json" in command else out + err

    return run


def exact(numbers):
    return [F(x["exact"]) for x in numbers]


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    ("arguments", "content"),
    [
        ("m.py:cheapest --costs 3,1,2", ""),
        ("m.py:cheapest --asks 3,1,2", ""),
        ("m.py:cheapest --costs in.csv", "seller,cost\n1,3\n2,1\n3,2\n"),
        ("in.csv --mechanism m.py:cheapest", "name;Ask price\nAda;3\nBen;1\nCy;2\n"),
        ("in.json --mechanism m.py:cheapest", '{"costs": [3, 1, 2]}'),
    ],
)
def test_run_on_sellers(call, arguments, content):
    for name in ("in.csv", "in.json"):
        Path(name).write_text(content)
    status, data = call(f"run {arguments} --json")
    assert (status, data["sellers"], data["feasible"]) == (0, [0, 1, 2], True)
    assert (exact(data["allocation"]), exact(data["payments"])) == ([0, 1, 0], [0, 2, 0])


@pytest.mark.parametrize(
    "arguments",
    [
        "m.py:midpoint --bids 5,8 --asks 2,4,9",
        "m.py:midpoint --bids bids.csv --asks asks.csv",
        "in.json --mechanism m.py:midpoint",
        "in.json --mechanism m.py:decimal_midpoint",
    ],
)
def test_run_on_a_two_sided_market(call, arguments):
    Path("in.json").write_text('{"bids": [5, 8], "asks": [2, 4, 9]}')
    Path("bids.csv").write_text("bid\n5\n8\n")
    Path("asks.csv").write_text("ask\n2\n4\n9\n")
    status, data = call(f"run {arguments} --json")
    assert (status, data["sellers"]) == (0, [2, 3, 4])
    assert (exact(data["allocation"]), exact(data["payments"])) == (
        [0, 1, 1, 0, 0],
        [0, 5, 5, 0, 0],
    )
    assert exact([data["welfare"], data["optimum"]]) == [8 - 2, 8 - 2 + 5 - 4]


def test_one_csv_with_both_sides_is_never_read_as_one_side_twice(call):
    Path("both.csv").write_text("bid,cost\n5,2\n8,4\n")
    status, data = call("run m.py:midpoint --bids both.csv --costs both.csv --json")
    assert status == 2 or exact(data["values"]) == [5, 8, 2, 4]


def test_a_column_of_asks_does_not_hide_the_bids(call):
    Path("both.csv").write_text("bid,ask\n5,2\n8,4\n")
    status, data = call("run vickrey --bids both.csv --json")
    assert status == 0
    assert exact(data["values"]) == [5, 8]


def test_run_prints_each_side_by_name(call):
    printed = words(call("run m.py:midpoint --bids 5,8 --asks 2")[1])
    for part in ("buyer 1 8 1 5", "seller 0 2 1 5", "gains from trade 6", "sellers receive 5"):
        assert part in printed
    printed = words(call("run m.py:cheapest --costs 3,1,2")[1])
    assert "their costs 1 sellers receive 2" in printed


def test_run_finds_too_many_sellers_hired(call):
    status, data = call("run m.py:offer --costs 1,1 --constraint units:1 --json")
    assert (status, data["feasible"]) == (1, False)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run m.py:midpoint --bids 1,2", "takes buyers and sellers: give their asks too"),
        ("run m.py:midpoint --asks 1,2", "has sellers, but midpoint takes buyers and sellers"),
        ("run vickrey --costs 1,2", "has sellers, but vickrey takes buyers"),
        ("run m.py:cheapest --bids 1 --asks 1,2", "but cheapest takes sellers"),
        ("run m.py:midpoint --bids 1 --asks 1 --constraint units:1", "takes no constraint"),
        ("run m.py:cheapest --costs 1,2 --plot out.png", "cannot draw a seller's"),
        ("worst-case m.py:second_price --measure budget --bidders 2", "there are none"),
        ("worst-case m.py:cheapest --measure ratio --bidders 2", "sellers alone have no ratio"),
        ("lower-bound --valuations private --bidders 2 --sellers 1", "sellers"),
    ],
)
def test_a_combination_without_a_meaning_is_refused(call, command, message):
    status, printed = call(command)
    assert status == 2
    assert message in words(printed)


@pytest.mark.parametrize(
    ("function", "options", "sellers"),
    [
        ("offer", "--claim feasible --bidders 2 --constraint units:1", [0, 1]),
        ("midpoint", "--claim truthful --bidders 1 --sellers 2", [1, 2]),
        ("midpoint", "--claim collusion-proof --bidders 1", [1]),
    ],
)
def test_a_witness_is_saved_replayed_and_pasted(call, function, options, sellers):
    status, printed = call(f"check m.py:{function} {options} --save found")
    assert status == 1
    (stored,) = Path("found").iterdir()
    assert call(f"replay {stored} --allow-code")[0] == 0

    witness = json.loads(stored.read_text("utf-8"))["witness"]
    truth = witness.get("auction") or witness["deviation"]["truth"]
    Path("pasted.txt").write_text(printed, "utf-8")
    for file in (stored, "pasted.txt"):
        data = call(f"run {file} --mechanism m.py:{function} --json")[1]
        assert exact(data["values"]) == list(map(F, truth["valuations"]))
        assert (data["sellers"], data["feasible"]) == (sellers, function != "offer")


def test_replay_notices_that_the_mechanism_was_mended(call):
    assert (
        call("sweep m.py:as_asked --claim false-name-proof --bidders 2 --count 20 --save found")[0]
        == 1
    )
    assert call("replay found --allow-code")[0] == 0
    assert call("replay found --allow-code --mechanism m.py:cheapest")[0] == 1


@pytest.mark.parametrize(("sellers", "expected"), [(None, 3), (1, 1)])
def test_over_a_range_there_are_as_many_sellers_as_buyers_by_default(sellers, expected):
    (question,) = questions("m.py:midpoint", "feasible", None, bidders=1, sellers=sellers)
    covers = question.resized(3).statement.scope.data()
    assert (covers["bidders"], covers["sellers"]) == ([3], expected)


def test_a_sweep_passes_a_market_that_is_balanced(call):
    command = "sweep m.py:midpoint --claim budget-balanced --bidders 2 --sellers 1 --count 20"
    status, data = call(f"{command} --json")
    assert (status, data["verdict"], data["covers"]["sellers"]) == (0, "tested", 1)


@pytest.mark.parametrize(
    ("function", "bidders", "true", "false"),
    [
        ("decimal_cheapest", 2, ["truthful", "false-name-proof"], ["budget=1", "collusion-proof"]),
        ("decimal_midpoint", 1, ["ratio=1", "budget-balanced"], ["group-strategyproof"]),
    ],
)
def test_untouched_code_passes_and_fails_on_samples(function, bidders, true, false):
    for question in questions(f"m.py:{function}", true + false, None, bidders=bidders):
        statement = question.runnable.statement
        assert statement.scope.data()["numbers"] == "floats"
        passes = all(statement.outcome(bid_search.instance(question, 0, k)) for k in range(16))
        assert passes == (question.claim in true), question.claim


def test_check_refutes_untouched_code_and_shows_the_calls(call):
    status, printed = call("check m.py:decimal_rebates --claim false-name-proof --bidders 2")
    calls = [x.split("#")[0] for x in printed.splitlines() if "decimal_rebates([" in x]
    assert (status, [x.count(",") + 1 for x in calls]) == (1, [2, 3])


def test_the_worst_case_of_a_budget_hires_everybody(call):
    status, data = call("worst-case m.py:offer --measure budget --bidders 2 --tolerance 0.1 --json")
    lower, upper = exact([data["lower"], data["upper"]])
    assert (status, lower) == (0, 3)
    assert 3 <= upper <= 3 + F(1, 10)
