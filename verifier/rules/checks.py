"""The hooks that judge each step of users' code as it runs. See `instrument` for where they stand.

Each gives what Python would give, and records an obstacle if the step could make a symbolic run
differ from the real ones. Outside a `Run` they check nothing.
"""

import dataclasses
import operator
import sys
import typing
from collections import defaultdict
from collections.abc import Callable, MappingView
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache, partial
from inspect import getattr_static
from math import floor
from types import ModuleType, SimpleNamespace
from typing import Any

from verifier import batched
from verifier.errors import is_failure
from verifier.exact import Real
from verifier.model.auction import Instance, ShadowTable
from verifier.model.matroids import Matroid
from verifier.origin import Origin, origin
from verifier.rules import obstacles, printing, reals
from verifier.rules.context import current_run, from_numpy, refuse
from verifier.rules.members import is_cached
from verifier.rules.models import is_revealing
from verifier.rules.monitor import ABSENT, is_followed
from verifier.rules.obstacles import INSPECTION
from verifier.rules.reals import is_number, real
from verifier.rules.set_order import in_order, is_unordered, note_members
from verifier.rules.substitutes import arrays, is_numpy
from verifier.rules.supported import is_stateless_library
from verifier.symbolic.objects import Picked, field, resolved
from verifier.symbolic.paths import UNKNOWN_TEXT
from verifier.symbolic.plan import is_merging
from verifier.symbolic.proxy import Writer, looked_up, unless_position

# Unknown numbers raise other errors, such as TypeError, where known ones do not.
_CATCHABLE = (ArithmeticError, LookupError, StopIteration, ValueError, AssertionError)
_OF_SCALARS = {"astype", "clip", "copy", "item", "round", "tolist"}  # methods of NumPy's scalars
_AUCTIONS = (Instance, ShadowTable)
_HOLDERS = (list, dict, set, tuple, Matroid)
_ANNOTATIONS = {"typing": typing, "ClassVar": typing.ClassVar, "dataclasses": dataclasses}
_ANNOTATIONS |= {"InitVar": dataclasses.InitVar, "KW_ONLY": dataclasses.KW_ONLY}


# Values from outside


def loaded(value: Any) -> Any:
    """A literal, or a value that may have come from outside the call."""
    if (run := current_run.get()) is None:
        return value
    if isinstance(value, float | complex):
        return computed(value)
    if obstacle := run.monitor.obstacles.get(id(value)):
        if id(value) in run.monitor.substitutes:
            return run.monitor.substitutes[id(value)]
        run.meet(obstacle)
    return value


def computed(value: Any) -> Any:
    """The result of an operation that can make a float, text or a set."""
    if current_run.get() is None:
        return value
    if isinstance(value, complex):
        refuse("complex numbers are not supported", fatal=True)
    return real(value) if isinstance(value, float) else note_members(printing.judged(value))


def global_name(value: Any, key: str) -> Any:
    """The value of a name that may be global. The key is the file's name, a colon and the name."""
    run = current_run.get()
    if run and run.monitor.names.get(key, ABSENT) is not value:
        frame, name = sys._getframe(1), key.rpartition(":")[2]
        if frame.f_globals.get(name, frame.f_builtins.get(name, ABSENT)) is value:
            run.discover(value, frame.f_globals, name)
            run.monitor.names[key] = value
    return loaded(value)


def imported(value: Any) -> Any:
    if run := current_run.get():
        run.discover(value)
    return loaded(value)


@lru_cache(maxsize=1 << 10)
def _is_readable(kind: type) -> bool:
    """Whether attributes of a class's objects may be read, wherever the objects have come from."""
    return is_stateless_library(kind.__module__) or is_followed(kind)


def attribute(owner: Any, name: str) -> Any:
    if (name == "bidders" and type(owner) in _AUCTIONS) or (run := current_run.get()) is None:
        return getattr(owner, name)
    if isinstance(owner, Picked):
        return field(owner, name, attribute)
    if name not in obstacles.HARMLESS_SPECIAL_NAMES and _reveals(owner, name):
        refuse(f"{name}: {INSPECTION}")
    kind: type = type(owner)
    if kind.__name__ == "Argsorted" and origin(kind) is Origin.VERIFIER and name != "tolist":
        owner.give_up()
    if is_numpy(owner) or (name in _OF_SCALARS and id(owner) in run.numpy_scalars):
        return arrays().attribute(owner, name)
    if name == "is_integer" and isinstance(owner, Fraction | Real) and run.takes_floats:
        return lambda: bool(owner == floor(owner))
    if not _is_readable(kind):
        run.meet(obstacles.unsupported(kind.__module__, owner))
    run.lacks_attribute |= issubclass(kind, Real) and not hasattr(kind, name)
    if kind is ModuleType and name not in vars(owner) and is_followed(owner):
        run.discover(vars(owner).get("__getattr__"))
    value = getattr(owner, name)
    if run.lacks_attribute and hasattr(kind, "__getattr__"):
        refuse(f"__getattr__ hides an AttributeError: {INSPECTION}")
    if kind is ModuleType and run.monitor.names.get((owner, name), ABSENT) is not value:
        run.discover(value, vars(owner), name)
        run.monitor.names[owner, name] = value
    elif isinstance(value, _HOLDERS) and id(owner) in run.monitor.seen:
        run.discover(getattr_static(owner, name, None))  # the verifier's objects have a few too
    return loaded(value)


def in_a_pattern(dotted_name: Callable[[], Any]) -> None:
    """Judge a value that a `case` compares with. No hook can stand in the pattern itself."""
    with suppress(NameError, AttributeError):
        dotted_name()


def _reveals(owner: Any, name: str) -> bool:
    """Whether reading an attribute can tell what kind of number or auction this run has."""
    if name.startswith("__") and name.endswith("__"):
        return True
    if name in ("cache_info", "cache_clear"):  # a run does not use the user's cache
        return is_cached(owner)
    if name in ("func", "args", "default_factory", "fget"):  # these show what `callee` has wrapped
        return type(owner) in (partial, defaultdict, property)
    if name in ("type", "metadata"):  # nothing watches these
        return type(owner) is dataclasses.Field
    ours = (name.startswith("_") or name == "exchange") and origin(type(owner)) is Origin.VERIFIER
    return ours or (is_number(owner) and is_revealing(name))


def assigned_to(owner: Any) -> Any:
    """An object whose attribute is set. One of a user's class is either watched or local."""
    owner = resolved(owner)
    is_data = type(owner) is SimpleNamespace or is_followed(type(owner))
    if not is_data or isinstance(owner, type):
        refuse(obstacles.STATE, fatal=True)
    return owner


# Operators


def operate(left: Any, name: str, right: Any) -> Any:
    """The function of this name in the module `operator`, applied to two operands."""
    left, right = resolved(left), resolved(right)
    if (run := current_run.get()) is None or not run.monitor.has_arrays:
        return _operate(left, name, right)
    if name not in ("eq", "ne"):  # A position may stand for one of NumPy's ints.
        left, right = unless_position(left), unless_position(right)
    if cause := arrays().obstacle_in(left, name.removeprefix("i"), right):
        refuse(cause)
    result = _operate(left, name, right)
    is_of_numpy = any(is_numpy(x) or id(x) in run.numpy_scalars for x in (left, right))
    return from_numpy(result) if is_of_numpy and isinstance(result, Fraction | Real) else result


def _operate(left: Any, name: str, right: Any) -> Any:
    plain = name.removeprefix("i")
    if plain == "mod" and isinstance(left, str):
        return as_text(operator.mod, left, right)
    if plain in reals.OPERATORS and current_run.get():
        if any(is_numpy(x) and x.shape for x in (left, right)):
            return arrays().operate(left, name, right)
        if reals.is_scalar(left):
            return computed(reals.OPERATORS[plain](left, right))
    if name == "iadd":
        in_order(right)
    elif name.endswith(("and", "or")):  # the result may be a dict, or a user's ordered set
        for one, other in ((left, right), (right, left)):
            in_order(None if isinstance(other, set | frozenset | MappingView) else one)
    return computed(getattr(operator, f"__{name}__")(left, right))


def not_numpys_truth(value: Any) -> Any:
    """An operand of a sum, `-` or `~`. These mean something else for a truth value of NumPy's."""
    if type(value) is bool and (run := current_run.get()) and run.monitor.has_arrays:
        refuse("this truth value may be NumPy's: write `not`, or convert it with int")
    return value


def as_text(function: Any, /, *args: Any, **named: Any) -> Any:
    """Call a function that turns values into text."""
    text = printing.text_of(function, *args, **named)
    return printing.OF_A_SET if any(map(is_unordered, [*args, *named.values()])) else text


def formatted(value: Any, conversion: int, spec: Any) -> Any:
    """A field of an f-string. The `conversion` is the code of the letter after `!`, or -1."""
    if conversion >= 0:
        value = as_text({"s": str, "r": repr, "a": ascii}[chr(conversion)], value)
    return as_text(format, value, spec)


def stored_in(container: Any) -> Any:
    """A container whose item is set."""
    container = resolved(container)
    if type(container) in (list, dict) and (is_merging() or batched.current_batch.get()):
        return Writer(container)
    return arrays().Writer(container) if is_numpy(container) and current_run.get() else container


Target = tuple[Callable[[Any], None], Any]  # how to store into a place, and its value


def attribute_target(owner: Any, name: str) -> Target:
    return partial(setattr, assigned_to(owner), name), attribute(owner, name)


def item_target(container: Any, index: Any) -> Target:
    return partial(operator.setitem, stored_in(container), index), looked_up(container, index)


def update(target: Target, name: str, right: Any) -> None:
    """An augmented assignment, such as `x[k] += right`."""
    store, left = target
    store(operate(left, name, right))


def same(a: object, b: object) -> bool:
    """`a is b`. Whether equal values are one object depends on how they were computed."""
    a, b = resolved(a), resolved(b)
    values = (is_number(x) or isinstance(x, float | tuple | frozenset | str) for x in (a, b))
    if all(values) and not isinstance(a, bool) and not isinstance(b, bool):
        refuse(f"`is` between values: {INSPECTION}; write ==")
    run, are_copies = current_run.get(), type(a) is type(b) and isinstance(a, list | dict | set)
    if run and run.cached_results and are_copies:  # a cached call may have been repeated
        refuse(f"`is` after a cached call: {INSPECTION}; write ==")
    if run and run.monitor.has_arrays and type(a) is type(b) is bool:
        refuse("`is` between truth values, which may be NumPy's: write ==")
    return a is b


def caught(is_read: bool) -> None:
    """The start of an exception handler. The verifier's own exceptions pass through it."""
    error = sys.exception()
    if error is None or (run := current_run.get()) is None:
        return
    ours = origin(error) is Origin.VERIFIER and not isinstance(error, ArithmeticError)
    if ours or not is_failure(error):
        raise error
    if not (isinstance(error, _CATCHABLE) or type(error) is Exception or is_followed(error)):
        refuse(obstacles.CATCHING)
    if run.monitor.has_arrays and isinstance(error, ArithmeticError | IndexError):
        # NumPy makes inf of a division by zero, and an IndexError of an unknown index.
        refuse(f"it catches {type(error).__name__}, which NumPy raises on other occasions")
    if run.sets_unfinished:  # another member might have raised another error first
        refuse(obstacles.SET_ORDER)
    if is_read and isinstance(error, ArithmeticError):
        refuse(f"the message of this error: {INSPECTION}")
    parts = *error.args, *getattr(error.__cause__, "args", ())
    if any(isinstance(part, str) and UNKNOWN_TEXT in part for part in parts):
        refuse("it catches an error whose message has an unknown number in it")


def defining_a_class() -> None:
    """A dataclass looks its annotations up in its module, which a worker may not have."""
    names, run = sys._getframe(1).f_globals, current_run.get()
    name = names.get("__name__", "builtins")
    if run and getattr(sys.modules.get(name), "__dict__", None) is not names and name != "builtins":
        module = ModuleType(name)
        vars(module).update(_ANNOTATIONS | names)
        run.replaced_modules.setdefault(name, sys.modules.get(name))
        sys.modules[name] = module
