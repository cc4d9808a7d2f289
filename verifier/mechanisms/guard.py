"""Loading and calling users' code, so that whatever goes wrong is reported with its line."""

import hashlib
import importlib
import inspect
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import cached_property, partial
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path
from traceback import walk_tb
from types import ModuleType
from typing import Any, NoReturn

from verifier.errors import InputError, Undecided
from verifier.mechanisms.purity import Watch, confirm_unchanged, is_own, place_of, vet

MOST_SECONDS = 5  # of processor time, for one call of a user's function


def located(error: BaseException) -> str:
    """An error's message after the innermost line of users' code that it passed through."""
    message = str(error) if isinstance(error, Undecided) else f"{type(error).__name__}: {error}"
    for frame, line in reversed(list(walk_tb(error.__traceback__))):
        library = frame.f_globals.get("__name__", "").partition(".")[0]
        if library == "__main__" or library not in {"verifier", *sys.stdlib_module_names}:
            return f"{place_of(frame.f_code, line)}: {message}"
    return message


class _Located(Undecided):
    """An `Undecided` whose message already names the line."""


@contextmanager
def _patience(seconds: float) -> Iterator[None]:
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
        try:
            with _patience(MOST_SECONDS) if self.timed else nullcontext():
                return self.unvetted(offered, *args)
        except _Located:
            raise
        except Undecided as error:
            raise (_Located if type(error) is Undecided else type(error))(located(error)) from None
        except (RecursionError, MemoryError, SystemExit) as error:
            raise _Located(f"{located(error)}: it does not return") from None
        finally:
            try:
                confirm_unchanged(watched)
            except Undecided as error:
                raise _Located(*error.args) from None


def import_file(path: Path) -> ModuleType:
    """Run a Python file as a module. It may import its neighbours, by name or relatively."""
    if not path.is_file() or path.suffix != ".py" or "." in path.stem:
        raise InputError(f"{path}: there is no such Python file")
    folder = str(path.resolve().parent)
    package = "_claims_" + hashlib.sha256(folder.encode()).hexdigest()[:12]
    if package not in sys.modules:
        spec = ModuleSpec(package, None, is_package=True)
        spec.submodule_search_locations = [folder]
        sys.modules[package] = module_from_spec(spec)
    importlib.invalidate_caches()
    sys.path.append(folder)
    # Cached bytecode is matched by size and whole seconds, so it can hide a quick edit.
    writing, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        _forget_if_edited(package, Path(folder))
        with _patience(60):
            return importlib.import_module(f"{package}.{path.stem}")
    except SyntaxError as error:
        name = Path(error.filename or path).name
        raise InputError(f"{name}, line {error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} cannot be loaded: {located(error)}") from None
    finally:
        sys.path.remove(folder)
        sys.dont_write_bytecode = writing


_versions: dict[str, list[tuple[str, int]]] = {}


def _forget_if_edited(package: str, folder: Path) -> None:
    version = sorted((p.name, p.stat().st_mtime_ns) for p in folder.glob("*.py") if p.is_file())
    if _versions.setdefault(package, version) != version:
        _versions[package] = version
        for name in [name for name in sys.modules if name.startswith(package + ".")]:
            del sys.modules[name]
            vars(sys.modules[package]).pop(name.partition(".")[2], None)
