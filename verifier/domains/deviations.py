"""`Deviations`, the unknown that ranges over an auction and one bidder's misreport in it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import product
from random import Random
from typing import Any

from verifier.domains import generators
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
from verifier.domains.auctions import Auctions
from verifier.domains.scope import Qualifier
from verifier.domains.unknowns import Form, SymbolicCase, Unknown
from verifier.model.auction import Auction, Criticality, Instance, ShadowTable, shadows, values
from verifier.model.files import fields, within
from verifier.model.instance_file import read_valuation, write_valuation
from verifier.model.market import name_of
from verifier.model.matroids import Matroid
from verifier.model.parser import read_number, read_whole, write_number
from verifier.model.realise import realise_pair
from verifier.model.valuations import as_valuation, replaced
from verifier.symbolic import Index, all_of, any_of, compare, evaluate, variable


@dataclass(frozen=True)
class Deviation:
    """Two auctions that differ only in what `bidder` reports."""

    bidder: int
    truth: Any
    lie: Any


def misreport(
    truth: Instance, i: int, signal: Any, valuation: Any = None, d: Any = None
) -> Deviation:
    """The deviation in which i reports this signal and, if given, this valuation and this d."""
    changes: dict[str, Any] = {"signals": replaced(truth.signals, i, signal)}
    if valuation is not None:
        changes["valuations"] = replaced(truth.valuations, i, valuation)
    if d is not None and isinstance(truth.criticality, tuple):
        changes["d"] = replaced(truth.criticality, i, d)
    return Deviation(i, truth, truth.changed(**changes))


@dataclass(frozen=True)
class Deviations(Unknown):
    """Any of the auctions, and any other report by one bidder that keeps it in the class.

    She may misreport her signal, her valuation unless valuations are `public`, and her private d.
    """

    auctions: Auctions
    public: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "public", self.public or self.auctions.public)

    def qualifiers(self, name: str, n: int | None, sampled: bool) -> tuple[Qualifier, ...]:
        public = [Qualifier("public", True, "public valuations")] if self.public else []
        return (*self.auctions.qualifiers(name, n, sampled), *public)

    def size_qualifiers(self, name: str, n: int | None) -> tuple[Qualifier, ...]:
        return self.auctions.size_qualifiers(name, n)

    def on_grid(self, *, forced: bool, signals: int | None = None) -> "Deviations":
        return replace(self, auctions=self.auctions.on_grid(forced=forced, signals=signals))

    def weakenings(self) -> Mapping[str, Unknown]:
        return {k: replace(self, auctions=a) for k, a in self.auctions.weakenings().items()}

    def assumptions(self) -> Mapping[str, Callable[[Any], bool]]:
        return {label: partial(_both, test) for label, test in self.auctions.assumptions().items()}

    def _is_lie(self, value: Deviation) -> bool:
        i, reports = value.bidder, (value.truth, value.lie)
        truth, lie = ((x.signals[i], x.valuations[i], x.reported_d(i)) for x in reports)
        return truth != lie

    def shown(self, value: Deviation) -> dict[str, Any] | None:
        i, truth = value.bidder, self.auctions.shown(value.truth)
        if not self._is_lie(value):
            return truth or self.auctions.write(value.truth)
        role, position = name_of(value.truth.matroid, i)
        told = {"ask" if role == "seller" else "bid": write_number(value.lie.value(i))}
        if value.lie.signals != value.truth.signals:
            told["signal"] = write_number(value.lie.signals[i])
        return truth and {**truth, role: position, "lie": told}

    def symbolic_cases(self, name: str) -> Iterator[SymbolicCase]:
        truths = list(self.auctions.symbolic_cases(name))
        for i in range(self.auctions.bidders):
            d = truths[0].value.criticality
            if isinstance(d, tuple):
                d = replaced(d, i, Index(f"{name}.lie.d", self.auctions.kind.d or 0))
            build = self._table_cases if self.auctions.tabular else self._grid_cases
            yield from build(f"{name}.lie", truths, i, d)

    def _grid_cases(
        self, name: str, truths: list[SymbolicCase], i: int, d: Criticality
    ) -> Iterator[SymbolicCase]:
        table = None if self.public else self.auctions.unknown_table(name)
        constraint = None
        for truth, signal in product(truths, self.auctions.spaces[i]):
            deviation = misreport(truth.value, i, signal, table, _private_d(d, i))
            constraint = constraint or all_of(
                [truth.constraint, self.auctions.admits(deviation.lie)]
            )
            yield SymbolicCase(deviation, constraint, partial(known_lie, truth.decode, deviation))

    def _table_cases(
        self, name: str, truths: list[SymbolicCase], i: int, d: Criticality
    ) -> Iterator[SymbolicCase]:
        """The case of two shadow tables, one before and one after bidder i's lie.

        A valuation that is not misreported has the same value in both when i's signal is zeroed.
        All such valuations change in the same direction, since they are monotone in that signal.
        """
        (symbolic,) = truths
        truth: Auction = symbolic.value
        bidders = truth.bidders
        staying = [j for j in bidders if self.public or j != i]
        moved = [j for j in bidders if j == i or self.auctions.kind.heeds(i, j)]
        v, low = values(truth), [shadows(truth, j) for j in bidders]
        for j in moved:
            v[j] = variable(f"{name}.v{j}")
            low[j] = self.auctions.unknown_row(name, j, v[j])
            low[j][i] = truth.shadow(j, i) if j in staying else low[j][i]
        lie = ShadowTable(v, low, truth.matroid, d)
        staying = [j for j in staying if j in moved]
        moves = [(lie.value(j), truth.value(j)) for j in staying]
        together = any_of(all_of(compare(a, way, b) for a, b in moves) for way in ("<=", ">="))
        same_drops = all_of(
            compare(lie.value(j) - lie.shadow(j, k), "==", truth.value(j) - truth.shadow(j, k))
            for j, k in product(staying, dropped(bidders, i))
        )

        def decode(model: Mapping[str, Any]) -> Deviation:
            known = symbolic.decode(model)
            numbers = [evaluate(x, model) for x in _pair_numbers(Deviation(i, truth, lie))]
            return self._from_numbers(
                i, known.matroid, known.criticality, known_d(d, model), numbers
            )

        def at(model: Mapping[str, Any]) -> Deviation:
            known = (symbolic.at or symbolic.decode)(model)
            return Deviation(i, known, known_shadow_table(lie, lambda _: known.matroid, model))

        constraint = all_of([symbolic.constraint, self.auctions.admits(lie, moved), together])
        yield SymbolicCase(Deviation(i, truth, lie), constraint, decode, same_drops, at=at)

    def _from_numbers(
        self,
        i: int,
        matroid: Matroid,
        d: Criticality,
        told_d: Criticality,
        numbers: Sequence[Fraction],
    ) -> Deviation:
        """The deviation by bidder i that has these `_pair_numbers`."""
        v, *low, told_v, told_row = chunks(numbers, matroid.size)
        row = None if self.public else told_row
        truth, signal, told = realise_pair(v, low, i, told_v, row, self.auctions.kind)
        return misreport(
            truth.changed(matroid=matroid, d=d), i, signal, told, _private_d(told_d, i)
        )

    def sample(self, rng: Random) -> Deviation:
        truth, kind = self.auctions.sample(rng), self.auctions.kind
        i = rng.choice(truth.bidders)
        signal, told = rng.choice(truth.spaces[i]), None
        d = rng.randint(0, kind.d or 0) if self.auctions.private_d else None
        if self.public or kind.joint or rng.random() < 0.2:
            return misreport(
                truth, i, signal, None, None if d is None else max(d, truth.reported_d(i))
            )
        near = [Fraction(x) for x in table_numbers(truth)]

        def draw() -> Fraction:
            return rng.choice(near) * Fraction(rng.choice([10, 10, 20, 5, 11]), 10)

        if rng.random() < 0.5:
            told = as_valuation(draw(), len(truth.bidders))
        else:
            her_class = kind if d is None else kind.with_d(d)
            make = generators.valuation if kind.generated else generators.member
            told = make(rng, draw, i, truth.spaces, her_class)
        return misreport(truth, i, signal, told, d)

    def quick_sample(self, rng: Random) -> Deviation:
        if self.public or not self.auctions.has_many_bids:
            return self.sample(rng)
        truth = self.auctions.quick_sample(rng)
        told = rng.choice(values(truth)) * rng.choice([1, 2])
        return misreport(truth, rng.choice(truth.bidders), 1, told)

    def everything(self) -> Iterator[Deviation]:
        auctions = self.auctions
        ds = range((auctions.kind.d or 0) + 1) if auctions.private_d else [None]
        lies = [
            (i, *lie)
            for i, told in enumerate(auctions.listed_valuations)
            for lie in product(auctions.spaces[i], [None] if self.public else told, ds)
        ]
        relative = auctions.private_d or auctions.kind.joint
        for truth in auctions.everything(each=len(lies)):
            for deviation in (misreport(truth, *lie) for lie in lies):
                if not relative or auctions.kind.admits(deviation.lie):
                    yield deviation

    def write(self, value: Deviation) -> Any:
        i, truth, lie = value.bidder, value.truth, value.lie
        told = {"signal": write_number(lie.signals[i])}
        if lie.valuations[i] != truth.valuations[i]:
            told["valuation"] = write_valuation(lie.valuations[i], lie.spaces)
        if lie.reported_d(i) != truth.reported_d(i):
            told["d"] = lie.reported_d(i)
        return {"truth": self.auctions.write(truth), "bidder": i, "lie": told}

    def read(self, data: Any) -> Deviation:
        entries = fields(data, ["truth", "bidder", "lie"])
        with within("truth"):
            truth = self.auctions.read(entries["truth"])
        with within("bidder"):
            i = read_whole(entries["bidder"], 0, len(truth.bidders) - 1)
        with within("lie"):
            private = [] if self.public else ["valuation"]
            private += ["d"] if self.auctions.private_d else []
            told = fields(entries["lie"], ["signal"], private)
            if "valuation" in told:
                told["valuation"] = read_valuation(
                    told["valuation"], len(truth.bidders), truth.spaces
                )
            if "d" in told:
                told["d"] = read_whole(told["d"])
            return misreport(truth, i, **told)

    def violation(self, value: Deviation) -> str | None:
        in_lie = self.auctions.violation(value.lie)
        return self.auctions.violation(value.truth) or (in_lie and f"after the lie, {in_lie}")

    def _from_bids(self, like: Deviation, bids: Sequence[Fraction]) -> Deviation:
        """The deviation with these true values, followed by the liar's bid."""
        i, d = like.bidder, _private_d(like.lie.criticality, like.bidder)
        return misreport(self.auctions.from_bids(like.truth, bids[:-1]), i, 1, bids[-1], d)

    def forms(self, value: Deviation) -> Iterator[Form]:
        i, truth, lie = value.bidder, value.truth, value.lie
        if self.auctions.tabular and self.auctions.kind.private and not self.public:
            bids = list(map(read_number, [*values(truth), lie.value(i)]))
            yield Form(bids, partial(self._from_bids, value))
        if self.auctions.tabular:
            fixed = (i, truth.matroid, truth.criticality, lie.criticality)
            n = len(truth.bidders)
            told = n + n * n  # where the values after the lie start
            ties = table_ties(n) + [(told + j, j) for j in range(n)]
            ties += [(told + n + k, told + i) for k in range(n)]
            yield Form(_pair_numbers(value), partial(self._from_numbers, *fixed), ties)

        def rebuild(numbers: Sequence[Fraction]) -> Deviation:
            tables = tables_of(numbers, truth.spaces)
            other = None if self.public else tables.pop()
            return _like(value, truth.changed(valuations=tables), other)

        if is_small(truth.spaces):
            valuations = [*truth.valuations, *([] if self.public else [lie.valuations[i]])]
            yield Form(grid_numbers(valuations, truth.spaces), rebuild)

    def smaller(self, value: Deviation) -> Iterator[Deviation]:
        i, truth = value.bidder, value.truth
        told = value.lie.valuations[i]
        if self._is_lie(value):  # a crash or a negative utility needs only one of the two reports
            yield from (Deviation(i, report, report) for report in (truth, value.lie))
        for simpler in self.auctions.smaller(truth):
            yield _like(value, simpler, told)
        if told != truth.valuations[i]:
            yield _like(value, truth, None)

    def without_bidder(self, value: Deviation, k: int) -> Iterator[Deviation]:
        """As `Auctions.without_bidder`, for a bidder other than the liar."""
        if k == value.bidder:
            return
        i, truth, lie = value.bidder - (k < value.bidder), value.truth, value.lie
        if self.auctions.tabular:
            rows = dropped(chunks(_pair_numbers(value), len(truth.bidders)), k + 1)
            numbers = [x for row in rows for x in dropped(row, k)]
            matroid = truth.matroid.without(k)
            yield self._from_numbers(i, matroid, dropped_d(truth, k), dropped_d(lie, k), numbers)
        if is_small(truth.spaces):
            yield Deviation(i, held_instance(truth, k), held_instance(lie, k))


def _both(test: Callable[[Any], bool], deviation: Deviation) -> bool:
    """An assumption must hold of the true reports and of the reports after the lie."""
    return test(deviation.truth) and test(deviation.lie)


def _private_d(d: Criticality, i: int) -> Any:
    return d[i] if isinstance(d, tuple) else None


def _like(old: Deviation, truth: Instance, valuation: Any) -> Deviation:
    """The same lie as in `old`, but in another auction and with this reported valuation."""
    i = old.bidder
    return misreport(truth, i, old.lie.signals[i], valuation, _private_d(old.lie.criticality, i))


def known_lie(
    decode: Callable[[Any], Instance], symbolic: Deviation, model: Mapping[str, Any]
) -> Deviation:
    """The deviation that a model gives to one on a grid. `decode` gives its true valuations."""
    i, lie = symbolic.bidder, symbolic.lie
    truth = decode(model).changed(signals=symbolic.truth.signals)
    told, d = known_table(lie.valuations[i], lie.spaces, model), known_d(lie.criticality, model)
    return misreport(truth, i, lie.signals[i], told, _private_d(d, i))


def _pair_numbers(deviation: Deviation) -> list[Any]:
    """The true shadow table, then the values and the liar's own row after the lie."""
    i, lie = deviation.bidder, deviation.lie
    return [*table_numbers(deviation.truth), *values(lie), *shadows(lie, i)]
