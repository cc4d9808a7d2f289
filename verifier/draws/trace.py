"""Every outcome of a function's draws, found by running it again with other results.

A run follows a script of results, and past the script's end each draw gives its first result. So a
sequence of results belongs to exactly one script: itself, without the first results at its end.
"""

from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from math import prod
from typing import Any, NamedTuple, TypeAlias

from verifier.errors import Undecided
from verifier.exact import ONE, Number, Real, brief
from verifier.exact import polynomial as poly
from verifier.symbolic import Node, Term, all_of, compare
from verifier.symbolic.nodes import by_age, descendants, node
from verifier.symbolic.paths import UNREPEATABLE, Unmergeable, current_path

MOST_DRAWS, MOST_UNIFORM = 250, 50  # in one run
_PROBES = 64  # runs that all have tiny chances, after which the rest are taken to have them too
_UNIFORM = "uniform() "
CUT = "cut"  # the law of the side of a comparison on which the uniform draws are


class Law(NamedTuple):
    """What is drawn. Equal laws give their k-th results equal probabilities."""

    name: str
    results: int
    bias: poly.Frozen | None = None


Steps: TypeAlias = tuple[tuple[Law, int], ...]  # each draw of a run, and which result it gave


class Impossible(BaseException):
    """This run does not happen: it strays from its script, or a result has probability 0."""


class DrawTrace:
    """The draws of one run."""

    def __init__(self, prefix: Steps) -> None:
        outer = _current.get()
        self.prefix, self.path = prefix, current_path()
        self.depth: int = outer.depth + 1 if outer else 0
        self.steps: list[tuple[Law, int]] = []
        self.chance: Number = ONE
        self.unknown_bias = False
        self.uniforms: list[Node] = []
        self.shown: list[tuple[str, Any]] = []

    def play(self, function: Callable[[], Any]) -> Any:
        token = _current.set(self)
        try:
            result = function()
        finally:
            _current.reset(token)
        if len(self.steps) < len(self.prefix):
            raise self._mismatch()
        return result

    def _mismatch(self) -> BaseException:
        return Impossible() if self.path else Undecided(UNREPEATABLE)

    def choose(self, law: Law) -> int:
        """Which result the next draw gives."""
        position = len(self.steps)
        if position == MOST_DRAWS:
            raise Undecided(f"it has too many outcomes: one run makes over {MOST_DRAWS} draws")
        step = self.prefix[position] if position < len(self.prefix) else (law, 0)
        if step[0] != law:
            raise self._mismatch()
        self.steps.append(step)
        return step[1]

    def uniform(self) -> Term:
        """The next uniform draw, as an unknown that those of an enclosing run differ from."""
        if len(self.uniforms) == MOST_UNIFORM:
            raise Undecided(f"one run makes over {MOST_UNIFORM} uniform draws, which is too many")
        self.uniforms.append(node("var", f"{_UNIFORM}{self.depth}.{len(self.uniforms)}", True))
        return Term(poly.atom(self.uniforms[-1]))


_current: ContextVar[DrawTrace | None] = ContextVar("draw trace", default=None)


def current_trace() -> DrawTrace:
    trace = _current.get()
    if trace is None:
        raise Undecided("only a mechanism's rule, or its payment rule, can draw")
    if trace.path is not current_path():
        raise Unmergeable  # the call would be repeated for each path, and its draws with it
    return trace


def in_a_rule() -> bool:
    return _current.get() is not None


def draws_made() -> int:
    """How many draws the current run has made."""
    trace = _current.get()
    return len(trace.shown) if trace else 0


def in_range(formula: Node) -> Node:
    """That each uniform draw in a formula is strictly between 0 and 1, as it almost surely is."""
    names = (a for a in descendants(formula) if a.op == "var" and a.args[0].startswith(_UNIFORM))
    draws = [Term(poly.atom(a)) for a in by_age(names)]
    return all_of(all_of([compare(u, ">", 0), compare(u, "<", 1)]) for u in draws)


def story(shown: Sequence[tuple[str, Any]] | None = None) -> str:
    """Some draws in words. By default, those of the current run so far."""
    if shown is None:
        trace = _current.get()
        shown = trace.shown if trace and not trace.path else []
    return ", ".join(f"{name} gives {_result_text(result)}" for name, result in shown)


def _result_text(result: Any) -> str:
    if isinstance(result, list | tuple):
        return f"[{', '.join(map(_result_text, result))}]"
    if isinstance(result, Term):
        return "a number"
    if isinstance(result, Real) or (hasattr(result, "denominator") and not isinstance(result, int)):
        return brief(result)
    return getattr(result, "name", None) or getattr(result, "__name__", None) or repr(result)


class Prefixes:
    """The scripts to run. More come up as the runs are noted."""

    def __init__(self, most: int) -> None:
        self._most, self._count, self._runs = most, 1, 0
        self._forks: list[tuple[Steps, Law]] = []
        self._seen: set[tuple[Steps, Law]] = set()
        self._sizes: set[int] = set()

    def __iter__(self) -> Iterator[Steps]:
        yield ()
        for before, law in self._forks:
            for result in range(1, law.results):
                yield (*before, (law, result))

    def note(self, prefix: Steps, steps: Steps) -> None:
        """Add a script for each other result of the draws that a run made past its own script."""
        for position in range(len(prefix), len(steps)):
            if (fork := (steps[:position], steps[position][0])) not in self._seen:
                self._seen.add(fork)
                self._forks.append(fork)
                self._count += fork[1].results - 1
        # The outcomes are as many as this if every run draws alike.
        self._sizes.add(prod(law.results for law, _ in steps))
        self._runs += 1
        if self._count > self._most or (self._runs == _PROBES and min(self._sizes) > self._most):
            raise Undecided(self._refusal())

    def _refusal(self) -> str:
        size = max(self._count, min(self._sizes))
        number = f"{size:,}" if size < 10**40 else f"about 2^{size.bit_length() - 1}"
        if len(self._sizes) > 1 and size < 10**40:
            number = f"{'at least' if size == self._count else 'about'} {number}"
        return (
            f"its draws have {number} outcomes, and the limit is {self._most:,}: "
            "take fewer bidders, or return a probability"
        )
