"""Refusing code whose run on unknown numbers might not describe its runs on known ones.

A function must be exact, deterministic and stateless, and unable to tell the two kinds of number
apart. This is a guard against mistakes, not a sandbox.
"""

import builtins
import dis
import sys
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass
from enum import Enum
from fractions import Fraction
from functools import partial
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, GenericAlias, ModuleType, UnionType
from typing import Any, NamedTuple, NoReturn

from verifier.errors import Undecided
from verifier.exact import text
from verifier.symbolic import Term

_FLOATS = "floats are not exact: use Fraction, and verifier.ln for logarithms"
_STATE = "it keeps state between calls; the result must depend on the arguments alone"
_RANDOM = "it uses randomness; return the probability instead of drawing from it"
_PRYING = "this can tell unknown numbers from known ones, and is not supported"

_LIBRARIES = {
    *["verifier", "fractions", "itertools", "functools", "operator", "collections", "heapq"],
    *["bisect", "typing", "dataclasses", "enum", "copy", "builtins"],
}
_EXACT_MATH = {"prod", "comb", "perm", "factorial", "gcd", "lcm", "isqrt", "floor", "ceil"}
_BANNED = (
    dict.fromkeys(["float", "complex"], _FLOATS)
    | dict.fromkeys(["pow", "truediv"], "it can make a float unseen: write ** or /")
    | dict.fromkeys(["open", "input", "eval", "exec", "globals", "setattr", "__import__"], _STATE)
    | dict.fromkeys(["type", "isinstance", "id", "hash", "getattr", "hasattr", "dir"], _PRYING)
    | dict.fromkeys(["vars", "locals", "object", "is_", "is_not", "attrgetter"], _PRYING)
    | dict.fromkeys(["methodcaller", "singledispatch"], _PRYING)
)
_TELLTALE_ATTRIBUTES = set(dir(Term)) - set(dir(Fraction))
_CATCHABLE = {"ZeroDivisionError", "Undefined", "StopIteration", "KeyError", "IndexError"}
_PLAIN = (type(None), type(...), bool, int, str, bytes, Fraction, range, slice, Enum)
_ANNOTATIONS = (GenericAlias, UnionType)  # which an inner function's definition evaluates


class Watch(NamedTuple):
    """A mutable container that a function can reach, with its contents when first seen."""

    place: str
    container: Any
    contents: str


def confirm_unchanged(watched: list[Watch]) -> None:
    for place, container, contents in watched:
        if repr(container) != contents:
            raise Undecided(f"{place}: {_STATE}")


def place_of(code: CodeType, line: int | None = None) -> str:
    return f"{Path(code.co_filename).name}, line {line or code.co_firstlineno}"


def is_own(function: Callable[..., Any]) -> bool:
    """Whether a function is part of the verifier, and so needs no vetting."""
    module: str = getattr(function, "__globals__", {}).get("__name__", "")
    return module.partition(".")[0] == "verifier"


def vet(function: Callable[..., Any]) -> list[Watch]:
    """Raise `Undecided`, with the line, unless the function and all it can reach are pure.

    Containers may be constants or state. They are returned, to be watched while the function runs.
    """
    return _Scan(function).watched


def constants(function: Callable[..., Any]) -> list[str]:
    """The plain values that a pure function reaches by name, such as those read from a file."""
    return _Scan(function).constants


def _refuse(place: str, cause: str) -> NoReturn:
    raise Undecided(f"{place}: {cause}")


def _vet_name(module: str, name: str, place: str) -> bool:
    """Whether something of that origin is known to be pure. False if it has to be read."""
    library = module.partition(".")[0].lstrip("_")
    if library in _LIBRARIES and name in _BANNED:
        _refuse(place, f"{name}: {_BANNED[name]}")
    if library in _LIBRARIES or (library == "math" and name in _EXACT_MATH):
        return True
    if library in ("math", "cmath", "decimal", "statistics"):
        _refuse(place, f"{library}.{name}: {_FLOATS}")
    if {"random", "_random"} & set(module.split(".")) or library in ("secrets", "uuid"):
        _refuse(place, _RANDOM)
    if library in sys.stdlib_module_names and module != "__main__":
        _refuse(place, f"{module}.{name} may depend on state outside the arguments")
    return False


class _Scan:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.seen: dict[int, object] = {}
        self.watched: list[Watch] = []
        self.constants: list[str] = []
        code = getattr(function, "__code__", None)
        self.value(function, place_of(code) if code else "the function")

    def value(self, value: Any, place: str) -> None:
        if isinstance(value, int | Fraction | str):
            self.constants.append(value if isinstance(value, str) else text(value))
        if isinstance(value, _PLAIN + _ANNOTATIONS) or id(value) in self.seen:
            return
        self.seen[id(value)] = value
        if isinstance(value, list | dict | set | deque):
            self.watched.append(Watch(place, value, repr(value)))
        for part in self.parts(value, place):
            self.value(part, place)

    def parts(self, value: Any, place: str) -> Iterator[Any]:
        """Vet an object itself, and give the objects that it leads to."""
        if isinstance(value, float | complex):
            _refuse(place, _FLOATS)
        elif isinstance(value, dict):
            yield from value.items()
        elif isinstance(value, set | frozenset):
            yield from sorted(value, key=repr)
        elif isinstance(value, list | deque | tuple):
            yield from value
        elif isinstance(value, partial):
            yield from (value.func, value.args, tuple(value.keywords.values()))
        elif isinstance(value, FunctionType):
            if not _vet_name(value.__globals__.get("__name__", ""), value.__name__, place):
                self.function(value)
        elif isinstance(value, type):
            if not _vet_name(value.__module__, value.__name__, place):
                yield from (base for base in value.__bases__ if base is not object)
                yield from _members(value)
        elif hasattr(value, "__self__") and not isinstance(value.__self__, ModuleType):
            yield from (value.__self__, getattr(value, "__func__", None))
        elif isinstance(value, BuiltinFunctionType):
            if not _vet_name(value.__module__, value.__name__, place):
                _refuse(place, f"{value.__name__} is compiled code, which cannot be followed")
        elif hasattr(value, "cache_info"):
            _refuse(place, f"a cache is state: {_STATE}")
        elif not type(value).__module__.startswith("verifier."):
            yield type(value)
            if not (is_dataclass(value) and value.__dataclass_params__.frozen):  # type: ignore[union-attr]
                _refuse(place, f"this {type(value).__name__} object may hold state or floats")
            yield from (getattr(value, field.name) for field in fields(value))

    def function(self, function: FunctionType) -> None:
        code = function.__code__
        cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        defaults = (function.__defaults__, tuple((function.__kwdefaults__ or {}).values()))
        self.value((defaults, tuple(function.__dict__.values())), place_of(code))
        self.code(code, function.__globals__, {k: c.cell_contents for k, c in cells.items()})

    def code(self, code: CodeType, module: dict[str, Any], closure: dict[str, Any]) -> None:
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for position, step in enumerate(steps):
            place = place_of(code, step.positions.lineno if step.positions else None)
            name, op, later = step.argval, step.opname, steps[position + 1 :]
            free = op.endswith("_DEREF") and name in closure and name in code.co_freevars
            if isinstance(name, CodeType):
                self.code(name, module, {k: v for k, v in closure.items() if k in code.co_freevars})
            elif op.endswith("_CONST"):
                written = len(self.constants)
                self.value(name, place)
                del self.constants[written:]  # literals are compiled differently by each Python
            elif op in ("LOAD_GLOBAL", "LOAD_NAME"):
                found = module.get(name, getattr(builtins, name, None))
                self.value(_attribute(found, later, place), place)
            elif op == "LOAD_DEREF" and free:
                self.value(_attribute(closure[name], later, place), place)
            elif free or op in ("STORE_GLOBAL", "DELETE_GLOBAL"):
                _refuse(place, _STATE)
            elif cause := _objection(steps[position - 1], step, later, place):
                _refuse(place, cause)


def _members(kind: type) -> Iterator[Any]:
    """The methods and constants that a class's author wrote."""
    for name, member in vars(kind).items():
        for wrapped in ("fget", "func", "__func__"):  # properties, and static or class methods
            member = getattr(member, wrapped, member)
        if isinstance(member, FunctionType):
            if member.__code__.co_filename != "<string>":  # as dataclasses generate them
                yield member
        elif hasattr(member, "cache_info"):
            yield member
        elif name.startswith("_"):
            yield from [member] * (isinstance(member, list | dict | set) and name[-1] != "_")
        elif not hasattr(member, "__get__"):
            yield member


def _attribute(value: Any, later: list[dis.Instruction], place: str) -> Any:
    """What `module.a.b` refers to."""
    for step in later:
        if not isinstance(value, ModuleType):
            break
        if step.opname not in ("LOAD_ATTR", "LOAD_METHOD"):
            _refuse(place, f"the module {value.__name__} is used as a value")
        _vet_name(value.__name__, step.argval, place)
        value = getattr(value, step.argval, None)
    return value


def _objection(
    before: dis.Instruction, step: dis.Instruction, later: list[dis.Instruction], place: str
) -> str | None:
    op, name = step.opname, step.argval
    on_self = "self" in (before.argval if isinstance(before.argval, tuple) else [before.argval])
    if op in ("STORE_ATTR", "DELETE_ATTR") and not on_self:
        return _STATE
    if op in ("LOAD_ATTR", "LOAD_METHOD") and not on_self:
        return f"{name}: {_PRYING}" if name[0] == "_" or name in _TELLTALE_ATTRIBUTES else None
    if op == "MATCH_CLASS" or (op == "IS_OP" and before.opname != "LOAD_CONST"):
        return _PRYING
    if op == "PUSH_EXC_INFO" and not _catches_little(later):
        return f"the only exceptions that may be caught are {', '.join(sorted(_CATCHABLE))}"
    if op == "CHECK_EXC_MATCH" and before.argval not in _CATCHABLE:
        return "an except clause may name one exception, such as ZeroDivisionError"
    if op == "IMPORT_NAME":
        imported = later[0].argval if later[0].opname == "IMPORT_FROM" else "*"
        if not _vet_name(name, imported, place) or name == "math":
            return f"import {name} at the top of the file"
    return None


def _catches_little(later: list[dis.Instruction]) -> bool:
    """Whether a handler starts by naming an exception, and has no bare `except` after it."""
    by_offset = {step.offset: step for step in later}
    handler = later
    while handler[0].opname == "LOAD_GLOBAL" and handler[1].opname == "CHECK_EXC_MATCH":
        handler = later[later.index(by_offset[handler[2].argval]) :]
    return handler is not later and handler[0].opname == "RERAISE"
