"""Running a step of a user's code on all its paths, and going on from one merged state.

The state is every variable, list and dictionary that the step can reach. Paths are merged if they
leave states that differ in numbers alone. Otherwise the caller's path splits among them.
"""

from collections.abc import Callable, Hashable, Sequence
from enum import Enum
from fractions import Fraction
from types import CellType, NoneType
from typing import Any, NamedTuple

from verifier.errors import InputError, Stateful, Undecided, is_failure
from verifier.exact import Real
from verifier.exact import polynomial as poly
from verifier.exact.polynomial import UNIT
from verifier.exact.real import terms_of
from verifier.symbolic.effects import Snapshot, contents, differ, reach_of
from verifier.symbolic.nodes import choice, node
from verifier.symbolic.paths import Branch, Leaf, Unmergeable, decide, guards, leaves
from verifier.symbolic.plan import explore_inside, is_misuse, refuse
from verifier.symbolic.summary import likeness
from verifier.symbolic.term import is_int, typed

_Place = tuple[int, int]  # a holder's position in the snapshot, and a position in its contents
_UNBOUND = object()
_RESULT: _Place = (-1, 0)

MOST_GROUPS = 8  # of paths that cannot be merged with each other, beyond which little is gained


class _PathEffect(NamedTuple):
    """What one path changed and gave. It is `foreign` if that cannot be undone and redone."""

    changes: dict[_Place, Any]
    irreversible: bool


def _read(holder: Any) -> list[Any]:
    return contents(holder) or [_UNBOUND] * isinstance(holder, CellType)


def _write(holder: Any, position: int, value: Any) -> None:
    if isinstance(holder, dict):
        holder[list(holder)[position - len(holder)]] = value
    elif isinstance(holder, list):
        holder[position] = value
    elif value is not _UNBOUND:
        holder.cell_contents = value
    elif contents(holder):
        del holder.cell_contents


class _State:
    def __init__(self, snapshot: Snapshot) -> None:
        self.held = [(holder, _read(holder)) for holder, _ in snapshot.held]

    def __getitem__(self, place: _Place) -> Any:
        return self.held[place[0]][1][place[1]]

    def write(self, values: dict[_Place, Any]) -> None:
        for (k, position), value in values.items():
            if (k, position) != _RESULT:
                _write(self.held[k][0], position, value)

    def effect(self, result: Any) -> _PathEffect:
        changes = {_RESULT: result}
        for k, (holder, then) in enumerate(self.held):
            if differ(now := _read(holder), then):
                keys = len(holder) if type(holder) is dict else 0
                writable = type(holder) in (CellType, list, dict) and len(now) == len(then)
                if not writable or differ(now[:keys], then[:keys]):
                    return _PathEffect(changes, irreversible=True)
                changes |= {(k, j): x for j, x in enumerate(now) if x is not then[j]}
        return _PathEffect(changes, irreversible=False)


def merging(site: Hashable, step: Callable[[], Any], spent: Sequence[CellType] = ()) -> Any:
    """`step()`. The `spent` variables, which nothing should read outside the step, end unbound."""

    def unbind() -> None:
        for cell in spent:
            _write(cell, 0, _UNBOUND)

    unbind()
    try:
        state = _State(reach_of(step))
    except Undecided:  # it may read from an iterator, which cannot be rewound
        refuse(site)
    effects: list[_PathEffect] = []

    def run() -> _PathEffect:
        if effects and effects[-1].irreversible:
            refuse(site)
        if effects:
            state.write({place: state[place] for place in effects[-1].changes if place != _RESULT})
        try:
            result = step()
        except Stateful:
            raise
        except (Unmergeable, Undecided, InputError):
            refuse(site)
        except BaseException as error:
            if not is_failure(error):
                raise
            result = error
        unbind()
        effects.append(state.effect(result))
        if is_misuse(result) or (len(effects) > 1 and effects[-1].irreversible):
            refuse(site)
        return effects[-1]

    tree = explore_inside(site, run)
    final = effects[0].changes
    if isinstance(tree, Branch):
        final = _merge(site, tree, state)
        state.write(final)
    if isinstance(final[_RESULT], BaseException):
        raise final[_RESULT]
    return final[_RESULT]


def _is_number(value: object) -> bool:
    return type(value) in (int, Fraction) or isinstance(value, Real)


def _merge_key(value: Any) -> object:
    """What two values must share if they are to be merged."""
    if _is_number(value):
        return "number"
    if type(value) is tuple:
        return tuple(map(_merge_key, value))
    if isinstance(value, NoneType | bool | str | float | Enum):
        return type(value), value
    if isinstance(value, BaseException):
        return likeness(value)
    return id(value)


def _merge(site: Hashable, tree: Branch, state: _State) -> dict[_Place, Any]:
    """The changes on one of the groups of paths that can be merged. The path splits among those."""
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
        refuse(site)
    chosen = next((chosen for chosen, guard in groups[:-1] if decide(guard)), groups[-1][0])
    group = {key: value for key, value in values.items() if keys[key] == chosen}
    return dict(zip(places, _joined(tree, group), strict=True))


def _joined(tree: Branch, values: dict[int, Any]) -> Any:
    """One value for several of one shape, which are given by the id of their leaves."""
    first = next(iter(values.values()))
    if all(value is first for value in values.values()):
        return first
    if type(first) is tuple:
        return tuple(_joined(tree, {k: v[j] for k, v in values.items()}) for j in range(len(first)))
    if not _is_number(first):
        return first
    terms = {key: terms_of(value) for key, value in values.items()}
    # What all paths share stays outside, so that a running total is a sum and not a tower.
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

    def whole(part: Branch | Leaf) -> Any:
        if isinstance(part, Leaf):
            return is_int(values.get(id(part), first))
        return choice(part.test, whole(part.then), whole(part.otherwise))

    return typed(shared, whole(tree))
