"""Conversions between an auction and its numbers, for decoding models and for shrinking."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import product
from math import prod
from typing import Any

from verifier.model import families
from verifier.model.auction import Auction, Criticality, Instance, ShadowTable, shadows, values
from verifier.model.matroids import Matroid
from verifier.model.valuations import Spaces, Table, Valuation, replaced
from verifier.symbolic import Index, evaluate
from verifier.symbolic.evaluation import evaluator

MOST_SHRUNK_PROFILES = 256


def known_d(d: Criticality, model: Mapping[str, Any]) -> Criticality:
    """The value of d in a model. Only a private d can be unknown."""
    return tuple(x.value(model) for x in d if isinstance(x, Index)) if isinstance(d, tuple) else d


def known_table(table: Valuation, spaces: Spaces, model: Mapping[str, Any]) -> Table:
    return Table.of(lambda s: evaluate(table(s), model), spaces)


def known_shadow_table(
    table: Auction, matroid: Callable[..., Matroid], model: Mapping[str, Any]
) -> ShadowTable:
    v, *low = chunks(list(map(evaluator(model), table_numbers(table))), len(table.bidders))
    return ShadowTable(v, low, matroid(model), known_d(table.criticality, model))


def is_small(spaces: Spaces) -> bool:
    """Whether there are few enough signal profiles to shrink whole valuation tables."""
    return prod(map(len, spaces)) <= MOST_SHRUNK_PROFILES


def chunks(items: Sequence[Any], size: int) -> list[list[Any]]:
    return [list(items[start : start + size]) for start in range(0, len(items), size)]


def table_numbers(auction: Auction) -> list[Any]:
    """The values, and then the shadow values row by row."""
    return [*values(auction), *(x for j in auction.bidders for x in shadows(auction, j))]


def table_ties(n: int) -> list[tuple[int, int]]:
    """The positions of each shadow value and its value in `table_numbers`.

    If the two are equal, the valuation does not depend on that signal, which is simpler to read.
    """
    return [(n + n * j + i, j) for j in range(n) for i in range(n)]


def grid_numbers(valuations: Iterable[Valuation], spaces: Spaces) -> list[Any]:
    """Each valuation's value at every signal profile."""
    return [v(s) for v in valuations for s in product(*spaces)]


def tables_of(numbers: Sequence[Fraction], spaces: Spaces) -> list[Valuation]:
    """The valuations with these `grid_numbers`. Affine ones are given as formulas."""
    profiles = list(product(*spaces))

    def valuation(row: list[Fraction]) -> Valuation:
        table = dict(zip(profiles, row, strict=True))
        slopes = [
            (table[replaced(profiles[0], i, space[-1])] - row[0]) / (space[-1] or 1)
            for i, space in enumerate(spaces)
        ]
        line = families.affine(slopes, row[0])
        return line if all(line(s) == x for s, x in table.items()) else Table(table)

    return list(map(valuation, chunks(numbers, len(profiles))))


def dropped(items: Sequence[Any], k: int) -> tuple[Any, ...]:
    return (*items[:k], *items[k + 1 :])


def dropped_d(auction: Auction, k: int) -> Criticality:
    d = auction.criticality
    return dropped(d, k) if isinstance(d, tuple) else d


def held_instance(instance: Instance, k: int) -> Instance:
    """The instance without bidder k, with her signal held fixed in the others' valuations."""
    spaces, signal = dropped(instance.spaces, k), instance.signals[k]

    def held(valuation: Valuation) -> Table:
        return Table.of(lambda s: valuation((*s[:k], signal, *s[k:])), spaces)

    tables = list(map(held, dropped(instance.valuations, k)))
    matroid = instance.matroid.without(k)
    return Instance(dropped(instance.signals, k), tables, matroid, dropped_d(instance, k), spaces)
