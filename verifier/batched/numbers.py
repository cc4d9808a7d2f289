"""Numbers that differ from row to row, and compare as exact numbers do.

Each number has a ball of floats, which decides most comparisons, and records the expression that
computed it. At a tie or a near-tie that expression is evaluated exactly, in the affected rows only.

The inputs of a row are integers times one unit, such as 1/3. A number's ball encloses the number
divided by unit^`power`. The balls of the inputs are therefore exact, and floats decide even their
ties.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from math import isfinite, isinf
from typing import Any, NoReturn, cast

import numpy as np

from verifier.batched import balls
from verifier.batched.balls import Ball
from verifier.batched.batch import Batch, IndexArray, Integers, RowMask
from verifier.batched.interning import InternTable, key_of
from verifier.exact import ONE, ZERO, Number, Real, exp, ln, sign
from verifier.exact.real import NULL
from verifier.symbolic.proxy import IntProxy

_NO_ROWS: Integers = np.empty(0, np.intp)


class NumericBatch(Batch):
    """A batch with arithmetic. Row k has the unit `units[which[k]]`, which is positive.

    `one(k)` is the number 1 with the power −k, so multiplying by it changes only a number's power.
    """

    def __init__(self, units: Sequence[Fraction], which: Integers, deadline: float) -> None:
        super().__init__(len(which), deadline)
        self.interned = InternTable()
        self.unit = Choice(IndexArray(self, which), [self.number(x) for x in units])
        one = _Result(operator.truediv, -1, (self.unit, Input(self, np.ones(self.width))))
        self.one = cache(lambda k: _Result(_Power(k), -k, [one]))

    def number(self, x: Any) -> "BatchedNumber":
        """Convert an operand to a batched number. Abandon the path if it is not an exact number."""
        if isinstance(x, BatchedNumber):
            return x.untyped
        if type(x) in (int, Fraction, Real):
            return self.memoized(key_of(x), Constant, self, x)
        if isinstance(x, IntProxy):  # which is a `BatchedInt`
            as_number: Callable[[], BatchedNumber] = cast(Any, x).as_number
            return self.memoized(("number", id(x)), lambda: (x, as_number()))[1]
        return self.number(operator.index(x)) if hasattr(x, "__index__") else self.abandon()


class BatchedNumber(Real):
    """An exact number, a Fraction or a Real, in each row.

    An operation that only one of those two types supports abandons the path.
    """

    precedence = 2

    def __init__(self, batch: NumericBatch, power: int) -> None:
        self.batch, self.power = batch, power
        self.integer_value: int | None = None  # set only for an integer constant
        # The rows that have been evaluated exactly, in increasing order, and their values' ids.
        self._rows = self._ids = _NO_ROWS

    @cached_property
    def ball(self) -> Ball:
        """A ball around the number divided by unit^power."""
        raise NotImplementedError

    @property
    def untyped(self) -> "BatchedNumber":
        """The same number, as a Fraction or a Real in every row."""
        return self

    def _compute(self, rows: Integers) -> Integers:
        """Compute the value of `exact_ids(rows)`."""
        raise NotImplementedError

    def free(self) -> None:
        """Drop the ball to save memory. It is computed again if it is needed."""
        vars(self).pop("ball", None)

    def exact_ids(self, rows: Integers) -> Integers:
        """Return the id, in the batch's intern table, of the exact value in each of these rows.

        The rows must be in increasing order.
        """
        if not len(self._rows):
            self._rows, self._ids = rows, self._compute(rows)
            return self._ids
        places = self._rows.searchsorted(rows)
        if len(missing := rows[self._rows.take(places, mode="clip") != rows]):
            ids = np.concatenate([self._ids, self._compute(missing)])
            order = (known := np.concatenate([self._rows, missing])).argsort()
            self._rows, self._ids = known[order], ids[order]
            places = self._rows.searchsorted(rows)
        return self._ids[places]

    def encloses(self, row: int, x: Number) -> bool:
        """Return whether the ball of a row contains x."""
        ball = balls.unscaled(self.rescaled().ball)
        midpoint, radius = (float(f[row] if np.ndim(f) else f) for f in (ball.midpoint, ball.error))
        if not isfinite(radius):
            return True
        return -Fraction(radius) <= x - Fraction(midpoint) <= Fraction(radius)

    def rescaled(self) -> "BatchedNumber":
        """Return the same number with power 0, so that its ball encloses the number itself."""
        scale = operator.mul if self.power > 0 else operator.truediv
        return self._result(scale, 0, self.batch.one(abs(self.power))) if self.power else self

    def _result(
        self, function: Callable[..., Any], power: int, *others: "BatchedNumber"
    ) -> "BatchedNumber":
        key = (function, id(self), *map(id, others))
        return self.batch.memoized(key, _Result, function, power, (self, *others))

    def __add__(self, other: Any) -> Any:
        other = self.batch.number(other)
        if self.integer_value == 0 or other.integer_value == 0:
            return other if self.integer_value == 0 else self
        a, b = on_common_scale([self, other])
        return a._result(operator.add, a.power, b)

    def __neg__(self) -> Any:
        return self._result(operator.neg, self.power)

    def __sub__(self, other: Any) -> Any:
        return self + -self.batch.number(other)

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __mul__(self, other: Any) -> Any:
        other = self.batch.number(other)
        if self.integer_value == 1 or other.integer_value == 0:
            return other
        if other.integer_value == 1 or self.integer_value == 0:
            return self
        return self._result(operator.mul, self.power + other.power, other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        other = self.batch.number(other)
        if other.integer_value == 1:
            return self
        if not other:
            raise ZeroDivisionError("division by zero")
        return self._result(operator.truediv, self.power - other.power, other)

    def __rtruediv__(self, other: Any) -> Any:
        return self.batch.number(other) / self

    def inverse(self) -> Any:
        return 1 / self

    def __pow__(self, exponent: Any) -> Any:
        if isinstance(exponent, IntProxy):
            if cast(Any, exponent) < 0:
                return self ** int(exponent)
            powers = [self.batch.number(self ** max(int(k), 0)) for k in exponent._options]
            return exponent._pick(powers)
        if type(exponent) not in (int, bool, Fraction) or exponent.denominator != 1:
            self.batch.abandon()
        if exponent <= 0:
            return self.inverse() ** -exponent if exponent else ONE
        if exponent == 1 or self.integer_value == 1:
            return self
        return self._result(_Power(int(exponent)), self.power * int(exponent))

    def logarithm(self) -> Any:
        return self.rescaled()._result(ln, 0)

    def exponential(self) -> Any:
        return self.rescaled()._result(exp, 0)

    def _compare(self, other: Any, signs: frozenset[int]) -> bool:
        if isinstance(other, float) and isinf(other):
            return (-1 if other > 0 else 1) in signs
        return self.batch.decide(self.rows_with(other, signs))

    def rows_with(self, other: Any, signs: frozenset[int]) -> RowMask:
        """Return the active rows in which this number minus another has one of these signs."""
        batch, other = self.batch, self.batch.number(other)
        known = batch.memoized(("signs", id(self), id(other)), _Signs, self, other)
        return known.among(signs, batch.active)

    def sign_in(self, signs: frozenset[int]) -> bool:
        return self._compare(0, signs)

    def __eq__(self, other: Any) -> bool:
        return other is not None and self._compare(other, NULL)

    def _abandon(self, *_: object) -> NoReturn:
        self.batch.abandon()

    def __getattr__(self, name: str) -> NoReturn:
        self._abandon(unless_special(name))

    __hash__ = __float__ = __repr__ = __format__ = __reduce_ex__ = _abandon
    __round__ = _abandon  # type: ignore[assignment]
    __int__ = __index__ = __floor__ = __ceil__ = __trunc__ = __rpow__ = _abandon
    __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = __divmod__ = __rdivmod__ = _abandon


def unless_special(name: str) -> str:
    """NumPy looks for special attributes of each object that it puts into an array."""
    if name.startswith("__array"):
        raise AttributeError(name)
    return name


def on_common_scale(numbers: Sequence[BatchedNumber]) -> Sequence[BatchedNumber]:
    """Return the same numbers with one power of the unit, so that their balls can be combined.

    The constant 0 is compatible with any power.
    """
    powers = {x.power for x in numbers if x.integer_value != 0}
    return numbers if len(powers) <= 1 else [x.rescaled() for x in numbers]


def stacked(numbers: Sequence[BatchedNumber]) -> Ball:
    """Stack the balls of some numbers, which must be on a common scale."""
    batch = numbers[0].batch

    def stack() -> tuple[Any, Ball]:
        return numbers, balls.stacked([x.ball for x in numbers], batch.width)

    return batch.memoized(("stack", *map(id, numbers)), stack)[1]


class Constant(BatchedNumber):
    """A number that is the same in every row."""

    def __init__(self, batch: NumericBatch, value: Number | int) -> None:
        super().__init__(batch, 0)
        self.value = value
        self.integer_value = (
            None if isinstance(value, Real) or value.denominator > 1 else int(value)
        )

    @cached_property
    def ball(self) -> Ball:
        return balls.around(ZERO + self.value)

    def _compute(self, rows: Integers) -> Integers:
        return np.full(len(rows), self.batch.interned.intern(self.value))


class Input(BatchedNumber):
    """An array of integers, held exactly as floats, times each row's unit to the power 0 or 1."""

    def __init__(self, batch: NumericBatch, integers: Any, power: int = 1) -> None:
        super().__init__(batch, power)
        self.integers = integers

    @cached_property
    def ball(self) -> Ball:
        return Ball(np.ascontiguousarray(self.integers))

    def _compute(self, rows: Integers) -> Integers:
        distinct, where = np.unique(self.integers[rows], return_inverse=True)
        ids = np.array([self.batch.interned.intern(int(x)) for x in distinct.tolist()])[where]
        return (
            self.batch.interned.apply(operator.mul, ids, self.batch.unit.exact_ids(rows))
            if self.power
            else ids
        )


class Listed(BatchedNumber):
    """A Fraction for each row. Unlike an `Input` it is rounded, so floats do not decide ties."""

    def __init__(self, batch: NumericBatch, fractions: Sequence[Any]) -> None:
        super().__init__(batch, 0)
        self.fractions = fractions

    @cached_property
    def ball(self) -> Ball:
        return balls.rounded(self.fractions)

    def _compute(self, rows: Integers) -> Integers:
        return np.array([self.batch.interned.intern(self.fractions[k]) for k in rows.tolist()])


@dataclass(frozen=True)
class _Power:
    """The function that raises an exact number or a ball to a positive power."""

    exponent: int

    def __call__(self, x: Any) -> Any:
        return balls.power(x, self.exponent) if isinstance(x, Ball) else x**self.exponent


_ON_BALLS: dict[Any, Callable[..., Ball]] = {
    operator.neg: balls.negate,
    operator.add: balls.add,
    operator.mul: balls.multiply,
    operator.truediv: balls.divide,
    ln: balls.logarithm,
    exp: balls.exponential,
}


class _Result(BatchedNumber):
    """The result of applying a `_Power`, or a function of `_ON_BALLS`, to batched operands."""

    def __init__(self, function: Any, power: int, operands: Sequence[BatchedNumber]) -> None:
        super().__init__(operands[0].batch, power)
        self.function, self.operands = function, operands
        _ = self.ball  # computed now, so that a long sum does not recurse deeply

    @cached_property
    def ball(self) -> Ball:
        return _ON_BALLS.get(self.function, self.function)(*(x.ball for x in self.operands))

    def _compute(self, rows: Integers) -> Integers:
        return self.batch.interned.apply(self.function, *(x.exact_ids(rows) for x in self.operands))


class Choice(BatchedNumber):
    """In each row, the option that an index array chooses."""

    def __init__(self, index_array: IndexArray, options: Sequence[BatchedNumber]) -> None:
        self.index_array, self.options = index_array, on_common_scale(options)
        power = next((x.power for x in self.options if x.integer_value != 0), 0)
        super().__init__(options[0].batch, power)

    @cached_property
    def ball(self) -> Ball:
        return balls.choose(stacked(self.options), self.index_array.which)

    def _compute(self, rows: Integers) -> Integers:
        which, ids = self.index_array.which[rows], np.empty_like(rows)
        for k in np.unique(which).tolist():
            ids[which == k] = self.options[k].exact_ids(rows[which == k])
        return ids


def chosen(index_array: IndexArray, options: Sequence[BatchedNumber]) -> BatchedNumber:
    """Return the `Choice` among some numbers. It is the same object on every path."""
    key = ("choice", index_array, *map(id, options))
    return options[0].batch.memoized(key, Choice, index_array, options)


def _order(a: Number, b: Number) -> int:
    return 0 if a is b else sign(a - b)


class _Signs:
    """For each sign (−1, 0 or 1), the rows in which a − b is known to have it."""

    def __init__(self, a: BatchedNumber, b: BatchedNumber) -> None:
        self.a, self.b = a, b
        gap, certain = balls.difference(*(x.ball for x in on_common_scale([a, b])))
        self.known = a.batch.mask_of(certain)
        above, below = (a.batch.mask_of(side) & self.known for side in (gap > 0, gap < 0))
        self.masks = {1: above, -1: below, 0: self.known ^ above ^ below}

    def among(self, signs: frozenset[int], mask: RowMask) -> RowMask:
        """Return the rows of `mask` in which a − b has one of these signs.

        Rows that the balls leave undecided are first evaluated exactly.
        """
        if uncertain := mask & ~self.known:
            batch = self.a.batch
            rows = batch.indices(uncertain)
            found = batch.interned.apply(_order, self.a.exact_ids(rows), self.b.exact_ids(rows))
            for s in self.masks:
                self.masks[s] |= batch.mask_at(rows[found == batch.interned.intern(s)])
            self.known |= uncertain
        return mask & sum(map(self.masks.__getitem__, signs))
