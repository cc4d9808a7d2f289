"""Hypothesis strategies for auctions and matroids. They need the package `hypothesis`.

Valuations start at 0 and grow by steps, each of which is kept only if the auction stays in its
class. So one strategy serves every class, and an example shrinks by losing steps.
"""

from random import Random
from typing import Any

from hypothesis import strategies as st

from verifier.domains.auctions import Auctions
from verifier.domains.constraints import Matroids
from verifier.model.auction import Instance
from verifier.model.matroids import Matroid
from verifier.model.valuations import grid, replaced

__all__ = ["auctions", "matroids"]

Size = int | range | st.SearchStrategy[int]

MOST_STEPS = 5  # for each bidder
_JOINS = ("{} + {}", "max({}, {})", "min({}, {})", "max(0, {} - {})")
_WEIGHTS = ("1", "2", "3", "4", "5", "7", "10", "100", "1/2", "1/3", "2/3", "3/2", "101/100")


def _steps(j: int, n: int) -> st.SearchStrategy[list[tuple[str, str]]]:
    """A strategy for steps. Each combines the valuation with a weighted product of signals."""
    own, *others = (f"s{(j + k) % n}" for k in range(n))
    read = st.sampled_from(["", own, *others])
    pairs = st.tuples(read, read).map(lambda pair: "*".join(filter(None, pair)))
    term = st.tuples(st.sampled_from(_WEIGHTS), read | pairs).map(
        lambda term: "*".join(filter(None, term)).removeprefix("1*")
    )
    return st.lists(st.tuples(st.sampled_from(_JOINS), term), max_size=MOST_STEPS)


@st.composite
def _instances(draw: st.DrawFn, domain: Auctions) -> Instance:
    n, formulas = domain.bidders, ("0",) * domain.bidders
    # A sample says who can be served, and what d is.
    sample = domain.sample(Random(draw(st.integers(0, 2**16))))
    frame = draw(st.sampled_from([*domain.smaller(sample), sample]))
    spaces, signals, steps = grid(n, domain.signals or 2), [], []
    for j in range(n):
        signals.append(draw(st.sampled_from(spaces[j][::-1])))
        steps += [(j, *step) for step in draw(_steps(j, n))]
    auction = frame.changed(signals=signals, valuations=formulas, spaces=spaces)
    for _ in range(2):  # in single crossing, one bidder's step may make room for another's
        for j, join, term in list(steps):
            grown = replaced(
                formulas, j, join.format(formulas[j], term) if formulas[j] != "0" else term
            )
            if domain.kind.witness(auction.changed(valuations=grown)) is None:
                formulas = grown
                steps.remove((j, join, term))
    return auction.changed(valuations=formulas)


def _sizes(size: Size) -> st.SearchStrategy[int]:
    if isinstance(size, st.SearchStrategy):
        return size
    return st.sampled_from(size) if isinstance(size, range) else st.just(size)


def auctions(
    bidders: Size = range(1, 5), valuations: str = "monotone", **setting: Any
) -> st.SearchStrategy[Instance]:
    """Instances with valuations in a class. Keywords, such as `constraint`, are as for `check`."""

    def instances(n: int) -> st.SearchStrategy[Instance]:
        domain = Auctions.of(bidders=n, valuations=valuations, **setting)

        def admitted(auction: Instance) -> bool:
            assumed = domain.assumptions().values()
            return domain.violation(auction) is None and all(holds(auction) for holds in assumed)

        return _instances(domain).filter(admitted)

    return _sizes(bidders).flatmap(instances)


def matroids(size: Size = range(1, 7)) -> st.SearchStrategy[Matroid]:
    """Uniform, partition, graphic and linear matroids, and any matroid on up to five elements."""
    return _sizes(size).flatmap(lambda n: st.randoms().map(Matroids(n).sample))
