"""What every kind of claim starts from: a mechanism and a setting."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NoReturn

from verifier.claims import by_draw
from verifier.claims.statement import Stronger
from verifier.domains.auctions import Auctions
from verifier.domains.scope import Qualifier
from verifier.errors import InputError
from verifier.exact import ZERO, Number
from verifier.model.auction import Auction
from verifier.rules.core import Mechanism
from verifier.rules.guard import Guarded

Fields = dict[str, Any]  # of a `Statement`

ITS_PAYMENTS = Qualifier("payments", "given", "with its payments")


@dataclass(frozen=True)
class Subject:
    """The mechanism and the setting that a claim is about.

    With `outputs`, the claim also covers code that only runs on known numbers: a closed form of the
    payments, and a built-in mechanism's lottery. `bound` evaluates the formula after the claim's
    `=`.
    """

    mechanism: Mechanism
    auctions: Auctions
    outputs: bool
    bound: Callable[[Auction], Number]

    def of_allocation(self, holds: Callable[..., bool], **more: Any) -> Fields:
        """The fields for `holds(mechanism, auction)`, which must be convex in the probabilities."""
        stronger = [Stronger(Guarded(partial(by_draw.for_every_uniform, holds, self.mechanism)))]
        return {"conclusion": partial(holds, self.mechanism), "stronger": stronger, **more}

    def paying(self) -> Mechanism:
        """The mechanism, for a claim that needs its payments."""
        if not (self.mechanism.payment_rule or self.mechanism.closed_form):
            lack_payments(self.mechanism.name)
        return self.mechanism


def passes_somehow(test: Callable[[Mechanism], bool], mechanism: Mechanism) -> bool:
    """Whether a test passes within the mechanism's tolerance, or else without it.

    A tolerance makes near numbers equal, which by itself could break a strict inequality.
    """
    return test(mechanism) or bool(mechanism.tolerance and test(replace(mechanism, tolerance=ZERO)))


def lack_payments(name: str, *_: object) -> NoReturn:
    raise InputError(
        f"the claim is about payments, but {name} has no payment rule: give it one with "
        "@mechanism(payment=...), or ask whether any would do with the claim truthful"
    )
