"""Constraints on who can be served together, as unknowns, and the names of `--constraint`."""

import json
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from math import ceil
from pathlib import Path
from random import Random
from typing import Any, cast

from verifier.domains import generators
from verifier.domains.scope import Qualifier, note
from verifier.domains.unknowns import SymbolicCase, Unknown, fixed
from verifier.errors import InputError, Undecided
from verifier.exact import ONE, ZERO, enclose, text
from verifier.model.files import fields, read_document, unknown_name, within
from verifier.model.instance_file import checked_market, read_matroid, system_in, write_matroid
from verifier.model.market import Market
from verifier.model.matroid_axioms import UnknownMatroid, all_matroids, closure_violation
from verifier.model.matroids import Bases, Matroid, subsets, uniform, unlimited
from verifier.model.parser import read_whole
from verifier.model.systems import Knapsack, Slots, ranks_suffice
from verifier.symbolic import all_of, compare, evaluate, variable

MARKET = "market"  # the name of the constraint if there are sellers, and none was given


class Constraint(Unknown):
    """Which sets of bidders can be served together: one system, or a family of systems.

    A new one defines `description`, `symbolic_cases`, `sample` and `violation`, and is listed in
    `CONSTRAINTS`.
    """

    size: int
    exchange = False  # whether a file's listed bases must be a matroid's

    @property
    @abstractmethod
    def name(self) -> Any:
        """A JSON value from which `constraint_named` rebuilds this constraint."""

    @property
    def sampled_description(self) -> str:
        return self.description

    def qualifiers(self, name: str, n: int | None, sampled: bool) -> tuple[Qualifier, ...]:
        phrase = self.sampled_description if sampled else self.description
        restricts = sampled or self.name != "matroids"
        return (Qualifier("constraint", self.name, phrase, restricts=restricts),)

    def size_qualifiers(self, name: str, n: int | None) -> tuple[Qualifier, ...]:
        return () if self.size == n else (note(f"{name} of size {self.size}"),)

    def write(self, value: Matroid) -> Any:
        return write_matroid(value)

    def read(self, data: Any) -> Matroid:
        return read_matroid(data, self.size, self.exchange)


@dataclass(frozen=True)
class FixedSystem(Constraint):
    """A single system of feasible sets. `words` describes it in a scope."""

    system: Matroid
    words: str
    name: Any = None

    size = property(lambda self: self.system.size)
    description = property(lambda self: self.words)

    def symbolic_cases(self, name: str) -> Iterator[SymbolicCase]:
        yield fixed(self.system)

    def sample(self, rng: Random) -> Matroid:
        return self.system

    def everything(self) -> Iterable[Matroid]:
        return [self.system]

    def violation(self, value: Matroid) -> str | None:
        return None if value == self.system else f"the auction is not for {self.words}"


@dataclass(frozen=True)
class Matroids(Constraint):
    """Any matroid on `size` elements. Without `exchange`, any downward-closed family."""

    size: int
    exchange: bool = True

    @property
    def name(self) -> str:
        return "matroids" if self.exchange else "downward-closed"

    @property
    def description(self) -> str:
        return "all matroids" if self.exchange else "all downward-closed families"

    @property
    def sampled_description(self) -> str:
        return "varied matroids" if self.exchange else "varied downward-closed families"

    def symbolic_cases(self, name: str) -> Iterator[SymbolicCase]:
        if self.size > 10:
            raise Undecided("an unknown matroid may have at most 10 elements")
        matroid = UnknownMatroid(self.size, name, self.exchange)
        yield SymbolicCase(matroid, matroid.axioms(), matroid.known)

    def sample(self, rng: Random) -> Matroid:
        return (generators.matroid if self.exchange else generators.set_system)(rng, self.size)

    def everything(self) -> Iterable[Matroid]:
        if self.size > (most := 6 if self.exchange else 4):
            raise InputError(f"{self.description} can be listed on at most {most} elements")
        if self.exchange:
            return all_matroids(self.size)
        families: list[frozenset[frozenset[int]]] = [frozenset()]
        for a in map(frozenset, subsets(range(self.size))):
            families += [family | {a} for family in families if not any(b < a for b in family)]
        return [Bases(self.size, family) for family in families[1:]]

    def violation(self, value: Matroid) -> str | None:
        outside = isinstance(value, Slots) or (self.exchange and not ranks_suffice(value))
        return f"the auction's constraint is not among {self.description}" if outside else None

    def smaller(self, value: Matroid) -> Iterable[Matroid]:
        return [single for single in [uniform(self.size, 1)] if single != value]

    def weakenings(self) -> Mapping[str, Unknown]:
        return {"the exchange axiom": replace(self, exchange=False)} if self.exchange else {}


@dataclass(frozen=True)
class Knapsacks(Constraint):
    """A knapsack of capacity 1, with any sizes in (0, 1]."""

    size: int
    name, description, sampled_description = "knapsack", "all knapsacks", "varied knapsacks"

    def symbolic_cases(self, name: str) -> Iterator[SymbolicCase]:
        sizes = tuple(variable(f"{name}.size{j}") for j in range(self.size))
        yield SymbolicCase(
            Knapsack(sizes),
            all_of(all_of([compare(x, ">", 0), compare(x, "<=", 1)]) for x in sizes),
            lambda model: Knapsack(tuple(evaluate(x, model) for x in sizes)),
        )

    def sample(self, rng: Random) -> Matroid:
        """Sizes on a coarse grid, which can fill the knapsack exactly, or slightly above it."""
        steps = rng.choice([2, 3, 4, 6, 10, 100])
        nudges = [ZERO, ZERO, Fraction(rng.randint(0, 1), 1000)]
        drawn = (
            Fraction(rng.randint(1, steps), steps) + rng.choice(nudges) for _ in range(self.size)
        )
        return Knapsack(tuple(min(ONE, x) for x in drawn))

    def violation(self, value: Matroid) -> str | None:
        if isinstance(value, Knapsack) and all(0 < x <= 1 for x in value.sizes):
            return None
        return "the auction is not for a knapsack with sizes in (0, 1]"

    def smaller(self, value: Knapsack) -> Iterator[Matroid]:
        for steps in (1, 2, 3, 4, 5, 6, 8, 10, 20, 50, 100, 1000):
            for whole in (round, ceil):
                rounded = (max(1, whole(enclose(x)[0] * steps)) for x in value.sizes)
                yield Knapsack(tuple(Fraction(k, steps) for k in rounded))


def _units(n: int, written: str) -> Constraint:
    if written == "n":
        return FixedSystem(unlimited(n), "a unit for each bidder", "units:n")
    k = read_whole(written, 1)
    words, name = ("a single item", "single") if k == 1 else (f"{k} units", f"units:{k}")
    return FixedSystem(uniform(n, k), words, name)


def _slots(n: int, written: str) -> Constraint:
    slots = read_matroid({"kind": "slots", "rates": written.split(",")}, n)
    rates = [text(rate) for rate in cast(Slots, slots).rates]
    return FixedSystem(slots, f"slots of rates ({', '.join(rates)})", f"slots:{','.join(rates)}")


# If a name has a colon, the text after it is passed to the function as `written`.
CONSTRAINTS: dict[str, Callable[..., Constraint]] = {
    "single": partial(_units, written="1"),
    "matroids": Matroids,
    "downward-closed": lambda n: Matroids(n, exchange=False),
    "units:K": _units,
    "slots:1,1/2": _slots,
    "knapsack": Knapsacks,
}


def spelled(name: str) -> Callable[[int], Constraint]:
    """A function from the number of bidders to the constraint of this name."""
    word, colon, argument = name.strip().lower().partition(":")
    for spelling, make in CONSTRAINTS.items():
        if spelling.partition(":")[:2] == (word, colon):
            return partial(make, written=argument) if colon else make
    raise unknown_name("constraint", name, [*CONSTRAINTS, "FILE.json"])


def constraint_named(name: object, bidders: int) -> Constraint:
    """The constraint for a name, or for one system given as an object, as JSON or as a file."""
    if isinstance(name, str) and not name.lower().endswith((".json", ".toml")):
        make = spelled(name)
        with within(f"the constraint {name}"):
            return make(bidders)
    system = _system_in_file(Path(name), bidders) if isinstance(name, str | Path) else name
    if not isinstance(system, Matroid):
        with within("constraint"):
            system = read_matroid(system, bidders, exchange=False)
    if isinstance(system, Market):
        raise InputError("a market is no constraint: a function's parameters say who sells")
    if system.size != bidders:
        raise InputError(f"the constraint is on {system.size} bidders, not {bidders}")
    written = write_matroid(system)
    # Bases stand for all their subsets, so a family that is not downward closed would grow.
    if written["kind"] == "bases" and (violation := closure_violation(system)):
        raise InputError(f"the constraint is not downward closed: {violation}")
    kind = written["kind"] if written["kind"] != "bases" or ranks_suffice(system) else "sets"
    details = " ".join(
        json.dumps(x) for key, x in written.items() if key != "kind" and x is not None
    )
    words = f"the system {kind} {details}".replace('"', "").replace(", ", " ")
    return FixedSystem(read_matroid(written, bidders, exchange=False), words, written)


def market_named(name: object, bidders: int, sellers: int) -> Constraint:
    """The constraint if the last of the bidders are sellers. `name` limits who can be hired."""
    if name is None:
        words = f"{sellers} seller{'s' * (sellers > 1)}, a two-sided market"
        words = words if sellers < bidders else "any set of sellers"
        return FixedSystem(checked_market(bidders, sellers, None), words, MARKET)
    if not isinstance(limit := constraint_named(name, bidders), FixedSystem):
        raise InputError(f"sellers need a fixed constraint such as units:K, not {limit.name}")
    system = checked_market(bidders, sellers, limit.system)
    return FixedSystem(system, f"sellers hired for {limit.words}", limit.name)


def _system_in_file(path: Path, bidders: int) -> Matroid:
    """Read a file that holds a system alone, or under the same key as an instance file."""
    document = read_document(path)
    with within(path):
        entries = fields(document, [], (key.strip().lower() for key in document))
        return system_in(entries, bidders) or read_matroid(document, bidders)
