"""The lists of bids on which a plain function is tried, to settle how its result is read."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from random import Random

_UNITS = (Fraction(1, 100), 1, 100)


def trial_lists(sizes: Sequence[int], scale: int) -> Iterator[list[list[Fraction]]]:
    """The arguments of each trial run, for sides of these sizes and of the next two."""
    rng = Random(0)
    for more in range(3):
        sides = [list(_lists(size + more, scale, rng)) for size in sizes]
        if len(sides) == 1:
            yield from ([bids] for bids in sides[0])
            continue
        # The asks are somewhat below the bids or far below them, so that some or all can trade.
        for share in (Fraction(3, 4), Fraction(1, 20)):
            pairs = zip(*sides, strict=True)
            yield from ([bids, [share * x for x in asks]] for bids, asks in pairs)


def _lists(n: int, scale: int, rng: Random) -> Iterator[list[Fraction]]:
    """Lists of n bids in several orders and of several magnitudes, some with ties."""
    rising = [scale * Fraction(25 + 30 * j, 4) for j in range(n)]
    yield from (rising, rising[::-1])
    for unit in _UNITS:
        yield [scale * unit * Fraction(rng.randint(1, 999), 100) for _ in range(n)]
    yield from ([rising[-1]] * n, [Fraction(0)] * n, [*rising[1:], rising[-1]])
    yield [x * _UNITS[-1 - j % 3] / 10 for j, x in enumerate(rising)]
