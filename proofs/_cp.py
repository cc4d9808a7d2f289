"""The notation of Section 4, and Mechanism CP without the hypotheses that its code builds in."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import permutations, product
from typing import Any, TypeAlias

from verifier import Auction, Auctions, Choice, Mechanism, Number, mechanism, mechanism_claim
from verifier.theory import cp, selected, values, weights_for

from ._matroids import ONE_TIE_RULE, greedy, picks
from ._valuations import listed

Ties: TypeAlias = Sequence[Sequence[int]] | None  # as in `tie_rules`, or to the lower index


def at(bidders: Iterable[int], d: int) -> list[dict[str, int]]:
    return [{"n": n, "d": d} for n in bidders]


def critical(n: int, d: int) -> dict[str, Auctions]:
    return {"auction": Auctions(n, f"critical:{d}", "all")}


def tie_rules(n: int) -> Choice:
    """An order of priority for each bidder's run of greedy."""
    return Choice(product(permutations(range(n)), repeat=n))


def in_own_run(auction: Auction, i: int, ties: Ties = None) -> bool:
    """Whether i is in I_i = greedy(w_i), as step 2 of the pseudocode has it."""
    w_i = [auction.value(i) if j == i else auction.shadow(j, i) for j in auction.bidders]
    return picks(auction.matroid, w_i, i, ties[i] if ties else None)


@mechanism
def _first_best(auction: Auction, i: int) -> int:
    return int(selected(auction, values(auction), i))


# A mechanism's paths are explored once for each auction, which makes these two sets cheap.
def optimal_set(auction: Auction) -> list[int]:
    """I*, which greedy returns on the true values."""
    return [i for i in auction.bidders if _first_best(auction, i) > 0]


def candidate_set(auction: Auction) -> list[int]:
    """C, the bidders whom CP may serve."""
    return [i for i in auction.bidders if cp(auction, i) > 0]


def chance(lottery: Any, i: int) -> Fraction:
    """The probability that a lottery over sets serves i."""
    return sum((p for p, served in lottery if i in served), Fraction(0))


def is_feasible(auction: Auction, lottery: Any) -> bool:
    """Whether these are probabilities, and every set that they draw is independent."""
    valid = all(p >= 0 and auction.independent(served) for p, served in lottery)
    return valid and sum(p for p, _ in lottery) == 1


def runs(auction: Auction) -> list[str]:
    """In words, the values and the weights of each bidder's run."""
    rows = {"The values": values(auction)}
    rows |= {f"Bidder {i}'s weights": weights_for(auction, i) for i in auction.bidders}
    return [f"{name} are {listed(row)}." for name, row in rows.items()]


def as_printed(
    probability: Callable[[Auction, int], Fraction] = lambda auction, i: Fraction(1, auction.d + 1),
    weights: Callable[[Auction, int], Sequence[Number]] = weights_for,
    *,
    selfish: bool = False,
    private_d: bool = False,
) -> Mechanism:
    """CP with greedy run in full, as it must be where the exchange axiom fails.

    If `selfish`, each bidder wins the ties in her own run.
    """

    def rule(auction: Auction, i: int) -> Fraction:
        ties = sorted(auction.bidders, key=lambda j: selfish and j != i)
        is_candidate = i in greedy(auction.matroid, weights(auction, i), ties)
        return probability(auction, i) if is_candidate else Fraction(0)

    return mechanism(rule, private_d=private_d)


def built_in(claims: list[str], valuations: str, sizes: Any, **variant: Any) -> dict[str, Any]:
    """Claims about a variant of CP, without the exchange axiom and without a common tie rule."""

    def about(rule: Mechanism, matroids: str) -> Any:
        return mechanism_claim(
            "variant", "", rule, claims, valuations=valuations, matroids=matroids, sizes=sizes
        )

    return {
        "the exchange axiom": about(as_printed(**variant), "downward-closed"),
        ONE_TIE_RULE: about(as_printed(**variant, selfish=True), "all"),
    }
