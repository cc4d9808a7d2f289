import gc
import os
import signal
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import pytest
from hypothesis import HealthCheck, settings

from verifier.auditing import findings
from verifier.engines import decide, sampling, self_check
from verifier.engines.sampling import samples
from verifier.engines.worst_case import bracket
from verifier.evidence import shrink
from verifier.processes import pool
from verifier.smt import isolation

collect_ignore = ["release/project", "release/second/project"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--allow-code",
        action="store_true",
        dest="verifier_allow_code",
        help="short for --verifier-allow-code",
    )


def pytest_configure():
    """A shell's background job ignores SIGINT, and so would the processes that tests interrupt."""
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_sessionstart():
    """NumPy's idle threads would use processor time in each of the many processes that start."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection():
    """Pytest keeps so many objects that frequent garbage collections would be slow."""
    gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def unhurried():
    """On a busy machine a default time limit could be reached, so it only guards against a hang."""
    allowed = isolation.seconds_allowed

    def stretched(timeout):
        return 3_600 if 100 <= allowed(timeout) < 3_600 else allowed(timeout)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(isolation, "seconds_allowed", stretched)
        yield


@pytest.fixture(scope="session")
def require():
    """Skip a test whose optional tool is missing. With VERIFIER_NO_SKIP set, fail it instead."""

    def check(present, name):
        if not present:
            (pytest.fail if os.environ.get("VERIFIER_NO_SKIP") else pytest.skip)(f"needs {name}")

    return check


def call_patched(patches, function, *arguments):
    with ExitStack() as undo:
        for owner, name, value in patches:
            undo.callback(setattr, owner, name, vars(owner)[name])
            setattr(owner, name, value)
        return function(*arguments)


@pytest.fixture
def patch_with_workers(monkeypatch):
    """Like `monkeypatch.setattr`, but the patch also applies to the calls that workers make."""
    patches, pack = [], pool.pack
    monkeypatch.setattr(pool, "pack", lambda task: pack(partial(call_patched, patches, task)))

    def patch(owner, name, value):
        monkeypatch.setattr(owner, name, value)
        patches.append((owner, name, value))

    return patch


@pytest.fixture
def little_shrinking(patch_with_workers):
    """For tests of verdicts alone, where shrinking a counterexample would take most of the time."""
    patch_with_workers(shrink, "MOST_REPLAYS", 20)


@pytest.fixture
def short_self_check(patch_with_workers):
    """For tests of something other than the translation of code into formulas."""
    patch_with_workers(self_check, "FIRST_POINTS", 3)


@pytest.fixture
def short_climb(patch_with_workers):
    """For worst cases with a wide tolerance, which a short numerical search already meets."""
    patch_with_workers(bracket, "_GENERATIONS", 8)
    patch_with_workers(bracket, "_SAMPLES", 40)
    patch_with_workers(bracket, "_STARTS", 2)


@pytest.fixture
def little_sampling(patch_with_workers):
    """For verdicts on a grid of signals that the solver must reach, with or without samples."""
    patch_with_workers(decide, "SHORT_SWEEP", 12)


@pytest.fixture
def small_audit(monkeypatch, patch_with_workers):
    """For tests that repeat a part of the audit: at most three bidders, and only a few samples."""

    selected = findings._selected

    def at_small_sizes(claim):
        small = tuple(size for size in claim.sizes if size.get("n", 0) <= 3)
        return replace(claim, sizes=small or claim.sizes[:1])

    def first_few(statement, seed, positions):
        return samples(statement, seed, positions[:4])

    monkeypatch.setattr(findings, "_selected", lambda ids: list(map(at_small_sizes, selected(ids))))
    patch_with_workers(findings, "samples", first_few)


@pytest.fixture
def bare_solver(monkeypatch):
    """For many verdicts of `solve` in this process, with hardly any sampling or shrinking."""
    monkeypatch.setattr(sampling, "SPOT_CHECKS", 1)
    monkeypatch.setattr(shrink, "MOST_REPLAYS", 1)
    monkeypatch.setattr(self_check, "FIRST_POINTS", 3)
