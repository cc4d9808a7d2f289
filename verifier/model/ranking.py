"""A loop through the bidders by falling weight, with a path for each set and not for each order."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache, partial
from itertools import product
from operator import contains
from typing import Any, NamedTuple, TypeVar, cast

from verifier.exact import Number
from verifier.model.matroids import by_weight
from verifier.symbolic import TRUE, Node, Summary, all_of, any_of, compare, negation, summarise
from verifier.symbolic.paths import exploring
from verifier.symbolic.summary import likeness

State = TypeVar("State")
Result = TypeVar("Result")


def from_the_top(
    weights: Sequence[Number],
    start: State,
    step: Callable[[State, int], State | None],
    finish: Callable[[State, Callable[[int], bool]], Result],
) -> Result:
    """Go through `by_weight` until `step(state, j)` returns None, then `finish(state, took)`.

    `took(j)` tells whether j's step gave a state. On unknown numbers, orders that take the same
    bidders to the same state are merged: 2ⁿ cases, where a plain loop has more than n!.
    """
    if exploring():
        return cast(Result, _merged(_ends(weights, start, step, finish)).result())
    state, taken = start, []
    for j in by_weight(weights):
        if (following := step(state, j)) is None:
            break
        state = following
        taken.append(j)
    return finish(state, lambda j: j in taken)


def _ends(
    weights: Sequence[Number], start: Any, step: Callable[..., Any], finish: Callable[..., Any]
) -> Iterator[tuple[Node, Any]]:
    """Each result or error, with a formula for one way to reach it."""
    everybody = frozenset(range(len(weights)))

    @cache
    def leading(top: frozenset[int]) -> Node:
        pairs = product(sorted(top), sorted(everybody - top))
        return all_of(compare(weights[a], ">=" if a < b else ">", weights[b]) for a, b in pairs)

    reached = [_Stage(frozenset(), start, TRUE, frozenset())]
    while reached:
        ways: dict[tuple[frozenset[int], Hashable], list[_Stage]] = {}
        for stage in reached:
            stops = [TRUE] if stage.top == everybody else []
            for j in sorted(everybody - stage.top):
                top = stage.top | {j}
                for guard, after in stage.outcomes(partial(step, stage.state, j)):
                    if isinstance(after, BaseException):
                        yield all_of([stage.here, leading(top), guard]), after
                    elif after is None:
                        stops.append(all_of([leading(top), guard]))
                    else:
                        known = stage.known.union(_parts(guard))
                        way = _Stage(top, after, all_of([stage.here, guard]), known)
                        ways.setdefault((top, likeness(after)), []).append(way)
            end = partial(finish, stage.state, partial(contains, stage.top))
            for guard, outcome in stage.outcomes(end) if stops else ():
                yield all_of([stage.here, any_of(stops), guard]), outcome
        reached = [
            _Stage(
                top,
                alike[0].state,
                all_of([leading(top), any_of(way.here for way in alike)]),
                frozenset.intersection(*(way.known for way in alike)),
            )
            for (top, _), alike in ways.items()
        ]


class _Stage(NamedTuple):
    """The loop has taken the bidders `top` and is in this state, if `here` is true."""

    top: frozenset[int]
    state: Any
    here: Node
    known: frozenset[Node]  # formulas that `here` implies

    def outcomes(self, call: Callable[[], Any]) -> Iterator[tuple[Node, Any]]:
        """The call's results and errors, but for those that plainly cannot occur here."""
        summary = summarise(call, merge=False)
        for guard, outcome in (*summary.returns, *summary.raises):
            if not any(self.known.issuperset(_parts(negation(part))) for part in _parts(guard)):
                yield guard, outcome


def _parts(formula: Node) -> list[Node]:
    return [p for each in formula.args for p in _parts(each)] if formula.op == "and" else [formula]


def _merged(ends: Iterator[tuple[Node, Any]]) -> Summary:
    alike: dict[Hashable, tuple[Any, list[Node]]] = {}
    for guard, outcome in ends:
        alike.setdefault(likeness(outcome), (outcome, []))[1].append(guard)
    outcomes = [(any_of(guards), outcome) for outcome, guards in alike.values()]
    return Summary(
        returns=tuple(item for item in outcomes if not isinstance(item[1], BaseException)),
        raises=tuple(item for item in outcomes if isinstance(item[1], BaseException)),
    )
