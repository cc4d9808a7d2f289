"""Finite type spaces, which list the signals and valuations that each bidder may have."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from itertools import product
from math import prod
from operator import getitem
from typing import Any, NamedTuple, TypeAlias

from verifier.errors import InputError
from verifier.exact import text
from verifier.model.auction import Instance
from verifier.model.classes import ValuationClass, Witness, first_failure
from verifier.model.files import within
from verifier.model.market import Market
from verifier.model.matroids import Matroid, by_weight
from verifier.model.parser import read_number
from verifier.model.systems import ranks_suffice
from verifier.model.valuations import Profile, Spaces, Valuation, replaced, written

MOST_BIDDERS = 10
MOST_CONSTRAINTS = 150_000


class Type(NamedTuple):
    """One bidder's private information, as indices into her lists of signals and of valuations."""

    signal: int
    valuation: int


TypeProfile: TypeAlias = tuple[Type, ...]
# For each bidder, an index into her list of signals, or into her list of valuations.
Positions: TypeAlias = tuple[int, ...]


@dataclass(frozen=True)
class TypeSpace:
    """A type space in which bidder i has any of signals[i] together with any of valuations[i].

    She can misreport her signal, and also her valuation unless valuations are `public`. If a
    valuation class restricts which types can occur together, `only` lists the allowed profiles. The
    restriction applies both to true profiles and to misreported ones.
    """

    signals: Spaces
    valuations: tuple[tuple[Valuation, ...], ...]
    matroid: Matroid
    public: bool = False
    only: frozenset[TypeProfile] | None = None

    @property
    def bidders(self) -> range:
        return range(len(self.signals))

    @cached_property
    def types(self) -> list[list[Type]]:
        """For each bidder, all her types. Types with the same valuation are adjacent."""
        return [
            [Type(s, v) for v in range(len(valuations)) for s in range(len(signals))]
            for signals, valuations in zip(self.signals, self.valuations, strict=True)
        ]

    @cached_property
    def tables(self) -> list[list[dict[Profile, Fraction]]]:
        """The valuations as tables: tables[i][k] maps each signal profile to i's valuation k."""

        def table(i: int, k: int) -> dict[Profile, Fraction]:
            with within(f"valuations[{i}][{k}]"):
                values = {s: read_number(self.valuations[i][k](s)) for s in product(*self.signals)}
                for s, value in values.items():
                    if value < 0:
                        raise InputError(f"the value {text(value)} at {written(s)} is negative")
            return values

        return [[table(i, k) for k in range(len(self.valuations[i]))] for i in self.bidders]

    @cached_property
    def values(self) -> dict[TypeProfile, tuple[Fraction, ...]]:
        """The bidders' true values at every profile of types."""
        values = {}
        for positions in product(*(range(len(signals)) for signals in self.signals)):
            s = tuple(signals[k] for signals, k in zip(self.signals, positions, strict=True))
            options = [
                {Type(position, k): table[s] for k, table in enumerate(tables)}
                for position, tables in zip(positions, self.tables, strict=True)
            ]
            for profile in product(*options):
                values[profile] = tuple(
                    entries[t] for entries, t in zip(options, profile, strict=True)
                )
        return values if self.only is None else {t: v for t, v in values.items() if t in self.only}

    def signals_at(self, profile: TypeProfile) -> Profile:
        return tuple(signals[t.signal] for signals, t in zip(self.signals, profile, strict=True))

    def optimum(self, profile: TypeProfile) -> Fraction:
        """Return the optimal welfare at a type profile."""
        return self.heaviest(self.values[profile])

    def heaviest(self, weights: tuple[Fraction, ...]) -> Fraction:
        """Return the maximum of Σ weights[i]·x_i over feasible x, for non-negative weights."""
        return _heaviest(self.matroid, weights)

    @cached_property
    def ranks(self) -> dict[tuple[int, ...], Fraction]:
        """The ranks of sets S whose inequalities x(S) ≤ rank(S) imply those of all other sets.

        Together with x ≥ 0, they define the polytope of a matroid.
        """
        return _ranks(self.matroid)

    def reports(self, i: int) -> Iterator[list[TypeProfile]]:
        """Yield the groups of profiles between which bidder i can move by misreporting alone."""
        entries = self.types[i]
        size = len(self.signals[i]) if self.public else len(entries)
        for others in product(*replaced(self.types, i, entries[:1])):
            for start in range(0, len(entries), size):
                group = (replaced(others, i, t) for t in entries[start : start + size])
                yield [t for t in group if self.only is None or t in self.only]

    @property
    def profiles(self) -> int:
        """The number of type profiles."""
        return prod(map(len, self.types)) if self.only is None else len(self.only)

    @property
    def constraints(self) -> int:
        """The number of constraints of the linear program before symmetry reduction.

        The count assumes that no two reports of a bidder give her the same value.
        """
        whole = prod(map(len, self.types))
        reports = self.signals if self.public else self.types
        chains = sum(whole - whole // len(entries) for entries in reports)
        return whole * (1 + len(self.ranks)) + chains

    def validated(self) -> "TypeSpace":
        """Return the space, or raise `InputError` if it has sellers or no welfare, or is too big.

        The size is checked first, before any valuation is evaluated.
        """
        if isinstance(self.matroid, Market):
            raise InputError("a type space has buyers only: sellers have no lower bound here")
        if self.constraints > MOST_CONSTRAINTS:
            raise InputError(
                f"the type space has {prod(map(len, self.types)):,} profiles and needs "
                f"{self.constraints:,} constraints; the limit is {MOST_CONSTRAINTS:,} constraints"
            )
        if not any(map(self.optimum, self.values)):
            raise InputError("the optimal welfare is 0 at every profile, so there is no ratio")
        return self

    def auction(self, profile: TypeProfile, d: int | None = None) -> Instance:
        """Return the auction instance in which the bidders have these types."""
        valuations = [
            entries[t.valuation] for entries, t in zip(self.valuations, profile, strict=True)
        ]
        return Instance(self.signals_at(profile), valuations, self.matroid, d, self.signals)

    def outside(self, name: ValuationClass | str) -> Witness | None:
        """Return evidence that some profile is outside a class such as `sos`, or else None."""
        violation = self._membership_test(ValuationClass.parse(name))
        return next(filter(None, map(violation, self._valuation_choices())), None)

    def part_in(
        self,
        kind: ValuationClass,
        assumption: Callable[[Instance], bool] | None = None,
        known: dict[Any, list[Positions]] | None = None,
    ) -> "TypeSpace":
        """Restrict the space to the profiles that are in the class and satisfy the assumption.

        `known` is a cache of the results for each choice of valuations. Spaces that differ only in
        their lists of formulas may share it.
        """
        if not (assumption or kind.joint or self.outside(kind)):
            return self
        violation, memo = self._membership_test(kind), {} if known is None else known
        grid = list(product(*(range(len(entries)) for entries in self.signals)))

        def assumed(signals: Positions, choice: Positions) -> bool:
            profile = tuple(map(Type, signals, choice))
            return not assumption or assumption(self.auction(profile, kind.d))

        kept = set()
        for choice in self._valuation_choices():
            key = choice if known is None else tuple(map(getitem, self.valuations, choice))
            if key not in memo:
                memo[key] = [] if violation(choice) else [s for s in grid if assumed(s, choice)]
            kept |= {tuple(map(Type, signals, choice)) for signals in memo[key]}
        only = frozenset(kept if self.only is None else kept & self.only)
        return self if len(only) == self.profiles else replace(self, only=only)

    def _valuation_choices(self) -> Iterable[Positions]:
        """Return each combination of one valuation for every bidder that occurs in the space."""
        if self.only is None:
            return product(*(range(len(entries)) for entries in self.valuations))
        return sorted({tuple(t.valuation for t in profile) for profile in self.only})

    def _membership_test(self, kind: ValuationClass) -> Callable[[Positions], Witness | None]:
        """Return a function that gives a witness if a choice of valuations is outside the class."""

        @cache
        def alone(j: int, k: int) -> Witness | None:
            return first_failure(j, kind.conditions(self.tables[j][k].__getitem__, self.signals, j))

        def violation(choice: Positions) -> Witness | None:
            why = next(filter(None, map(alone, self.bidders, choice)), None)
            if why or not kind.joint:
                return why
            return kind.witness(self.auction(tuple(Type(0, k) for k in choice)))

        return violation

    def classes(self) -> tuple[str, ...]:
        """Return which of `monotone`, `sos` and `critical:d` contain all the valuations.

        Only the least such d is listed. If some valuation is not monotone, the result is empty.
        """
        if self.outside("monotone"):
            return ()
        critical = (f"critical:{d}" for d in range(len(self.bidders) + 1))
        least = next(name for name in critical if not self.outside(name))
        return ("monotone", least) if self.outside("sos") else ("monotone", "sos", least)


@lru_cache(maxsize=1 << 14)
def _heaviest(system: Matroid, weights: tuple[Fraction, ...]) -> Fraction:
    if ranks_suffice(system):
        return read_number(system.worth(weights, system.greedy(by_weight(weights))))
    return read_number(system.optimum(weights))


@lru_cache(maxsize=64)
def _ranks(system: Matroid) -> dict[tuple[int, ...], Fraction]:
    sets = system.constraints(range(system.size))
    listed = {tuple(S): read_number(system.rank(S)) for S in sets}
    # A set's inequality is redundant if a superset has the same rank, or if the set is independent,
    # since it then follows from the inequalities of its members.
    return {
        S: rank
        for S, rank in listed.items()
        if not 1 < len(S) == rank
        and not any(rank == other and set(S) < set(T) for T, other in listed.items())
    }
