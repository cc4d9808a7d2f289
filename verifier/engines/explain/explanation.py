"""The linear programs behind a run of the eating mechanism, for `verifier run --explain`."""

from dataclasses import dataclass

from verifier.engines.explain.eating_programs import (
    EatingPrograms,
    PaperDual,
    eating_programs,
    paper_dual,
    positive_shares,
)
from verifier.engines.run import Outcome
from verifier.errors import InputError
from verifier.mechanisms.eating import eating
from verifier.rules.core import weights_for

MOST_BIDDERS_SHOWN = 4  # with more, only the bidder who is asked for, or else bidder 0
MOST_IN_DUAL = 30  # bidders who eat; the paper's dual has a logarithm for each pair of them


@dataclass(frozen=True)
class Explanation:
    programs: tuple[EatingPrograms, ...]
    dual: PaperDual | None
    notes: tuple[str, ...]

    @property
    def confirmed(self) -> bool:
        """Whether the programs agree with `eat`, and the paper's dual passes its checks."""
        return all(each.agree for each in self.programs) and not (self.dual and self.dual.flaw)


def explain_eating(outcome: Outcome, bidder: int | None = None) -> Explanation:
    if outcome.mechanism.rule is not eating.rule:
        raise InputError("--explain: only the mechanism eating has linear programs to show")
    auction, spread = outcome.instance, outcome.mechanism.settings["spread"]
    n, notes = len(auction.bidders), []
    if bidder is not None and bidder not in auction.bidders:
        raise InputError(f"--bidder {bidder}: bidders are numbered from 0 to {n - 1}")
    chosen = auction.bidders if bidder is None and n <= MOST_BIDDERS_SHOWN else [bidder or 0]
    if bidder is None and n > MOST_BIDDERS_SHOWN:
        notes.append("Only bidder 0's programs are shown; --bidder I picks another.")
    dual = None
    if len(positive_shares(auction, spread)) > MOST_IN_DUAL:
        notes.append(f"The paper's dual is left out: more than {MOST_IN_DUAL} bidders eat.")
    elif (dual := paper_dual(auction, spread)) is None:
        notes.append("The paper's dual is not defined: a shadow value exceeds its value.")
    programs = tuple(eating_programs(weights_for(auction, i), i, spread) for i in chosen)
    return Explanation(programs, dual, tuple(notes))
