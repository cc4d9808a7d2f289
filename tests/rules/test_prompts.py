"""Rules that were never in a file: typed at Python's prompt, or given to `eval`."""

import os
import subprocess
import sys
from fractions import Fraction

import pytest

from verifier import check

SIZE = {"valuations": "private", "bidders": 2}

# Without its source this rule would be refused, since it catches an error.
TYPED = """\
from verifier import check
def rule(auction, i):
    try:
        return auction.value(i) / (auction.value(0) + auction.value(1))
    except ZeroDivisionError:
        return 0

def verdict(claim):
    return check(rule, claim, valuations="private", bidders=2).verdict

print(verdict("feasible"), verdict("total-allocation=0.99"))
"""
# What the default prompt does with each entry on 3.14. It starts by itself only in a terminal.
NEW_PROMPT = """
import __main__, sys
from _pyrepl.console import InteractiveColoredConsole
console = InteractiveColoredConsole(vars(__main__))
for k, entry in enumerate(sys.stdin.read().split("\\n\\n")):
    console.push(entry, filename=f"<python-input-{k}>", _symbol="single")
"""


@pytest.mark.parametrize(
    ("minor", "options"), [(13, ["-i"]), (14, ["-c", NEW_PROMPT])], ids=["basic", "default"]
)
def test_the_source_of_a_rule_typed_at_the_prompt_is_found(minor, options):
    if sys.version_info < (3, minor):
        pytest.skip(f"needs Python 3.{minor}")
    done = subprocess.run(
        [sys.executable, *options],
        input=TYPED,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == ["holds", "refuted"], done.stderr


@pytest.mark.parametrize(
    "body",
    [
        "Fraction(500, 1000)",
        "Fraction(all(a.value(i) >= a.value(j) for j in a.bidders), 2)",
        "Fraction(sum(1 for j in a.bidders if a.value(j) == 777), 4)",
        "Fraction(1, len(list(j for j in a.bidders)))",
    ],
)
def test_a_one_line_rule_without_source_gets_its_verdicts(body):
    rule = eval(f"lambda a, i: {body}", {"Fraction": Fraction})
    assert check(rule, "feasible", **SIZE).verdict == "holds"
    assert check(rule, "total-allocation=0.99", **SIZE).verdict == "refuted"
