"""Calling users' code, so that whatever goes wrong is reported with its line."""

import sys
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import astuple
from functools import partial
from traceback import walk_tb
from typing import Any, NoReturn

from verifier.errors import InputError, Stateful, Undecided
from verifier.processes.annotations import signature
from verifier.processes.time_limit import time_limit
from verifier.rules import stand_ins
from verifier.rules.libraries import STATE
from verifier.rules.purity import Wrapper, is_own
from verifier.rules.source import remembered
from verifier.rules.stand_ins import place_of
from verifier.rules.vetted import Vetted
from verifier.symbolic.plan import is_merging

MOST_SECONDS = 5  # of processor time, for one call of a user's function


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


class RuleError(Exception):
    """A rule raised an exception, the `original`, or returned no number, on a valid instance."""

    def __init__(self, message: str, original: BaseException | None = None) -> None:
        super().__init__(message)
        self.original = original

    def raise_to_caller(self) -> NoReturn:
        """Users' code gets the original, which it may catch. If it does not, this is restored."""
        if self.original is None or not stand_ins.vetted.get():
            raise self
        raise self.original from self


class WrongShape(RuleError):
    """A rule returned something other than a number, a list of winners or a lottery."""


class _Located(Undecided):
    """An `Undecided` whose message already names the line."""


class _Changed(_Located, Stateful):
    pass


class Guarded(Wrapper):
    """A function that is vetted as it stands when it is called, and watched during the call.

    It receives those of the offered keyword arguments that it names, or all if it has `**`.
    """

    def __init__(self, function: Callable[..., Any], *, timed: bool = True) -> None:
        self.function, self.seconds = function, MOST_SECONDS if timed else None
        self.parameters = dict(signature(function).parameters)
        self.takes_all = any(p.kind is p.VAR_KEYWORD for p in self.parameters.values())
        self.own = is_own(function.func if isinstance(function, partial) else function)
        self.readings: dict[object, bool] = {}  # how its results are to be read, by setting
        self._vetted: Vetted | None = None
        self._refusal: str | None = None  # that was made in the process that sent it here

    def _current(self) -> Vetted:
        if self._refusal:
            raise _Located(self._refusal)
        if self._vetted is None or self._vetted.outdated:
            try:
                self._vetted = Vetted(self.function)
            except Undecided as error:
                raise _Located(*error.args) from None
        return self._vetted

    @property
    def edition(self) -> object:
        """An object that stays the same for as long as the code, and all that it reads, does."""
        return self if self.own else self._current().edition

    def __getstate__(self) -> dict[str, Any]:
        """Another process vets it again, for which it may need the text of a notebook's cells."""
        texts, refusal = [], None
        try:
            texts = [] if self.own else [astuple(source) for source in self._current().sources]
        except Undecided as error:
            refusal = str(error)
        return vars(self) | {"_vetted": None, "readings": {}, "_refusal": refusal, "texts": texts}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for source in state.pop("texts"):
            remembered(*source)
        vars(self).update(state)

    def unvetted(self, offered: Mapping[str, Any], *args: Any) -> Any:
        """Call the function as it is, for results that no verdict rests on."""
        named = {k: v for k, v in offered.items() if self.takes_all or k in self.parameters}
        return self.function(*args, **named)

    def __call__(self, *args: Any, offered: Mapping[str, Any]) -> Any:
        if self.own:
            return self.unvetted(offered, *args)
        vetted = self._current()
        try:
            with time_limit(self.seconds) if self.seconds and not is_merging() else nullcontext():
                return vetted.run(partial(self.unvetted, offered, *args))
        except _Located:
            raise
        except Undecided as error:
            raise (_Located if type(error) is Undecided else type(error))(located(error)) from None
        except (RecursionError, MemoryError, SystemExit) as error:
            raise _Located(f"{located(error)}: it does not return") from None
        except BaseException as error:
            if isinstance(cause := error.__cause__, RuleError) and cause.original is error:
                raise cause from None
            raise
        finally:
            if place := vetted.place_of_change():
                raise _Changed(f"{place}: {STATE}") from None
