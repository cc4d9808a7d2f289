"""Workers judge the code as it is, keep to their limits, and never outlive their parent."""

import importlib
import itertools
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from textwrap import dedent

import pytest

from verifier import Undecided, check, sweep
from verifier.mechanisms import eating
from verifier.origin import Origin, origin_of_module
from verifier.processes.time_limit import time_limit
from verifier.processes.worker import remark
from verifier.smt.isolation import cores, run_isolated

SIZE = {"valuations": "sos", "bidders": 2}

# What Windows lacks, taken from every Python that starts.
PLAIN = """
import os, signal, sys
sys.modules["resource"] = sys.modules["fcntl"] = None
for name in "fork forkpty posix_spawn register_at_fork sched_getaffinity".split():
    vars(os).pop(name, None)
for name in "setitimer getitimer alarm SIGALRM SIGPROF SIGVTALRM".split():
    vars(signal).pop(name, None)
"""


def answer(task, timeout=None):
    ((_, found, _),) = run_isolated([task], timeout)
    return found


def script(folder, text, *arguments):
    (folder / "site").mkdir()
    (folder / "site/sitecustomize.py").write_text(PLAIN)
    (folder / "script.py").write_text(dedent(text))
    path = os.pathsep.join([str(folder / "site"), *sys.path])
    return subprocess.Popen(
        [sys.executable, "script.py", *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def test_a_script_needs_no_main_guard_and_nothing_that_windows_lacks(tmp_path):
    text = """
        from fractions import Fraction
        from verifier import campaign, check, sweep

        def loud(auction, i):
            print("noise")
            return 1

        def spins(auction, i):
            while True: pass

        size = {"valuations": "sos", "bidders": 2}
        print(check(lambda auction, i: Fraction(1, 2), "feasible", **size).verdict)
        print(check(loud, "feasible", **size).verdict)
        print(sweep(lambda auction, i: 1, "feasible", jobs=2, **size).verdict)
        print(campaign("eating", "feasible", count=5, resume="state.json", **size).result.verdict)
        print(check(spins, "feasible", timeout=0.2, **size).verdict)
    """
    out, err = script(tmp_path, text).communicate()
    assert out.split() == ["holds", "refuted", "refuted", "tested", "unknown"], err
    assert "noise" in err


def test_a_worker_is_used_again_but_not_after_a_time_out():
    first = answer(os.getpid)
    assert answer(os.getpid) == first != os.getpid()
    assert "time limit of 0.01 s" in str(answer(lambda: time.sleep(3_600), 0.01))
    assert answer(os.getpid) != first


def test_a_worker_gathers_no_threads_and_an_answer_does_not_depend_on_earlier_ones():
    def threads():
        with time_limit(3_600):
            return threading.active_count()

    assert answer(threads) == answer(threads)
    first = check("vickrey", "truthful", **SIZE)
    assert check("cp", "ratio=2", valuations="critical:1", bidders=2)
    assert check("vickrey", "truthful", **SIZE).counterexample == first.counterexample


def test_a_library_goes_by_name_wherever_it_is_installed(tmp_path):
    (tmp_path / "lib-1.dist-info").mkdir()
    (tmp_path / "lib-1.dist-info/RECORD").write_text("lib/__init__.py,,\nlib/part.py,,\n")
    assert origin_of_module("lib", str(tmp_path / "lib/__init__.py")) is Origin.INSTALLED
    assert origin_of_module("lib.part", str(tmp_path / "lib/part.py")) is Origin.INSTALLED
    assert origin_of_module("rules", str(tmp_path / "rules.py")) is Origin.USER


def test_a_time_out_names_the_line_and_holds_in_compiled_code(monkeypatch):
    def spins():
        remark("it is stubborn")
        time.sleep(3_600)

    with monkeypatch.context() as patch:
        patch.setattr("verifier.processes.pool.GRACE", 3_600)
        place, reason = str(answer(spins, 0.01)).split(": ")
    assert place == f"test_workers.py, line {spins.__code__.co_firstlineno + 2}"
    assert reason.endswith("; it is stubborn")
    monkeypatch.setattr("verifier.processes.pool.GRACE", 0)
    assert "time limit" in str(answer(lambda: sum(itertools.repeat(0)), 0.01))


@pytest.mark.usefixtures("little_shrinking")
def test_a_module_is_judged_as_it_is_in_memory(tmp_path, monkeypatch):
    (tmp_path / "my_rules.py").write_text(
        "import my_shares\ndef rule(auction, i):\n    return my_shares.share(2)\n"
    )
    (tmp_path / "my_shares.py").write_text(
        "import functools, threading, fractions, my_rules\nLOCK, PARTS = threading.Lock(), 1\n"
        "@functools.cache\ndef share(n):\n    return fractions.Fraction(PARTS, n)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    rule = importlib.import_module("my_rules").rule
    try:
        assert check(rule, "feasible", **SIZE).verdict == "holds"
        sys.modules["my_shares"].PARTS = 2
        assert check(rule, "feasible", **SIZE).verdict == "refuted"
        assert sweep(rule, "feasible", **SIZE).verdict == "refuted"
    finally:
        del sys.modules["my_rules"], sys.modules["my_shares"]


@pytest.mark.usefixtures("little_shrinking")
def test_a_class_is_judged_as_it_is_at_each_call():
    @dataclass(frozen=True)
    class Split:
        ways: int

        def share(self):
            return Fraction(1, self.ways)

    def rule(auction, i):
        return Split(2).share()

    assert check(rule, "feasible", **SIZE).verdict == "holds"
    Split.share = lambda self: 1
    assert check(rule, "feasible", **SIZE).verdict == "refuted"


def test_a_patch_of_the_product_does_not_reach_a_worker(monkeypatch):
    monkeypatch.setattr(eating, "share", lambda w, i, spread: 100)
    assert check("eating", "feasible", **SIZE).verdict == "holds"


def test_the_fixture_patches_a_worker_until_it_is_undone(patch_with_workers, monkeypatch):
    patch_with_workers(eating, "share", lambda w, i, spread: 100)
    refuted = check("eating", "feasible", **SIZE)
    assert refuted.counterexample.claim["mechanism"] == "eating"
    monkeypatch.undo()
    assert check("eating", "feasible", **SIZE).verdict == "holds"


def test_a_task_has_its_senders_surroundings_and_may_have_workers(tmp_path, monkeypatch):
    answer(int)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLOUR", "blue")
    assert answer(lambda: (os.getcwd(), os.environ["COLOUR"])) == (os.getcwd(), "blue")
    assert answer(lambda: answer(cores)) == cores()
    assert [share for _, share, _ in run_isolated([cores] * 2, None, jobs=2)] == [1, 1]


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such signals")
@pytest.mark.parametrize("ending", ["SIGKILL", "SIGINT"])
def test_no_descendant_survives_a_kill_or_an_interrupt(tmp_path, ending):
    """A worker, stuck in compiled code, and its own child each hold a connection until they end."""
    text = """
        import itertools, signal, socket, subprocess, sys, time
        from verifier.smt.isolation import run_isolated

        def task(port=int(sys.argv[1])):
            line = socket.create_connection(("127.0.0.1", port))
            subprocess.Popen([sys.executable, "-c", "import time; time.sleep(3600)"], stdin=line)
            line.send(b".")
            sum(itertools.repeat(0))

        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            list(run_isolated([task], None))
        except KeyboardInterrupt:
            time.sleep(3600)  # as a notebook's kernel lives on
    """
    with socket.create_server(("127.0.0.1", 0)) as server:
        parent = script(tmp_path, text, server.getsockname()[1])
        with server.accept()[0] as line:
            assert line.recv(1) == b"."
            parent.send_signal(getattr(signal, ending))
            assert line.recv(1) == b""
    parent.kill()
    assert parent.communicate() == ("", "")


def test_patience_runs_out_in_any_thread_whatever_the_code_catches():
    def stubborn():
        with time_limit(0.01), time_limit(3_600):
            while True:
                with suppress(Exception):
                    sum(range(100))

    with ThreadPoolExecutor() as pool, pytest.raises(Undecided, match=r"0\.01 seconds"):
        pool.submit(stubborn).result()
