"""The exceptions with which the verifier declines to give an answer."""


class InputError(ValueError):
    """Bad input. The message names the place and the cause."""


class Undecided(Exception):
    """A question that could not be settled. The message is the reason of an `unknown` verdict."""


class Refused(Undecided):
    """Users' code has met obstacles. The arguments describe them, each with its line."""

    def __str__(self) -> str:
        return "; ".join(self.args)


class Stateful(Undecided):
    """A function has changed something outside itself, so it cannot simply be run again."""


class InternalError(Exception):
    """The verifier has caught a fault of its own, and gives no verdict."""


def is_failure(error: BaseException) -> bool:
    """Whether an exception counts as a failure of the code under test.

    The verifier's exceptions do not, and nor do those such as `KeyboardInterrupt` that end a run.
    """
    if isinstance(error, Exception):
        return not isinstance(error, Undecided | InputError | InternalError)
    return type(error).__module__.partition(".")[0] not in ("builtins", "verifier")
