"""The screen: a fast first pass that runs a claim on many shadow tables at once.

The claim's and the rule's own code run on a batch, with one table in each row. A sweep can skip the
instances that certainly satisfy the claim, and runs all the others in exact arithmetic.
"""

import time
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from math import inf
from operator import index
from typing import Any, NamedTuple

import numpy as np

from verifier.batched.batch import IndexArray, Integers, RowMask
from verifier.batched.choices import looked_up, merged
from verifier.batched.functions import item, running
from verifier.batched.numbers import BatchedInt, BatchedNumber, Input, NumericBatch
from verifier.claims.statement import Statement, Values
from verifier.domains.deviations import Deviation
from verifier.engines.sampling import Seen, measured
from verifier.errors import Undecided
from verifier.exact import Number
from verifier.model.auction import Auction, ShadowTable
from verifier.rules.core import Mechanism
from verifier.rules.guard import RuleError
from verifier.rules.hooks import batched_copy, trusted_callee
from verifier.rules.supported import Entry, add_entry
from verifier.sweeps import winners
from verifier.sweeps.tables import UNITS, Tables


class _BatchedAuction(ShadowTable):
    """An auction with a different shadow table in each row.

    All rows share the constraint and the public d of the auction `like`. `answers` caches each
    probability and payment, with a function that computes it on an ordinary auction. `served`
    caches the distribution of each rule's winners.
    """

    def __init__(self, batch: NumericBatch, tables: Tables, like: Auction) -> None:
        self.batch, self.bidders, self.matroid = batch, like.bidders, like.matroid
        self.buyers, self.sellers, self.criticality = like.buyers, like.sellers, like.criticality
        if isinstance(like.criticality, tuple):
            reports = (np.unique(d, return_inverse=True) for d in tables.d.T)
            self.criticality = tuple(
                BatchedInt(batch, IndexArray(batch, which), options.tolist())
                for options, which in reports
            )
        self._v = [Input(batch, v) for v in tables.v.T]
        self._shadow = cache(lambda j, i: Input(batch, tables.low[:, j, i]))
        self.answers: dict[Any, tuple[Callable[[Auction], Number], BatchedNumber]] = {}
        self.served: dict[Hashable, Any] = {}

    @property
    def _memo(self) -> dict[Any, Any]:  # type: ignore[override]
        """A cache for the current path only, since its entries may be wrong in other rows."""
        memo: dict[Any, Any] = self.batch.path_cache.setdefault(self, {})
        return memo

    def value(self, j: int) -> Any:
        return item(self._v, j)

    def shadow(self, j: int, i: int) -> Any:
        if isinstance(j, BatchedInt):
            return looked_up(j, lambda k: self.shadow(k, i))
        if isinstance(i, BatchedInt):
            return looked_up(i, partial(self.shadow, j))
        return self._shadow(self.bidders[index(j)], self.bidders[index(i)])

    def independent(self, bidders: Iterable[Any]) -> bool:
        """Test each of the sets that occur in the active rows once."""
        members, batch = list(bidders), self.batch
        if BatchedInt not in map(type, members):
            return super().independent(members)
        rows, table = batch.indices(batch.active), np.empty((len(members), batch.width), np.intp)
        for line, j in zip(table, members, strict=True):
            line[:] = j.as_array() if isinstance(j, BatchedInt) else index(j)
        sets = map(frozenset, table[:, rows].T.tolist())
        truths = np.array(list(map(cache(super().independent), sets)), bool)
        return batch.decide(batch.mask_at(rows[truths]))

    def with_bids(self, bids: Iterable[Any], *, sellers: int | None = None) -> Auction:
        self.batch.abandon()

    def agree(self, row: int, auction: Auction) -> bool:
        """Return whether a row's balls contain the probabilities and payments of an exact run."""
        with suppress(RuleError, Undecided):
            return all(answer.encloses(row, ask(auction)) for ask, answer in self.answers.values())
        return False


def _key(mechanism: Mechanism, params: Mapping[str, Any]) -> Hashable:
    """Return a cache key for a mechanism's rules and the values of its parameters."""
    rules = mechanism.rule, mechanism.payment_rule, mechanism.closed_form
    return *rules, *{**mechanism.params, **params}.items()


def _answer(method: Any, mechanism: Mechanism, auction: Any, i: Any = None, **params: Any) -> Any:
    """Compute a probability or a payment in all rows, merged into one number.

    The numbers of paths for different bidders then add up instead of multiplying.
    """
    if not isinstance(auction, _BatchedAuction) or i is None:
        return batched_copy(method)(mechanism, auction, i, **params)
    batch, i = auction.batch, int(i) if isinstance(i, BatchedInt) else i
    if (key := (method, i, _key(mechanism, params))) not in auction.answers:
        with batch.temporary_cache() as made:
            run = partial(batched_copy(method), mechanism, auction, i, **params)
            answer = merged(batch, batch.paths(lambda: batch.number(run()), batch.all_rows))
            _ = answer.ball
        for number in made:
            if isinstance(number, BatchedNumber) and number is not answer:
                number.free()
        auction.answers[key] = partial(method, mechanism, i=i, **params), answer
    return auction.answers[key][1]


def _outcomes(method: Any, mechanism: Mechanism, auction: Any) -> Any:
    """Replace `Mechanism.outcomes`, computing that distribution once for all bidders."""
    run = partial(batched_copy(method), mechanism, auction)
    if not isinstance(auction, _BatchedAuction):
        return run()
    if (key := _key(mechanism, {})) not in auction.served:
        found = auction.batch.paths(run, auction.batch.all_rows)
        auction.served[key] = found[0][1] if len(found) == 1 else auction.batch.abandon()
    return auction.served[key]


add_entry(Mechanism.__call__, Entry(batched=_answer))
add_entry(Mechanism.payment, Entry(batched=_answer))
add_entry(Mechanism.outcomes, Entry(batched=_outcomes))
for _function, _replacement in winners.REPLACEMENTS.items():
    add_entry(_function, Entry(batched=_replacement))


def _reports(values: Values) -> list[Any]:
    """Return an instance's auctions: its only one, or the truth and the lie of a deviation."""
    (value,) = values.values()
    return [value.truth, value.lie] if isinstance(value, Deviation) else [value]


class Group(NamedTuple):
    """Instances that differ only in their tables, and so can form one batch.

    `positions` are their positions in the sweep, and `like` is one of the instances.
    """

    positions: Integers
    tables: Sequence[Tables]  # of the truth and, in a deviation, of the lie
    like: Values


class _ScreenedGroup:
    """The result of running a statement on one group.

    `passed` is the mask of the rows that satisfy the claim, and `outside` of those that fail its
    hypotheses. Nothing is known about any other row.
    """

    def __init__(self, statement: Statement, group: Group, deadline: float) -> None:
        batch = self.batch = NumericBatch(UNITS, group.tables[0].units, deadline)
        reports = zip(group.tables, _reports(group.like), strict=True)
        self.positions, self._auctions = (
            group.positions,
            [_BatchedAuction(batch, *x) for x in reports],
        )
        ((name, like),) = group.like.items()
        paired = isinstance(like, Deviation)
        values = {name: Deviation(like.bidder, *self._auctions) if paired else self._auctions[0]}
        with running(batch):
            outcomes = batch.paths(
                partial(trusted_callee(statement.outcome), values), batch.all_rows
            )
            passed = sum(mask for mask, outcome in outcomes if outcome)
            measures = batch.paths(partial(self._measuring, statement, values), passed)
            measures = [(mask, x) for mask, x in measures if x is not None]
            self._measure = merged(batch, measures) if measures else batch.number(0)
        batch.deadline = inf
        self._measured = sum(mask for mask, _ in measures) & ~batch.abandoned
        self.passed = passed & ~batch.abandoned
        self.outside = sum(mask for mask, outcome in outcomes if outcome is None) & ~batch.abandoned

    def _measuring(self, statement: Statement, values: Values) -> Any:
        measure = trusted_callee(measured)(statement, values)
        return None if measure is None else self.batch.number(measure)

    def at(self, mask: RowMask) -> Integers:
        """Return the positions in the sweep of the rows of a mask."""
        return self.positions[self.batch.indices(mask)]

    def cleared(self, best_so_far: Number | None) -> RowMask:
        """Return the rows that satisfy the claim and have no measure above `best_so_far`."""
        unmeasured = self.passed & ~self._measured
        if best_so_far is None:
            return unmeasured
        with running(self.batch):
            answers = self.batch.paths(lambda: self._measure > best_so_far, self._measured)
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
    positions that satisfy the claim.
    """

    def __init__(self, statement: Statement, groups: Iterable[Group], seconds: float) -> None:
        deadline = time.process_time() + seconds
        self._groups = [_ScreenedGroup(statement, group, deadline) for group in groups]
        self.outside = np.concatenate([group.at(group.outside) for group in self._groups])
        self.decided = len(self.outside) + sum(group.passed.bit_count() for group in self._groups)

    def cleared(self, best_so_far: Number | None) -> Integers:
        """Return the positions that satisfy the claim and have no measure above `best_so_far`.

        The measure is the quantity whose largest value the sweep reports, such as a ratio. With no
        bound, only positions that have no measure are returned.
        """
        return np.concatenate([group.at(group.cleared(best_so_far)) for group in self._groups])

    def agrees(self, k: int, seen: Seen) -> bool:
        """Return whether the screen's findings at position k are consistent with an exact run."""
        rows = ((g, row) for g in self._groups for row in np.flatnonzero(g.positions == k))
        return all(group.agrees(int(row), seen) for group, row in rows)

    def close(self) -> None:
        """Free the arrays of every batch."""
        for group in self._groups:
            group.batch.close()
