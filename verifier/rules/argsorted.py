"""The result of NumPy's `argsort` on unknown numbers, with no path for each order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, NoReturn

import numpy as np

from verifier.errors import Undecided
from verifier.symbolic.sorting import Position, Sort, contains
from verifier.symbolic.term import Merged


@dataclass(frozen=True, eq=False, repr=False)
class Argsorted:
    """Stands for an array of ints: for each of the `places` of a sort, the index of its item.

    It can be sliced, indexed, iterated over and used as an index, as the array could. Any other use
    restarts the exploration, which then sorts by comparisons and makes a real array.
    """

    sort: Sort
    indices: Sequence[int]  # of the sort's items
    places: range

    def _positions(self, kind: type) -> list[Any]:
        options = list(map(kind, self.indices))
        return [Position(self.sort, options, tuple(self.indices), k) for k in self.places]

    def tolist(self) -> list[Any]:
        return self._positions(int)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._positions(np.intp))

    def __reversed__(self) -> Iterator[Any]:
        return iter(self._positions(np.intp)[::-1])

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, where: Any) -> Any:
        if type(where) is slice:
            return replace(self, places=self.places[where])
        is_index = not isinstance(where, bool) and isinstance(where, Integral | Merged | Position)
        return list(self)[where] if is_index else self.give_up()

    def __contains__(self, x: Any) -> bool:
        return contains(self.tolist(), x) if type(x) is int else self.give_up()

    def give_up(self, *_: Any, **__: Any) -> NoReturn:
        self.sort.give_up()
        raise Undecided("the result of argsort is kept beyond the call that made it")


_OPERATORS = "add sub mul matmul truediv floordiv mod divmod pow lshift rshift and or xor".split()  # noqa: SIM905
_OTHERS = """array bool copy deepcopy delitem eq float format ge gt hash index int invert le lt ne
    neg pos abs reduce_ex repr setitem str""".split()  # noqa: SIM905
for _name in (*_OPERATORS, *(f"r{name}" for name in _OPERATORS), *_OTHERS):
    setattr(Argsorted, f"__{_name}__", Argsorted.give_up)
