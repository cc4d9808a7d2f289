"""Calling users' code, so that whatever goes wrong is reported with its line."""

import inspect
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import cached_property, partial
from traceback import walk_tb
from typing import Any, NoReturn

from verifier.errors import InputError, Undecided
from verifier.mechanisms.purity import Watch, confirm_unchanged, is_own, place_of, vet
from verifier.symbolic.effects import watching

MOST_SECONDS = 5  # of processor time, for one call of a user's function


_vetted: ContextVar[bool] = ContextVar("inside a vetted function", default=False)


def exactly(value: Any) -> Any:
    """The value, unless it is a float in code that a verdict rests on."""
    if isinstance(value, float | complex) and _vetted.get():
        raise Undecided(f"this makes the float {value}: write Fraction(a, b), and whole powers")
    return value


def located(error: BaseException) -> str:
    """An error's message after the innermost line of users' code that it passed through."""
    if isinstance(error, InputError) and ".py, line " in str(error):
        return str(error)
    ours = isinstance(error, Undecided | InputError)
    message = str(error) if ours else f"{type(error).__name__}: {error}"
    for frame, line in reversed(list(walk_tb(error.__traceback__))):
        library = frame.f_globals.get("__name__", "").partition(".")[0]
        if library == "__main__" or library not in {"verifier", *sys.stdlib_module_names}:
            return f"{place_of(frame.f_code, line)}: {message}"
    return message


class _Located(Undecided):
    """An `Undecided` whose message already names the line."""


@contextmanager
def patience(seconds: float) -> Iterator[None]:
    def give_up(*_: object) -> NoReturn:
        raise Undecided(f"it does not stop: one call has run for {seconds} seconds")

    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getitimer(signal.ITIMER_VIRTUAL)[0]:
        yield
        return
    previous = signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


class Guarded:
    """A function that is vetted before its first call and watched during each.

    It receives those of the offered keyword arguments that it names.
    """

    def __init__(self, function: Callable[..., Any], *, timed: bool = True) -> None:
        self.function, self.timed = function, timed
        self.parameters = inspect.signature(function).parameters
        self.own = is_own(function.func if isinstance(function, partial) else function)

    @cached_property
    def _watched(self) -> list[Watch]:
        return vet(self.function)

    def unvetted(self, offered: Mapping[str, Any], *args: Any) -> Any:
        """Call the function as it is, for results that no verdict rests on."""
        return self.function(*args, **{k: v for k, v in offered.items() if k in self.parameters})

    def __call__(self, *args: Any, offered: Mapping[str, Any]) -> Any:
        if self.own:
            return self.unvetted(offered, *args)
        try:
            watched = self._watched
        except Undecided as error:
            raise _Located(*error.args) from None
        inside = _vetted.set(True)
        try:
            timer = patience(MOST_SECONDS) if self.timed else nullcontext()
            with timer, watching(watch.container for watch in watched):
                return self.unvetted(offered, *args)
        except _Located:
            raise
        except Undecided as error:
            raise (_Located if type(error) is Undecided else type(error))(located(error)) from None
        except (RecursionError, MemoryError, SystemExit) as error:
            raise _Located(f"{located(error)}: it does not return") from None
        finally:
            _vetted.reset(inside)
            try:
                confirm_unchanged(watched)
            except Undecided as error:
                raise _Located(*error.args) from None
