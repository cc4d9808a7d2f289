"""The texts that users' functions may have been compiled from. Workers are sent a copy of them."""

import inspect
import linecache
import sys
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType

_PICKLED = "<dynamic-code>"  # what cloudpickle makes of every file's name

_texts: dict[str, dict[str, None]] = {}  # by file name, the latest last


def codes_inside(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from codes_inside(constant)


def remember(filename: str, text: str) -> None:
    """Keep a text, since its file may be edited while its functions are still in use."""
    versions = _texts.setdefault(filename, {})
    versions[text] = versions.pop(text, None)


def texts_of(function: FunctionType) -> list[tuple[str, str]]:
    """The file name and text of each source that a function may be from, the likeliest first."""
    name = function.__code__.co_filename
    files = list(_texts) if name == _PICKLED else [name]
    found = [(file, text) for file in files for text in reversed(_texts.get(file, {}))]
    current = "".join(linecache.getlines(name, function.__globals__))
    with suppress(OSError, TypeError):  # the REPL's text is found only through the function
        current = current or "".join(inspect.findsource(function)[0])
    if name == "<string>" and "-c" in sys.orig_argv[:-1]:
        found.append((name, sys.orig_argv[sys.orig_argv.index("-c") + 1]))
    return [(file, text) for file, text in dict.fromkeys([*found, (name, current)]) if text]
