"""Sweeps at n = 8: users' rules against plain floats and exact runs, then eating as sweeps grow.

Three rules that sort are also compared with plain floats at n = 32.

Ours are whole processes, start-up included. The float loops and SymPy run inside this process, with
their imports not timed. Comparisons on one core use processor time; that of jobs uses the clock.
"""

import json
import math
import os
import random
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

BIDDERS = 8
COUNT = 100_000
EXACT_COUNT = 2_000
SYMPY_COUNT = 20
LONG_COUNT = 1_000_000
MANY_BIDDERS = 32
MANY_BIDDERS_COUNT = 20_000

RULES = Path(__file__).with_name("rules.py")
EATING = ("eating", "feasible", "sos")


class Cost(NamedTuple):
    clock: float
    processor: float
    megabytes: float  # of the largest process


def sweep(question, count, *options, jobs=1, bidders=BIDDERS):
    rule, claim, valuations = question
    command = [
        sys.executable,
        "-m",
        "verifier",
        "sweep",
        rule,
        "--claim",
        claim,
        "--json",
        *options,
    ]
    command += [f"--valuations={valuations}", f"--bidders={bidders}"]
    command += [f"--count={count}", f"--jobs={jobs}"]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    assert (result["verdict"], result["instances"]) == ("tested", count)
    unit = 2**20 if sys.platform == "darwin" else 2**10
    processor = usage.ru_utime + usage.ru_stime
    return Cost(time.perf_counter() - began, processor, usage.ru_maxrss / unit)


def tutorial_total(coefficients):
    """The total allocation, for affine valuations with these coefficients at signals of 1."""
    values, total = [sum(row) for row in coefficients], 0
    for i in range(BIDDERS):
        rivals = [values[j] - coefficients[j][i] for j in range(BIDDERS) if j != i]
        total += 0.5 if values[i] > max(rivals) else 0
    return total


def top_three_total(coefficients):
    """The same for the rule `top_three`."""
    values, total, bidders = [sum(row) for row in coefficients], 0, range(len(coefficients))
    for i in bidders:
        w = [v - row[i] for v, row in zip(values, coefficients, strict=True)]
        w[i] = values[i]
        top = sorted(bidders, key=lambda j: w[j], reverse=True)[:3]
        total += w[i] / sum(w[j] for j in top) / 4 if i in top and w[i] > 0 else 0
    return total


def total_share(coefficients, log=math.log):
    """The same for eating's shares."""
    values, total = [sum(row) for row in coefficients], 0
    for i in range(len(values)):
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


def loop(count, draw, total, bidders=BIDDERS):
    """The processor time to draw and check so many instances."""
    began = time.process_time()
    for _ in range(count):
        assert total([[draw() for _ in range(bidders)] for _ in range(bidders)]) <= 4
    return time.process_time() - began


def users_rules():
    ours = sweep((f"{RULES}:tutorial", "feasible", "critical:1"), COUNT).processor
    floats = loop(COUNT, random.Random(0).random, tutorial_total)
    yield (
        f"the tutorial's rule, {COUNT:,} instances: our time / a plain-float loop's",
        ours / floats,
    )
    for name, claim in [
        ("tutorial", "feasible"),
        ("tutorial", "truthful"),
        ("with_payments", "truthful"),
        ("top_three", "feasible"),
        ("random_reserve", "feasible"),
    ]:
        question = f"{RULES}:{name}", claim, "critical:1"
        exact = sweep(question, EXACT_COUNT, "--no-screen").processor / EXACT_COUNT
        screened = sweep(question, COUNT).processor / COUNT
        yield f"`{name}`, `{claim}`: time per instance, exact runs / screened", exact / screened


def eating():
    import sympy

    rng, ours = random.Random(0), sweep(EATING, COUNT)
    floats = loop(COUNT, rng.random, total_share)
    yield f"eating, {COUNT:,} instances: our time / a plain-float loop's", ours.processor / floats
    symbolic = loop(
        SYMPY_COUNT,
        lambda: sympy.Integer(rng.randint(1, 1000)),
        lambda x: total_share(x, sympy.log),
    )
    yield "time per instance, SymPy / ours", symbolic / SYMPY_COUNT / (ours.processor / COUNT)
    long, shared = sweep(EATING, LONG_COUNT), sweep(EATING, LONG_COUNT, jobs=2)
    yield f"time for {LONG_COUNT:,} instances, one job / two jobs", long.clock / shared.clock
    yield f"time, {LONG_COUNT:,} instances / a tenth as many", long.processor / ours.processor
    yield f"memory, {LONG_COUNT:,} instances / a tenth as many", long.megabytes / ours.megabytes
    yield "memory of the largest process / 300 MB", max(long.megabytes, shared.megabytes) / 300


def many_bidders():
    count, n = MANY_BIDDERS_COUNT, MANY_BIDDERS
    for name, question, total in [
        ("eating", EATING, total_share),
        ("`eating_with_floats`", (f"{RULES}:eating_with_floats", *EATING[1:]), total_share),
        ("`top_three`", (f"{RULES}:top_three", "feasible", "critical:1"), top_three_total),
    ]:
        ours = sweep(question, count, bidders=n).processor
        floats = loop(count, random.Random(0).random, total, n)
        yield (
            f"{name}, n = {n}, {count:,} instances: our time / a plain-float loop's",
            ours / floats,
        )


def main() -> None:
    print("| comparison | ratio |\n|---|---:|")
    for rows in (users_rules, eating, many_bidders):
        for name, ratio in rows():
            print(f"| {name} | {ratio:,.{2 if ratio < 10 else 0}f} |", flush=True)


if __name__ == "__main__":
    main()
