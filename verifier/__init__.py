"""Run, check and audit auctions with interdependent values in exact arithmetic.

The names in `__all__`, with `verifier.lp` and `verifier.theory`, are the public interface. Each is
imported when it is first used, which keeps commands quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from verifier.checking.auctions import Auctions
    from verifier.checking.audit import audit
    from verifier.checking.bounds import load_type_space, lower_bound
    from verifier.checking.certificates import save_linear_program, save_lower_bound
    from verifier.checking.check import check
    from verifier.checking.claims import claim, mechanism_claim
    from verifier.checking.deviations import Deviations
    from verifier.checking.results import Result, Verdict
    from verifier.checking.run import run
    from verifier.checking.store import replay, save
    from verifier.checking.sweeps.campaign import campaign
    from verifier.checking.sweeps.single import sweep
    from verifier.checking.unknowns import Choice, Matroids, Numbers
    from verifier.checking.worst_case import worst_case
    from verifier.errors import InputError, Undecided
    from verifier.exact import Number, exp, ln
    from verifier.mechanisms.core import Mechanism, mechanism
    from verifier.model.auction import Auction, Instance
    from verifier.model.instance_file import load_instance
    from verifier.symbolic import count, exists, forall, separately, total

_HOMES = {
    "checking.auctions": ["Auctions"],
    "checking.audit": ["audit"],
    "checking.bounds": ["load_type_space", "lower_bound"],
    "checking.certificates": ["save_linear_program", "save_lower_bound"],
    "checking.check": ["check"],
    "checking.claims": ["claim", "mechanism_claim"],
    "checking.deviations": ["Deviations"],
    "checking.results": ["Result", "Verdict"],
    "checking.run": ["run"],
    "checking.store": ["replay", "save"],
    "checking.sweeps.single": ["sweep"],
    "checking.sweeps.campaign": ["campaign"],
    "checking.unknowns": ["Choice", "Matroids", "Numbers"],
    "checking.worst_case": ["worst_case"],
    "errors": ["InputError", "Undecided"],
    "exact": ["Number", "exp", "ln"],
    "mechanisms.core": ["Mechanism", "mechanism"],
    "model.auction": ["Auction", "Instance"],
    "model.instance_file": ["load_instance"],
    "symbolic": ["count", "exists", "forall", "separately", "total"],
}

__all__ = [
    "Auction", "Auctions", "Choice", "Deviations", "InputError", "Instance", "Matroids",
    "Mechanism", "Number", "Numbers", "Result", "Undecided", "Verdict", "audit", "campaign",
    "check", "claim", "count", "exists", "exp", "forall", "ln", "load_instance", "load_type_space",
    "lower_bound", "mechanism", "mechanism_claim", "replay", "run", "save", "save_linear_program",
    "save_lower_bound", "separately", "sweep", "total", "worst_case",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name in ("lp", "theory"):
        return import_module(f"verifier.{name}")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"verifier.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'verifier' has no attribute {name!r}")
