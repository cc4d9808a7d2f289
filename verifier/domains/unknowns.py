"""The base class `Unknown`, and the unknowns `Numbers` and `Choice`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import permutations
from random import Random
from typing import Any, NamedTuple

from verifier.domains import generators
from verifier.domains.scope import Qualifier, range_text
from verifier.errors import InputError
from verifier.exact import text
from verifier.exact.polynomial import Rational
from verifier.model.files import shown
from verifier.model.matroids import subsets
from verifier.model.parser import read_each, read_number, write_number
from verifier.symbolic import TRUE, Node, all_of, compare, evaluate, variable


class SymbolicCase(NamedTuple):
    """A value that contains unknown numbers, and stands for all values that meet `constraint`.

    `decode` turns a model into a concrete value. If that is possible only for some models,
    `realisable` describes them. It narrows the search for a counterexample, and never a proof.

    `defaults` pairs an unknown number with a value that it can always take. It is fixed to that
    value if the goal does not mention it.

    `at` substitutes any numbers for the unknown ones, even outside `constraint`. It is needed only
    if `decode` does more than substitute.
    """

    value: Any
    constraint: Node
    decode: Callable[[Mapping[str, Any]], Any]
    realisable: Node = TRUE
    defaults: Sequence[tuple[Any, Any]] = ()
    at: Callable[[Mapping[str, Any]], Any] | None = None


class Form(NamedTuple):
    """A value as a list of numbers to shrink, with a function that rebuilds it from such a list.

    Each pair (k, m) in `ties` means that the value is simpler if numbers[k] equals numbers[m].
    """

    numbers: list[Fraction]
    rebuild: Callable[[Sequence[Fraction]], Any]
    ties: Sequence[tuple[int, int]] = ()


class Unknown(ABC):
    """The set of values that one variable of a claim ranges over."""

    @property
    def description(self) -> str:
        """The set of values in words, for a message."""
        return ", ".join(each.phrase for each in self.qualifiers("", None, sampled=False))

    @abstractmethod
    def qualifiers(self, name: str, n: int | None, sampled: bool) -> tuple[Qualifier, ...]:
        """What the scope of a claim of size n says about this unknown.

        If the values were only `sampled`, the qualifiers must not say that all were covered.
        """

    def size_qualifiers(self, name: str, n: int | None) -> tuple[Qualifier, ...]:
        """The unknown's own size, if it differs from the claim's n."""
        return ()

    @abstractmethod
    def symbolic_cases(self, name: str) -> Iterable[SymbolicCase]:
        """Symbolic cases that together cover every value. Their variables start with `name`."""

    @abstractmethod
    def sample(self, rng: Random) -> Any:
        """A random value, which depends on `rng` alone."""

    def quick_sample(self, rng: Random) -> Any:
        """A random value for a spot check. It may be less varied than a `sample`."""
        return self.sample(rng)

    @abstractmethod
    def write(self, value: Any) -> Any:
        """The value as JSON."""

    @abstractmethod
    def read(self, data: Any) -> Any:
        """The value that `write` turned into this JSON."""

    def violation(self, value: Any) -> str | None:
        """Why a value that was read or decoded is out of range, if it is."""
        return None

    def everything(self) -> Iterable[Any]:
        """Every value, for a claim that is decided by exhaustion."""
        raise InputError(f"there are infinitely many values: {self.description}")

    def forms(self, value: Any) -> Iterable[Form]:
        """The ways to view the value as a list of numbers to shrink, the most readable first."""
        return ()

    def smaller(self, value: Any) -> Iterable[Any]:
        """Values with a simpler structure, to try when a counterexample is shrunk."""
        return ()

    def assumptions(self) -> Mapping[str, Callable[[Any], bool]]:
        """Users' tests of the value, by name, which become hypotheses of a statement."""
        return {}

    def shown(self, value: Any) -> Mapping[str, Any] | None:
        """A form of the value that is easier to read than that of `write`, if there is one."""
        return None

    def weakenings(self) -> Mapping[str, "Unknown"]:
        """Wider unknowns, by the name of the built-in hypothesis that each of them drops."""
        return {}

    def on_grid(self, *, forced: bool, signals: int | None = None) -> "Unknown":
        """The unknown on fixed signal spaces, if `forced` or if shadow tables do not cover it.

        Signal spaces that the user chose are kept. Otherwise each bidder gets `signals` signals,
        which is two or three by default.
        """
        return self


@dataclass(frozen=True)
class Numbers(Unknown):
    """A tuple of `count` real numbers from `low` to `high`, or one number if `count` is None."""

    count: int | None = None
    low: Rational | None = 0
    high: Rational | None = None

    @property
    def description(self) -> str:
        low = "(-∞" if self.low is None else f"[{text(self.low)}"
        return f"all reals in {low}, {'∞)' if self.high is None else text(self.high) + ']'}"

    def qualifiers(self, name: str, n: int | None, sampled: bool) -> tuple[Qualifier, ...]:
        words = self.description
        return () if sampled else (Qualifier("unknowns", (name, words), f"{name}: {words}"),)

    def _pack(self, numbers: Iterable[Any]) -> Any:
        return next(iter(numbers)) if self.count is None else tuple(numbers)

    def _unpack(self, value: Any) -> list[Any]:
        return [value] if self.count is None else list(value)

    def _bounds(self, numbers: Iterable[Any]) -> Node:
        limits = [(">=", self.low), ("<=", self.high)]
        return all_of(compare(x, op, end) for x in numbers for op, end in limits if end is not None)

    def symbolic_cases(self, name: str) -> Iterator[SymbolicCase]:
        names = [name] if self.count is None else [f"{name}[{k}]" for k in range(self.count)]
        terms = [variable(k, signed=self.low is None or self.low < 0) for k in names]
        yield SymbolicCase(
            self._pack(terms),
            self._bounds(terms),
            lambda values: self._pack([evaluate(x, values) for x in terms]),
        )

    def sample(self, rng: Random) -> Any:
        draw = generators.number_source(rng)

        def one() -> Fraction:
            if self.low is not None and self.high is not None:
                steps = rng.choice([1, 4, 1000])
                return self.low + (self.high - self.low) * Fraction(rng.randint(0, steps), steps)
            if self.low is None and self.high is None:
                return draw() * rng.choice([-1, 1])
            return (self.high or 0) - draw() if self.low is None else self.low + draw()

        return self._pack([one() for _ in range(1 if self.count is None else self.count)])

    def write(self, value: Any) -> Any:
        return write_number(value) if self.count is None else list(map(write_number, value))

    def read(self, data: Any) -> Any:
        return read_number(data) if self.count is None else read_each("", data, read_number)

    def violation(self, value: Any) -> str | None:
        if self.count is not None and len(value) != self.count:
            return f"there are not {self.count} numbers"
        return (
            None if self._bounds(self._unpack(value)) is TRUE else f"not among {self.description}"
        )

    def forms(self, value: Any) -> Iterator[Form]:
        yield Form(self._unpack(value), self._pack)


def _frozen(option: Any) -> Any:
    """An immutable copy of an option. Types that a counterexample cannot store are refused."""
    if isinstance(option, tuple | list | range):
        return tuple(map(_frozen, option))
    if isinstance(option, set | frozenset):
        return frozenset(option)
    if not isinstance(option, int | str | Fraction | None):
        raise InputError(
            f"a Choice holds numbers, text, tuples and sets, not {type(option).__name__}"
        )
    return option


def _family(options: Sequence[Any], n: int) -> str | None:
    """A phrase for the options if they are all bidders, all sets of them or all their orders."""
    bidders = tuple(range(n))
    if tuple(options) == bidders:
        return "in"
    if n > 8 or not all(isinstance(option, tuple | frozenset) for option in options):
        return None
    sets, every_set = set(map(frozenset, options)), set(map(frozenset, subsets(bidders)))
    if len(sets) == len(options) and sets in (every_set, every_set - {frozenset()}):
        return "any subset of" if frozenset() in sets else "any non-empty subset of"
    return "any order of" if set(options) == set(permutations(bidders)) else None


class Choice(Unknown):
    """One of finitely many whole numbers, strings or tuples of them: a bidder, a set, an order."""

    def __init__(self, options: Iterable[Any]) -> None:
        self.options = tuple(map(_frozen, options))
        if not self.options:
            raise InputError("a Choice needs at least one option")

    @property
    def description(self) -> str:
        if run := range_text(self.options):
            return run
        listed = [str(self.write(option)) for option in self.options]
        if sum(map(len, listed)) > 40:
            return f"{len(listed):,} choices from {listed[0]} to {listed[-1]}"
        return "{" + ", ".join(listed) + "}"

    def qualifiers(self, name: str, n: int | None, sampled: bool) -> tuple[Qualifier, ...]:
        family = _family(self.options, n) if isinstance(n, int) else None
        words = f"{family} 0..n − 1" if family else f"in {self.description}"
        return () if sampled else (Qualifier("unknowns", (name, words), f"{name} {words}"),)

    def symbolic_cases(self, name: str) -> Iterator[SymbolicCase]:
        return map(fixed, self.options)

    def sample(self, rng: Random) -> Any:
        return rng.choice(self.options)

    def everything(self) -> Iterable[Any]:
        return self.options

    def write(self, value: Any) -> Any:
        if isinstance(value, tuple | frozenset):
            return list(map(self.write, value if isinstance(value, tuple) else sorted(value)))
        return write_number(value) if isinstance(value, Fraction) else value

    def read(self, data: Any) -> Any:
        for option in self.options:
            if self.write(option) == data:
                return option
        raise InputError(f"{shown(data)} is not among the options")

    def smaller(self, value: Any) -> Iterable[Any]:
        return self.options[: self.options.index(value)][:20]


def fixed(value: Any) -> SymbolicCase:
    """The symbolic case that consists of one known value."""
    return SymbolicCase(value, TRUE, lambda _: value)
