"""Figures of how often the searches were right, and at what cost."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harness.report import figures
from harness.report.drawing import INK, ORANGE, SKY, VERMILION
from harness.report.figures import Picture
from harness.report.view import Cell, View
from lgp_core.arrays import Floats

_FILLS: dict[str, dict[str, Any]] = {
    "correct": {"color": SKY},
    "inconclusive": {"color": "#DDE2E7"},
    "missed": {"color": ORANGE, "hatch": "...."},
    "wrong": {"color": VERMILION, "hatch": "////"},
}


def outcomes_picture(view: View) -> Picture:
    every = [cell for group in view.groups(view.series_axis).values() for cell in group]
    cells = every[: figures.MOST_ROWS]
    figure, (shares, *means) = figures.row_panels(view, cells, 1 + len(view.efforts))
    left = np.zeros(len(cells))
    for outcome, fill in _FILLS.items():
        widths = [100 * cell.summary["shares"][outcome]["share"] for cell in cells]
        shares.barh(range(len(cells)), widths, 0.6, left=left, label=outcome, ec="w", lw=0, **fill)
        left += widths
    if any(failed := [100 * cell.summary["search_failed"]["share"] for cell in cells]):
        shares.barh(range(len(cells)), failed, 0.6, left=left, label="search failed", color=INK)
    for row, cell in enumerate(cells):
        value, down, up = figures.share_estimate(cell.summary["shares"]["correct"])
        shares.errorbar(value, row, xerr=[[down], [up]], color=INK, capsize=3, linewidth=1)
    shares.set(xlim=(0, 101), xlabel=f"share of {view.counted}, %")
    for axes, effort in zip(means, view.efforts, strict=True):
        _draw_means(axes, view, cells, effort)
    figures.legend(figure)
    caption = (
        f"Outcomes, and mean {' and '.join(view.efforts.values())}. Whiskers are 95% intervals."
        f"{figures.first_of(len(cells), len(every), 'cells')}{view.left_out_note(cells)}"
    )
    return figures.picture("outcomes", figure, caption)


def _draw_means(axes: Axes, view: View, cells: Sequence[Cell], effort: str) -> None:
    rows = {row: cell for row, cell in enumerate(cells) if cell.summary[effort]}
    for row, cell in rows.items():
        value, down, up = figures.cost_estimate(cell.summary, effort)
        style = figures.look(view, cell.series)
        axes.errorbar(value, row, xerr=[[down], [up]], capsize=3, linewidth=1, **style)
    most = [cell.summary[effort]["max"] for cell in rows.values()]
    axes.plot(most, list(rows), "x", color=INK, label="the most in one trial")
    axes.set(xlim=(0, 1.05 * max([*most, 1])), xlabel=f"mean {view.efforts[effort]}")


def effort_picture(view: View, cells: Sequence[Cell]) -> Picture:
    figure = Figure((figures.WIDTH, 3.2))
    axes = figure.subplots()
    end = 1.05 * max(1, *(cell.summary["cost"]["max"] for cell in cells))
    for cell in cells:
        tally = view.tallies[cell.index]
        spent = tally.cost[tally.having("correct")]
        _draw_ended(axes, view, cell, spent, int(tally.counted.sum()), end)
    axes.set(xlim=(0, end * 1.01), ylim=(0, 103), xlabel=view.cost, ylabel="ended correctly, %")
    figures.legend(figure)
    setting = f", with {cells[0].setting}" if cells[0].setting else ""
    caption = (
        f"The share of {view.counted} that had ended with the right verdict, by the {view.cost} "
        f"spent{setting}. Each curve levels off at its share correct.{view.left_out_note(cells)}"
    )
    return figures.picture("effort", figure, caption)


def hours_picture(view: View, cells: Sequence[Cell]) -> Picture:
    """Of all trials, so that a town which fails before a slow search ends cannot flatter it."""
    figure = Figure((figures.WIDTH, 3.2))
    axes = figure.subplots()
    tallies = [view.tallies[cell.index] for cell in cells]
    end = 1.05 * max(1, *(tally.hours.max() for tally in tallies))
    for cell, tally in zip(cells, tallies, strict=True):
        _draw_ended(axes, view, cell, tally.hours[tally.having("correct")], tally.done, end)
    axes.set(xlim=(0, end * 1.01), ylim=(0, 103), xlabel="hours", ylabel="ended correctly, %")
    figures.legend(figure)
    setting = f", with {cells[0].setting}" if cells[0].setting else ""
    caption = (
        "The share of all trials, the invalid ones included, that had ended with the right "
        f"verdict, by the hours since the start{setting}."
    )
    return figures.picture("hours", figure, caption)


def _draw_ended(axes: Axes, view: View, cell: Cell, spent: Floats, total: int, end: float) -> None:
    steps, counts = np.unique(spent, return_counts=True)
    shares = np.r_[0, counts, 0].cumsum() * 100 / total
    style = figures.look(view, cell.series)
    axes.step(
        np.r_[0, steps, end], shares, where="post", markevery=[-1], label=cell.series, **style
    )
