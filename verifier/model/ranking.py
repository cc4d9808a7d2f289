"""A loop over the bidders in order of decreasing weight that avoids path explosion.

Sorting n unknown weights forks into n! paths. This loop has one path for each set of bidders
visited so far, whatever their order.
"""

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
    """Fold `step` over the bidders in the order of `by_weight`, starting from the state `start`.

    `step(state, j)` returns the next state, or None to stop. The result is `finish(state, took)`,
    where `took(j)` tells whether the step for bidder j returned a state.

    On unknown numbers, orders that reach the same state with the same set of bidders are merged.
    That leaves 2ⁿ cases, where a plain loop has more than n!.
    """
    if exploring():
        return cast(
            Result, _merge_outcomes(_guarded_outcomes(weights, start, step, finish)).result()
        )
    state, taken = start, []
    for j in by_weight(weights):
        if (following := step(state, j)) is None:
            break
        state = following
        taken.append(j)
    return finish(state, lambda j: j in taken)


def _guarded_outcomes(
    weights: Sequence[Number], start: Any, step: Callable[..., Any], finish: Callable[..., Any]
) -> Iterator[tuple[Node, Any]]:
    """Yield each result or exception of the loop, with a path condition that leads to it."""
    everybody = frozenset(range(len(weights)))

    @cache
    def are_heaviest(top: frozenset[int]) -> Node:
        """Return the formula that says that the bidders in `top` come before all the others."""
        pairs = product(sorted(top), sorted(everybody - top))
        return all_of(compare(weights[a], ">=" if a < b else ">", weights[b]) for a, b in pairs)

    reached = [_LoopState(frozenset(), start, TRUE, frozenset())]
    while reached:
        ways: dict[tuple[frozenset[int], Hashable], list[_LoopState]] = {}
        for stage in reached:
            stops = [TRUE] if stage.top == everybody else []
            for j in sorted(everybody - stage.top):
                top = stage.top | {j}
                for guard, after in stage.outcomes(partial(step, stage.state, j)):
                    if isinstance(after, BaseException):
                        yield all_of([stage.condition, are_heaviest(top), guard]), after
                    elif after is None:
                        stops.append(all_of([are_heaviest(top), guard]))
                    else:
                        implied = stage.implied.union(_conjuncts(guard))
                        way = _LoopState(top, after, all_of([stage.condition, guard]), implied)
                        ways.setdefault((top, likeness(after)), []).append(way)
            end = partial(finish, stage.state, partial(contains, stage.top))
            for guard, outcome in stage.outcomes(end) if stops else ():
                yield all_of([stage.condition, any_of(stops), guard]), outcome
        reached = [
            _LoopState(
                top,
                alike[0].state,
                all_of([are_heaviest(top), any_of(way.condition for way in alike)]),
                frozenset.intersection(*(way.implied for way in alike)),
            )
            for (top, _), alike in ways.items()
        ]


class _LoopState(NamedTuple):
    """If `condition` holds, the loop reaches `state` after visiting the bidders in `top`."""

    top: frozenset[int]
    state: Any
    condition: Node
    implied: frozenset[Node]  # Formulas that `condition` is known to imply.

    def outcomes(self, call: Callable[[], Any]) -> Iterator[tuple[Node, Any]]:
        """Yield the call's guarded results and exceptions, unless `implied` rules them out."""
        summary = summarise(call, merge=False)
        for guard, outcome in (*summary.returns, *summary.raises):
            if not any(
                self.implied.issuperset(_conjuncts(negation(part))) for part in _conjuncts(guard)
            ):
                yield guard, outcome


def _conjuncts(formula: Node) -> list[Node]:
    return (
        [p for each in formula.args for p in _conjuncts(each)] if formula.op == "and" else [formula]
    )


def _merge_outcomes(ends: Iterator[tuple[Node, Any]]) -> Summary:
    """Build a summary in which equal outcomes share one guard, the disjunction of theirs."""
    alike: dict[Hashable, tuple[Any, list[Node]]] = {}
    for guard, outcome in ends:
        alike.setdefault(likeness(outcome), (outcome, []))[1].append(guard)
    outcomes = [(any_of(guards), outcome) for outcome, guards in alike.values()]
    return Summary(
        returns=tuple(item for item in outcomes if not isinstance(item[1], BaseException)),
        raises=tuple(item for item in outcomes if isinstance(item[1], BaseException)),
    )
