"""Calls and commands that release 627dc44 accepted, to be run in a copy of `project`."""

import verifier

TWO = {"valuations": "private", "bidders": 2}
POSTED, SMALL = "rules.py:posted", "rules.py:small"


def calls():
    """The functions and arguments that this release added to those of the first."""
    setting = TWO | {"constraint": "units:2", "assume": [SMALL], "public": False}
    asked = setting | {"mechanism": POSTED, "claim": "rules.py:covers_reserve"}
    return {
        "run": (
            verifier.run,
            {"mechanism": "rules.py:greedy", "instance": "bids.json", "valuations": "private"}
            | {"constraint": "slots:1,1/2", "assume": SMALL, "public": True},
        ),
        "check": (verifier.check, asked | {"bidders": [2, 3], "timeout": None}),
        "assert_holds": (
            verifier.assert_holds,
            TWO | {"mechanism": "rules.py:raffle", "claim": "truthful"},
        ),
        "sweep": (verifier.sweep, asked | {"claim": "rules.py:always_sells", "count": 20}),
        "campaign": (verifier.campaign, asked | {"params": {"reserve": [2, 3]}, "count": 5}),
        "worst_case": (
            verifier.worst_case,
            setting | {"mechanism": POSTED, "measure": "total-allocation", "tolerance": 1},
        ),
        "lower_bound": (
            verifier.lower_bound,
            {"space": "space.json", "valuations": "sos", "assume": SMALL, "public": True}
            | {"constraint": "single"},
        ),
    }


SETTING = f"--valuations private --bidders 2 --constraint slots:1,1/2 --assume {SMALL}"
COMMANDS = [
    f"run bids.json --mechanism rules.py:raffle --valuations private --assume {SMALL} --public",
    f"check {POSTED} {SETTING} --claim ic --claim ir --claim no-subsidy"
    " --claim rules.py:always_sells --save found",
    f"sweep {POSTED} {SETTING} --claim rules.py:covers_reserve --count 5 --jobs 1",
    "audit claims --full --no-coq --jobs 1",
    "replay stored/knapsack.json stored/slots.certificate.json --allow-code",
    "lower-bound --valuations sos --bidders 2 --signals 2 --count 1 --seed 1 --budget 10m",
]

# The state of each sweep is stored after STOPPED instances, and the release's result after TOTAL.
STOPPED, TOTAL = 20, 30
SOS = {"valuations": "sos", "bidders": 3, "seed": 4}
SWEEPS = {
    "built-in": SOS | {"mechanism": "random-discount", "claim": "feasible"},
    "lies": SOS | {"mechanism": POSTED, "claim": "truthful"},
    "cells": SOS | {"mechanism": POSTED, "claim": "feasible", "params": {"reserve": [1, 7]}},
    "claim": SOS | {"mechanism": POSTED, "claim": "rules.py:covers_reserve", "assume": SMALL},
    "draws": SOS | {"mechanism": "rules.py:raffle", "claim": "feasible", "constraint": "sets.json"},
    "knapsack": TWO
    | {"mechanism": "rules.py:greedy", "claim": "ratio=2", "constraint": "knapsack"},
    "refuted": SOS | {"mechanism": "rules.py:everybody", "claim": "feasible"},
}


def summary(campaign):
    results = [cell.result for cell in campaign.cells]
    return [[str(r.verdict), r.instances, r.tightest and r.tightest.witness] for r in results]
