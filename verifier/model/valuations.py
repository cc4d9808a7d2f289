"""Valuations: maps from signal profiles to non-negative rationals."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any, TypeAlias

from verifier.errors import InputError
from verifier.exact import ZERO, Number, text
from verifier.model.expression import Expression, signals_in, value_of, with_each_zeroed
from verifier.model.parser import parse, read_number

Profile: TypeAlias = tuple[Fraction, ...]
Spaces: TypeAlias = tuple[tuple[Fraction, ...], ...]  # each bidder's signals, rising from 0


class OutsideTable(InputError):
    """A table was asked for its value at a profile that it does not list."""


def grid(bidders: int, signals: int) -> Spaces:
    """The signal spaces {0, 1, ..., signals − 1}."""
    return (tuple(map(Fraction, range(signals))),) * bidders


def replaced(profile: Sequence[Any], i: int, item: Any) -> tuple[Any, ...]:
    return (*profile[:i], item, *profile[i + 1 :])


def written(profile: Iterable[Number]) -> str:
    return "(" + ", ".join(map(text, profile)) + ")"


class Valuation(ABC):
    @abstractmethod
    def __call__(self, signals: Profile) -> Number: ...

    def shadows(self, signals: Profile) -> Sequence[Number]:
        """The value with each signal in turn zeroed."""
        return [self(replaced(signals, i, ZERO)) for i in range(len(signals))]

    def reads(self, bidders: int) -> set[int]:
        """Bidders outside this set have no influence on the value."""
        return set(range(bidders))


@dataclass(frozen=True)
class Formula(Valuation):
    source: str
    expression: Expression

    @classmethod
    def parse(cls, source: str, bidders: int) -> "Formula":
        return cls(source, parse(source, bidders))

    def __call__(self, signals: Profile) -> Fraction:
        try:
            return value_of(self.expression, signals)
        except ZeroDivisionError:
            raise InputError(f"division by zero at the signals {written(signals)}") from None

    def shadows(self, signals: Profile) -> Sequence[Number]:
        try:
            value, changed = with_each_zeroed(self.expression, signals)
        except ZeroDivisionError:
            return super().shadows(signals)  # which names the profile
        return [changed.get(i, value) for i in range(len(signals))]

    def reads(self, bidders: int) -> set[int]:
        return signals_in(self.expression)


@dataclass(frozen=True)
class Table(Valuation):
    values: Mapping[Profile, Number]

    @classmethod
    def of(cls, valuation: Callable[[Profile], Number], spaces: Spaces) -> "Table":
        return cls({profile: valuation(profile) for profile in product(*spaces)})

    def __call__(self, signals: Profile) -> Number:
        try:
            return self.values[signals]
        except KeyError:
            raise OutsideTable(
                f"its table has no value at the signals {written(signals)}"
            ) from None


@dataclass(frozen=True)
class Function(Valuation):
    """A Python callable on a tuple of Fractions."""

    function: Callable[[Profile], Fraction | int]

    def __call__(self, signals: Profile) -> Fraction:
        return read_number(self.function(signals))


def as_valuation(given: Any, bidders: int) -> Valuation:
    """A valuation from a formula, a number or a callable."""
    if isinstance(given, Valuation):
        return given
    if callable(given):
        return Function(given)
    return Formula.parse(given if isinstance(given, str) else text(read_number(given)), bidders)


def linear_text(constant: Fraction, terms: Iterable[tuple[Fraction, str]]) -> str:
    """The formula constant + Σ coefficient·term, without its zeros and ones."""
    parts = [(constant, text(abs(constant)))]
    parts += [(c, term if abs(c) == 1 else f"{text(abs(c))}*{term}") for c, term in terms]
    joined = " ".join(f"{'+' if c > 0 else '-'} {part}" for c, part in parts if c)
    return joined.removeprefix("+ ") or "0"
