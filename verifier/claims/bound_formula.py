"""The bound in a claim such as `ratio=d+1`, and what each name in it means."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from verifier.domains.auctions import Auctions
from verifier.domains.scope import Qualifier, note
from verifier.errors import InputError
from verifier.exact import Number, text
from verifier.model.auction import Auction
from verifier.model.parser import names_in, read_number, read_real
from verifier.rules.core import Mechanism
from verifier.symbolic import separately


@dataclass(frozen=True)
class BoundFormula:
    """A formula, with the values of the names that it reads.

    A name is looked up among the mechanism's parameters, then among a claim file's sizes, and last
    as the auction's n or d. `qualifiers` state the values that the scope does not already show.
    """

    source: str
    names: tuple[str, ...]  # those that it reads
    given: Mapping[str, Any]
    qualifiers: tuple[Qualifier, ...]

    @classmethod
    def of(
        cls, source: str, mechanism: Mechanism, sizes: Mapping[str, Any], auctions: Auctions
    ) -> "BoundFormula":
        parameters = {k: x for k, x in mechanism.settings.items() if x is not None}
        # A size that fills in the class is the auction's d, which may be private.
        others = {k: x for k, x in sizes.items() if k != "n" and (k, x) != ("d", auctions.kind.d)}
        given = others | parameters
        names = names_in(source, {"n", "d", *given})
        if "n" in names and given.get("n", auctions.n) != auctions.n:
            raise InputError(
                f"n is ambiguous: there are {auctions.n} bidders, and the parameter n "
                f"is {given['n']}; write the number, or rename the parameter"
            )
        shown = [*mechanism.params, *(name for name in names if name in parameters)]
        if not mechanism.rule.trusted:  # a built-in's defaults are part of its definition
            shown += [name for name, x in parameters.items() if type(x) in (int, Fraction)]
        qualifiers = [
            _parameter(name, parameter_text(given[name]))
            for name in dict.fromkeys(shown)
            if name not in sizes or name == "n"
        ]
        if "d" in names and "d" not in given:
            if auctions.private_d:
                qualifiers.append(note("d the largest reported"))
            elif auctions.kind.d is None:
                qualifiers.append(note("d = n"))
        return cls(source, tuple(names), given, tuple(qualifiers))

    def at(self, auction: Auction) -> Number:
        def number() -> Number:
            n = len(auction.buyers or auction.bidders)
            d = auction.d if "d" in self.names else None
            return read_real(self.source, {"n": n, "d": d, **self.given})

        return separately(number)


def parameter_text(value: Any) -> str:
    """A parameter's value as text. One that is no number is kept as text anyway."""
    return value if isinstance(value, str) else text(read_number(value))


def _parameter(name: str, value: str) -> Qualifier:
    label = "the parameter n" if name == "n" else name
    return Qualifier("parameters", (name, value), f"{label} = {value}")
