"""Draws misreports in blocks, each as a pair of shadow tables: the truth and the lie.

The liar i has the signals 0, 1 and 2, and every other bidder reports the signal 1. A table drawn by
tables.py is taken as the auction in which her signal is 1. Her signal 0 lowers each bidder's value
to its shadow value, and her signal 2 raises it by at most the same amount. The drop caused by any
other signal stays the same, unless it would make a shadow value negative. So each valuation depends
on the same signals as its row of the table, is concave in each signal, and is additive if the row's
drops allow that.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from verifier.domains.deviations import Deviation, misreport
from verifier.model.auction import Instance
from verifier.model.classes import ValuationClass
from verifier.model.realise import valuation_with
from verifier.model.traits import Critical
from verifier.model.valuations import Valuation, grid, replaced
from verifier.sweeps import tables
from verifier.sweeps.tables import BlockRandom, Floats, Integers, Tables


@dataclass(frozen=True)
class TablePair(Deviation):
    """A deviation given as two shadow tables.

    `realised()` returns the same deviation with full valuations that have these tables.
    """

    realised: Callable[[], Deviation]


class Reports(NamedTuple):
    """The reports on one side, truth or lie, of a block of misreports.

    In table t the liar reports `signal[t]`. `base` holds the tables at her signal 1, and the values
    rise by `rise[t]` when her signal goes from 1 to 2.
    """

    base: Tables
    rise: Floats
    signal: Integers

    def tables(self, liar: Integers) -> Tables:
        """Return the shadow tables at the signals that the liars report."""
        every, base, signal = np.arange(len(liar)), self.base, self.signal[:, None]
        zeroed = base.low[every, :, liar]
        v = np.where(signal, base.v + self.rise * (signal == 2), zeroed)
        low = np.maximum(base.low + (v - base.v)[..., None], 0)
        low[every, :, liar] = zeroed
        return replace(base, v=v, low=low)

    def valuation(self, t: int, liar: int, j: int) -> Valuation:
        """Return a full valuation for bidder j that matches table t at all the liar's signals."""
        v, low = self.base.v[t, j], self.base.low[t, j]
        levels = self.base.exact(t, [low[liar], v, v + self.rise[t, j]])
        return valuation_with(levels[1], self.base.exact(t, v - low), (liar, levels))


@dataclass(frozen=True)
class Lies:
    """A block of misreports. In number t, `liar[t]` turns table t of `truth` into that of `lie`."""

    liar: Integers
    truth: Tables
    lie: Tables
    reports: tuple[Reports, Reports]

    def deviation(self, t: int, *setting: Any) -> TablePair:
        """Return misreport t in exact numbers. `setting` is passed on to `Tables.auction`."""
        i, (honest, reported) = int(self.liar[t]), self.reports
        truth, lie = self.truth.auction(t, *setting), self.lie.auction(t, *setting)

        def realised() -> Deviation:
            n = len(truth.bidders)
            instance = Instance(
                replaced([1] * n, i, int(honest.signal[t])),
                [honest.valuation(t, i, j) for j in truth.bidders],
                truth.matroid,
                truth.criticality,
                replaced(grid(n, 2), i, grid(1, 3)[0]),
            )
            valuation = reported.valuation(t, i, i)
            return misreport(instance, i, int(reported.signal[t]), valuation, lie.reported_d(i))

        return TablePair(i, truth, lie, realised)


def can_draw(kind: ValuationClass) -> bool:
    """Return whether misreports drawn as tables are sure to stay inside a valuation class.

    They are not for a class such as sos:2, where a row on the boundary of the class can leave it
    when the liar's signal falls.
    """
    plain = all(trait.bound == 1 or isinstance(trait, Critical) for trait in kind.traits)
    return plain and tables.can_draw(kind)


def liars(seed: str, bidders: int) -> tuple[Integers, BlockRandom]:
    """Draw the liar of each misreport in a block. Also return the source of the later draws."""
    rng = BlockRandom(f"{seed}/lies", bidders)
    return rng.table(bidders).ravel(), rng


@lru_cache(maxsize=tables.CACHED_BLOCKS)
def draw(seed: str, bidders: int, kind: ValuationClass, private_d: bool, public: bool) -> Lies:
    """Draw a block of misreports. With `public` valuations the liar cannot change her valuation."""
    base, (liar, rng) = tables.draw(seed, bidders, kind, private_d), liars(seed, bidders)
    every = np.arange(len(liar))
    halves = np.where(rng.table(2), 2, rng.row(3))[..., 0]
    rise = np.floor((base.v - base.low[every, :, liar]) * halves / 2)
    honest = Reports(base, rise, np.array([1, 1, 1, 2, 2, 0])[rng.table(6).ravel()])
    reported = honest._replace(signal=rng.table(3).ravel())
    if not public:
        reported = _with_other_valuation(reported, liar, rng, kind.private)
    elif private_d:  # her valuation is public, so she can only overstate its criticality d
        d = base.d.copy()
        d[every, liar] = np.maximum(d[every, liar], d[every, rng.table(bidders).ravel()])
        reported = reported._replace(base=replace(base, d=d))
    return Lies(liar, honest.tables(liar), reported.tables(liar), (honest, reported))


def _with_other_valuation(
    reports: Reports, liar: Integers, rng: BlockRandom, private: bool
) -> Reports:
    """Return the reports with the liar's valuation replaced at random.

    She reports her own valuation or another bidder's, possibly doubled, or else a constant close to
    a rival's value or shadow value.
    """
    base, every = reports.base, np.arange(len(liar))

    def one_of(*options: Any) -> Any:
        return np.choose(rng.table(len(options)).ravel(), options)

    random_bidder = rng.table(base.v.shape[1]).ravel()
    best = np.where(np.arange(base.v.shape[1]) == liar[:, None], -1, base.low[every, :, liar])
    near = one_of(
        best.max(axis=1), base.low[every, random_bidder, liar], base.v[every, random_bidder]
    )
    near = np.floor(near * one_of(1, 1, 1, 1, 2, 1 / 2, 9 / 8, 7 / 8)) + one_of(0, 0, 1, -1)
    constant, is_constant = np.maximum(near, 0), one_of(False, True)
    copied, factor = one_of(liar, liar if private else random_bidder), one_of(1, 1, 2)

    def changed(rows: Any, if_constant: Any) -> Any:
        result = rows.copy()
        result[every, liar] = np.where(is_constant, if_constant, rows[every, copied].T * factor).T
        return result

    d = base.d.copy()
    d[every, liar] = d[every, copied]
    other = Tables(changed(base.v, constant), changed(base.low, constant), base.units, d)
    return Reports(other, changed(reports.rise, 0), reports.signal)
