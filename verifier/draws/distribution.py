"""What a function returns over all its draws: listed on known numbers, summarised on unknown."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from contextvars import Context, copy_context
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from typing import Any, NamedTuple, TypeAlias

from verifier.draws import polytopes
from verifier.draws.polytopes import Budget, Region
from verifier.draws.trace import CUT, DrawTrace, Impossible, Prefixes, Steps, story
from verifier.draws.uniform import UniformBrancher
from verifier.errors import Undecided
from verifier.exact import ONE, ZERO, Number, Real, simplify
from verifier.exact import polynomial as poly
from verifier.exact.real import terms_of
from verifier.symbolic import TRUE, Node, Summary, Term, any_of, compare, negation, summarise
from verifier.symbolic.evaluation import evaluator
from verifier.symbolic.paths import exploring, follow
from verifier.symbolic.summary import likeness

MOST_OUTCOMES, MOST_POLYTOPES = 100_000, 20_000
MOST_SUMMARISED, MOST_SYMBOLIC_POLYTOPES = 10_000, 400

Reading: TypeAlias = Callable[[Any], Number]  # the number of interest in a result


class Unintegrated(Undecided):
    """An average over uniform draws was needed for unknown values, and not found."""


class Outcome(NamedTuple):
    """One run. Its probability is the integral of `chance` over the region of its uniform draws."""

    value: Any
    chance: Number
    region: Region
    uniforms: Sequence[Node]
    shown: Sequence[tuple[str, Any]]

    @property
    def story(self) -> str:
        """Draws that lead here, in words."""
        point = iter(polytopes.interior_point(self.region.polytopes[0], len(self.uniforms)))
        return story([(k, next(point) if k == "uniform" else x) for k, x in self.shown])


@dataclass(frozen=True)
class Listed:
    """The outcomes that have a positive probability."""

    outcomes: Sequence[Outcome]

    def mean(self, read: Reading) -> Number:
        if len(self.outcomes) == 1 and not self.outcomes[0].shown and not self.outcomes[0].uniforms:
            return read(self.outcomes[0].value)
        sums: dict[Region, Number] = {}
        for each in self.outcomes:
            if terms_of(x := read(each.value)):
                sums[each.region] = sums.get(each.region, ZERO) + each.chance * x
        uniforms = max((each.uniforms for each in self.outcomes), key=len)
        mean = sum((region.integral(x, uniforms) for region, x in sums.items()), ZERO)
        return simplify(mean) if type(mean) is Real else mean

    def possible(self) -> dict[Any, Node]:
        return {each.value: TRUE for each in self.outcomes}

    def chances(self) -> dict[Any, Number]:
        """The probability of each result."""
        alike: dict[Any, list[Outcome]] = {}
        for each in self.outcomes:
            alike.setdefault(each.value, []).append(each)
        return {value: Listed(runs).mean(lambda _: ONE) for value, runs in alike.items()}


def _outcomes(
    function: Callable[[], Any], outer: Context, budget: Budget, given: Sequence[Node] = ()
) -> Iterator[Outcome]:
    """Each run of a function, which may hold the `given` uniform draws already."""
    prefixes, cube = Prefixes(MOST_OUTCOMES), Region()
    for prefix in prefixes:
        trace = DrawTrace(prefix)
        trace.uniforms += given
        brancher = UniformBrancher(trace, cube, outer, budget)
        try:
            value, chance = follow(
                partial(trace.play, partial(_finish, function, brancher)), brancher.decide
            )
            yield Outcome(value, chance, brancher.region, trace.uniforms, trace.shown)
        except Impossible:
            pass
        if trace.steps:
            prefixes.note(prefix, tuple(trace.steps))
            cuts = prod(law.results for law, _ in trace.steps if law.name == CUT)
            budget.note_estimate(cuts * len(brancher.region.polytopes))


def outcomes_at(
    function: Callable[[], Any], uniforms: Mapping[str, Any]
) -> Iterator[tuple[Any, Number]]:
    """The result and the probability of each run, when the uniform draws have the given values."""
    prefixes, evaluate = Prefixes(MOST_OUTCOMES), evaluator(uniforms)
    for prefix in prefixes:
        trace = DrawTrace(prefix)
        with suppress(Impossible):
            yield follow(partial(trace.play, function), evaluate), evaluate(trace.chance)
        prefixes.note(prefix, tuple(trace.steps))


def _finish(function: Callable[[], Any], brancher: UniformBrancher) -> tuple[Any, Number]:
    return brancher.settled(function()), brancher.settled(brancher.trace.chance)


@dataclass(frozen=True)
class Draw:
    """One sequence of results of the discrete draws, on unknown numbers.

    `summary` returns None for the numbers with which a run draws something else.
    """

    chance: Number
    summary: Summary
    uniforms: tuple[Node, ...]

    @property
    def weight(self) -> Number:
        """The chance, if it is known. An unknown one is defined on this draw's own paths alone."""
        return ONE if isinstance(self.chance, Term) else self.chance

    def part(self, read: Reading) -> Summary:
        """What the draw adds to a mean, over its weight. Its uniform draws stay unknown."""
        share = self.chance if isinstance(self.chance, Term) else ONE
        guards: dict[poly.Frozen, list[Node]] = {}
        for guard, value in self.summary.returns:
            x = ZERO if value is None else share * read(value)
            guards.setdefault(poly.freeze(terms_of(x)), []).append(guard)
        returns = tuple((any_of(each), Term.of(dict(x))) for x, each in guards.items())
        return Summary(returns, self.summary.raises)

    def integrated(self, read: Reading) -> Summary:
        """`part`, integrated over the uniform draws."""
        part = self.part(read)
        if not self.uniforms:
            return part
        try:
            return summarise(
                partial(_integral, part, self.uniforms, Budget(MOST_SYMBOLIC_POLYTOPES))
            )
        except Undecided:
            raise Unintegrated(
                "this depends on an average over uniform draws, which was not found for unknown "
                "values: sweep the claim, or draw with coin or choice"
            ) from None


def _integral(part: Summary, uniforms: Sequence[Node], budget: Budget) -> Number:
    runs = _outcomes(part.result, copy_context(), budget, uniforms)
    # In an empty context no path is being explored, so every comparison goes through the walk.
    return Listed(Context().run(list, runs)).mean(lambda x: x)


@dataclass(frozen=True)
class Summarised:
    """A summary for each draw, so that paths add up across draws."""

    draws: dict[Steps, Draw]

    @property
    def is_random(self) -> bool:
        return any(self.draws) or self.has_uniforms

    @property
    def is_binary(self) -> bool:
        """Whether each result is plainly 0 or 1."""
        results = (x for draw in self.draws.values() for _, x in draw.summary.returns)
        return all(x is None or _is_bit(poly.freeze(terms_of(x))) for x in results)

    @property
    def has_uniforms(self) -> bool:
        return any(draw.uniforms for draw in self.draws.values())

    def mean(self, read: Reading) -> Summary:
        return _weighted((draw.weight, draw.integrated(read)) for draw in self.draws.values())

    def possible(self) -> dict[Any, Node]:
        """For each result, the formula for its having a positive probability."""
        guards: dict[Any, list[Node]] = {}
        for draw in self.draws.values():
            for guard, value in draw.summary.returns:
                if value is not None and draw.uniforms:
                    guard = compare(draw.integrated(partial(_is, value)).number, ">", 0)
                guards.setdefault(value, []).append(guard)
        return {value: any_of(each) for value, each in guards.items() if value is not None}

    def given(self, steps: Steps | None) -> "Summarised":
        """The part that is due to these results, or to any, as a function of the uniform draws."""
        kept = self.draws if steps is None else [steps] if steps in self.draws else []
        return Summarised({key: replace(self.draws[key], uniforms=()) for key in kept})


def _is_bit(p: poly.Frozen) -> bool:
    match [(*monomial, c) for monomial, c in p]:
        case [((Node(op="cases") as cases, 1), 1)]:
            return all(_is_bit(value) for _, value in cases.args)
    return dict(p) in ({}, poly.constant(1))


def _is(wanted: Any, value: Any) -> Number:
    return ONE if value == wanted else ZERO


def _weighted(parts: Iterable[tuple[Number, Summary]]) -> Summary:
    listed = list(parts)
    if len(listed) == 1 and listed[0][0] == 1:
        return listed[0][1]
    errors: dict[object, tuple[list[Node], BaseException]] = {}
    for _, part in listed:
        for guard, error in part.raises:
            errors.setdefault(likeness(error), ([], error))[0].append(guard)
    raises = tuple((any_of(guards), error) for guards, error in errors.values())
    terms = (term for weight, part in listed for term in terms_of(weight * part.number).items())
    returning = negation(any_of(guard for guard, _ in raises))
    return Summary(((returning, Term.of(poly.collect(terms))),), raises)


class _Runs:
    """The paths of a function under one script, numbered by what they draw."""

    def __init__(self, prefix: Steps) -> None:
        self.prefix = prefix
        self.chances: dict[Steps, Number] = {}
        self.uniforms: tuple[Node, ...] = ()
        self.unknown_bias = False

    def run(self, function: Callable[[], Any]) -> tuple[int, Any] | None:
        trace = DrawTrace(self.prefix)
        try:
            value = trace.play(function)
            self.chances[tuple(trace.steps)] = trace.chance
        except Impossible:
            return None
        finally:
            self.chances.setdefault(tuple(trace.steps), ONE)
            self.uniforms = max(self.uniforms, tuple(trace.uniforms), key=len)
            self.unknown_bias |= trace.unknown_bias
        return list(self.chances).index(tuple(trace.steps)), value


def _draws(function: Callable[[], Any], *, merge: bool = True) -> dict[Steps, Draw]:
    prefixes, draws = Prefixes(MOST_SUMMARISED), {}
    for prefix in prefixes:
        runs = _Runs(prefix)
        summary = summarise(partial(runs.run, function), merge=merge)
        if merge and runs.unknown_bias:
            # Scripts know a coin by the term of its bias, which merging may write in another way.
            return _draws(function, merge=False)
        for k, (steps, chance) in enumerate(runs.chances.items()):
            prefixes.note(prefix, steps)
            returns = tuple(
                (guard, x[1] if x and x[0] == k else None) for guard, x in summary.returns
            )
            if len(steps) >= len(prefix):
                draws[steps] = Draw(chance, Summary(returns, summary.raises), runs.uniforms)
    return draws


Distribution: TypeAlias = Listed | Summarised


def distribution(function: Callable[[], Any]) -> Distribution:
    """All that a function can return. It must not return None."""
    if exploring():
        return Summarised(_draws(function))
    return Listed(list(_outcomes(function, copy_context(), Budget(MOST_POLYTOPES))))
