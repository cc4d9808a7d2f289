"""Shrinking of counterexamples to fewer bidders, a simpler structure and rounder numbers.

Every candidate is replayed, and is kept only if the claim still fails in the same way.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import chain, islice, starmap

from verifier.claims.question import Question
from verifier.claims.results import Counterexample
from verifier.claims.statement import Statement, Values
from verifier.domains.auctions import Auctions
from verifier.domains.deviations import Deviations
from verifier.domains.unknowns import Form
from verifier.errors import InputError, Undecided
from verifier.rules.plain import PlainFunction
from verifier.smt.encode import rounded

MOST_REPLAYS = 1_500

Numbers = list[Fraction]
Ratios = tuple[tuple[int, int], ...]
Refutes = Callable[[Callable[[], Values]], bool]


def shrunk(statement: Statement, values: Values) -> Counterexample:
    """Return a counterexample of the same size with a simpler structure and simpler numbers.

    Each unknown offers forms, which are ways to write its value as a list of numbers and to rebuild
    it from one. The first form that still refutes the claim is used, and the numbers of all the
    unknowns are then simplified together.
    """
    refutes, original = partial(_refutes, statement, statement.fault(values)), values
    values = _simpler_structure(statement, refutes, values)
    forms: dict[str, Form] = {}
    numbers: Numbers = []
    ties: list[tuple[int, int]] = []
    for name, unknown in statement.unknowns.items():
        for form in unknown.forms(values[name]):
            if refutes(partial(_rebuild, values, forms | {name: form}, numbers + form.numbers)):
                ties += [(k + len(numbers), m + len(numbers)) for k, m in form.ties]
                if name == "other" and len(form.numbers) == len(numbers):  # of two auctions
                    ties += [(k + len(numbers), k) for k in range(len(numbers))]
                forms[name], numbers = form, numbers + form.numbers
                break

    def still_refutes(new: Numbers) -> bool:
        return refutes(partial(_rebuild, values, forms, new))

    # Untouched code may be slow, and its violations have short numbers already.
    budget = MOST_REPLAYS if statement.tolerance is None else MOST_REPLAYS // 30
    numbers = _simplify(numbers, ties, still_refutes, budget)
    if statement.over_the_reals:
        numbers = _for_floats(statement, numbers, still_refutes, partial(_rebuild, values, forms))
    simplest = _simpler_structure(statement, refutes, _rebuild(values, forms, numbers))
    try:
        return statement.counterexample(simplest)
    except Undecided:
        if statement.tolerance is None:
            raise
        return statement.counterexample(original)  # The simpler one was a matter of luck.


def _for_floats(
    statement: Statement,
    numbers: Numbers,
    refutes: Callable[[Numbers], bool],
    build: Callable[[Numbers], Values],
) -> Numbers:
    """Return nearby short decimals that refute the claim, and if possible do so on floats too."""
    factors = [Fraction(100 + change, 100) for change in (0, 10, -10, 1, -1)]
    nearby = ([round(x * k, places) for x in numbers] for k in factors for places in range(10))
    refuting, untouched = filter(refutes, nearby), statement.untouched
    first = next(refuting, numbers)
    for each in chain([first], refuting) if untouched else ():
        with suppress(InputError, Undecided):
            if untouched and untouched.refuted_by(build(each)):
                return each
    return first


def _simpler_structure(statement: Statement, refutes: Refutes, values: Values) -> Values:
    """Replace each unknown's value by the first of its `smaller` values that still refutes."""
    for name, unknown in statement.unknowns.items():
        options = ({**values, name: x} for x in unknown.smaller(values[name]))
        values = next((option for option in options if refutes(option.copy)), values)
    return values


def fewest_bidders(question: Question, values: Values) -> tuple[Question, Values]:
    """Remove bidders one at a time for as long as the claim stays refuted.

    If the user gave a specific set system, its size is fixed, and no bidder is removed. Nor is one
    from a plain function, since the way to read its result was settled for the size that was asked,
    or from a pair of auctions.
    """
    if isinstance(question.mechanism, PlainFunction) or len(values) > 1:
        return question, values
    ((name, unknown),) = question.statement.unknowns.items()
    assert isinstance(unknown, Auctions | Deviations)
    n, fault = question.auctions.bidders, question.statement.fault(values)
    for k in reversed(range(n)) if n > 1 and isinstance(question.auctions.system.name, str) else ():
        fewer = question.resized(n - 1)
        try:
            _ = fewer.statement  # This raises if the claim's bound is undefined at that size.
            options = [{name: x} for x in unknown.without_bidder(values[name], k)]
        except (InputError, Undecided):
            continue
        for option in options:
            if _refutes(fewer.statement, fault, option.copy):
                return fewest_bidders(fewer, option)
    return question, values


def _refutes(statement: Statement, fault: object, build: Callable[[], Values]) -> bool:
    """Return whether the values from `build` refute the statement with the same kind of failure."""
    try:
        values = build()
        return statement.refuted_by(values) and statement.fault(values) == fault
    except (InputError, Undecided):
        return False


def _rebuild(values: Values, forms: dict[str, Form], numbers: Numbers) -> Values:
    """Return the values with each form rebuilt from its slice of `numbers`."""
    source = iter(numbers)
    return {**values} | {
        name: form.rebuild(list(islice(source, len(form.numbers)))) for name, form in forms.items()
    }


def _bits(numerator: int, denominator: int) -> int:
    return numerator.bit_length() + 4 * (denominator.bit_length() - 1)


def _cost(x: Fraction) -> tuple[int, Fraction]:
    """Return a sort key that is lower for simpler numbers. Denominators count four times."""
    return _bits(*x.as_integer_ratio()), abs(x)


def _ratios(numbers: Numbers) -> Ratios:
    """The numbers as pairs of integers, which hash and compare many times faster than Fractions."""
    return tuple(x.as_integer_ratio() for x in numbers)


def _simplify(
    numbers: Numbers,
    ties: Sequence[tuple[int, int]],
    refutes: Callable[[Numbers], bool],
    budget: int,
) -> Numbers:
    """Apply changes that lower the cost and still refute the claim, until there are none.

    `ties` are pairs of positions whose numbers should preferably be equal. The cost counts first
    the unequal ties, then the size of the distinct numbers, then the size of all numbers. The
    search also ends when it has used up its budget of replays.
    """

    def cost(ratios: Ratios) -> tuple[int, int, int]:
        broken_ties = sum(ratios[k] != ratios[m] for k, m in ties)
        return broken_ties, sum(starmap(_bits, set(ratios))), sum(starmap(_bits, ratios))

    replays = budget * 50 // max(50, len(numbers))
    tried: set[Ratios] = set()

    def improved(current: Numbers, candidates: Iterable[Numbers]) -> Numbers:
        for candidate in candidates if len(tried) < replays else ():
            ratios = _ratios(candidate)
            if ratios not in tried and cost(ratios) < cost(_ratios(current)):
                tried.add(ratios)
                if refutes(candidate):
                    return candidate
        return current

    while True:
        before = numbers
        for k, m in ties:
            numbers = improved(numbers, [_assign(numbers, {k}, numbers[m])])
        numbers = improved(numbers, _rescalings(numbers))
        equal_groups = [{k for k, y in enumerate(numbers) if y == x} for x in sorted(set(numbers))]
        tied_groups = [{m} | {k for k, to in ties if to == m} for m in sorted({m for _, m in ties})]
        for positions in [*equal_groups[::-1], *tied_groups, *({k} for k in range(len(numbers)))]:
            options = _simpler_numbers(numbers[min(positions)])
            numbers = improved(numbers, (_assign(numbers, positions, new) for new in options))
        if numbers is before:
            return numbers


def _assign(numbers: Numbers, positions: set[int], new: Fraction) -> Numbers:
    """Return a copy of the numbers with `new` at the given positions."""
    return [new if k in positions else x for k, x in enumerate(numbers)]


def _rescalings(numbers: Numbers) -> Iterator[Numbers]:
    """Yield the numbers replaced by their ranks, and then rounded to ever finer integer scales."""
    ranks = {
        x: Fraction(k) for k, x in enumerate(sorted({Fraction(0)} | {abs(x) for x in numbers}))
    }
    yield [ranks[abs(x)] * (1 if x > 0 else -1) for x in numbers]
    if top := max(map(abs, numbers), default=0):
        for steps in (*range(1, 13), 15, 20, 30, 50, 100, 200, 1000, 10**4, 10**6):
            yield [Fraction(round(x / top * steps)) for x in numbers]


def _simpler_numbers(x: Fraction) -> Numbers:
    """Return replacements for x that have a lower cost, the simplest first."""
    options = {Fraction(k) for k in (0, 1, 2, 3, round(x), int(x / 2))}
    options |= {rounded(x, places) for places in (0, 1, 2, 4)}
    return sorted((y for y in options if _cost(y) < _cost(x)), key=_cost)
