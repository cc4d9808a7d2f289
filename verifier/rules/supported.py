"""The table of the library functions that users' code may call, and what each one means.

Most need nothing more than their name: they reach numbers only through operators, which unknown
and batched numbers define. A function that is not here is an obstacle. The tests run every entry on
unknown numbers against known ones.
"""

from abc import ABCMeta
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from enum import Enum, EnumMeta, auto
from functools import lru_cache
from importlib import import_module
from operator import itemgetter
from types import MethodDescriptorType, WrapperDescriptorType
from typing import Any, get_type_hints

from verifier import batched
from verifier.origin import module_of
from verifier.rules import models, printing, reals, sorts
from verifier.rules.obstacles import library_of
from verifier.symbolic import folds


class Order(Enum):
    """Whether a result depends on the order in which the items of an argument are read."""

    NEVER = auto()
    TIES = auto()  # only if different items can compare as equal, as they can with a key
    SUM = auto()  # only if the items are not numbers
    ALWAYS = auto()
    UNTIL = auto()  # only if an item raises an error, since the last items may not be read
    NESTED = auto()  # and so does the order of each item's own items
    PAIRS = auto()  # likewise, unless the argument is a mapping


@dataclass(frozen=True)
class Entry:
    """How a function is called. With no field set, it is called as it is."""

    order: Order = Order.NEVER
    callbacks: tuple[int | str, ...] = ()  # the positions and names of arguments that it calls
    inexact: bool = False  # whether it can make a float from exact numbers
    makes_text: bool = False  # whether it turns its arguments into text
    adds: bool = False  # whether it may add, subtract or negate truth values that it is given
    model: Callable[..., Any] | None = None  # that is called in its place, on any numbers
    needs_model: bool = True  # if not, it is sound without its model too, and only does less
    unknown: Callable[..., Any] | None = None  # that merges paths; it gets a merge point too
    batched: Callable[..., Any] | None = None  # that keeps a batch together; it gets the function


def _batched(name: str, module: str = "functions") -> Callable[..., Any]:
    """A function of a module of `batched`. Those load NumPy, so they are imported on use."""
    return lambda *args, **named: getattr(getattr(batched, module), name)(*args, **named)


PLAIN = Entry()
ORDERED = Entry(Order.ALWAYS)
PAIRS = Entry(Order.PAIRS)
SET = Entry()  # it makes or changes a set, whose members are then noted
_TEXT = Entry(makes_text=True)
_MAPPING = Entry(Order.ALWAYS, callbacks=(0,))
_SEARCHING = Entry(callbacks=("key",))
_EXTREME = Entry(Order.TIES, ("key",), unknown=sorts.extreme, batched=_batched("extreme"))

_REAL = "exp expm1 fabs isclose isfinite isinf isnan log log10 log1p log2 sqrt"

TABLE: dict[str, dict[str, Entry]] = {
    "builtins": {
        "abs bin bool chr classmethod next object ord range round slice staticmethod super": PLAIN,
        "frozenset set": SET,
        "bytearray bytes enumerate list reversed tuple zip": ORDERED,
        "format repr str": _TEXT,
        "print": Entry(model=printing.printed, needs_model=False),
        "int": Entry(model=reals.as_int, needs_model=False),
        "divmod": Entry(model=reals.quotient_and_remainder, needs_model=False),
        "dict": Entry(Order.PAIRS, batched=_batched("from_pairs", "mappings")),
        "filter iter map": _MAPPING,
        "property": Entry(callbacks=(0, 1, 2, "fget", "fset", "fdel")),
        "float": Entry(model=reals.as_float),
        "pow": Entry(inexact=True, model=reals.power),
        "isinstance": Entry(model=models.is_instance, batched=_batched("as_an_int")),
        "len": Entry(unknown=folds.length),
        "sum": Entry(Order.SUM, adds=True, unknown=folds.summed),
        "all any": Entry(Order.UNTIL, unknown=folds.quantified),
        "max min": _EXTREME,
        "sorted": Entry(
            Order.TIES, ("key",), unknown=sorts.sorted_list, batched=_batched("in_order")
        ),
    },
    "bisect": {"bisect_left bisect_right insort_left insort_right": _SEARCHING},
    "collections": {
        "ChainMap": PLAIN,
        "Counter deque": ORDERED,
        "OrderedDict UserDict": PAIRS,
        "defaultdict": Entry(Order.PAIRS, callbacks=(0,)),
        "namedtuple": Entry(Order.ALWAYS, model=models.named_tuple, needs_model=False),
    },
    "copy": {"copy deepcopy": PLAIN},
    "dataclasses": {
        "field": Entry(callbacks=("default_factory",)),
        "make_dataclass": ORDERED,
        # A call of a model gets the real object in place of a proxy (`symbolic/objects.py`).
        "is_dataclass": Entry(model=is_dataclass),
        "asdict astuple replace": Entry(callbacks=("dict_factory", "tuple_factory")),
    },
    "fractions": {"Fraction": Entry(model=models.fraction, needs_model=False)},
    "functools": {
        "cached_property total_ordering wraps": PLAIN,
        "cmp_to_key partial": Entry(callbacks=(0,)),
        "cache lru_cache": PLAIN,
        "reduce": _MAPPING,
    },
    "heapq": {
        "heapify heappop heappush heappushpop heapreplace": PLAIN,
        "merge": Entry(Order.ALWAYS, ("key",)),
        "nlargest nsmallest": Entry(
            Order.TIES, (2, "key"), unknown=sorts.first_in_order, batched=_batched("first_in_order")
        ),
    },
    "itertools": {
        "count repeat": PLAIN,
        """batched chain combinations combinations_with_replacement compress cycle pairwise
        permutations product tee zip_longest""": ORDERED,
        "islice": Entry(Order.ALWAYS, model=models.sliced),
        "dropwhile filterfalse takewhile": _MAPPING,
        "starmap": Entry(Order.NESTED, (0,)),
        "accumulate": Entry(Order.ALWAYS, (1, "func"), adds=True),
        "groupby": Entry(Order.ALWAYS, (1, "key")),
    },
    "math": {
        "ceil comb factorial floor gcd isqrt lcm perm prod trunc": PLAIN,
        "pow": Entry(model=reals.float_power),
        "fsum": Entry(Order.SUM, model=reals.fsum),
        **{name: Entry(inexact=True, model=getattr(reals, name)) for name in _REAL.split()},
    },
    "operator": {
        """abs and_ concat contains countOf eq floordiv ge getitem gt imul index itemgetter le
        lshift lt mul ne not_ or_ rshift truth xor""": PLAIN,
        "add invert isub neg pos sub": Entry(adds=True),
        "iadd": Entry(Order.ALWAYS, adds=True),
        "indexOf mod": ORDERED,
        "pow": Entry(inexact=True, model=reals.power),
        "truediv": Entry(inexact=True, model=reals.quotient),
        "attrgetter": Entry(model=models.attribute_getter),
    },
    "statistics": {
        "median_high median_low": Entry(Order.TIES),
        "median": Entry(Order.TIES, inexact=True, batched=_batched("median")),
        "mean": Entry(inexact=True, model=models.mean),
        "fmean": Entry(model=reals.fmean),
    },
    "types": {"SimpleNamespace": PLAIN},
    "verifier.exact": {"ln log2 sqrt": PLAIN},
    "verifier.draws": {"distribution": Entry(callbacks=(0,), batched=_batched("distribution"))},
    "verifier.symbolic": {
        "separately": Entry(callbacks=(0,), batched=_batched("separately")),
        "exists forall": Entry(Order.ALWAYS, (1, "predicate"), batched=_batched("quantified")),
        "count": Entry(Order.TIES, (1, "predicate"), batched=_batched("count")),
        "total": Entry(Order.TIES, (1, "term"), batched=_batched("total")),
        "decide": Entry(batched=_batched("decide")),
    },
}

# The methods of supported classes and the verifier's functions are supported too. These are the
# ones that need an entry.
_READING = """__init__ __new__ _make by_weight extend extendleft greedy partition
    subset subsets subtract"""
METHODS = dict.fromkeys(_READING.split(), ORDERED)
METHODS["format"] = METHODS["format_map"] = _TEXT
METHODS["join"] = Entry(Order.ALWAYS, makes_text=True)
METHODS["choices"] = ORDERED
METHODS["fromkeys"] = Entry(Order.ALWAYS, batched=_batched("from_keys", "mappings"))
METHODS["choice"] = METHODS["order"] = Entry(Order.TIES)  # each run must list them alike
METHODS["from_iterable"], METHODS["update"] = Entry(Order.NESTED), PAIRS
METHODS["sort"] = Entry(callbacks=("key",), unknown=sorts.sort_in_place, batched=_batched("sort"))
METHODS["index"] = Entry(unknown=sorts.index_of)
METHODS["__getitem__"] = Entry(unknown=sorts.item_of)

# All that these define is supported. It declares classes and types, and computes nothing.
_DECLARATIVE = {"abc", "collections.abc", "dataclasses", "enum", "numbers", "typing"}

_entries: dict[int, Entry] = {
    id(getattr(import_module(module), name)): entry
    for module, rows in TABLE.items()
    for names, entry in rows.items()
    for name in names.split()
    if hasattr(import_module(module), name)  # some are newer than Python 3.11
}

# Only the verifier's own code may call `type`, which `is_supported` makes sure of.
_entries[id(type)] = Entry(batched=_batched("as_an_int"))
_entries[id(set.pop)] = ORDERED
entry_by_id = _entries.get


def add_entry(function: Callable[..., Any], entry: Entry) -> None:
    """Add one of the verifier's own functions, from a layer above this one."""
    _entries[id(function)] = entry


def is_supported(value: Any) -> bool:
    """Whether users' code may use a function, a class or an object of a library."""
    if isinstance(value, type) and issubclass(value, BaseException | type):
        return issubclass(value, BaseException) or value in (ABCMeta, EnumMeta)
    if isinstance(value, MethodDescriptorType | WrapperDescriptorType):
        return is_supported(value.__objclass__)
    declarative = module_of(value)[0].replace("_collections_", "collections.") in _DECLARATIVE
    declarative &= value is not get_type_hints  # which evaluates text in its class's module
    return declarative or id(value) in _entries or type(value) is itemgetter


@lru_cache(maxsize=1 << 10)
def is_stateless_library(module: str) -> bool:
    """Whether the objects and helper functions that a module's supported functions give are too."""
    library = library_of(module).removesuffix("_abc")
    return library in ("verifier", *_DECLARATIVE, *TABLE) and library != "statistics"


def needs_instrumenting(value: Any) -> bool:
    """Whether a function is sound only if it is called through the table."""
    entry = _entries.get(id(value), PLAIN)
    return entry.inexact or (entry.model is not None and entry.needs_model)
