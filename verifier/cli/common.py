"""The options, printing, progress display and exit statuses that all commands share."""

import json
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from contextvars import ContextVar
from dataclasses import dataclass, fields
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, ParamSpec, TextIO

from typer import Argument, Option

import verifier
from verifier import report
from verifier.errors import InputError, Undecided
from verifier.setting import Setting

# The stream for `show_early`: standard output, or standard error if the command prints JSON.
_output: ContextVar[TextIO] = ContextVar("early output")

P = ParamSpec("P")

Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
MechanismName = Annotated[
    str, Argument(metavar="MECH", help="eating, cp, another built-in, or path/to/file.py:function.")
]
ClaimName = Annotated[
    list[str] | None,
    Option(
        "--claim",
        metavar="CLAIM",
        help="truthful, ic, ir, no-subsidy, feasible, ratio=R, total-allocation=T, budget=B, "
        "no-deficit, budget-balanced, group-strategyproof, weakly-group-strategyproof, "
        "collusion-proof, false-name-proof or FILE.py:f. May be repeated.",
    ),
]
Bidders = Annotated[list[str], Option(metavar="N", help="A number, or several: 2..8 or 2,4,8.")]
Params = Annotated[
    list[str] | None,
    Option("--param", metavar="NAME=VALUE", help="Set a parameter of the mechanism."),
]
Save = Annotated[Path | None, Option(metavar="DIR", help="Save counterexamples in this folder.")]
Latex = Annotated[
    bool, Option("--latex", help="Print counterexamples as LaTeX; with --json, under that key.")
]


@dataclass(frozen=True)
class Output:
    """A command's result: its exit status, and functions that build its JSON and terminal view."""

    data: Callable[[], dict[str, Any]]
    view: Callable[[], Iterable[Any]]
    status: int = 0
    latex: Callable[[], str] = str  # builds the source that `--latex` prints

    def shown(self, as_json: bool, in_latex: bool) -> Any:
        """Return the JSON text, or else the renderables for the terminal.

        LaTeX replaces the terminal view, so that it can be redirected to a file.
        """
        if as_json:
            return json.dumps(self.data() | ({"latex": self.latex()} if in_latex else {}))
        return [self.latex()] if in_latex else list(self.view())


class Finished(BaseException):
    """Carries a command's exit status past Typer, which also exits with 1 for its own reasons."""

    def __init__(self, status: int) -> None:
        self.status = status


def takes_setting(*names: str) -> Callable[[Callable[P, Output]], Callable[P, Output]]:
    """Return a decorator that adds the fields of `Setting` to a command as options.

    If names are given, only those fields are added. The command receives them as keyword arguments.
    """

    def extend(function: Callable[P, Output]) -> Callable[P, Output]:
        declared = [
            p for p in signature(function).parameters.values() if p.kind is not p.VAR_KEYWORD
        ]
        for option in fields(Setting):
            name, about = option.name, option.metadata
            if about and name in (names or [name]) and all(p.name != name for p in declared):
                flag = Option(f"--{name}", help=about["help"], metavar=about["metavar"])
                kind = function.__annotations__[name] = Annotated[about["kind"], flag]
                default = {"bidders": Parameter.empty, "valuations": None}.get(name, option.default)
                declared.append(
                    Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=kind)
                )
        vars(function)["__signature__"] = Signature(declared)
        return function

    return extend


def command(function: Callable[..., Output]) -> Callable[..., None]:
    """Wrap a command so that it prints its `Output` and raises `Finished` with its exit status.

    `InputError` and `Undecided` are printed as one line, without a traceback.
    """

    @wraps(function)
    def wrapper(**options: Any) -> None:
        as_json = options["as_json"]
        try:
            _output.set(sys.stderr if as_json else sys.stdout)
            with redirect_stdout(sys.stderr):  # Keep what users' code prints out of the result.
                output = function(**options)
                shown = output.shown(as_json, options.get("latex", False))
        except SystemExit as stop:  # Its status could be mistaken for a verdict.
            raise RuntimeError(f"something tried to exit with {stop.code!r}") from stop
        except (InputError, Undecided) as error:
            raise Finished(fail(error, as_json)) from None
        if as_json:
            print(shown)
        else:
            show(shown)
        raise Finished(output.status)

    return wrapper


def show_early(line: str) -> None:
    """Print a line of a command's result while the command is still running."""
    print(line, file=_output.get())


def show(renderables: Iterable[Any]) -> None:
    """Print Rich renderables, without interpreting markup in their text."""
    from rich.console import Console
    from rich.text import Text

    console = Console(markup=False, highlight=False, emoji=False, force_jupyter=False)
    if not console.is_terminal:
        console.width = max(console.width, 120)
    for item in renderables:
        console.print(item, soft_wrap=isinstance(item, Text | str))


def fail(error: Exception, as_json: bool) -> int:
    """Report an error, and return the exit status: 2 for bad input and 3 for `unknown`."""
    bad_input = isinstance(error, InputError)
    print(report.visible(f"{'error' if bad_input else 'unknown'}: {error}"), file=sys.stderr)
    if as_json:
        undecided = {"verdict": "unknown", "reason": str(error)}
        print(json.dumps({"error": str(error)} if bad_input else undecided))
    return 2 if bad_input else 3


def attempt(write: Callable[[Path], object], path: Path | None) -> int:
    """Write to the path of an option, if it was given. Return 0 or the exit status of a failure.

    A failure is reported but not raised, so that the command can still print its result.
    """
    try:
        if path:
            write(path)
    except (InputError, Undecided) as error:
        return fail(error, as_json=False)
    return 0


def save_all(results: Iterable[Any], folder: Path | None) -> tuple[list[str], int]:
    """Save the results' counterexamples, and return their paths and the status from `attempt`."""
    saved: list[str] = []

    def write(folder: Path) -> None:
        for found in filter(None, (result.counterexample for result in results)):
            saved.append(str(verifier.save(found, folder)))

    return saved, attempt(write, folder)


def parse_range(written: str) -> range | None:
    """Parse an inclusive range such as `2..8`, or return None if the text is not a range."""
    if not (match := re.fullmatch(r"\s*([0-9]{1,9})\s*\.\.\s*([0-9]{1,9})\s*", written)):
        return None
    span = range(int(match[1]), int(match[2]) + 1)
    if not 1 <= len(span) <= 1_000:
        raise InputError(f"the range {written} must be increasing, and hold at most 1,000 numbers")
    return span


def parse_sizes(settings: list[str]) -> Iterator[int]:
    """Yield the numbers of bidders that the `--bidders` options list."""
    for part in ",".join(settings).split(","):
        if re.fullmatch(r"\s*[0-9]{1,9}\s*", part):
            yield int(part)
        elif span := parse_range(part):
            yield from span
        else:
            raise InputError(f"--bidders {part}: write a number, a range as in 2..8, or 2,4,8")


def parameters(settings: list[str] | None) -> dict[str, str]:
    """Parse the `--param NAME=VALUE` options into a dictionary."""
    pairs = [setting.partition("=") for setting in settings or ()]
    for name, equals, _ in pairs:
        if not equals:
            raise InputError(f"--param {name}: write NAME=VALUE, as in normaliser=12/5")
    if len({name.strip() for name, _, _ in pairs}) < len(pairs):
        raise InputError("--param: a parameter is set twice; only a sweep takes several values")
    return {name.strip(): value for name, _, value in pairs}


@contextmanager
def progress_line(name: str) -> Iterator[Callable[..., None]]:
    """Yield a `progress` callback for the public function `name`, which writes to standard error.

    On a terminal it redraws one line. Otherwise it prints at most one line a minute.
    """
    live, last = sys.stderr.isatty(), time.monotonic()

    def update(*state: object) -> None:
        nonlocal last
        message = report.LINES[name](*state)
        if time.monotonic() - last > (0.1 if live else 60):
            last = time.monotonic()
            line = "".join(filter(str.isprintable, message))[:78]
            print(
                f"\r{line:78}" if live else line,
                end="" if live else "\n",
                file=sys.stderr,
                flush=True,
            )

    try:
        yield update
    finally:
        if live:
            print(f"\r{'':78}\r", end="", file=sys.stderr, flush=True)
