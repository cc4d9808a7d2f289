"""CrossHair and `verifier check` on one rule: with d = 1, single-item CP has at most 2 candidates.

Both read the same function, and both are timed as whole processes.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

LIMIT = 60
SIZES = [3, 4, 5, 6, 8, 12, 16, 24, 32, 40, 48, 64]

RULE = """
def candidate(auction, i):
    for j in auction.bidders:
        if j < i and auction.shadow(j, i) >= auction.value(i):
            return 0
        if j > i and auction.shadow(j, i) > auction.value(i):
            return 0
    return 1
"""

CONTRACT = '''
class Table:
    def __init__(self, v, low):
        self.bidders, self.v, self.low = range(len(v)), v, low

    def value(self, j):
        return self.v[j]

    def shadow(self, j, i):
        return self.low[j][i]


def candidates({parameters}) -> int:
    """
{preconditions}
    post: __return__ <= 2
    """
    table = Table({v}, {low})
    return sum(candidate(table, i) for i in table.bidders)
'''


def _contract(n: int) -> str:
    """Each row has a value, one lower value, and the signal that causes it: a 1-critical row."""
    rows = [[f"(b{j} if k{j} == {i} else v{j})" for i in range(n)] for j in range(n)]
    return RULE + CONTRACT.format(
        parameters=", ".join(f"v{j}: int, b{j}: int, k{j}: int" for j in range(n)),
        preconditions="\n".join(
            f"    pre: 0 <= b{j} <= v{j} and 0 <= k{j} < {n}" for j in range(n)
        ),
        v="[" + ", ".join(f"v{j}" for j in range(n)) + "]",
        low="[" + ", ".join("[" + ", ".join(row) + "]" for row in rows) + "]",
    )


def _seconds(arguments: list[str], success: str, limit: int) -> float | None:
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-m", *arguments], capture_output=True, text=True)
    seconds = time.perf_counter() - start
    return seconds if success in done.stdout and seconds <= limit else None


def _crosshair(folder: Path, n: int, limit: int) -> float | None:
    (path := folder / f"contract{n}.py").write_text(_contract(n))
    options = ["--report_all", f"--per_condition_timeout={limit}"]
    return _seconds(["crosshair", "check", str(path), *options], "Confirmed over all paths", limit)


def _verifier(folder: Path, n: int, limit: int) -> float | None:
    (path := folder / "rule.py").write_text(RULE)
    options = f"--claim total-allocation=2 --valuations critical:1 --bidders {n} --timeout {limit}"
    return _seconds(["verifier", "check", f"{path}:candidate", *options.split()], "holds", limit)


def _reach(tool: Callable[[Path, int, int], float | None], folder: Path) -> dict[int, float]:
    """Seconds at each size, up to the first that takes over a minute. n = 4 may take longer."""
    times: dict[int, float] = {}
    for n in SIZES:
        if (seconds := tool(folder, n, 5 * LIMIT if n == 4 else LIMIT)) is None:
            break
        times[n] = seconds
        if seconds > LIMIT:
            break
    return times


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        theirs, ours = (_reach(tool, Path(folder)) for tool in (_crosshair, _verifier))
    print("| measure | result |\n|---|---|")
    for n in sorted(theirs.keys() & ours.keys()):
        ratio = f"{theirs[n] / ours[n]:.0f} ({theirs[n]:.1f} s against {ours[n]:.2f} s)"
        print(f"| CrossHair's time / ours at n = {n} | {ratio} |")
    for name, times in (("CrossHair", theirs), ("verifier", ours)):
        largest = max((n for n, seconds in times.items() if seconds <= LIMIT), default="none")
        print(f"| largest n in a minute, {name} | {largest} |")
