"""The scope of an audited claim, which may have several statements at each of several sizes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from verifier.claims.by_draw import EVERY_DRAW
from verifier.claims.kinds import EVERY_SET
from verifier.domains.scope import Qualifier, Scope, phrases, size_text, valuation_class


def at_one_size(scopes: Sequence[Scope]) -> Scope:
    """One scope for a claim's statements: the most restricted, if it includes all their limits.

    `EVERY_DRAW` and `EVERY_SET` strengthen a statement, so they are never extended to another.
    """
    scopes = list(map(_with_named_d, scopes))
    narrowest = max(scopes, key=lambda scope: len(scope.qualifiers))
    limits = set(narrowest.qualifiers)
    if all(limits & {EVERY_DRAW, EVERY_SET} <= set(s.qualifiers) <= limits for s in scopes):
        return replace(narrowest, claim=None)
    return Scope(narrowest.sizes, parts=tuple(scopes))


def _with_named_d(scope: Scope) -> Scope:
    """Write the class critical:2 as critical:d at the size d = 2, so that sizes can be merged."""
    suffix = f"critical:{scope.sizes[0].get('d')}"
    qualifiers = (
        valuation_class(each.value.removesuffix(suffix) + "critical:d")
        if each.key == "valuations" and each.value.endswith(suffix)
        else each
        for each in scope.qualifiers
    )
    return replace(scope, qualifiers=tuple(qualifiers))


def sizes_words(groups: Sequence[Scope], brief: bool = False) -> str:
    """Text such as `n = 2, 3; sos valuations | n = 4; ic: ...; ratio=2: ...`."""

    def after(separator: str, qualifiers: Sequence[Qualifier]) -> str:
        first = [replace(each, separator=separator) for each in qualifiers[:1]]
        return phrases([*first, *qualifiers[1:]], brief)

    def words(group: Scope) -> str:
        parts = "".join(f"; {part.claim}{after(': ', part.qualifiers)}" for part in group.parts)
        return (size_text(group.sizes) + after("; ", group.qualifiers) + parts).removeprefix("; ")

    return " | ".join(map(words, groups))


@dataclass(frozen=True)
class AuditedScope(Scope):
    """Each part is a group of sizes. The qualifiers apply to all, and are printed first."""

    def words(self, *, brief: bool = False) -> str:
        texts = [*(each.phrase for each in self.qualifiers), sizes_words(self.parts, brief)]
        return "; ".join(filter(None, texts)) or "by computation"


@dataclass(frozen=True)
class CoqScope(Scope):
    """Every size, by a Coq proof. The only part is the scope at which the code was checked."""

    def words(self, *, brief: bool = False) -> str:
        return "every size, in Coq" + ("" if brief else f"; the code is checked at {self.parts[0]}")

    def data(self) -> dict[str, Any]:
        return {"method": "coq", "code_checked": self.parts[0].data()}
