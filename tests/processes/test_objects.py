"""A worker's copy of a user's object equals the original, whatever its class says of pickling."""

import enum
from collections import Counter
from fractions import Fraction

import pytest

from verifier import check

RESERVE = Fraction(1)


class Price(Fraction):
    def __new__(cls, cents, _=None):
        return super().__new__(cls, cents, 100)


class Forgetful:
    share = 0

    def __init__(self):
        self.share = 1

    def __getstate__(self):
        return {}


class Pair(tuple):
    def __new__(cls, x, y):
        return super().__new__(cls, (x, y))


class Bag(Counter):
    share = 0


class Tier(enum.Enum):
    HIGH = (1, 1)
    DEFAULT = HIGH

    def __init__(self, p, q):
        self.share = Fraction(p, q)


PRICE, FORGETFUL, PAIR, BAG = Price(100), Forgetful(), Pair(1, 0), Bag("a")
BAG.share = 1


def in_a_local_class():
    class Local:
        share = RESERVE

    return Local.share


@pytest.mark.parametrize(
    "one",
    [
        lambda: PRICE + 0,
        lambda: FORGETFUL.share,
        lambda: PAIR[0],
        lambda: BAG.share * BAG["a"],
        lambda: Tier["DEFAULT"].share,
        in_a_local_class,
    ],
)
def test_the_worker_computes_what_this_process_does(one):
    assert one() == 1
    result = check(lambda a, i: 0 if one() == 1 else 2, "feasible", valuations="private", bidders=1)
    assert result.verdict == "holds"
