"""Generates concrete test points for formulas, some at random and some from z3's models.

No verdict rests on these points. They serve the verifier's self-checks, which evaluate a formula at
a point and compare the result with one that was computed in another way.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache
from hashlib import blake2b
from itertools import count, cycle, islice
from random import Random
from typing import Any

from verifier.errors import InternalError, Undecided
from verifier.exact import brief
from verifier.exact.polynomial import UNIT
from verifier.smt.encode import Encoder
from verifier.smt.solvers import Z3, EffortExhausted
from verifier.smt.sorting import Form, without_sorts
from verifier.symbolic import TRUE, Node, Term, all_of, compare, negation
from verifier.symbolic.evaluation import evaluator
from verifier.symbolic.nodes import by_age, descendants, polynomials

EFFORT = 20_000_000  # z3's resource limit, shared by all the points of one `Points`
MOST_TESTS = 1_000  # With more tests than this, a random sample of them is targeted.
REWRITE_POINTS = 16  # how many points compare a rewritten formula with the original
RANDOM_POINTS = 3

# A point takes all its numbers from one of these lists. The short lists give many ties.
_NUMBERS = [
    [Fraction(k, divisor) for k in range(top + 1)]
    for top, divisor in [(2, 1), (12, 4), (1, 1), (3, 1), (4, 4), (100, 1), (30, 30)]
]


class Point(dict[str, Any]):
    """An assignment to the unknowns, by name.

    A missing value is chosen at random from `numbers`.
    """

    def __init__(self, seed: int, unknowns: Iterable[Node], numbers: Sequence[Fraction]) -> None:
        self._seed, self._numbers = seed, numbers
        # The evaluator caches its results, so no value may change once it has been used.
        self.evaluate = evaluator(self)
        for unknown in unknowns:
            name = unknown.args[0]
            if unknown.op == "flag":
                self[name] = self.draw(name, [False, True])
            elif not unknown.args[1]:
                self[name] *= self.draw(f"sign of {name}", [-1, 1])

    def draw(self, name: str, options: Sequence[Any]) -> Any:
        """Return a pseudo-random option, determined by the seed and the name alone.

        It therefore does not depend on the order in which unknowns are read.
        """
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
    """Return the numeric and Boolean unknowns of the formulas, in order of creation."""
    return by_age(part for part in descendants(*formulas) if part.op in ("var", "flag"))


def is_linear(formula: Node) -> bool:
    """Return whether a formula is linear with rational coefficients, so that models are exact."""
    monomials = (m for part in descendants(formula) for p in polynomials(part) for m, _ in p if m)
    return all(
        len(m) == 1
        and isinstance(atom, Node)
        and atom.op in ("var", "cases", "ranked")
        and power == 1
        for m in monomials
        for atom, power in m
    )


def _outcomes(test: Node) -> list[Node]:
    """Return a formula for each outcome of a test. A comparison has three, with equality first."""
    if test.op != "sign":
        return [test, negation(test)]
    return [compare(Term(dict(test.args[0])), relation, 0) for relation in ("==", ">", "<")]


def _has_constant(test: Node) -> bool:
    """Return whether a test has a comparison with a constant term."""
    return any(part.op == "sign" and UNIT in dict(part.args[0]) for part in descendants(test))


def guards_in(*formulas: Node) -> dict[Node, Iterable[Node]]:
    """Return the guards of all `cases` atoms in the formulas, as tests for `Points`."""
    merged = (part for part in descendants(*formulas) if part.op == "cases")
    return {guard: () for part in merged for guard, _ in part.args}


class Points:
    """Points that satisfy a linear `constraint` and cover each outcome of the given tests.

    `tests` maps each test to the path condition under which the code reaches it. Comparisons with a
    constant are covered first, since random points seldom hit their boundaries.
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
        # The numbers seen in z3's models, which are also tried for the other unknowns.
        self._picked = {Fraction(0)}

    def __iter__(self) -> Iterator[Point]:
        """Yield one random point, two targeted ones, and so on, until z3's resource limit."""
        targets = cycle(self._targets())
        with suppress(EffortExhausted):
            for turn in count():
                target = next(targets) if turn % 3 else TRUE
                if (point := self._reaching(target)) is not None:
                    yield point
                elif target is TRUE:  # the constraint is unsatisfiable
                    return

    def _targets(self) -> Iterator[Node]:
        """Yield a satisfiable formula for each feasible outcome of each linear test."""
        tests, linear = by_age(self._tests), cache(is_linear)
        Random(0).shuffle(tests)
        for test in filter(linear, sorted(tests[:MOST_TESTS], key=_has_constant, reverse=True)):
            path = list(filter(linear, self._tests[test]))
            for outcome in _outcomes(test):
                # The recorded path may exclude an outcome that another path reaches, so shorter
                # suffixes of the path condition are tried as well.
                targets = (all_of([*path[start:], outcome]) for start in (0, -2, -1))
                yield from islice((t for t in targets if self._model(t) is not None), 1)
        yield TRUE

    def _reaching(self, target: Node) -> Point | None:
        """Return a point that satisfies the target, or None. Unconstrained unknowns are random."""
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
        # When a model is used again, some unknowns outside the constraint get random values.
        for name, value in model.items():
            if not repeated or name in self._constrained or point.draw(f"keep {name}", [1, 1, 0]):
                point[name] = value
        return point

    def _model(self, target: Node) -> dict[str, Any] | None:
        """Return z3's model of the target and the constraint, or None if they are unsatisfiable."""
        if target not in self._models:
            encoder, formula = self._encoder, all_of([self._constraint, target])
            self._solver = solver = self._solver or Z3(encoder, EFFORT)
            self._models[target] = None
            abstract, _, _, restored = without_sorts(formula, Form.ABSTRACT)
            if solver.satisfiable(encoder.named(encoder.formula(abstract), "Bool")):
                symbols = encoder.numbers | encoder.flags
                names = [unknown.args[0] for unknown in unknowns_of(abstract)]
                model = restored(
                    defaultdict(Fraction, {k: solver.value(symbols[k]) for k in names})
                )
                self._models[target] = {u.args[0]: model[u.args[0]] for u in unknowns_of(formula)}
        return self._models[target]


def points_for(formula: Node) -> Iterator[Point]:
    """Yield a few points that exercise the comparisons and the cases in a formula."""
    tests = {part: () for part in descendants(formula) if part.op in ("sign", "flag")}
    yield from islice(Points({**tests, **guards_in(formula)}), REWRITE_POINTS)


def random_points(formula: Node) -> Iterator[Point]:
    """Yield a few points without asking z3. They differ from one formula to the next."""
    unknowns = unknowns_of(formula)
    for k, numbers in enumerate(_NUMBERS[:RANDOM_POINTS]):
        yield Point(formula.serial + k, unknowns, numbers)


def confirm_equal(
    step: str,
    pairs: Iterable[tuple[Any, Any]],
    points: Iterable[Point],
    define: Callable[[Point], Mapping[str, Any]] = lambda _: {},
) -> None:
    """Self-check: raise `InternalError` if a rewriting step changed a value at one of the points.

    `pairs` holds each formula or term before and after the step. `define` returns the values of the
    unknowns that the step has introduced or substituted.
    """
    changed = [(before, after) for before, after in pairs if before is not after]
    for point in points if changed else ():
        with suppress(ArithmeticError, Undecided):
            point.update(define(point))
            evaluate = evaluator(point)
            for before, after in changed:
                # A subterm may divide by zero at a point where its guards are false.
                with suppress(ArithmeticError):
                    if evaluate(before) != evaluate(after):
                        raise InternalError(f"{step} changes a formula's value at {point}")
