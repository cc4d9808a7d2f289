"""Values that differ from row to row and have the type int, in all the rows or in some."""

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from verifier import batched
from verifier.batched.balls import Ball
from verifier.batched.batch import Batch, IndexArray, Integers, RowMask
from verifier.batched.numbers import BatchedNumber, Input, NumericBatch, chosen, unless_special
from verifier.exact import Real
from verifier.symbolic.proxy import IntProxy, known


def _may_be_numpys(*operands: Any) -> bool:
    return any(isinstance(x, BatchedInt) and not x._has_arithmetic() for x in operands)


def _elementwise(operation: Callable[[Any, Any], Any], reflected: bool = False) -> Any:
    """Return an arithmetic operator of `BatchedInt` that does not split the path."""

    def function(a: Any, b: Any) -> Any:
        return operation(b, a) if reflected else operation(a, b)

    def method(self: "BatchedInt", other: Any) -> Any:
        if isinstance(other, BatchedNumber):
            return NotImplemented
        if _may_be_numpys(self, other):
            return function(known(self), known(other))
        if isinstance(other, Fraction | Real):
            return function(self.batch.number(self), other)
        if type(other) not in (int, BatchedInt) or operation is operator.truediv:
            return function(int(self), other)
        key = (method, id(self), other if type(other) is int else (id(other),))
        found = self.batch.memoized(key, lambda: (self, other, self.combined(function, other)))
        return found[-1]

    return method


def _comparison(relation: Callable[[Any, Any], Any]) -> Any:
    """Return a comparison operator of `BatchedInt` that splits the path in two at most."""

    def method(self: "BatchedInt", other: Any) -> Any:
        if isinstance(other, BatchedNumber):
            return NotImplemented
        if type(other) in (int, Fraction, BatchedInt):
            types = {type(x) for x in (*self._options, *getattr(other, "_options", ()))}
            if types in ({int}, {np.intp}):
                truth = self.batch.decide(self.where(relation, other))
                return truth if int in types else np.bool_(truth)
        return relation(known(self), known(other))

    return method


@Integral.register
class BatchedInt(IntProxy):
    """An int that differs from row to row, such as a count or the bidder with the highest value.

    Its value in a row is the one of `_options` that the index array chooses. Sums, products and
    indexing a container need not split the path, and a comparison splits it in two at most. Any
    other use converts it to an ordinary int, which splits the path once for each value.
    """

    __slots__ = ("batch", "index_array")

    def __init__(
        self, batch: NumericBatch, index_array: IndexArray, options: Sequence[int]
    ) -> None:
        self.batch, self.index_array, self._options = batch, index_array, options

    def _known(self) -> int:
        first = (self.batch.active & -self.batch.active).bit_length() - 1
        value: int = self._options[self.index_array.which[first]]
        self.batch.decide(self.where(lambda x, y: x == y and type(x) is type(y), value))
        return value

    def _pick(self, values: Sequence[Any]) -> Any:
        return batched.choices.choose(self.batch, self.index_array, values)

    def _with_options(self, options: Sequence[int]) -> "BatchedInt":
        return BatchedInt(self.batch, self.index_array, options)

    def _if_equal(self, j: int, value: Any, otherwise: Any) -> Any:
        if not all(map(batched.choices.is_numeric, (value, otherwise))):
            return None
        return batched.choices.where(self.batch, self.where(operator.eq, j), value, otherwise)

    def _has_arithmetic(self) -> bool:
        return all(type(x) is int for x in self._options)

    def where(self, relation: Callable[[Any, Any], Any], other: Any) -> RowMask:
        """Return the mask of the rows in which `relation(self, other)` is true."""
        if isinstance(other, BatchedInt):
            return self.batch.mask_of(relation(self.as_array(), other.as_array()))
        true = (k for k, x in enumerate(self._options) if relation(x, other))
        return sum(map(self.index_array.mask_for, true))

    def combined(self, function: Callable[[int, int], int], other: Any) -> "BatchedInt":
        """Apply a function to this and to another int, in each row."""
        if not isinstance(other, BatchedInt):
            results = [function(x, other) for x in self._options]
            return BatchedInt(self.batch, self.index_array, results)
        size = len(other._options)
        pairs = self.index_array.which * size + other.index_array.which
        distinct, which = np.unique(pairs, return_inverse=True)
        results = [function(self._options[k // size], other._options[k % size]) for k in distinct]
        return BatchedInt(self.batch, IndexArray(self.batch, which), results)

    def as_array(self) -> Any:
        """Return the value in each row. The array holds objects if a float would round one."""
        is_small = max(map(abs, self._options)) <= 2**53
        return np.array(self._options, np.int64 if is_small else object)[self.index_array.which]

    def as_number(self) -> BatchedNumber:
        """Return the same value as a Fraction in each row."""
        if (values := self.as_array()).dtype == object:
            return chosen(self.index_array, list(map(self.batch.number, self._options)))
        return Input(self.batch, values.astype(float), power=0)

    __add__, __radd__ = _elementwise(operator.add), _elementwise(operator.add, reflected=True)
    __sub__, __rsub__ = _elementwise(operator.sub), _elementwise(operator.sub, reflected=True)
    __mul__, __rmul__ = _elementwise(operator.mul), _elementwise(operator.mul, reflected=True)
    __truediv__ = _elementwise(operator.truediv)
    __rtruediv__ = _elementwise(operator.truediv, reflected=True)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __eq__ = _comparison(operator.eq)
    __hash__ = IntProxy.__hash__

    def __mod__(self, other: Any) -> Any:
        is_plain = type(other) is int and self._has_arithmetic()
        return self.combined(operator.mod, other) if is_plain else self._known() % known(other)

    def __neg__(self) -> Any:
        return self * -1

    def __bool__(self) -> bool:
        return self.batch.decide(self.where(operator.ne, 0))

    def __getattr__(self, name: str) -> Any:
        name = unless_special(name)
        return getattr(self._known(), name)


def equal_in(batch: Batch, a: Any, b: Any) -> RowMask:
    """Return the mask of the rows in which two values, which may be batched ints, are equal."""
    if isinstance(a, BatchedInt):
        return a.where(operator.eq, b)
    return b.where(operator.eq, a) if isinstance(b, BatchedInt) else batch.mask_of(a == b)


def int_rows(batch: Batch, x: Any) -> RowMask:
    """Return the mask of the rows in which a value has the type int."""
    if isinstance(x, IntOrNumber):
        return x.ints
    return batch.all_rows if isinstance(x, int | BatchedInt) else 0


def typed(number: BatchedNumber, ints: RowMask) -> BatchedNumber:
    """Return a number that has the type int in the rows `ints`, where it must be whole."""
    key = ("typed", id(number), ints)
    return number.batch.memoized(key, IntOrNumber, number, ints) if ints else number


def _keeping_type(operation: Callable[[Any, Any], Any]) -> Any:
    """Return an operator of `IntOrNumber` whose result is an int where both operands are."""

    def method(self: "IntOrNumber", other: Any) -> Any:
        return typed(operation(self.untyped, other), self.ints & int_rows(self.batch, other))

    return method


class IntOrNumber(BatchedNumber):
    """A number such as `max(0, x)`, which has the type int in the rows `ints` only.

    The type matters to division, since dividing two ints makes a float.
    """

    def __init__(self, number: BatchedNumber, ints: RowMask) -> None:
        super().__init__(number.batch, number.power)
        self._number, self.ints = number, ints

    @property
    def untyped(self) -> BatchedNumber:
        return self._number

    @cached_property
    def ball(self) -> Ball:
        return self._number.ball

    def _compute(self, rows: Integers) -> Integers:
        return self._number.exact_ids(rows)

    def settled(self) -> Any:
        """Return an int or a number that is no int, by splitting the path."""
        if not self.batch.decide(self.ints):
            return self._number
        (first,) = self.exact_ids(self.batch.indices(self.batch.active)[:1])
        value = self.batch.interned.numbers[first]
        return int(value) if self == value else self.batch.abandon()

    __add__ = __radd__ = _keeping_type(operator.add)
    __mul__ = __rmul__ = _keeping_type(operator.mul)
    __sub__ = _keeping_type(operator.sub)

    def __neg__(self) -> Any:
        return typed(-self._number, self.ints)

    def __truediv__(self, other: Any) -> Any:
        return self.settled() / other if int_rows(self.batch, other) else self._number / other

    def __rtruediv__(self, other: Any) -> Any:
        return other / (self.settled() if int_rows(self.batch, other) else self._number)

    def __pow__(self, exponent: Any) -> Any:
        return self.settled() ** exponent
