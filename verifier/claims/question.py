"""`Question`, one claim about one mechanism in one setting, and its statement."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from random import Random
from typing import Any, TypeAlias

from verifier.catalogue.registry import MechanismLike, find_mechanism, reference
from verifier.claims import kinds
from verifier.claims.bound_formula import BoundFormula
from verifier.claims.kinds import KINDS
from verifier.claims.last_word import UntouchedCode
from verifier.claims.statement import Statement, assumed
from verifier.claims.subject import Fields, Subject
from verifier.domains.auctions import Auctions
from verifier.domains.scope import Qualifier
from verifier.errors import InputError
from verifier.exact import ONE, ZERO, Number, text
from verifier.model.auction import ShadowTable
from verifier.model.files import unknown_name, within
from verifier.model.parser import parse, write_number
from verifier.rules.core import ROUNDED, TOLERANCE, Mechanism
from verifier.rules.functions import Predicate, names_code
from verifier.rules.guard import Guarded
from verifier.rules.plain import PlainFunction

Claim: TypeAlias = str | Callable[..., bool]
Claims: TypeAlias = Claim | Sequence[Claim] | None


@dataclass(frozen=True)
class Question:
    """A claim about a mechanism, as a command asks it and as a counterexample records it.

    `claim` is one of the `KINDS`, such as `ratio=4`, or else the label of `user_claim`. `outputs`
    is explained at `Subject`. `sizes` come from a claim file, and the bound's formula may read
    them.
    """

    mechanism: Mechanism
    claim: str
    auctions: Auctions
    outputs: bool = False
    sizes: Mapping[str, Any] = field(default_factory=dict)
    user_claim: Predicate | None = None
    as_many_sellers: bool = False  # as buyers, because their number was not given

    def resized(self, bidders: int) -> "Question":
        """The question for this many buyers or, if there are none, sellers."""
        auctions = self.auctions
        if not auctions.sellers:
            return replace(self, auctions=replace(auctions, bidders=bidders))
        sellers = auctions.sellers if auctions.is_two_sided and not self.as_many_sellers else None
        return replace(
            self, auctions=replace(auctions, **_numbers(self.mechanism, bidders, sellers))
        )

    @cached_property
    def untouched(self) -> "Question":
        """The same question about the mechanism's untouched code, on floats."""
        return replace(self, mechanism=replace(self.mechanism, tolerance=TOLERANCE))

    @property
    def runnable(self) -> "Question":
        """This question, or else `untouched` if trial runs could not follow the mechanism."""
        m = self.mechanism
        return self.untouched if isinstance(m, PlainFunction) and m.obstacles else self

    def _statement_at(self, tolerance: Fraction) -> Statement:
        if tolerance == TOLERANCE:
            return self.untouched.statement
        return replace(self, mechanism=replace(self.mechanism, tolerance=tolerance)).statement

    def _kind(self) -> Callable[[Subject], Fields]:
        if self.user_claim:
            return partial(kinds.user_claim, self.user_claim)
        word, equals, _ = (part.strip() for part in self.claim.partition("="))
        for spelling, kind in KINDS.items():
            if spelling.partition("=")[:2] == (word, equals):
                with within(f"the {word.replace('-', ' ')}"):
                    _ = self.bound  # Refuse a malformed formula now.
                return kind
        raise unknown_name("claim", self.claim, [*KINDS, "FILE.py:f"])

    @cached_property
    def statement(self) -> Statement:
        fields = self._kind()(Subject(self.mechanism, self.auctions, self.outputs, self.formula.at))
        origin = {
            "mechanism": reference(self.mechanism),
            "params": {
                name: x if isinstance(x, str) else write_number(x)
                for name, x in self.mechanism.params.items()
            },
            "property": self.user_claim.reference if self.user_claim else self.claim,
            **self.auctions.record,
            "outputs": self.outputs,
        }
        fields["qualifiers"] = (*self.formula.qualifiers, *fields.get("qualifiers", ()))
        fields["conclusion"] = Guarded(fields["conclusion"])
        fields["hypotheses"] = assumed(fields.setdefault("unknowns", {"auction": self.auctions}))
        m, predicates = self.mechanism, [*filter(None, [self.user_claim]), *self.auctions.assume]
        rules = [rule for rule in m.rules if rule and not rule.trusted]
        fields |= {"code": [*rules, *(each.test for each in predicates)], "tolerance": m.tolerance}
        if rules:
            fields["last_word"] = UntouchedCode(m, self._statement_at, self.claim == "feasible")
        if isinstance(m, PlainFunction) and m.reading:
            fields["qualifiers"] += (Qualifier("reading", m.reading, ""),)
        return Statement(self.claim, origin, {"n": self.auctions.n}, **fields)

    @cached_property
    def formula(self) -> BoundFormula:
        source = "" if self.user_claim else self.claim.partition("=")[2].strip()
        return BoundFormula.of(source, self.mechanism, self.sizes, self.auctions)

    @cached_property
    def bound(self) -> Number:
        """The claim's bound on its measure. If d is private, this is for the largest d."""
        if self.user_claim or "=" not in self.claim:
            return ONE if self.claim == "feasible" else ZERO
        system = self.auctions.system.sample(Random(0))
        blank = ShadowTable([ZERO] * self.auctions.bidders, [], system, self.auctions.kind.d)
        return self.formula.at(blank)


def _claimed_ratio(mechanism: Mechanism) -> list[str]:
    """The ratio that a mechanism claims, as a number unless it depends on the auction."""
    if mechanism.ratio is None:
        return []
    if mechanism.ratio.startswith(ROUNDED):
        raise InputError(
            f"the ratio of {mechanism.name} is a float, {mechanism.ratio}: write it exactly, "
            'as in ratio="e/(e - 1)"'
        )
    settings = {k: x for k, x in mechanism.settings.items() if k != "n" and x is not None}
    with suppress(InputError):
        if isinstance(number := parse(mechanism.ratio, 0, settings, real=True), Fraction):
            return [f"ratio={text(number)}"]
    return [f"ratio={mechanism.ratio}"]


def _spelled(claim: str, names: Iterable[str]) -> str:
    """The claim in lower case. Its formula keeps its case if one of the names has a capital."""
    word, equals, formula = claim.strip().partition("=")
    capitals = any(name != name.lower() for name in names)
    return word.lower() + equals + (formula if capitals else formula.lower())


def _numbers(mechanism: Mechanism, bidders: Any, sellers: Any) -> dict[str, Any]:
    """The `bidders` and `sellers` of `Auctions`, from the numbers that a user gives."""
    sides = mechanism.sides
    if len(sides) == 1 and sellers is not None:
        raise InputError(
            f"sellers: that option is for a plain function of (bids, asks), and {mechanism.name} "
            f"has {sides[0]} only, whose number is that of the bidders"
        )
    if "sellers" not in sides or type(bidders) is not int:
        return {"bidders": bidders}
    sellers = bidders if sellers is None else sellers
    if type(sellers) is not int or min(bidders, sellers) < 1:
        raise InputError("the numbers of bidders and of sellers must be whole, and at least 1")
    return {"bidders": bidders + sellers if len(sides) == 2 else bidders, "sellers": sellers}


def questions(
    mechanism: MechanismLike,
    claim: Claims,
    valuations: str | None,
    bidders: int,
    *,
    params: Mapping[str, Any] | None = None,
    outputs: bool = False,
    sizes: Mapping[str, Any] | None = None,
    sellers: int | None = None,
    **setting: Any,
) -> list[Question]:
    """A question for each claim. The default is truthful, feasible and any declared ratio."""
    found = find_mechanism(mechanism).with_params(**params or {})
    setting.setdefault("private_d", found.private_d)
    if valuations is None and not isinstance(found, PlainFunction):
        raise InputError(f"valuations: name a class for {found.name}, such as private or sos")
    kind = "private" if valuations is None else valuations
    auctions = Auctions.of(**_numbers(found, bidders, sellers), valuations=kind, **setting)
    if isinstance(found, PlainFunction):
        found = found.fitted(auctions.system.sample(Random(0)))
    given = claim if isinstance(claim, Iterable) and not isinstance(claim, str) else [claim]
    asked, sizes = [], sizes or {}
    for each in dict.fromkeys(given if claim else ["truthful", "feasible", *_claimed_ratio(found)]):
        if isinstance(each, str) and not names_code(each):
            words, user_claim = _spelled(each, [*found.settings, *sizes]), None
        else:
            with within("claim"):
                user_claim = Predicate.of(each, "auction", "mechanism", optional="other")
            words = user_claim.label
        asked.append(Question(found, words, auctions, outputs, sizes, user_claim, sellers is None))
    titles = [question.claim for question in asked if question.user_claim]
    if len(set(titles)) < len(titles):
        raise InputError(f"claim: two of {', '.join(titles)} have the same name")
    for question in asked:
        _ = question.statement  # Refuse a malformed claim before any work starts.
    return asked
