"""A base class for objects that stand for one of several ints."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any


class IntProxy(ABC):
    """An int that is not known yet. An operator makes it known, by splitting the path."""

    __slots__ = ()

    @abstractmethod
    def _known(self) -> Any:
        """Return the int that this stands for on the current path."""

    def __index__(self) -> int:
        return int(self._known())

    def __deepcopy__(self, memo: object) -> "IntProxy":
        return self


def known(x: Any) -> Any:
    """Return the int that x stands for, or x itself if it is no `IntProxy`."""
    return x._known() if isinstance(x, IntProxy) else x


def _forwarded(function: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    return lambda *operands: function(*map(known, operands[::-1] if reflected else operands))


for _name in "add sub mul truediv floordiv mod pow lshift rshift and or xor".split():  # noqa: SIM905
    _operator = getattr(operator, f"__{_name}__")
    setattr(IntProxy, f"__{_name}__", _forwarded(_operator))
    setattr(IntProxy, f"__r{_name}__", _forwarded(_operator, reflected=True))
for _name in "eq lt le gt ge neg pos abs invert".split():  # noqa: SIM905
    setattr(IntProxy, f"__{_name}__", _forwarded(getattr(operator, _name)))
for _function in (hash, bool, repr, format, round):
    setattr(IntProxy, f"__{_function.__name__}__", _forwarded(_function))
