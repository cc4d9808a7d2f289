"""The untouched code has the last word on a claim about a mechanism whose code uses floats.

Exact runs read floats as real numbers, and replace libraries by models. So a witness is run on the
untouched code too, and says so if it fails over the reals only. A crash counts only if the
untouched code has it. A violation in an untouched run counts only if it can be repeated, and owes
nothing to randomness that is not enumerated.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import cast

from verifier.claims import properties
from verifier.claims.statement import Statement, Values
from verifier.domains.deviations import Deviation
from verifier.errors import InputError, Refused, Undecided
from verifier.exact import ZERO
from verifier.model.auction import Auction, derived_from, values
from verifier.model.market import who
from verifier.rules.core import TOLERANCE, Mechanism
from verifier.rules.guard import RuleError, WrongShape
from verifier.rules.plain import PlainFunction
from verifier.rules.readings import FORMS, shown
from verifier.rules.untouched import uses_other_randomness

REPEATS = 20  # A violation with uncontrolled draws makes the verdict unknown if it recurs so often.
MOST_CALLS = 6  # that a witness shows


@dataclass(frozen=True)
class UntouchedCode:
    """The last word on a claim about `mechanism`. `at` gives the claim's statement at a tolerance.

    With `every_draw`, a single run that fails shows that the claim is false.
    """

    mechanism: Mechanism
    at: Callable[[Fraction], Statement]
    every_draw: bool

    def untouched(self) -> Statement | None:
        return self.at(TOLERANCE) if self.mechanism.tolerance is None else None

    def refuted(self, statement: Statement, known: Values) -> Statement | None:
        if statement.tolerance is not None:
            return (
                statement
                if statement.refuted_by(known) and self._recurs(statement, known)
                else None
            )
        is_plain = isinstance(self.mechanism, PlainFunction)
        try:
            fails, error = statement.refuted_by(known), _error(statement, known)
        except Undecided:
            if not is_plain:
                raise
            return self.at(TOLERANCE).as_refuted(known)
        if fails and not error and self.mechanism.rule.has_arrays and self._passes_untouched(known):
            raise Refused("the claim fails with the models of NumPy, but not with NumPy itself")
        if error and not is_plain and statement.over_the_reals and _runs(self.at(ZERO), known):
            raise Refused(f"on exact numbers only, {error}")
        if (fails and not (is_plain and error)) or (untouched := statement.untouched) is None:
            return statement if fails else None
        found = untouched.as_refuted(known) if is_plain or _runs(untouched, known) else None
        if fails and found is None:
            raise Refused(f"on exact numbers only, {error}")
        return found

    def _recurs(self, statement: Statement, known: Values) -> bool:
        """Whether a violation is one of the code, and not of one run's luck. Raises if in doubt."""
        error = _error(statement, known)
        if not isinstance(self.mechanism, PlainFunction) and error:
            return False  # Such a rule may rely on what only exact runs allow.
        if isinstance(error, WrongShape):
            raise InputError(f"{error}: {'; '.join(self._calls(known))}. {FORMS}")

        def fails() -> bool:
            return _afresh(statement, known) is False

        crashed = any(RuleError in report._memo for report in _auctions(known))
        recurs = fails() and fails()
        if recurs and not uses_other_randomness(fails) and self._is_stateless(known):
            return True
        recurs = recurs and all(fails() for _ in range(REPEATS))
        if recurs or crashed or self.every_draw:
            calls = " and ".join(self._call_texts(known)) or "a sampled instance"
            raise Undecided(
                f"the claim failed in a run of {calls}, but the result depends on state or on "
                "randomness that is not controlled, so that refutes nothing"
            )
        return False

    def _is_stateless(self, known: Values) -> bool:
        """Whether a plain function gives the same several times in a row, for each report."""
        m = self.mechanism
        for report in _auctions(known) if isinstance(m, PlainFunction) else ():
            results = []
            for _ in range(3):
                report._memo.clear()
                with suppress(RuleError):
                    results.append([each.value for each in m.outcomes(report).outcomes])
            if any(each != results[0] for each in results):
                return False
        return True

    def remarks(self, statement: Statement, known: Values) -> Iterator[str]:
        if statement.tolerance is not None:
            yield "This is what the untouched code does, on floats."
        elif statement.over_the_reals:
            with suppress(Undecided):
                if self._passes_untouched(known):
                    yield "This fails over the reals only: on floats, the untouched code passes."
        with suppress(Undecided):
            yield from self._calls(known)

    def _passes_untouched(self, known: Values) -> bool:
        as_it_is = self.at(ZERO)
        if not isinstance(self.mechanism, PlainFunction) and not _runs(as_it_is, known):
            return False
        passes = as_it_is.outcome(known) is True
        return passes and not uses_other_randomness(lambda: _afresh(as_it_is, known))

    def _reports(self, known: Values) -> list[Auction]:
        """The auctions with different bids on which a plain function is called, in a refutation."""
        if not isinstance(self.mechanism, PlainFunction):
            return []
        chosen = self.at(TOLERANCE).reports
        found = chosen(**known) if chosen else _auctions(known)
        return list({tuple(values(report)): report for report in found}.values())[:MOST_CALLS]

    def _call_texts(self, known: Values) -> list[str]:
        return [cast(PlainFunction, self.mechanism).call_text(x) for x in self._reports(known)]

    def _calls(self, known: Values) -> list[str]:
        m, deviation = cast(PlainFunction, self.mechanism), known.get("deviation")
        return [call_line(m, report, deviation) for report in self._reports(known)]


def call_line(function: PlainFunction, report: Auction, deviation: Deviation | None = None) -> str:
    """A call to paste, with a comment on what the untouched function gives."""
    m = replace(function, tolerance=ZERO)
    try:
        outcome = f"returns {shown(m.first_result(report))}"
    except RuleError as error:
        return f"{m.call_text(report)}  # raises {type(error.original).__name__}"
    with suppress(RuleError):
        is_uncontrolled = uses_other_randomness(lambda: m.first_result(report))
        is_random = is_uncontrolled or len(m.outcomes(report).outcomes) > 1
        outcome += " in one draw" if is_random else ""
        if deviation and not is_uncontrolled:
            utility = properties.utility(m, deviation, report)
            name = "expected utility" if is_random else "utility"
            outcome += (
                f"; {who(report.matroid, deviation.bidder)}'s {name} is {float(utility):.10g}"
            )
    return f"{m.call_text(report)}  # {outcome}"


def _auctions(known: Values) -> list[Auction]:
    """The auctions among the values, and those that the claim has made from them so far."""
    pairs = ((x.truth, x.lie) if isinstance(x, Deviation) else (x,) for x in known.values())
    return [each for pair in pairs for x in pair for each in (x, *derived_from(x))]


def _afresh(statement: Statement, known: Values) -> bool | None:
    """The statement's outcome, with none of the mechanism's results taken from earlier runs."""
    for report in _auctions(known):
        report._memo.clear()
    return statement.outcome(known)


def _error(statement: Statement, known: Values) -> RuleError | None:
    """The error of the mechanism on these values, if it has one."""
    try:
        with suppress(ArithmeticError):
            statement.unmet(known) or statement.test(statement.conclusion, known)
    except RuleError as error:
        return error
    return None


def _runs(statement: Statement, known: Values) -> bool:
    """Whether a rule that is written for exact numbers can run untouched at all."""
    with suppress(Undecided):
        return _error(statement, known) is None
    return False
