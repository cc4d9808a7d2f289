"""The ways in which the verifier declines to give an answer."""


class InputError(ValueError):
    """Bad input. The message names the place and the cause."""


class Undecided(Exception):
    """A question that could not be settled. The message is the reason of an `unknown` verdict."""


class Stateful(Undecided):
    """A function has changed something outside itself, so it cannot simply be run again."""


class InternalError(Exception):
    """The verifier has caught a fault of its own, and gives no verdict."""


def is_failure(error: BaseException) -> bool:
    """Whether an exception is an outcome of the code under test.

    The others end or steer the run: ours, and Python's own such as `KeyboardInterrupt`.
    """
    if isinstance(error, Exception):
        return not isinstance(error, Undecided | InputError | InternalError)
    return type(error).__module__.partition(".")[0] not in ("builtins", "verifier")
