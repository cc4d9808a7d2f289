"""A resumed sweep notices an edit to anything that its rule, claim or assumptions reach."""

import json
import os
import subprocess
import sys

import pytest

from verifier import InputError, campaign
from verifier.rules.functions import function_in
from verifier.sweeps import state
from verifier.sweeps.fingerprint import fingerprint

GRID = {"valuations": "private", "bidders": 2, "exhaustive": True, "values": 2}
RULES = """
import far_helper
from far_helper import share

def rule(auction, i):
    return far_helper.share(auction, i)

def claim(auction, mechanism):
    return far_helper.share(auction, 0) <= 1

def assumption(auction):
    return share(auction, 0) <= 1
"""


@pytest.fixture
def write_helper(tmp_path, monkeypatch):
    """Writes a module that is on the path, but is no neighbour of rules.py."""
    for folder in ("library", "project"):
        (tmp_path / folder).mkdir()
    (tmp_path / "project/rules.py").write_text(RULES)
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.syspath_prepend(tmp_path / "library")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(source):
        (tmp_path / "library/far_helper.py").write_text(source)
        sys.modules.pop("far_helper", None)

    yield write
    sys.modules.pop("far_helper", None)


@pytest.mark.parametrize(
    "sweep",
    [
        {"mechanism": "rules.py:rule", "claim": "feasible"},
        {"mechanism": "vickrey", "claim": "rules.py:claim"},
        {"mechanism": "vickrey", "claim": "feasible", "assume": "rules.py:assumption"},
    ],
    ids=["rule", "claim", "assumption"],
)
def test_an_edited_helper_on_the_path_is_refused(write_helper, sweep):
    """The edit changes nothing on the first instances, which are compared anyway."""
    source = "def share(a, i):\n    return 2 * (a.value(0) == a.value(1) > 1)\n"
    options = sweep | GRID | {"resume": "state", "values": 3}
    write_helper(source.replace("> 1", "> 9"))
    for _ in range(2):
        assert campaign(**options).result.verdict == "holds"
    write_helper(source)
    with pytest.raises(InputError, match="has been edited since"):
        campaign(**options)


def test_a_state_that_does_not_record_what_was_reached_is_only_tested(tmp_path):
    path = tmp_path / "state"
    assert campaign("vickrey", "feasible", resume=path, **GRID).result.verdict == "holds"
    entries = json.loads(path.read_text())
    del entries["reached_digest"], entries["checksum"]
    path.write_text(json.dumps(entries | {"checksum": state._checksum(entries)}))
    for _ in range(2):
        assert campaign("vickrey", "feasible", resume=path, **GRID).result.verdict == "tested"


HELPER = """
import os
from dataclasses import dataclass
from enum import Enum
from functools import cache, partial
from typing import NamedTuple
from verifier import mechanism

EDIT = os.environ.get("EDIT")
LOW, HIGH = (2, 1) if EDIT == "swapped constants" else (1, 2)
PICK = min if EDIT == "built-in function" else max
GROUPS = [[1], [2, 3]] if EDIT == "nesting" else [[1, 2], [3]]
NAMES = {"a", "b", "c", "d", "e" if EDIT == "set" else "f"}
FEE = 5 if EDIT == "inner mechanism" else 4
CACHED = 5 if EDIT == "cached function" else 4
exec("def made(): return " + ("1 + LOW" if EDIT == "code without source" else "1 - LOW"))

class Side(Enum):
    BUY = 2 if EDIT == "enum" else 1

class Pair(NamedTuple):
    x: int = 2 if EDIT == "default" else 1

@dataclass(frozen=True)
class Terms:
    cap: int

TERMS = Terms(2 if EDIT == "object" else 1)
BOUND = partial(max, 2 if EDIT == "partial" else 1)

@cache
def cached():
    return CACHED

@mechanism
def inner(a, i):
    return FEE

def share(a, i):
    return LOW, HIGH, PICK, GROUPS, NAMES, inner, cached(), made, Side.BUY, Pair(), TERMS, BOUND
"""


def test_each_value_that_is_reached_counts(write_helper, monkeypatch):
    edits = [part.split('"')[0] for part in HELPER.split('EDIT == "')[1:]]
    digests = []
    for edit in ["none", *edits]:
        monkeypatch.setenv("EDIT", edit)
        write_helper(HELPER)
        digests.append(fingerprint(function_in("rules.py:rule")[0]))
    assert len(set(digests)) == len(digests) == 12


def test_the_folder_does_not_count(tmp_path):
    digests = set()
    for folder in (tmp_path / "here", tmp_path / "there"):
        folder.mkdir()
        (folder / "rules.py").write_text(HELPER)
        digests.add(fingerprint(function_in(f"{folder}/rules.py:share")[0]))
    assert len(digests) == 1


def test_another_process_gets_the_same_digest(write_helper):
    write_helper(HELPER)
    program = (
        "from verifier.sweeps.fingerprint import fingerprint\n"
        "from verifier.rules.functions import function_in\n"
        "print(fingerprint(function_in('rules.py:rule')[0]))"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONHASHSEED": "7"}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert printed.strip() == fingerprint(function_in("rules.py:rule")[0])
