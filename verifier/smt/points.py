"""Concrete points at which formulas are tested: random ones, and ones that z3 picks.

No verdict rests on these points. They serve to catch faults in the verifier itself, by evaluating a
formula and comparing the result with what another route gives.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache
from hashlib import blake2b
from itertools import chain, count, cycle, islice, repeat
from random import Random
from typing import Any

from verifier.errors import InternalError, Undecided
from verifier.exact import brief
from verifier.exact.polynomial import UNIT
from verifier.smt.encode import Encoder
from verifier.smt.solvers import Z3, EffortExhausted
from verifier.symbolic import TRUE, Node, Term, all_of, compare, negation
from verifier.symbolic.evaluation import evaluator
from verifier.symbolic.nodes import by_age, descendants, polynomials

EFFORT = 20_000_000  # z3's steps, for all the points of one `Points`
MOST_TESTS = 1_000  # of which a random part is aimed at, if there are more
REWRITE_POINTS = 16  # at which a rewritten formula is compared with the original

# A point draws all its numbers from one of these lists. The short ones give many ties.
_NUMBERS = [
    [Fraction(k, divisor) for k in range(top + 1)]
    for top, divisor in [(2, 1), (12, 4), (1, 1), (3, 1), (4, 4), (100, 1), (30, 30)]
]


class Point(dict[str, Any]):
    """A value for every unknown, by name. One that has not been set is drawn from `numbers`."""

    def __init__(self, seed: int, unknowns: Iterable[Node], numbers: Sequence[Fraction]) -> None:
        self._seed, self._numbers = seed, numbers
        self.evaluate = evaluator(self)  # It caches, so change no value once it is in use.
        for unknown in unknowns:
            name = unknown.args[0]
            if unknown.op == "flag":
                self[name] = self.draw(name, [False, True])
            elif not unknown.args[1]:
                self[name] *= self.draw(f"sign of {name}", [-1, 1])

    def draw(self, name: str, options: Sequence[Any]) -> Any:
        """A random option that does not depend on the order in which unknowns are read."""
        digest = blake2b(f"{self._seed}/{name}".encode(), digest_size=4).digest()
        return options[int.from_bytes(digest) % len(options)]

    def __missing__(self, name: str) -> Any:
        self[name] = self.draw(name, self._numbers)
        return self[name]

    def get(self, name: str, _: Any = None) -> Any:
        return self[name]

    def __str__(self) -> str:
        shown = {name: x if isinstance(x, bool) else brief(x) for name, x in self.items()}
        return ", ".join(f"{name} = {shown[name]}" for name in sorted(shown))


def unknowns_of(*formulas: Node) -> list[Node]:
    return by_age(part for part in descendants(*formulas) if part.op in ("var", "flag"))


def is_linear(formula: Node) -> bool:
    """Whether a formula is linear with rational coefficients, so that z3's models are exact."""
    monomials = (m for part in descendants(formula) for p in polynomials(part) for m, _ in p if m)
    return all(
        len(m) == 1 and isinstance(atom, Node) and atom.op in ("var", "cases") and power == 1
        for m in monomials
        for atom, power in m
    )


def _outcomes(test: Node) -> list[Node]:
    """The formulas for each outcome of a test. A comparison has three, with the tie first."""
    if test.op != "sign":
        return [test, negation(test)]
    return [compare(Term(dict(test.args[0])), relation, 0) for relation in ("==", ">", "<")]


def _has_constant(test: Node) -> bool:
    return any(part.op == "sign" and UNIT in dict(part.args[0]) for part in descendants(test))


def guards_in(*formulas: Node) -> dict[Node, Iterable[Node]]:
    """The condition of each case of each merged number, as tests for `Points`."""
    merged = (part for part in descendants(*formulas) if part.op == "cases")
    return {guard: () for part in merged for guard, _ in part.args}


class Points:
    """Points that satisfy a linear `constraint`, and try each outcome of some tests.

    Each test comes with the conditions under which the code reaches it. Tests against a constant
    are tried first, since random points seldom meet them.
    """

    def __init__(
        self, tests: Mapping[Node, Iterable[Node]], constraint: Node = TRUE, seed: int = 0
    ) -> None:
        self._tests, self._constraint, self._seeds = tests, constraint, count(seed)
        self._unknowns = unknowns_of(constraint, *tests)
        self._constrained = {unknown.args[0] for unknown in unknowns_of(constraint)}
        self._encoder = Encoder()
        self._solver: Z3 | None = None
        self._models: dict[Node, dict[str, Any] | None] = {}
        self._tried: set[Node] = set()
        self._picked = {Fraction(0)}  # the numbers in z3's models, which other unknowns try too

    def __iter__(self) -> Iterator[Point]:
        """Points without end: a random one after every two that aim at an outcome of a test."""
        targets = cycle(self._targets())
        with suppress(EffortExhausted):
            for target in chain.from_iterable(zip(repeat(TRUE), targets, targets)):
                if (point := self._reaching(target)) is not None:
                    yield point
                elif target is TRUE:  # nothing satisfies the constraint
                    return

    def _targets(self) -> Iterator[Node]:
        tests, linear = by_age(self._tests), cache(is_linear)
        Random(0).shuffle(tests)
        for test in filter(linear, sorted(tests[:MOST_TESTS], key=_has_constant, reverse=True)):
            path = list(filter(linear, self._tests[test]))
            for outcome in _outcomes(test):
                # The first path to a test may rule an outcome out, and another path reach it.
                targets = (all_of([*path[start:], outcome]) for start in (0, -2, -1))
                yield from islice((t for t in targets if self._model(t) is not None), 1)
        yield TRUE

    def _reaching(self, target: Node) -> Point | None:
        """A point that satisfies the target, if there is one. Other unknowns are random."""
        seed = next(self._seeds)
        reuse = seed % 2 and len(self._picked) > 1
        numbers = sorted(self._picked) if reuse else _NUMBERS[seed // 2 % len(_NUMBERS)]
        point = Point(seed, self._unknowns, numbers)
        if evaluator(point)(all_of([self._constraint, target])):
            return point
        if (model := self._model(target)) is None:
            return None
        repeated = target in self._tried
        self._tried.add(target)
        self._picked.update(abs(x) for x in model.values() if not isinstance(x, bool))
        # A model that has been tried is varied in some of the unknowns that the constraint allows.
        for name, value in model.items():
            if not repeated or name in self._constrained or point.draw(f"keep {name}", [1, 1, 0]):
                point[name] = value
        return point

    def _model(self, target: Node) -> dict[str, Any] | None:
        """z3's values for the unknowns of the target and the constraint, if it has any."""
        if target not in self._models:
            encoder, formula = self._encoder, all_of([self._constraint, target])
            self._solver = solver = self._solver or Z3(encoder, EFFORT)
            self._models[target] = None
            if solver.satisfiable(encoder.named(encoder.formula(formula), "Bool")):
                symbols = encoder.numbers | encoder.flags
                names = (unknown.args[0] for unknown in unknowns_of(formula))
                self._models[target] = {name: solver.value(symbols[name]) for name in names}
        return self._models[target]


def points_for(formula: Node) -> Iterator[Point]:
    """A few points that try the comparisons and the cases in a formula."""
    tests = {part: () for part in descendants(formula) if part.op in ("sign", "flag")}
    yield from islice(Points({**tests, **guards_in(formula)}), REWRITE_POINTS)


def confirm_equal(
    step: str,
    pairs: Iterable[tuple[Any, Any]],
    points: Iterable[Point],
    define: Callable[[Point], Mapping[str, Any]] = lambda _: {},
) -> None:
    """Raise `InternalError` if a step has changed the value of a formula or a term at a point.

    `define` gives the values of the unknowns that the step has introduced or tied to others.
    """
    changed = [(before, after) for before, after in pairs if before is not after]
    for point in points if changed else ():
        with suppress(ArithmeticError, Undecided):
            point.update(define(point))
            evaluate = evaluator(point)
            for before, after in changed:
                # A part may divide by zero where the conditions around it are false.
                with suppress(ArithmeticError):
                    if evaluate(before) != evaluate(after):
                        raise InternalError(f"{step} changes a formula's value at {point}")
