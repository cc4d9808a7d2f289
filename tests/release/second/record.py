"""Writes `record.json` and `project/stored`.

It is run once, with release 627dc44 and the folder above this one on PYTHONPATH.
"""

import os
import shutil
import tempfile
from pathlib import Path

from outlines import record
from usage import COMMANDS, POSTED, SMALL, STOPPED, SWEEPS, TOTAL, TWO, calls, summary

import verifier
from verifier import lp, strategies, theory
from verifier.catalogue.registry import built_in
from verifier.cli.commands import app
from verifier.model.files import readable_json

HERE = Path(__file__).resolve().parent
# Each is a rule, a false claim about it, and what the setting adds to two private bidders.
REFUTED = {
    "units": ("rules.py:everybody", "feasible", {"constraint": "units:2", "bidders": 3}),
    "slots": ("rules.py:top_slot", "feasible", {"constraint": "slots:1,1/2"}),
    "knapsack": ("rules.py:by_size", "feasible", {"constraint": "knapsack"}),
    "sets": ("rules.py:greedy", "ratio=1", {"constraint": "sets.json", "bidders": 3}),
    "downward-closed": ("rules.py:everybody", "feasible", {"constraint": "downward-closed"}),
    "assumption": (POSTED, "ratio=3", {"assume": SMALL, "params": {"reserve": 7}}),
    "claim": (POSTED, "rules.py:always_sells", {}),
    "draws": ("rules.py:raffle", "ratio=2", {}),
    "uniform": ("rules.py:uniform_price", "feasible", {}),
    "no-lie": ("rules.py:entry_fee", "ir", {}),
    "crash": ("rules.py:proportional", "truthful", {}),
    "public": ("rules.py:greedy", "ic", {"valuations": "sos", "public": True, "signals": 2}),
}


def store():
    def keep(result, name):
        verifier.save(result.counterexample, "stored").rename(f"stored/{name}.json")

    for name, (rule, claim, setting) in REFUTED.items():
        keep(verifier.check(rule, claim, **TWO | setting), name)
    keep(verifier.audit("claims", coq=False).findings[0].result, "audited")
    for name, bound in {
        "slots": verifier.lower_bound("space.json", constraint="slots:1,1/2"),
        "assumption": verifier.lower_bound("space.json", assume=lambda a: a.value(0) > 0),
        "search": verifier.lower_bound(valuations="sos", bidders=2, count=1, seed=1),
    }.items():
        verifier.save_lower_bound(f"stored/{name}.certificate.json", bound)
    for name, options in SWEEPS.items():
        verifier.campaign(**options, count=STOPPED, resume=f"stored/{name}.state")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work:
        shutil.rmtree(HERE / "project/stored", ignore_errors=True)
        os.chdir(shutil.copytree(HERE / "project", Path(work) / "project"))
        store()
        shutil.copytree("stored", HERE / "project/stored", ignore=shutil.ignore_patterns("*.lock"))
        found = record((verifier, theory, lp, strategies), built_in(), app, calls(), COMMANDS)
        found["sweeps"] = {
            name: summary(verifier.campaign(**options, count=TOTAL))
            for name, options in SWEEPS.items()
        }
        (HERE / "record.json").write_text(readable_json(found) + "\n")
