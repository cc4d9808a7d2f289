"""Draws random shadow tables of a valuation class, in blocks of many tables.

A shadow table has each bidder j's value v[j], and her shadow value low[j, i] when bidder i's signal
is set to zero. The difference v[j] − low[j, i] is called a drop.

Only integer arithmetic on the raw output of PCG64 is used, so a seed gives the same tables on every
machine and with every version of NumPy.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from hashlib import sha256
from math import ceil, prod
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from verifier.exact import ONE
from verifier.model.auction import ShadowTable
from verifier.model.classes import ValuationClass
from verifier.model.matroids import Matroid
from verifier.model.traits import SOS, Critical, Monotone, Private, SelfBounding, StrongSOS, Trait

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]

MOST_BIDDERS = 256
# Exact runs go through the positions in order, so they need few blocks at a time.
CACHED_BLOCKS = 8
# Fractions are rounded to this denominator, so a class's bound is met exactly if it divides this.
_DENOMINATOR = 120
# A valuation that is not additive depends on at most this many signals, because its class is
# checked on a grid of all of them.
MOST_SIGNALS_READ = 10

# Each table picks a row (base, span, doublings). Each of its values is base plus a random integer
# below span, doubled a random number of times below doublings.
_VALUE_RANGES = np.array(
    [
        (0, 2, 1),  # zeros and ties
        (0, 4, 1),
        (0, 13, 1),
        (840, 1, 1),  # all equal
        (2**45, 3, 1),  # near-ties
        (600, 401, 1),  # close rivals
        (600, 401, 1),
        (0, 2**16, 1),
        (0, 10, 200),  # sixty orders of magnitude
    ]
)
# All the numbers of a table are multiplied by one of these units.
UNITS = [Fraction(x) for x in ("1", "1", "1", "1/2", "1/3", "1/3", "1e-30", "1e30")]


@dataclass(frozen=True)
class Tables:
    """A block of shadow tables, stored as arrays whose first index t is the table.

    Bidder j has the value v[t, j] and the shadow values low[t, j, i], in multiples of the unit
    UNITS[units[t]]. The floats are integers below 2^256 and have no rounding error. d[t, j] is an
    upper bound on j's criticality.
    """

    v: Floats
    low: Floats
    units: Integers
    d: Integers

    def exact(self, t: int, integers: Iterable[float]) -> list[Fraction]:
        """Multiply numbers of table t by its unit, and return them as fractions."""
        return [UNITS[self.units[t]] * int(x) for x in integers]

    def auction(
        self, t: int, matroid: Matroid | None, d: int | None, private_d: bool
    ) -> ShadowTable:
        """Return table t in exact numbers. With `private_d`, each bidder has her own d."""
        rows = [self.v[t].tolist(), *self.low[t].tolist()]
        unit = UNITS[self.units[t]]
        exact = {x: unit * int(x) for x in set().union(*rows)}
        v, *low = ([exact[x] for x in row] for row in rows)
        return ShadowTable(v, low, matroid, tuple(self.d[t].tolist()) if private_d else d)

    def at(self, chosen: Any) -> "Tables":
        """Return the tables that an index, such as a slice or a Boolean array, selects."""
        return Tables(self.v[chosen], self.low[chosen], self.units[chosen], self.d[chosen])

    def put(self, places: Integers, tables: "Tables") -> None:
        """Overwrite the tables at these places."""
        for name, array in vars(self).items():
            array[places] = getattr(tables, name)


def empty(count: int, bidders: int) -> Tables:
    """Allocate tables in which the same entry of all is contiguous, as the screen reads them."""
    v, low = (np.empty((count, *[bidders] * axes), order="F") for axes in (1, 2))
    return Tables(v, low, np.empty(count, np.int64), np.empty((count, bidders), np.int64))


def can_draw(kind: ValuationClass) -> bool:
    """Return whether `draw` supports every trait of a class, and no trait's bound is too small."""
    known = (Monotone, Private, SOS, StrongSOS, SelfBounding)
    return all(
        type(trait) is Critical or (type(trait) in known and trait.bound * _DENOMINATOR >= 1)
        for trait in kind.traits
    )


def block_size(bidders: int) -> int:
    """Return the number of tables in a block."""
    return max(1, min(2048, 2**16 // bidders**2))


class BlockRandom:
    """Draws arrays of random integers from 0 up to but not including a limit, for one block.

    `table` draws one integer for each table, `row` one for each row, and `entry` one for each
    entry. All the arrays have three axes, so that they broadcast against each other.
    """

    def __init__(self, seed: str, bidders: int) -> None:
        self.bits = np.random.PCG64(int.from_bytes(sha256(seed.encode()).digest()))
        self.shape = (block_size(bidders), bidders, bidders)

    def _below(self, limit: Any, depth: int) -> Integers:
        shape = self.shape[:depth] + (1,) * (3 - depth)
        words = self.bits.random_raw(prod(shape) // 4 + 1).astype("<u8", copy=False).view("<u2")
        # An array of entries is large, and its integers are below 2^16.
        wide, signed = (np.uint32, np.int32) if depth == 3 else (np.int64, np.int64)
        drawn = np.multiply(
            words[: prod(shape)].reshape(shape), limit, dtype=wide, casting="unsafe"
        )
        drawn >>= 16
        return cast(Integers, drawn.view(signed))

    def table(self, limit: Any) -> Integers:
        return self._below(limit, 1)

    def row(self, limit: Any) -> Integers:
        return self._below(limit, 2)

    def entry(self, limit: Any) -> Integers:
        return self._below(limit, 3)


@lru_cache(maxsize=CACHED_BLOCKS)
def draw(seed: str, bidders: int, kind: ValuationClass, private_d: bool) -> Tables:
    """Draw a block of tables of a class for which `can_draw` is true.

    Worst cases tend to have a few rivals: bidders of similar value, each of whom is worth little
    without the others' signals. So each table picks its rivals first, and puts most of its drops on
    their signals.
    """
    n, rng = bidders, BlockRandom(seed, bidders)
    most = n if kind.d is None else kind.d
    rival_count = np.choose(rng.table(4), [n, 1 + rng.table(n), 2 + rng.table(3), 1 + most])
    rival = _lowest(rng.row(2**16).transpose(0, 2, 1), rival_count).transpose(0, 2, 1)

    base, span, doublings = np.moveaxis(_VALUE_RANGES[rng.table(len(_VALUE_RANGES))], -1, 0)
    v = (base + rng.row(span)) >> np.where(rival, 0, np.array([0, 2, 62])[rng.table(3)])

    d = np.full_like(v, most)
    if private_d:
        d = np.where(rng.table(2), d, rng.row(min(most, 2**16) + 1))
    # If a row's drops add up to at most its value, an additive valuation has that row.
    additive = kind.least_value([ONE, ONE]) >= 2 or kind.private
    weights = _weights(
        rng, rival, d if additive else np.minimum(d, MOST_SIGNALS_READ), kind.private
    )
    low = v - _drops(rng, v, weights, kind)

    scale = np.ldexp(1.0, rng.row(doublings).astype(np.int32))
    return Tables((v * scale)[..., 0], low * scale, rng.table(len(UNITS))[:, 0, 0], d[..., 0])


def _lowest(keys: Integers, count: Integers) -> NDArray[np.bool_]:
    """Return a mask of the `count` lowest keys in each row, with ties broken by position."""
    n = keys.shape[-1]
    distinct = keys * n + np.arange(n, dtype=keys.dtype)
    last = np.take_along_axis(np.sort(distinct), np.clip(count - 1, 0, n - 1), axis=-1)
    chosen: NDArray[np.bool_] = (distinct <= last) & (count > 0)
    return chosen


def _weights(rng: BlockRandom, rival: NDArray[np.bool_], d: Integers, private: bool) -> Integers:
    """Draw how much each signal affects each bidder, from 0 to 255. At most d in a row are not
    0.
    """
    n = rival.shape[1]
    allowed = rival.transpose(0, 2, 1) | (rng.table(4) == 0)
    allowed = allowed & (~np.eye(n, dtype=bool) | (rng.table(4) == 0))
    if private:
        allowed = np.broadcast_to(np.eye(n, dtype=bool), allowed.shape).copy()
    if d.min() < n:
        allowed &= _lowest(rng.entry(2**16) + ~allowed * np.int32(2**16), d)
    least, span = np.moveaxis(np.array([(1, 1), (0, 2), (0, 256), (64, 192)])[rng.table(4)], -1, 0)
    weights: Integers = (least.astype(np.int32) + rng.entry(span)) * allowed
    return weights


def _drops(rng: BlockRandom, v: Integers, weights: Integers, kind: ValuationClass) -> Integers:
    """Draw the drops v − low, in proportion to the weights.

    Each row picks a depth of at most its value, and gets drops as large as the class would allow if
    its value were that depth. Usually the depth is the whole value, which puts the row on the
    boundary of the class.
    """
    shallow = [v * rng.row(9) >> 3, np.minimum(v, rng.row(3)), v * rng.row(2)]
    depth = np.choose(rng.table(8), [v] * 5 + shallow)
    limits = [trait for trait in kind.traits if isinstance(trait, SOS | SelfBounding)]
    if any(trait.bound != 1 for trait in limits):
        return depth * weights * _DENOMINATOR // _least_values(weights.astype(np.int64), limits)
    running = np.cumsum(weights, axis=-1, dtype=np.int64)
    total = np.maximum(running[..., -1:], 1)
    running *= depth
    running //= total
    shared = running.copy()
    shared[..., 1:] -= running[..., :-1]
    if limits:
        return shared
    each = depth * weights // np.maximum(weights.max(axis=-1, keepdims=True), 1)
    return np.where(rng.table(4), each, shared)


def _least_values(drops: Integers, limits: Sequence[Trait]) -> Integers:
    """Return the least value that the traits allow for each row of drops.

    This is `least_value` on arrays, multiplied by `_DENOMINATOR` and rounded up. It is never 0.
    """
    top, whole = drops.max(axis=-1, keepdims=True), drops.sum(axis=-1, keepdims=True)
    least: Integers = np.maximum(top * _DENOMINATOR, 1)
    for trait in limits:
        part = ceil(Fraction(_DENOMINATOR) / trait.bound)
        first = top * (_DENOMINATOR - part) if isinstance(trait, SOS) else 0
        least = np.maximum(least, first + whole * part)
    return least
