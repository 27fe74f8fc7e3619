"""Whether the searches keep their word: the confidence stated against the share observed."""

from collections import defaultdict

from matplotlib.figure import Figure

from harness.report import figures
from harness.report.drawing import INK
from harness.report.figures import Picture
from harness.report.view import Cell, View
from harness.study.summary import Summary, false_claims, rate

CLAIMS = {
    "no wrong verdict": "verdict",
    "no zone misses the leak": "zone",
    "no interval misses the flow": "flow",
}


def observed(cell: Cell) -> dict[str, Summary]:
    """The share of valid trials in which each claim was true, or was not made."""
    false = {title: false_claims(cell.summary, claim) for title, claim in CLAIMS.items()}
    return {title: rate(r["of"] - r["count"], r["of"]) for title, r in false.items() if r["of"]}


def calibration_picture(view: View) -> Picture | None:
    stated = {cell: cell.confidence for cell in view.cells.values() if cell.confidence}
    if not stated:
        return None
    caption = "Shares of all valid trials with their 95% intervals, against the stated confidence. "
    if len(set(stated.values())) > 1:
        figure = _diagram(view, stated)
        caption += "Each point is a cell, with searches set a little apart. "
        caption += "A search keeps its word on or above the dashed line."
    else:
        cells = list(stated)[: figures.MOST_ROWS]
        figure = _rows(view, cells, stated[cells[0]])
        caption += "A search keeps its word on or to the right of the dashed line."
        caption += figures.first_of(len(cells), len(stated), "cells")
    caption += view.left_out_note(stated)
    return figures.picture("calibration", figure, caption)


def _rows(view: View, cells: list[Cell], confidence: float) -> Figure:
    figure, row = figures.row_panels(view, cells, len(CLAIMS))
    panels = dict(zip(CLAIMS, row, strict=True))
    for position, cell in enumerate(cells):
        for claim, held in observed(cell).items():
            value, down, up = figures.share_estimate(held)
            style = figures.look(view, cell.series)
            panels[claim].errorbar(value, position, xerr=[[down], [up]], capsize=3, lw=1, **style)
    lowest = min(100 * confidence - 2, *(axes.dataLim.x0 for axes in row))
    for claim, axes in panels.items():
        axes.axvline(100 * confidence, color=INK, linestyle="--", linewidth=0.8)
        axes.set(title=claim, xlabel="observed, %", xlim=(lowest - 1, 100 + (100 - lowest) / 20))
    return figure


def _diagram(view: View, stated: dict[Cell, float]) -> Figure:
    figure = Figure((figures.WIDTH, 3.4))
    panels = dict(zip(CLAIMS, figure.subplots(1, len(CLAIMS), sharey=True), strict=True))
    ends = [100 * min(stated.values()) - 2, 100]
    points = defaultdict(list)
    for cell, confidence in stated.items():
        x = 100 * confidence + figures.aside(view, cell.series) * (ends[1] - ends[0]) / 50
        for claim, held in observed(cell).items():
            points[claim, cell.series].append((x, *figures.share_estimate(held)))
    for (claim, series), rows in points.items():
        xs, values, *reach = zip(*rows, strict=True)
        style = figures.look(view, series) | {"label": series, "capsize": 2, "lw": 1, "ls": ""}
        panels[claim].errorbar(xs, values, reach, **style)
    for claim, axes in panels.items():
        axes.plot(ends, ends, color=INK, linestyle="--", linewidth=0.8)
        axes.set(title=claim, xlabel="stated, %")
    figure.axes[0].set_ylabel("observed, %")
    figures.legend(figure)
    return figure
