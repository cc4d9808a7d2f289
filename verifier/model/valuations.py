"""Valuations, which are functions from signal profiles to non-negative rationals."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any, TypeAlias

from verifier.errors import InputError, Undecided
from verifier.exact import ZERO, Number, text
from verifier.model.expression import Expression, signals_in, value_of, with_each_zeroed
from verifier.model.parser import parse, read_number
from verifier.symbolic.paths import exploring

Profile: TypeAlias = tuple[Fraction, ...]
# Each bidder's possible signals, in increasing order and starting at 0.
Spaces: TypeAlias = tuple[tuple[Fraction, ...], ...]


class OutsideTable(InputError):
    """Raised when a `Table` is evaluated at a profile that it does not list."""


def grid(bidders: int, signals: int) -> Spaces:
    """Return the signal space {0, 1, ..., signals − 1} for each bidder."""
    return (tuple(map(Fraction, range(signals))),) * bidders


def replaced(profile: Sequence[Any], i: int, item: Any) -> tuple[Any, ...]:
    """Return a copy of the profile with entry i replaced by `item`."""
    return (*profile[:i], item, *profile[i + 1 :])


def written(profile: Iterable[Number]) -> str:
    """Format a profile for a message, as in `(1, 1/2)`."""
    return "(" + ", ".join(map(text, profile)) + ")"


class Valuation(ABC):
    """One bidder's value as a function of all bidders' signals."""

    @abstractmethod
    def __call__(self, signals: Profile) -> Number: ...

    def shadows(self, signals: Profile) -> Sequence[Number]:
        """Return the shadow values: the value with each signal in turn set to 0."""
        return [self(replaced(signals, i, ZERO)) for i in range(len(signals))]

    def reads(self, bidders: int) -> set[int]:
        """Return a set that contains every bidder whose signal can affect the value."""
        return set(range(bidders))


@dataclass(frozen=True)
class Formula(Valuation):
    """A valuation given by a formula such as `s0 + s1/2`, with its source text and syntax tree."""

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
            return super().shadows(signals)  # This raises an error that names the profile.
        return [changed.get(i, value) for i in range(len(signals))]

    def reads(self, bidders: int) -> set[int]:
        return signals_in(self.expression)


@dataclass(frozen=True)
class Table(Valuation):
    """A valuation given by its value at each profile of finite signal spaces."""

    values: Mapping[Profile, Number]

    @classmethod
    def of(cls, valuation: Callable[[Profile], Number], spaces: Spaces) -> "Table":
        """Tabulate a valuation on the given signal spaces."""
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
    """A valuation given by a Python function on a tuple of Fractions."""

    function: Callable[[Profile], Fraction | int]

    def __call__(self, signals: Profile) -> Fraction:
        if exploring():  # An instance keeps its answers, and this one might hold on one path only.
            raise Undecided("a rule cannot use an instance whose valuations are Python functions")
        return read_number(self.function(signals))


def as_valuation(given: Any, bidders: int) -> Valuation:
    """Convert a formula, a number or a callable to a `Valuation`."""
    if isinstance(given, Valuation):
        return given
    if callable(given):
        return Function(given)
    return Formula.parse(given if isinstance(given, str) else text(read_number(given)), bidders)


def linear_text(constant: Fraction, terms: Iterable[tuple[Fraction, str]]) -> str:
    """Write the formula constant + Σ coefficient·term, omitting zero terms and factors of 1."""
    parts = [(constant, text(abs(constant)))]
    parts += [(c, term if abs(c) == 1 else f"{text(abs(c))}*{term}") for c, term in terms if c]
    joined = " ".join(f"{'+' if c > 0 else '-'} {part}" for c, part in parts if c)
    return joined.removeprefix("+ ") or "0"
