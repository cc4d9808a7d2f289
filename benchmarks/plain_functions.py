"""`verifier check`, CrossHair and Hypothesis on the same plain functions, as whole processes.

The claim is truthfulness. CrossHair gets integers, and Hypothesis integers and floats up to 10,000.
Every bug shows on integers in that range.
"""

import inspect
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import auctions

REACH_LIMIT, BUG_LIMIT = 60, 20  # seconds
THEIR_SIZES = range(2, 13)
# Each function, with the units for sale, the least n, and the sizes that `check` is tried on.
TRUTHFUL = [
    ("second_price", 1, 2, [30, 60, 90]),
    ("five_units", 5, 6, [20, 40, 60, 90]),
    ("equal_shares", None, 2, [12, 24, 32]),
    ("mcafee", None, 2, [8, 12, 16]),
]
# Each function, with the units for sale and n.
BUGS = [
    ("last_winning_bid", 2, 4),
    ("wrong_end", 2, 5),
    ("reserve_not_charged", 1, 4),
    ("rounded_down", 1, 4),
    ("ties_skipped", 1, 4),
    ("capped_price", 1, 4),
    ("narrow_discount", 1, 4),
    ("tenth_bid", 1, 12),
    ("whole_share", None, 4),
    ("price_unchecked", None, 3),
]

CONTRACT = '''
def contract({parameters}, i: int, lie: int) -> bool:
    """
    pre: 0 <= i < {size} and lie >= 0 and {non_negative}
    post: __return__
    """
    return any(i == j and gain({name}, {sides}, [{bids}], j, lie) <= 0 for j in range({size}))
'''

PROPERTY = """
from hypothesis import HealthCheck, Phase, given, seed, settings, strategies as st

number = st.integers(0, 10_000) | st.floats(0, 10_000)

@seed(0)
@settings(
    max_examples=10**9,
    phases=[Phase.generate],
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(st.lists(number, min_size={size}, max_size={size}), st.integers(0, {size} - 1), number)
def truthful(bids, i, lie):
    assert gain({name}, {sides}, bids, i, lie) <= 1e-6, "a lie gains"

truthful()
"""


def seconds(arguments, success, limit):
    """The time that a Python process takes to print `success`, or None if it does not."""
    start = time.perf_counter()
    try:
        done = subprocess.run(
            [sys.executable, *arguments], capture_output=True, text=True, timeout=limit + 5
        )
    except subprocess.TimeoutExpired:
        return None
    taken = time.perf_counter() - start
    return taken if success in done.stdout + done.stderr and taken <= limit else None


def with_claim(folder, template, name, n):
    """Write the functions to a file, followed by the claim about one of them."""
    parameters = inspect.signature(getattr(auctions, name)).parameters.values()
    sides = [p.name for p in parameters if p.default is p.empty]
    bids = [f"b{j}" for j in range(n * len(sides))]
    claim = template.format(
        name=name,
        sides=sides,
        size=len(bids),
        bids=", ".join(bids),
        parameters=", ".join(f"{b}: int" for b in bids),
        non_negative=" and ".join(f"{b} >= 0" for b in bids),
    )
    (path := folder / f"{name}_{n}.py").write_text(inspect.getsource(auctions) + claim)
    return str(path)


def by_crosshair(folder, name, n, success, limit):
    file = with_claim(folder, CONTRACT, name, n)
    options = ["--report_all", f"--per_condition_timeout={limit}"]
    return seconds(["-m", "crosshair", "check", file, *options], success, limit)


def by_verifier(name, units, n, verdict, limit):
    options = f"--claim truthful --bidders {n} --timeout {limit}"
    options += f" --constraint units:{units}" if units else ""
    command = ["-m", "verifier", "check", f"{auctions.__file__}:{name}", *options.split()]
    return seconds(command, f"truthful: {verdict}", limit)


def reach(sizes, run):
    """The last size that is decided in time, before the first that is not."""
    found = "none"
    for n in sizes:
        if (taken := run(n)) is None:
            break
        found = f"{n} ({taken:.0f} s)"
    return found


def print_reach(folder, name, units, least, sizes):
    ours = reach(sizes, lambda n: by_verifier(name, units, n, "holds", REACH_LIMIT))
    theirs = reach(
        (n for n in THEIR_SIZES if n >= least),
        lambda n: by_crosshair(folder, name, n, "Confirmed over all paths", REACH_LIMIT),
    )
    print(f"| `{name}` | {ours} | {theirs} |", flush=True)


def print_bug(folder, name, units, n):
    times = [
        by_verifier(name, units, n, "refuted", BUG_LIMIT),
        by_crosshair(folder, name, n, "false when calling", BUG_LIMIT),
        seconds([with_claim(folder, PROPERTY, name, n)], "AssertionError: a lie gains", BUG_LIMIT),
    ]
    cells = " | ".join("not found" if x is None else f"{x:.1f}" for x in times)
    print(f"| `{name}` | {n} | {cells} |", flush=True)


def main():
    with tempfile.TemporaryDirectory() as folder:
        print("| function | largest n, `check` | largest n, CrossHair |\n|---|---|---|")
        for row in TRUTHFUL:
            print_reach(Path(folder), *row)
        print("\n| bug | n | `check` | CrossHair | Hypothesis |\n|---|---|---|---|---|")
        for row in BUGS:
            print_bug(Path(folder), *row)
