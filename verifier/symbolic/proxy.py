"""Objects that stand for one of several ints, and indexing with them on one path.

On unknown numbers such an object is a `Position` in a sorted list, and on a batch a `BatchedInt`.
"""

import operator
from abc import abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any


class IntProxy:
    """An int that is not known yet. An operator makes it known, by splitting the path.

    It is one of its `_options`, which are ints of Python or NumPy, or further proxies.
    """

    __slots__ = ("_options",)
    _options: Sequence[Any]

    @abstractmethod
    def _known(self) -> Any:
        """Return the int that this stands for on the current path."""

    @abstractmethod
    def _pick(self, values: Sequence[Any]) -> Any:
        """Given a value for each option, return the one that belongs to this int."""

    @abstractmethod
    def _with_options(self, options: Sequence[Any]) -> "IntProxy":
        """Return the same proxy, with options that are equal to its own."""

    @abstractmethod
    def _if_equal(self, j: int, value: Any, otherwise: Any) -> Any:
        """Return `value if self == j else otherwise`, or None if that would split the path."""

    def _has_arithmetic(self) -> bool:
        """Return whether it can be used in arithmetic wherever one of Python's ints can."""
        return False

    def __index__(self) -> int:
        return int(self._known())

    def __deepcopy__(self, memo: object) -> "IntProxy":
        return self


def known(x: Any) -> Any:
    """Return the int that x stands for, or x itself if it is no `IntProxy`."""
    return x._known() if isinstance(x, IntProxy) else x


def unless_position(x: Any) -> Any:
    """Return x, or the int of whichever type a position stands for, by splitting the path."""
    return x._known() if isinstance(x, IntProxy) and not x._has_arithmetic() else x


def with_int_type(x: Any) -> Any:
    """Return `int(x)` for an int of any type. A proxy stays a proxy."""
    if isinstance(x, IntProxy):
        return x._with_options(list(map(with_int_type, x._options)))
    return int(x)


def looked_up(container: Any, index: Any) -> Any:
    """Return `container[index]`, without a split if it is a list, a tuple, a range or a dict."""
    if not isinstance(index, IntProxy) or type(container) not in (list, tuple, range, dict):
        return container[index]
    values = None
    with suppress(LookupError):
        values = [looked_up(container, j) for j in index._options]
    return container[index._known()] if values is None else index._pick(values)


def possible_ints(x: Any) -> dict[int, None]:
    """Return the ints that x can be, as the keys of a dict."""
    if not isinstance(x, IntProxy):
        return {int(x): None}
    return {j: None for option in x._options for j in possible_ints(option)}


class Writer:
    """Stores into a list or a dict at a proxy, by changing each number that it could refer to."""

    def __init__(self, target: list[Any] | dict[Any, Any]) -> None:
        self._target = target

    def __setitem__(self, where: Any, value: Any) -> None:
        target = self._target
        keys = target if isinstance(target, dict) else range(len(target))
        places = possible_ints(where) if isinstance(where, IntProxy) else {}
        new = {j: where._if_equal(j, value, target[j]) if j in keys else None for j in places}
        if not new or any(x is None for x in new.values()):
            target[where] = value
            return
        for j, x in new.items():
            target[j] = x


def _forwarded(function: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    return lambda *operands: function(*map(known, operands[::-1] if reflected else operands))


for _name in "add sub mul truediv floordiv mod pow lshift rshift and or xor".split():  # noqa: SIM905
    _operator = getattr(operator, f"__{_name}__")
    setattr(IntProxy, f"__{_name}__", _forwarded(_operator))
    setattr(IntProxy, f"__r{_name}__", _forwarded(_operator, reflected=True))
for _name in "eq lt le gt ge neg pos abs invert".split():  # noqa: SIM905
    setattr(IntProxy, f"__{_name}__", _forwarded(getattr(operator, _name)))
for _function in (hash, bool, repr, str, format, round):
    setattr(IntProxy, f"__{_function.__name__}__", _forwarded(_function))
