"""Generates pools: sets of small valuations from which the search builds type spaces.

The valuations are given as templates, and are generated without regard to any valuation class. A
template is a formula in which {0} stands for its owner's signal, and {1}, {2}, ... for the other
bidders' signals.
"""

import re
from collections.abc import Iterator, Sequence
from random import Random

# A value that is almost 0. Unlike a bidder of value 0, one with this value must be served if all
# the others have 0.
TINY = "0.000001"


def simple_pools(bidders: int, own_signal: bool) -> list[list[str]]:
    """Return pools of functions of the number of other bidders with a high signal, simplest first.

    With `own_signal`, one pool adds a tiny multiple of the owner's signal to each function, and
    another adds the whole signal. Otherwise one pool has the functions unchanged, and another also
    has them raised by a tiny constant.
    """
    functions = list(_basic_functions(range(1, bidders)))
    vanishing = [_times(a, function) for a in (1, 2) for function in functions]
    plain = ["1", "2", *vanishing, f"1 + {functions[0]}"]
    if own_signal:
        return [
            [term, *(f"{each} + {term}" for each in plain)] for term in (f"{TINY}*{{0}}", "{0}")
        ]
    return [plain, [*plain, TINY, *(f"{each} + {TINY}" for each in vanishing)]]


def random_template(rng: Random, bidders: int, own_signal: bool) -> str:
    """Return a random sum of up to three multiples of basic functions of the signals.

    It may also have a constant and a multiple of the owner's signal, which `own_signal` makes
    likelier.
    """
    top, all_others = rng.choice([2, 2, 3, 4, 8]), rng.random() < 0.5
    terms = []
    for _ in range(rng.choice([0, 1, 1, 1, 2, 2, 3])):
        some = sorted(rng.sample(range(bidders), rng.randint(1, bidders)))
        function = rng.choice(list(_basic_functions(range(1, bidders) if all_others else some)))
        terms.append(_times(rng.randint(1, top), function))
    if rng.random() < (0.8 if own_signal else 0.2):
        terms.append(_times(rng.choice([TINY, str(rng.randint(2, top))]), "{0}"))
    if not terms or rng.random() < 0.5:
        terms.append(str(rng.choice([TINY, rng.randint(1, top)])))
    return " + ".join(terms)


def _basic_functions(read: Sequence[int]) -> Iterator[str]:
    """Yield simple monotone functions of the signals at the positions in `read`.

    On binary signals they are min(sum, k) for each k, and then max(sum − k, 0) for each k.
    """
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


def _times(factor: int | str, function: str) -> str:
    """Return the formula for `factor` times a function, with parentheses if it is a sum."""
    if factor == 1:
        return function
    is_sum = "+" in re.sub(r"\([^()]*\)", "", function)
    return f"{factor}*({function})" if is_sum else f"{factor}*{function}"


def with_multiples(templates: Sequence[str], count: int) -> list[str]:
    """Return `count` copies of each template, multiplied by 1, 1 + 2·TINY, 1 + 4·TINY and so on.

    Truthfulness does not order the probabilities at two reports of equal value. The copies have
    slightly different values, so it does order theirs.
    """
    scaled = ((k, each) for k in range(1, count) for each in templates)
    return [*templates, *(_times(f"1.{2 * k:06}", each) for k, each in scaled)]
