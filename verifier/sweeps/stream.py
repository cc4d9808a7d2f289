"""The numbered instances of one sweep, and what a stretch of them shows."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from itertools import islice
from random import Random
from typing import Any, NamedTuple

import numpy as np

from verifier.catalogue.registry import MechanismLike
from verifier.claims.question import Question, questions
from verifier.claims.statement import Values
from verifier.domains.auction_numbers import table_numbers
from verifier.domains.constraints import FixedSystem
from verifier.engines.sampling import (
    THRESHOLD_POSITIONS,
    Judge,
    Seen,
    everything,
    exceeds,
    judge,
    samples,
    violation_near,
)
from verifier.errors import InputError, Undecided
from verifier.exact import Number
from verifier.model.auction import NeedsSignals, ShadowTable
from verifier.sweeps import lies, tables
from verifier.sweeps.code import Code
from verifier.sweeps.fingerprint import fingerprint
from verifier.sweeps.screen import Group, Screen
from verifier.sweeps.tables import Integers

SPARSE = 4096  # one instance in so many is a formula, and one a spot check; at the start, more
FIRST_LIES = 64  # so many deviations are formulas before the first pair of tables
FIRST_EXACT_RUNS = 16  # so many instances are run exactly before any is screened
FEWEST_SCREENED = 200  # fewer instances do not repay the compiling of twins
MOST_ENTRIES = 2**21  # of the tables in one batch


class Ending(StrEnum):
    VIOLATION = "violation"  # the last instance, or a threshold near it, refutes the claim
    GRID = "grid"  # there are no more instances
    UNDECIDED = "undecided"  # the next instance is not decided
    ERROR = "error"  # the next instance shows bad input
    DECLINED = "declined"  # the screen cannot follow this rule, or is no quicker
    DISAGREEMENT = "disagreement"  # the screen and the rule differ


class Task(NamedTuple):
    """Positions of one stream. `floor` is the largest measure at some earlier positions."""

    stream: int
    start: int
    stop: int
    screened: bool = False
    floor: Number | None = None


@dataclass(frozen=True)
class ScanResult:
    """What the positions up to `stop` show. `tightest` is the first with the largest measure."""

    stop: int = 0
    outside: int = 0  # how many were outside the hypotheses
    tightest: int | None = None
    measure: Number | None = None
    ending: Ending | None = None
    message: str = ""
    seconds: float = 0

    def then(self, later: "ScanResult") -> "ScanResult":
        best = later if exceeds(later.measure, self.measure) else self
        return replace(
            later,
            outside=self.outside + later.outside,
            tightest=best.tightest,
            measure=best.measure,
            seconds=self.seconds + later.seconds,
        )


def _renamed(record: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    renamed = {**record, "property": names.get(record["property"], record["property"])}
    if "assume" in record:
        renamed["assume"] = [names.get(name, name) for name in record["assume"]]
    return renamed


class Stream:
    """Instance k depends on the question, the seed and k alone.

    The first `formulas` instances come from the families. For deviations, a state of format 1 has
    no others, and so sets this to the count that it has reached.
    """

    def __init__(self, question: Question, seed: int, screen: bool, formulas: int = 0) -> None:
        self.question, self.seed = question, seed
        self.statement, self.auctions = question.statement, question.auctions
        self.exhaustive = self.auctions.values is not None
        deviations = "deviation" in self.statement.unknowns
        drawable = (lies if deviations else tables).can_draw(self.auctions.kind)
        few = self.auctions.bidders <= tables.MOST_BIDDERS
        self.has_tables = self.auctions.tabular and drawable and few
        self.has_lies = self.has_tables and deviations
        self.formulas = max(formulas, FIRST_LIES) if self.has_lies else 0
        self.batch = MOST_ENTRIES // self.auctions.bidders**2
        alike = self.has_tables and isinstance(self.auctions.system, FixedSystem)
        self.screened = screen and alike and self.batch >= 2 * FEWEST_SCREENED
        self._blocks: dict[int, Any] = {}  # of the batch that is being screened
        self._listing: tuple[int, Iterator[Values]] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A worker walks the grid for itself."""
        return vars(self) | {"_listing": None, "_blocks": {}}

    @cached_property
    def predicates(self) -> dict[str, Code]:
        """The code of the user's own claim and assumptions, by their references."""
        own = [*filter(None, [self.question.user_claim]), *self.auctions.assume]
        return {each.reference: Code.of_predicate(each) for each in own}

    @property
    def users_code(self) -> tuple[Any, ...]:
        """The mechanism, unless it is built in, and the user's own claim and assumptions."""
        mechanism = self.question.mechanism
        own = [*filter(None, [self.question.user_claim]), *self.auctions.assume]
        return mechanism if mechanism.source else None, *(each.test for each in own)

    @property
    def record(self) -> dict[str, Any]:
        """All that decides the results, as JSON, apart from the mechanism. It names no folder."""
        origin = {k: x for k, x in self.statement.origin.items() if k != "mechanism"}
        origin = _renamed(origin, {path: code.label for path, code in self.predicates.items()})
        grid = {"signals": self.auctions.signals, "values": self.auctions.values}
        rest = {"bidders": self.auctions.bidders, "seed": str(self.seed)}
        return origin | grid | rest | {"formulas": self.formulas, "screen": self.screened}

    @classmethod
    def of_record(
        cls, mechanism: MechanismLike, record: Mapping[str, Any], unpacked: Mapping[str, str]
    ) -> "Stream":
        """`unpacked` has a reference for the label of each of its `predicates`."""
        options = _renamed(record, unpacked)
        claim, seed, *rest = map(options.pop, ("property", "seed", "screen", "formulas"))
        return cls(questions(mechanism, claim, **options)[0], int(seed), *rest)

    def _is_formula(self, k: Any) -> Any:
        """Whether positions hold valuations from the families, whatever the rule reads."""
        return (k < self.formulas) | (k % SPARSE == 7) | ((k < 512) & (k % 8 == 7))

    def _block(self, number: int) -> Any:
        if number in self._blocks:
            return self._blocks[number]
        auctions = self.auctions
        drawn = f"{self.seed}/{number}", auctions.bidders, auctions.kind, auctions.private_d
        return lies.draw(*drawn, auctions.public) if self.has_lies else tables.draw(*drawn)

    def _table(self, k: int) -> Values:
        auctions = self.auctions
        number, t = divmod(k, tables.block_size(auctions.bidders))
        matroid = auctions.system.sample(Random(f"{self.seed}/{k}"))
        block, setting = self._block(number), (matroid, auctions.kind.d, auctions.private_d)
        if self.has_lies:
            return {"deviation": block.deviation(t, *setting)}
        return {"auction": block.auction(t, *setting)}

    def _listed(self, k: int) -> Values | None:
        """The grid is walked once, as long as positions are asked for in order."""
        if self._listing is None or self._listing[0] > k:
            self._listing = 0, everything(self.statement)
        (at, rest), self._listing = self._listing, None
        values = next(islice(rest, k - at, None), None)
        self._listing = k + 1, rest
        return values

    def realised(self, values: Values) -> Values:
        """The same instance, with valuations in place of a bare table."""
        if isinstance(pair := values.get("deviation"), lies.TablePair):
            return {"deviation": pair.realised()}
        table = values.get("auction")
        if not isinstance(table, ShadowTable):
            return values
        numbers = table_numbers(table)
        return {"auction": self.auctions.from_numbers(numbers, table.matroid, table.criticality)}

    def run_instance(self, k: int, run: Judge = judge) -> Seen | None:
        """Run instance k exactly, if there is one.

        A rule that reads more than a table gets valuations: those of the table where k is even,
        and one of the families where it is odd.
        """
        if self.exhaustive:
            values = self._listed(k)
            return None if values is None else run(self.statement, values)
        if self.has_tables and not self._is_formula(k):
            values = self._table(k)
            with suppress(NeedsSignals):
                return run(self.statement, values)
            if k % 2 == 0:
                return run(self.statement, self.realised(values))
        return run(self.statement, next(samples(self.statement, self.seed, [k])))

    def violation_near(self, k: int, values: Values, run: Judge = judge) -> Values | None:
        """A violation at a threshold near instance k, if that is a position where any are tried.

        Bare tables are quick, so valuations are made only if the tables fail or do not suffice.
        """
        if self.exhaustive or k not in THRESHOLD_POSITIONS:
            return None
        seed = f"{self.seed}/{k}"
        with suppress(NeedsSignals):
            if violation_near(self.statement, values, seed, run) is None:
                return None
        return violation_near(self.statement, self.realised(values), seed, run)

    def groups(self, start: int, stop: int) -> Iterator[Group]:
        """The tables at these positions: all together, or the pairs of each liar."""
        size = tables.block_size(self.auctions.bidders)
        numbers = range(start // size, (stop - 1) // size + 1)
        blocks = list(map(self._block, numbers))
        self._blocks = dict(zip(numbers, blocks, strict=True))
        k = np.arange(numbers.start * size, numbers.stop * size).reshape(-1, size)
        wanted = (start <= k) & (k < stop) & ~self._is_formula(k)
        sides, masks = [blocks], [wanted]
        if self.has_lies:
            sides = [[block.truth for block in blocks], [block.lie for block in blocks]]
            liar = np.array([block.liar for block in blocks])
            masks = [wanted & (liar == i) for i in range(self.auctions.bidders)]
        for mask in filter(np.any, masks):
            like = self._table(int(k[mask][0]))
            yield Group(k[mask], [tables.joined(side, mask) for side in sides], like)

    def scan(self, task: Task, run: Judge = judge) -> ScanResult:
        """Go through a task's positions, up to the first that ends the sweep.

        A screened task is long, and is handed back unfinished if its exact runs take too long.
        """
        if task.screened:
            task = task._replace(stop=min(task.stop, task.start + self.batch))
        began, scan = time.monotonic(), _Scan(self, task, run)
        try:
            found = scan.finish()
        except (Undecided, InputError) as error:
            ending = Ending.UNDECIDED if isinstance(error, Undecided) else Ending.ERROR
            found = replace(scan.found, ending=ending, message=str(error))
        finally:
            self._blocks = {}
            if scan.screen:
                scan.screen.close()
        return replace(found, seconds=time.monotonic() - began)


def reached_digest(streams: Sequence[Stream]) -> str:
    """A digest of all the users' code and constants that some streams can reach."""
    return fingerprint([stream.users_code for stream in streams])


def _skippable(positions: Integers) -> Integers:
    """The positions that are neither spot checks of the screen nor starts for thresholds."""
    return positions[(positions % SPARSE > 0) & ~np.isin(positions, THRESHOLD_POSITIONS)]


class _Scan:
    """Runs exactly each position of a task that a screen has not cleared, and some that it has."""

    def __init__(self, stream: Stream, task: Task, run: Judge) -> None:
        self.stream, self.task, self.run = stream, task, run
        self.found = ScanResult(task.start)
        self.screen: Screen | None = None

    def finish(self) -> ScanResult:
        task, began = self.task, time.process_time()
        first = max(task.start + 1, FIRST_EXACT_RUNS, self.stream.formulas)
        if not task.screened or task.stop - first < FEWEST_SCREENED:
            first = task.stop
        while self.found.stop < first and self._step(began + 1):
            pass
        if self.found.stop < first or self.found.ending or first == task.stop:
            return self.found
        count, screening = task.stop - first, time.process_time()
        exactly = count * (screening - began) / (first - task.start)
        groups = self.stream.groups(first, task.stop)
        self.screen = Screen(self.stream.statement, groups, min(3 + exactly / 2, 20))
        if 2 * self.screen.decided < count:
            return replace(self.found, ending=Ending.DECLINED)
        now = time.process_time()
        self._skip_and_step(self.screen, now + max(1, 2 * (now - screening)))
        return self.found

    def _skip_and_step(self, screen: Screen, deadline: float) -> None:
        stop, floor = self.task.stop, self.task.floor
        outside = _skippable(screen.outside)
        while True:  # once for each rise of the floor
            floor = self.found.measure if exceeds(self.found.measure, floor) else floor
            skipped = np.concatenate([_skippable(screen.cleared(floor)), outside])
            rest = np.arange(self.found.stop, stop + 1)
            for k in rest[~np.isin(rest, skipped)].tolist():
                between = np.count_nonzero((self.found.stop <= outside) & (outside < k))
                self.found = replace(self.found, stop=k, outside=self.found.outside + int(between))
                if k == stop or not self._step(deadline):
                    return
                if exceeds(self.found.measure, floor):
                    break

    def _step(self, deadline: float) -> bool:
        """Run the next position exactly. False if the scan ends with it."""
        k = self.found.stop
        seen, found = self.stream.run_instance(k, self.run), replace(self.found, stop=k + 1)
        if seen is None:
            found = replace(found, stop=k, ending=Ending.GRID)
        elif self.screen and not self.screen.agrees(k, seen):
            found = replace(found, stop=k, ending=Ending.DISAGREEMENT)
        elif seen.outcome is False or self.stream.violation_near(k, seen.values, self.run):
            found = replace(found, ending=Ending.VIOLATION)
        elif seen.outcome is None:
            found = replace(found, outside=found.outside + 1)
        elif exceeds(seen.measure, found.measure):
            found = replace(found, tightest=k, measure=seen.measure)
        self.found = found
        return not found.ending and not (self.task.screened and time.process_time() > deadline)
