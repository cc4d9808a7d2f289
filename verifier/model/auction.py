"""What a mechanism sees of the reports. Any number in here may be known or unknown."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from fractions import Fraction
from operator import index
from typing import Any, NoReturn, SupportsIndex, TypeAlias

from verifier.draws import Random
from verifier.draws.trace import in_a_rule
from verifier.errors import InputError, Undecided
from verifier.exact import ZERO, Number, text
from verifier.model.matroids import Matroid, uniform
from verifier.model.parser import read_each, read_number
from verifier.model.systems import Knapsack, Slots
from verifier.model.valuations import (
    Formula,
    OutsideTable,
    Profile,
    Spaces,
    Valuation,
    as_valuation,
    replaced,
    written,
)

# One public bound on criticality, or each bidder's private report of her own.
Criticality: TypeAlias = int | tuple[SupportsIndex, ...] | None


class NeedsSignals(Undecided):
    """A rule asked for more than values and shadow values."""


class Auction(ABC):
    signals: Profile
    random = Random()
    assumed_d = False  # whether d has been read although none was given

    def __init__(self, bidders: int, matroid: Matroid | None, d: Criticality) -> None:
        self.bidders = range(bidders)
        self.matroid = matroid or uniform(bidders, 1)
        self.criticality = d
        self._memo: dict[Any, Any] = {}  # what each mechanism has already computed here

    def __getstate__(self) -> dict[str, Any]:
        """The memo may hold formulas, which mean nothing in another process."""
        return vars(self) | {"_memo": {}}

    @abstractmethod
    def value(self, j: int) -> Number:
        """Bidder j's value at the reported signals."""

    @abstractmethod
    def shadow(self, j: int, i: int) -> Number:
        """Bidder j's value with i's signal zeroed."""

    @abstractmethod
    def value_at(self, j: int, signals: Iterable[Fraction | int]) -> Number:
        """Bidder j's value at any signals."""

    @abstractmethod
    def signal_space(self, i: int) -> Sequence[Fraction]:
        """The signals that i could have, rising from 0."""

    def independent(self, bidders: Iterable[int]) -> bool:
        """Whether these bidders can be served together."""
        return self.matroid.independent({self.bidders[j] for j in bidders})

    def greedy(self, order: Iterable[int]) -> list[int]:
        """The bidders kept by going through the order and adding each one who fits."""
        return self.matroid.greedy(dict.fromkeys(self.bidders[j] for j in order))

    def size(self, j: int) -> Number:
        """The part of the knapsack that bidder j takes."""
        if not isinstance(self.matroid, Knapsack):
            raise InputError("auction.size needs a knapsack: pass --constraint knapsack")
        return self.matroid.sizes[j]

    def rate(self, k: int) -> Fraction:
        """The click rate of slot k, counted from 0. Beyond the last slot it is 0."""
        if not isinstance(self.matroid, Slots):
            raise InputError("auction.rate needs slots: pass one such as --constraint slots:1,1/2")
        if k < 0:
            raise IndexError("slots are counted from 0")
        return next((rate for slot, rate in enumerate(self.matroid.rates) if k == slot), ZERO)

    def reported_d(self, j: int) -> int:
        """The d for which j's valuation is said to be d-critical. Every valuation is n-critical."""
        if isinstance(self.criticality, tuple):
            return index(self.criticality[j])
        self.assumed_d = self.criticality is None
        return len(self.bidders) if self.criticality is None else self.criticality

    @property
    def d(self) -> int:
        """The d for which all valuations are said to be d-critical."""
        if isinstance(self.criticality, tuple):
            return max(map(self.reported_d, self.bidders))
        return self.reported_d(0)


class Instance(Auction):
    """Signals and valuations. `queries` counts the distinct value queries made so far.

    A valuation is a formula, a number, a `Table` or a callable. The signal spaces default to
    {0, s_i}.
    """

    def __init__(
        self,
        signals: Sequence[Any],
        valuations: Sequence[Any],
        matroid: Matroid | None = None,
        d: Criticality = None,
        spaces: Spaces | None = None,
    ) -> None:
        n = len(signals)
        if not isinstance(matroid, Matroid | None):
            raise InputError("matroid: expected a Matroid, such as those in verifier.theory")
        super().__init__(n, matroid, d)
        self.signals = read_each("signals", signals, read_number)
        self.valuations: tuple[Valuation, ...] = read_each(
            "valuations", valuations, lambda given: as_valuation(given, n)
        )
        self.spaces = spaces or tuple((ZERO, s) if s else (ZERO,) for s in self.signals)
        self._answers: dict[tuple[int, Any], Number] = {}
        self._shadows: dict[int, Sequence[Number]] = {}
        self._check_shape()

    def _check_shape(self) -> None:
        n = len(self.bidders)
        sizes = {"valuations": len(self.valuations), "spaces": len(self.spaces)}
        sizes["matroid elements"] = self.matroid.size
        sizes["values of d"] = len(self.criticality) if isinstance(self.criticality, tuple) else n
        if not n:
            raise InputError("signals: there must be at least one bidder")
        for name, size in sizes.items():
            if size != n:
                few = name == "valuations" and size < n
                advice = "; decimals are written with a point" if few else ""
                raise InputError(f"there are {n} signals but {size} {name}{advice}")
        for i, (signal, space) in enumerate(zip(self.signals, self.spaces, strict=True)):
            if signal < 0:
                raise InputError(f"signals[{i}]: {text(signal)} is negative")
            if not space or space[0] or list(space) != sorted(set(space)):
                raise InputError(f"spaces[{i}]: the signals must rise from 0")
            if signal not in space:
                raise InputError(f"signals[{i}]: {text(signal)} is not among {written(space)}")

    def __repr__(self) -> str:
        """The call that makes it, as a failing test should print."""
        valuations = [v.source if isinstance(v, Formula) else v for v in self.valuations]
        signals, *spaces = ([*map(_literal, row)] for row in (self.signals, *self.spaces))
        given = f"{signals}, {valuations}"
        if self.matroid != uniform(len(signals), 1):
            given += f", matroid={self.matroid!r}"
        if self.criticality is not None:
            given += f", d={self.criticality!r}"
        return f"Instance({given}, spaces={spaces})"

    def changed(self, **changes: Any) -> "Instance":
        """A copy with other values for some of the constructor's arguments."""
        same = {key: getattr(self, key) for key in ("signals", "valuations", "matroid", "spaces")}
        same["d"] = self.criticality
        return Instance(**same | changes)

    @property
    def queries(self) -> int:
        if in_a_rule():
            raise Undecided("auction.queries counts other calls' queries too: keep your own count")
        return len(self._answers)

    def value(self, j: int) -> Number:
        if (j, None) not in self._answers:
            self._record(j, None, self._ask(j, self.valuations[j], self.signals))
        return self._answers[j, None]

    def shadow(self, j: int, i: int) -> Number:
        if (j, i) not in self._answers:
            if j not in self._shadows:
                self._shadows[j] = self._ask(j, self.valuations[j].shadows, self.signals)
            self._record(j, i, self._shadows[j][i])
        return self._answers[j, i]

    def value_at(self, j: int, signals: Iterable[Fraction | int]) -> Number:
        profile = tuple(signals)
        if len(profile) != len(self.bidders):
            raise ValueError(f"value_at needs {len(self.bidders)} signals, not {len(profile)}")
        if (j, profile) not in self._answers:
            exact = tuple(map(read_number, profile))
            self._record(j, profile, self._ask(j, self.valuations[j], exact))
        return self._answers[j, profile]

    def signal_space(self, i: int) -> Sequence[Fraction]:
        return self.spaces[i]

    def _ask(self, j: int, query: Any, signals: Profile) -> Any:
        try:
            return query(signals)
        except OutsideTable as error:
            raise Undecided(f"bidder {j}'s value is needed, but {error}") from None
        except InputError as error:
            raise InputError(f"valuations[{j}]: {error}") from None

    def _record(self, j: int, where: Any, value: Number) -> None:
        if isinstance(value, Fraction) and value.numerator < 0:
            zeroed = replaced(self.signals, where, ZERO) if isinstance(where, int) else None
            at = written(zeroed or where or self.signals)
            raise InputError(f"valuations[{j}]: the value {text(value)} at {at} is negative")
        self._answers[j, where] = value


def _literal(x: Fraction) -> Fraction | int:
    return int(x) if x.denominator == 1 else x


class ShadowTable(Auction):
    """Only values and shadow values: low[j][i] is j's value with i's signal zeroed."""

    def __init__(
        self,
        v: Sequence[Number],
        low: Sequence[Sequence[Number]],
        matroid: Matroid | None = None,
        d: Criticality = None,
    ) -> None:
        super().__init__(len(v), matroid, d)
        self._v, self._low = v, low

    def value(self, j: int) -> Number:
        return self._v[j]

    def shadow(self, j: int, i: int) -> Number:
        return self._low[j][i]

    def _absent(self, *_: object, **__: object) -> NoReturn:
        raise NeedsSignals("it reads more than values and shadow values")

    value_at = signal_space = _absent
    signals = valuations = spaces = queries = changed = property(_absent)


def values(auction: Auction) -> list[Number]:
    return [auction.value(j) for j in auction.bidders]


def shadows(auction: Auction, j: int) -> list[Number]:
    """Row j of the shadow table."""
    return [auction.shadow(j, i) for i in auction.bidders]
