"""Finds a user's function from a reference: `FILE.py:name` or `package.module:name`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType
from typing import Any

from verifier.errors import InputError
from verifier.model.files import unknown_name
from verifier.processes.annotations import signature
from verifier.rules.core import Mechanism
from verifier.rules.guard import Guarded
from verifier.rules.loading import import_file
from verifier.rules.packages import file_of


def names_module(reference: str) -> bool:
    """Return whether a reference has the form `package.module:name`, and not `FILE.py:name`."""
    module, _, name = reference.partition(":")
    parts = [*module.split("."), name]
    return not module.endswith(".py") and all(part.isidentifier() for part in parts)


def names_code(reference: str) -> bool:
    """Return whether a name refers to a file or a module, so that resolving it would run code."""
    return ".py:" in reference or reference.endswith(".py") or names_module(reference)


def function_in(reference: str) -> tuple[Any, str]:
    """Import the function that a reference names. Return it, and its absolute `FILE.py:name`."""
    path, colon, name = reference.rpartition(":")
    if not colon or reference.endswith(".py"):
        raise InputError(f"{reference}: name the function too, as in {reference}:rule")
    file = file_of(path) if names_module(reference) else Path(path)
    members = {k: v for k, v in vars(import_file(file)).items() if callable(v)}
    public = [
        k for k, v in members.items() if isinstance(v, Mechanism | FunctionType) and k[0] != "_"
    ]
    if name not in members:
        raise unknown_name(f"function in {path}:", name, [k for k in public if k != "mechanism"])
    return members[name], f"{file.resolve()}:{name}"


def reference_to(function: Callable[..., Any]) -> str:
    """Return the absolute `FILE.py:name` of a function."""
    return f"{Path(function.__code__.co_filename).resolve()}:{function.__name__}"


def _required(function: Callable[..., Any]) -> int:
    """Return the number of a function's positional parameters that have no default."""
    parameters = signature(function).parameters.values()
    return sum(p.kind <= p.POSITIONAL_OR_KEYWORD and p.default is p.empty for p in parameters)


@dataclass(frozen=True)
class Predicate:
    """A user's function that returns True or False.

    `label` is its name in a scope. `reference` is saved with a counterexample, so that a replay can
    load the function again.
    """

    label: str
    reference: str
    test: Guarded

    @classmethod
    def of(
        cls, given: Any, *takes: str, optional: str = "", label: str | None = None
    ) -> "Predicate":
        """Make a predicate from a function or a reference.

        It must accept the arguments `takes`, and may require the `optional` one after them.
        """
        if isinstance(given, Predicate):
            return given
        usage = f"a function of ({', '.join(takes)})"
        usage += f" or ({', '.join(takes)}, {optional})" if optional else ""
        if isinstance(given, str) and not names_code(given):
            raise InputError(f"{given}: expected FILE.py:name or package.module:name, for {usage}")
        function, reference = function_in(given) if isinstance(given, str) else (given, None)
        try:
            more = [optional] if optional and _required(function) > len(takes) else []
            signature(function).bind(*takes, *more)
            reference = reference or reference_to(function)
        except (TypeError, AttributeError):
            raise InputError(f"{getattr(given, '__name__', given)}: expected {usage}") from None
        name = Path(reference).name if isinstance(given, str) else function.__name__
        # A claim may call the mechanism many times, and each of those calls has its own time limit.
        return cls(label or name, reference, Guarded(function, timed="mechanism" not in takes))

    @property
    def required(self) -> int:
        return _required(self.test.function)

    def __call__(self, *args: Any, **offered: Any) -> bool:
        answer = self.test(*args, offered=offered)
        if not isinstance(answer, bool):
            raise InputError(f"{self.label} returned {type(answer).__name__}, not True or False")
        return answer
