"""An object that a sort has put in some place, such as the record of the second-highest bid.

Which object it is depends on the path, or on the row of a batch. Reading a field of it reads that
field of each object that it may be, and picks among the values. Any other use splits the path once
for each object, and goes on with the real one. Nothing is copied, so changes are always seen.

The hooks in `rules/` resolve it before `is` and before a library function can ask for its type.
A compiled function that needs the real type raises a TypeError, after which `plan.py` explores the
function again without these proxies.
"""

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from inspect import getattr_static
from types import MemberDescriptorType, SimpleNamespace
from typing import Any, NoReturn

from verifier.origin import Origin, origin

_NAMES = """annotate annotate_func bool delattr format ge getstate gt hash init le lt ne
    post_init replace repr setattr setstate str"""
_RECORD_METHODS = {f"__{name}__" for name in _NAMES.split()}
_TUPLE_METHODS = "__eq__", "__gt__", "__hash__", "__iter__", "__len__", "__lt__"


class Picked:
    """One of the `options`, which are objects of the class `kind`, or proxies for such objects.

    `pick(values)` takes a value for each option, and gives the one that belongs to this object.
    `which()` splits the path, and gives the index of this object among the options.
    """

    __slots__ = ("_kind", "_options", "_pick", "_which")

    def __init__(
        self,
        kind: type,
        options: Sequence[Any],
        pick: Callable[[Sequence[Any]], Any],
        which: Callable[[], int],
    ) -> None:
        for name, value in zip(Picked.__slots__, (kind, options, pick, which), strict=True):
            object.__setattr__(self, name, value)

    def __getattr__(self, name: str) -> Any:
        return field(self, name, getattr)

    def __getitem__(self, key: Any) -> Any:
        is_plain = self._kind in (list, dict) and type(key) in (int, str)
        if is_plain and all(_has_item(x, key) for x in options_of(self)):
            return _mapped(self, lambda x: x[key])
        return resolved(self)[key]

    def __len__(self) -> int:
        lengths = set(map(len, options_of(self))) if self._kind in (list, dict) else ()
        return next(iter(lengths)) if len(lengths) == 1 else len(resolved(self))

    def __eq__(self, other: object) -> Any:
        one, other = resolved(self), resolved(other)
        if one is other and not one == other:
            raise TypeError("a list would find this object by its identity")
        return one == other

    def _cannot_be_copied(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a proxy cannot be copied")

    # Without `__array__`, NumPy would take a proxy for a string to be a sequence.
    __array__ = __deepcopy__ = __reduce_ex__ = _cannot_be_copied


@Sequence.register
class _PickedList(Picked):
    """It is registered so that it fits a sequence pattern, as the next fits a mapping pattern."""

    __slots__ = ()

    def __iter__(self) -> Iterator[Any]:
        k = 0
        while k < len(self):
            yield self[k]
            k += 1


@Mapping.register
class _PickedDict(Picked):
    __slots__ = ()


def resolved(x: Any) -> Any:
    """Return the object that a proxy stands for, by splitting the path, or else x itself."""
    while isinstance(x, Picked):
        x = x._options[x._which()]
    return x


def _forwarded(function: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    return lambda *operands: function(*map(resolved, operands[::-1] if reflected else operands))


for _name in "add mul imul contains delitem ne lt le gt ge".split():  # noqa: SIM905
    setattr(Picked, f"__{_name}__", _forwarded(getattr(operator, _name)))
for _function in (bool, copy, delattr, format, hash, iter, repr, reversed, str):
    setattr(Picked, f"__{_function.__name__}__", _forwarded(_function))
Picked.__radd__ = _forwarded(operator.add, reflected=True)  # type: ignore[attr-defined]
Picked.__setattr__ = lambda self, name, value: setattr(resolved(self), name, value)  # type: ignore[method-assign]


def is_record(x: object) -> bool:
    """Return whether x is a tuple or a named tuple, which is merged and compared by its fields."""
    if type(x) is tuple or not isinstance(x, tuple):
        return type(x) is tuple
    is_plain = all(getattr(type(x), name) is getattr(tuple, name) for name in _TUPLE_METHODS)
    return is_plain and not hasattr(x, "__dict__")


def _is_simple_class(kind: type) -> bool:
    """Return whether a user's class has no base, and no special method that a proxy lacks.

    Its author must not have written `__eq__` either, which a list skips for identical objects.
    """
    if type(kind) is not type or kind.__bases__ != (object,) or origin(kind) is not Origin.USER:
        return False
    special = {name for name, x in vars(kind).items() if name.startswith("__") and callable(x)}
    equality = getattr(vars(kind).get("__eq__"), "__code__", None)
    if equality and equality.co_qualname.startswith("__create_fn__"):  # as `dataclass` makes it
        special.remove("__eq__")
    return special <= _RECORD_METHODS and not issubclass(kind, Sequence | Mapping)


def proxy_for(options: Sequence[Any]) -> Callable[..., Picked] | None:
    """Return a function from `pick` and `which` to a proxy for these objects, if one can serve."""
    kind, *others = {x._kind if isinstance(x, Picked) else type(x) for x in options}
    if others or not (_is_simple_class(kind) or kind in (list, dict, str, SimpleNamespace)):
        return None
    proxy = _PickedList if kind is list else _PickedDict if kind is dict else Picked
    return lambda pick, which: proxy(kind, options, pick, which)


def options_of(x: Any) -> list[Any]:
    """Return each real object that a proxy may stand for."""
    found, pending = dict[int, Any](), [x]
    while pending:
        if id(each := pending.pop()) not in found:
            found[id(each)] = each
            pending += each._options if isinstance(each, Picked) else ()
    return [each for each in found.values() if not isinstance(each, Picked)]


def _mapped(x: Any, read: Callable[[Any], Any]) -> Any:
    """Return `read(x)`, by calling it on every object that x may be."""
    return x._pick([_mapped(y, read) for y in x._options]) if isinstance(x, Picked) else read(x)


def _has_item(container: Any, key: int | str) -> bool:
    if type(container) is dict:
        return key in container
    return isinstance(key, int) and -len(container) <= key < len(container)


def field(x: Picked, name: str, read: Callable[[Any, str], Any]) -> Any:
    """Return `read(x, name)`. The path splits unless each object merely stores that attribute."""
    member = getattr_static(x._kind, name, None)
    if type(member) is MemberDescriptorType:
        is_stored = all(hasattr(each, name) for each in options_of(x))
    else:
        is_stored = not hasattr(type(member), "__get__") and all(
            name in getattr(each, "__dict__", ()) for each in options_of(x)
        )
    return _mapped(x, lambda each: read(each, name)) if is_stored else read(resolved(x), name)
