"""Text, `print` and logging in users' code.

The text of an unknown number cannot be computed. Code may still build it, print it and keep it, as
an `OpaqueText`. Only a use that could affect the result is an obstacle.
"""

import re
import sys
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, NoReturn

from verifier import batched
from verifier.exact import Real
from verifier.rules.context import may_have_floats, takes_floats
from verifier.rules.obstacles import INSPECTION, SET_ORDER, Refusal
from verifier.symbolic import TRUE, Term
from verifier.symbolic.objects import resolved
from verifier.symbolic.paths import UNKNOWN_TEXT, exploring, note_printing, printing_noted
from verifier.symbolic.term import is_int

_SET_OF_WORDS = re.compile(r"\{(?:[^:{}]*'[^:{}]*|<[^{}]*>)\}")  # of strings or of enumerations
_LAYOUT = ("center", "ljust", "lower", "lstrip", "rjust", "rstrip", "strip", "upper", "zfill")


class OpaqueText:
    """A string that would differ in a real run, for the reason `_cause`."""

    __slots__ = ("_cause",)

    def __init__(self, cause: str) -> None:
        self._cause = cause

    def __add__(self, other: object) -> "OpaqueText":
        return self if isinstance(other, str | OpaqueText) else NotImplemented

    __radd__ = __add__

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return (lambda *_: self) if name in _LAYOUT else self._refuse()

    def __repr__(self) -> str:
        note_printing()
        return UNKNOWN_TEXT

    def _refuse(self, *_: object) -> NoReturn:
        raise Refusal(self._cause)

    __eq__ = __lt__ = __le__ = __gt__ = __ge__ = __hash__ = __bool__ = __len__ = _refuse
    __iter__ = __getitem__ = __contains__ = __int__ = __float__ = __mul__ = __mod__ = _refuse


_OF_A_NUMBER = OpaqueText("it uses the text of an unknown number")
_OF_AN_ADDRESS = OpaqueText(f"this text has the address of an object: {INSPECTION}")
OF_A_SET = OpaqueText(SET_ORDER)


def text_of(function: Callable[..., Any], /, *args: Any, **named: Any) -> Any:
    """Call a function that turns its arguments into text, such as `str` or `format`."""
    opaque: list[OpaqueText] = []
    has_format = function not in (str, repr)

    def printable(x: Any) -> Any:
        """An example of the same type takes the place of an unknown, so that errors still show."""
        x = resolved(x)
        if type(x) is tuple and has_format:
            return tuple(map(printable, x))
        if isinstance(x, OpaqueText):
            opaque.append(x)
            return ""
        if isinstance(x, Term) or (isinstance(x, Real) and batched.current_batch.get()):
            opaque.append(_OF_A_NUMBER)
            x = 0 if is_int(x) is TRUE else Fraction(0)
        return float(x) if isinstance(x, Fraction | Real) and may_have_floats() else x

    if getattr(function, "__name__", "") == "join" and args and isinstance(args[-1], Iterable):
        args = (*args[:-1], tuple(args[-1]))
    try:
        given, options = map(printable, args), {k: printable(x) for k, x in named.items()}
        text, has_unknown = printing_noted(lambda: function(*given, **options))
    except TypeError as error:
        if OpaqueText.__name__ not in str(error):  # as when a `__str__` has returned one
            raise
        return _OF_A_NUMBER
    return opaque[0] if opaque else _OF_A_NUMBER if has_unknown else judged(text)


def judged(text: Any) -> Any:
    """A string, or the `OpaqueText` for it."""
    if type(text) is not str:
        return text
    if UNKNOWN_TEXT in text or (takes_floats() and "Fraction(" in text):
        return _OF_A_NUMBER
    if " at 0x" in text:
        return _OF_AN_ADDRESS
    return OF_A_SET if any("," in x for x in _SET_OF_WORDS.findall(text)) else text


def joined(*parts: Any) -> Any:
    """An f-string, from its formatted parts."""
    opaque = [x for x in parts if isinstance(x, OpaqueText)]
    return opaque[0] if opaque else "".join(parts)


def _confirm(condition: bool, what: str) -> None:
    if not condition:
        raise Refusal(f"these arguments of {what} may raise an error")


def printed(*args: Any, sep: Any = None, end: Any = None, file: Any = None, flush: Any = 0) -> None:
    """Replace `print`. A plain function, which is called thousands of times, prints nothing."""
    texts = [text_of(str, x) for x in args]
    _confirm(all(isinstance(x, str | OpaqueText | None) for x in (sep, end)), "print")
    _confirm(isinstance(file, SilentStream | None), "print")
    if not (takes_floats() or exploring()):
        shown = args if isinstance(joined(*texts), OpaqueText) else texts
        print(*shown, sep=sep, end=end, file=file and sys.stderr, flush=flush)


def warn(message: Any, category: Any = None, stacklevel: int = 1) -> None:
    """Replace `warnings.warn`."""
    is_class = isinstance(category, type) and issubclass(category, Warning)
    _confirm(category is None or is_class, "warn")


class _WriteOnly:
    __slots__ = ()

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        raise Refusal(f"{name} may depend on state outside the arguments")


class SilentStream(_WriteOnly):
    """Stands for `sys.stdout` and `sys.stderr`."""

    def write(self, text: Any) -> OpaqueText:
        _confirm(isinstance(text, str | OpaqueText), "write")
        return _OF_A_NUMBER  # in place of the length, which nothing may use

    def flush(self) -> None:
        pass


class SilentLogger(_WriteOnly):
    """Stands for a logger. A real one raises no error for a message that cannot be formatted."""

    def debug(self, msg: Any, *_: Any, **options: Any) -> None:
        _confirm(options.keys() <= {"exc_info", "stack_info", "stacklevel"}, "logging")

    critical = error = exception = info = warning = debug

    def log(self, level: Any, msg: Any, *_: Any, **options: Any) -> None:
        _confirm(isinstance(level, int), "logging")
        self.debug(msg, **options)

    def setLevel(self, level: Any) -> None:
        pass
