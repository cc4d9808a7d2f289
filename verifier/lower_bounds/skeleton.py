"""From templates of valuations to a type space inside a class."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import permutations, product
from math import factorial
from typing import Any

from verifier.evidence.bounds.type_space import TypeSpace
from verifier.exact import ZERO, Number
from verifier.model.auction import Instance
from verifier.model.classes import ValuationClass
from verifier.model.matroids import Matroid, subsets
from verifier.model.valuations import Formula, Spaces, Valuation, grid

_MOST_PROFILES = 400_000
_MOST_PERMUTED = 5  # active bidders, beyond which only their rotations are taken


@dataclass(frozen=True)
class Skeleton:
    """All of a type space but its valuations. Those not `active` have the signal and the value 0.

    An active bidder gets each template with the other active ones in every order or, if `cyclic`,
    in turn from herself.
    """

    kind: ValuationClass
    assumption: Callable[[Instance], bool] | None
    matroid: Matroid
    signals: int
    public: bool
    active: tuple[int, ...]
    cyclic: bool = False

    @property
    def bidders(self) -> range:
        return range(self.matroid.size)

    @property
    def needs_own_signal(self) -> bool:
        """Otherwise a bidder's choice of valuation can do all that her signal does to her value."""
        return self.public or self.kind.joint

    @cached_property
    def spaces(self) -> Spaces:
        (own,) = grid(1, self.signals)
        return tuple(own if i in self.active else (ZERO,) for i in self.bidders)

    def space(self, templates: Sequence[str]) -> TypeSpace:
        return self.space_of(tuple(self._valuations(templates, i) for i in self.bidders))

    def space_of(self, valuations: tuple[tuple[Valuation, ...], ...]) -> TypeSpace:
        whole = TypeSpace(self.spaces, valuations, self.matroid, self.public)
        return whole.part_in(self.kind, self.assumption, self._known)

    def plausible(self, template: str) -> bool:
        """Whether the class has the template: for all bidders, for one, or as a common value."""
        own = [self._valuations([template], i)[0] for i in self.bidders]
        owner = self.active[0]
        alone = [own[i] if i == owner else 0 for i in self.bidders]
        common = [own[owner] if i in self.active else 0 for i in self.bidders]
        return any(
            not self.kind.witness(Instance([0] * len(own), each, self.matroid, None, self.spaces))
            for each in (own, alone, common)
        )

    def fits(self, templates: Sequence[str], size: int) -> bool:
        """Whether the space has at most about so many profiles, up to symmetry."""
        types = self.signals * len(self._valuations(templates, self.active[0]))
        profiles: int = types ** len(self.active)
        return profiles <= min(_MOST_PROFILES, size * self._renamings)

    def filled(self, templates: Iterable[str], size: int) -> list[str]:
        """The first templates, as many as fit."""
        pool: list[str] = []
        for template in templates:
            if not self.fits([*pool, template], size):
                break
            if template not in pool:
                pool.append(template)
        return pool

    @cached_property
    def _known(self) -> dict[Any, Any]:
        return {}

    @cached_property
    def _renamings(self) -> int:
        m = len(self.active)
        ranks = {(len(members), self.matroid.rank(members)) for members in subsets(self.active)}
        count = 1 if len(ranks) > m + 1 else m if self.cyclic else factorial(m)
        # Symmetry does not shorten the test of each profile that these need.
        return min(count, 2) if self.assumption or self.kind.joint else count

    def _valuations(self, templates: Sequence[str], i: int) -> tuple[Valuation, ...]:
        """Bidder i's valuations. Of those that are equal on the signals, the first is kept."""
        if i not in self.active:
            return (Formula.parse("0", len(self.bidders)),)
        k = self.active.index(i)
        others = self.active[k + 1 :] + self.active[:k]
        in_turn = self.cyclic or len(self.active) > _MOST_PERMUTED
        orders = [others] if in_turn else list(permutations(sorted(others)))
        found: dict[tuple[Number, ...], Formula] = {}
        for template, order in product(templates, orders):
            found.setdefault(
                *_tabled(template.format(*(f"s{j}" for j in (i, *order))), self.spaces)
            )
        return tuple(found.values())


@lru_cache(maxsize=1 << 14)
def _tabled(source: str, spaces: Spaces) -> tuple[tuple[Number, ...], Formula]:
    valuation = Formula.parse(source, len(spaces))
    return tuple(map(valuation, product(*spaces))), valuation
