"""Not the paper's: random discounts are a truthful approximation for SOS on every matroid.

This folder's README has the argument. Coq proves it of its own definition of the mechanism. So
the check beside each theorem first compares the built-in rule with that definition, and a rule that
differs from it on a sample loses the verdict, even if it has the same guarantee.
"""

from fractions import Fraction
from typing import Any

from verifier import Auction, Auctions, Choice, claim, mechanism_claim
from verifier.theory import random_discount

from ._discounts import fault, orders

TIED: dict[str, Any] = {
    "method": "sweep",
    "scope": "compared with Coq's definition",
    "own": True,
}
DROPS: list[dict[str, Any]] = [{"n": 3, "D": Fraction(1, 2)}, {"n": 4, "D": 2}]
MORE_DROPS = [{"n": 6, "D": 3}]


def sos(n: int) -> dict[str, Auctions]:
    return {"auction": Auctions(n, "sos", "all")}


def self_bounding(n: int, D: Fraction) -> dict[str, Auctions]:
    return {"auction": Auctions(n, f"self-bounding:{D}", "all")}


def without(bound: str, q: Fraction, c: Fraction) -> dict[str, Any]:
    """For each hypothesis, the part of the theorem that needs it, where that part can fail.

    The built-in refuses what is no matroid, so there the welfare is summed over greedy's orders.
    """
    feasible = mechanism_claim(
        "feasible", "", random_discount, ["feasible"], valuations="monotone", sizes=[3],
        method="sweep", params={"turnout": q, "normaliser": c},
    )  # fmt: skip

    @claim("ratio", "", scope="the ratio, if one bidder of value 2 excludes four of value 1")
    def ratio() -> bool:
        drawn = orders(q, [Fraction(v) for v in (2, 1, 1, 1, 1)])
        kept = sum(p * (2 if order[:1] == (0,) else len({*order} - {0})) for order, p in drawn)
        return kept >= (1 - 1 / (4 * q)) * 4

    return {bound: feasible, "the exchange axiom": ratio}


def by_default(auction: Auction) -> str:
    return fault(random_discount, auction, q=Fraction(1), c=Fraction(2), r=Fraction(8, 3))


@claim(
    "sos-on-matroids",
    """For SOS valuations and any matroid, the random-discount mechanism is EPIC-IR with its
    payments, has a lottery over independent sets, and is an $8/3$-approximation.""",
    unknowns=sos,
    sizes=[1, 2, 3, 4, 5],
    deep=[6, 7],
    count=30,
    uses=["lemma-2.1", "self-bounding-on-matroids"],
    note="The paper leaves open whether any truthful mechanism has a constant ratio here.",
    without=without("SOS", Fraction(1), Fraction(2)),
    coq="sos_on_matroids",
    explain=by_default,
    **TIED,
)
def sos_on_matroids(auction: Auction) -> bool:
    return not by_default(auction)


def with_drops(auction: Auction, D: Fraction) -> str:
    c = Fraction(D + 1)
    return fault(random_discount.with_params(normaliser=c), auction, Fraction(1), c, 4 * c / 3)


@claim(
    "self-bounding-on-matroids",
    """If the drops of each value add up to at most $D$ times the value, random discounts with the
    normaliser $D + 1$ are EPIC-IR, feasible on any matroid, and a $4(D + 1)/3$-approximation.""",
    unknowns=self_bounding,
    sizes=DROPS,
    deep=MORE_DROPS,
    count=30,
    uses=["proposition-2.1", "lemma-2.2"],
    without=without("self-bounding", Fraction(1), Fraction(3, 2)),
    coq="self_bounding_on_matroids",
    explain=with_drops,
    **TIED,
)
def self_bounding_on_matroids(auction: Auction, D: Fraction) -> bool:
    return not with_drops(auction, D)


def with_four_fifths(auction: Auction) -> str:
    q, c = Fraction(4, 5), Fraction(9, 5)
    rule = random_discount.with_params(turnout=q, normaliser=c)
    return fault(rule, auction, q, c, Fraction(144, 55))


@claim(
    "sos-ratio-144-55",
    """With the turnout $4/5$ and the normaliser $9/5$, random discounts are EPIC-IR and feasible
    for SOS valuations on any matroid, and have the ratio $144/55 < 2.6182$.""",
    unknowns=sos,
    sizes=[2, 3, 4],
    deep=[5, 6, 7],
    count=30,
    uses=["lemma-2.1", "self-bounding-on-matroids"],
    without=without("SOS", Fraction(4, 5), Fraction(9, 5)),
    coq="sos_ratio_144_55",
    explain=with_four_fifths,
    **TIED,
)
def ratio_144_55(auction: Auction) -> bool:
    return not with_four_fifths(auction)


def with_turnout(auction: Auction, D: Fraction, q: Fraction) -> str:
    c = q * D + 1
    rule = random_discount.with_params(turnout=q, normaliser=c)
    return fault(rule, auction, q, c, c * 4 * q / (4 * q - 1))


@claim(
    "self-bounding-on-matroids/any-turnout",
    r"""If the drops of each value add up to at most $D$ times the value, random discounts with a
    turnout $q > 1/4$ and the normaliser $qD + 1$ are EPIC-IR, feasible on any matroid, and have the
    ratio $(qD + 1) \cdot 4q/(4q - 1)$.""",
    unknowns=lambda n, D: self_bounding(n, D) | {"q": Choice([Fraction(1, 3), Fraction(5, 7)])},
    sizes=DROPS,
    deep=MORE_DROPS,
    count=30,
    coq="any_turnout",
    explain=with_turnout,
    **TIED,
)
def any_turnout(auction: Auction, D: Fraction, q: Fraction) -> bool:
    return not with_turnout(auction, D, q)
