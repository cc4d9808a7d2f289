"""Interned exact numbers, so that NumPy arrays can refer to them by integer ids.

Rows that tie usually involve few distinct numbers, so each exact operation is computed only once.
"""

from collections.abc import Callable, Hashable
from itertools import pairwise
from typing import Any

import numpy as np
from flint import fmpq

from verifier.batched.batch import Integers
from verifier.exact import ZERO, Number, Real
from verifier.exact.polynomial import freeze


def key_of(x: Number | int) -> Hashable:
    """Return a key that two numbers share only if they are equal."""
    if isinstance(x, Real):
        return freeze(x.terms)
    ratio = x.as_integer_ratio()
    return ratio[0] if ratio[1] == 1 else ratio


class InternTable:
    """A table of exact numbers. The id of a number is its index in `numbers`."""

    def __init__(self) -> None:
        self.numbers: list[Number] = []
        self._ids: dict[Hashable, int] = {}
        self._results: dict[Hashable, int] = {}

    def intern(self, x: Number | int) -> int:
        """Return the id of a number, adding the number to the table if it is new."""
        if (key := key_of(x)) not in self._ids:
            self.numbers.append(ZERO + x if isinstance(x, int) else x)
            self._ids[key] = len(self.numbers) - 1
        return self._ids[key]

    def apply(self, function: Callable[..., Any], *ids: Integers) -> Integers:
        """Apply a function elementwise to one or two arrays of ids, and return the results' ids."""
        pairs = ids[0].astype(np.int64) << 32 | ids[-1]
        distinct, where = np.unique(pairs, return_inverse=True)
        for pair in distinct.tolist():
            if (function, pair) not in self._results:
                operands = self.numbers[pair >> 32], self.numbers[pair & 0xFFFFFFFF]
                self._results[function, pair] = self.intern(function(*operands[: len(ids)]))
        return np.array([self._results[function, pair] for pair in distinct.tolist()])[where]

    def ranks(self, ids: Integers) -> Integers:
        """Return an array of integers that compare with each other as these ids' numbers do."""
        distinct, where = np.unique(ids, return_inverse=True)
        numbers: list[Any] = [self.numbers[k] for k in distinct.tolist()]
        if Real not in map(type, numbers):  # FLINT compares much faster than Fraction does.
            numbers = [fmpq(*x.as_integer_ratio()) for x in numbers]
        order = sorted(range(len(numbers)), key=numbers.__getitem__)
        ranks = np.empty(len(order), np.intp)
        ranks[order] = np.cumsum([0, *(numbers[j] != numbers[k] for j, k in pairwise(order))])
        return ranks[where.reshape(ids.shape)]
