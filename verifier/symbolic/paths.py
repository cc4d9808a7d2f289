"""Explores every path through a function by re-execution, as CrossHair does.

A test on unknown numbers calls `decide`, which picks an answer and adds it to the path condition.
Each later run replays a prefix of those decisions and then takes the other answer, until the
decision tree is complete. The function must therefore be deterministic.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import takewhile
from math import inf
from traceback import walk_stack
from typing import Any, Protocol, TypeVar

from verifier.errors import Refused, Undecided, is_failure
from verifier.origin import users_line
from verifier.processes.worker import remark
from verifier.symbolic.facts import Facts
from verifier.symbolic.nodes import FALSE, TRUE, Node, choice, negation

T = TypeVar("T")

MOST_DECISIONS = 250  # The limit for one path. A loop with an unknown bound always reaches it.
UNKNOWN_TEXT = "<unknown number>"
MOST_REFUSALS = 16  # The exploration stops after this many paths have met obstacles.
MANY_PATHS = 100  # From this many paths on, a time-out reports the line that splits most.
PRUNED_FROM = 32  # With more paths than this, or more tests on one, infeasible paths are pruned.


class Pruner(Protocol):
    """Tells whether a path can be left out. It is asked only if paths are many or long."""

    @property
    def is_worth_asking(self) -> bool: ...
    def rules_out(self, truths: Mapping[Node, bool]) -> bool: ...


@dataclass(frozen=True)
class Branch:
    """An inner node of a decision tree: a test, and the subtree for each of its answers."""

    test: Node
    then: Any
    otherwise: Any


@dataclass(frozen=True)
class Leaf:
    """The value that one path returned, or the exception that it raised."""

    value: Any


class Unmergeable(BaseException):
    """Raised when a call cannot be rerun for each of its paths, and must run on its caller's."""


class _Infeasible(BaseException):
    """Ends a run whose path condition is unsatisfiable."""


@dataclass
class _Path:
    """The state of one run.

    `facts` is the path condition. `prefix` holds the decisions to replay, and grows as the run
    makes new ones. `position` counts the decisions made so far.
    """

    facts: Facts
    prefix: list[tuple[Node, bool]]
    position: int = 0
    printed_at: str | None = None  # the line at which an unknown number was turned into text
    speculative: bool = False  # whether it is running code that Python might not reach
    splits: Counter[str] | None = None  # the number of splits at each line, if they are counted
    next_check: float = inf  # the number of tests after which to ask whether the path is feasible
    tests: int = 0


_current: ContextVar[_Path | None] = ContextVar("path", default=None)
_guide: ContextVar[Callable[[Node], bool] | None] = ContextVar("guide", default=None)
_tests: ContextVar[dict[Node, list[Node]] | None] = ContextVar("tests", default=None)
_pruner: ContextVar[Pruner | None] = ContextVar("pruner", default=None)
_PRUNED = Leaf(None)
UNREPEATABLE = "it behaves differently when run again: it uses state or randomness"
_MULTIPLYING = (
    "paths multiply at {}, to {:,} or more. A list that is filtered by comparing values, and a set "
    "of winners, each take a path for every possible result. To count or add up without a list, "
    "write sum(...), count(items, f) or total(items, f)"
)


def call_with(variable: ContextVar[Any], value: Any, function: Callable[[], T]) -> T:
    """Return `function()`, with a context variable set to `value` during the call."""
    token = variable.set(value)
    try:
        return function()
    finally:
        variable.reset(token)


def exploring() -> bool:
    """Return whether the code is running on a path of a symbolic exploration."""
    return _current.get() is not None


def current_path() -> object:
    """Return an object that identifies the current run, or None on known numbers.

    During speculation it is a new object each time, which matches no run.
    """
    path = _current.get()
    return object() if path and path.speculative else path


@contextmanager
def speculating() -> Iterator[None]:
    """Mark code that Python might not reach. A random draw inside it raises `Unmergeable`.

    Otherwise a run's draws would depend on where paths are merged, and that differs from one
    outcome of the draws to another.
    """
    path = _current.get()
    assert path
    before, path.speculative = path.speculative, True
    try:
        yield
    finally:
        path.speculative = before


def recording_tests(tests: dict[Node, list[Node]], function: Callable[[], T]) -> T:
    """Return `function()`, and add to `tests` each test that it makes, with its path condition."""
    return call_with(_tests, tests, function)


def pruning(pruner: Pruner, function: Callable[[], T]) -> T:
    """Return `function()`, whose summaries need not hold on paths that the pruner rules out."""
    return call_with(_pruner, pruner, function)


def decisions() -> int:
    """Return how many times the current path has split."""
    path = _current.get()
    return path.position if path else 0


def implied(test: Node) -> bool | None:
    """Return the truth of a formula if the path condition is known to imply it, or else None."""
    if test is TRUE or test is FALSE:
        return test is TRUE
    if test.op == "not":
        inner = implied(test.args[0])
        return None if inner is None else not inner
    path = _current.get()
    return path.facts.outcome(test) if path else None


def leaves(tree: Branch | Leaf) -> list[Leaf]:
    """Return the leaves of a decision tree, with `then` before `otherwise`."""
    return [tree] if isinstance(tree, Leaf) else leaves(tree.then) + leaves(tree.otherwise)


def guards(tree: Branch | Leaf, key: Callable[[Leaf], Any]) -> dict[Any, Node]:
    """Group the leaves by key, and return for each key the condition for reaching such a leaf."""
    if isinstance(tree, Leaf):
        return {key(tree): TRUE}
    then, otherwise = guards(tree.then, key), guards(tree.otherwise, key)
    return {
        k: choice(tree.test, then.get(k, FALSE), otherwise.get(k, FALSE)) for k in then | otherwise
    }


def note_printing() -> None:
    """Record that an unknown number was turned into text, which cannot show its real value."""
    if path := _current.get():
        path.printed_at = users_line(walk_stack(sys._getframe())) or "the function"


def _splitting_line() -> str | None:
    """Return the innermost line of users' code on the current path's call stack."""
    frames = walk_stack(sys._getframe())
    return users_line(takewhile(lambda each: each[0].f_code is not _run.__code__, frames))


def decide(test: Node) -> bool:
    """Return the truth of a formula on the current path.

    If the path condition leaves it open, the path splits, and a later run takes the other answer.
    """
    if test is TRUE or test is FALSE:
        return test is TRUE
    if test.op == "not":
        return not decide(test.args[0])
    path = _current.get()
    if path is None and (guide := _guide.get()):
        return guide(test)
    if path is None:
        raise Undecided("an unknown number was kept beyond the call that it was given to")
    path.tests += 1
    if path.tests > path.next_check and path.position >= len(path.prefix):
        _prune(path)
    if (tests := _tests.get()) is not None and test not in tests:
        tests[test] = [t if truth else negation(t) for t, truth in path.facts.truths.items()]
    if path.position < len(path.prefix) and path.prefix[path.position][0] is test:
        outcome = path.prefix[path.position][1]
    elif (known := path.facts.outcome(test)) is not None:
        return known
    elif path.position < len(path.prefix):
        raise Undecided(UNREPEATABLE)
    elif path.position == MOST_DECISIONS:
        raise Undecided(f"it does not stop within {MOST_DECISIONS} comparisons of unknown numbers")
    else:
        outcome = True
        path.prefix.append((test, outcome))
        if path.splits is not None and (line := _splitting_line()):
            path.splits[line] += 1
    path.position += 1
    path.facts.learn(test, outcome)
    return outcome


def _prune(path: _Path) -> None:
    """End the run if its path is infeasible. Otherwise check again when it is twice as long."""
    path.next_check = 2 * path.tests
    if (pruner := _pruner.get()) and pruner.rules_out(path.facts.truths):
        raise _Infeasible


def follow(function: Callable[[], Any], guide: Callable[[Node], bool]) -> Any:
    """Run a function along a single path, on which `guide` answers each test (a concolic run)."""
    return call_with(_guide, guide, function)


def explore(function: Callable[[], Any], *, in_context: bool) -> Branch | Leaf:
    """Return the decision tree of a function.

    With `in_context`, the exploration assumes the caller's path condition, and the tree is valid
    only under that condition.
    """
    outer = _current.get()
    try:
        return _tree(function, outer.facts if outer and in_context else None)
    except Unmergeable:
        if not outer or not in_context:
            raise Undecided("only a mechanism's rule, or its payment rule, can draw") from None
    return attempt(function)


def _tree(function: Callable[[], Any], facts: Facts | None) -> Branch | Leaf:
    """Run a function on each of its paths, depth first.

    After a path has been refused, a few more are run, in order to report their obstacles too.
    Paths are pruned only if there are no `facts` of a caller, whose merge would need every run.
    """
    prefix: list[tuple[Node, bool]] = []
    finished: list[Branch | Leaf] = []  # the `then` subtree of each False in the prefix
    splits, runs, refusals = Counter[str](), 0, list[Refused]()
    try:
        while len(refusals) < MOST_REFUSALS and not (refusals and runs > MANY_PATHS):
            runs += 1
            path = _Path((facts or Facts()).copy(), prefix)
            path.splits = splits if runs > MANY_PATHS // 2 else None
            if facts is None and (pruner := _pruner.get()):
                is_many = runs > PRUNED_FROM and pruner.is_worth_asking
                path.next_check = 0 if is_many else PRUNED_FROM
            try:
                tree: Branch | Leaf = _run(function, path)
            except _Infeasible:
                tree = _PRUNED
            except Refused as refusal:
                tree = Leaf(refusal)
                refusals.append(refusal)
            except Undecided:
                if not refusals:
                    raise
                break
            if splits and runs % MANY_PATHS == 0:
                remark(_MULTIPLYING.format(splits.most_common(1)[0][0], runs))
            while prefix and not prefix[-1][1]:
                test, then = prefix.pop()[0], finished.pop()
                tree = (
                    then
                    if tree is _PRUNED
                    else tree
                    if then is _PRUNED
                    else Branch(test, then, tree)
                )
            if not prefix:
                break
            finished.append(tree)
            prefix[-1] = (prefix[-1][0], False)
        if refusals:
            raise Refused(*dict.fromkeys(cause for each in refusals for cause in each.args))
        if tree is _PRUNED:
            raise Undecided("nothing satisfies the hypotheses, so the claim is vacuous")
        return tree
    finally:
        # With still more paths the remark stays, since the formula's size may stall the solver.
        if MANY_PATHS <= runs < 10 * MANY_PATHS:
            remark(None)


def attempt(function: Callable[[], Any]) -> Leaf:
    """Call a function, and return its result or its failure as a leaf."""
    try:
        return Leaf(function())
    except BaseException as error:
        if not is_failure(error):
            raise
        return Leaf(error)


def _run(function: Callable[[], Any], path: _Path) -> Leaf:
    """Run a function on one path, and check that the run replayed its whole prefix."""
    leaf = call_with(_current, path, lambda: attempt(function))
    if path.printed_at and isinstance(leaf.value, BaseException):
        leaf.value.args += (UNKNOWN_TEXT,)  # the text may be its message, so it must not be caught
    elif path.printed_at:
        raise Undecided(f"{path.printed_at}: it turns an unknown number into text")
    if path.position < len(path.prefix):
        raise Undecided(UNREPEATABLE)
    return leaf


def printing_noted(function: Callable[[], T]) -> tuple[T, bool]:
    """Return `function()` and whether it turned an unknown number into text, which is forgiven."""
    if (path := _current.get()) is None:
        return function(), False
    before, path.printed_at = path.printed_at, None
    try:
        return function(), path.printed_at is not None
    finally:
        path.printed_at = before
