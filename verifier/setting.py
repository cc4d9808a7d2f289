"""What a claim about a mechanism ranges over.

Each field is a keyword of `check`, `sweep`, `worst_case` and `mechanism_claim`. One with a help
text is also an option of the commands.
"""

from dataclasses import dataclass, field
from typing import Any


def _option(text: str, metavar: str | None = None, kind: Any = str) -> dict[str, Any]:
    return {"help": text, "metavar": metavar, "kind": kind}


_VALUATIONS = (
    "private, sos, sos:A, strong-sos, self-bounding:D, critical:D, single-crossing:C or monotone; "
    "join with +. For a plain function the default is private."
)
_CONSTRAINT = (
    "Who can be served: single (the default), units:K, slots:1,1/2, knapsack, matroids, "
    "downward-closed, or a file."
)
_SELLERS = "The number of sellers, for a function of bids and asks. By default, as many as buyers."
_MATROIDS = "single, all or downward-closed: another way to give those constraints."
_ASSUME = "Take only auctions for which f(auction) is true. May be repeated."
_SIGNALS = "Give each bidder the signals 0, ..., K - 1."
_PUBLIC = "Let only signals be misreported."


@dataclass(frozen=True)
class Setting:
    bidders: int = field(metadata=_option("The number of bidders.", "N", int))
    valuations: Any = field(default="monotone", metadata=_option(_VALUATIONS, "V", str | None))
    matroids: str = field(default="single", metadata=_option(_MATROIDS))
    signals: int | None = field(default=None, metadata=_option(_SIGNALS, "K", int | None))
    private_d: bool = False  # each bidder has a d of her own, up to the class's
    values: int | None = None  # list only the tables with entries below this, for exhaustion
    public: bool = field(default=False, metadata=_option(_PUBLIC, kind=bool))
    constraint: Any = field(
        default=None, hash=False, metadata=_option(_CONSTRAINT, "C", str | None)
    )
    assume: Any = field(default=None, metadata=_option(_ASSUME, "FILE.py:f", list[str] | None))
    # In `Auctions`, `bidders` counts the sellers too, and they are the last of the bidders.
    sellers: int | None = field(default=None, metadata=_option(_SELLERS, "M", int | None))
