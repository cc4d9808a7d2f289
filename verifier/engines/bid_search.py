"""A search for violations among bids, for code of which only the results can be seen.

The bids are short decimals, with ties, near ties and the numbers that occur in the code. From some
instances the search walks along one bidder's bids: through her rivals' bids, and by bisection to
each point at which her outcome jumps. Every two points of such a line are a truth and a lie.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import chain, count, pairwise, permutations
from random import Random
from types import CodeType, FunctionType
from typing import Any

from verifier.claims.question import Question
from verifier.claims.statement import Values
from verifier.domains.deviations import Deviation, misreport
from verifier.engines.sampling import Judge, judge, samples
from verifier.exact import ONE, ZERO
from verifier.exact.floats import from_float
from verifier.model.auction import Auction, Instance, values
from verifier.model.market import signed
from verifier.model.valuations import replaced
from verifier.origin import Origin, origin
from verifier.rules.core import Mechanism
from verifier.rules.guard import RuleError

LINE_PERIOD = 8  # One instance in so many starts a line.
MOST_BISECTIONS = 3  # on one line
NEAR = Fraction(1, 10**4)  # times the largest bid or 1: well above the tolerance of payments

_NUMERAL = re.compile(r"(?<![\w.])\d+(?:\.\d+)?")

_Outcome = tuple[float, float]  # a bidder's probability and payment


def has_bids(question: Question) -> bool:
    """Whether each bidder's report is just a number."""
    auctions = question.auctions
    return auctions.kind.private and auctions.tabular and not auctions.public


@lru_cache(maxsize=8)
def _constants(mechanism: Mechanism) -> list[Fraction]:
    """The positive numbers in the mechanism's parameters, and in the user's code that it names.

    Those that are spelled in a string count too, as in `Decimal("2.50")` or in a query.
    """
    pending: list[Any] = [*mechanism.settings.values(), mechanism.rule.function]
    seen, found = set[int](), set[Any]()
    while pending and len(seen) < 5_000:
        if id(value := pending.pop()) in seen:
            continue
        seen.add(id(value))
        if isinstance(value, int | float | Fraction):
            found.add(value)
        elif isinstance(value, str | Decimal):
            found.update(map(float, _NUMERAL.findall(str(value)[:1_000])))
        elif isinstance(value, CodeType):
            pending += value.co_consts
        elif isinstance(value, tuple | list | dict):
            pending += value.values() if isinstance(value, dict) else value
        elif isinstance(value, FunctionType) and origin(value) is Origin.USER:
            pending += [value.__code__, value.__defaults__, value.__kwdefaults__]
            pending += map(value.__globals__.get, value.__code__.co_names)
        elif origin(value) is Origin.USER:
            pending += (x for k, x in getattr(value, "__dict__", {}).items() if k != "__builtins__")
    return sorted({from_float(float(x)) for x in found if 10**-3 <= x <= 10**6})


def _bids(rng: Random, n: int, constants: Sequence[Fraction]) -> list[Fraction]:
    """Bids of one order of magnitude, often that of a constant in the code."""
    at_constant = constants and rng.random() < 0.5
    scale = 2 * rng.choice(constants) if at_constant else rng.choice([1, 10, 10, 100, 1000])
    steps, bids = rng.choice([4, 10, 100, 1000]), list[Fraction]()
    for _ in range(n):
        kind, bid = rng.random(), Fraction(scale * rng.randint(0, steps), steps)
        if kind < 0.15 and bids:
            bid = rng.choice(bids)
        elif kind < 0.25 and bids:
            bid = max(ZERO, rng.choice(bids) + Fraction(scale * rng.randint(-5, 5), 1000))
        elif kind < 0.33 and constants:
            bid = rng.choice(constants)
        elif kind < 0.38:
            bid *= rng.choice([0, 10])
        bids.append(round(bid, 6))
    rng.shuffle(bids)
    return bids


def _joint_lie(rng: Random, bids: Sequence[Fraction], lie: Fraction) -> list[Fraction]:
    """The bids with a few of them changed: to `lie`, to extremes, or to nearly another bid."""
    changed = list(bids)
    for i in rng.sample(range(len(bids)), min(len(bids), rng.choice([1, 2, 2, 3, len(bids)]))):
        near = rng.choice(bids) * Fraction(rng.choice([50, 90, 99, 100, 101, 110]), 100)
        changed[i] = rng.choice([lie, near, near, ZERO, 2 * max(*bids, lie)])
    return changed


def instance(question: Question, seed: int, k: int) -> Values:
    """The instance at position k. It depends only on the seed, on k and on the code."""
    if not has_bids(question):
        return next(samples(question.statement, seed, [k]))
    rng, auctions = Random(f"{seed}/{k}"), question.auctions
    n = auctions.bidders
    *bids, lie = _bids(rng, n + 1, _constants(question.mechanism))
    truth = Instance([1] * n, bids, auctions.system.sample(rng), auctions.kind.d)
    if "other" in question.statement.unknowns:
        return {"auction": truth, "other": truth.changed(valuations=_joint_lie(rng, bids, lie))}
    if "deviation" not in question.statement.unknowns:
        return {"auction": truth}
    return {"deviation": misreport(truth, rng.randrange(n), 1, lie)}


def as_bids(question: Question, known: Values) -> Values | None:
    """An instance with just the values of some shadow tables as bids, rounded to short decimals."""
    if not has_bids(question):
        return None

    def rounded(table: Auction) -> Instance:
        return question.auctions.from_bids(table, [_short(x) for x in values(table)])

    if (deviation := known.get("deviation")) is None:
        return {name: rounded(table) for name, table in known.items()}
    i = deviation.bidder
    return {"deviation": misreport(rounded(deviation.truth), i, 1, _short(deviation.lie.value(i)))}


class _Line:
    """The outcomes of bidder i, for each of her bids that has been tried. A crash has None."""

    def __init__(self, mechanism: Mechanism, start: Instance, i: int) -> None:
        self.mechanism, self.start, self.i = mechanism, start, i
        self.auctions: dict[Fraction, Instance] = {}
        self.outcomes: dict[Fraction, _Outcome | None] = {}

    def at(self, bid: Fraction) -> _Outcome | None:
        if bid not in self.outcomes:
            m, i, valuations = self.mechanism, self.i, replaced(self.start.valuations, self.i, bid)
            auction = self.auctions[bid] = self.start.changed(valuations=valuations)
            self.outcomes[bid] = None
            with suppress(RuleError):
                paid = m.payment(auction, i) if m.payment_rule else 0
                self.outcomes[bid] = float(m(auction, i)), float(paid)
        return self.outcomes[bid]

    def _jump(self, low: Fraction, high: Fraction, top: Fraction) -> float:
        """How much the outcomes at two bids differ, in money."""
        one, other = self.at(low), self.at(high)
        if one is None or other is None:
            return 0
        return abs(one[0] - other[0]) * float(top) + abs(one[1] - other[1])

    def walk(self, rng: Random, constants: Sequence[Fraction]) -> None:
        bids = [Fraction(x) for x in values(self.start)]  # type: ignore[arg-type]
        top = max(ONE, *bids)
        near, rivals = _short(NEAR * top), sorted(bids[: self.i] + bids[self.i + 1 :])
        marks = {*rivals[-2:], *rng.sample(rivals, min(2, len(rivals)))}
        marks |= {*rng.sample(constants, min(2, len(constants)))}
        points = {ZERO, bids[self.i], 3 * top, *marks}
        points |= {max(ZERO, mark + side * near) for mark in marks for side in (-1, 1)}
        points |= {_short(top * Fraction(rng.randint(1, 200), 100)) for _ in range(2)}
        for bid in points:
            self.at(bid)
        gaps = [gap for gap in pairwise(sorted(points)) if gap[1] - gap[0] > near]
        gaps.sort(key=lambda gap: -self._jump(gap[0], gap[1], top))
        for low, high in gaps[:MOST_BISECTIONS]:
            self._bisect(low, high, top, near)

    def _bisect(self, low: Fraction, high: Fraction, top: Fraction, near: Fraction) -> None:
        """Narrow down a jump of the outcome, at short decimals so as to hit a round threshold."""
        while high - low > near and self._jump(low, high, top) > near:
            middle = _shortest_decimal((3 * low + high) / 4, (low + 3 * high) / 4)
            is_below = self._jump(low, middle, top) >= self._jump(middle, high, top)
            low, high = (low, middle) if is_below else (middle, high)
        if self._jump(low, high, top) > near:
            self.at(_shortest_decimal(low, high))

    def deviations(self) -> Iterator[Deviation]:
        """Each bid as the truth, and then the lies that gain most."""
        known = {bid: outcome for bid, outcome in self.outcomes.items() if outcome}

        def gain(pair: tuple[Fraction, Fraction]) -> float:
            (x, paid), (told_x, told_paid) = known[pair[0]], known[pair[1]]
            gained = (told_x - x) * float(pair[0]) - told_paid + paid
            return float(signed(self.start.matroid, self.i, ONE)) * gained / float(max(ONE, *pair))

        best = sorted(permutations(known, 2), key=gain, reverse=True)[:3]
        for truth, lie in [*((bid, bid) for bid in self.outcomes), *best]:
            yield Deviation(self.i, self.auctions[truth], self.auctions[lie])


def _short(x: Any) -> Fraction:
    """A number rounded to six significant digits."""
    return Fraction(f"{float(x):.6g}")


def _shortest_decimal(low: Fraction, high: Fraction) -> Fraction:
    """A number from `low` to `high`, which is larger, with the fewest decimal places."""
    roundings = (round((low + high) / 2, places) for places in count())
    return next(x for x in roundings if low <= x <= high)


def violation_along_a_line(
    question: Question, seed: int, k: int, known: Values, run: Judge = judge
) -> Values | None:
    """A violation among the bids of one bidder of instance k, if that is one to start a line."""
    if k % LINE_PERIOD or not has_bids(question):
        return None
    rng, deviation = Random(f"{seed}/{k}/line"), known.get("deviation")
    start = deviation.truth if deviation else known["auction"]
    line = _Line(
        question.mechanism, start, deviation.bidder if deviation else rng.choice(start.bidders)
    )
    line.walk(rng, _constants(question.mechanism))
    found: Iterator[Values] = ({"auction": auction} for auction in line.auctions.values())
    if "other" in known:  # Each point is a lie, and each is the truth behind the instance's lie.
        points = line.auctions.values()
        found = ({**known, name: point} for name in ("other", "auction") for point in points)
        alone = ({"auction": each.truth, "other": each.lie} for each in line.deviations())
        found = chain(alone, found)
    found = ({"deviation": each} for each in line.deviations()) if deviation else found
    return next((each for each in found if run(question.statement, each).outcome is False), None)


def violation_at(question: Question, seed: int, k: int) -> Values | None:
    """Instance k if it refutes the question, or else a violation on its line, if there is one."""
    known = instance(question, seed, k)
    if judge(question.statement, known).outcome is False:
        return known
    return violation_along_a_line(question, seed, k, known)
