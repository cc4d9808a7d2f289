"""Calling users' code under a monitor, so that whatever goes wrong is reported with its line."""

import sys
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from functools import partial
from threading import get_ident
from traceback import walk_tb
from types import FunctionType
from typing import Any, NoReturn

from verifier.errors import InputError, Refused, Stateful, Undecided
from verifier.origin import Origin, origin, users_line
from verifier.processes.annotations import signature
from verifier.processes.sources import remember, texts_of
from verifier.processes.time_limit import time_limit
from verifier.rules import checks, hooks, sourceless
from verifier.rules.context import current_run
from verifier.rules.monitor import Monitor
from verifier.rules.obstacles import STATE, Refusal
from verifier.rules.reals import is_number
from verifier.rules.run import Run
from verifier.symbolic.effects import watching
from verifier.symbolic.objects import resolved
from verifier.symbolic.paths import exploring
from verifier.symbolic.plan import is_merging

MOST_SECONDS = 5  # of processor time, for one call of a user's function


Reader = Callable[[Any], Any]


def located(error: BaseException) -> str:
    """An error's message after the innermost line of users' code that it passed through."""
    if isinstance(error, InputError) and ".py, line " in str(error):
        return str(error)
    ours = isinstance(error, Undecided | InputError)
    message = str(error) if ours else f"{type(error).__name__}: {error}"
    place = users_line(reversed(list(walk_tb(error.__traceback__))))
    return f"{place}: {message}" if place else message


class RuleError(Exception):
    """A rule raised an exception, the `original`, or returned no number, on a valid instance."""

    def __init__(self, message: str, original: BaseException | None = None) -> None:
        super().__init__(message)
        self.original = original

    def raise_to_caller(self) -> NoReturn:
        """Raise the original inside users' code. If that is not caught, `Guarded` raises this."""
        if self.original is None or current_run.get() is None:
            raise self
        raise self.original from self


class WrongShape(RuleError):
    """A rule returned something other than a number, a list of winners or a lottery."""


class _Located(Undecided):
    """An `Undecided` whose message already names the line."""


class _Changed(_Located, Stateful):
    """A function has changed something that outlives its call."""


class Guarded:
    """A function that runs instrumented and monitored, unless it is `trusted` as the verifier's.

    It receives those of the offered keyword arguments that it names, or all if it has `**`. With
    `keeps_arguments`, they are the same objects in every call, as a rule's parameters are. A
    function that `takes_floats` is written for them, and exact numbers stand for those.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        *,
        timed: bool = True,
        keeps_arguments: bool = False,
        takes_floats: bool = False,
    ) -> None:
        self.takes_floats = takes_floats
        self.function, self.seconds = function, MOST_SECONDS if timed else None
        self.keeps_arguments = keeps_arguments
        self._fixed = function.keywords if keeps_arguments and isinstance(function, partial) else ()
        self.parameters = dict(signature(function).parameters)
        self.takes_all = any(p.kind is p.VAR_KEYWORD for p in self.parameters.values())
        bare = function.func if isinstance(function, partial) else function
        bare = getattr(bare, "__func__", bare)
        self.trusted = isinstance(bare, FunctionType) and origin(bare) is Origin.VERIFIER
        self.readings: dict[object, bool] = {}  # whether it gives indicator vectors, by setting
        self._monitors: dict[int, Monitor] = {}  # by thread

    def _monitor(self) -> Monitor:
        monitor = self._monitors.get(get_ident())
        if monitor is None or monitor.outdated:
            monitor = self._monitors[get_ident()] = Monitor()
        if caller := current_run.get():
            caller.monitor.inner.add(monitor)
        return monitor

    @property
    def version(self) -> object:
        """A token that is replaced when the code, or anything that it reads, changes."""
        return self if self.trusted else self._monitor().version

    def _all_monitors(self) -> list[Monitor]:
        return [each for outer in list(self._monitors.values()) for each in outer.with_inner()]

    @property
    def over_the_reals(self) -> bool:
        """Whether its calls in this process have read a float as a real number."""
        return self.takes_floats or any(each.over_the_reals for each in self._all_monitors())

    @property
    def has_arrays(self) -> bool:
        """Whether its calls in this process have used models of NumPy."""
        return any(each.has_arrays for each in self._all_monitors())

    def __getstate__(self) -> dict[str, Any]:
        """Another process needs the function's source, which may be a notebook's cell."""
        has_source = isinstance(self.function, FunctionType) and not self.trusted
        texts = texts_of(self.function) if has_source else []  # type: ignore[arg-type]
        return vars(self) | {"_monitors": {}, "readings": {}, "texts": texts}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for filename, text in state.pop("texts"):
            remember(filename, text)
        vars(self).update(state)

    def named(self, offered: Mapping[str, Any]) -> dict[str, Any]:
        wanted = (k for k in offered if self.takes_all or k in self.parameters)
        return {k: offered[k] for k in wanted if k not in self._fixed}

    def unmonitored(self, offered: Mapping[str, Any], *args: Any) -> Any:
        """Call the function as it is: it is trusted, or no verdict rests on its result."""
        return hooks.trusted_callee(self.function)(*args, **self.named(offered))

    def __call__(self, *args: Any, offered: Mapping[str, Any], read: Reader = lambda x: x) -> Any:
        """`read` gets the result while the call is still monitored, since it may be a generator."""
        if self.trusted:
            return read(self.unmonitored(offered, *args))
        run = Run(self._monitor(), hooks.HOOKS, exploring(), self.takes_floats)
        caller = current_run.get()
        token = current_run.set(run)
        try:
            return self._run(run, args, self.named(offered), read)
        except Refusal as error:
            run.obstacles[located(error)] = None
        except (_Located, Refused):
            raise
        except Undecided as error:
            raise (_Located if type(error) is Undecided else type(error))(located(error)) from None
        except (RecursionError, MemoryError, SystemExit) as error:
            raise _Located(f"{located(error)}: it does not return") from None
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt):
                run.obstacles.clear()
            if isinstance(cause := error.__cause__, RuleError) and cause.original is error:
                raise cause from None
            raise
        finally:
            run.finish()
            current_run.reset(token)
            if caller:
                caller.instrument_discovered()
            if place := run.place_of_change():
                run.monitor.is_stateful = True
                raise _Changed("; ".join([*run.obstacles, f"{place}: {STATE}"])) from None
            if run.obstacles:
                raise Refused(*run.obstacles) from None

    def _overflows(self, monitor: Monitor) -> Any:
        """Make it an error if one of NumPy's ints overflows, as it can in a Fraction's methods."""
        numpy = sys.modules.get("numpy")
        may_occur = (self.takes_floats or monitor.has_arrays) and not hooks.in_a_batch()
        return numpy.errstate(over="raise") if numpy and may_occur else nullcontext()

    def _run(self, run: Run, args: tuple[Any, ...], named: dict[str, Any], read: Reader) -> Any:
        monitor = run.monitor
        monitor.discover(self.function, "the function")
        for name, value in named.items() if self.keeps_arguments else ():
            if not is_number(value):
                monitor.discover(value, "a parameter")
                named[name] = checks.loaded(value)
        run.instrument_discovered()

        def call() -> Any:
            return read(resolved(hooks.callee(self.function)(*args, **named)))

        run.caller = call.__code__
        limit = time_limit(self.seconds) if self.seconds and not is_merging() else nullcontext()
        with limit, watching(monitor.shared, monitor.obstacles), self._overflows(monitor):
            if monitor.sourceless and exploring():
                return sourceless.traced(call, monitor.sourceless)
            return call()
