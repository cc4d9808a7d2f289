"""Sweeps of eating's feasibility at n = 8: against plain floats and SymPy, and as they grow.

Ours are whole processes, start-up included. The float loop and SymPy run inside this process, with
their imports not timed. Comparisons on one core use processor time; that of jobs uses the clock.
"""

import json
import math
import os
import random
import subprocess
import sys
import time
from typing import NamedTuple

BIDDERS = 8
COUNT = 100_000
SYMPY_COUNT = 20
LONG_COUNT = 4_000_000


class Cost(NamedTuple):
    clock: float
    processor: float
    megabytes: float  # of the largest process


def sweep(count, jobs):
    command = [sys.executable, "-m", "verifier", "sweep", "eating", "--claim", "feasible", "--json"]
    command += ["--valuations", "sos", f"--bidders={BIDDERS}", f"--count={count}", f"--jobs={jobs}"]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    assert (result["verdict"], result["instances"]) == ("tested", count)
    unit = 2**20 if sys.platform == "darwin" else 2**10
    processor = usage.ru_utime + usage.ru_stime
    return Cost(time.perf_counter() - began, processor, usage.ru_maxrss / unit)


def total_share(coefficients, log):
    """The sum of the shares, for affine valuations with these coefficients at signals of 1."""
    values, total = [sum(row) for row in coefficients], 0
    for i in range(BIDDERS):
        logs = [log(v - row[i]) for v, row in zip(values, coefficients, strict=True)]
        own = logs[i] = log(values[i])
        logs.sort(reverse=True)
        eaten = stop = 0
        for k, x in enumerate(logs):
            if k and stop + x <= 0:
                break
            eaten += x
            stop = (1 - eaten) / (k + 1)
        if stop + own > 0:
            total += stop + own
    return total


def loop(count, draw, log):
    """The processor time to draw and check so many instances."""
    began = time.process_time()
    for _ in range(count):
        coefficients = [[draw() for _ in range(BIDDERS)] for _ in range(BIDDERS)]
        assert total_share(coefficients, log) <= 4
    return time.process_time() - began


def main() -> None:
    import sympy

    rng = random.Random(0)
    floats = min(loop(COUNT, rng.random, math.log) for _ in range(2))
    symbolic = loop(SYMPY_COUNT, lambda: sympy.Integer(rng.randint(1, 1000)), sympy.log)
    ours = min(sweep(COUNT, 1).processor for _ in range(2))
    short, long, shared = sweep(LONG_COUNT // 10, 1), sweep(LONG_COUNT, 1), sweep(LONG_COUNT, 2)
    rows = {
        f"time for {COUNT:,} instances, ours / a plain-float loop": ours / floats,
        "time per instance, SymPy / ours": symbolic / SYMPY_COUNT / (ours / COUNT),
        f"time for {LONG_COUNT:,} instances, one job / two jobs": long.clock / shared.clock,
        f"time, {LONG_COUNT:,} instances / a tenth as many": long.processor / short.processor,
        f"memory, {LONG_COUNT:,} instances / a tenth as many": long.megabytes / short.megabytes,
        "memory of the largest process / 300 MB": max(long.megabytes, shared.megabytes) / 300,
    }
    print("| comparison | ratio |\n|---|---:|")
    for name, ratio in rows.items():
        print(f"| {name} | {ratio:,.{2 if ratio < 100 else 0}f} |")


if __name__ == "__main__":
    main()
