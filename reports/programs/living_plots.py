"""The living town's plots. Every bar is a 95% interval."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.figure import Figure

from harness.report.drawing import GREEN, GREY
from harness.report.figures import WIDTH, Estimate, legend, share_estimate
from harness.study.summary import Summary
from reports.programs.living_tables import METERS
from reports.programs.plots import LOOKS, Measure, curve
from reports.programs.tables import STRATEGY, grouped

_UNKNOWN = (math.nan, math.nan, math.nan)
_FEWEST_FOR_A_MEAN = 5  # trials; with fewer, the interval would set the scale of the whole plot


def _share(pick: Callable[[Summary], Summary]) -> Measure:
    return lambda cell: share_estimate(pick(cell)) if pick(cell)["of"] else _UNKNOWN


def _around(value: float, interval: Sequence[float] | None) -> Estimate:
    return (value, value - interval[0], interval[1] - value) if interval else _UNKNOWN


def _mean(efforts: Summary, name: str) -> Estimate:
    return _around(efforts[name]["mean"], efforts[f"mean_{name}_interval"])


def _hours_if_correct(cell: Summary) -> Estimate:
    enough = cell["correct"] >= _FEWEST_FOR_A_MEAN
    return _mean(cell["when_correct"], "hours") if enough else _UNKNOWN


def _change(name: str, scale: float = 1) -> Measure:
    def measure(cell: Summary) -> Estimate:
        if not (pair := cell["against_first"]):
            return _UNKNOWN
        value, down, up = _around(pair[name]["difference"], pair[name]["interval"])
        return scale * value, scale * down, scale * up

    return measure


def _rows(cells: Sequence[Summary], measures: dict[str, Measure]) -> Figure:
    """A row for each cell, and a panel for each measure."""
    figure = Figure(figsize=(WIDTH, 0.9 + 0.3 * len(cells)))
    names = [", ".join(map(str, cell["settings"].values())) for cell in cells]
    panels = figure.subplots(1, len(measures), sharey=True)
    for axes, (label, measure) in zip(panels, measures.items(), strict=True):
        middle, *reach = np.transpose(list(map(measure, cells)))
        axes.errorbar(middle, range(len(cells)), xerr=reach, fmt="D", color=GREEN, markersize=4)
        axes.set(xlabel=label, yticks=range(len(cells)), yticklabels=names)
        axes.set_ylim(len(cells) - 0.5, -0.5)
    return figure


def by_town(summary: Summary) -> Figure:
    figure = _rows(
        summary["cells"],
        {
            "correct,\n% of valid trials": _share(lambda cell: cell["shares"]["correct"]),
            "left out,\n% of all trials": _share(lambda cell: cell["left_out"]),
            "mean readings": lambda cell: _mean(cell, "readings"),
            "mean hours": lambda cell: _mean(cell, "hours"),
        },
    )
    for axes in figure.axes[2:]:
        axes.set_xlim(left=0)
    return figure


def changes(summary: Summary) -> Figure:
    figure = _rows(
        summary["cells"][1:],
        {
            "change in the share\ncorrect, points": _change("correct", 100),
            "change in\nmean readings": _change("readings"),
            "change in\nmean hours": _change("hours"),
        },
    )
    for axes in figure.axes:
        axes.axvline(0, color=GREY, linewidth=1, zorder=0)
    return figure


def by_meters(summary: Summary) -> Figure:
    """A column for each town and a curve for each search, along the number of meters."""
    measures = {
        "correct,\n% of all trials": _share(lambda cell: cell["correct_of_all"]),
        "wrong,\n% of valid trials": _share(lambda cell: cell["shares"]["wrong"]),
        "left out,\n% of all trials": _share(lambda cell: cell["left_out"]),
        "mean hours\nif correct": _hours_if_correct,
    }
    towns = grouped(summary, [STRATEGY, METERS])
    figure = Figure(figsize=(WIDTH, 7))
    grid = figure.subplots(len(measures), len(towns), sharex=True, sharey="row", squeeze=False)
    for column, ((town,), cells) in zip(grid.T, towns.items(), strict=True):
        for axes, measure in zip(column, measures.values(), strict=True):
            for shift, (name, (colour, marker)) in enumerate(LOOKS.items(), -1):
                own = [cell for cell in cells if cell["settings"][STRATEGY] == name]
                x = [cell["settings"][METERS] * 1.06**shift for cell in own]  # bars stand apart
                curve(axes, x, list(map(measure, own)), color=colour, marker=marker, label=name)
        column[0].set_title(town.replace(", ", ",\n", 1))
    ticks = sorted({cell["settings"][METERS] for cell in summary["cells"]})
    grid[0, 0].set_xscale("log")
    grid[0, 0].set_xticks(ticks, map(str, ticks))
    grid[0, 0].minorticks_off()
    grid[-1, 0].set_ylim(bottom=0)
    for axes, label in zip(grid[:, 0], measures, strict=True):
        axes.set_ylabel(label)
    figure.supxlabel("meters that are read at the same moment", fontsize="medium")
    legend(figure)
    return figure
