"""Feasibility of a rule that returns winners: every set that it can return must be feasible."""

from collections.abc import Iterator

from verifier.domains.scope import Qualifier
from verifier.exact import brief
from verifier.model.auction import Auction
from verifier.rules.core import Mechanism
from verifier.symbolic import decide, forall

EVERY_SET = Qualifier("every_winner_set", True, "every set that it can return")


def always_feasible(mechanism: Mechanism, auction: Auction) -> bool:
    mechanism(auction, 0)  # This raises any error of the rule.
    possible = mechanism.draws(auction).possible()
    return forall(
        possible, lambda members: auction.independent(members) or not decide(possible[members])
    )


def infeasible_draws(mechanism: Mechanism, auction: Auction) -> Iterator[str]:
    """For each infeasible set that the rule can return, a sentence about a draw that gives it."""
    listed = mechanism.draws(auction)
    first = {each.value: each for each in reversed(listed.outcomes)}
    for members in sorted(members for members in first if not auction.independent(members)):
        returns = f"returns the bidders {list(members)}, who cannot be served together"
        if story := first[members].story:
            chance = brief(listed.chances()[members])
            yield f"Where {story}, the rule {returns}. In all, that has the probability {chance}."
        else:
            yield f"The rule {returns}."
