"""The interface through which a mechanism reads the bidders' reports.

`Instance` holds full valuations, and `ShadowTable` holds only values and shadow values. A value may
be a known or an unknown number.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from fractions import Fraction
from operator import index
from typing import Any, NoReturn, SupportsIndex, TypeAlias

from verifier.draws import Random
from verifier.draws.trace import in_a_rule
from verifier.errors import InputError, Undecided
from verifier.exact import ZERO, Number, Real, text
from verifier.exact.floats import from_float
from verifier.exact.polynomial import freeze
from verifier.exact.real import terms_of
from verifier.model.files import within
from verifier.model.market import buyers_of, resized, sellers_of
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
from verifier.symbolic import Term
from verifier.symbolic.proxy import looked_up
from verifier.symbolic.sorting import Position

# The d of "d-critical": one public bound, each bidder's reported d, or None if it is not given.
Criticality: TypeAlias = int | tuple[SupportsIndex, ...] | None


class NeedsSignals(Undecided):
    """Raised when code asks a `ShadowTable` for more than values and shadow values."""


class Auction(ABC):
    """The reports and the feasibility constraint, as a mechanism sees them."""

    signals: Profile
    random = Random()
    assumed_d = False  # True once d has been read although none was given, so n was used.

    def __init__(self, bidders: int, matroid: Matroid | None, d: Criticality) -> None:
        self.bidders = range(bidders)
        self.matroid = matroid or uniform(bidders, 1)
        self.buyers, self.sellers = buyers_of(self.matroid), sellers_of(self.matroid)
        self.criticality = d
        self._memo: dict[Any, Any] = {}  # Caches the results of mechanisms on this auction.

    def __getstate__(self) -> dict[str, Any]:
        """Pickle without the cache, whose symbolic terms are not valid in another process."""
        return vars(self) | {"_memo": {}}

    @abstractmethod
    def value(self, j: int) -> Number:
        """Return bidder j's value at the reported signals. For a seller, it is her cost."""

    @abstractmethod
    def shadow(self, j: int, i: int) -> Number:
        """Return bidder j's value when i's signal is set to 0 and the others are as reported."""

    @abstractmethod
    def value_at(self, j: int, signals: Iterable[Fraction | int]) -> Number:
        """Return bidder j's value at the given signal profile."""

    @abstractmethod
    def signal_space(self, i: int) -> Sequence[Fraction]:
        """Return the signals that bidder i could have, in increasing order and starting at 0."""

    def with_bids(self, bids: Iterable[Any], *, sellers: int | None = None) -> "Auction":
        """Return the auction in which each bidder's value, or cost, is the given number.

        The list has the buyers and then the sellers. It may have another length, with the same
        units or slots. In a two-sided market, `sellers` must then say how many of them sell.
        """
        numbers = [_as_bid(x) for x in bids]
        key = (Auction, sellers, *(freeze(terms_of(x)) for x in numbers))
        if key not in self._memo:  # A mechanism's results on the new auction are kept with it.
            is_resized, d = len(numbers) != len(self.bidders), self.criticality
            d = self.d if is_resized and isinstance(d, tuple) else d
            with within("with_bids"):
                system = resized(self.matroid, len(numbers), sellers)
            self._memo[key] = private_table(numbers, system, d)
        found: Auction = self._memo[key]
        return found

    def independent(self, bidders: Iterable[int]) -> bool:
        """Return whether these bidders can be served together."""
        return self.matroid.independent({self.bidders[j] for j in bidders})

    def greedy(self, order: Iterable[int]) -> list[int]:
        """Go through the bidders in this order, and keep each who can be served with those kept."""
        return self.matroid.greedy(self.bidders[j] for j in order)

    def size(self, j: int) -> Number:
        """Return the fraction of the knapsack's capacity that bidder j takes."""
        if not isinstance(self.matroid, Knapsack):
            raise InputError("auction.size needs a knapsack: pass --constraint knapsack")
        return self.matroid.sizes[j]

    def rate(self, k: int) -> Fraction:
        """Return the click rate of slot k, counted from 0. Beyond the last slot it is 0."""
        if not isinstance(self.matroid, Slots):
            raise InputError("auction.rate needs slots: pass one such as --constraint slots:1,1/2")
        if k < 0:
            raise IndexError("slots are counted from 0")
        return next((rate for slot, rate in enumerate(self.matroid.rates) if k == slot), ZERO)

    def reported_d(self, j: int) -> int:
        """Return the d for which bidder j's valuation is declared to be d-critical.

        If no d was given, this is the number of bidders n, since every valuation is n-critical.
        """
        if isinstance(self.criticality, tuple):
            return index(self.criticality[j])
        self.assumed_d = self.criticality is None
        return len(self.bidders) if self.criticality is None else self.criticality

    @property
    def d(self) -> int:
        """The d for which all valuations are declared to be d-critical."""
        if isinstance(self.criticality, tuple):
            return max(map(self.reported_d, self.bidders))
        return self.reported_d(0)


class Instance(Auction):
    """An auction given by the bidders' signals and their full valuations.

    A valuation is a formula, a number, a `Table` or a callable. Bidder i's signal space defaults to
    {0, s_i}, and the matroid defaults to a single item.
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
        self._check_consistency()

    def _check_consistency(self) -> None:
        """Raise `InputError` if the arguments differ in length or a signal is not in its space."""
        n = len(self.bidders)
        sizes = {
            "valuations": len(self.valuations),
            "spaces": len(self.spaces),
            "matroid elements": self.matroid.size,
            "values of d": len(self.criticality) if isinstance(self.criticality, tuple) else n,
        }
        if not n:
            raise InputError("signals: there must be at least one bidder")
        for name, size in sizes.items():
            confirm_count(n, size, name)
        for i, (signal, space) in enumerate(zip(self.signals, self.spaces, strict=True)):
            if signal < 0:
                raise InputError(f"signals[{i}]: {text(signal)} is negative")
            if not space or space[0] or list(space) != sorted(set(space)):
                raise InputError(f"spaces[{i}]: the signals must start at 0 and increase")
            if signal not in space:
                raise InputError(f"signals[{i}]: {text(signal)} is not among {written(space)}")

    def __repr__(self) -> str:
        """Return the constructor call for this instance, so that a failing test prints it."""
        valuations = [v.source if isinstance(v, Formula) else v for v in self.valuations]
        signals, *spaces = ([*map(_literal, row)] for row in (self.signals, *self.spaces))
        given = f"{signals}, {valuations}"
        if self.matroid != uniform(len(signals), 1):
            given += f", matroid={self.matroid!r}"
        if self.criticality is not None:
            given += f", d={self.criticality!r}"
        return f"Instance({given}, spaces={spaces})"

    def changed(self, **changes: Any) -> "Instance":
        """Return a copy in which the given constructor arguments are replaced."""
        same = {key: getattr(self, key) for key in ("signals", "valuations", "matroid", "spaces")}
        same["d"] = self.criticality
        return Instance(**same | changes)

    @property
    def only_bids(self) -> bool:
        """Whether every valuation is a constant, and the signals are all 1 as for given bids."""
        n = len(self.bidders)
        return set(self.signals) == {1} and not any(v.reads(n) for v in self.valuations)

    @property
    def queries(self) -> int:
        """The number of distinct value queries made so far. A mechanism may not read it."""
        if in_a_rule():
            raise Undecided("auction.queries counts other calls' queries too: keep your own count")
        return len(self._answers)

    def value(self, j: int) -> Number:
        if (j, None) not in self._answers:
            self._record(j, None, self._evaluate(j, self.valuations[j], self.signals))
        return self._answers[j, None]

    def shadow(self, j: int, i: int) -> Number:
        if (j, i) not in self._answers:
            if j not in self._shadows:
                self._shadows[j] = self._evaluate(j, self.valuations[j].shadows, self.signals)
            self._record(j, i, self._shadows[j][i])
        return self._answers[j, i]

    def value_at(self, j: int, signals: Iterable[Fraction | int]) -> Number:
        profile = tuple(signals)
        if len(profile) != len(self.bidders):
            raise ValueError(f"value_at needs {len(self.bidders)} signals, not {len(profile)}")
        if (j, profile) not in self._answers:
            exact = tuple(map(read_number, profile))
            self._record(j, profile, self._evaluate(j, self.valuations[j], exact))
        return self._answers[j, profile]

    def signal_space(self, i: int) -> Sequence[Fraction]:
        return self.spaces[i]

    def _evaluate(self, j: int, query: Any, signals: Profile) -> Any:
        """Call `query` on the signals, and name bidder j in any error."""
        try:
            return query(signals)
        except OutsideTable as error:
            raise Undecided(f"bidder {j}'s value is needed, but {error}") from None
        except InputError as error:
            raise InputError(f"valuations[{j}]: {error}") from None

    def _record(self, j: int, where: Any, value: Number) -> None:
        """Cache the answer to a value query, or raise `InputError` if it is negative.

        `where` is None for the reported signals, a bidder for a shadow value, or else a profile.
        """
        if isinstance(value, Fraction) and value.numerator < 0:
            zeroed = replaced(self.signals, where, ZERO) if isinstance(where, int) else None
            at = written(zeroed or where or self.signals)
            raise InputError(f"valuations[{j}]: the value {text(value)} at {at} is negative")
        self._answers[j, where] = value


def confirm_count(signals: int, size: int, name: str) -> None:
    """Raise `InputError` unless there are as many of the named things as there are signals."""
    if size != signals:
        few = name == "valuations" and size < signals
        advice = "; decimals are written with a point" if few else ""
        raise InputError(f"there are {signals} signals but {size} {name}{advice}")


def _literal(x: Fraction) -> Fraction | int:
    return int(x) if x.denominator == 1 else x


class ShadowTable(Auction):
    """An auction that has only values and shadow values, and no signals or valuations.

    v[j] is bidder j's value, and low[j][i] is her value when i's signal is set to 0.
    """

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
        return _entry(self._v, j)

    def shadow(self, j: int, i: int) -> Number:
        if isinstance(j, Position):
            return _entry([self.shadow(k, i) for k in self.bidders], j)
        return _entry(self._low[index(j)], i)

    def _unavailable(self, *_: object, **__: object) -> NoReturn:
        raise NeedsSignals("it reads more than values and shadow values")

    value_at = signal_space = _unavailable
    signals = valuations = spaces = queries = changed = property(_unavailable)


def _entry(row: Sequence[Number], j: int) -> Number:
    """`index` rejects a slice, as an instance does."""
    found: Number = looked_up(row, j) if isinstance(j, Position) else row[index(j)]
    return found


class _Bids(ShadowTable):
    """An auction in which each bidder reports only a number, and no rival's signal changes it.

    A bid does not say how the value depends on its owner's signal. Any answer to that could turn a
    truthful bid into a misreport of the valuation, or hide one.
    """

    def shadow(self, j: int, i: int) -> Number:
        if self.bidders[j] == self.bidders[i]:
            raise Undecided("a bid does not give a bidder's value with her own signal set to 0")
        return self.value(j)


def private_table(v: Sequence[Number], matroid: Matroid, d: Criticality = None) -> ShadowTable:
    """Return the auction with these bids."""
    return _Bids(v, [], matroid, d)


def _as_bid(x: Any) -> Number:
    x = from_float(x) if isinstance(x, float) else x
    bid = Term.of(terms_of(x)) if isinstance(x, Real) else read_number(x)
    if bid < 0:
        raise ValueError("with_bids got a negative bid")
    return bid


def derived_from(auction: Auction) -> list[Auction]:
    """Return the auctions that `with_bids` has made from this one, and from those in turn."""
    made = [x for x in auction._memo.values() if isinstance(x, Auction)]
    return [each for x in made for each in (x, *derived_from(x))]


def values(auction: Auction) -> list[Number]:
    """Return every bidder's value at the reported signals."""
    return [auction.value(j) for j in auction.bidders]


def shadows(auction: Auction, j: int) -> list[Number]:
    """Return row j of the shadow table: j's value with each bidder's signal in turn set to 0."""
    return [auction.shadow(j, i) for i in auction.bidders]
