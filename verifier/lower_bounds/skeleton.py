"""Builds a type space inside a valuation class from templates of valuations (see pools.py)."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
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
# With more active bidders than this, templates use rotations of them instead of all permutations.
_MOST_PERMUTED = 5


@dataclass(frozen=True)
class Skeleton:
    """Everything that defines a type space except for its valuations.

    Only the `active` bidders take part; the others have the signal 0 and the value 0. An active
    bidder gets one valuation from each template for every order of the other active bidders. If
    `cyclic` is set, the only order is the rotation that starts after her.
    """

    kind: ValuationClass
    assumption: Callable[[Instance], bool] | None
    matroid: Matroid
    signals: int
    public: bool
    active: tuple[int, ...]
    cyclic: bool = False
    # A cache for `TypeSpace.part_in`, shared by all the spaces that this skeleton builds.
    _cache: dict[Any, Any] = field(default_factory=dict, init=False, compare=False, repr=False)

    @property
    def bidders(self) -> range:
        return range(self.matroid.size)

    @property
    def needs_own_signal(self) -> bool:
        """Whether a bidder's valuations should depend on her own signal.

        They need not if they are private, since a change of valuation can imitate any change of
        her signal.
        """
        return self.public or self.kind.joint

    @cached_property
    def spaces(self) -> Spaces:
        """The signal space of each bidder."""
        (signals,) = grid(1, self.signals)
        return tuple(signals if i in self.active else (ZERO,) for i in self.bidders)

    def space(self, templates: Sequence[str]) -> TypeSpace:
        """Return the type space in which the active bidders' valuations come from the templates."""
        return self.space_of(tuple(self._valuations(templates, i) for i in self.bidders))

    def space_of(self, valuations: tuple[tuple[Valuation, ...], ...]) -> TypeSpace:
        """Return the space of these valuations, restricted to the class and the assumption."""
        whole = TypeSpace(self.spaces, valuations, self.matroid, self.public)
        return whole.part_in(self.kind, self.assumption, self._cache)

    def plausible(self, template: str) -> bool:
        """Return whether the class allows a template in at least one of three simple instances.

        In these, every bidder has her own version of it, or only one bidder has it, or all active
        bidders share one bidder's version as a common value.
        """
        separate = [self._valuations([template], i)[0] for i in self.bidders]
        owner = self.active[0]
        alone = [separate[i] if i == owner else 0 for i in self.bidders]
        common = [separate[owner] if i in self.active else 0 for i in self.bidders]
        return any(
            not self.kind.witness(
                Instance([0] * len(separate), each, self.matroid, None, self.spaces)
            )
            for each in (separate, alone, common)
        )

    def fits(self, templates: Sequence[str], size: int) -> bool:
        """Return whether the templates give at most about `size` profiles, up to symmetry."""
        types = self.signals * len(self._valuations(templates, self.active[0]))
        profiles: int = types ** len(self.active)
        return profiles <= min(_MOST_PROFILES, size * self._symmetry_factor)

    def filled(self, templates: Iterable[str], size: int) -> list[str]:
        """Return the distinct templates from the start of `templates`, for as long as they fit."""
        pool: list[str] = []
        for template in templates:
            if not self.fits([*pool, template], size):
                break
            if template not in pool:
                pool.append(template)
        return pool

    @cached_property
    def _symmetry_factor(self) -> int:
        """The approximate factor by which symmetry among the bidders reduces the work."""
        m = len(self.active)
        ranks = {(len(members), self.matroid.rank(members)) for members in subsets(self.active)}
        count = 1 if len(ranks) > m + 1 else m if self.cyclic else factorial(m)
        # An assumption or a joint class is tested on every profile, whatever the symmetry.
        return min(count, 2) if self.assumption or self.kind.joint else count

    def _valuations(self, templates: Sequence[str], i: int) -> tuple[Valuation, ...]:
        """Return bidder i's valuations, keeping the first of any that agree on all signals."""
        if i not in self.active:
            return (Formula.parse("0", len(self.bidders)),)
        k = self.active.index(i)
        others = self.active[k + 1 :] + self.active[:k]
        rotate = self.cyclic or len(self.active) > _MOST_PERMUTED
        orders = [others] if rotate else list(permutations(sorted(others)))
        found: dict[tuple[Number, ...], Formula] = {}
        for template, order in product(templates, orders):
            found.setdefault(
                *_table_and_formula(template.format(*(f"s{j}" for j in (i, *order))), self.spaces)
            )
        return tuple(found.values())


@lru_cache(maxsize=1 << 14)
def _table_and_formula(source: str, spaces: Spaces) -> tuple[tuple[Number, ...], Formula]:
    """Parse a formula, and return its values at all signal profiles together with it."""
    valuation = Formula.parse(source, len(spaces))
    return tuple(map(valuation, product(*spaces))), valuation
