"""Enumerates the outcomes of a function's random draws by running it repeatedly.

Each run is given a prefix of outcomes to follow. After the prefix, every draw gives its first
outcome, which is numbered 0. A complete sequence of outcomes is therefore produced by exactly one
prefix: the sequence itself without its trailing zeros.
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
from verifier.symbolic.paths import UNREPEATABLE, Unmergeable, call_with, current_path

MOST_DRAWS, MOST_UNIFORM = 250, 50  # the limits for one run
_PROBES = 64  # If each of this many runs implies too many outcomes, the enumeration gives up early.
_UNIFORM = "uniform() "
# The name of the `Law` that chooses on which side of a comparison the uniform draws lie.
CUT = "cut"


class Law(NamedTuple):
    """The distribution of one discrete draw, with `results` outcomes numbered from 0.

    Equal laws give equal probabilities to their k-th outcomes.
    """

    name: str
    results: int
    bias: poly.Frozen | None = None


Steps: TypeAlias = tuple[tuple[Law, int], ...]  # the law and the outcome of each draw of a run


class Impossible(BaseException):
    """Abandons a run that contradicts its prefix, or that takes an outcome of probability 0."""


class DrawTrace:
    """The record of one run's draws, which also supplies their outcomes from a prefix.

    `steps` holds the discrete draws so far and `chance` their probability. `uniforms` holds the
    unknowns for the uniform draws, and `shown` describes each draw for messages.
    """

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
        """Call the function with this as the current trace, and return its result."""
        result = call_with(_current, self, function)
        if len(self.steps) < len(self.prefix):
            raise self._mismatch()
        return result

    def _mismatch(self) -> BaseException:
        """Return the exception for a run whose draws differ from its prefix.

        On unknown numbers the prefix may come from another path. On known numbers the function must
        be nondeterministic.
        """
        return Impossible() if self.path else Undecided(UNREPEATABLE)

    def choose(self, law: Law) -> int:
        """Record a discrete draw, and return the number of its outcome."""
        position = len(self.steps)
        if position == MOST_DRAWS:
            raise Undecided(f"it has too many outcomes: one run makes over {MOST_DRAWS} draws")
        step = self.prefix[position] if position < len(self.prefix) else (law, 0)
        if step[0] != law:
            raise self._mismatch()
        self.steps.append(step)
        return step[1]

    def uniform(self) -> Term:
        """Return a fresh unknown for a uniform draw, distinct from those of any enclosing run."""
        if len(self.uniforms) == MOST_UNIFORM:
            raise Undecided(f"one run makes over {MOST_UNIFORM} uniform draws, which is too many")
        self.uniforms.append(node("var", f"{_UNIFORM}{self.depth}.{len(self.uniforms)}", True))
        return Term(poly.atom(self.uniforms[-1]))


_current: ContextVar[DrawTrace | None] = ContextVar("draw trace", default=None)


def current_trace() -> DrawTrace:
    """Return the trace to record a draw in, or raise if no draw is allowed here."""
    trace = _current.get()
    if trace is None:
        raise Undecided("only a mechanism's rule, or its payment rule, can draw")
    if trace.path is not current_path():
        # This call is being run once for each of its paths, which would repeat its draws.
        raise Unmergeable
    return trace


def in_a_rule() -> bool:
    """Return whether a rule is running under a draw trace."""
    return _current.get() is not None


def draws_made() -> int:
    """Return how many draws the current run has made."""
    trace = _current.get()
    return len(trace.shown) if trace else 0


def in_range(formula: Node) -> Node:
    """Return 0 < u < 1, which holds almost surely, for each uniform draw u in a formula."""
    names = (a for a in descendants(formula) if is_uniform(a))
    draws = [Term(poly.atom(a)) for a in by_age(names)]
    return all_of(all_of([compare(u, ">", 0), compare(u, "<", 1)]) for u in draws)


def story(shown: Sequence[tuple[str, Any]] | None = None) -> str:
    """Describe draws in words, for a message. The default is the current run's draws so far."""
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
    """The work list of prefixes to run.

    It grows during iteration, as `note` is told of each run.
    """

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
        """Add a prefix for each other outcome of each draw that a run made after its own prefix."""
        for position in range(len(prefix), len(steps)):
            if (fork := (steps[:position], steps[position][0])) not in self._seen:
                self._seen.add(fork)
                self._forks.append(fork)
                self._count += fork[1].results - 1
        # This would be the total number of outcomes if every run made the same draws.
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


def is_uniform(atom: object) -> bool:
    """Return whether an atom is the unknown that stands for a uniform draw."""
    return isinstance(atom, Node) and atom.op == "var" and atom.args[0].startswith(_UNIFORM)
