"""The public function `sweep`, which runs a campaign and returns its overall result."""

from typing import Any

from verifier.catalogue.registry import MechanismLike
from verifier.claims.question import Claims
from verifier.claims.results import Result
from verifier.errors import InputError
from verifier.sweeps.campaign import campaign


def sweep(mechanism: MechanismLike, claim: Claims = None, **options: Any) -> Result:
    """Test a claim on `count` sampled instances, 1,000 by default, and return the result.

    The options are those of `campaign`. With `exhaustive`, the instances are all the valuation
    tables whose entries are below `values`. With `screen=False`, every instance is run in exact
    arithmetic, and none is skipped after a check in floats. Neither `screen` nor the number of
    `jobs` changes the result.
    """
    done = campaign(mechanism, claim, **options)
    if done.interrupted:
        raise KeyboardInterrupt
    if done.errors:
        raise InputError(done.errors[0])
    return done.result
