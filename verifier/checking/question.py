"""One claim about one mechanism, as a command asks it and as a counterexample records it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeAlias

from verifier.checking import properties
from verifier.checking.auctions import Auctions
from verifier.checking.deviations import Deviations
from verifier.checking.statement import Measure, Statement
from verifier.errors import InputError
from verifier.exact import ONE, ZERO, Number, brief, text
from verifier.mechanisms.core import Mechanism
from verifier.mechanisms.guard import Guarded
from verifier.mechanisms.registry import MechanismLike, find_mechanism, reference
from verifier.model.auction import Auction, ShadowTable
from verifier.model.files import unknown_name, within
from verifier.model.parser import read_number, write_number

Claims: TypeAlias = str | Sequence[str] | None


@dataclass(frozen=True)
class Question:
    """`claim` is `truthful`, `feasible`, `ratio=R` or `total-allocation=T`.

    With `outputs` the claim extends to what only runs on known numbers: a closed form of the
    payments, and the mechanism's own lottery.
    """

    mechanism: Mechanism
    claim: str
    auctions: Auctions
    public: bool = False
    outputs: bool = False

    def resized(self, bidders: int) -> "Question":
        return replace(self, auctions=replace(self.auctions, bidders=bidders))

    @cached_property
    def statement(self) -> Statement:
        word, equals, bound = (part.strip() for part in self.claim.partition("="))
        builders: dict[str, Callable[[], Statement]] = {
            "truthful": self._truthful,
            "feasible": self._feasible,
            "ratio=": partial(self._ratio, bound),
            "total-allocation=": partial(self._total_allocation, bound),
        }
        if word + equals not in builders:
            known = ["truthful", "feasible", "ratio=R", "total-allocation=T"]
            raise unknown_name("claim", self.claim, known)
        return builders[word + equals]()

    @cached_property
    def bound(self) -> Number:
        """What the claim allows its measure. Where d is private, this is for the largest d."""
        _, equals, formula = self.claim.partition("=")
        if not equals:
            return ONE if self.claim == "feasible" else ZERO
        blank = ShadowTable([ZERO] * self.auctions.bidders, [], d=self.auctions.kind.d)
        bound: Number = properties.ratio_bound(self.mechanism, formula.strip(), blank)
        return bound

    def _statement(self, conclusion: Callable[..., bool], **more: Any) -> Statement:
        origin = {
            "mechanism": reference(self.mechanism),
            "params": {name: write_number(x) for name, x in self.mechanism.params.items()},
            "property": self.claim,
            "valuations": str(self.auctions.kind),
            "matroids": self.auctions.matroids,
            "public": self.public,
            "outputs": self.outputs,
        }
        size = {"n": self.auctions.bidders}
        settings = [f"{name} = {text(x)}" for name, x in self.mechanism.params.items()]
        more["note"] = ", ".join(filter(None, [*settings, more.get("note")]))
        more.setdefault("unknowns", {"auction": self.auctions})
        return Statement(self.claim, origin, size, conclusion=Guarded(conclusion), **more)

    def _truthful(self) -> Statement:
        m = self.mechanism
        payments = bool(m.payment_rule or (self.outputs and m.closed_form))
        gain = Measure("gain from lying", partial(properties.gain_from_lying, m))
        return self._statement(
            partial(properties.incentives_hold if payments else properties.implementable, m),
            unknowns={"deviation": Deviations(self.auctions, self.public)},
            explain=partial(properties.explain_lie, m, payments=payments),
            measure=gain if payments else None,
            note="with its payments" if payments else "for some payments",
        )

    def _feasible(self) -> Statement:
        m = self.mechanism
        drawn = self.outputs and m.lottery_rule
        name = "total allocation" if self.auctions.matroids == "single" else "largest x(S)/rank(S)"
        measurable = self.auctions.matroids == "single" or self.auctions.bidders <= 8
        return self._statement(
            partial(properties.lottery_is_valid if drawn else properties.feasible, m),
            explain=partial(properties.explain_infeasible, m),
            needs_exchange=not drawn,
            measure=Measure(name, partial(properties.fullest, m)) if measurable else None,
        )

    def _ratio(self, formula: str) -> Statement:
        m = self.mechanism
        with within("the ratio"):
            _ = self.bound  # which refuses a malformed formula

        def bound(auction: Auction) -> Any:
            return properties.ratio_bound(m, formula, auction)

        return self._statement(
            lambda auction: properties.approximates(m, bound(auction), auction),
            explain=lambda auction: properties.explain_ratio(m, bound(auction), auction),
            measure=Measure("ratio", partial(properties.ratio, m)),
        )

    def _total_allocation(self, formula: str) -> Statement:
        with within("the total allocation"):
            bound = read_number(formula)
        total = partial(properties.total_allocation, self.mechanism)
        return self._statement(
            lambda auction: total(auction) <= bound,
            explain=lambda auction: [f"The probabilities add up to {brief(total(auction))}."],
            measure=Measure("total allocation", total),
        )


def _own_ratio(mechanism: Mechanism) -> list[str]:
    """The ratio that a mechanism claims, as a number unless it depends on the auction."""
    if mechanism.ratio is None:
        return []
    settings = {
        k: x for k, x in mechanism.settings.items() if k not in ("n", "d") and x is not None
    }
    with suppress(InputError):
        return [f"ratio={text(read_number(mechanism.ratio, settings))}"]
    return [f"ratio={mechanism.ratio}"]


def questions(
    mechanism: MechanismLike,
    claim: Claims,
    valuations: str,
    bidders: int,
    *,
    matroids: str = "single",
    signals: int | None = None,
    values: int | None = None,
    public: bool = False,
    params: Mapping[str, Any] | None = None,
    outputs: bool = False,
) -> list[Question]:
    """The claims, or else all that apply: the ratio only if the mechanism states its own."""
    found = find_mechanism(mechanism).with_params(**params or {})
    if not isinstance(bidders, int) or not 1 <= bidders <= 2_000:
        raise InputError("the number of bidders must be from 1 to 2,000")
    auctions = Auctions(bidders, valuations, matroids, signals, found.private_d, values)
    given = [claim] if isinstance(claim, str) else claim
    claims = dict.fromkeys(given or ["truthful", "feasible", *_own_ratio(found)])
    asked = [Question(found, each.strip().lower(), auctions, public, outputs) for each in claims]
    for question in asked:
        _ = question.statement  # which refuses a malformed claim before any work starts
    return asked
