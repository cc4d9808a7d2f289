"""Misreports as pairs of shadow tables, drawn many at a time.

The liar i has the signals 0, 1 and 2, and all others report 1. A drawn table is the auction at her
signal 1. Her signal 0 takes each value down to its shadow, and her signal 2 raises it by at most as
much again. Every other signal keeps its drop, as far as the value reaches. So each valuation reads
the same signals as its row, is concave in each, and is additive if the row's drops allow it.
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
    """A deviation between two shadow tables. `realised()` has valuations with the same tables."""

    realised: Callable[[], Deviation]


class Reports(NamedTuple):
    """The liar reports `signal[t]`. The values rise by `rise[t]` from her signal 1 to 2."""

    base: Tables
    rise: Floats
    signal: Integers

    def tables(self, liar: Integers) -> Tables:
        every, base, signal = np.arange(len(liar)), self.base, self.signal[:, None]
        zeroed = base.low[every, :, liar]
        v = np.where(signal, base.v + self.rise * (signal == 2), zeroed)
        low = np.maximum(base.low + (v - base.v)[..., None], 0)
        low[every, :, liar] = zeroed
        return replace(base, v=v, low=low)

    def valuation(self, t: int, liar: int, j: int) -> Valuation:
        v, low = self.base.v[t, j], self.base.low[t, j]
        levels = self.base.exact(t, [low[liar], v, v + self.rise[t, j]])
        return valuation_with(levels[1], self.base.exact(t, v - low), (liar, levels))


@dataclass(frozen=True)
class Lies:
    """In pair t, the bidder `liar[t]` turns table t of `truth` into table t of `lie`."""

    liar: Integers
    truth: Tables
    lie: Tables
    reports: tuple[Reports, Reports]

    def deviation(self, t: int, *setting: Any) -> TablePair:
        """`setting` is what `Tables.auction` takes."""
        i, (honest, told) = int(self.liar[t]), self.reports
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
            valuation = told.valuation(t, i, i)
            return misreport(instance, i, int(told.signal[t]), valuation, lie.reported_d(i))

        return TablePair(i, truth, lie, realised)


def can_draw(kind: ValuationClass) -> bool:
    """A row at the boundary of a class such as sos:2 leaves it when the liar's signal falls."""
    plain = all(trait.bound == 1 or isinstance(trait, Critical) for trait in kind.traits)
    return plain and tables.can_draw(kind)


@lru_cache(maxsize=2)
def draw(seed: str, bidders: int, kind: ValuationClass, private_d: bool, public: bool) -> Lies:
    base, rng = tables.draw(seed, bidders, kind, private_d), BlockRandom(f"{seed}/lies", bidders)
    liar, every = rng.table(bidders).ravel(), np.arange(len(base.v))
    halves = np.where(rng.table(2), 2, rng.row(3))[..., 0]
    rise = np.floor((base.v - base.low[every, :, liar]) * halves / 2)
    honest = Reports(base, rise, np.array([1, 1, 1, 2, 2, 0])[rng.table(6).ravel()])
    told = honest._replace(signal=rng.table(3).ravel())
    if not public:
        told = _with_other_valuation(told, liar, rng, kind.private)
    elif private_d:  # she can only overstate the d of a valuation that is known
        d = base.d.copy()
        d[every, liar] = np.maximum(d[every, liar], d[every, rng.table(bidders).ravel()])
        told = told._replace(base=replace(base, d=d))
    return Lies(liar, honest.tables(liar), told.tables(liar), (honest, told))


def _with_other_valuation(
    reports: Reports, liar: Integers, rng: BlockRandom, private: bool
) -> Reports:
    """She keeps her valuation, copies or doubles one, or names a constant near a rival's weight."""
    base, every = reports.base, np.arange(len(liar))

    def among(*options: Any) -> Any:
        return np.choose(rng.table(len(options)).ravel(), options)

    anybody = rng.table(base.v.shape[1]).ravel()
    best = np.where(np.arange(base.v.shape[1]) == liar[:, None], -1, base.low[every, :, liar])
    near = among(best.max(axis=1), base.low[every, anybody, liar], base.v[every, anybody])
    near = np.floor(near * among(1, 1, 1, 1, 2, 1 / 2, 9 / 8, 7 / 8)) + among(0, 0, 1, -1)
    constant, is_constant = np.maximum(near, 0), among(False, True)
    copied, factor = among(liar, liar if private else anybody), among(1, 1, 2)

    def changed(rows: Any, if_constant: Any) -> Any:
        result = rows.copy()
        result[every, liar] = np.where(is_constant, if_constant, rows[every, copied].T * factor).T
        return result

    d = base.d.copy()
    d[every, liar] = d[every, copied]
    other = Tables(changed(base.v, constant), changed(base.low, constant), base.units, d)
    return Reports(other, changed(reports.rise, 0), reports.signal)
