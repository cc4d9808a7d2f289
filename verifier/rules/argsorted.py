"""NumPy's `argsort`, with no path for each order of unknown or batched numbers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cmp_to_key, partial
from itertools import count, pairwise
from numbers import Integral
from typing import Any, NoReturn

import numpy as np

from verifier import batched
from verifier.errors import Undecided
from verifier.exact import polynomial as poly
from verifier.exact.real import terms_of
from verifier.rules import sorts
from verifier.rules.context import refusing_open_ties
from verifier.rules.obstacles import OPEN_TIE, Refusal
from verifier.rules.reals import is_scalar
from verifier.symbolic import all_of, any_of, compare, decide, flag, sorting, variable
from verifier.symbolic.paths import exploring
from verifier.symbolic.proxy import IntProxy, with_int_type
from verifier.symbolic.sorting import Position, Sort
from verifier.symbolic.term import Merged

_serials = count()


@dataclass(frozen=True, eq=False, repr=False)
class Argsorted:
    """Stands for an array of ints: for each place of a sort, a proxy for the index of its item.

    It can be sliced, indexed, iterated over and used as an index, as the array could. Any other use
    calls `on_other_use`, after which the array is sorted by comparisons or in exact runs.
    """

    entries: Sequence[IntProxy]
    on_other_use: Callable[[], None]

    def tolist(self) -> list[Any]:
        return list(map(with_int_type, self.entries))

    def __iter__(self) -> Iterator[Any]:
        return iter(self.entries)

    def __reversed__(self) -> Iterator[Any]:
        return reversed(self.entries)

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, where: Any) -> Any:
        if type(where) is slice:
            return replace(self, entries=self.entries[where])
        is_index = not isinstance(where, bool) and isinstance(where, Integral | Merged | IntProxy)
        return list(self)[where] if is_index else self.give_up()

    def __contains__(self, x: Any) -> bool:
        contains = batched.functions.contains if batched.current_batch.get() else sorting.contains
        return contains(x, self.tolist()) if type(x) is int else self.give_up()

    def give_up(self, *_: Any, **__: Any) -> NoReturn:
        self.on_other_use()
        raise Undecided("the result of argsort is kept beyond the call that made it")


_OPERATORS = "add sub mul matmul truediv floordiv mod divmod pow lshift rshift and or xor".split()  # noqa: SIM905
_OTHERS = """array bool copy deepcopy delitem eq float format ge gt hash index int invert le lt ne
    neg pos abs reduce_ex repr setitem str""".split()  # noqa: SIM905
for _name in (*_OPERATORS, *(f"r{name}" for name in _OPERATORS), *_OTHERS):
    setattr(Argsorted, f"__{_name}__", Argsorted.give_up)


def argsort_row(keys: list[Any], kind: str | None, are_floats: bool) -> Any:
    """`argsort` of one row. NumPy's default sort may put equal entries in any order.

    That order varies with the processor. On unknown numbers it is unknown too, so that a pass
    covers every order. Otherwise NumPy sorts the entries' ranks, and so breaks the ties itself.
    """
    is_stable = kind in ("stable", "mergesort")
    if exploring():
        return _unknown_order(keys, is_stable)

    def with_ties_broken(ranks: Any) -> Any:
        if refusing_open_ties.get():
            raise Refusal(OPEN_TIE)
        return np.argsort(ranks.astype(float if are_floats else int), kind=kind)  # type: ignore[arg-type]

    if (batch := batched.current_batch.get()) and (
        entries := batched.functions.argsort(keys, None if is_stable else with_ties_broken)
    ):
        return Argsorted(entries, batch.abandon)
    order = sorted(range(len(keys)), key=keys.__getitem__)
    rises = [is_stable or keys[j] != keys[k] for j, k in pairwise(order)]
    if all(rises):
        return np.array(order, dtype=int)
    ranks = np.zeros(len(keys), dtype=int)
    ranks[order[1:]] = np.cumsum(rises)
    return with_ties_broken(ranks)


def _positions(sort: Sort, indices: Sequence[int]) -> Argsorted:
    options = list(map(np.intp, indices))
    entries = [Position(sort, options, tuple(indices), k) for k in range(len(indices))]
    return Argsorted(entries, sort.give_up)


def _unknown_order(keys: list[Any], is_stable: bool) -> Any:
    """`argsort` on unknown numbers. Unless it is stable, unknowns of its own break the ties."""
    name = _name_of(tuple(poly.freeze(terms_of(x)) if is_scalar(x) else x for x in keys))
    tied = [(x, variable(f"{name}: rank of {j}")) for j, x in enumerate(keys)]
    key: Any = keys.__getitem__ if is_stable else cmp_to_key(partial(_precedes, name, keys))
    return sorts.merged_or_not(
        "np.argsort",
        keys if is_stable else tied,
        False,
        _positions,
        lambda: np.array(sorted(range(len(keys)), key=key), dtype=int),
    )


@cache
def _name_of(keys: tuple[Any, ...]) -> str:
    """A name for the order of ties in an array. Sorting the same array gives the same order."""
    return f"tie {next(_serials)}"


def _precedes(name: str, keys: list[Any], j: int, k: int) -> int:
    """Compare two positions for a sort, with one unknown flag for the order of each tied pair."""
    if j > k:
        return -_precedes(name, keys, k, j)
    a, b, first = keys[j], keys[k], flag(f"{name}: {j} before {k}")
    if not (is_scalar(a) and is_scalar(b)):
        return -1 if a < b or (a == b and decide(first)) else 1
    return -1 if decide(any_of([compare(a, "<", b), all_of([compare(a, "==", b), first])])) else 1
