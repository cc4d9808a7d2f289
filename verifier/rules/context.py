"""The monitored call that is under way, if any, for the hooks and models that it runs."""

from contextvars import ContextVar
from typing import Any

from verifier.batched import current_batch
from verifier.rules.obstacles import Obstacle

current_run: ContextVar[Any] = ContextVar("run", default=None)  # a `Run`, or None


def refuse(cause: str, fatal: bool = False) -> None:
    if run := current_run.get():
        run.meet(Obstacle(cause, fatal))


def takes_floats() -> bool:
    """Whether the running function is written for floats, so that a Fraction stands for one."""
    return bool((run := current_run.get()) and run.takes_floats)


# It is set while a run is compared with a formula in which the order of tied entries is unknown.
refusing_open_ties: ContextVar[bool] = ContextVar("refusing open ties", default=False)


def from_numpy(value: Any) -> Any:
    """Note that a number would be one of NumPy's scalars, with methods such as `round`."""
    # A batch has one object for a number and for that number plus 0, so it can tell none apart.
    if (run := current_run.get()) and not current_batch.get():
        run.numpy_scalars[id(value)] = value
    return value


def may_have_floats() -> bool:
    """Whether a Fraction may stand for a float, since the function takes floats or has made one."""
    return bool((run := current_run.get()) and (run.takes_floats or run.monitor.over_the_reals))
