"""Plain functions: mechanisms with no decorator, from a list of bids to winners and payments.

One call gives both, so the allocation and the payments share one distribution over the draws. The
names of a function's parameters say whether its bidders buy or sell. A two-sided market has a list
for each side, and each side's part of the result is read by itself.
"""

import re
from ast import literal_eval
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import islice
from typing import Any, TypeAlias

from verifier.draws import distribution, mean_of, outcomes_at
from verifier.errors import InputError, Refused, Undecided
from verifier.exact import ZERO, Number
from verifier.exact.floats import approximate, from_float
from verifier.model.auction import Auction, private_table, values
from verifier.model.market import buyers_of, by_side, sellers_of
from verifier.model.matroids import Matroid
from verifier.origin import place_of
from verifier.processes.annotations import signature
from verifier.processes.delegate import call_in_worker
from verifier.rules import readings
from verifier.rules.core import TOLERANCE, Mechanism
from verifier.rules.guard import Guarded, RuleError, WrongShape
from verifier.rules.readings import Fault, Misfit, Reading, Sale, Trial
from verifier.rules.trial_bids import trial_lists
from verifier.symbolic.paths import exploring
from verifier.symbolic.positions import shifted

TRIED_DRAWS = 3  # outcomes of the draws, for each list of bids in the trial runs

Lists: TypeAlias = Sequence[Sequence[Number]]  # the arguments of a call: the numbers of each side


@dataclass(frozen=True, eq=False)
class PlainFunction(Mechanism):
    """A mechanism whose `rule` gets the bids. Its `payment_rule` only marks that it has payments.

    `fitted` fills in the other fields: for each side the `readings` of its result, which `reading`
    describes, and the `obstacles` that keep it from running on exact numbers, if trial runs have
    met any.
    """

    readings: tuple[tuple[Reading, ...], ...] = ()
    reading: str | None = None
    obstacles: str | None = None

    @cached_property
    def settings(self) -> dict[str, Any]:
        return self._settings_after(len(self.sides))

    def with_params(self, **params: Any) -> Mechanism:
        """A parameter whose default is a bool, a string or a list is kept as its Python text."""
        kinds = {name: type(p.default) for name, p in self.rule.parameters.items()}
        literals = {
            name: repr(_literal(name, given, kinds[name]))
            for name, given in params.items()
            if kinds.get(name) in (bool, str, list, tuple)
        }
        numbers = {name: given for name, given in params.items() if name not in literals}
        for name, given in numbers.items():  # Without a default, `2` is an int, as it is in Python.
            if kinds.get(name) is type(None) and re.fullmatch(r"\s*-?[0-9]{1,99}\s*", str(given)):
                numbers[name] = int(given)
        found = Mechanism.with_params(self, **numbers)
        return replace(found, params={**found.params, **literals})

    def fitted(self, system: Matroid) -> "PlainFunction":
        if self.readings:
            return self
        try:
            found = call_in_worker(partial(self._fit, system))
        except Undecided as error:
            return replace(self, obstacles=str(error))
        return replace(self, **found)

    def _fit(self, system: Matroid) -> dict[str, Any]:
        """Settle how to read the results from untouched runs, and try the same bids exactly."""
        sizes = [len(side) for side in (buyers_of(system), sellers_of(system)) if side]
        trials = replace(self, tolerance=TOLERANCE)._trials(sizes)
        chosen = [readings.choose(*side, system) for side in zip(trials, sizes, strict=True)]
        words = list(map(readings.description, (best[0] for best in chosen), trials, self.sides))
        if self.sides != ("buyers",):
            words = [f"{x}, for the {side}" for x, side in zip(words, self.sides, strict=True)]
        found: dict[str, Any] = {"readings": tuple(chosen), "reading": "; ".join(words)}
        found["winners"] = not any(best[0].shares for best in chosen)
        tried = (lists for lists in trial_lists(sizes, 1) if list(map(len, lists)) == sizes)
        return found | {"obstacles": replace(self, **found)._obstacles_in(tried, system)}

    def _trials(self, sizes: Sequence[int]) -> list[list[Trial]]:
        """The trial runs, as each side sees them."""
        trials, errors = [list[Trial]() for _ in sizes], []
        for scale in (1, 10**3, 10**6, 10**9):
            for lists in trial_lists(sizes, scale):
                call = self._call_text(lists)
                try:
                    for result in islice(self._results(lists), TRIED_DRAWS):
                        parts = readings.split(result, len(sizes))
                        for side, bids, part in zip(trials, lists, parts, strict=True):
                            side.append(Trial(call, bids, part, result))
                except RuleError as error:
                    errors.append(f"{call}: {error}")
                except Misfit as error:
                    raise InputError(f"{call} returns {readings.shown(result)}: {error}") from None
            # Larger bids are tried only if nothing was sold, since a clock may count up to them.
            if not trials[0] or any(readings.has_winners(trial.result) for trial in trials[0]):
                break
        if not trials[0]:
            raise InputError(
                f"it fails on every list of bids that was tried, as in {errors[0]}. A rule that "
                "takes an auction needs (auction, i), or @mechanism(winners=True)"
            )
        return trials

    def _obstacles_in(self, tried: Iterator[Lists], system: Matroid) -> str | None:
        try:
            for lists in tried:
                auction = private_table([x for side in lists for x in side], system)
                try:
                    self.outcomes(auction)
                except RuleError as error:
                    with suppress(RuleError):
                        replace(self, tolerance=TOLERANCE).outcomes(auction)
                        return f"on exact numbers only, {error}"
        except Undecided as error:
            return str(error)
        return None

    def call_text(self, auction: Auction) -> str:
        """The Python code that calls the function on an auction's bids."""
        return self._call_text(_lists(auction))

    def _call_text(self, lists: Lists) -> str:
        given = [repr(list(map(float, side))) for side in lists]
        given += [f"{name}={x!r}" for name, x in self.offered(self.rule, floats=True).items()]
        return f"{self.name}({', '.join(given)})"

    def offered(self, rule: Guarded, *, floats: bool = False) -> dict[str, Any]:
        number = float if floats or self.tolerance is not None else Fraction
        given = {k: literal_eval(x) if isinstance(x, str) else x for k, x in self.params.items()}
        return {name: _with_numbers_as(number, x) for name, x in given.items()}

    def first_result(self, auction: Auction) -> Any:
        """What the function returns, for one outcome of its draws."""
        return next(self._results(_lists(auction)))

    def _results(self, lists: Lists) -> Iterator[Any]:
        halves = defaultdict[str, Fraction](lambda: Fraction(1, 2))
        return (x for x, _ in outcomes_at(partial(self._result, lists), halves))

    def _result(self, lists: Lists) -> Any:
        given = [list(side if self.tolerance is None else map(float, side)) for side in lists]
        return self._call(self.rule, *given, read=readings.kept)

    def _outcome(self, auction: Auction) -> Sale:
        if not self.readings or (self.tolerance is not None and exploring()):
            raise Refused(self.obstacles or "it runs on floats only")
        lists = _lists(auction)
        try:
            return self._read(self._result(lists), lists, auction.matroid)
        except RuleError:
            if self.tolerance is not None:
                auction._memo[RuleError] = True  # a later run may be luckier
            raise

    def _read(self, result: Any, lists: Lists, system: Matroid) -> Sale:
        """Read a result as one sale, in which the sellers are numbered after the buyers."""
        won, paid, first = list[Any](), list[Any](), 0
        try:
            parts = readings.split(result, len(lists))
            for best, part, side in zip(self.readings, parts, lists, strict=True):
                served, charges = readings.read(best, part, len(side), system)
                if self.winners:
                    won += [shifted(j, first) for j in served]
                else:
                    won += served if best[0].shares else readings.indicators(served, len(side))
                paid += [(tuple(shifted(j, first) for j in payers), x) for payers, x in charges]
                first += len(side)
        except (Misfit, Fault) as error:
            kind = RuleError if isinstance(error, Fault) else WrongShape
            raise kind(f"{place_of(self.rule.function.__code__)}: {error}") from None
        return tuple(won), tuple(paid)

    def _distribution(self, auction: Auction, i: int, rule: Guarded) -> Any:
        return self.outcomes(auction).mapped(partial(self._part, rule, i))

    def _part(self, rule: Guarded, i: int, sale: Sale) -> Any:
        if rule is self.payment_rule:
            return readings.payment_of(sale[1], i)
        return sale[0] if self.winners else sale[0][i]

    def _version(self, rule: Guarded) -> object:
        return self.rule.version, rule is self.rule

    def _served(self, auction: Auction) -> tuple[Any, ...]:
        return self._outcome(auction)[0]

    def _checked(self, rule: Guarded, auction: Auction, i: int) -> Any:
        return self._part(rule, i, self._outcome(auction))

    def chance_of_both(self, auction: Auction, i: int, j: int) -> Number:
        def overlap() -> Number:
            shares = self._served(auction)
            return max(ZERO, shares[i] + shares[j] - 1)

        if self.winners:
            return Mechanism.chance_of_both(self, auction, i, j)
        return mean_of(distribution(overlap))

    def one_run(self, auction: Auction) -> Sale:
        """The winners or the shares, and the payments, under the current draw trace."""
        won, paid = self._outcome(auction)
        if not self.tolerance:
            return won, paid
        scale = max(1, *values(auction))
        won = won if self.winners else tuple(approximate(x, self.tolerance) for x in won)
        return won, tuple((payers, approximate(x, self.tolerance * scale)) for payers, x in paid)


def _lists(auction: Auction) -> Lists:
    return list(by_side(auction.matroid, values(auction)).values())


def _literal(name: str, given: Any, kind: type) -> Any:
    """The value of a parameter of this type, from a value or from text such as `1, 0.5`."""
    with suppress(ValueError, SyntaxError):
        if isinstance(given, str) and (kind is not str or given.startswith(("'", '"'))):
            given = literal_eval(given.strip().capitalize() if kind is bool else given.strip())
        if kind in (list, tuple) and not isinstance(given, str):
            given = kind(given if isinstance(given, list | tuple) else [given])
        if type(given) is kind and literal_eval(repr(given)) == given:
            return given
    raise InputError(f"the parameter {name}: expected a {kind.__name__}, as its default is")


def _with_numbers_as(kind: type, value: Any) -> Any:
    """A parameter's value, with each number that is no int as a float or as a Fraction."""
    if type(value) in (list, tuple):
        return type(value)(_with_numbers_as(kind, x) for x in value)
    if type(value) is float and kind is Fraction:
        return from_float(value)
    return kind(value) if type(value) is Fraction else value


def as_plain_function(function: Any) -> PlainFunction | None:
    """The mechanism for a function of `bids, asks`, or of one parameter other than `auction`."""
    if not hasattr(function, "__code__"):
        return None
    parameters = signature(function).parameters.values()
    fixed = (p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
    required = [p.name for p in fixed if p.default is p.empty]
    place = place_of(function.__code__)
    is_rule = [p.name for p in parameters][1:2] == ["i"]  # as in (a, i=0)
    if required in (["bids", "asks"], ["bids", "costs"]):
        sides: tuple[str, ...] = ("buyers", "sellers")
    elif len(required) > 1 and not is_rule and {"asks", "costs", "sellers"} & set(required):
        raise InputError(
            f"{place}: a function with sellers takes (costs) or (bids, asks), and then parameters "
            f"with defaults, not ({', '.join(required)})"
        )
    elif len(required) != 1 or required == ["auction"] or is_rule:
        return None
    else:
        sides = ("sellers",) if required[0] in ("costs", "asks") else ("buyers",)
    rule, payments = (Guarded(function, takes_floats=True) for _ in range(2))
    return PlainFunction(function.__name__, rule, payments, sides=sides)
