"""How long `check` takes on the paper's claims, against the smallest of them."""

import time
from typing import Any

from verifier import check

ALL = {"matroids": "all"}
CASES: list[tuple[str, str | None, str, int, dict[str, Any]]] = [
    ("cp", "truthful", "critical:1", 5, ALL),
    ("cp", "truthful", "critical:2", 5, ALL),
    ("cp", "ratio=d+1", "critical:1", 5, ALL),
    ("cp", "ratio=d+1", "critical:2", 5, ALL),
    ("cp", "feasible", "critical:1", 6, ALL),
    ("cp-private-d", None, "critical:2", 4, ALL),
    ("eating", "truthful", "sos", 4, {}),
    ("eating", "feasible", "sos", 5, {}),
    ("eating", "ratio=5", "sos", 3, {}),
    ("eating", "feasible", "sos", 3, {"params": {"normaliser": "12/5"}}),
    ("eating", "feasible", "sos", 3, {"params": {"normaliser": "5/2"}}),
]


def main() -> None:
    print("| mechanism | claim | class | n | options | verdict | seconds | against the first |")
    print("|---|---|---|---|---|---|---|---|")
    first = None
    for name, claim, kind, n, options in CASES:
        start = time.perf_counter()
        verdict = check(name, claim, valuations=kind, bidders=n, **options).verdict
        seconds = time.perf_counter() - start
        first = first or seconds
        shown = ", ".join(f"{k} {x}" for k, x in options.get("params", options).items())
        cells = [name, claim or "all three", kind, n, shown, verdict, f"{seconds:.1f}"]
        print("|", " | ".join(map(str, cells)), f"| {seconds / first:.0f} |", flush=True)
