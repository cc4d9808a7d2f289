"""Edmonds' matroid partition algorithm."""

from collections.abc import Iterable
from dataclasses import dataclass

from verifier.model.matroids import Matroid


@dataclass(frozen=True)
class Split:
    """The result of `partition`, in which exactly one field is not None.

    `parts` are independent sets that cover the elements. `violating` is a set S with |S| >
    t·rank(S), which proves that there are no such parts.
    """

    parts: tuple[tuple[int, ...], ...] | None
    violating: tuple[int, ...] | None


def partition(matroid: Matroid, elements: Iterable[int], t: int) -> Split:
    """Split the elements into at most t independent sets, or prove that this is impossible."""
    elements = list(elements)
    parts: list[list[int]] = [[] for _ in range(min(t, len(elements)))]
    for element in elements:
        if (reached := _insert(matroid, parts, element)) is not None:
            return Split(None, tuple(sorted(reached)))
    return Split(tuple(tuple(sorted(part)) for part in parts if part), None)


def _insert(matroid: Matroid, parts: list[list[int]], element: int) -> Iterable[int] | None:
    """Insert an element along a shortest augmenting path of swaps, and return None.

    If there is no such path, return every element that the search reached. Each part then spans
    that set, which therefore has t·rank + 1 elements.
    """
    displaced_by: dict[int, tuple[int, list[int]] | None] = {element: None}
    queue = [element]
    for x in queue:  # The queue grows during the loop, which makes the search breadth-first.
        others = [part for part in parts if x not in part]
        accepting = next((part for part in others if matroid.independent([*part, x])), None)
        if accepting is not None:
            accepting.append(x)
            while step := displaced_by[x]:
                newcomer, part = step
                part[part.index(x)] = newcomer
                x = newcomer
            return None
        for part in others:
            for y in part:
                if y not in displaced_by and matroid.independent(
                    [x if z == y else z for z in part]
                ):
                    displaced_by[y] = (x, part)
                    queue.append(y)
    return displaced_by
