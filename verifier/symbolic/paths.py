"""Every path through a function, found by running it again with other answers to its tests."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import takewhile
from traceback import walk_stack
from typing import Any

from verifier.errors import Refused, Undecided, is_failure
from verifier.origin import users_line
from verifier.processes.worker import remark
from verifier.symbolic.facts import Facts
from verifier.symbolic.nodes import FALSE, TRUE, Node, choice, negation

MOST_DECISIONS = 250  # on one path; a loop that an unknown number bounds never stays below it
MOST_REFUSALS = 16  # paths with obstacles, after which no more are sought
MANY = 100  # paths, from which on a time-out says where they multiply


@dataclass(frozen=True)
class Branch:
    test: Node
    then: Any
    otherwise: Any


@dataclass(frozen=True)
class Leaf:
    """What one path returned, or the exception that it raised."""

    value: Any


class Unmergeable(BaseException):
    """A call cannot be repeated for each of its paths, so it must run on its caller's."""


@dataclass
class _Path:
    facts: Facts
    script: list[tuple[Node, bool]]
    position: int = 0
    printed: str | None = None  # where
    ahead: bool = False  # whether it runs code that Python might not reach
    splits: Counter[str] | None = None  # how many paths have begun at each line, if that is wanted


_current: ContextVar[_Path | None] = ContextVar("path", default=None)
_guide: ContextVar[Callable[[Node], bool] | None] = ContextVar("guide", default=None)
_tests: ContextVar[dict[Node, list[Node]] | None] = ContextVar("tests", default=None)
UNREPEATABLE = "it behaves differently when run again: it uses state or randomness"
_MULTIPLYING = (
    "paths multiply at {}, to {:,} or more. In place of a list that is built or sorted by "
    "comparing values, write min, max, sum(... for ...), count(items, f) or total(items, f)"
)


def exploring() -> bool:
    return _current.get() is not None


def current_path() -> object:
    """A token for the run that is under way, or None on known numbers."""
    path = _current.get()
    return object() if path and path.ahead else path


@contextmanager
def reading_ahead() -> Iterator[None]:
    """Code that Python might not reach is no part of the run: a draw in it is `Unmergeable`.

    Otherwise what a run draws would depend on where paths are merged, which differs among draws.
    """
    path = _current.get()
    assert path
    before, path.ahead = path.ahead, True
    try:
        yield
    finally:
        path.ahead = before


@contextmanager
def recording_tests() -> Iterator[dict[Node, list[Node]]]:
    """Collect each test that the code makes, with the path condition under which it first did."""
    tests: dict[Node, list[Node]] = {}
    token = _tests.set(tests)
    try:
        yield tests
    finally:
        _tests.reset(token)


def decisions() -> int:
    """How often the current path has split."""
    path = _current.get()
    return path.position if path else 0


def implied(test: Node) -> bool | None:
    """The truth of a formula, if the current path has settled it."""
    if test is TRUE or test is FALSE:
        return test is TRUE
    if test.op == "not":
        inner = implied(test.args[0])
        return None if inner is None else not inner
    path = _current.get()
    return path.facts.outcome(test) if path else None


def leaves(tree: Branch | Leaf) -> Iterator[Leaf]:
    pending = [tree]
    while pending:
        part = pending.pop()
        if isinstance(part, Leaf):
            yield part
        else:
            pending += [part.otherwise, part.then]


def guards(tree: Branch | Leaf, key: Callable[[Leaf], Any]) -> dict[Any, Node]:
    """For each key, the formula for reaching a leaf that has it."""
    if isinstance(tree, Leaf):
        return {key(tree): TRUE}
    then, otherwise = guards(tree.then, key), guards(tree.otherwise, key)
    return {
        k: choice(tree.test, then.get(k, FALSE), otherwise.get(k, FALSE)) for k in then | otherwise
    }


def note_printing() -> None:
    """Record that an unknown number became text, which cannot be the text of its value."""
    if path := _current.get():
        path.printed = users_line(walk_stack(sys._getframe())) or "the function"


def _splitting_line() -> str | None:
    """The innermost line of users' code that the current path is in."""
    frames = walk_stack(sys._getframe())
    return users_line(takewhile(lambda each: each[0].f_code is not _run.__code__, frames))


def decide(test: Node) -> bool:
    """The truth of a formula on the current path. The other answer gets a path of its own."""
    if test is TRUE or test is FALSE:
        return test is TRUE
    if test.op == "not":
        return not decide(test.args[0])
    path = _current.get()
    if path is None and (guide := _guide.get()):
        return guide(test)
    if path is None:
        raise Undecided("an unknown number was kept beyond the call that it was given to")
    if (tests := _tests.get()) is not None and test not in tests:
        tests[test] = [t if truth else negation(t) for t, truth in path.facts.truths.items()]
    if path.position < len(path.script) and path.script[path.position][0] is test:
        outcome = path.script[path.position][1]
    elif (known := path.facts.outcome(test)) is not None:
        return known
    elif path.position < len(path.script):
        raise Undecided(UNREPEATABLE)
    elif path.position == MOST_DECISIONS:
        raise Undecided(f"it does not stop within {MOST_DECISIONS} comparisons of unknown numbers")
    else:
        outcome = True
        path.script.append((test, outcome))
        if path.splits is not None and (line := _splitting_line()):
            path.splits[line] += 1
    path.position += 1
    path.facts.learn(test, outcome)
    return outcome


def follow(function: Callable[[], Any], guide: Callable[[Node], bool]) -> Any:
    """Run a function along the one path on which `guide` answers its tests."""
    token = _guide.set(guide)
    try:
        return function()
    finally:
        _guide.reset(token)


def explore(function: Callable[[], Any], *, in_context: bool) -> Branch | Leaf:
    """The decision tree of a function.

    With `in_context`, the tree is valid only under the decisions of the path that asked for it.
    """
    outer = _current.get()
    try:
        return _tree(function, outer.facts if outer and in_context else Facts())
    except Unmergeable:
        if not outer or not in_context:
            raise Undecided("only a mechanism's rule, or its payment rule, can draw") from None
    return _leaf(function)


def _tree(function: Callable[[], Any], facts: Facts) -> Branch | Leaf:
    """Run a function on each of its paths, depth first.

    After a path has been refused, a few more are run, in order to report their obstacles too.
    """
    script: list[tuple[Node, bool]] = []
    finished: list[Branch | Leaf] = []  # the `then` subtree of each False in the script
    splits, runs, refusals = Counter[str](), 0, list[Refused]()
    try:
        while len(refusals) < MOST_REFUSALS and not (refusals and runs > MANY):
            runs += 1
            path = _Path(facts.copy(), script, splits=splits if runs > MANY // 2 else None)
            try:
                tree: Branch | Leaf = _run(function, path)
            except Refused as refusal:
                tree = Leaf(refusal)
                refusals.append(refusal)
            except Undecided:
                if not refusals:
                    raise
                break
            if splits and runs % MANY == 0:
                remark(_MULTIPLYING.format(splits.most_common(1)[0][0], runs))
            while script and not script[-1][1]:
                tree = Branch(script.pop()[0], finished.pop(), tree)
            if not script:
                break
            finished.append(tree)
            script[-1] = (script[-1][0], False)
        if refusals:
            raise Refused(*dict.fromkeys(cause for each in refusals for cause in each.args))
        return tree
    finally:
        if MANY <= runs < 10 * MANY:  # more make a formula that may well be what stops the solver
            remark(None)


def _leaf(function: Callable[[], Any]) -> Leaf:
    try:
        return Leaf(function())
    except BaseException as error:
        if not is_failure(error):
            raise
        return Leaf(error)


def _run(function: Callable[[], Any], path: _Path) -> Leaf:
    token = _current.set(path)
    try:
        leaf = _leaf(function)
    finally:
        _current.reset(token)
    if path.printed and not isinstance(leaf.value, BaseException):
        raise Undecided(f"{path.printed}: it turns an unknown number into text")
    if path.position < len(path.script):
        raise Undecided(UNREPEATABLE)
    return leaf
