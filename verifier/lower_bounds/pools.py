"""Small valuations from which type spaces are made, whatever their class.

A template is a formula in which {0} is its owner's signal and {1}, {2}, ... are the others'.
"""

import re
from collections.abc import Iterator, Sequence
from random import Random

# Zero comes in two forms: 0, and this. A bidder of tiny value must be served if all others have 0.
TINY = "0.000001"


def simple(bidders: int, own: bool) -> list[list[str]]:
    """Pools of functions of how many of the others' signals are high, the plainest first.

    Where the owner's `own` signal is needed, they come with a little or a lot of it. Otherwise they
    come as they are, and then also raised by a tiny constant.
    """
    shapes = list(_shapes(range(1, bidders)))
    vanishing = [_times(a, shape) for a in (1, 2) for shape in shapes]
    plain = ["1", "2", *vanishing, f"1 + {shapes[0]}"]
    if own:
        return [
            [term, *(f"{each} + {term}" for each in plain)] for term in (f"{TINY}*{{0}}", "{0}")
        ]
    return [plain, [*plain, TINY, *(f"{each} + {TINY}" for each in vanishing)]]


def drawn(rng: Random, bidders: int, own: bool) -> str:
    """A constant and up to three terms, each a multiple of a shape on some of the signals."""
    top, everyone = rng.choice([2, 2, 3, 4, 8]), rng.random() < 0.5
    terms = []
    for _ in range(rng.choice([0, 1, 1, 1, 2, 2, 3])):
        read = range(1, bidders)
        some = sorted(rng.sample(range(bidders), rng.randint(1, bidders)))
        shape = rng.choice(list(_shapes(read if everyone else some)))
        terms.append(_times(rng.randint(1, top), shape))
    if rng.random() < (0.8 if own else 0.2):
        terms.append(_times(rng.choice([TINY, str(rng.randint(2, top))]), "{0}"))
    if not terms or rng.random() < 0.5:
        terms.append(str(rng.choice([TINY, rng.randint(1, top)])))
    return " + ".join(terms)


def _shapes(read: Sequence[int]) -> Iterator[str]:
    """The sum of these signals, cut off from above at each height, and then from below."""
    names = [f"{{{k}}}" for k in read]
    if len(names) == 1:
        yield names[0]
        return
    total = " + ".join(names)
    yield f"max({', '.join(names)})"
    yield from (f"min({total}, {k})" for k in range(2, len(names)))
    yield total
    yield "*".join(names)
    yield from (f"max({total} - {k}, 0)" for k in range(1, len(names) - 1))


def _times(factor: int | str, shape: str) -> str:
    if factor == 1:
        return shape
    is_sum = "+" in re.sub(r"\([^()]*\)", "", shape)
    return f"{factor}*({shape})" if is_sum else f"{factor}*{shape}"


def ladder(templates: Sequence[str], rungs: int) -> list[str]:
    """Each template times 1, and times factors that exceed 1 by multiples of twice `TINY`.

    Reports of equal value are not ordered by truthfulness, but those on different rungs are.
    """
    scaled = ((k, each) for k in range(1, rungs) for each in templates)
    return [*templates, *(_times(f"1.{2 * k:06}", each) for k, each in scaled)]
