"""The screen: a fast first pass that runs a claim on many shadow tables at once.

The claim's and the rule's own code run on a batch, with one table in each row. A sweep can skip the
instances that certainly satisfy the claim, and runs all the others in exact arithmetic.
"""

import time
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from math import inf
from operator import index
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from verifier.batched import balls
from verifier.batched.batch import IndexArray, Integers, RowMask
from verifier.batched.choices import compressed, merged
from verifier.batched.functions import running
from verifier.batched.integers import BatchedInt
from verifier.batched.numbers import BatchedNumber, Input, Listed, NumericBatch
from verifier.claims.statement import Statement, Values
from verifier.domains.deviations import Deviation
from verifier.engines.sampling import Seen, measured
from verifier.errors import Undecided
from verifier.exact import Number
from verifier.model.auction import Auction, ShadowTable, values
from verifier.model.matroids import Matroid, Partition
from verifier.rules.core import Mechanism
from verifier.rules.guard import RuleError
from verifier.rules.hooks import instrumented_copy, trusted_callee
from verifier.rules.supported import Entry, add_entry
from verifier.sweeps import winners
from verifier.sweeps.tables import UNITS, Tables
from verifier.symbolic.proxy import looked_up

# The rows of a batch: drawn tables, or auctions of which only the table is read.
Rows: TypeAlias = Tables | Sequence[Auction]


class _BatchedAuction(ShadowTable):
    """An auction with a different shadow table in each row.

    All rows share the constraint and the public d of the auction `like`. `_answers` caches each
    probability and payment, with a function that computes it on an ordinary auction. `_served`
    caches the distribution of each rule's winners.
    """

    def __init__(self, batch: NumericBatch, tables: Rows, like: Auction) -> None:
        self.batch, self.bidders, self.matroid = batch, like.bidders, like.matroid
        self.buyers, self.sellers, self.criticality = like.buyers, like.sellers, like.criticality
        self._shadow: Callable[[int, int], BatchedNumber]
        if isinstance(tables, Tables):
            self._v: list[BatchedNumber] = [Input(batch, v) for v in tables.v.T]
            self._shadow = cache(lambda j, i: Input(batch, tables.low[:, j, i]))
        else:
            self._v = [Listed(batch, v) for v in zip(*map(values, tables), strict=True)]
            self._shadow = cache(lambda j, i: Listed(batch, [x.shadow(j, i) for x in tables]))
        if isinstance(like.criticality, tuple):  # only with drawn tables
            reports = (
                np.unique(column, return_inverse=True) for column in cast(Tables, tables).d.T
            )
            self.criticality = tuple(
                BatchedInt(batch, IndexArray(batch, which), options.tolist())
                for options, which in reports
            )
        self._answers: dict[Any, tuple[Callable[[Auction], Number], BatchedNumber]] = {}
        self._served: dict[Hashable, Any] = {}

    @property
    def _memo(self) -> dict[Any, Any]:  # type: ignore[override]
        """A cache for the current path only, since its entries may be wrong in other rows."""
        memo: dict[Any, Any] = self.batch.path_cache.setdefault(self, {})
        return memo

    def value(self, j: int) -> Any:
        return looked_up(self._v, j)

    def shadow(self, j: int, i: int) -> Any:
        if isinstance(j, BatchedInt):
            return looked_up([self.shadow(k, i) for k in self.bidders], j)
        if isinstance(i, BatchedInt):
            return looked_up([self.shadow(j, k) for k in self.bidders], i)
        return self._shadow(self.bidders[index(j)], self.bidders[index(i)])

    def _in_active_rows(self, bidders: Sequence[Any]) -> tuple[Integers, Integers]:
        """Return the active rows, and a line for each of these bidders with who she is in them."""
        rows = self.batch.indices(self.batch.active)
        lines = [
            j.as_array()[rows] if isinstance(j, BatchedInt) else np.full(len(rows), index(j))
            for j in bidders
        ]
        return rows, np.array(self.bidders)[np.array(lines)]

    def independent(self, bidders: Iterable[Any]) -> bool:
        """Test each of the sets that occur in the active rows once."""
        if BatchedInt not in map(type, members := list(bidders)):
            return super().independent(members)
        rows, lines = self._in_active_rows(members)
        truths = map(cache(super().independent), map(frozenset, lines.T.tolist()))
        return self.batch.decide(self.batch.mask_at(rows[np.fromiter(truths, bool)]))

    def greedy(self, order: Iterable[Any]) -> list[Any]:
        """Run the greedy algorithm in each active row. The path splits on how many it keeps."""
        if BatchedInt not in map(type, listed := list(order)):
            return super().greedy(listed)
        rows, lines = self._in_active_rows(listed)
        masks = [self.batch.mask_at(rows[kept]) for kept in _kept_by_greedy(self.matroid, lines)]
        return compressed(self.batch, [looked_up(self.bidders, j) for j in listed], masks)

    def with_bids(self, bids: Iterable[Any], *, sellers: int | None = None) -> Auction:
        self.batch.abandon()

    def agree(self, row: int, auction: Auction) -> bool:
        """Return whether a row's balls contain the probabilities and payments of an exact run."""
        with suppress(RuleError, Undecided):
            return all(answer.encloses(row, ask(auction)) for ask, answer in self._answers.values())
        return False


def _kept_by_greedy(system: Matroid, orders: Integers) -> Iterator[Any]:
    """Yield, for each line of `orders`, the columns in which greedy keeps that line's element."""
    columns = np.arange(orders.shape[1])
    left = np.zeros((system.size, len(columns)), bool)  # whether an element is still to be kept
    if type(system) is Partition:
        left[:] = True
        block_of = np.empty(system.size, np.intp)
        for b, block in enumerate(system.blocks):
            block_of[list(block)] = b
        room = np.repeat(np.array(system.capacities)[:, None], len(columns), axis=1)
    else:
        for column, order in enumerate(orders.T.tolist()):
            left[system.greedy(order), column] = True
    for line in orders:
        kept = left[line, columns]
        left[line, columns] = False
        if type(system) is Partition:
            room[block_of[line], columns] -= kept
            kept &= room[block_of[line], columns] >= 0
        yield kept


def _key(mechanism: Mechanism, params: Mapping[str, Any]) -> Hashable:
    """Return a cache key for a mechanism's rules and the values of its parameters."""
    rules = mechanism.rule, mechanism.payment_rule, mechanism.closed_form
    return *rules, *{**mechanism.params, **params}.items()


def _answer(method: Any, mechanism: Mechanism, auction: Any, i: Any = None, **params: Any) -> Any:
    """Compute a probability or a payment in all rows, merged into one number.

    The numbers of paths for different bidders then add up instead of multiplying.
    """
    if not isinstance(auction, _BatchedAuction) or i is None:
        return instrumented_copy(method)(mechanism, auction, i, **params)
    batch, i = auction.batch, int(i) if isinstance(i, BatchedInt) else i
    if (key := (method, i, _key(mechanism, params))) not in auction._answers:
        with batch.temporary_cache() as made:
            run = partial(instrumented_copy(method), mechanism, auction, i, **params)
            answer = merged(batch, batch.paths(lambda: batch.number(run()), batch.all_rows))
            _ = answer.ball
        for number in made:
            if isinstance(number, BatchedNumber) and number is not answer:
                number.free()
        auction._answers[key] = partial(method, mechanism, i=i, **params), answer
    return auction._answers[key][1]


def _outcomes(method: Any, mechanism: Mechanism, auction: Any) -> Any:
    """Replace `Mechanism.outcomes`, computing that distribution once for all bidders."""
    run = partial(instrumented_copy(method), mechanism, auction)
    if not isinstance(auction, _BatchedAuction):
        return run()
    if (key := _key(mechanism, {})) not in auction._served:
        found = auction.batch.paths(run, auction.batch.all_rows)
        auction._served[key] = found[0][1] if len(found) == 1 else auction.batch.abandon()
    return auction._served[key]


add_entry(Mechanism.__call__, Entry(batched=_answer))
add_entry(Mechanism.payment, Entry(batched=_answer))
add_entry(Mechanism.outcomes, Entry(batched=_outcomes))
for _function, _replacement in winners.REPLACEMENTS.items():
    add_entry(_function, Entry(batched=_replacement))


def _reports(instance: Values) -> list[Any]:
    """Return an instance's auctions: its only one, or the truth and the lie of a deviation."""
    (value,) = instance.values()
    return [value.truth, value.lie] if isinstance(value, Deviation) else [value]


class Group(NamedTuple):
    """Instances that differ only in their tables, and so can form one batch.

    `positions` are their positions in the sweep, and `like` is one of the instances. The
    position of an instance at a threshold is ~k, where k is that of the instance it is near.
    """

    positions: Integers
    tables: Sequence[Rows]  # of the truth and, in a deviation, of the lie
    like: Values


class _ScreenedGroup:
    """The result of running a statement on one group.

    `passed` is the mask of the rows that satisfy the claim, and `outside` of those that fail its
    hypotheses. Nothing is known about the `undecided` rows, which are all the others.
    """

    def __init__(self, statement: Statement, group: Group, deadline: float) -> None:
        first, began = group.tables[0], time.process_time()
        units = first.units if isinstance(first, Tables) else np.zeros(len(first), np.intp)
        batch = self.batch = NumericBatch(UNITS, units, deadline)
        reports = zip(group.tables, _reports(group.like), strict=True)
        self.positions, self._auctions = (
            group.positions,
            [_BatchedAuction(batch, *x) for x in reports],
        )
        ((name, like),) = group.like.items()
        paired = isinstance(like, Deviation)
        given = {name: Deviation(like.bidder, *self._auctions) if paired else self._auctions[0]}
        with running(batch):
            outcomes = batch.paths(
                partial(trusted_callee(statement.outcome), given), batch.all_rows
            )
            passed = sum(mask for mask, outcome in outcomes if outcome)
            counted = passed & batch.mask_of(self.positions >= 0)
            measures = batch.paths(partial(self._measuring, statement, given), counted)
            measures = [(mask, x) for mask, x in measures if x is not None]
            self._measure = merged(batch, measures) if measures else batch.number(0)
        batch.deadline = inf
        self.seconds = time.process_time() - began if isinstance(first, Tables) else 0
        self._measured = sum(mask for mask, _ in measures) & ~batch.abandoned
        self.passed = passed & ~batch.abandoned
        self.outside = sum(mask for mask, outcome in outcomes if outcome is None) & ~batch.abandoned
        self.undecided = batch.all_rows & ~self.passed & ~self.outside

    def _measuring(self, statement: Statement, instance: Values) -> Any:
        measure = trusted_callee(measured)(statement, instance)
        return None if measure is None else self.batch.number(measure)

    def at(self, mask: RowMask) -> Integers:
        """Return the positions in the sweep of the rows of a mask."""
        return self.positions[self.batch.indices(mask)]

    def surely_above(self, bound: Number) -> Integers:
        """Return the positions at which the balls alone show that the measure exceeds a bound."""
        with np.errstate(all="ignore"):
            gap, certain = balls.difference(self._measure.rescaled().ball, balls.around(bound))
        return self.at(self._measured & self.batch.mask_of((gap > 0) & certain))

    def cleared(self, best_so_far: Number | None, stop: float) -> RowMask:
        """Return the rows that satisfy the claim and have no measure above `best_so_far`."""
        unmeasured = self.passed & ~self._measured
        if best_so_far is None:
            return unmeasured
        with running(self.batch):
            asked = self._measured & self.batch.mask_of(self.positions < stop)
            answers = self.batch.paths(lambda: self._measure > best_so_far, asked)
        return unmeasured | sum(mask for mask, above in answers if not above)

    def agrees(self, row: int, seen: Seen) -> bool:
        """Return whether what the batch found in a row is consistent with an exact run."""
        if not self.passed >> row & 1:
            return seen.outcome is None or not self.outside >> row & 1
        if not seen.outcome or (seen.measure is not None) != bool(self._measured >> row & 1):
            return False
        with np.errstate(all="ignore"):
            reports = zip(self._auctions, _reports(seen.values), strict=True)
            return all(auctions.agree(row, report) for auctions, report in reports) and (
                seen.measure is None or self._measure.encloses(row, seen.measure)
            )


class Screen:
    """What batched runs establish about some positions, within `seconds` of processor time.

    `outside` lists the positions that fail the claim's hypotheses. `decided` counts those and the
    positions that satisfy the claim. `searched` lists the positions near which there are instances
    at thresholds, none of which refutes the claim. `seconds` is the time for the drawn tables.
    """

    def __init__(self, statement: Statement, groups: Iterable[Group], seconds: float) -> None:
        self._statement, self._groups = statement, list[_ScreenedGroup]()
        self.add(groups, seconds)

    def add(self, groups: Iterable[Group], seconds: float) -> None:
        """Screen further positions."""
        deadline = time.process_time() + seconds
        self._groups += [_ScreenedGroup(self._statement, group, deadline) for group in groups]
        outside = np.concatenate([group.at(group.outside) for group in self._groups])
        every = np.concatenate([group.positions for group in self._groups])
        unknown = np.concatenate([group.at(group.undecided) for group in self._groups])
        self.seconds = sum(group.seconds for group in self._groups)
        self.outside = outside[outside >= 0]
        self.decided = len(every[every >= 0]) - len(unknown[unknown >= 0])
        self.searched = ~np.setdiff1d(every[every < 0], unknown)

    def first_above(self, bound: Number | None) -> float:
        """Return the first position whose measure is known to exceed a bound, or else infinity."""
        found = () if bound is None else (group.surely_above(bound) for group in self._groups)
        return min((int(each.min()) for each in found if len(each)), default=inf)

    def cleared(self, best_so_far: Number | None, stop: float = inf) -> Integers:
        """Return the positions that satisfy the claim and have no measure above `best_so_far`.

        The measure is the quantity whose largest value the sweep reports, such as a ratio. With no
        bound, only positions that have no measure are returned, as they are from `stop` on.
        """
        found = np.concatenate(
            [group.at(group.cleared(best_so_far, stop)) for group in self._groups]
        )
        return found[found >= 0]

    def agrees(self, k: int, seen: Seen) -> bool:
        """Return whether the screen's findings at position k are consistent with an exact run."""
        rows = ((g, row) for g in self._groups for row in np.flatnonzero(g.positions == k))
        return all(group.agrees(int(row), seen) for group, row in rows)

    def close(self) -> None:
        """Free the arrays of every batch."""
        for group in self._groups:
            group.batch.close()
