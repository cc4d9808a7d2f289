"""The distribution of a function's result over all its random draws.

On known numbers it is a list of outcomes (`Listed`). On unknown numbers it is a summary for each
sequence of discrete outcomes (`Summarised`).
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from contextvars import Context, copy_context
from dataclasses import dataclass, field, replace
from functools import partial
from math import prod
from typing import Any, NamedTuple, TypeAlias

from verifier.draws.polytopes import Budget, Region, integral, interior_point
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

# The limits on known numbers, and below them the limits on unknown numbers.
MOST_OUTCOMES, MOST_POLYTOPES = 100_000, 20_000
MOST_SUMMARISED, MOST_SYMBOLIC_POLYTOPES = 10_000, 400

Reading: TypeAlias = Callable[[Any], Number]  # extracts from a result the number to average


class Unintegrated(Undecided):
    """An expectation over uniform draws could not be computed for unknown values."""


class Outcome(NamedTuple):
    """The result of one run.

    Its probability is the integral of `chance` over `region`, whose coordinates are the `uniforms`.
    `shown` lists the run's draws for messages.
    """

    value: Any
    chance: Number
    region: Region
    uniforms: Sequence[Node]
    shown: Sequence[tuple[str, Any]]

    @property
    def story(self) -> str:
        """A description of draws that lead to this outcome."""
        point = iter(interior_point(self.region.polytopes[0], len(self.uniforms)))
        return story([(k, next(point) if k == "uniform" else x) for k, x in self.shown])

    def at_a_point(self, x: Any) -> Any:
        """Return a number, or a tuple of them, at the uniform draws that `story` describes."""
        if type(x) is tuple:
            return tuple(map(self.at_a_point, x))
        point = interior_point(self.region.polytopes[0], len(self.uniforms))
        named = {u.args[0]: value for u, value in zip(self.uniforms, point, strict=True)}
        return evaluator(named)(x) if isinstance(x, Term) else x


@dataclass(frozen=True)
class Listed:
    """A distribution on known numbers, as the list of outcomes with a positive probability."""

    outcomes: Sequence[Outcome]

    def mean(self, read: Reading) -> Number:
        """Return the expectation of `read(result)`."""
        if len(self.outcomes) == 1 and not self.outcomes[0].shown and not self.outcomes[0].uniforms:
            return read(self.outcomes[0].value)
        sums: dict[Region, Number] = {}
        for each in self.outcomes:
            if terms_of(x := read(each.value)):
                sums[each.region] = sums.get(each.region, ZERO) + each.chance * x
        uniforms = max((each.uniforms for each in self.outcomes), key=len)
        mean = sum((integral(p, x, uniforms) for r, x in sums.items() for p in r.polytopes), ZERO)
        return simplify(mean) if type(mean) is Real else mean

    def mapped(self, function: Callable[[Any], Any]) -> "Listed":
        """Return the distribution of `function(result)`."""
        return Listed([each._replace(value=function(each.value)) for each in self.outcomes])

    def possible(self) -> dict[Any, Node]:
        """Map each possible result to `TRUE`, in the form that `Summarised.possible` returns."""
        return {each.value: TRUE for each in self.outcomes}

    def chances(self) -> dict[Any, Number]:
        """Return the probability of each result."""
        alike: dict[Any, list[Outcome]] = {}
        for each in self.outcomes:
            alike.setdefault(each.value, []).append(each)
        return {value: Listed(runs).mean(lambda _: ONE) for value, runs in alike.items()}


def _outcomes(
    function: Callable[[], Any], outer: Context, budget: Budget, given: Sequence[Node] = ()
) -> Iterator[Outcome]:
    """Yield the outcome of each run of a function.

    `given` lists uniform draws that were made earlier, and on which the function may depend.
    """
    prefixes, cube = Prefixes(MOST_OUTCOMES), Region()
    for prefix in prefixes:
        trace = DrawTrace(prefix)
        trace.uniforms += given
        brancher = UniformBrancher(trace, cube, outer, budget)
        with suppress(Impossible):
            value, chance = follow(
                partial(trace.play, partial(_finish, function, brancher)), brancher.decide
            )
            yield Outcome(value, chance, brancher.region, trace.uniforms, trace.shown)
        if trace.steps:
            prefixes.note(prefix, tuple(trace.steps))
            cuts = prod(law.results for law, _ in trace.steps if law.name == CUT)
            budget.note_estimate(cuts * len(brancher.region.polytopes))


def outcomes_at(
    function: Callable[[], Any], uniforms: Mapping[str, Any]
) -> Iterator[tuple[Any, Number]]:
    """Yield the result and the probability of each run, with the uniform draws fixed as given."""
    prefixes, evaluate = Prefixes(MOST_OUTCOMES), evaluator(uniforms)
    for prefix in prefixes:
        trace = DrawTrace(prefix)
        with suppress(Impossible):
            yield follow(partial(trace.play, function), evaluate), evaluate(trace.chance)
        prefixes.note(prefix, tuple(trace.steps))


def _finish(function: Callable[[], Any], brancher: UniformBrancher) -> tuple[Any, Number]:
    """Run the function, and return its result and probability with floors and cases resolved."""
    return brancher.settled(function()), brancher.settled(brancher.trace.chance)


@dataclass(frozen=True)
class Draw:
    """One sequence of outcomes of the discrete draws, on unknown numbers.

    `summary` returns None for those values of the unknowns at which the function makes other draws.
    """

    chance: Number
    summary: Summary
    uniforms: tuple[Node, ...]

    @property
    def weight(self) -> Number:
        """The probability if it is known, and otherwise 1.

        An unknown probability is only defined on this draw's own paths, so `part` multiplies it in
        there.
        """
        return ONE if isinstance(self.chance, Term) else self.chance

    def part(self, read: Reading) -> Summary:
        """Return this draw's contribution to an expectation, divided by `weight`.

        Its uniform draws remain as unknowns.
        """
        share = self.chance if isinstance(self.chance, Term) else ONE
        guards: dict[poly.Frozen, list[Node]] = {}
        for guard, value in self.summary.returns:
            x = ZERO if value is None else share * read(value)
            guards.setdefault(poly.freeze(terms_of(x)), []).append(guard)
        returns = tuple((any_of(each), Term.of(dict(x))) for x, each in guards.items())
        return Summary(returns, self.summary.raises)

    def integrated(self, read: Reading) -> Summary:
        """Return `part` integrated over the uniform draws, or raise `Unintegrated`."""
        part = self.part(read)
        if not self.uniforms:
            return part
        try:
            return summarise(
                partial(_integral, part, self.uniforms, Budget(MOST_SYMBOLIC_POLYTOPES))
            )
        except Undecided:
            raise Unintegrated(
                "this depends on an average over uniform draws, which could not be computed for "
                "unknown values: sweep the claim, or draw with coin or choice"
            ) from None


def _integral(part: Summary, uniforms: Sequence[Node], budget: Budget) -> Number:
    """Integrate a summary's result over the uniform draws."""
    runs = _outcomes(part.result, copy_context(), budget, uniforms)
    # In an empty context no path is being explored, so every comparison goes to the
    # `UniformBrancher`.
    return Listed(Context().run(list, runs)).mean(lambda x: x)


@dataclass(frozen=True)
class Summarised:
    """A distribution on unknown numbers, with a summary for each sequence of discrete outcomes.

    The numbers of paths of different sequences therefore add up instead of multiplying.
    """

    draws: dict[Steps, Draw]

    @property
    def is_random(self) -> bool:
        return any(self.draws) or self.has_uniforms

    @property
    def is_binary(self) -> bool:
        """Whether every result is 0 or 1, as far as can be seen without a solver."""
        results = (x for draw in self.draws.values() for _, x in draw.summary.returns)
        return all(x is None or _is_bit(poly.freeze(terms_of(x))) for x in results)

    @property
    def has_uniforms(self) -> bool:
        return any(draw.uniforms for draw in self.draws.values())

    def mean(self, read: Reading) -> Summary:
        """Return the summary of the expectation of `read(result)`."""
        return _weighted((draw.weight, draw.integrated(read)) for draw in self.draws.values())

    def mapped(self, function: Callable[[Any], Any]) -> "Summarised":
        """Return the distribution of `function(result)`."""

        def of_draw(draw: Draw) -> Draw:
            returns = ((g, None if x is None else function(x)) for g, x in draw.summary.returns)
            return replace(draw, summary=Summary(tuple(returns), draw.summary.raises))

        return Summarised({steps: of_draw(draw) for steps, draw in self.draws.items()})

    def possible(self) -> dict[Any, Node]:
        """Map each result to the formula for its having a positive probability."""
        guards: dict[Any, list[Node]] = {}
        for draw in self.draws.values():
            for guard, value in draw.summary.returns:
                if value is not None and draw.uniforms:
                    guard = compare(draw.integrated(partial(_is, value)).number, ">", 0)
                guards.setdefault(value, []).append(guard)
        return {value: any_of(each) for value, each in guards.items() if value is not None}

    def given(self, steps: Steps | None) -> "Summarised":
        """Restrict to one sequence of discrete outcomes, or keep them all if `steps` is None.

        In the result the uniform draws are free unknowns, and are not integrated.
        """
        kept = self.draws if steps is None else [steps] if steps in self.draws else []
        return Summarised({key: replace(self.draws[key], uniforms=()) for key in kept})


def _is_bit(p: poly.Frozen) -> bool:
    """Return whether a polynomial is 0, 1, or a `cases` atom with only such values."""
    match [(*monomial, c) for monomial, c in p]:
        case [((Node(op="cases") as cases, 1), 1)]:
            return all(_is_bit(value) for _, value in cases.args)
    return dict(p) in ({}, poly.constant(1))


def _is(wanted: Any, value: Any) -> Number:
    return ONE if value == wanted else ZERO


def _weighted(parts: Iterable[tuple[Number, Summary]]) -> Summary:
    """Return the summary of a weighted sum of summaries. It raises wherever one of them does."""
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


@dataclass
class _Runs:
    """The runs of a function under one prefix of outcomes, one for each symbolic path."""

    prefix: Steps
    chances: dict[Steps, Number] = field(default_factory=dict)
    uniforms: tuple[Node, ...] = ()
    unknown_bias: bool = False

    def run(self, function: Callable[[], Any]) -> tuple[int, Any] | None:
        """Return the index of the run's draw trace in `chances` and its result.

        Returns None if the run is impossible under this prefix.
        """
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
    """Summarise the function for each sequence of discrete outcomes."""
    prefixes, draws = Prefixes(MOST_SUMMARISED), {}
    for prefix in prefixes:
        runs = _Runs(prefix)
        summary = summarise(partial(runs.run, function), merge=merge)
        if merge and runs.unknown_bias:
            # A prefix identifies a coin by the term for its bias, and merging may write the same
            # bias as different terms in different runs.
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
    """Return the distribution of `function()` over all its draws. It must not return None."""
    if exploring():
        return Summarised(_draws(function))
    return Listed(list(_outcomes(function, copy_context(), Budget(MOST_POLYTOPES))))


def mean_of(found: Any, read: Reading = lambda x: ZERO + x) -> Number:
    """Return a distribution's expectation as a number. This raises any error of the function."""
    mean = found.mean(read)
    result: Number = mean.result() if isinstance(mean, Summary) else mean
    return result
