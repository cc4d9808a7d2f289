"""Plots one run of a mechanism: a bidder's allocation curve and, for eating, its timeline.

Every breakpoint of a curve is computed exactly. Floats are used only as coordinates for drawing.
"""

from collections.abc import Sequence
from fractions import Fraction

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from verifier.engines.run import Outcome
from verifier.errors import InputError, Undecided
from verifier.exact import ONE, ZERO, Number, enclose, ln
from verifier.mechanisms.eating import eat, eating
from verifier.model.auction import values
from verifier.model.matroids import by_weight
from verifier.report.figure_file import as_float
from verifier.report.terminal import visible
from verifier.rules.core import weights_for
from verifier.rules.curve import Piece, allocation_curve
from verifier.rules.guard import RuleError

MOST_ROWS = 10  # the number of bidders that a timeline shows
POINTS_PER_PIECE = 24
BIDDER_COLOUR, RIVAL_COLOUR, PAYMENT_COLOUR, STOP_COLOUR = (
    "#1d4f91",
    "#a9c1e0",
    "#f2c879",
    "#b3261e",
)


def _timeline(axes: Axes, outcome: Outcome, i: int) -> None:
    """Draw the eating process that decides bidder i's share, with a bar for each bidder.

    In that process, the other bidders' weights are their values with i's signal set to zero.
    """
    spread, w = outcome.mechanism.settings["spread"], weights_for(outcome.instance, i)
    shares, order = eat(w, spread), list(by_weight(w))
    shown = order[:MOST_ROWS] if i in order[:MOST_ROWS] else [*order[: MOST_ROWS - 1], i]
    starts = {j: as_float(-spread * ln(w[j])) for j in shown if w[j] > 0}
    stop = starts[order[0]] + as_float(shares[order[0]]) if starts else 0.0
    first, last = min(starts.values(), default=0.0), max([stop, *starts.values()])
    for row, j in enumerate(shown):
        colour = BIDDER_COLOUR if j == i else RIVAL_COLOUR
        if shares[j] > 0:
            axes.barh(row, as_float(shares[j]), 0.34, starts[j], color=colour)
            words = f"{'eats' if j == i else 'would eat'} {as_float(shares[j]):.3f}"
        else:
            words = "starts too late" if j in starts else "never starts"
        if j in starts:
            axes.plot(starts[j], row, "o", color=BIDDER_COLOUR, markerfacecolor="white", zorder=3)
        place = (max(stop, starts.get(j, stop)), row)
        axes.annotate(words, place, (7, 0), textcoords="offset points", va="center")
    if starts:
        axes.axvline(stop, color=STOP_COLOUR, linewidth=1.2, label="the shares add up to 1")
        axes.legend(loc="lower left")
    span = last - first or 1
    axes.set_xlim(first - 0.06 * span, last + 0.48 * span)
    axes.set_ylim(len(shown) + 0.1, -0.7)
    axes.set_yticks(range(len(shown)), [f"bidder {j}\nw = {as_float(w[j]):.4g}" for j in shown])
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.set_xlabel(
        f"time: a bidder of weight w starts at −{'' if spread == 1 else f'{spread}·'}ln w"
    )
    hidden = f" ({len(shown)} of {len(w)} bidders)" if len(shown) < len(w) else ""
    axes.set_title(f"The eating that sets bidder {i}'s share{hidden}")


def _points(pieces: Sequence[Piece], end: Number) -> tuple[list[float], list[float]]:
    """Return the horizontal and vertical coordinates of points on a curve, up to `end`.

    Each piece is sampled just inside its endpoints, because it may not be defined at them.
    """
    inset = Fraction(1, 10**6)
    steps = [inset, *(Fraction(k, POINTS_PER_PIECE) for k in range(1, POINTS_PER_PIECE)), 1 - inset]
    ts, xs = [], []
    for piece in (piece for piece in pieces if piece.start < end):
        low, high = enclose(piece.start, 64)[1], enclose(min(piece.end, end), 64)[0]
        for t in (low + (high - low) * step for step in steps):
            ts.append(as_float(t))
            xs.append(as_float(piece.at(t)))
    return ts, xs


def _curve(axes: Axes, outcome: Outcome, i: int) -> None:
    """Draw bidder i's probability x(t) of being served against her value t, and her payment.

    At her value v, the payment formula x(v)·v − ∫₀ᵛ x(t) dt is the area between the curve and the
    horizontal line at x(v). That area is shaded.
    """
    mechanism, auction = outcome.mechanism, outcome.instance
    top = max(values(auction), default=ZERO) * Fraction(7, 4) or ONE
    if not Fraction(1, 10**200) < top < 10**200:
        raise InputError("--plot: the values are too large or too small to draw")
    pieces = allocation_curve(mechanism, auction, i, top)
    v, x = as_float(auction.value(i)), as_float(outcome.allocation[i])
    ts, xs = _points(pieces, auction.value(i))
    if mechanism.payment_rule or not outcome.payments:
        label = "the payment formula's area"
    else:
        label = f"her payment, {as_float(outcome.payments[i]):.4g}"
    axes.fill_between(
        ts, [min(y, x) for y in xs], x, color=PAYMENT_COLOUR, linewidth=0, label=label
    )
    if any(y > x + 1e-12 for y in xs):
        above = [max(y, x) for y in xs]
        axes.fill_between(ts, above, x, color=RIVAL_COLOUR, linewidth=0, label="counts as negative")
    ts, xs = _points(pieces, top)
    axes.plot(ts, xs, color=BIDDER_COLOUR, linewidth=1.8, clip_on=False)
    axes.plot([v, v], [0, x], ":", color="grey", linewidth=1)
    axes.plot(
        v,
        x,
        "o",
        color=BIDDER_COLOUR,
        clip_on=False,
        label=f"her value {v:.4g}, probability {x:.4g}",
    )
    axes.set_xlim(0, as_float(top))
    axes.set_ylim(min(0, x, *xs), max(0, x, *xs) * 1.3 or 1)
    axes.set_xlabel(f"bidder {i}'s value, with all else fixed")
    axes.set_ylabel("probability of being served")
    axes.set_title(f"Bidder {i}'s allocation curve under {visible(mechanism.name)[:40]}")
    axes.legend(loc="upper left")


def draw(outcome: Outcome, bidder: int | None = None) -> Figure:
    """Return a figure of a bidder's allocation curve, with the timeline if the rule is eating.

    The bidder is 0 by default.
    """
    i, n = bidder or 0, len(outcome.instance.bidders)
    if i not in outcome.instance.bidders:
        raise InputError(f"--bidder {i}: bidders are numbered from 0 to {n - 1}")
    if i in outcome.instance.sellers:
        raise InputError(
            "--plot: it shows a buyer's payment as an area, and cannot draw a seller's"
        )
    panels = [_timeline, _curve] if outcome.mechanism.rule is eating.rule else [_curve]
    height = 3.5 if len(panels) == 1 else max(3.5, 1.2 + 0.4 * min(n, MOST_ROWS))
    figure = Figure(figsize=(5.2 * len(panels), height), layout="constrained")
    try:
        for k, panel in enumerate(panels, 1):
            panel(figure.add_subplot(1, len(panels), k), outcome, i)
    except (RuleError, Undecided) as error:
        raise Undecided(f"--plot: bidder {i}'s curve cannot be drawn: {error}") from None
    return figure
