"""Construction of concrete valuations that have a given shadow table.

The solver's model gives only values and shadow values. A counterexample needs full valuations, so
that it can be replayed and its membership in the valuation class can be checked.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from verifier.exact import ONE, ZERO
from verifier.model.auction import Criticality, Instance
from verifier.model.classes import ValuationClass
from verifier.model.matroids import Matroid
from verifier.model.valuations import Formula, grid, linear_text, replaced

Row = Sequence[Fraction]


def drops_of(value: Fraction, low: Row, kind: ValuationClass) -> list[Fraction]:
    """Return the drops value − low[i], each clipped to the range from 0 to the value.

    If rounding has pushed the drops out of the class, they are scaled back into it.
    """
    drops = [min(value, max(ZERO, value - x)) for x in low]
    if (excess := kind.least_value(drops)) > value:
        return [drop * value / excess for drop in drops]
    return drops


def valuation_with(
    value: Fraction,
    drops: Row,
    graded: tuple[int, Row] | None = None,
    kind: ValuationClass | None = None,
) -> Formula:
    """Return a monotone valuation that has this value and these drops when all signals are 1.

    It depends only on the signals with a non-zero drop, so it is d-critical if there are at most d
    of them. If the drops add up to at most the value, it is additive and therefore SOS. Otherwise,
    setting several signals to 0 subtracts the largest of their drops, plus each other drop times
    the `Trait.additive_part` of the class `kind`.

    With `graded` = (i, levels), bidder i has up to three signals 0, 1, 2, and the value is
    levels[s_i] when the other signals are 1.
    """
    i, levels = graded or (-1, [value])
    plain = [(drop, f"s{k}") for k, drop in enumerate(drops) if drop and k != i]
    rises = [b - a for a, b in pairwise(levels)]
    ramps = [f"s{i}"] if len(set(rises)) <= 1 else [f"min(s{i}, 1)", f"max(s{i} - 1, 0)"]
    steps = list(zip(rises, ramps, strict=False))
    rest = levels[0] - sum(drop for drop, _ in plain)
    if rest >= 0:
        earlier = sum(map(bool, drops[: max(i, 0)]))
        return Formula.parse(
            linear_text(rest, plain[:earlier] + steps + plain[earlier:]), len(drops)
        )
    part = max([ZERO, *(trait.additive_part for trait in (kind.traits if kind else ()))])
    shared = [(drop * part, signal) for drop, signal in plain]
    top = levels[0] - sum(drop for drop, _ in shared)
    alone = [(drop * (1 - part), signal) for drop, signal in plain]
    branches = [linear_text(top - drop, [(drop, signal)]) for drop, signal in alone]
    source = linear_text(ZERO, [(ONE, f"min({', '.join(branches)})"), *shared, *steps])
    may_be_negative = max(drop for drop, _ in alone) > top
    return Formula.parse(f"max(0, {source})" if may_be_negative else source, len(drops))


def realise(
    v: Row, low: Sequence[Row], kind: ValuationClass, matroid: Matroid | None, d: Criticality
) -> Instance:
    """Return an instance with binary signals, all 1, that has values v and shadow values low."""
    valuations = [
        valuation_with(x, drops_of(x, row, kind), kind=kind) for x, row in zip(v, low, strict=True)
    ]
    return Instance([1] * len(v), valuations, matroid, d, grid(len(v), 2))


def realise_pair(
    v: Row,
    low: Sequence[Row],
    i: int,
    reported_v: Row,
    reported_row: Row | None,
    kind: ValuationClass,
) -> tuple[Instance, int, Formula | None]:
    """Return an instance with the shadow table (v, low), and a misreport by bidder i.

    The misreport changes the bidders' values to `reported_v`. It consists of a signal, the second
    result, and a valuation, the third. The valuation is None unless `reported_row` gives i's new
    shadow values.

    There are three vectors of values to match: with i's signal at 0, at the truth and at the
    misreport. Her signal space gets one signal for each distinct vector, and at least two.
    """
    bidders = range(len(v))
    drops = [drops_of(v[j], low[j], kind) for j in bidders]
    unchanged = [j for j in bidders if reported_row is None or j != i]
    zeroed = tuple(v[j] - drops[j][i] for j in unchanged)
    true = tuple(v[j] for j in unchanged)
    reported = tuple(max(reported_v[j], floor) for j, floor in zip(unchanged, zeroed, strict=True))
    columns = sorted({zeroed, true, reported}, key=sum)
    columns *= 1 if len(columns) > 1 else 2
    signal, reported_signal = (len(columns) - 1 - columns[::-1].index(c) for c in (true, reported))

    def deviator_valuation(value: Fraction, row: Row, at: int) -> Formula:
        levels = [value - row[i]] * at + [value] * (len(columns) - at)
        return valuation_with(value, row, (i, levels), kind)

    valuations = [
        valuation_with(
            v[j], drops[j], (i, [column[unchanged.index(j)] for column in columns]), kind
        )
        if j in unchanged
        else deviator_valuation(v[i], drops[i], signal)
        for j in bidders
    ]
    spaces = replaced(grid(len(v), 2), i, grid(1, len(columns))[0])
    truth = Instance(replaced([1] * len(v), i, signal), valuations, spaces=spaces)
    if reported_row is None:
        return truth, reported_signal, None
    return (
        truth,
        reported_signal,
        deviator_valuation(
            reported_v[i], drops_of(reported_v[i], reported_row, kind), reported_signal
        ),
    )
