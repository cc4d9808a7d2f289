"""Exact LP solving against SymPy's simplex, z3's Optimize and QSopt_ex, on the same programs.

Each figure is the rival's wall-clock time divided by ours, so above 1 we are faster. Our time
includes the check of the certificate; that of QSopt_ex includes starting it and reading a file.
Imports are timed for nobody. Every rival that finishes must agree on the value.
"""

import multiprocessing
import random
import re
import shutil
import subprocess
import tempfile
import time
from fractions import Fraction
from pathlib import Path

from verifier.lp import solve

# SymPy and z3 are stopped once they have taken this many times as long as we did.
PATIENCE = 100
LONGEST_WAIT = 8


def generate(rows, density):
    """A square program with mixed signs, feasible around a random point, and bounded."""
    rng = random.Random(rows)
    point = [rng.randint(0, 3) for _ in range(rows)]
    A = [
        {j: rng.choice((-1, 1, 1)) * rng.randint(1, 20) for j in rng.sample(range(rows), density)}
        for _ in range(rows - 1)
    ]
    A.append(dict.fromkeys(range(rows), 1))
    b = [sum(a * point[j] for j, a in row.items()) + rng.randint(1, 50) for row in A]
    return [rng.randint(1, 20) for _ in range(rows)], A, b


def timed(function, repeats=1):
    """The least time of several calls, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result


def sympy_solver(c, A, b):
    from sympy import Matrix
    from sympy.solvers.simplex import linprog

    matrix = Matrix([[row.get(j, 0) for j in range(len(c))] for row in A])
    return lambda: -Fraction(str(linprog([-entry for entry in c], matrix, b)[0]))


def z3_solver(c, A, b):
    import z3

    x = z3.RealVector("x", len(c))
    optimize = z3.Optimize()
    optimize.add(*[variable >= 0 for variable in x])
    for row, bound in zip(A, b, strict=True):
        optimize.add(z3.Sum([a * x[j] for j, a in row.items()]) <= bound)
    objective = optimize.maximize(z3.Sum([a * x[j] for j, a in enumerate(c)]))

    def run():
        optimize.check()
        return Fraction(objective.value().as_string())

    return run


def serve(rival, problem, pipe):
    run = rival(*problem)
    pipe.send("ready")
    pipe.send(timed(run))


def race(rival, problem, ours, value):
    """The ratio of times. The rival runs in a process of its own, so that it can be stopped."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=serve, args=(rival, problem, sender))
    process.start()
    sender.close()
    receiver.recv()
    limit = min(PATIENCE * ours, LONGEST_WAIT)
    finished = receiver.recv() if receiver.poll(limit) else None
    process.kill()
    process.join()
    return f"> {limit / ours:.0f}" if finished is None else ratio(*finished, ours, value)


def qsopt(problem, ours, value):
    if shutil.which("esolver") is None:
        return "not installed"
    c, A, b = problem

    def terms(pairs):
        return "\n ".join(f"{a:+} x{j}" for j, a in pairs)

    rows = [f"r{i}: {terms(row.items())} <= {b[i]}" for i, row in enumerate(A)]
    text = "\n".join(["Maximize", f"obj: {terms(enumerate(c))}", "Subject To", *rows, "End\n"])
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "p.lp").write_text(text)
        command = ["esolver", "-L", "-O", "p.sol", "p.lp"]
        seconds, _ = timed(
            lambda: subprocess.run(command, cwd=folder, capture_output=True, check=True), 3
        )
        found = re.search(r"Value = (\S+)", Path(folder, "p.sol").read_text())
    return ratio(seconds, Fraction(found[1]), ours, value)


def ratio(seconds, found, ours, value):
    if found != value:
        raise AssertionError(f"a rival found {found}, and we found {value}")
    return f"{seconds / ours:.2f}"


def main() -> None:
    print("| rows and columns | entries per row | SymPy | z3 Optimize | QSopt_ex |")
    print("|---|---|---|---|---|")
    for rows, density in (30, 30), (100, 5), (100, 100), (200, 200), (300, 5), (1000, 5):
        problem = generate(rows, density)
        ours, solution = timed(lambda problem=problem: solve(*problem), 3)
        cells = [race(rival, problem, ours, solution.value) for rival in (sympy_solver, z3_solver)]
        cells.append(qsopt(problem, ours, solution.value))
        print(f"| {rows} | {density} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
