"""`Auctions`, the unknown that ranges over all auctions of a setting."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import product
from math import prod
from random import Random
from typing import Any, cast

from verifier.domains import generators
from verifier.domains.assumptions import read_assumptions
from verifier.domains.auction_numbers import (
    chunks,
    dropped,
    dropped_d,
    grid_numbers,
    held_instance,
    is_small,
    known_d,
    known_shadow_table,
    known_table,
    table_numbers,
    table_ties,
    tables_of,
)
from verifier.domains.constraints import (
    MARKET,
    Constraint,
    FixedSystem,
    constraint_named,
    market_named,
)
from verifier.domains.scope import EVERY_SIGNAL_SPACE, Qualifier, valuation_class
from verifier.domains.unknowns import Form, SymbolicCase, Unknown
from verifier.errors import InputError
from verifier.exact import Number
from verifier.model.auction import Auction, Criticality, Instance, ShadowTable, shadows, values
from verifier.model.classes import ValuationClass, all_hold
from verifier.model.files import one_of, shown
from verifier.model.instance_file import MOST_BIDDERS, read_instance, write_instance
from verifier.model.market import Market, by_side
from verifier.model.matroids import Matroid
from verifier.model.parser import read_number, write_number
from verifier.model.realise import realise
from verifier.model.valuations import Spaces, Table, grid
from verifier.setting import Setting
from verifier.symbolic import Index, Node, all_of, condition, evaluate, variable

MOST_UNKNOWN_NUMBERS = 5_000
MOST_LISTED = 2_000_000

RECORDED = ("matroids", "constraint", "public", "assume", "sellers")  # stored in a counterexample
_MATROIDS = {"single": "single", "all": "matroids", "downward-closed": "downward-closed"}


@dataclass(frozen=True)
class Auctions(Setting, Unknown):
    """Any auction of a setting.

    Without `signals` a claim gets shadow tables, which cover every signal space, as long as it
    reads nothing else. With `signals` = K it gets valuation tables on {0, ..., K − 1}.
    """

    def __post_init__(self) -> None:
        for option in fields(self):
            value, kind = getattr(self, option.name), option.type
            if kind is not Any and not isinstance(value, cast(type, kind)):
                expected = getattr(kind, "__name__", kind)
                raise InputError(f"{option.name}: expected {expected}, not {shown(value)}")
        if not 1 <= self.bidders <= MOST_BIDDERS:
            raise InputError(f"the number of bidders must be from 1 to {MOST_BIDDERS:,}")
        if self.signals is not None and self.signals < 2:
            raise InputError("an auction needs at least 2 signals for each bidder")
        _ = self.kind, self.system  # Refuse a wrong name before any work starts.
        # Files are read once, so that every copy of the setting is the same.
        object.__setattr__(self, "assume", read_assumptions(self.assume))
        if self.constraint is not None:
            object.__setattr__(self, "constraint", self.system.name)

    @classmethod
    def of(cls, **setting: Any) -> "Auctions":
        """Build from keywords, with a suggestion if one is misspelt."""
        for name in setting:
            one_of("option", name, [option.name for option in fields(cls)])
        return cls(**setting)

    @cached_property
    def kind(self) -> ValuationClass:
        """The class of valuations."""
        kind = ValuationClass.parse(self.valuations)
        return kind.with_d(self.bidders) if self.private_d and kind.d is None else kind

    @cached_property
    def system(self) -> Constraint:
        """The constraint on who can be served together."""
        chosen = _MATROIDS[one_of("choice of matroids", self.matroids, _MATROIDS)]
        if self.constraint is not None and chosen not in ("single", self.constraint):
            raise InputError(f"matroids {self.matroids} contradicts the constraint: give one")
        name = chosen if self.constraint is None else self.constraint
        if self.sellers is None:
            return constraint_named(name, self.bidders)
        if not self.kind.private:
            raise InputError(f"sellers have private costs, so the valuations cannot be {self.kind}")
        is_given = self.constraint is not None or chosen != "single"
        return market_named(name if is_given else None, self.bidders, self.sellers)

    @property
    def is_two_sided(self) -> bool:
        return 0 < (self.sellers or 0) < self.bidders

    @property
    def n(self) -> int:
        """The size that a user gives: the number of buyers or, if there are none, of sellers."""
        return self.bidders - (self.sellers or 0) or self.bidders

    @property
    def record(self) -> dict[str, Any]:
        """The options that a counterexample stores. The others can be read from its witness."""
        short = [word for word, name in _MATROIDS.items() if name == self.system.name]
        served = {"matroids": short[0]} if short else {"constraint": self.system.name}
        if self.sellers:
            served = {} if self.system.name == MARKET else {"constraint": self.system.name}
            served |= {"sellers": self.sellers} if self.is_two_sided else {}
        assumed = {"assume": [each.reference for each in self.assume]} if self.assume else {}
        return {"valuations": str(self.kind), **served, "public": self.public, **assumed}

    def assumptions(self) -> Mapping[str, Callable[[Any], bool]]:
        return {each.label: each for each in self.assume}

    def shown(self, value: Instance) -> dict[str, Any] | None:
        return as_bids(value) if self.kind.private and self.tabular else None

    @property
    def tabular(self) -> bool:
        """Whether the auctions are represented by shadow tables, not by tables on a grid."""
        return self.signals is None and self.values is None and self.kind.tabular

    @property
    def spaces(self) -> Spaces:
        size = self.signals or 2
        if size ** min(self.bidders, 64) * self.bidders > MOST_UNKNOWN_NUMBERS:
            raise InputError(
                f"{self.bidders} bidders with {size} signals each have more than the limit of "
                f"{MOST_UNKNOWN_NUMBERS:,} values"
            )
        return grid(self.bidders, size)

    def qualifiers(self, name: str, n: int | None, sampled: bool) -> tuple[Qualifier, ...]:
        found = [valuation_class(str(self.kind))]
        if self.private_d:
            found.append(Qualifier("private_d", True, "private d"))
        if signals := self.signals or (2 if self.values and not sampled else None):
            found.append(Qualifier("signals", signals, f"{signals} signals per bidder"))
        else:
            found.append(Qualifier("signals", "varied", "") if sampled else EVERY_SIGNAL_SPACE)
        if self.values and not sampled:
            found.append(Qualifier("values", self.values, f"whole values 0 to {self.values - 1}"))
        if self.sellers:
            found.append(Qualifier("sellers", self.sellers if self.is_two_sided else "all", ""))
        return (*found, *self.system.qualifiers(name, n, sampled))

    def size_qualifiers(self, name: str, n: int | None) -> tuple[Qualifier, ...]:
        phrase = f"{self.bidders} bidder{'s' * (self.bidders > 1)}"
        return () if self.n == n else (Qualifier("bidders", [self.bidders], phrase),)

    def on_grid(self, *, forced: bool, signals: int | None = None) -> "Auctions":
        if self.values:
            return self
        if not self.tabular:
            return replace(self, signals=self.signals or signals or 2)
        few = 3 if self.bidders <= 2 else 2
        return replace(self, signals=signals or few) if forced else self

    def weakenings(self) -> Mapping[str, "Auctions"]:
        if self.sellers:  # They have private costs and a fixed constraint.
            return {}
        weaker = {
            name: replace(self, valuations=kind)
            for name, kind in self.kind.weakenings().items()
            if kind.d is not None or self.kind.d is None
        }
        for name, wider in self.system.weakenings().items():
            weaker[name] = replace(self, matroids="single", constraint=cast(Constraint, wider).name)
        return weaker

    def unknown_d(self, name: str) -> Criticality:
        if self.kind.d is None or not self.private_d:
            return self.kind.d
        return tuple(Index(f"{name}.d{j}", self.kind.d) for j in range(self.bidders))

    def unknown_row(self, name: str, j: int, value: Number) -> list[Number]:
        """Bidder j's shadow values. A signal that her class ignores leaves her value as it is."""
        heeded = (self.kind.heeds(i, j) for i in range(self.bidders))
        return [variable(f"{name}.low{j},{i}") if x else value for i, x in enumerate(heeded)]

    def unknown_table(self, name: str) -> Table:
        return Table.of(lambda s: variable(f"{name}({','.join(map(str, s))})"), self.spaces)

    def symbolic_cases(self, name: str) -> Iterator[SymbolicCase]:
        if self.values:
            raise InputError(
                'values= is for method="exhaustion"; the solver covers all real values'
            )
        bidders, d = range(self.bidders), self.unknown_d(name)
        (matroid,) = self.system.symbolic_cases(f"{name}.independent")
        auctions: Iterable[Auction]
        if self.tabular:
            v = [variable(f"{name}.v{j}") for j in bidders]
            low = [self.unknown_row(name, j, v[j]) for j in bidders]
            auctions = [ShadowTable(v, low, matroid.value, d)]
        else:
            tables = [self.unknown_table(f"{name}.v{j}") for j in bidders]
            profiles = reversed(list(product(*self.spaces)))
            auctions = (Instance(s, tables, matroid.value, d, self.spaces) for s in profiles)
        constraint = None
        for auction in auctions:
            # Being in the class does not depend on the reported signals.
            constraint = constraint or all_of([matroid.constraint, self.admits(auction)])
            # Few rules read a bidder's shadow of her own signal. Raising it to her value keeps
            # the row in its class.
            defaults = [(auction.shadow(j, j), auction.value(j)) for j in bidders if self.tabular]
            decode = partial(self.decode, auction, matroid.decode)
            at = partial(known_shadow_table, auction, matroid.decode) if self.tabular else None
            yield SymbolicCase(auction, constraint, decode, defaults=defaults, at=at)

    def admits(self, auction: Auction, bidders: Iterable[int] | None = None) -> Node:
        """The formula that says that these bidders' valuations, or all, are in the class."""

        def in_class(j: int) -> bool:
            return all_hold(self.kind.bidder_conditions(auction, j))

        return all_of(condition(partial(in_class, j)) for j in bidders or auction.bidders)

    def decode(self, auction: Auction, matroid: Callable[..., Matroid], model: Any) -> Instance:
        """The concrete instance that a model gives to a symbolic auction."""
        d = known_d(auction.criticality, model)
        if isinstance(auction, Instance):
            tables = [known_table(v, auction.spaces, model) for v in auction.valuations]
            return auction.changed(valuations=tables, matroid=matroid(model), d=d)
        numbers = [evaluate(x, model) for x in table_numbers(auction)]
        return self.from_numbers(numbers, matroid(model), d)

    def from_numbers(
        self, numbers: Sequence[Fraction], matroid: Matroid, d: Criticality
    ) -> Instance:
        """The instance whose `table_numbers` these are."""
        v, *low = chunks(numbers, matroid.size)
        return realise(v, low, self.kind, matroid, d)

    def sample(self, rng: Random) -> Instance:
        n, draw = self.bidders, generators.number_source(rng)
        spaces = grid(n, self.signals) if self.signals else generators.spaces(rng, n)
        d: Criticality = self.kind.d
        kinds = [self.kind] * n
        if self.private_d and self.kind.d is not None:
            d = tuple(rng.randint(0, self.kind.d) for _ in range(n))
            kinds = [self.kind.with_d(int(each)) for each in d]
        valuations = generators.members(rng, draw, spaces, kinds)
        matroid = self.system.sample(rng)
        return Instance(generators.signals(rng, spaces), valuations, matroid, d, spaces)

    @property
    def has_many_bids(self) -> bool:
        """Whether the values are private, and so many that formulas for them are slow to draw."""
        return self.kind.private and self.tabular and not self.private_d and self.bidders > 8

    def quick_sample(self, rng: Random) -> Instance:
        if not self.has_many_bids:
            return self.sample(rng)
        draw, n = generators.number_source(rng), self.bidders
        return Instance([1] * n, [draw() for _ in range(n)], self.system.sample(rng), self.kind.d)

    @cached_property
    def listed_valuations(self) -> list[list[Table]]:
        """For each bidder, every table in the class whose entries are below `values`."""
        return list(map(self._listed_for, range(self.bidders)))

    def _listed_for(self, j: int) -> list[Table]:
        heeded = [i for i in range(self.bidders) if self.kind.heeds(i, j)]
        profiles = list(product(*(self.spaces[i] for i in heeded)))
        if not self.values or self.values ** len(profiles) > MOST_LISTED // 10:
            raise InputError("too many valuations to list: lower the bidders, signals or values")

        def table(row: Sequence[Fraction]) -> Table:
            entries = dict(zip(profiles, row, strict=True))
            return Table({s: entries[tuple(s[i] for i in heeded)] for s in product(*self.spaces)})

        tables = map(table, product(map(Fraction, range(self.values)), repeat=len(profiles)))
        return [
            v for v in tables if all(c.holds() for _, c in self.kind.conditions(v, self.spaces, j))
        ]

    def everything(self, each: int = 1) -> Iterator[Instance]:
        """Every instance on the grid. The size limit counts each instance `each` times."""
        private_ds = product(range((self.kind.d or 0) + 1), repeat=self.bidders)
        choices: list[list[Any]] = [
            list(self.system.everything()),
            list(private_ds) if self.private_d else [self.kind.d],
            *self.listed_valuations,
        ]
        size = each * prod(map(len, [*choices, *self.spaces]))
        if size > MOST_LISTED:
            raise InputError(f"the grid has {size:,} instances, above the limit of {MOST_LISTED:,}")
        for matroid, d, *valuations in product(*choices):
            at = partial(Instance, valuations=valuations, matroid=matroid, d=d, spaces=self.spaces)
            if self.kind.admits(at([0] * self.bidders)):
                yield from map(at, product(*self.spaces))

    def write(self, value: Instance) -> Any:
        return write_instance(value)

    def read(self, data: Any) -> Instance:
        found = read_instance(data, exchange=self.system.exchange)
        if isinstance(self.system, FixedSystem) and found.matroid == self.system.system:
            return found.changed(matroid=self.system.system)  # which knows how it is resized
        return found

    def violation(self, value: Instance) -> str | None:
        if len(value.bidders) != self.bidders:
            return f"there are not {self.bidders} bidders"
        if self.signals and value.spaces != grid(self.bidders, self.signals):
            return f"the signals are not 0 to {self.signals - 1} for every bidder"
        if reason := self.system.violation(value.matroid):
            return reason
        if self.private_d:
            if not isinstance(value.criticality, tuple) or value.d > (self.kind.d or 0):
                return f"the bidders do not each report a d of at most {self.kind.d}"
        elif value.criticality != self.kind.d:
            return f"its d is not that of the class {self.kind}"
        witness = self.kind.objection(value)
        return str(witness) if witness else None

    def from_bids(self, like: Auction, bids: Sequence[Number]) -> Instance:
        """The instance with these constant valuations, and the constraint of another."""
        return Instance([1] * len(bids), bids, like.matroid, like.criticality)

    def forms(self, value: Instance) -> Iterator[Form]:
        if self.tabular and self.kind.private:
            yield Form(list(map(read_number, values(value))), partial(self.from_bids, value))
        if self.tabular:
            rebuild = partial(self.from_numbers, matroid=value.matroid, d=value.criticality)
            yield Form(table_numbers(value), rebuild, table_ties(self.bidders))
        if is_small(value.spaces):
            numbers = grid_numbers(value.valuations, value.spaces)
            yield Form(numbers, lambda new: value.changed(valuations=tables_of(new, value.spaces)))

    def smaller(self, value: Instance) -> Iterator[Instance]:
        return (value.changed(matroid=simpler) for simpler in self.system.smaller(value.matroid))

    def without_bidder(self, value: Instance, k: int) -> Iterator[Instance]:
        """Auctions without bidder k, whose signal is held fixed, for shrinking.

        The first is built from the shadow table, and the second from the full valuations.
        """
        matroid, d = value.matroid.without(k), dropped_d(value, k)
        if self.tabular:
            low = [dropped(shadows(value, j), k) for j in dropped(value.bidders, k)]
            yield realise(dropped(values(value), k), low, self.kind, matroid, d)
        if is_small(value.spaces):
            yield held_instance(value, k)


def as_bids(instance: Instance) -> dict[str, Any]:
    """An instance with private values in the form that is easiest to read."""
    written, system = write_instance(instance), instance.matroid
    if isinstance(system, Market):  # The names of the lists say who sells.
        written["matroid"] = written["matroid"].get("hired")
    others = {key: x for key, x in written.items() if key in ("matroid", "d") and x is not None}
    signals = {"signals": written["signals"]} if set(instance.signals) != {1} else {}
    return {**written_bids(instance), **signals, **others}


def written_bids(auction: Auction) -> dict[str, Any]:
    """The lists `bids`, `asks` or `costs` of an auction, as JSON."""
    sides = by_side(auction.matroid, values(auction))
    return {name: [write_number(read_number(x)) for x in side] for name, side in sides.items()}
