"""Instances at, just below and just above the thresholds that a statement's code compares with.

Random instances almost never hit a reserve of 10, or half the top rival bid plus 7. To find such
numbers, the valuations of a known instance are multiplied by unknown positive factors, and the
statement is run along the one path that this instance takes. Each comparison on the path is a
function of the factors, and a root of that function is a threshold.

A positive multiple of a valuation stays in its class, and so does a valuation plus a constant.
Single crossing relates the bidders, so there they all share one factor.

A sweep does this at 14 of its first 1,000 instances, and at 73 of the first million. These runs are
not counted, and are never the tightest. Only the first 1,000 comparisons of a run are read, and
signals and knapsack sizes are not varied.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from random import Random
from typing import Any, TypeAlias

from verifier.claims.statement import Statement, Values
from verifier.domains.auctions import Auctions
from verifier.domains.deviations import Deviation, Deviations
from verifier.domains.unknowns import Form, Numbers, Unknown
from verifier.errors import InputError, Undecided
from verifier.exact import ONE, ZERO, Number, sign, text
from verifier.exact.polynomial import UNIT, Frozen
from verifier.model.auction import Auction, ShadowTable, values
from verifier.model.valuations import Formula, Profile, Spaces, Table, Valuation, replaced
from verifier.processes.time_limit import time_limit
from verifier.symbolic import Node, Term, evaluate, variable
from verifier.symbolic.evaluation import evaluator
from verifier.symbolic.paths import follow

MOST_COMPARISONS = 1_000  # that one traced run makes before it is cut short
MOST_SECONDS = 10  # for one traced run, in case it loops without comparing anything
MOST_CONSTANT, MOST_OTHER = 3, 1  # thresholds tried after a traced run, by kind of comparison
NEARBY = Fraction(1, 10**12)  # the relative distance of "just below" and "just above"

# There are only four factors, so that a product over all the bidders stays a small polynomial.
FACTORS = {name: variable(name) for name in ("first", "second", "rest", "lie")}
_NAMES = {UNIT: None, **{monomial: name for name, x in FACTORS.items() for monomial in x.terms}}

Point: TypeAlias = Mapping[str, Fraction]  # a value for each factor
Change: TypeAlias = Callable[[Any], Any]  # from an old number to the new one


@dataclass(frozen=True)
class _Family:
    """The instances that differ from a known one by factors on the parts of one unknown.

    A part is a bidder's valuation, the valuation that a liar reports, or an entry of `Numbers`.
    The number x of part k becomes `factors[k] * (x + shifts[k])`.
    """

    factors: Sequence[str]
    shifts: Sequence[Number]
    start: Point
    build: Callable[[Sequence[Change]], Any]

    def at(self, point: Point) -> Any:
        parts = zip(self.factors, self.shifts, strict=True)
        return self.build([_Affine(point[factor], shift) for factor, shift in parts])


@dataclass(frozen=True)
class _Affine:
    factor: Fraction
    shift: Number

    def __call__(self, x: Number) -> Number:
        x = x + self.shift if self.shift else x
        return x if self.factor == 1 else self.factor * x


class _ChangedTable(ShadowTable):
    """A shadow table with changed rows. Only the entries that a rule reads are computed."""

    def __init__(self, table: Auction, changes: Sequence[Change]) -> None:
        changed = [change(x) for change, x in zip(changes, values(table), strict=True)]
        super().__init__(changed, [], table.matroid, table.criticality)
        self._table, self._changes = table, changes

    def shadow(self, j: int, i: int) -> Any:
        return self._changes[j](self._table.shadow(j, i))


@dataclass(frozen=True)
class _TracedValuation(Valuation):
    valuation: Valuation
    change: Change

    def __call__(self, signals: Profile) -> Any:
        return self.change(self.valuation(signals))

    def shadows(self, signals: Profile) -> Sequence[Number]:
        return list(map(self.change, self.valuation.shadows(signals)))


def _changed_valuation(valuation: Valuation, change: Change, spaces: Spaces) -> Valuation:
    """With a known factor this is a formula or a table, which a counterexample can store."""
    if not isinstance(change, _Affine):
        return _TracedValuation(valuation, change)
    if change == _Affine(ONE, ZERO):
        return valuation
    if not isinstance(valuation, Formula):
        return Table.of(_TracedValuation(valuation, change), spaces)
    source = f"{text(change.factor)}*({valuation.source} + {text(change.shift)})"
    return Formula.parse(source, len(spaces))


def _changed_auction(auction: Any, changes: Sequence[Change]) -> Any:
    if isinstance(auction, ShadowTable):
        return _ChangedTable(auction, changes)
    pairs = zip(auction.valuations, changes, strict=True)
    return auction.changed(valuations=[_changed_valuation(*x, auction.spaces) for x in pairs])


def _changed_deviation(deviation: Deviation, changes: Sequence[Change]) -> Deviation:
    """There is a change for each bidder, and a last one for the reported valuation if it varies."""
    i, n = deviation.bidder, len(deviation.truth.bidders)
    told = replaced(changes[:n], i, changes[n]) if len(changes) > n else changes
    truth = _changed_auction(deviation.truth, changes[:n])
    return Deviation(i, truth, _changed_auction(deviation.lie, told))


def _changed_numbers(form: Form, changes: Sequence[Change]) -> Any:
    return form.rebuild([change(x) for change, x in zip(changes, form.numbers, strict=True)])


def _family(unknown: Unknown, value: Any, rng: Random) -> _Family | None:
    """One part (the liar, if there is one) and the largest other part get factors of their own."""
    first, joint = None, False
    told: list[Number] = []
    if isinstance(unknown, Deviations):
        sizes, build = values(value.truth), partial(_changed_deviation, value)
        first, joint = value.bidder, unknown.auctions.kind.joint
        told = [] if unknown.public else [value.lie.value(first)]
    elif isinstance(unknown, Auctions):
        sizes, build, joint = values(value), partial(_changed_auction, value), unknown.kind.joint
    elif isinstance(unknown, Numbers) and unknown.count != 0:
        (form,) = unknown.forms(value)
        sizes, build = list(form.numbers), partial(_changed_numbers, form)
    else:
        return None
    first = rng.randrange(len(sizes)) if first is None else first
    others = [k for k in range(len(sizes)) if k != first]
    second = max(others, key=sizes.__getitem__, default=first)
    named = {second: "second", first: "first", len(sizes): "lie"}
    sizes += told
    factors = ["rest" if joint else named.get(k, "rest") for k in range(len(sizes))]
    # No factor moves a zero, so a part with a factor of its own is first raised from it.
    unit = sizes[second] or ONE
    shifts = [unit if k in named and not x else ZERO for k, x in enumerate(sizes)]
    start = dict.fromkeys(FACTORS, ONE)
    for k, factor in enumerate(factors):
        # Most thresholds concern a winner, which one bidder among many seldom is.
        if factor in ("first", "lie") and not isinstance(unknown, Numbers) and rng.random() < 0.8:
            lead = Fraction(rng.randint(101, 250), 100)
            start[factor] = _rational(lead * unit / (sizes[k] + shifts[k]))
    return _Family(factors, shifts, start, build)


def _rational(x: Number) -> Fraction:
    return x if isinstance(x, Fraction) else Fraction(float(x))


class _Trace:
    """The comparisons of a run at one point. Each tests the sign of a polynomial."""

    def __init__(self, run: Callable[[Any], object], family: _Family, point: Point) -> None:
        self._evaluate, self._count = evaluator(point), 0
        self._answers: dict[Node, bool] = {}
        self._read: dict[str, set[Number]] = {name: set() for name in FACTORS}
        parts = zip(family.factors, family.shifts, strict=True)
        value = family.build([partial(self._unknown, *part) for part in parts])
        # Code may fail on unknown numbers in any way. What it has compared until then is of use.
        with suppress(Exception), time_limit(MOST_SECONDS):
            follow(partial(run, value), self._answer)

    def _unknown(self, factor: str, shift: Number, x: Number) -> Number:
        self._read[factor].add(x := x + shift if shift else x)
        return FACTORS[factor] * x

    def _answer(self, test: Node) -> bool:
        self._count += 1
        if self._count > MOST_COMPARISONS:
            raise Undecided("the traced run is long enough")
        if test not in self._answers:
            self._answers[test] = self._evaluate(test)
        return self._answers[test]

    def comparisons(self) -> list[Node]:
        """The comparisons in the order of the run, without those that ordinary samples cover."""
        tests = {test.args[0]: test for test in self._answers if test.op == "sign"}
        return [test for p, test in tests.items() if len(p) > 1 and not self._is_tie(p)]

    def _is_tie(self, p: Frozen) -> bool:
        """Whether it only compares two numbers of the instance with each other."""
        linear = _linear(p)
        if linear is None or len(linear) != 2 or None in linear:
            return False
        sides = ((self._read[str(name)], c) for name, c in linear.items())
        (fewer, a), (more, b) = sorted(sides, key=lambda side: len(side[0]))
        ratio = -b / a
        return any(x * ratio in more for x in fewer if x)


def _linear(p: Frozen) -> dict[str | None, Fraction] | None:
    """The coefficient of each factor, and the constant under None, if the polynomial is linear."""
    is_linear = all(monomial in _NAMES for monomial, _ in p)
    return {_NAMES[monomial]: Fraction(c) for monomial, c in p} if is_linear else None


def _has_constant(test: Node) -> bool:
    return None in (_linear(test.args[0]) or ())


def _moved(point: Point, factors: Sequence[str], t: Fraction) -> Point:
    return {name: x * t if name in factors else x for name, x in point.items()}


def _root(p: Frozen, point: Point, factors: Sequence[str]) -> Fraction | None:
    """A positive number by which to multiply these factors so that p changes its sign."""
    if (linear := _linear(p)) is None:
        with suppress(ArithmeticError, Undecided):
            return _bisect(lambda t: sign(evaluate(Term(dict(p)), _moved(point, factors, t))))
        return None
    terms = {name: c * point[name] if name else c for name, c in linear.items()}
    slope = sum(x for name, x in terms.items() if name in factors)
    root = (slope - sum(terms.values(), ZERO)) / slope if slope else ZERO
    return root if root > 0 else None


def _bisect(sign_at: Callable[[Fraction], int]) -> Fraction | None:
    """Where a function first leaves the sign that it has at 1, to well within `NEARBY`."""
    near, here = ONE, sign_at(ONE)
    ends = (Fraction(2) ** (way * power) for power in (2, 16, 256) for way in (-1, 1))
    far = next((t for t in ends if sign_at(t) != here), None)
    if far is None:
        return None
    while abs(far - near) > near * NEARBY / 4:
        middle = Fraction((float(near) * float(far)) ** 0.5)
        near, far = (middle, far) if sign_at(middle) == here else (near, middle)
    return far


def _around(p: Frozen, point: Point, directions: Sequence[Sequence[str]]) -> list[Point]:
    """The points at and beside the root of p, in the first direction that has one."""
    for factors in directions:
        if root := _root(p, point, factors):
            return [_moved(point, factors, root * (1 + k * NEARBY)) for k in (0, -1, 1)]
    return []


def _walk(run: Callable[[Any], object], family: _Family, rng: Random) -> Iterator[Point]:
    """Points at the thresholds of the first run, and then of a run on the other side of one."""
    point, known = family.start, set[Node]()
    for is_start in (True, False):
        fresh = [test for test in _Trace(run, family, point).comparisons() if test not in known]
        known.update(fresh)
        rng.shuffle(fresh)
        constant = [test for test in fresh if _has_constant(test)][:MOST_CONSTANT]
        other = [test for test in fresh if not _has_constant(test)][: MOST_OTHER * is_start]
        beyond = []
        for test in constant + other:
            # Moving one factor keeps the other values, and moving all keeps the bidders' order.
            directions = [[name] for name in rng.sample([*FACTORS], len(FACTORS))]
            together_first = is_start and rng.random() < 0.5
            directions.insert(0 if together_first else len(directions), [*FACTORS])
            points = _around(test.args[0], point, directions)
            yield from points
            if test in constant:
                beyond += [x for x in points if evaluate(test, x) != evaluate(test, point)]
        if not beyond:
            return
        point = rng.choice(beyond)


def near_thresholds(statement: Statement, known: Values, rng: Random) -> Iterator[Values]:
    """A few instances like a known one, at and beside the thresholds that the statement has there.

    They are in the range of the unknowns, but need not meet the hypotheses. Shadow tables give
    shadow tables, and valuations give valuations. The result depends on the arguments alone.
    """
    for name, unknown in statement.unknowns.items():
        if (family := _family(unknown, known[name], rng)) is None:
            continue
        for point in _walk(partial(_outcome, statement, known, name), family, rng):
            try:
                value = family.at(point)
            except InputError:  # a number has more digits than a formula may have
                continue
            if not (isinstance(unknown, Numbers) and unknown.violation(value)):
                yield {**known, name: value}


def _outcome(statement: Statement, known: Values, name: str, value: Any) -> bool | None:
    return statement.outcome({**known, name: value})
