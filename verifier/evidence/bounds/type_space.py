"""Finite type spaces: the signals and valuations that each bidder may have."""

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
from verifier.model.matroids import Matroid, by_weight
from verifier.model.parser import read_number
from verifier.model.systems import ranks_suffice
from verifier.model.valuations import Profile, Spaces, Valuation, replaced, written

MOST_BIDDERS = 10
MOST_CONSTRAINTS = 150_000


class Type(NamedTuple):
    """What one bidder knows, as positions in her lists of signals and of valuations."""

    signal: int
    valuation: int


TypeProfile: TypeAlias = tuple[Type, ...]
Positions: TypeAlias = tuple[int, ...]  # of each bidder's signal, or of her valuation


@dataclass(frozen=True)
class TypeSpace:
    """Bidder i has any of signals[i] together with any of valuations[i].

    She can misreport her signal, and also her valuation unless valuations are `public`. Where a
    class ties the bidders' types together, `only` lists the profiles that occur, as truths or lies.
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
        return [
            [Type(s, v) for v in range(len(valuations)) for s in range(len(signals))]
            for signals, valuations in zip(self.signals, self.valuations, strict=True)
        ]

    @cached_property
    def tables(self) -> list[list[dict[Profile, Fraction]]]:
        """tables[i][k] is i's valuation k at every profile of signals."""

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
                values[profile] = tuple(own[t] for own, t in zip(options, profile, strict=True))
        return values if self.only is None else {t: v for t, v in values.items() if t in self.only}

    def signals_at(self, profile: TypeProfile) -> Profile:
        return tuple(signals[t.signal] for signals, t in zip(self.signals, profile, strict=True))

    def optimum(self, profile: TypeProfile) -> Fraction:
        return self.heaviest(self.values[profile])

    def heaviest(self, weights: tuple[Fraction, ...]) -> Fraction:
        """The most that Σ weights[i]·x_i can be, for weights that are not negative."""
        return _heaviest(self.matroid, weights)

    @cached_property
    def ranks(self) -> dict[tuple[int, ...], Fraction]:
        """Sets S that imply all of x(S) ≤ rank(S). With x ≥ 0 they define a matroid's polytope."""
        return _ranks(self.matroid)

    def reports(self, i: int) -> Iterator[list[TypeProfile]]:
        """The groups of profiles among which bidder i alone can move by misreporting."""
        own = self.types[i]
        size = len(self.signals[i]) if self.public else len(own)
        for others in product(*replaced(self.types, i, own[:1])):
            for start in range(0, len(own), size):
                group = (replaced(others, i, t) for t in own[start : start + size])
                yield [t for t in group if self.only is None or t in self.only]

    @property
    def profiles(self) -> int:
        return prod(map(len, self.types)) if self.only is None else len(self.only)

    @property
    def constraints(self) -> int:
        """The size of the linear program before symmetry, if no two reports have equal values."""
        whole = prod(map(len, self.types))
        reports = self.signals if self.public else self.types
        chains = sum(whole - whole // len(own) for own in reports)
        return whole * (1 + len(self.ranks)) + chains

    def validated(self) -> "TypeSpace":
        """The space, unless it is too large or has no ratio. Its size is tested before any work."""
        if self.constraints > MOST_CONSTRAINTS:
            raise InputError(
                f"the type space has {prod(map(len, self.types)):,} profiles and needs "
                f"{self.constraints:,} constraints; the limit is {MOST_CONSTRAINTS:,} constraints"
            )
        if not any(map(self.optimum, self.values)):
            raise InputError("the optimal welfare is 0 at every profile, so there is no ratio")
        return self

    def auction(self, profile: TypeProfile, d: int | None = None) -> Instance:
        valuations = [own[t.valuation] for own, t in zip(self.valuations, profile, strict=True)]
        return Instance(self.signals_at(profile), valuations, self.matroid, d, self.signals)

    def outside(self, name: ValuationClass | str) -> Witness | None:
        """Why some profile is not in a class such as `sos` or `critical:2`; None if all are."""
        judge = self._judge(ValuationClass.parse(name))
        return next(filter(None, map(judge, self._choices())), None)

    def part_in(
        self,
        kind: ValuationClass,
        assumption: Callable[[Instance], bool] | None = None,
        known: dict[Any, list[Positions]] | None = None,
    ) -> "TypeSpace":
        """The space with only those profiles that are in the class and meet the assumption.

        Spaces that differ in their lists of formulas alone may share what is `known` of them.
        """
        if not (assumption or kind.joint or self.outside(kind)):
            return self
        judge, memo = self._judge(kind), {} if known is None else known
        grid = list(product(*(range(len(own)) for own in self.signals)))

        def assumed(signals: Positions, choice: Positions) -> bool:
            profile = tuple(map(Type, signals, choice))
            return not assumption or assumption(self.auction(profile, kind.d))

        kept = set()
        for choice in self._choices():
            key = choice if known is None else tuple(map(getitem, self.valuations, choice))
            if key not in memo:
                memo[key] = [] if judge(choice) else [s for s in grid if assumed(s, choice)]
            kept |= {tuple(map(Type, signals, choice)) for signals in memo[key]}
        only = frozenset(kept if self.only is None else kept & self.only)
        return self if len(only) == self.profiles else replace(self, only=only)

    def _choices(self) -> Iterable[Positions]:
        """Each choice of a valuation for every bidder that occurs."""
        if self.only is None:
            return product(*(range(len(own)) for own in self.valuations))
        return sorted({tuple(t.valuation for t in profile) for profile in self.only})

    def _judge(self, kind: ValuationClass) -> Callable[[Positions], Witness | None]:
        """Why a choice of valuations is outside the class, if it is."""

        @cache
        def alone(j: int, k: int) -> Witness | None:
            return first_failure(j, kind.conditions(self.tables[j][k].__getitem__, self.signals, j))

        def judge(choice: Positions) -> Witness | None:
            why = next(filter(None, map(alone, self.bidders, choice)), None)
            if why or not kind.joint:
                return why
            return kind.witness(self.auction(tuple(Type(0, k) for k in choice)))

        return judge

    def classes(self) -> tuple[str, ...]:
        """Those of monotone, SOS and d-critical, for the least d, that hold all the valuations."""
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
    # A superset of the same rank says more, and an independent set no more than its members.
    return {
        S: rank
        for S, rank in listed.items()
        if not 1 < len(S) == rank
        and not any(rank == other and set(S) < set(T) for T, other in listed.items())
    }
