"""Plots the worst value that a campaign saw at each number of bidders, and the claimed bound."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from verifier.claims.results import Verdict
from verifier.report.campaign import setting
from verifier.report.figure_file import as_float
from verifier.report.terminal import visible
from verifier.sweeps.campaign import Campaign, Cell

# A panel with more lines than this leaves them out of its legend.
MOST_LABELS = 12


def _panel(axes: Axes, cells: Sequence[Cell]) -> None:
    """Draw the cells of one claim, with a dashed line for the bound and a cross if refuted."""
    settings = list(dict.fromkeys(map(setting, cells)))
    for k, name in enumerate(settings):
        line = sorted((c for c in cells if setting(c) == name), key=lambda c: c.bidders)
        sizes, colour = [c.bidders for c in line], f"C{k % 10}"
        label = visible(name) if len(settings) <= MOST_LABELS else None
        axes.plot(sizes, [as_float(c.worst) for c in line], "o-", color=colour, label=label)
        ends = [n + side for n in sizes for side in (-0.5, 0.5)]
        axes.plot(ends, [as_float(c.bound) for c in line for _ in range(2)], "--", color=colour)
    axes.plot([], [], "--", color="grey", label="the claimed bound")
    if refuted := [c for c in cells if c.result.verdict is Verdict.REFUTED]:
        heights = [as_float(c.bound if c.worst is None else c.worst) for c in refuted]
        axes.plot([c.bidders for c in refuted], heights, "kx", markersize=11, label="refuted")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_xlabel("bidders")
    axes.set_ylabel(f"worst {next(filter(None, (c.measure for c in cells)), 'value')} seen")
    axes.set_title(visible(cells[0].result.claim), loc="left")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), frameon=False, ncols=2)


def draw(campaign: Campaign) -> Figure:
    """Return a figure with a panel for each claim, and a line for each class and parameters."""
    claims = list(dict.fromkeys(cell.result.claim for cell in campaign.cells))
    figure = Figure(figsize=(5.6 * len(claims), 4.4), layout="constrained")
    for k, claim in enumerate(claims, 1):
        cells = [cell for cell in campaign.cells if cell.result.claim == claim]
        _panel(figure.add_subplot(1, len(claims), k), cells)
    figure.suptitle(visible(campaign.mechanism))
    return figure
