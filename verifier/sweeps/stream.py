"""Generates the numbered instances of one sweep.

A sampled instance is of one of two kinds. A table holds only the bidders' values and shadow values
(tables.py, lies.py), which floats hold exactly. A formula instance has valuations drawn from
families of formulas. The screen can read its table too, but must settle each tie exactly.
"""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice, pairwise
from random import Random
from typing import Any

import numpy as np

from verifier.catalogue.registry import MechanismLike
from verifier.claims.question import Question, questions
from verifier.claims.statement import Values
from verifier.domains.auction_numbers import table_numbers
from verifier.domains.constraints import FixedSystem
from verifier.engines import bid_search
from verifier.engines.fallback import untouched_violation
from verifier.engines.sampling import (
    THRESHOLD_POSITIONS,
    Judge,
    Seen,
    everything,
    judge,
    samples,
    violation_near,
)
from verifier.engines.thresholds import near_thresholds
from verifier.errors import InputError, Undecided
from verifier.model.auction import NeedsSignals, ShadowTable
from verifier.sweeps import lies, tables
from verifier.sweeps.code import Code
from verifier.sweeps.fingerprint import fingerprint
from verifier.sweeps.screen import Group

# In every so many positions, one is a formula instance, and one is run exactly as a spot check of
# the screen. Formula instances are more frequent at the start of a stream.
SPOT_CHECK_PERIOD = 4096
# In a sweep of misreports, this many formula instances come before the first pair of tables.
LEADING_FORMULAS = 64
# This many instances are run exactly before any is screened.
FIRST_EXACT_RUNS = 16
# With fewer instances than this, making instrumented copies of the code costs more than it saves.
FEWEST_SCREENED = 200
# A batch costs about as much as this many exact runs, however few rows it has.
FEWEST_LISTED = 40
# The limit on the number of table entries in one screened batch.
MOST_ENTRIES = 2**24


def _with_names_replaced(record: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """Return a copy of a stream's record with its claim and assumptions renamed by `names`."""
    renamed = {**record, "property": names.get(record["property"], record["property"])}
    if "assume" in record:
        renamed["assume"] = [names.get(name, name) for name in record["assume"]]
    return renamed


class Stream:
    """The numbered instances of one question. Instance k depends only on it, the seed and k.

    The first `formulas` positions hold formula instances. In a state file of format 1 every
    misreport was a formula instance, so resuming from one raises `formulas` to the count it
    reached.
    """

    def __init__(self, question: Question, seed: int, screen: bool, formulas: int = 0) -> None:
        self.question, self.seed = question, seed
        self.statement, self.auctions = question.statement, question.auctions
        self.user_predicates = [*filter(None, [question.user_claim]), *self.auctions.assume]
        self.exhaustive = self.auctions.values is not None
        deviations = "deviation" in self.statement.unknowns
        drawable = (lies if deviations else tables).can_draw(self.auctions.kind)
        few = self.auctions.bidders <= tables.MOST_BIDDERS
        self.is_untouched = self.statement.tolerance is not None
        # A second auction is drawn near the first, which only the search among bids does.
        self.draws_bids = self.is_untouched or "other" in self.statement.unknowns
        self.has_tables = self.auctions.tabular and drawable and few and not self.draws_bids
        self.has_lies = self.has_tables and deviations
        self.formulas = max(formulas, LEADING_FORMULAS) if self.has_lies else 0
        self.batch_size = MOST_ENTRIES // self.auctions.bidders**2 // (1 + self.has_lies)
        same_constraint = self.has_tables and isinstance(self.auctions.system, FixedSystem)
        self.screened = screen and same_constraint and self.batch_size >= 2 * FEWEST_SCREENED
        # The next position in the grid, and an iterator over the instances from there on.
        self._grid_cursor: tuple[int, Iterator[Values]] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Leave the cursor out when pickling, since an iterator cannot be sent to a worker."""
        return vars(self) | {"_grid_cursor": None}

    @cached_property
    def predicates(self) -> dict[str, Code]:
        """The source code of the user's claim and assumptions, keyed by `file.py:function`."""
        return {each.reference: Code.of_predicate(each) for each in self.user_predicates}

    @property
    def users_code(self) -> tuple[Any, ...]:
        """The mechanism (None if it is built in), followed by the user's claim and assumptions."""
        mechanism = self.question.mechanism
        return mechanism if mechanism.source else None, *(p.test for p in self.user_predicates)

    @property
    def record(self) -> dict[str, Any]:
        """Everything but the mechanism that determines the results, as JSON data.

        It contains no folder names, so it stays valid on another machine or after files are moved.
        """
        origin = {k: x for k, x in self.statement.origin.items() if k != "mechanism"}
        origin = _with_names_replaced(
            origin, {path: code.label for path, code in self.predicates.items()}
        )
        grid = {"signals": self.auctions.signals, "values": self.auctions.values}
        grid |= {"untouched": True} if self.is_untouched else {}
        rest = {"bidders": self.auctions.n, "seed": str(self.seed)}
        return origin | grid | rest | {"formulas": self.formulas, "screen": self.screened}

    @classmethod
    def of_record(
        cls, mechanism: MechanismLike, record: Mapping[str, Any], unpacked: Mapping[str, str]
    ) -> "Stream":
        """Rebuild a stream from its `record`, on a worker of a cluster.

        `unpacked` maps the label of each of its `predicates` to that function's reference on the
        worker.
        """
        options = _with_names_replaced(record, unpacked)
        claim, seed, *rest = map(options.pop, ("property", "seed", "screen", "formulas"))
        untouched = options.pop("untouched", False)
        (question,) = questions(mechanism, claim, **options)
        return cls(question.untouched if untouched else question, int(seed), *rest)

    def _is_formula(self, k: Any) -> Any:
        """Return whether position k, or each of an array of them, is kept for a formula."""
        return (k < self.formulas) | (k % SPOT_CHECK_PERIOD == 7) | ((k < 512) & (k % 8 == 7))

    def _block(self, number: int) -> Any:
        """Return the block of tables, or of pairs of tables, that has this number."""
        auctions = self.auctions
        drawn = f"{self.seed}/{number}", auctions.bidders, auctions.kind, auctions.private_d
        return lies.draw(*drawn, auctions.public) if self.has_lies else tables.draw(*drawn)

    def _table(self, k: int) -> Values:
        """Return the table, or the pair of tables, at position k."""
        auctions = self.auctions
        number, t = divmod(k, tables.block_size(auctions.bidders))
        matroid = auctions.system.sample(Random(f"{self.seed}/{k}"))
        block, setting = self._block(number), (matroid, auctions.kind.d, auctions.private_d)
        if self.has_lies:
            return {"deviation": block.deviation(t, *setting)}
        return {"auction": block.auction(t, *setting)}

    def _grid_instance(self, k: int) -> Values | None:
        """Return instance k of an exhaustive sweep, or None if the grid has ended.

        The grid is enumerated only once, provided that positions are requested in increasing order.
        """
        if self._grid_cursor is None or self._grid_cursor[0] > k:
            self._grid_cursor = 0, everything(self.statement)
        (at, rest), self._grid_cursor = self._grid_cursor, None
        values = next(islice(rest, k - at, None), None)
        self._grid_cursor = k + 1, rest
        return values

    def realised(self, values: Values) -> Values:
        """Return the same instance, with full valuations in place of any shadow tables."""
        if isinstance(pair := values.get("deviation"), lies.TablePair):
            return {"deviation": pair.realised()}
        table = values.get("auction")
        if not isinstance(table, ShadowTable):
            return values
        numbers = table_numbers(table)
        return {"auction": self.auctions.from_numbers(numbers, table.matroid, table.criticality)}

    def run_instance(self, k: int, run: Judge = judge) -> Seen | None:
        """Run the claim on instance k in exact arithmetic. Return None past the end of the grid.

        If the rule reads more than a table holds, it is run again on full valuations. For even k
        these have the same table, and for odd k they are a formula instance.
        """
        if self.exhaustive:
            values = self._grid_instance(k)
            return None if values is None else run(self.statement, values)
        if self.draws_bids:
            return run(self.statement, bid_search.instance(self.question, self.seed, k))
        if self.has_tables and not self._is_formula(k):
            values = self._table(k)
            with suppress(NeedsSignals):
                return run(self.statement, values)
            if k % 2 == 0:
                return run(self.statement, self.realised(values))
        return run(self.statement, next(samples(self.statement, self.seed, [k])))

    def violation_near(self, k: int, values: Values, run: Judge = judge) -> Values | None:
        """Search for a violation at the thresholds that the code compares with on instance k.

        This is done only at `THRESHOLD_POSITIONS`. Runs on tables are quick, so full valuations
        are built only if the tables show a violation, or if the rule reads more than they hold.
        Untouched code is searched along a line of bids, which also checks the first exact runs.
        """
        if self.draws_bids and not self.exhaustive:
            found = bid_search.violation_along_a_line(self.question, self.seed, k, values, run)
            if found or self.is_untouched:
                return found
        if k < FIRST_EXACT_RUNS and (found := untouched_violation(self.question, k, self.seed)):
            return found
        if self.exhaustive or k not in THRESHOLD_POSITIONS:
            return None
        seed = f"{self.seed}/{k}"
        with suppress(NeedsSignals):
            if violation_near(self.statement, values, seed, run) is None:
                return None
        return violation_near(self.statement, self.realised(values), seed, run)

    def groups(self, start: int, stop: int) -> Iterator[Group]:
        """Yield the tables at these positions, in groups that the screen can run as one batch.

        Single tables form one group. Pairs of tables form a group for each bidder who lies.
        """
        n, size = self.auctions.bidders, tables.block_size(self.auctions.bidders)
        numbers = range(start // size, (stop - 1) // size + 1)
        k = np.arange(numbers.start * size, numbers.stop * size)
        liar = np.zeros_like(k)
        if self.has_lies:
            liar = np.concatenate([lies.liars(f"{self.seed}/{number}", n)[0] for number in numbers])
        # The tables are stored in the order of their groups, with the unwanted ones last.
        group = np.where((start <= k) & (k < stop) & ~self._is_formula(k), liar, n)
        order = np.argsort(group, kind="stable")
        sides = [tables.empty(len(k), n) for _ in range(1 + self.has_lies)]
        for number, places in zip(numbers, np.argsort(order).reshape(-1, size), strict=True):
            block = self._block(number)
            parts = [block.truth, block.lie] if self.has_lies else [block]
            for side, part in zip(sides, parts, strict=True):
                side.put(places, part)
        for first, end in pairwise(np.searchsorted(group[order], range(n + 1))):
            if len(positions := k[order[first:end]]):
                like = self._table(int(positions[0]))
                yield Group(positions, [side.at(slice(first, end)) for side in sides], like)

    def listed_group(self, start: int, stop: int, deadline: float) -> list[Group]:
        """Return a group of the formulas at these positions and the instances at their thresholds.

        There is none if exact runs would be quicker. Whatever is left out, such as the positions
        that are not reached by the `deadline`, is run exactly.
        """
        every = np.arange(start, stop)
        formulas, searched = self._is_formula(every), np.isin(every, THRESHOLD_POSITIONS)
        is_small = formulas.sum() + 4 * searched.sum() < FEWEST_LISTED
        if is_small or self.has_lies or self.auctions.private_d:
            return []
        rows: list[tuple[int, Values]] = []
        for k in every[formulas | searched].tolist():
            if time.monotonic() > deadline:
                break
            if self._is_formula(k):
                rows.append((k, next(samples(self.statement, self.seed, [k]))))
                continue
            with suppress(Undecided, InputError):
                rng = Random(f"{self.seed}/{k}/thresholds")  # as in `violation_near`
                nearby = near_thresholds(self.statement, table := self._table(k), rng)
                # Without a row, a position that has no thresholds would not count as searched.
                rows += [(~k, values) for values in list(nearby) or [table]]
        auctions = [values["auction"] for _, values in rows]
        return (
            [Group(np.array([k for k, _ in rows]), [auctions], self._table(start))] if rows else []
        )


def reached_digest(streams: Sequence[Stream]) -> str:
    """Return a digest of all the user's code and constants that these streams can reach."""
    return fingerprint([stream.users_code for stream in streams])
