"""Traits: the properties, such as monotonicity and SOS, from which valuation classes are built.

Each is defined once, for both known and unknown numbers, so the solver, sweeps and replay all use
the same definition. A row is a bidder's value together with her shadow values `low`, and the drop
for signal i is value − low[i].
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import combinations, product
from operator import eq
from typing import Any, ClassVar, NamedTuple

from verifier.errors import InputError
from verifier.exact import ONE, ZERO, Number, text
from verifier.exact.polynomial import Rational
from verifier.model.auction import Instance
from verifier.model.parser import read_number, read_whole
from verifier.model.valuations import Profile, Spaces, replaced, written
from verifier.symbolic import count, separately

Value = Callable[[Profile], Number]


class Condition(NamedTuple):
    """A lazily evaluated condition, with the message for its failure.

    `words` is a format string, and `parts` are the numbers and profiles that fill it in.
    """

    holds: Callable[[], bool]
    words: str
    parts: Sequence[Any] = ()

    def failure(self) -> str:
        return self.words.format(*map(_format_argument, self.parts))


def _format_argument(part: Any) -> str:
    if isinstance(part, Number):
        return text(part)
    return written(part) if isinstance(part, tuple) else str(part() if callable(part) else part)


def at_most(small: Number, large: Number, words: str, *parts: Any) -> Condition:
    """Return the condition small ≤ large, with the format string and arguments of its message."""
    return Condition(lambda: small <= large, words, parts)


Conditions = Iterator[Condition]


@dataclass(frozen=True)
class Trait:
    """A property of non-negative valuations. A lower `bound` makes it stricter.

    A new trait needs a `word`, its definition in `at` or `across`, and an entry in `TRAITS`. The
    other members only make checks faster. If a trait is `tabular`, a row that has it must still
    have it when the drop for the owner's own signal is set to 0.
    """

    bound: Rational = 1
    word: ClassVar[str]  # Its name within the name of a class.
    letter: ClassVar[str] = ""  # The placeholder for its bound in messages, if it takes a bound.
    hypothesis: ClassVar[str] = ""  # Its name as a hypothesis in an audit, if that is not `word`.
    # Whether `on_row` describes exactly the rows of the monotone valuations that have the trait.
    tabular: ClassVar[bool] = False
    joint: ClassVar[bool] = False  # Whether it compares different bidders' valuations.

    least_bound: ClassVar[int | None] = None  # The least valid bound; None allows any above 0.
    # The fraction of each drop that must be additive when `realise` builds a valuation for a row.
    additive_part = ZERO

    @classmethod
    def read(cls, written: str | None) -> "Trait":
        """Build the trait from the text of its bound, or with the bound 1 if there is no text."""
        bound = 1 if written is None else read_number(written)
        if bound <= 0 if cls.least_bound is None else bound < cls.least_bound:
            least = "above 0" if cls.least_bound is None else f"at least {cls.least_bound}"
            raise InputError(f"{cls.letter} must be {least}, not {text(bound)}")
        return cls(bound)

    def __str__(self) -> str:
        return self.word if self.bound == 1 else f"{self.word}:{text(self.bound)}"

    @property
    def adjective(self) -> str:
        return str(self)

    def at(self, v: Value, s: Profile, spaces: Spaces, owner: int | None) -> Conditions:
        """Yield the conditions that the definition puts on the valuation v at the profile s."""
        yield from ()

    def across(self, auction: Instance, j: int) -> Conditions:
        """Yield the conditions that relate j's valuation to the others', for a `joint` trait."""
        yield from ()

    def on_row(
        self, value: Number, low: Sequence[Number], owner: int | None, where: object
    ) -> Conditions:
        """Yield what the trait implies for a value and its shadow values, on any signal spaces.

        `where` is the signal profile of the row, or words for it, and is used only in messages.
        """
        yield from ()

    def least_value(self, drops: Sequence[Fraction]) -> Fraction:
        """Return the least value that the trait allows for a row with these drops."""
        return ZERO

    def heeds(self, signal: int, owner: int | None) -> bool:
        """Return whether the valuation of bidder `owner` may depend on the given signal."""
        return True

    def has_affine(self, read: set[int], owner: int) -> bool:
        """Return whether every increasing affine function of the signals `read` has the trait.

        The answer must be right on all signal spaces. False is always safe.
        """
        return False


def _increments(spaces: Spaces, s: Profile) -> Iterator[tuple[int, Profile]]:
    """Yield each bidder whose signal can rise, with the profile that has her next higher signal."""
    for i, space in enumerate(spaces):
        if s[i] != space[-1]:
            yield i, replaced(s, i, space[space.index(s[i]) + 1])


class Monotone(Trait):
    """Raising a signal never lowers the value."""

    word, hypothesis, tabular = "monotone", "monotonicity", True

    def at(self, v: Value, s: Profile, spaces: Spaces, owner: int | None) -> Conditions:
        for _, t in _increments(spaces, s):
            before, after = v(s), v(t)
            yield at_most(before, after, "it falls from {} at {} to {} at {}", before, s, after, t)

    def on_row(
        self, value: Number, low: Sequence[Number], owner: int | None, where: object
    ) -> Conditions:
        for i, x in enumerate(low):
            yield at_most(x, value, "zeroing s{} raises it from {} to {}", i, value, x)

    def has_affine(self, read: set[int], owner: int) -> bool:
        return True


class _RowTrait(Trait):
    """A trait that is defined by the conditions of `on_row`, at every signal profile."""

    tabular = True

    def at(self, v: Value, s: Profile, spaces: Spaces, owner: int | None) -> Conditions:
        value = v(s)
        low = [v(replaced(s, i, ZERO)) if x else value for i, x in enumerate(s)]
        return self.on_row(value, low, owner, s)


class SelfBounding(_RowTrait):
    """The drops for all signals add up to at most `bound` times the value."""

    word, letter = "self-bounding", "D"

    def on_row(
        self, value: Number, low: Sequence[Number], owner: int | None, where: object
    ) -> Conditions:
        drops = sum((value - x for x in low), ZERO)
        times = "" if self.bound == 1 else f"{text(self.bound)} times "
        words = f"at {{}} its drops add up to {{}}, above {times}its value {{}}"
        yield at_most(drops, self.bound * value, words, where, drops, value)

    def least_value(self, drops: Sequence[Fraction]) -> Fraction:
        return sum(drops, ZERO) / self.bound

    def has_affine(self, read: set[int], owner: int) -> bool:
        return self.bound >= 1


class SOS(Trait):
    """Submodularity over signals, or its approximate form if `bound` is above 1.

    When the other signals are higher, the marginal value of raising a signal is at most `bound`
    times what it was before.

    For a monotone valuation this limits the rows. Set the signals to 0 one by one: the first
    subtracts its whole drop, and each later one at least its drop divided by `bound`. The total
    cannot exceed the value.
    """

    word, letter, hypothesis, tabular, least_bound = "sos", "A", "SOS", True, 1
    adjective = property(lambda self: "SOS" if self.bound == 1 else f"{text(self.bound)}-SOS")
    additive_part = property(lambda self: ONE / self.bound)

    def at(self, v: Value, s: Profile, spaces: Spaces, owner: int | None) -> Conditions:
        words = "raising s{} to {} adds {} at {} but {} at {}"
        for i, up, t in self._pairs(s, spaces):
            here, there = v(up) - v(s), v(replaced(t, i, up[i])) - v(t)
            yield at_most(there, self.bound * here, words, i, up[i], here, s, there, t)

    def _pairs(self, s: Profile, spaces: Spaces) -> Iterator[tuple[int, Profile, Profile]]:
        """Yield (i, s with i's signal raised one step, a profile t ≥ s with t[i] = s[i]).

        For the bound 1 the inequality is transitive, so the neighbours t of s suffice. For any
        other bound, every higher t is needed.
        """
        if self.bound == 1:
            yield from ((i, up, t) for (i, up), (_, t) in combinations(_increments(spaces, s), 2))
            return
        higher = [space[space.index(x) :] for space, x in zip(spaces, s, strict=True)]
        for i, up in _increments(spaces, s):
            yield from ((i, up, t) for t in product(*replaced(higher, i, [s[i]])) if t != s)

    def on_row(
        self, value: Number, low: Sequence[Number], owner: int | None, where: object
    ) -> Conditions:
        if self.bound == 1:
            yield from SelfBounding().on_row(value, low, owner, where)
            return
        drops = [value - x for x in low]
        rest = sum(drops, ZERO) * self.additive_part
        for i, drop in enumerate(drops):
            lost = rest + drop * (1 - self.additive_part)
            words = "zeroing s{} and then the others takes at least {} from the value {}"
            yield at_most(lost, value, words, i, lost, value)

    def least_value(self, drops: Sequence[Fraction]) -> Fraction:
        return max(drops) + (sum(drops, ZERO) - max(drops)) / self.bound

    def has_affine(self, read: set[int], owner: int) -> bool:
        return True


class StrongSOS(SOS):
    """The valuation is SOS and concave in each signal.

    On binary signals concavity adds nothing, so the possible rows are those of SOS.
    """

    word, letter, hypothesis = "strong-sos", "", "strong SOS"
    adjective = property(lambda self: "strongly SOS")

    def at(self, v: Value, s: Profile, spaces: Spaces, owner: int | None) -> Conditions:
        yield from super().at(v, s, spaces, owner)
        for i, t in _increments(spaces, s):
            for u in (u for k, u in _increments(spaces, t) if k == i):
                first, second = (v(t) - v(s)) / (t[i] - s[i]), (v(u) - v(t)) / (u[i] - t[i])
                words = "its slope in s{} rises from {} to {} at {}"
                yield at_most(second, first, words, i, first, second, t)


class Private(_RowTrait):
    """The valuation depends only on its owner's signal: zeroing another never changes it."""

    word, hypothesis = "private", "private values"

    def heeds(self, signal: int, owner: int | None) -> bool:
        if owner is None:
            raise InputError("whether a valuation is private depends on its owner")
        return signal == owner

    def on_row(
        self, value: Number, low: Sequence[Number], owner: int | None, where: object
    ) -> Conditions:
        for i in (i for i in range(len(low)) if not self.heeds(i, owner) and low[i] is not value):
            words = "at {} zeroing s{} moves it from {} to {}"
            yield Condition(partial(eq, value, low[i]), words, (where, i, value, low[i]))

    def has_affine(self, read: set[int], owner: int) -> bool:
        return read <= {owner}


class Critical(_RowTrait):
    """At every profile, at most `bound` signals lower the value when set to 0 on their own."""

    word, letter, hypothesis = "critical", "D", "d-criticality"
    adjective = property(lambda self: f"{self.bound}-critical")

    @classmethod
    def read(cls, written: str | None) -> Trait:
        if written is None:
            raise InputError(f"it needs a bound, as in {cls.word}:2")
        return cls(read_whole(written))

    def __str__(self) -> str:
        return f"{self.word}:{self.bound}"

    def on_row(
        self, value: Number, low: Sequence[Number], owner: int | None, where: object
    ) -> Conditions:
        yield Condition(
            lambda: self.bound >= len(low) or count(low, lambda x: x < value) <= self.bound,
            "at {} each of the signals {} can lower it",
            (where, lambda: [i for i, x in enumerate(low) if x < value]),
        )

    def has_affine(self, read: set[int], owner: int) -> bool:
        return len(read) <= self.bound


class InfimumCritical(Critical):
    """At every profile, at most `bound` signals can lower the value by any change on their own."""

    word = "infimum-critical"

    def at(self, v: Value, s: Profile, spaces: Spaces, owner: int | None) -> Conditions:
        lines = ([v(replaced(s, i, x)) for x in space] for i, space in enumerate(spaces))
        return self.on_row(v(s), [separately(min, line) for line in lines], owner, s)


class SingleCrossing(Trait):
    """A signal raises any other bidder's value at most `bound` times as much as its owner's."""

    word, letter, hypothesis = "single-crossing", "C", "single crossing"
    joint, least_bound = True, 0

    def across(self, auction: Instance, j: int) -> Conditions:
        words = "from {} to {} it gains {}, and bidder {}'s gains {}"
        for s in product(*auction.spaces):
            for t in (t for i, t in _increments(auction.spaces, s) if i == j):
                gains = {
                    k: auction.value_at(k, t) - auction.value_at(k, s) for k in auction.bidders
                }
                own_gain = gains.pop(j)
                for k, gain in gains.items():
                    yield at_most(gain, self.bound * own_gain, words, s, t, own_gain, k, gain)


TRAITS = [
    Monotone,
    Private,
    SOS,
    StrongSOS,
    SelfBounding,
    Critical,
    InfimumCritical,
    SingleCrossing,
]
