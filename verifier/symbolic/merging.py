"""State merging: runs a step of a user's code on all its paths, and continues from one state.

A step is the code at a merge point, such as one iteration of a loop. Its state is every variable,
list and dictionary that it can reach. The step runs once for each path, and its writes are recorded
and undone between runs. Then each location is given one value, an if-then-else over the path
conditions.

Merging has these preconditions:

- The state can be restored. The step reaches no iterator and no user's cache (`effects.py` checks
  this). If it has several paths, it only assigns to variables, to existing positions of plain lists
  and to existing keys of plain dictionaries.
- The step can be repeated. It makes no random draw (which raises `Unmergeable`), and raises neither
  `Undecided` nor `InputError`.
- The code accepts an if-then-else number (`Merged`) where it expects an `int`. So no path may raise
  a TypeError, AttributeError or NameError, which may show that it does not (`plan.is_misuse`).
- The `spent` variables are not read after the step. They are left unbound, so a read raises a
  NameError.
- The paths fall into at most `MOST_GROUPS` groups, within each of which the results and states
  differ only in numbers (`_merge_key`). Each group is merged, and the caller's path splits among
  the groups.

If a precondition fails inside the step, `plan.refuse` restarts the exploration without this merge
point. If one of those errors is raised after the step, `plan.explore_whole` restarts it with no
merging at all. Either way only time is lost.
"""

from collections.abc import Callable, Hashable, Sequence
from enum import Enum
from types import CellType, NoneType
from typing import Any, NamedTuple

from verifier.errors import InputError, Stateful, Undecided
from verifier.exact import polynomial as poly
from verifier.exact.polynomial import UNIT
from verifier.exact.real import terms_of
from verifier.symbolic.effects import Snapshot, any_changed, contents, differ
from verifier.symbolic.nodes import choice, node
from verifier.symbolic.paths import Branch, Leaf, Unmergeable, attempt, decide, guards, leaves
from verifier.symbolic.plan import explore_inside, is_misuse, refuse
from verifier.symbolic.summary import likeness
from verifier.symbolic.term import is_int, is_mergeable, typed

# A location in the state: the index of a holder (a closure cell or a container) in the snapshot,
# and an index into its contents. The step's result has the pseudo-location `_RESULT`.
_Place = tuple[int, int]
_UNBOUND = object()
_RESULT: _Place = (-1, 0)

MOST_GROUPS = 8  # With more groups of paths than this, merging gains too little.


class _PathEffect(NamedTuple):
    """The writes and the result of one path.

    It is `irreversible` if the path made a change that cannot be undone and redone, such as
    appending to a list.
    """

    changes: dict[_Place, Any]
    irreversible: bool


def _read(holder: Any) -> list[Any]:
    """Return the contents of a holder, with `_UNBOUND` for a variable that has no value."""
    return contents(holder) or [_UNBOUND] * isinstance(holder, CellType)


def _write(holder: Any, position: int, value: Any) -> None:
    """Set one entry of a holder. A dictionary's contents are its keys followed by its values."""
    if isinstance(holder, dict):
        holder[list(holder)[position - len(holder)]] = value
    elif isinstance(holder, list):
        holder[position] = value
    elif value is not _UNBOUND:
        holder.cell_contents = value
    elif contents(holder):
        del holder.cell_contents


class _State:
    """The contents of every holder before the step ran, indexed by location."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.held = [(holder, _read(holder)) for holder, _ in snapshot.held]

    def __getitem__(self, place: _Place) -> Any:
        return self.held[place[0]][1][place[1]]

    def write(self, values: dict[_Place, Any]) -> None:
        """Store the values in the live variables and containers."""
        for (k, position), value in values.items():
            if (k, position) != _RESULT:
                _write(self.held[k][0], position, value)

    def effect(self, result: Any) -> _PathEffect:
        """Return what the last run changed, by comparing the objects with the saved contents."""
        changes = {_RESULT: result}
        for k, (holder, then) in enumerate(self.held):
            if differ(now := _read(holder), then):
                keys = len(holder) if type(holder) is dict else 0
                writable = type(holder) in (CellType, list, dict) and len(now) == len(then)
                if not writable or differ(now[:keys], then[:keys]):
                    return _PathEffect(changes, irreversible=True)
                changes |= {(k, j): x for j, x in enumerate(now) if x is not then[j]}
        return _PathEffect(changes, irreversible=any_changed(self.snapshot.met_later))


def merging(point: Hashable, step: Callable[[], Any], spent: Sequence[CellType] = ()) -> Any:
    """Return the result of `step()`, with its paths merged.

    The `spent` variables are temporaries of the step. They are unbound before and after it, so that
    their values do not keep paths apart.
    """

    def unbind() -> None:
        for cell in spent:
            _write(cell, 0, _UNBOUND)

    unbind()
    try:
        state = _State(Snapshot(step))
    except Undecided:  # the step may read from an iterator, which cannot be rewound
        refuse(point)
    effects: list[_PathEffect] = []

    def run() -> _PathEffect:
        if effects and effects[-1].irreversible:
            refuse(point)
        if effects:
            state.write({place: state[place] for place in effects[-1].changes if place != _RESULT})
        try:
            result = attempt(step).value
        except Stateful:
            raise
        except (Unmergeable, Undecided, InputError):
            refuse(point)
        unbind()
        effects.append(state.effect(result))
        if is_misuse(result) or (len(effects) > 1 and effects[-1].irreversible):
            refuse(point)
        return effects[-1]

    tree = explore_inside(point, run)
    final = effects[0].changes
    if isinstance(tree, Branch):
        final = _merge(point, tree, state)
        state.write(final)
    if isinstance(final[_RESULT], BaseException):
        raise final[_RESULT]
    return final[_RESULT]


def _merge_key(value: Any) -> object:
    """Return a key that is equal for two values exactly if they can be merged."""
    if is_mergeable(value):
        return "number"
    if type(value) is tuple:
        return tuple(map(_merge_key, value))
    if isinstance(value, NoneType | bool | str | float | Enum):
        return type(value), value
    if isinstance(value, BaseException):
        return likeness(value)
    return id(value)


def _merge(point: Hashable, tree: Branch, state: _State) -> dict[_Place, Any]:
    """Split the path among the groups of mergeable paths, and return the merged writes of one."""
    places = list(dict.fromkeys(place for leaf in leaves(tree) for place in leaf.value.changes))
    values = {
        id(leaf): tuple(
            leaf.value.changes[p] if p in leaf.value.changes else state[p] for p in places
        )
        for leaf in leaves(tree)
    }
    keys = {key: _merge_key(value) for key, value in values.items()}
    groups = list(guards(tree, lambda leaf: keys[id(leaf)]).items())
    if len(groups) > MOST_GROUPS:
        refuse(point)
    chosen = next((chosen for chosen, guard in groups[:-1] if decide(guard)), groups[-1][0])
    group = {key: value for key, value in values.items() if keys[key] == chosen}
    return dict(zip(places, _joined(tree, group), strict=True))


def _joined(tree: Branch, values: dict[int, Any]) -> Any:
    """Merge values with equal merge keys into one. `values` is keyed by the id of each leaf."""
    first = next(iter(values.values()))
    if all(value is first for value in values.values()):
        return first
    if type(first) is tuple:
        return tuple(_joined(tree, {k: v[j] for k, v in values.items()}) for j in range(len(first)))
    if not is_mergeable(first):
        return first
    terms = {key: terms_of(value) for key, value in values.items()}
    # Terms that all paths share stay outside the `cases` atom. A running total then becomes a flat
    # sum of cases, rather than cases nested in cases.
    alike = {
        m: c
        for m, c in terms_of(first).items()
        if m != UNIT and all(t.get(m) == c for t in terms.values())
    }
    shared = poly.add(alike, poly.constant(min(t.get(UNIT, 0) for t in terms.values())))
    rests = {key: poly.freeze(poly.subtract(t, shared)) for key, t in terms.items()}
    if any(rests.values()):
        cases = guards(tree, lambda leaf: rests.get(id(leaf), frozenset()))
        shared = poly.add(shared, poly.atom(node("cases", *((g, p) for p, g in cases.items()))))

    def has_type_int(part: Branch | Leaf) -> Any:
        """Return the formula for the merged number's having the type `int`."""
        if isinstance(part, Leaf):
            return is_int(values.get(id(part), first))
        return choice(part.test, has_type_int(part.then), has_type_int(part.otherwise))

    return typed(shared, has_type_int(tree))
