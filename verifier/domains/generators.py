"""Seeded random numbers, matroids and valuations.

They favour the cases on which proofs tend to fail: ties, zeros, near-ties, very wide ranges and the
boundary of each class.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache
from random import Random
from typing import cast

from verifier.errors import Undecided
from verifier.exact import ONE, ZERO, text
from verifier.model import families
from verifier.model.auction import Instance
from verifier.model.classes import ValuationClass
from verifier.model.matroid_axioms import all_matroids
from verifier.model.matroids import (
    Graphic,
    Linear,
    Matroid,
    Partition,
    downward_closure,
    uniform,
)
from verifier.model.realise import valuation_with
from verifier.model.valuations import Formula, Spaces, Valuation, grid, linear_text

Draw = Callable[[], Fraction]

MOST_TRIALS = 6
_DEPTHS = ONE, Fraction(1, 2)


def number_source(rng: Random) -> Draw:
    """A source of non-negative numbers. One instance draws all of its values from one source."""
    scale = Fraction(10) ** rng.randint(-30, 30)
    sources: list[Draw] = [
        lambda: Fraction(rng.randint(0, 3)),
        lambda: Fraction(rng.randint(0, 12), rng.randint(1, 4)),
        lambda: Fraction(rng.randint(60, 100)),
        lambda: scale * rng.randint(4, 8),
        lambda: 1 + Fraction(rng.randint(0, 2), 10**25),
        lambda: rng.randint(0, 9) * Fraction(10) ** rng.randint(-40, 40),
    ]
    return rng.choice(sources)


def matroid(rng: Random, n: int) -> Matroid:
    kind = rng.randrange(6)
    if kind == 5:
        return uniform(n, 1)  # where most bidders compete with each other
    if kind == 0:
        return uniform(n, rng.randint(1, max(1, n // 2)))
    if kind == 1:
        homes = [rng.randrange(1 + n // 2) for _ in range(n)]
        blocks = [tuple(j for j in range(n) if homes[j] == b) for b in sorted(set(homes))]
        return Partition(tuple(blocks), tuple(rng.choice([0, 1, 1, 1, 2]) for _ in blocks))
    if kind == 2:
        vertices = 2 + n // 2
        return Graphic(tuple((rng.randrange(vertices), rng.randrange(vertices)) for _ in range(n)))
    if kind == 3 or n > 5:
        prime, length = rng.choice([2, 3, 5]), rng.randint(2, 2 + n // 3)
        vectors = (tuple(Fraction(rng.randrange(prime)) for _ in range(length)) for _ in range(n))
        return Linear(tuple(vectors), prime)
    return rng.choice(all_matroids(n))


def set_system(rng: Random, n: int) -> Matroid:
    """A downward-closed family, which need not be a matroid."""
    sets = {frozenset(rng.sample(range(n), rng.randint(0, n))) for _ in range(rng.randint(1, 4))}
    return downward_closure(n, sets)


def spaces(rng: Random, n: int) -> Spaces:
    """Signal spaces with two or three signals for each bidder, which need not be integers."""
    if rng.random() < 0.6:
        return grid(n, 2)
    sizes = [rng.randint(1, 2 if n <= 5 else 1) for _ in range(n)]
    return tuple((ZERO, *sorted(Fraction(k, 2) for k in rng.sample(range(1, 7), m))) for m in sizes)


def signals(rng: Random, within: Spaces) -> list[Fraction]:
    """A signal profile. It is usually the highest, where zeroing a signal lowers values most."""
    top = rng.random() < 0.6
    return [space[-1] if top else rng.choice(space) for space in within]


def _shares(rng: Random, read: Sequence[int], whole: bool) -> dict[int, Fraction]:
    """A non-negative number for each signal that is read. They add up to 1 if `whole`."""
    parts = {k: rng.randint(0, rng.choice([1, 3, 10])) for k in read}
    total = sum(parts.values()) + (0 if whole else rng.randint(0, 10))
    return {k: Fraction(part, total or 1) for k, part in parts.items()}


def _affine(weights: Mapping[int, Fraction], constant: Fraction = ZERO) -> str:
    """The text of `families.affine`, given the weights of the signals that are read."""
    return linear_text(constant, [(weights[k], f"s{k}") for k in sorted(weights)])


def valuation(rng: Random, draw: Draw, j: int, within: Spaces, kind: ValuationClass) -> Valuation:
    """A valuation for bidder j in the class on these spaces. Single crossing is not ensured."""
    n, value = len(within), draw()
    pool = [k for k in range(n) if k != j or rng.random() < 0.3]
    most = min(len(pool), 6 if kind.d is None else kind.d)
    read = sorted(rng.sample(pool, rng.choice([most, rng.randint(0, most)])))
    bounded = kind.sos or kind.self_bounding
    drops = {k: value * x for k, x in _shares(rng, read, whole=rng.random() < 0.7).items()}
    affine = _affine({k: x / within[k][-1] for k, x in drops.items()}, value - sum(drops.values()))
    if not kind.monotone and rng.random() < 0.7:
        return _non_monotone(rng, draw, read, within, kind)
    if not read or rng.random() < 0.5:
        return Formula.parse(affine, n)
    options: list[Callable[[], Valuation]] = [
        lambda: families.maximum([draw() if k in pool[:6] else 0 for k in range(n)]),
        lambda: Formula.parse(f"min({text(draw())}, {affine})", n),
        lambda: families.mineral_rights([int(k in read) for k in range(n)], value),
    ]
    if not kind.sos:
        other = _affine({k: draw() for k in read})
        options.append(lambda: Formula.parse(f"max({affine}, {other})", n))
    if not bounded:
        product = "*".join([text(value), *(f"s{k}" for k in read)])
        depths = [rng.choice(_DEPTHS) for _ in range(n)]
        deep = [value * depth if k in read else ZERO for k, depth in enumerate(depths)]
        options += [lambda: Formula.parse(product, n), lambda: valuation_with(value, deep)] * 2
    return rng.choice(options)()


def close_competitors(
    rng: Random, draw: Draw, within: Spaces, kinds: Sequence[ValuationClass]
) -> list[Valuation]:
    """Valuations in which a few bidders have similar values that depend on each other's signals.

    Each of them looks best when her signal is zeroed in the others' values, which can make a rule
    allocate too much.
    """
    n, unit = len(within), draw() or ONE
    competitors = rng.sample(
        range(n), min(n, rng.choice([2, 3, 3, 4, 1 + min(kinds[0].d or 0, 6)]))
    )

    def one(j: int, kind: ValuationClass) -> Valuation:
        others = [k for k in competitors if k != j and j in competitors]
        read = rng.sample(others, min(len(others), n if kind.d is None else kind.d))
        value = unit * rng.randint(6, 10) * (j in competitors)
        if kind.sos or kind.self_bounding:
            parts = {k: rng.randint(2, 5) for k in read}
            drops = {k: value * part / sum(parts.values()) for k, part in parts.items()}
            weights = {k: drop / within[k][-1] for k, drop in drops.items()}
            return Formula.parse(_affine(weights, ZERO if read else value), n)
        return valuation_with(value, [value if k in read else ZERO for k in range(n)])

    return [one(j, kind) for j, kind in enumerate(kinds)]


def _non_monotone(
    rng: Random, draw: Draw, read: Sequence[int], within: Spaces, kind: ValuationClass
) -> Valuation:
    """A valuation in which each signal's term may rise, fall, or peak inside its space.

    It is a sum of such terms, and hence SOS. A product is added if the class allows it.
    """

    def term(k: int) -> str:
        top = text(within[k][-1])
        return rng.choice([f"s{k}", f"({top} - s{k})", f"min(s{k}, {top} - s{k})"])

    terms = [(draw(), term(k)) for k in read]
    if len(terms) > 1 and not (kind.sos or kind.self_bounding):
        terms.append((draw(), f"{terms[0][1]}*{terms[1][1]}"))
    return Formula.parse(linear_text(draw(), terms), len(within))


def member(rng: Random, draw: Draw, j: int, within: Spaces, kind: ValuationClass) -> Valuation:
    """A valuation for bidder j by rejection sampling, or a constant if all trials fail.

    This works for any class that constrains each valuation separately. Half of the candidates have
    shadow values on the boundary of the class.
    """
    n = len(within)
    for _ in range(MOST_TRIALS):
        pool = [k for k in range(n) if kind.heeds(k, j)]
        read = rng.sample(pool, min(len(pool), rng.randint(1, 4), n if kind.d is None else kind.d))
        spaces = tuple(space if k in read else space[:1] for k, space in enumerate(within))
        if rng.random() < 0.5:
            value, shares = draw(), _shares(rng, read, whole=True)
            parts = [shares.get(k, ZERO) for k in range(n)]
            scale = value / (kind.least_value(parts) or 1) * rng.choice([ONE, ONE, ONE / 2])
            source = valuation_with(value, [x * scale for x in parts], kind=kind).source
            for k in (k for k in read if within[k][-1] != 1):
                source = re.sub(rf"s{k}\b", f"(s{k}/({text(within[k][-1])}))", source)
        else:
            wider = ValuationClass(kind.monotone, sos=rng.random() < 0.5)
            source = cast(Formula, valuation(rng, draw, j, within, wider)).source
            for k in (k for k in range(n) if k not in read):
                source = re.sub(rf"s{k}\b", "0", source)
        candidate = Formula.parse(source, n)
        if all(c.holds() for _, c in kind.conditions(cache(candidate), spaces, j)):
            return candidate
    return families.affine([0] * n, draw())


def members(
    rng: Random, draw: Draw, within: Spaces, kinds: Sequence[ValuationClass]
) -> list[Valuation]:
    """A valuation for each bidder, in her class."""
    n, kind = len(within), min(kinds, key=lambda each: each.d or 0)
    if not kind.joint:
        if not kind.generated:
            return [member(rng, draw, j, within, kinds[j]) for j in range(n)]
        if rng.random() < 0.15:
            return close_competitors(rng, draw, within, kinds)
        return [valuation(rng, draw, j, within, kinds[j]) for j in range(n)]
    if kind.generated:
        return single_crossing(rng, draw, n, kind)
    for trial in range(MOST_TRIALS):
        if trial % 2 or n > 4:
            drawn = single_crossing(rng, draw, n, kind)
        else:
            drawn = [member(rng, draw, j, within, kind) for j in range(n)]
        with suppress(Undecided):  # there may be too many profiles to check
            if kind.admits(Instance([0] * n, drawn, spaces=within)):
                return drawn
    return [families.affine([0] * n, draw()) for _ in range(n)]


def single_crossing(rng: Random, draw: Draw, n: int, kind: ValuationClass) -> list[Valuation]:
    """Affine valuations in which the others' weights on a signal stay within the class's bound."""
    bound = min(trait.bound for trait in kind.traits if trait.joint)
    most = n if kind.d is None else min(n, kind.d)
    own_weights = [draw() if most else ZERO for _ in range(n)]

    def one(j: int) -> Valuation:
        read = {j, *rng.sample(range(n), max(0, most - 1))}
        read = {k for k in read if kind.heeds(k, j)}
        parts = [
            ONE if k == j else bound * Fraction(rng.randint(0, 2), 2) * (k in read)
            for k in range(n)
        ]
        return families.affine([a * b for a, b in zip(own_weights, parts, strict=True)], draw())

    return [one(j) for j in range(n)]
