from fractions import Fraction
from random import Random

import pytest

from verifier import Verdict, campaign, count, mechanism, sweep
from verifier.batched import balls, numbers
from verifier.claims.question import questions
from verifier.claims.results import Tightest
from verifier.engines.sampling import judge
from verifier.exact import ln
from verifier.mechanisms import eating
from verifier.sweeps import scanning, stream
from verifier.sweeps.driver import SweepProgress
from verifier.sweeps.scanning import Ending, ScanResult, Task, scan
from verifier.sweeps.screen import Screen
from verifier.sweeps.stream import Stream

RULE = """
from fractions import Fraction
from verifier import ln, mechanism

HAIR = Fraction(1, 10**40)

def price(auction, i):
    w = [{weight} for j in auction.bidders if j != i]
    order = sorted(range(len(w)), key=lambda k: -w[k])
    return {price}

def chance(auction, i):
    v, p = auction.value(i), price(auction, i)
    if {fault}:
        return {faulty}
    return {chance} if v {beats} p else 0

@mechanism(payment=lambda auction, i: chance(auction, i) * price(auction, i) * {markup})
def rule(auction, i):
    return chance(auction, i)
"""
PARTS = {
    "weight": ["auction.shadow(j, i)"] * 3 + ["auction.value(j)", "auction.shadow(j, i) / (j + 1)"],
    "price": [
        "max(w)",
        "w[order[0]]",
        "sum(w) / 2",
        "w[order[-1]] + w[order[0]]",
        "max(1, *w) / 3",
    ],
    "fault": ["v == p > 0", "0 < v - p < v / 2**44", "3 * v == 2 * p > 0", "v < p * (1 + HAIR)"],
    "faulty": ["0", "Fraction(1, 3) + HAIR", "-HAIR", "v / (v - p)", "Fraction(1, 3)"],
    "chance": ["Fraction(1, 3)"] * 3
    + ["v / (1 + v + p) / 3", "min(ln(1 + v - p), Fraction(1)) / 3"],
    "beats": [">", ">="],
    "markup": ["1", "1", "(1 + HAIR)", "(1 - HAIR)"],
}
CLAIMS = ["truthful", "feasible", "ratio=7", "total-allocation=2/3"]


def compared(seed, folder, size):
    """Check all that a screen says of a seeded rule by exact runs. Give the outcomes of those."""
    rng, path = Random(seed), folder / f"rule_{seed}.py"
    path.write_text(RULE.format(**{name: rng.choice(x) for name, x in PARTS.items()}))
    kind, public = rng.choice(["sos", "critical:1", "monotone"]), rng.random() < 0.3
    (question,) = questions(f"{path}:rule", CLAIMS[seed % 4], kind, 3, outputs=True, public=public)
    source, positions = Stream(question, seed, True), range(600, 600 + size)
    screen = Screen(source.statement, source.groups(positions.start, positions.stop), 100)
    floor = rng.choice([Fraction(0), Fraction(2, 3), Fraction(3)])
    cleared, outcomes = set(screen.cleared(floor).tolist()), []
    for k in positions:
        try:
            seen = source.run_instance(k)
        except scanning.Undecided:  # 1/3 is a float where the largest of 1 and the weights is 1
            assert k not in cleared
            continue
        assert screen.agrees(k, seen)
        assert (k in cleared) == (
            seen.outcome is True and not scanning.exceeds(seen.measure, floor)
        )
        outcomes.append(seen.outcome)
    return outcomes


def test_a_screen_clears_just_what_exact_runs_of_seeded_rules_do(tmp_path):
    outcomes = [x for seed in range(8) for x in compared(seed, tmp_path, 40)]
    assert outcomes.count(True) > 100 and outcomes.count(False) > 20


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr(scanning, "FEWEST_SCREENED", 10)


@pytest.mark.parametrize(
    ("name", "claim", "n", "options", "ending"),
    [
        ("eating", "feasible", 2, {"params": {"normaliser": 2}}, None),  # often with equality
        ("eating", "total-allocation=11/20", 3, {"params": {"spread": "7/10"}}, None),
        ("eating", "ratio=5", 3, {}, None),
        ("eating", "ratio=4.4", 3, {}, Ending.VIOLATION),
        ("eating", "truthful", 2, {}, None),
        ("cp", "feasible", 3, {}, None),
        ("cp-private-d", "truthful", 3, {"public": True}, None),
        ("vickrey", "truthful", 3, {}, Ending.VIOLATION),
    ],
)
def test_screened_and_plain_scans_agree(name, claim, n, options, ending, eager):
    kind = "sos" if name == "eating" else "critical:1"
    source = Stream(questions(name, claim, kind, n, outputs=True, **options)[0], 0, True)
    found = []
    for screened in (True, False):
        progress = SweepProgress(640, screened, ScanResult(520))
        while not progress.finished:
            task = progress.assign(0, 1)
            progress.accept(task, scan(source, task), 1)
        assert progress.screened == screened
        found.append(scanning.replace(progress.done, seconds=0))
    assert found[0] == found[1] and found[0].ending is ending


def test_the_engine_agrees_with_a_bare_loop_over_real_valuations(eager):
    (question,) = questions("eating", "ratio=5", "sos", 3, outputs=True)
    source = Stream(question, 5, False)
    statement = source.statement
    seen = [judge(statement, source.realised(source.run_instance(k).values)) for k in range(90)]
    assert all(each.outcome for each in seen)
    worst = max((each for each in seen if each.measure is not None), key=lambda each: each.measure)
    tightest = Tightest("ratio", worst.measure, statement.write(worst.values))
    result = sweep("eating", "ratio=5", valuations="sos", bidders=3, count=90, seed=5)
    assert (result.instances, result.tightest) == (len(seen), tightest)


def ranked(auction, i):
    w = [auction.value(i) if j == i else auction.shadow(j, i) for j in auction.bidders]
    order = sorted(auction.bidders, key=lambda j: w[j], reverse=True)
    return w[i] / sum(w[j] for j in order[:3]) / 9 if i in order[:3] and w[i] else 0


@pytest.mark.parametrize("claim", ["feasible", "truthful"])
def test_a_users_rule_is_seldom_run_exactly(claim):
    source, runs = Stream(questions(ranked, claim, "sos", 8)[0], 0, True), []
    found = scan(source, Task(0, 1024, 3072, True), lambda *a: runs.append(a) or judge(*a))
    assert (found.stop, found.ending) == (3072, None) and len(runs) < 20


def close_values(auction):
    return auction.value(0) <= 2 * auction.value(1)


def no_deficit(auction, mechanism):
    return sum(mechanism.payment(auction, i) for i in auction.bidders) >= 0


@pytest.mark.parametrize(("claim", "constraint"), [(no_deficit, "units:2"), ("ic", "single")])
def test_assumptions_and_own_claims_are_screened(claim, constraint, eager):
    asked = questions("vickrey", claim, "private", 3, assume=close_values, constraint=constraint)
    source = Stream(asked[0], 0, True)
    fast, plain = (scan(source, Task(0, 600, 660, screened)) for screened in (True, False))
    assert scanning.replace(fast, seconds=plain.seconds) == plain and 0 < plain.outside < 60


def sampled_price(auction, i):
    """Which draws there are depends on the values, and one is made inside a summary."""
    rivals = [auction.shadow(j, i) for j in auction.bidders if j != i]
    seen = auction.random.subset([w for w in rivals if w > 0], Fraction(1, 3))
    lucky = count(rivals, lambda w: w < auction.value(i) and auction.random.coin())
    return lucky / 7 if auction.value(i) > max(seen, default=0) else 0


@mechanism(winners=True)
def first_good_offer(auction):
    first, *rest = auction.random.order(auction.bidders)
    good = [j for j in rest if auction.value(j) > auction.shadow(first, j)]
    return good if auction.value(first) == 0 else [max(good or rest, key=auction.value)]


@pytest.mark.parametrize(
    ("rule", "claim", "passes"),
    [
        (sampled_price, "ratio=7", 5),
        (first_good_offer, "feasible", 10),
        (first_good_offer, "ratio=1", 5),
    ],
)
def test_draws_are_screened_as_they_are_run(rule, claim, passes):
    source = Stream(questions(rule, claim, "sos", 3)[0], 1, True)
    screen = Screen(source.statement, source.groups(600, 630), 100)
    runs = {k: source.run_instance(k) for k in range(600, 630)}
    assert all(screen.agrees(k, seen) for k, seen in runs.items())
    assert passes < screen.decided == sum(seen.outcome for seen in runs.values()) < 30


def test_a_rare_fault_in_a_built_in_is_found(patch_with_workers):
    share = eating.share
    for module in (stream, scanning):  # or a threshold shows it before the screen starts
        patch_with_workers(module, "THRESHOLD_POSITIONS", ())
    patch_with_workers(eating, "share", lambda w, i, x: share(w, i, x) + 5 * (w[i] == 601))
    (cell,) = campaign("eating", "feasible", valuations="sos", bidders=3, count=20_000).cells
    assert cell.screened and cell.result.verdict is Verdict.REFUTED


def test_a_screen_that_disagrees_with_exact_runs_is_dropped(monkeypatch):
    options = {"valuations": "sos", "bidders": 3, "params": {"normaliser": "11/5"}, "seed": 2}
    expected = sweep("eating", "feasible", **options)

    def wrong(ball):
        right = balls.logarithm(ball)
        return right._replace(midpoint=right.midpoint * 0.8)

    monkeypatch.setitem(numbers._ON_BALLS, ln, wrong)
    (cell,) = campaign("eating", "feasible", **options).cells
    assert not cell.screened and cell.result == expected and expected.verdict is Verdict.REFUTED


def reads_signals(auction, i):
    return Fraction(1, 2) * (auction.signals[i] > 0)


def test_a_rule_that_cannot_be_followed_goes_on_exactly(eager):
    source = Stream(questions(reads_signals, "feasible", "sos", 2)[0], 0, True)
    progress, task = SweepProgress(60, True), Task(0, 0, 60, True)
    progress.accept(task, scan(source, task), 1)
    assert (progress.screened, progress.finished) == (False, False)
    assert progress.assign(0, 1).start == progress.done.stop == scanning.FIRST_EXACT_RUNS


def test_an_unfinished_task_is_handed_out_again():
    progress = SweepProgress(9000, True, ScanResult(16))
    first, second = progress.assign(0, 1), progress.assign(0, 1)
    progress.accept(second, ScanResult(second.start + 5, ending=Ending.VIOLATION), 1)
    progress.accept(first, ScanResult(100), 1)
    assert progress.has_unassigned and not progress.finished
    rest = progress.assign(0, 1)
    assert (rest.start, rest.stop) == (100, first.stop)
    progress.accept(rest, ScanResult(rest.stop), 1)
    assert progress.finished and progress.violation == second.start + 4


def uniform_price(bids, place=2):
    order = sorted(range(len(bids)), key=bids.__getitem__, reverse=True)
    return order[:2], {j: bids[order[place]] for j in order[:2]}  # noqa: C420


def serves_a_tied_third(bids):
    order = sorted(range(len(bids)), key=bids.__getitem__, reverse=True)
    return [j for j in order[:3] if j != order[2] or bids[j] == bids[order[0]]], bids[order[2]]


def repeats_a_winner(bids):
    best = max(range(len(bids)), key=bids.__getitem__)
    return [best, min(range(len(bids)), key=bids.__getitem__)], 0


@mechanism(winners=True)
def two_highest(auction):
    return sorted(auction.bidders, key=auction.value, reverse=True)[:2]


@mechanism(winners=True)
def greedy_by_value(auction, reverse=1):
    order = sorted(auction.bidders, key=auction.value, reverse=reverse)
    return auction.greedy([order[0], *order])


def reads_types(bids):
    above = sum(1 for bid in bids if bid > bids[0])
    gap = max(0, bids[1] - bids[2])
    return [0, 1, 2] if isinstance(above, int) and isinstance(gap, int) else [], 0


@pytest.mark.parametrize(
    ("rule", "claim", "options", "is_true"),
    [
        (uniform_price, "truthful", {}, True),
        (uniform_price, "truthful", {"params": {"place": 1}}, False),
        (uniform_price, "no-subsidy", {}, True),
        (serves_a_tied_third, "feasible", {}, False),
        (repeats_a_winner, "feasible", {}, False),
        (two_highest, "ratio=1", {"constraint": "slots:1,1/2"}, True),
        (reads_types, "feasible", {}, False),
        (greedy_by_value, "ratio=1", {}, True),
        (greedy_by_value, "ratio=1", {"params": {"reverse": 0}}, False),
        (greedy_by_value, "ratio=1", {"constraint": "slots:1,1/2"}, True),
        (two_highest, "feasible", {"constraint": "single"}, False),
    ],
)
def test_winners_from_a_sort_are_screened_as_they_are_run(rule, claim, options, is_true):
    options = {"constraint": "units:2", "outputs": True} | options
    source = Stream(questions(rule, claim, "private", 5, **options)[0].runnable, 1, True)
    screen = Screen(source.statement, source.groups(600, 660), 100)
    runs = {k: source.run_instance(k) for k in range(600, 660)}
    assert all(screen.agrees(k, seen) for k, seen in runs.items())
    assert screen.decided == sum(seen.outcome for seen in runs.values())
    assert (screen.decided == len(runs)) == is_true


def overfull_at_a_reserve(auction, i):
    rivals = [auction.value(j) for j in auction.bidders if j != i]
    return (
        2 if auction.value(i) == 137 and max(rivals) < 137 else int(auction.value(i) > max(rivals))
    )


@pytest.mark.parametrize("rule", [ranked, overfull_at_a_reserve, "vickrey"])
def test_formulas_and_thresholds_are_screened_as_they_are_run(rule, monkeypatch):
    monkeypatch.setattr(stream, "FEWEST_LISTED", 0)
    source = Stream(questions(rule, "feasible", "sos", 3)[0], 0, True)
    (group,) = source.listed_group(16, 240, float("inf"))
    screen = Screen(source.statement, [group], 100)
    runs = {k: source.run_instance(k) for k in range(23, 240, 8)}
    assert all(screen.agrees(k, seen) for k, seen in runs.items())
    assert screen.decided == sum(seen.outcome for seen in runs.values()) > 0
    tables = {k: source.run_instance(k) for k in (34, 98, 162, 226)}
    safe = [k for k, x in tables.items() if x.outcome and not source.violation_near(k, x.values)]
    assert sorted(screen.searched) == safe and (len(safe) < 4) == (rule is overfull_at_a_reserve)


def test_a_task_that_has_no_time_left_returns_one_instance():
    source = Stream(questions("vickrey", "feasible", "private", 3)[0], 0, True)
    assert scan(source, Task(0, 600, 5000, True, seconds=0)).stop == 601
