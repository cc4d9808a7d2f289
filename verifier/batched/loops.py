"""Loops and comprehensions on a batch, whose paths are merged after each iteration.

A loop with a branch has exponentially many paths, and one with a `break` has a path for each
iteration. Here the rows that leave a loop wait for the others, and the variables and list entries
on which rows disagree become values that differ from row to row. `rules/batching.py` turns a loop
into a call of `loop`.

A loop runs in the ordinary way until it first splits a path. Merging then runs an iteration once
for each of its paths, which is sound only if all that the iteration changes can be undone. A loop
that makes a draw, or changes anything but variables and lists, goes back to splitting.
"""

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from types import CellType, FunctionType, NoneType
from typing import Any, NoReturn, TypeAlias

from verifier.batched import current_batch
from verifier.batched.batch import RowMask
from verifier.batched.choices import (
    choose,
    compressed,
    index_array_of,
    is_numeric,
    where,
)
from verifier.batched.numbers import NumericBatch
from verifier.draws.trace import draws_made
from verifier.errors import Undecided
from verifier.symbolic.effects import Snapshot, contents, differ
from verifier.symbolic.objects import Picked, is_record, options_of

# The contents of each variable and list that a loop has changed, by the holder's position.
Changes: TypeAlias = dict[int, Sequence[Any]]
Group: TypeAlias = tuple[RowMask, Changes]

_PLAIN = (int, bool, str, Fraction, range, NoneType)
# The contents of these holders are their whole state. That is not so of `itemgetter(1)` or a slice.
_TRANSPARENT = (CellType, dict, list)


class _Attempt:
    """One execution of the loop with this code, by the rows that are active when it starts.

    `may_merge()` says whether whoever monitors the code allows it to be merged.
    """

    def __init__(self, code: object, may_merge: Callable[[], bool]) -> None:
        self._may_merge = may_merge
        self.batch: NumericBatch = current_batch.get()
        self.point, self.rows, self.draws = id(code), self.batch.active, draws_made()
        self.merges = self.batch.merge_points.get(self.point)
        self.watched: list[Snapshot] = []

    def restart(self, merges: bool) -> NoReturn:
        """Run the rows again, and from now on either merge this loop or let it split."""
        self.batch.merge_points[self.point] = merges
        self.batch.restart(self.rows)

    def note_split(self) -> None:
        """Start to merge the loop if it has just split a path for the first time."""
        if self.merges is None and self.batch.active != self.rows:
            self.restart(merges=True)

    def snapshot(self, root: object) -> Snapshot:
        try:
            return Snapshot(root)
        except Undecided:
            self.restart(merges=False)

    @contextmanager
    def watching(self, item: Any, known: Collection[int]) -> Iterator[None]:
        """Also watch what an item holds, except the objects with `known` ids.

        The iterator may have made it just now, and every path of the iteration gets the same one.
        """
        watched = self.watched
        if not _is_immutable(item):
            fresh = self.snapshot(item)
            fresh.held = [each for each in fresh.held if id(each[0]) not in known]
            self.watched = [*watched, fresh]
        yield
        self.watched = watched

    def has_effects(self) -> bool:
        is_changed = any(each.changed for each in self.watched)
        return is_changed or draws_made() != self.draws or not self._may_merge()

    def paths(self, function: Callable[[], Any], mask: RowMask) -> list[tuple[RowMask, Any]]:
        """Run a function on each of its paths. Merging stops if it changes what is `watched`."""
        has_effects = False

        def run() -> Any:
            nonlocal has_effects
            try:
                return None if has_effects else function()
            finally:
                has_effects = has_effects or self.has_effects()

        results = self.batch.paths(run, mask)
        return self.restart(merges=False) if has_effects else results


@contextmanager
def _abandoning_on_error(batch: NumericBatch) -> Iterator[None]:
    """Keep an exception from a handler in the caller, which would see what Python does not show.

    A merged loop leaves its variables as some path had them, and a rewritten comprehension differs
    in whether a `StopIteration` becomes a `RuntimeError`.
    """
    try:
        yield
    except Exception:
        batch.abandon()


def loop(body: Callable[[Any], bool], make: Any, may_merge: Callable[[], bool]) -> None:
    """Call `body` on each item of `make()` until it returns True, which stands for `break`."""
    attempt = _Attempt(body.__code__, may_merge)
    if attempt.merges:
        _MergedLoop(attempt, body, make).run()
        return
    for item in make():
        breaks = body(item)
        attempt.note_split()
        if breaks:
            break


class _MergedLoop:
    """A loop that runs on groups of rows. The rows of a group have lists of the same lengths.

    `holders` are the variables and lists that it may change. These exclude all that the iterator
    can read, since one iterator serves every group.
    """

    def __init__(self, attempt: _Attempt, body: Callable[[Any], bool], make: Any) -> None:
        self.attempt, self.batch, self.body = attempt, attempt.batch, body
        source, self.items = attempt.snapshot(make), make()
        self.root = body, make
        if not isinstance(self.items, Iterator):
            source, self.root = attempt.snapshot(self.items), (body, self.items)
        rest, read = attempt.snapshot(self.root), {id(holder) for holder, _ in source.held}
        self.before = rest.held
        self.positions = {id(holder): k for k, (holder, _) in enumerate(self.before)}
        unread = [(k, x) for k, (x, _) in enumerate(self.before) if id(x) not in read]
        self.holders = {k: x for k, x in unread if type(x) in (list, CellType)}
        rest.held = [self.before[k] for k, _ in unread if k not in self.holders]
        attempt.watched = [source, rest]
        self.current: Changes | None = {}  # what the holders contain, if that is known

    def run(self) -> None:
        """Run the loop, and go on with the rows of one group. The others get paths of their own.

        The groups are kept, so that a later path that reaches the loop in this state can skip it.
        """
        batch = self.batch
        key: Any = (
            "loop",
            self._token(self.root),
            *(
                (type(x) if type(x) in _TRANSPARENT else id(x), self._token(tuple(c)))
                for x, c in self.before
            ),
        )
        _, groups = batch.memoized(key, lambda: ((self.root, self.before), list[Group]()))
        if batch.active & ~sum(mask for mask, _ in groups):
            with _abandoning_on_error(batch):
                found = self._iterate()
            values = tuple(x for _, changes in found for c in changes.values() for x in c)
            if not groups and _is_immutable(values):
                groups += found
            groups = found
        for mask, changes in groups:
            if batch.decide(mask):
                self._restore(changes)
                return
        batch.abandon()

    def _iterate(self) -> list[Group]:
        """Return the groups at the end of the loop."""
        batch, going, finished = self.batch, [(self.batch.active, Changes())], list[Group]()
        for item in self.items:
            results = []
            with self.attempt.watching(item, self.positions):
                for mask, changes in going:
                    step = partial(self._step, changes, item)
                    results += self.attempt.paths(step, mask & batch.active)
            if any(changes is None for _, (_, changes) in results):
                self.attempt.restart(merges=False)
            finished += [(mask, changes) for mask, (breaks, changes) in results if breaks]
            going = self._merged([(mask, x) for mask, (breaks, x) in results if not breaks])
            batch.active = sum(mask for mask, _ in going)
            if not going:
                break
        if self.attempt.has_effects():
            self.attempt.restart(merges=False)
        finished += [(mask & batch.active, changes) for mask, changes in going]
        batch.active = sum(mask for mask, _ in finished) & ~batch.abandoned
        batch.path_cache = {}  # What the iterator has cached may be wrong in rows that left early.
        return self._merged(finished)

    def _step(self, changes: Changes, item: Any) -> tuple[bool, Changes | None]:
        """Run one iteration. The changes are None if they include a new mutable object."""
        self._restore(changes)
        self.current = None
        breaks = self.body(item)
        now = ((k, contents(holder)) for k, holder in self.holders.items())
        found: Changes = {k: c for k, c in now if differ(c, self.before[k][1])}
        self.current = found
        is_known = all(self._is_known(x) for c in found.values() for x in c)
        return breaks, found if is_known else None

    def _is_known(self, x: Any) -> bool:
        """Return whether a value has no mutable part that is newer than the loop."""
        if is_record(x) or isinstance(x, Picked):
            return all(map(self._is_known, x if is_record(x) else options_of(x)))
        return _is_immutable(x) or id(x) in self.positions

    def _restore(self, changes: Changes) -> None:
        for k in self.holders if self.current is None else {*self.current, *changes}:
            holder, values = self.holders[k], changes.get(k, self.before[k][1])
            if type(holder) is list:
                holder[:] = values
            elif values:
                holder.cell_contents = values[0]
            else:
                del holder.cell_contents
        self.current = changes

    def _merged(self, groups: list[Group]) -> list[Group]:
        """Join the groups that differ only in numbers."""
        if len(groups) < 2:
            return groups
        changed = sorted({k for _, changes in groups for k in changes})
        alike: dict[Hashable, list[tuple[RowMask, Any]]] = {}
        for mask, changes in groups:
            state = tuple(tuple(changes.get(k, self.before[k][1])) for k in changed)
            alike.setdefault(_shape(state), []).append((mask, state))
        joined = []
        for masks, states in (zip(*each, strict=True) for each in alike.values()):
            state = choose(self.batch, index_array_of(self.batch, masks), states)
            joined.append((sum(masks), dict(zip(changed, state, strict=True))))
        return joined

    def _token(self, x: Any) -> Any:
        """Return a key that is the same for the counterpart of a value on another path."""
        if type(x) is range:  # Two ranges are equal if they have the same items.
            return range, x.start, x.stop, x.step
        if type(x) in _PLAIN:
            return type(x), x
        if type(x) is tuple:
            return tuple, *map(self._token, x)
        if type(x) is FunctionType and not vars(x):
            return id(x.__code__), self._token((x.__closure__, x.__defaults__, x.__kwdefaults__))
        return ("holder", self.positions[id(x)]) if id(x) in self.positions else id(x)


def _is_immutable(x: Any) -> bool:
    if is_record(x):
        return all(map(_is_immutable, x))
    return type(x) in _PLAIN or is_numeric(x)


def _shape(x: Any) -> Any:
    """Return a key that values share only if `choose` merges them without splitting the path."""
    if is_record(x):
        return type(x), *map(_shape, x)
    return None if is_numeric(x) else id(x)


def elements(make: Any, may_merge: Callable[[], bool], summed: bool) -> list[Any]:
    """Return the list of a comprehension's elements. The path splits only on its length.

    `make()` generates a function for each element, which returns a tuple of the element, or an
    empty one if it is filtered out. If the list is only `summed`, it may be padded with zeros.
    """
    attempt = _Attempt(make.__code__, may_merge)
    with _abandoning_on_error(attempt.batch):
        if attempt.merges:
            return _merged_elements(attempt, make, summed)
        found: list[Any] = []
        for element in make():
            found += element()
            attempt.note_split()
        return found


def _merged_elements(attempt: _Attempt, make: Any, summed: bool) -> list[Any]:
    batch, found, masks = attempt.batch, list[Any](), list[RowMask]()
    attempt.watched = [outside := attempt.snapshot(make)]
    known = {id(holder) for holder, _ in outside.held}
    for element in make():
        cells = (cell for cell in element.__closure__ or () if id(cell) not in known)
        with attempt.watching(tuple(x for cell in cells for x in contents(cell)), known):
            kept = [(mask, x[0]) for mask, x in attempt.paths(element, batch.active) if x]
        if kept:
            parts, values = zip(*kept, strict=True)
            masks.append(sum(parts))
            found.append(choose(batch, index_array_of(batch, parts), values))
    if attempt.has_effects():
        attempt.restart(merges=False)
    if all(mask & batch.active == batch.active for mask in masks):
        return found
    if summed and all(map(is_numeric, found)):
        return [where(batch, mask, x, 0) for mask, x in zip(masks, found, strict=True)]
    return compressed(batch, found, masks)
