"""Merged paths against Python itself: a summary must give what the function gives, everywhere."""

# ruff: noqa: E501
import linecache
import random
from fractions import Fraction
from functools import partial
from itertools import count, product

import pytest

from verifier import Instance, Undecided, check, mechanism
from verifier.model.auction import ShadowTable
from verifier.rules.guard import Guarded
from verifier.symbolic import evaluate, paths, plan, summarise, variable
from verifier.symbolic.sorting import Position, as_member

HEADER = "import itertools, math, statistics\nfrom fractions import Fraction\nfrom verifier import ln, separately, total\n"
_files = count()


def function(body, top=""):
    text = f"{HEADER}{top}\ndef f(xs):\n" + "".join(f"    {line}\n" for line in body.split("\n"))
    name, names = f"<merging {next(_files)}>", {"__name__": "__main__"}
    linecache.cache[name] = (len(text), None, text.splitlines(keepends=True), name)
    exec(compile(text, name, "exec"), names)
    return names["f"]


def summary_of(f, n=3):
    return summarise(partial(Guarded(f), tuple(variable(f"x{k}") for k in range(n)), offered={}))


def agree(f, summary, points):
    for point in points:
        values = {f"x{k}": Fraction(x) for k, x in enumerate(point)}
        try:
            expected = f(tuple(values.values()))
        except Exception as error:
            expected = type(error)
        returns = [(g, as_member(x) if isinstance(x, Position) else x) for g, x in summary.returns]
        found = [evaluate(x, values) for guard, x in returns if evaluate(guard, values)]
        found += [type(error) for guard, error in summary.raises if evaluate(guard, values)]
        assert found == [expected], point


@pytest.fixture
def eagerly(monkeypatch):
    """Merge wherever a path splits."""
    monkeypatch.setattr(plan, "FEW", 1)
    monkeypatch.setattr(plan, "SHALLOW", 0)


MEANINGS = {
    "first of equals": "return max(range(3), key=lambda j: xs[j]) + 3 * min(2, 1, 0, key=xs.__getitem__)",
    "tuples as keys": "return max((j for j in range(3)), key=lambda j: (xs[j], j))",
    "objects as items": "return len(max([[1], [1, 1], []], key=lambda a: xs[len(a)]))",
    "default": "return min((x for x in xs if x > 1), default=7)",
    "nothing to choose": "return max(x for x in xs if x > 1)",
    "infinity": "low = math.inf\nfor x in xs:\n    if x: low = min(low, x)\nreturn min(low, 9)",
    "guarded division": "return int(all(1 / xs[j] > 0 if j else xs[1] > 0 for j in range(3)))",
    "error not reached": "return int(any(xs[j] > 1 for j in (0, 1, 5)))",
    "error in a later clause": "return int(any(x > 1 for j in (0, 5) for x in [xs[j]]))",
    "endless generator": "return int(any(xs[0] < k or k > 3 for k in itertools.count()))",
    "shared iterator": "rest = iter(xs)\nany(x > 1 for x in rest)\nreturn len(list(rest))",
    "effect before the stop": "log = []\nall(log.append(1) or x for x in xs)\nreturn len(log)",
    "effect in a clause": "log = []\nall(x for x in xs for _ in [log.append(1)])\nreturn len(log)",
    "effect in a key": "log = []\nmax(xs, key=lambda x: x > 1 and not log.append(1))\nreturn len(log)",
    "stop inside a generator": "try: return sum(next(1 for _ in [0] if x) for x in xs)\nexcept StopIteration: return 9",
    "count as an index": "return [5, 6, 7, 8][sum(x > 1 for x in xs)]",
    "count as a key": "return {0: 5, 1: 6, 3: 8}[sum(x > 1 for x in xs)]",
    "count in arithmetic": "k = sum(x > 0 for x in xs)\nreturn 2**k + k % 2 + 7 // k + len([0] * k)",
    "count as a bound": "k, j = sum(x > 0 for x in xs), 0\nwhile j < k: j += 1\nreturn j",
    "count as a denominator": "return Fraction(1, sum(x == max(xs) for x in xs))",
    "what only ints have": "return (sum(x > 0 for x in xs) & 1).bit_length()",
    "index on some paths": "return [4, 5][max(0, min(1, Fraction(xs[0] > 1), 2))]",
    "logarithm": "return ln(max(1, *xs)) + sum(min(x, 1) for x in xs) / (1 + max(xs))",
    "another max": "max = min\nreturn max(x for x in xs) + max(xs)",
    "lists": "return len([1 / x for x in xs if x < 2]) + 4 * sum([x > 1 for x in xs]) + 16 * min([x for x in xs if x > 1])",
    "a list does not stop short": "return int(any([1 / x == 1 for x in xs])) + 2 * all([x > 1 for x in xs])",
    "another len": "len = lambda a: a[0]\nreturn len([x for x in xs if x])",
    "sum of lists": "return len(sum(([x] for x in xs if x), []))",
    "break and else": "k = 0\nfor x in xs:\n    if x > 1: break\n    if not x: continue\n    k += 1\nelse: k = -k\nreturn k",
    "break from an inner else": "k = 0\nfor x in xs:\n    for y in xs:\n        if y > x: break\n    else: break\n    k += 1\nreturn k",
    "list of totals": "w = [0, 0, 0]\nfor a in range(3):\n    w[max(a, a - 1, key=lambda j: xs[j])] += 1\nreturn w[0] + 4 * w[2]",
    "aliased list": "w = [0]\nv = {'w': w}\nfor x in xs:\n    if x: w[0] += 1\nreturn v['w'][0]",
    "dictionary": "d = {0: 0, 1: 0}\nfor x in xs: d[int(x > 1)] += x\nreturn d[0] - d[1]",
    "growing list": "w = []\nfor x in xs:\n    if x: w.append(x)\nreturn len(w)",
    "through a view": "d = {0: []}\nrows = d.values()\nfor x in xs:\n    for row in rows: row += [0] * (x > 1)\nreturn len(d[0])",
    "local class": "class A: log = []\nfor x in xs:\n    if x: A.log.append(0)\nreturn len(A.log)",
    "nonlocal": "k = 0\ndef up():\n    nonlocal k\n    k += 1\nfor x in xs:\n    if x: up()\nreturn k",
    "carried between rounds": "k = last = 0\nfor x in xs:\n    if x > last: k += 1\n    last = x\nreturn k",
    "read in a later loop": "k = t = 0\nfor x in xs:\n    if x: t = x\nfor j in (0, 1):\n    if j: t = 1\n    k += t\nreturn k",
    "sometimes unbound": "for x in xs:\n    if x > 1: found = x\nif max(xs) > 1: return found\nreturn -1",
    "state at an error": "k = 0\ntry:\n    for x in xs:\n        k += 1\n        k += 1 / x\nexcept ZeroDivisionError: pass\nreturn k",
    "winner or none": "best = None\nfor j in range(3):\n    if xs[j] and (best is None or xs[j] > xs[best]): best = j\nreturn 9 if best is None else best",
    "inside total": "return total(xs, lambda y: sum(x > y for x in xs))",
}  # fmt: skip


@pytest.mark.parametrize("name", MEANINGS)
def test_merging_keeps_python_s_meaning(eagerly, name):
    f = function(MEANINGS[name])
    agree(f, summary_of(f), product(range(3), repeat=3))


@pytest.mark.parametrize(
    "body",
    [
        "return Fraction(sum(x == 2 for x in xs) / 4)",
        "return max(0, xs[0] - 1, xs[1] - 1) / 2",
        "return statistics.mean([sum(x == 2 for x in xs), 0])",
        "return Fraction(separately(lambda: int(xs[0] == 2)) / 4)",
        "k = 1\nfor x in xs: k *= 1 + (x > 1)\nreturn k**-1",
    ],
)
def test_a_quotient_of_merged_ints_is_exact(eagerly, body):
    f = function(body)
    agree(f, summary_of(f), product(range(3), repeat=3))


def test_a_loop_that_changes_a_global_is_not_run_again(eagerly):
    f = function("for x in xs:\n    if x and not LOG: LOG.append(1)\nreturn 0", "LOG = []")
    with pytest.raises(Undecided, match="state"):
        summary_of(f)


def random_body(rng):
    def number(depth, names):
        if not depth:
            return rng.choice([*names, *names, "1", "xs[0]", "xs[2]"])
        a, b, y = number(depth - 1, names), number(0, names), f"y{depth}"
        inner = [*names, y]
        return rng.choice([
            f"max({a}, {b})", f"({a} - {b})", f"({a} if {test(0, names)} else {b})",
            f"sum({number(depth - 1, inner)} for {y} in xs if {test(0, inner)})",
            f"min(({number(0, inner)} for {y} in xs if {test(0, inner)}), default={b})",
            f"max(xs, key=lambda {y}: {number(depth - 1, inner)})", f"int({test(depth, names)})",
        ])  # fmt: skip

    def test(depth, names):
        if depth:
            return f"{rng.choice(['any', 'all'])}({test(depth - 1, [*names, 'z'])} for z in xs)"
        return f"{names[-1]} {rng.choice(['<', '<=', '==', '>'])} {number(0, names[:-1])}"

    names = ["a", "w[1]", "x"]
    lines = [
        f"a += {number(2, names)}", f"w[int({test(0, names)})] += {number(1, names)}",
        f"if {test(1, names)}: {rng.choice(['break', 'continue', 'a = x'])}",
    ]  # fmt: skip
    loop = "".join(f"    {line}\n" for line in rng.sample(lines, 2))
    return f"a, w = 0, [0, 1]\nfor x in xs[1:]:\n{loop}return a + 5 * w[0] + 17 * w[1]"


@pytest.mark.parametrize("seed", range(25))
def test_random_programs_keep_their_meaning(monkeypatch, seed):
    monkeypatch.setattr(plan, "SHALLOW", seed % 4)
    f = function(random_body(random.Random(seed)))
    agree(f, summary_of(f), product(range(3), repeat=3))


@pytest.mark.parametrize(
    "body",
    [
        "return max(xs) - min(x + 1 for x in xs)",
        "return max(range(len(xs)), key=lambda j: xs[j])",
        "return sum(1 for x in xs if x > 1)",
        "return len([x for x in xs if x > 1])",
        "return int(all(x < 1 or x > 2 for x in xs))",
        "wins = 0\nfor x in xs:\n    high = x > 1\n    wins += high\nreturn Fraction(wins, 16)",
    ],
)
def test_paths_add_up_where_they_would_multiply(monkeypatch, body):
    runs, run = [], paths._run
    monkeypatch.setattr(paths, "_run", lambda *args: runs.append(0) or run(*args))
    f, rng = function(body), random.Random(0)
    summary = summary_of(f, 16)
    assert len(runs) < 1_000  # of 2^15 or more
    agree(f, summary, [[rng.randrange(4) for _ in range(16)] for _ in range(10)])


def draws_in_a_loop(auction, i):
    return sum(auction.value(j) > 1 and auction.random.coin() for j in auction.bidders)


def tosses_a_merged_coin(auction, i):
    high = sum(auction.value(j) > 1 for j in auction.bidders)
    if auction.random.coin(Fraction(high, 3)):
        return sum(auction.value(j) > 0 for j in auction.bidders)
    return 7


def meets_a_uniform_draw(auction, i):
    u = auction.random.uniform()
    return sum(auction.value(j) > 4 * u for j in auction.bidders)


@pytest.mark.parametrize("few", [1, 3, 6])
@pytest.mark.parametrize("rule", [draws_in_a_loop, tosses_a_merged_coin, meets_a_uniform_draw])
def test_merging_keeps_an_expectation(monkeypatch, rule, few):
    monkeypatch.setattr(plan, "FEW", few)
    table = ShadowTable([variable("x"), variable("y")], [])
    mean = summarise(lambda: mechanism(rule)(table, 0)).number
    for x, y in product([0, 1, 3], repeat=2):
        expected = mechanism(rule)(Instance([1, 1], [x, y]), 0)
        assert evaluate(mean, {"x": Fraction(x), "y": Fraction(y)}) == expected


def test_a_time_out_is_told_the_line_where_paths_multiply(monkeypatch):
    remarks = []
    monkeypatch.setattr(paths, "remark", remarks.append)
    summary_of(function("low = xs[0] < 1\nhigh = [x for x in xs if x > 1]\nreturn len(high)"), 7)
    assert "line 7, to 100 or more" in remarks[0]
    assert "count(items, f)" in remarks[0]
    assert remarks[-1] is None


def test_a_count_over_a_million_paths_is_decided():
    def rule(auction, i):
        passed = 0
        for j in auction.bidders:
            for other in auction.bidders:
                if other != j and auction.shadow(j, other) > 1:
                    passed += 1
        return Fraction(passed, 100)

    ask = {"valuations": "monotone", "bidders": 5}
    assert check(rule, "feasible", **ask).verdict == "holds"
    assert check(rule, "total-allocation=0.99", **ask).verdict == "refuted"
