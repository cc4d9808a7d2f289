"""What the recording scripts note about the public interface of the release that runs them."""

import contextlib
import inspect
import io
import json
import shlex
from collections.abc import Mapping

from typer.main import get_command

import verifier
from verifier import theory
from verifier.cli import main

# These have one right value. Of the others only the presence is recorded.
EXACT = {"verdict", "ok", "exit_status", "status", "id", "feasible", "allocation", "payments"}
EXACT |= {"welfare", "optimum", "ratio", "candidates", "violating", "as_expected"}
# These are not looked into: they are inputs, or depend on which witness is found.
CLOSED = {"witness", "mechanism", "instance", "space", "without", "params", "build", "source"}


def outline(value, name=""):
    """The keys or attributes of a value at every depth, with "*" for whatever may change."""
    if name in CLOSED or (name not in EXACT and value is None):
        return "*"
    if isinstance(value, Mapping):
        if "exact" in value and name in EXACT:
            return {"exact": value["exact"], "decimal": value["decimal"]}
        return {k: outline(v, k) for k, v in value.items() if isinstance(k, str)}
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        items = [outline(item, name if name in EXACT else "") for item in value]
        return "*" if all(item == "*" for item in items) else items
    if hasattr(value, "__dataclass_fields__") or hasattr(value, "_fields"):
        names = [k for k in dir(value) if k[0] != "_" and not callable(getattr(value, k))]
        return {k: outline(getattr(value, k), k) for k in names}
    return str(value) if name in EXACT else "*"


def arguments(function):
    """Those that may be given by position or by name, and those that must be given."""
    if not callable(function) or function in (
        verifier.InputError, verifier.Undecided, verifier.Verdict,
    ):  # fmt: skip
        return None
    listed = inspect.signature(function).parameters.values()
    named = [p for p in listed if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return {
        "positional": [p.name for p in named if p.kind != p.KEYWORD_ONLY],
        "keywords": [p.name for p in named if p.kind != p.POSITIONAL_ONLY],
        "required": [p.name for p in named if p.default is p.empty],
    }


def printed(command):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        status = main([*shlex.split(command), "--json"])
    return {"status": status, "json": outline(json.loads(output.getvalue()))}


def record(modules, mechanisms, app, calls, commands):
    return {
        "names": {
            f"{module.__name__}:{name}": arguments(getattr(module, name))
            for module in modules
            for name in module.__all__
        },
        "families": sorted(
            name
            for name, f in vars(theory.families).items()
            if name[0] != "_" and getattr(f, "__module__", "") == theory.families.__name__
        ),
        "mechanisms": list(mechanisms),
        "flags": {
            name: [
                flag for p in command.params for flag in p.opts + p.secondary_opts if "-" in flag
            ]
            for name, command in get_command(app).commands.items()
        },
        "calls": {name: outline(f(**given)) for name, (f, given) in calls.items()},
        "commands": {command: printed(command) for command in commands},
    }
