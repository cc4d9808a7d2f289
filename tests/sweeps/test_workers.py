import itertools
import os
from random import Random

import pytest

from verifier import InputError, Verdict, campaign, sweep
from verifier.claims.question import questions
from verifier.processes import pool
from verifier.rules import guard
from verifier.sweeps import workers
from verifier.sweeps.driver import SweepProgress, drive
from verifier.sweeps.scanning import Task, scan
from verifier.sweeps.stream import Stream

SMALL = {"valuations": "sos", "bidders": 2}


@pytest.fixture(autouse=True)
def eager(monkeypatch):
    """Processes from the start, and many small tasks."""
    monkeypatch.setattr(workers, "SECONDS_BEFORE_WORKERS", 0)
    monkeypatch.setattr(workers.LocalExecutor, "task_seconds", 0.01)


@pytest.mark.parametrize(
    ("mechanism", "claim", "options"),
    [
        ("eating", "feasible", {"valuations": "sos", "bidders": 3, "count": 5_000}),
        ("eating", "truthful", SMALL | {"count": 40}),
        ("faulty/cp-wins-all-ties", "feasible", {"valuations": "critical:1", "bidders": 3}),
        ("cp", "ratio=2", {"valuations": "critical:1", "bidders": 2, "exhaustive": 1, "values": 2}),
    ],
)
def test_jobs_do_not_change_the_result(mechanism, claim, options):
    assert sweep(mechanism, claim, jobs=3, **options) == sweep(mechanism, claim, **options)


def test_a_grid_that_was_begun_here_is_finished_by_workers(monkeypatch):
    monkeypatch.setattr(workers, "SECONDS_BEFORE_WORKERS", 1e-9)
    options = {"valuations": "critical:1", "bidders": 2, "exhaustive": True, "values": 2}
    assert sweep("cp", "feasible", jobs=2, **options).verdict is Verdict.HOLDS


class Unruly:
    """A pool that answers in any order, at any pace, and loses some tasks."""

    def __init__(self, stream, rng):
        self.stream, self.rng, self.tasks = stream, rng, []

    @property
    def task_seconds(self):
        return self.rng.choice([1e-4, 1e-2, 1])

    def has_room(self):
        return len(self.tasks) < 4

    def submit(self, task):
        self.tasks.insert(self.rng.randint(0, len(self.tasks)), task)

    def collect(self, wait):
        task = self.tasks.pop()
        return [(task, None if self.rng.random() < 0.05 else scan(self.stream, task))]


@pytest.mark.parametrize("claim", ["ratio=d + 1", "feasible"])
def test_order_and_losses_do_not_change_the_result(claim):
    (question,) = questions("faulty/cp-wins-all-ties", claim, "critical:1", 3)
    stream = Stream(question, 0, False)
    whole = scan(stream, Task(0, 0, 80))
    for seed in range(3):
        progress = SweepProgress(80, False)
        list(drive([progress], Unruly(stream, Random(seed)), float("inf")))
        for name in ("stop", "ending", "tightest"):
            assert getattr(progress.done, name) == getattr(whole, name)


def test_killed_workers_are_replaced(monkeypatch):
    send, turns, killed = pool._Worker.send, itertools.count(), []

    def sabotage(worker, task):
        if next(turns) in (1, 4, 5):
            worker.process.kill()
            killed.append(worker)
        send(worker, task)

    expected = sweep("eating", "ratio=5", count=300, screen=False, **SMALL)
    monkeypatch.setattr(pool._Worker, "send", sabotage)
    assert sweep("eating", "ratio=5", count=300, screen=False, jobs=2, **SMALL) == expected
    assert len(killed) == 3


def test_workers_that_always_die_give_unknown(patch_with_workers):
    patch_with_workers(Stream, "run_instance", lambda *_: os._exit(1))
    result = sweep("eating", "feasible", jobs=2, **SMALL)
    assert result.verdict is Verdict.UNKNOWN and "workers died" in result.reason


def spins(auction, i):
    while True:
        pass


def spins_in_compiled_code(auction, i):
    return sum(itertools.repeat(0))


@pytest.mark.parametrize("rule", [spins, spins_in_compiled_code])
def test_a_rule_that_never_stops_gives_unknown(rule, monkeypatch):
    monkeypatch.setattr(guard, "MOST_SECONDS", 0.1)
    monkeypatch.setattr(workers, "MOST_SECONDS", 0.3)
    result = sweep(rule, "feasible", **SMALL)
    assert result.verdict is Verdict.UNKNOWN and "does not stop" in result.reason


def test_a_stuck_rule_with_a_budget_has_no_instances(monkeypatch):
    monkeypatch.setattr(guard, "MOST_SECONDS", 0.1)
    result = campaign(spins, "feasible", budget=0.1, **SMALL).result
    assert (result.verdict, result.instances) == (Verdict.UNKNOWN, 0)


def test_bad_input_in_a_worker_is_raised():
    with pytest.raises(InputError, match="must be positive"):
        sweep("eating", "feasible", params={"normaliser": 0}, jobs=2, **SMALL)
