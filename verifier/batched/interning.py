"""Exact numbers for many mask. Ties come from few distinct numbers, so each is computed once."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from verifier.batched.batch import Integers
from verifier.exact import ZERO, Number, Real
from verifier.exact.polynomial import freeze


def key_of(x: Number | int) -> Hashable:
    """A key that only equal numbers share."""
    if isinstance(x, Real):
        return freeze(x.terms)
    ratio = x.as_integer_ratio()
    return ratio[0] if ratio[1] == 1 else ratio


class InternTable:
    """A row holds its exact number as a place in `numbers`."""

    def __init__(self) -> None:
        self.numbers: list[Number] = []
        self._ids: dict[Hashable, int] = {}
        self._results: dict[Hashable, int] = {}

    def intern(self, x: Number | int) -> int:
        if (key := key_of(x)) not in self._ids:
            self.numbers.append(ZERO + x if isinstance(x, int) else x)
            self._ids[key] = len(self.numbers) - 1
        return self._ids[key]

    def apply(self, function: Callable[..., Any], *ids: Integers) -> Integers:
        """The ids of a function's values, given those of its one or two arguments."""
        pairs = ids[0].astype(np.int64) << 32 | ids[-1]
        distinct, where = np.unique(pairs, return_inverse=True)
        for pair in distinct.tolist():
            if (function, pair) not in self._results:
                operands = self.numbers[pair >> 32], self.numbers[pair & 0xFFFFFFFF]
                self._results[function, pair] = self.intern(function(*operands[: len(ids)]))
        return np.array([self._results[function, pair] for pair in distinct.tolist()])[where]
