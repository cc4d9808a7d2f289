"""No loop outlives the limits, and an interrupt loses no result and leaves nothing behind."""

import json
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import pytest

from verifier import Instance, Undecided, check, run, save
from verifier.cli import main
from verifier.lower_bounds import TypeSpace, lower_bound, optimise
from verifier.model.matroids import uniform
from verifier.processes.delegate import iterate_in_worker
from verifier.processes.scratch import temporary_folder
from verifier.processes.time_limit import time_limit

SPACE = str(Path(__file__).parents[2] / "examples/type-spaces/sos.json")
AUCTION = Instance([1, 1], [1, 2])


def stuck(auction, i=0):
    return sum(range(10**13)) > 0


def looping(auction):
    while True:
        pass


@pytest.fixture
def short_steps(monkeypatch):
    monkeypatch.setattr("verifier.processes.delegate.LONGEST_STEP", 0.3)


@pytest.mark.parametrize(
    "call",
    [
        lambda: run(stuck, AUCTION),
        lambda: run("vickrey", AUCTION, assume=stuck),
        lambda: lower_bound(SPACE, assume=stuck),
    ],
)
def test_a_loop_in_compiled_code_is_stopped(call, short_steps):
    with pytest.raises(Undecided, match="it does not stop"):
        call()


def test_a_replay_that_loops_is_unknown(tmp_path, short_steps):
    (tmp_path / "m.py").write_text("def rule(auction, i):\n    return sum(range(10**13))")
    found = check("vickrey", "ratio=1/2", valuations="private", bidders=2).counterexample
    assert main(["replay", str(save(found, tmp_path)), f"--mechanism={tmp_path}/m.py:rule"]) == 3


def test_an_assumption_has_the_limit_of_a_rule(monkeypatch):
    monkeypatch.setattr("verifier.rules.guard.MOST_SECONDS", 0.05)
    with pytest.raises(Undecided, match=r"test_limits\.py, line \d+: it does not stop"):
        lower_bound(valuations="sos", bidders=2, assume=looping)


def test_results_from_a_worker_hold_the_callers_own_objects():
    def half(auction, i):
        return Fraction(1, 2)

    valuations = (lambda s: s[1], lambda s: s[0])
    outcome = run(half, Instance([1, 3], valuations), public=True)
    assert outcome.mechanism.rule.function is half and outcome.welfare == 2
    space = TypeSpace(((0, 1), (0, 1)), tuple((v,) for v in valuations), uniform(2, 1))
    assert lower_bound(space).space is space
    assert lower_bound(space, valuations="sos").space.valuations is space.valuations


@pytest.mark.skipif(not hasattr(time, "pthread_getcpuclockid"), reason="threads have no clocks")
def test_the_time_of_other_threads_is_not_counted():
    def compute():
        while time.thread_time() < 0.35:
            pass
        return "done"

    with ThreadPoolExecutor() as pool, time_limit(0.1):
        assert pool.submit(compute).result() == "done"


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such signals")
def test_ctrl_c_ends_a_solver_that_does_not_return(patch_with_workers):
    parent = os.getpid()

    def deaf(program, timeout):
        os.kill(parent, signal.SIGINT)
        sum(range(10**13))

    patch_with_workers(optimise, "solve_program", deaf)
    assert main(["lower-bound", SPACE]) == 130


def test_an_interrupted_search_prints_and_saves_its_best_bound(tmp_path, monkeypatch, capsys):
    def interrupt(pools, best):
        if best and best.ratio > 1:
            raise KeyboardInterrupt
        return ""

    monkeypatch.setattr("verifier.report.so_far", interrupt)
    search = ["--valuations=sos", "--bidders=3", "--budget=1h", f"--save={tmp_path}", "--json"]
    assert main(["lower-bound", *search]) == 130
    data = json.loads(capsys.readouterr().out)
    assert data["interrupted"] and Fraction(data["ratio"]["exact"]) > 1
    assert main(["replay", data["saved"]]) == 0


def test_a_killed_worker_leaves_no_temporary_folder():
    def task():
        with temporary_folder() as folder:
            Path(folder, "file").touch()
            yield Path(folder)
            time.sleep(3_600)

    items = iterate_in_worker(task)
    folder = next(items)
    assert (folder / "file").exists()
    items.close()
    assert not folder.exists()
