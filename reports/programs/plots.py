"""The validation study's plots, each from the summary of one scenario."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import TABLEAU_COLORS
from matplotlib.figure import Figure

from harness.report.drawing import BLUE, GREEN, GREY, ORANGE
from harness.report.figures import WIDTH, Estimate, cost_estimate, legend, share_estimate
from harness.study.summary import Summary, false_claims
from reports.programs.tables import STRATEGY, grouped, valid

LOOKS = {"paper": (ORANGE, "o"), "balance": (BLUE, "s"), "guided": (GREEN, "D")}
Measure = Callable[[Summary], Estimate]


def _share(outcome: str) -> Measure:
    return lambda cell: share_estimate(cell["shares"][outcome])


_MEASURES: dict[str, Measure] = {
    "correct, %": _share("correct"),
    "wrong, %": _share("wrong"),
    "readings": cost_estimate,
}


def _number(setting: object) -> float:
    return float(str(setting).split()[0])


def curve(axes: Axes, x: Sequence[float], points: Sequence[Estimate], **look: Any) -> None:
    middle, *reach = np.transpose(points)
    axes.errorbar(x, middle, reach, linewidth=1.1, markersize=3.5, **look)


def side_by_side(summary: Summary) -> Figure:
    """A row for each network: how often each search is right, and in how many readings."""
    towns = grouped(summary, [STRATEGY])
    figure = Figure(figsize=(WIDTH, 3.4))
    for axes, (label, measure) in zip(
        figure.subplots(1, 3, sharey=True), _MEASURES.items(), strict=True
    ):
        for shift, (name, (colour, marker)) in enumerate(LOOKS.items()):
            middle, *reach = np.transpose([measure(cells[shift]) for cells in towns.values()])
            rows = np.arange(len(towns)) + 0.22 * (shift - 1)
            axes.errorbar(middle, rows, xerr=reach, fmt=marker, color=colour, label=name)
        axes.set(xlabel=label, yticks=range(len(towns)), yticklabels=[town for (town,) in towns])
        axes.set_ylim(len(towns) - 0.5, -0.5)
    axes.set_xlim(left=0)
    legend(figure)
    return figure


def curves(summary: Summary, across: str, label: str, only: Summary | None = None) -> Figure:
    """A column for each network and a curve for each search, along one swept key."""
    only = only or {}
    cells = [c for c in summary["cells"] if only.items() <= c["settings"].items() and valid(c) > 1]
    towns = grouped({"cells": cells}, [STRATEGY, across, *only])
    figure = Figure(figsize=(WIDTH, 5.6))
    grid = figure.subplots(len(_MEASURES), len(towns), sharex=True, sharey="row", squeeze=False)
    for column, ((town,), group) in zip(grid.T, towns.items(), strict=True):
        for axes, measure in zip(column, _MEASURES.values(), strict=True):
            for name, (colour, marker) in LOOKS.items():
                own = [cell for cell in group if cell["settings"][STRATEGY] == name]
                x = [_number(cell["settings"][across]) for cell in own]
                curve(axes, x, list(map(measure, own)), color=colour, marker=marker, label=name)
        column[0].set_title(town)
    ticks = sorted({_number(cell["settings"][across]) for cell in cells})
    grid[0, 0].set_xscale("log")
    grid[0, 0].set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    grid[0, 0].minorticks_off()
    for axes, name in zip(grid[:, 0], _MEASURES, strict=True):
        axes.set_ylabel(name)
    figure.supxlabel(label, fontsize="medium")
    legend(figure)
    return figure


def calibration(summary: Summary) -> Figure:
    """How often each kind of claim is false, against the most that the confidence allows."""
    claims = {"verdict": "wrong verdicts", "zone": "zones that miss", "flow": "flows outside"}
    figure = Figure(figsize=(WIDTH, 4))
    for axes, (claim, title) in zip(
        figure.subplots(1, 3, sharey=True), claims.items(), strict=True
    ):
        axes.plot([0, 21], [0, 21], color=GREY, linestyle="--", linewidth=1, label="the promise")
        cases = grouped(summary, ["search.confidence"])
        styles = zip("osD^vP*X<>h", [*TABLEAU_COLORS, "black"], strict=True)
        for ((case,), cells), (marker, colour) in zip(cases.items(), styles, strict=False):
            allowed = [100 * (1 - cell["settings"]["search.confidence"]) for cell in cells]
            points = [share_estimate(false_claims(cell, claim)) for cell in cells]
            curve(axes, allowed, points, marker=marker, color=colour, label=case)
        axes.set(title=f"{title}, % of trials", xlabel="1 − confidence, %", xticks=[1, 5, 10, 20])
    legend(figure, 5)
    return figure
