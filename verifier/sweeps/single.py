"""One sweep with one result: the simplest campaign."""

from typing import Any

from verifier.catalogue.registry import MechanismLike
from verifier.claims.question import Claims
from verifier.claims.results import Result
from verifier.errors import InputError
from verifier.sweeps.campaign import campaign


def sweep(mechanism: MechanismLike, claim: Claims = None, **options: Any) -> Result:
    """Test a claim on `count` sampled instances, 1,000 by default. Options as for `campaign`.

    With `exhaustive`, go through every valuation table with entries below `values` instead.
    Without `screen`, no instance is cleared in floats. Neither that nor the number of `jobs`
    changes the result.
    """
    done = campaign(mechanism, claim, **options)
    if done.interrupted:
        raise KeyboardInterrupt
    if done.errors:
        raise InputError(done.errors[0])
    return done.result
