"""Defines `Mechanism`: an allocation rule, with its optional payment rule and declared properties.

This module also checks and interprets the values that a rule returns.
"""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from math import isclose, isfinite
from operator import index
from typing import Any, NamedTuple, TypeAlias, overload

from verifier.draws import Steps, Summarised, distribution, mean_of, story
from verifier.errors import InputError, Undecided, is_failure
from verifier.exact import ONE, ZERO, Number, Real
from verifier.exact.floats import approximate, from_float
from verifier.model.auction import Auction, values
from verifier.model.files import unknown_name, within
from verifier.model.market import signed
from verifier.model.matroids import by_weight
from verifier.model.parser import read_number
from verifier.model.systems import Slots
from verifier.origin import Origin, origin, place_of
from verifier.rules.curve import payment_by_formula
from verifier.rules.guard import Guarded, Reader, RuleError, WrongShape, located
from verifier.rules.served import as_winners, in_normal_order, known_winners, share_of
from verifier.rules.substitutes import is_numpy
from verifier.rules.untouched import call_untouched
from verifier.rules.winners import has_two_readings, returns_indicators
from verifier.symbolic import Term, all_of
from verifier.symbolic.paths import exploring
from verifier.symbolic.positions import among, candidates, if_true
from verifier.symbolic.proxy import unless_position
from verifier.symbolic.sorting import Position, as_member
from verifier.symbolic.summary import likeness
from verifier.symbolic.term import settled

Rule: TypeAlias = Callable[..., Number | int | Collection[int]]
Lottery: TypeAlias = Sequence[tuple[Fraction, Sequence[int]]]  # probabilities and the sets served

TOLERANCE = Fraction(1, 10**6)  # of a probability, and of a payment over the largest value or 1
ROUNDED = "about "  # the prefix of a claimed ratio that was given as a rounded float


@dataclass(frozen=True, eq=False)
class Mechanism:
    """An allocation rule and its options, which the `mechanism` decorator describes.

    `mechanism(auction, i)` is bidder i's probability of being served. Inside another rule,
    `mechanism(auction)` draws the bidders that a `winners` rule serves.

    `given` is used on unknown numbers only. If it is `(steps,)`, the mechanism is restricted to
    that sequence of discrete outcomes (or to none in particular, if `steps` is None), and its
    uniform draws are free unknowns instead of being integrated.

    With a `tolerance`, the rules run untouched, and their results count as having rounding errors.
    """

    name: str
    rule: Guarded
    payment_rule: Guarded | None = None
    closed_form: Guarded | None = None
    lottery_rule: Guarded | None = None
    needs: str | None = None
    ratio: str | None = None
    private_d: bool = False
    single_item: bool = False
    params: Mapping[str, Any] = field(default_factory=dict)
    source: str | None = None  # the file and name that it was loaded from
    winners: bool = False
    given: tuple[Steps | None] | None = None
    tolerance: Fraction | None = None
    sides: tuple[str, ...] = ("buyers",)  # Only a plain function can have "sellers".

    @property
    def rules(self) -> tuple[Guarded | None, ...]:
        """The allocation rule and the optional ones. Stored sweep states depend on their order."""
        return self.rule, self.payment_rule, self.closed_form, self.lottery_rule

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The value of each keyword parameter of the rule."""
        return self._settings_after(2 - self.winners)

    def _settings_after(self, arguments: int) -> dict[str, Any]:
        further = list(self.rule.parameters.values())[arguments:]
        named = (p for p in further if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY))
        return {p.name: _exact(p.default) for p in named} | dict(self.params)

    def with_params(self, **params: Any) -> "Mechanism":
        """Return a copy of the mechanism with other values for keyword parameters of its rule."""
        exact = {}
        for name, value in params.items():
            if name not in self.settings:
                if not self.settings:
                    raise InputError(f"{self.name} has no parameters")
                raise unknown_name(f"parameter of {self.name}:", name, self.settings)
            number = _exact(settled(value))
            if type(number) is not Real and not isinstance(number, Term):
                with within(f"the parameter {name}"):
                    number = read_number(number)
            # A parameter with an int default may be a count or an index, so it stays an int.
            # Any other stays a Fraction, so that dividing it is exact.
            default = self.rule.parameters[name].default
            declared_int = isinstance(value if default is None else default, int)
            whole = declared_int and isinstance(number, Fraction) and number.denominator == 1
            exact[name] = int(number) if whole else number
        return replace(self, params={**self.params, **exact})

    @overload
    def __call__(self, auction: Auction, i: int, **params: Any) -> Number: ...
    @overload
    def __call__(self, auction: Auction, **params: Any) -> list[int]: ...
    def __call__(self, auction: Auction, i: int | None = None, **params: Any) -> Any:
        chosen = self.with_params(**params) if params else self
        if origin(auction) is Origin.USER:  # an auction of the user's own class may have changed
            auction._memo.clear()
        if isinstance(i, Fraction):
            raise TypeError(f"{self.name} takes its parameters by name; {i} is not a bidder")
        if i is None and not self.winners:
            raise TypeError(f"{self.name} gives probabilities: call it with (auction, i)")
        try:
            if i is None:
                return known_winners(chosen._served(auction), auction.matroid)
            return chosen.expectation(self.rule, auction, i)
        except RuleError as error:
            error.raise_to_caller()

    def allocation(self, auction: Auction) -> list[Number]:
        """Return each bidder's probability of being served."""
        return [self(auction, i) for i in auction.bidders]

    def payment(self, auction: Auction, i: int) -> Number:
        """Return i's expected payment, by the payment rule or else by the payment formula.

        For a seller it is what she receives. The formula's payments are truthful only if the rule
        meets the formula's condition, which `run` checks.
        """
        if rule := self.payment_rule or self.closed_form:
            try:
                return self.expectation(rule, auction, i)
            except RuleError as error:
                error.raise_to_caller()
        if exploring():
            raise Undecided("on unknown numbers, only a mechanism with a payment rule has payments")
        return payment_by_formula(self, auction, i)

    def utility(self, auction: Auction, i: int, reports: Auction | None = None) -> Number:
        """Return i's expected utility, by her value or cost in `auction`, if `reports` are made.

        By default everybody reports the truth.
        """
        reports = auction if reports is None else reports
        surplus = self(reports, i) * auction.value(i) - self.payment(reports, i)
        return signed(auction.matroid, i, surplus)

    def chance_of_both(self, auction: Auction, i: int, j: int) -> Number:
        """Return the probability that i and j are both served.

        If a rule gives only each bidder's probability, this is the least that a lottery could have.
        """
        if not self.winners:
            return max(ZERO, self(auction, i) + self(auction, j) - 1)
        return mean_of(
            self.draws(auction), lambda served: if_true(all_of(among(served, k) for k in (i, j)))
        )

    def lottery(self, auction: Auction) -> Lottery | None:
        """Return each set of winners with its probability, or None if the mechanism has none."""
        if self.winners:
            chances = self.draws(auction).chances()
            return [(chances[s], s) for s in sorted(chances, key=lambda s: (not s, s))]
        if (rule := self.lottery_rule) is None:
            return None
        listed = self._call(rule, auction, read=partial(_pairs, rule=rule, auction=auction))
        drawn = [(p, members) for p, members in listed if p]
        rest = ONE - sum(p for p, _ in drawn)
        return [*drawn, (rest, ())] if rest else drawn

    def draws(self, auction: Auction, i: int = 0, rule: Guarded | None = None) -> Any:
        """Return the `Distribution` of what a rule (by default `self.rule`) returns for i."""
        found = self._distribution(auction, i, rule or self.rule)
        return found.given(*self.given) if self.given and exploring() else found

    def _distribution(self, auction: Auction, i: int, rule: Guarded) -> Any:
        if self.winners and rule is self.rule:
            return self.outcomes(auction)
        return self._remembered(auction, rule, i, partial(self._checked, rule, auction, i))

    def outcomes(self, auction: Auction) -> Any:
        """Return the `Distribution` of a rule that decides for all the bidders at once."""
        return self._remembered(auction, self.rule, None, partial(self._outcome, auction))

    def _outcome(self, auction: Auction) -> Any:
        return self._served(auction)

    def _remembered(self, auction: Auction, rule: Guarded, i: int | None, run: Any) -> Any:
        key = ("draws", self._version(rule), i, exploring(), *self._params_key)
        if key not in auction._memo:
            auction._memo[key] = distribution(run)
        return auction._memo[key]

    def _version(self, rule: Guarded) -> object:
        return rule.version

    def expectation(self, rule: Guarded, auction: Auction, i: int) -> Number:
        """Return the expectation of one rule for one bidder. It is cached on the auction."""
        key = (self._version(rule), i, exploring(), self.given, *self._params_key)
        if key not in auction._memo:
            sets = self.winners and rule is self.rule
            read = partial(share_of, auction.matroid, auction.bidders[i]) if sets else lambda x: x
            draws = self.draws(auction, i, rule)
            auction._memo[key] = mean = draws.mean(read)
            if self.tolerance:
                scale = int(mean != 0) if rule is self.rule else max(1, *values(auction))
                auction._memo[key] = approximate(mean, self.tolerance * scale)
            if exploring() and not any(isinstance(x, Term) for x in self.params.values()):
                asked = rule, i, bool(self.given), *self._params_key
                whole = replace(self, given=None).draws(auction, i, rule)
                auction._memo.setdefault(Expectation, {})[asked] = Expectation(self, rule, i, whole)
        result: Number = auction._memo[key].result() if exploring() else auction._memo[key]
        return result

    def run_once(self, rule: Guarded, auction: Auction, i: int) -> Number:
        """Return what a rule gives bidder i in a single run, under the current draw trace."""
        if self.winners and rule is self.rule:
            return share_of(auction.matroid, i, self._served(auction))
        return self._checked(rule, auction, i)

    @cached_property
    def _params_key(self) -> list[Hashable]:
        """The tolerance and the parameters, in a form that can be part of a cache key."""
        given = ((k, likeness(x) if isinstance(x, Real) else x) for k, x in self.params.items())
        return [self.tolerance, *given]

    def _served(self, auction: Auction) -> tuple[Any, ...]:
        """Run a `winners` rule once, and return its winners: in slot order, or else sorted."""
        result = self._list(auction)
        if isinstance(result, list) and self._gives_indicators(result, auction):
            raise InputError(
                f"{place_of(self.rule.function.__code__)}: it returns {result}, which looks "
                "like a 0 or 1 for each bidder; list the bidders served, each once"
            )
        if isinstance(result, list) and all(_is_bidder(j, auction) for j in result):
            # A position in a sort of a whole market does not say whether it buys or sells.
            listed = list(map(unless_position, result)) if auction.sellers else result
            served = as_winners(listed, auction.matroid)
            _refuse_two_slots(served, self.rule, auction)
            return in_normal_order(list(dict.fromkeys(served)), auction.matroid)
        described = (
            "something other than bidders" if isinstance(result, list) else type(result).__name__
        )
        raise WrongShape(
            f"{place_of(self.rule.function.__code__)}: it returns {described}; with winners=True a "
            "rule returns a list of the bidders served, such as [j] or []"
        )

    def _gives_indicators(self, result: list[Any], auction: Auction) -> bool:
        """Return whether a list is a 0 or 1 for each bidder, instead of a list of winners.

        The answer is found once for each number of bidders, kind of constraint and parameter
        values.
        """
        n = len(auction.bidders)
        if not all(type(j) is int for j in result) or not has_two_readings(result, n):
            return False
        key = self.rule.version, n, type(auction.matroid), *self._params_key
        if key not in self.rule.readings:
            self.rule.readings[key] = returns_indicators(self._list, auction)
        return self.rule.readings[key]

    def _checked(self, rule: Guarded, auction: Auction, i: int) -> Number:
        """Run a rule once for bidder i, and check that it returns an exact number."""
        result = _exact(self._call(rule, auction, i))
        if isinstance(result, int | Fraction | Real):
            return ZERO + result if isinstance(result, int) else result
        place = place_of(rule.function.__code__)
        if isinstance(result, float):
            raise RuleError(f"{place}: it returns {result} for bidder {i}")
        raise WrongShape(
            f"{place}: it returns {type(result).__name__}, not a number, for bidder {i}"
        )

    def _list(self, auction: Auction) -> Any:
        """Run a `winners` rule once, and return its result, as a list if it is a collection."""
        # A mapping's keys need not be winners, and a set has no order in which to fill slots.
        refused = Mapping | Set if isinstance(auction.matroid, Slots) else Mapping

        def read(result: Any) -> Any:
            result = result.tolist() if is_numpy(result) else result
            members = isinstance(result, Collection) and not isinstance(result, refused)
            return [*map(_member, result)] if members else result

        return self._call(self.rule, auction, read=read)

    def offered(self, rule: Guarded) -> Mapping[str, Any]:
        """Return the keyword arguments that one of the rules may take."""
        return self.params if rule is self.rule else self.settings

    def _call(self, rule: Guarded, *args: Any, read: Reader = lambda x: x) -> Any:
        """Call a rule, and turn any failure into a `RuleError` with its place and its draws."""
        try:
            if self.tolerance is None or rule.trusted:
                return rule(*args, offered=self.offered(rule), read=read)
            return call_untouched(lambda: read(rule.unmonitored(self.offered(rule), *args)))
        except BaseException as error:
            if isinstance(error, RuleError) or not is_failure(error):
                raise
            drawn = f" (where {described})" if (described := story()) else ""
            raise RuleError(located(error) + drawn, error) from None


class Expectation(NamedTuple):
    """A probability or a payment that was summarised on unknown numbers, with its distribution."""

    mechanism: Mechanism
    rule: Guarded
    bidder: int
    draws: Summarised


def summarised_on(auction: Auction) -> list[Expectation]:
    """Return the expectations that have been computed on an auction with unknown numbers."""
    return list(auction._memo.get(Expectation, {}).values())


def _exact(x: Any) -> Any:
    """Return a finite float or one of NumPy's scalars as an exact number, and anything else."""
    x = x.item() if is_numpy(x) and not x.shape else x
    x = unless_position(x)
    return from_float(x) if isinstance(x, float) and isfinite(x) else x


def _member(j: Any) -> Any:
    """Resolve one entry of a list of winners.

    A symbolic index raises `Undecided`, since it is a limit of the verifier and not an error in the
    rule.
    """
    j = settled(j.item() if is_numpy(j) and not j.shape else j)
    return index(j) if isinstance(j, Term) else j


def _is_bidder(j: object, auction: Auction) -> bool:
    if isinstance(j, Position):
        return all(k in auction.bidders for k in candidates(as_member(j))) or j in auction.bidders
    return isinstance(j, int) and not isinstance(j, bool) and j in auction.bidders


def _pairs(lottery: Any, rule: Guarded, auction: Auction) -> Lottery:
    """Validate a lottery that a user's code returned, and return it as a list of pairs."""
    place = place_of(rule.function.__code__)
    try:
        pairs = [(_exact(p), tuple(members)) for p, members in lottery]
    except (TypeError, ValueError):
        raise WrongShape(f"{place}: a lottery is a list of (probability, bidders)") from None
    for p, members in pairs:
        if not isinstance(p, int | Fraction | Real):
            raise WrongShape(f"{place}: it returns {type(p).__name__} for a probability")
        if not all(type(j) is int and j in auction.bidders for j in members):
            raise WrongShape(f"{place}: it serves {list(members)}, which is not a list of bidders")
        if p:
            _refuse_two_slots(members, rule, auction)
    return pairs


def _refuse_two_slots(members: Sequence[int], rule: Guarded, auction: Auction) -> None:
    """Raise if a bidder is given two slots. Without slots, a repeated bidder is served once."""
    if isinstance(auction.matroid, Slots) and len(set(members)) < len(members):
        raise RuleError(
            f"{place_of(rule.function.__code__)}: it fills the slots with {list(members)}, "
            "but a bidder can have only one"
        )


@overload
def mechanism(rule: Rule, /, **options: Any) -> Mechanism: ...
@overload
def mechanism(**options: Any) -> Callable[[Rule], Mechanism]: ...
def mechanism(rule: Rule | None = None, /, **options: Any) -> Any:
    """Make a mechanism of `rule(auction, i)`, bidder i's probability of being served.

    Further parameters of the rule need defaults, and are set with `--param`. A rule or a payment
    rule may draw from `auction.random`, and then stands for its expectation. The options are:

    - `winners`: whether the rule takes `(auction)` instead, and returns the bidders served.
    - `payment(auction, i)`: i's expected payment. The IC and IR inequalities are then checked
      for it, where otherwise the question is whether any payments would do.
    - `closed_form(auction, i)`: a fast way to the payment formula's value, for known numbers.
    - `lottery(auction)`: pairs of a probability and a set of bidders to serve.
    - `needs`: the class of valuations that the mechanism is meant for, such as "critical:d".
    - `ratio`: the approximation ratio that it claims, such as "d + 1".
    - `private_d`: whether each bidder reports her own d.
    - `single_item`: whether it is meant for one item alone.
    - `name`: what reports call it.
    """
    return partial(_build, **options) if rule is None else _build(rule, **options)


def _build(
    rule: Rule,
    *,
    winners: bool = False,
    payment: Rule | None = None,
    closed_form: Rule | None = None,
    lottery: Callable[..., Lottery] | None = None,
    needs: str | None = None,
    ratio: str | float | Fraction | None = None,
    private_d: bool = False,
    single_item: bool = False,
    name: str | None = None,
) -> Mechanism:
    """Check a rule's signature and the options of `mechanism`, and return the `Mechanism`."""
    if not hasattr(rule, "__code__"):
        raise InputError(f"a mechanism is a function, not a {type(rule).__name__}")
    guarded = Guarded(rule)
    parameters = list(guarded.parameters.values())
    place, arity = place_of(rule.__code__), 1 if winners else 2
    if len(parameters) < arity or any(p.default is p.empty for p in parameters[arity:]):
        raise InputError(
            f"{place}: a rule takes (auction, i), then parameters with defaults; "
            "with winners=True it takes (auction), and returns the bidders served; "
            "a plain function has no decorator, and takes (bids)"
        )
    if winners and lottery:
        raise InputError(f"{place}: with winners=True the rule is its own lottery")
    pay, formula, draw = (
        Guarded(f, keeps_arguments=True) if f else None for f in (payment, closed_form, lottery)
    )
    claimed = None if ratio is None else _ratio_text(ratio)
    return Mechanism(
        name or rule.__name__, guarded, pay, formula, draw, needs, claimed, private_d, single_item,
        winners=bool(winners),
    )  # fmt: skip


def _ratio_text(ratio: str | float | Fraction) -> str:
    """Return a claimed ratio as text.

    A float such as 4 / 3 stands for the simple fraction that rounds to it, if there is one. Any
    other float with many digits may be a rounded irrational number. It gets the prefix `ROUNDED`,
    and is refused when the ratio is checked.
    """
    if not isinstance(ratio, float) or not isfinite(ratio) or float(f"{ratio:.12g}") == ratio:
        return str(ratio)
    simple = Fraction(ratio).limit_denominator(10**4)
    return str(simple) if isclose(simple, ratio, rel_tol=1e-14) else f"{ROUNDED}{ratio}"


def weights_for(auction: Auction, i: int) -> list[Number]:
    """Return the paper's w_i: i's value, and the others' values with i's signal set to zero."""
    return [auction.value(i) if j == i else auction.shadow(j, i) for j in auction.bidders]


def threshold(auction: Auction, weights: Sequence[Number], i: int) -> Number:
    """Return the weight above which the greedy algorithm selects i.

    It is the weight of the first rival whose selection leaves no room for her, or 0 if there is
    none.
    """
    rivals = auction.greedy(j for j in by_weight(weights) if j != i)
    pushed_out = set(rivals) - set(auction.greedy([i, *rivals]))
    return weights[pushed_out.pop()] if pushed_out else ZERO
