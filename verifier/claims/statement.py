"""`Statement`, a claim at one size. The solver, sweeps and replay all run its functions."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import chain
from random import Random
from typing import Any, NamedTuple, Protocol

from verifier.claims.results import Counterexample
from verifier.domains.scope import EVERY_SIGNAL_SPACE, Qualifier, Scope, ScopeMethod
from verifier.domains.unknowns import Unknown
from verifier.errors import InputError, Undecided, is_failure
from verifier.model.files import fields, within
from verifier.rules.guard import Guarded, RuleError, WrongShape, located

Values = Mapping[str, Any]

OVER_THE_REALS = Qualifier("numbers", "reals", "over the reals")
RETURN_TYPE_TRIALS = 50  # samples on which a rule must be ill-typed to be bad input


class Measure(NamedTuple):
    """A quantity that the claim bounds from above. Its function returns None where undefined."""

    name: str
    function: Guarded


class NonVacuityTest(NamedTuple):
    """A claim is vacuous unless some values pass `test`. `reason` is reported if none do."""

    test: Guarded
    reason: str


class Stronger(NamedTuple):
    """A conclusion that implies the claim's, and may be easier to show.

    If it is shown, its `qualifiers` are added to the scope.
    """

    conclusion: Guarded
    qualifiers: tuple[Qualifier, ...] = ()


class LastWord(Protocol):
    """What the untouched code has to say about a statement. `claims/last_word.py` explains."""

    def untouched(self) -> "Statement | None": ...
    def refuted(self, statement: "Statement", values: Values) -> "Statement | None": ...
    def remarks(self, statement: "Statement", values: Values) -> Iterable[str]: ...


@dataclass(frozen=True)
class Statement:
    """For all values of the unknowns that meet the hypotheses, the conclusion is true.

    Each function receives the unknowns and sizes that its parameters name. A stored counterexample
    keeps `origin`, from which the statement can be built again.
    """

    title: str
    origin: Mapping[str, Any]
    size: Mapping[str, Any]
    unknowns: Mapping[str, Unknown]
    conclusion: Guarded
    hypotheses: Mapping[str, Guarded] = field(default_factory=dict)
    explain: Callable[..., Iterable[str]] | None = None
    measure: Measure | None = None
    qualifiers: tuple[Qualifier, ...] = ()  # beyond those of the unknowns and hypotheses
    flaw: Callable[..., object] | None = None  # names the way in which the conclusion fails
    non_vacuity: NonVacuityTest | None = None
    stronger: Sequence[Stronger] = ()  # each implies the next; for unknown numbers only
    code: Sequence[Guarded] = ()  # the users' functions that the verifier's conclusion calls
    last_word: LastWord | None = None
    tolerance: Fraction | None = None  # if the code runs untouched
    reports: Callable[..., Sequence[Any]] | None = None  # the auctions that refuting values concern
    show: Callable[..., Mapping[str, Any]] | None = None  # refuting values, as a reader wants them

    def __post_init__(self) -> None:
        for name in self.size.keys() & self.unknowns.keys():
            raise InputError(f"{self.title}: {name} is the name of both a size and an unknown")

    def scope_by(self, method: ScopeMethod) -> Scope:
        """What a method covers. For samples it is their range, and the caller adds their number."""
        n, names, sampled = self.size.get("n"), list(self.hypotheses), method == "samples"
        groups = [
            *(unknown.size_qualifiers(name, n) for name, unknown in self.unknowns.items()),
            *(unknown.qualifiers(name, n, sampled) for name, unknown in self.unknowns.items()),
            (Qualifier("assumptions", names, f"assuming {' and '.join(names)}"),) if names else (),
            self.qualifiers,
            self._arithmetic(),
        ]
        scope = Scope((self.size,), tuple(chain.from_iterable(dict.fromkeys(groups))), method)
        if any(f.takes_floats for f in self.code) and EVERY_SIGNAL_SPACE in scope.qualifiers:
            return scope.restated(replace(EVERY_SIGNAL_SPACE, phrase=""))  # it sees bids only
        return scope

    def _arithmetic(self) -> tuple[Qualifier, ...]:
        if self.tolerance is not None:
            phrase = f"untouched on floats, within a tolerance of {float(self.tolerance):g}"
            return Qualifier("numbers", "floats", ""), Qualifier(
                "tolerance", float(self.tolerance), phrase
            )
        return (OVER_THE_REALS,) if self.over_the_reals else ()

    @property
    def over_the_reals(self) -> bool:
        """Whether the code has read a float as a real number, in its runs so far."""
        return any(
            f.over_the_reals for f in (self.conclusion, *self.hypotheses.values(), *self.code)
        )

    @property
    def untouched(self) -> "Statement | None":
        """The same statement about the untouched code, if that may behave differently."""
        return self.last_word.untouched() if self.last_word and self.over_the_reals else None

    def as_refuted(self, values: Values) -> "Statement | None":
        """This statement if the values refute it, or its untouched form if they refute that."""
        if self.last_word:
            return self.last_word.refuted(self, values)
        return self if self.refuted_by(values) else None

    @property
    def scope(self) -> Scope:
        """What a verdict of the solver covers."""
        return self.scope_by("solver")

    def on_grid(self, *, forced: bool = True, signals: int | None = None) -> "Statement":
        unknowns = {k: u.on_grid(forced=forced, signals=signals) for k, u in self.unknowns.items()}
        return replace(self, unknowns=unknowns)

    def test(self, predicate: Guarded, values: Values) -> bool:
        """Run a hypothesis or a conclusion, which must return a bool."""
        answer = predicate(offered={**self.size, **values})
        if not isinstance(answer, bool):
            kind = type(answer).__name__
            raise InputError(f"{self.title}: a condition returned {kind}, not True or False")
        return answer

    def _guarded_test(self, predicate: Guarded, values: Values) -> bool:
        """Run a test. Errors other than the mechanism's and arithmetic ones are bad input."""
        try:
            return self.test(predicate, values)
        except BaseException as error:
            if isinstance(error, RuleError | ArithmeticError) or not is_failure(error):
                raise
            raise InputError(f"{self.title}: {located(error)}") from None

    def unmet(self, values: Values) -> str | None:
        """The name of the first hypothesis that is false."""
        failing = (k for k, h in self.hypotheses.items() if not self._guarded_test(h, values))
        return next(failing, None)

    def out_of_range(self, values: Values) -> str | None:
        """Why some value is outside the range of its unknown, or None if all are inside."""
        return next(filter(None, (u.violation(values[k]) for k, u in self.unknowns.items())), None)

    def outcome(self, values: Values) -> bool | None:
        """Whether the conclusion is true, or None if a hypothesis is not. An error is a failure."""
        try:
            return None if self.unmet(values) else self._guarded_test(self.conclusion, values)
        except (RuleError, ArithmeticError):
            return False

    def refuted_by(self, values: Values) -> bool:
        return self.outcome(values) is False and not self.out_of_range(values)

    def fault(self, values: Values) -> object:
        """How these values refute the statement. Shrinking must keep this the same.

        For an exception it is the place and the type. Otherwise it is the result of `flaw`.
        """
        try:
            self.unmet(values)
            self.test(self.conclusion, values)
            return self.flaw and Guarded(self.flaw).unmonitored({**self.size, **values})
        except (RuleError, ArithmeticError) as error:
            where = str(error) if isinstance(error, RuleError) else located(error)
            return where.split(": ")[:2]

    def is_non_vacuous(self, values: Values) -> bool:
        """Whether values are in range, meet the hypotheses and pass the non-vacuity test."""
        with suppress(RuleError, ArithmeticError):
            tested = self.non_vacuity is None or self.test(self.non_vacuity.test, values)
            return tested and not self.unmet(values) and not self.out_of_range(values)
        return False

    def explanation(self, values: Values) -> tuple[str, ...]:
        """Sentences that say why these values refute the statement."""
        remarks = self.last_word.remarks(self, values) if self.last_word else ()
        return (*self.cause(values), *remarks)

    def cause(self, values: Values) -> tuple[str, ...]:
        try:
            self.unmet(values)
            self.test(self.conclusion, values)
            if self.explain is None:
                return ("The hypotheses hold and the conclusion is false.",)
            lines = Guarded(self.explain).unmonitored({**self.size, **values})
            return (lines,) if isinstance(lines, str) else tuple(map(str, lines))
        except RuleError as error:
            fails = "crashes" if error.original else "fails"
            return (f"The mechanism {fails} on this valid instance: {error}",)
        except ArithmeticError as error:
            return (f"The statement is undefined here: {located(error)}",)
        except Exception as error:
            raise InputError(f"{self.title}: its explanation fails: {located(error)}") from None

    def write(self, values: Values) -> dict[str, Any]:
        return {name: unknown.write(values[name]) for name, unknown in self.unknowns.items()}

    def read(self, witness: object) -> dict[str, Any]:
        exact = isinstance(witness, dict) and witness.keys() == self.unknowns.keys()
        entries: Any = witness if exact else fields(witness, map(str.lower, self.unknowns))
        values = {}
        for name, unknown in self.unknowns.items():
            with within(name):
                values[name] = unknown.read(entries[name if exact else name.lower()])
        return values

    def counterexample(self, values: Values) -> Counterexample:
        """The stored form of refuting values, which is itself replayed before it is returned."""
        witness = self.write(values)
        stored = self.read(witness)
        if (refuted := self.as_refuted(stored)) is None:
            raise Undecided(
                f"a counterexample does not replay: {self.out_of_range(stored) or 'it passes'}"
            )
        refuted._refuse_wrong_return_type(stored)
        return Counterexample(
            self.origin, witness, refuted.explanation(stored), refuted.shown(stored)
        )

    def _refuse_wrong_return_type(self, values: Values) -> None:
        """Raise `InputError` if the rule returns the wrong kind of value on every sample too.

        Such a rule was declared wrongly, so it is bad input and not a counterexample.
        """
        rng = Random(0)
        samples = (
            {k: u.sample(rng) for k, u in self.unknowns.items()} for _ in range(RETURN_TYPE_TRIALS)
        )
        errors = []
        for instance in chain([values], samples):
            try:
                if not self.unmet(instance):
                    self.test(self.conclusion, instance)
                    return
            except WrongShape as error:
                errors.append(error)
            except (RuleError, ArithmeticError):
                if instance is values:
                    return
        raise InputError(str(errors[0]))

    def shown(self, values: Values) -> Mapping[str, Any] | None:
        """The values in a form that is easier to read than the stored one, if there is one."""
        found = self._readable(values)
        return without_signals(found) if any(f.takes_floats for f in self.code) else found

    def _readable(self, values: Values) -> Mapping[str, Any] | None:
        with suppress(RuleError):
            if self.show:
                return self.show(**values)
        plain = {name: unknown.shown(values[name]) for name, unknown in self.unknowns.items()}
        if not any(plain.values()):
            return None
        return {k: x or self.write(values)[k] for k, x in plain.items()}


def without_signals(shown: Any) -> Any:
    """A readable witness for a plain function, which sees only the bids."""
    if not isinstance(shown, dict) or "valuations" in shown or "truth" in shown:
        return shown
    return {k: without_signals(x) for k, x in shown.items() if k not in ("signal", "signals")}


def _of_unknown(name: str, test: Callable[[Any], bool], /, **values: Any) -> bool:
    """Run an assumption on the value of the unknown `name`."""
    return test(values[name])


def assumed(unknowns: Mapping[str, Unknown]) -> dict[str, Guarded]:
    """The assumptions that come with unknowns, as hypotheses."""
    return {
        label if len(unknowns) == 1 else f"{label} of {name}": Guarded(
            partial(_of_unknown, name, test)
        )
        for name, unknown in unknowns.items()
        for label, test in unknown.assumptions().items()
    }
