"""One sweep with one result: the simplest campaign."""

from collections.abc import Mapping
from typing import Any

from verifier.checking.question import Claims
from verifier.checking.results import Result
from verifier.checking.sweeps.campaign import Progress, campaign
from verifier.errors import InputError
from verifier.mechanisms.registry import MechanismLike


def sweep(
    mechanism: MechanismLike,
    claim: Claims = None,
    *,
    valuations: str,
    bidders: int,
    count: int | None = None,
    seed: int = 0,
    signals: int | None = None,
    matroids: str = "single",
    public: bool = False,
    params: Mapping[str, Any] | None = None,
    exhaustive: bool = False,
    values: int = 3,
    screen: bool = True,
    jobs: int = 1,
    progress: Progress | None = None,
) -> Result:
    """Test a claim on `count` sampled instances, 1,000 by default.

    With `exhaustive`, go through every valuation table with entries below `values` instead.
    Without `screen`, no instance is cleared in floats. Neither that nor the number of `jobs`
    changes the result. `campaign` adds ranges, a budget, resuming and clusters.
    """
    done = campaign(
        mechanism, claim, valuations=valuations, bidders=bidders, params=params, count=count,
        seed=seed, signals=signals, matroids=matroids, public=public, exhaustive=exhaustive,
        values=values, screen=screen, jobs=jobs, progress=progress,
    )  # fmt: skip
    if done.interrupted:
        raise KeyboardInterrupt
    if done.errors:
        raise InputError(done.errors[0])
    return done.result
