"""A curve for each swept quantity, and a heat map where two are swept together."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harness import units
from harness.errors import InputError
from harness.labels import level_text, percent
from harness.report import figures
from harness.report.drawing import INK
from harness.report.figures import Picture
from harness.report.view import Cell, View
from harness.scenario.keys import KEYS

Axis = tuple[str, ...]

_MOST_PANELS = 12
_MOST_TICKS = 12
_CROWDED = 0.1  # of the whole scale, between two neighbouring ticks


def sweep_pictures(view: View) -> Iterator[Picture]:
    for number, axis in enumerate(view.swept, 1):
        scale = _scale(view, axis)
        if scale.ordered or len(view.swept) == 1:
            yield _curves(view, axis, scale, f"curve-{number}")
    for number, (down, across) in enumerate(pairwise(view.swept), 1):
        yield _heat_maps(view, down, across, f"heat-map-{number}")


@dataclass(frozen=True)
class _Scale:
    """Where each level of an axis lies. Only quantities are `ordered`, and joined by a line."""

    at: dict[str, float]
    label: str
    ordered: bool
    ticks: dict[str, str] = field(default_factory=dict)  # shorter names of the levels


def _scale(view: View, axis: Axis) -> _Scale:
    name, key = _name(view, axis), view.keys[axis[0]]
    first = {level_text(cell.settings, axis): at for at, cell in enumerate(view.study.cells)}
    values = list(first)
    if key.numbers:
        sizes: list[float] | None = [key.numbers[cell] for cell in first.values()]
    else:
        sizes = None if axis[0] in KEYS else _sizes(values)
    if sizes is None or len(set(sizes)) < len(sizes):
        return _Scale({level: place for place, level in enumerate(values)}, name, ordered=False)
    levels = [level for _, level in sorted(zip(sizes, values, strict=True))]
    linear = np.sort(sizes)
    ticks: dict[str, str] = {}
    if key.numbers and len(axis) == 1 and " to " not in "".join(key.texts):
        name = key.label[:1].lower() + key.label[1:]
        ticks = {
            level: f"{size / key.scale:.4g}" for level, size in zip(values, sizes, strict=True)
        }
    choices = [(linear, name)]
    if linear[0] > 0:
        choices.append((np.log(linear), f"{name}, log scale"))
    places, label = max(choices, key=lambda choice: round(figures.evenness(choice[0]), 6))
    if figures.evenness(places) < min(_CROWDED, 0.5 / len(levels)):
        places, label = np.arange(len(linear)), f"{name}, not to scale"
    return _Scale(dict(zip(levels, places, strict=True)), label, ordered=True, ticks=ticks)


def _name(view: View, axis: Axis) -> str:
    return ", ".join(view.keys[key].name for key in axis)


def _sizes(labels: list[str]) -> list[float] | None:
    """The sizes of cases whose labels are quantities of one kind, or None.

    >>> _sizes(["1 L/s", "2 L/s"]), _sizes(["1 L/s", "2 %"]), _sizes(["net1", "net3"])
    ([0.001, 0.002], None, None)
    """
    try:
        read = [units.read_any(label) for label in labels]
    except InputError:
        return None
    alike = len({units.kind_of(unit) for size, unit, _ in read if size}) <= 1
    return [size for size, _, _ in read] if alike else None


def _curves(view: View, axis: Axis, scale: _Scale, name: str) -> Picture:
    every = view.groups(axis, view.series_axis)
    groups = dict(list(every.items())[:_MOST_PANELS])
    figure = Figure((figures.WIDTH, 1 + 2.1 * len(groups)))
    rows = figure.subfigures(len(groups), squeeze=False)[:, 0]
    labels = ["correct, %", "wrong, %", *(f"mean {effort}" for effort in view.efforts.values())]
    for row, (title, cells) in zip(rows, groups.items(), strict=True):
        if title:
            row.suptitle(figures.short(title, 100), x=0.01, ha="left", size=10, weight="bold")
        panels = row.subplots(1, len(labels))
        for series in view.series:
            at = {scale.at[_level(cell, axis)]: cell for cell in cells if cell.series == series}
            if at:
                _draw_series(view, panels, dict(sorted(at.items())), scale.ordered)
        for axes, label in zip(panels, labels, strict=True):
            _tick(axes, {scale.ticks.get(level, level): at for level, at in scale.at.items()})
            low, high = min(scale.at.values()), max(scale.at.values())
            margin = (high - low) / 14 if scale.ordered else 0.5
            axes.set_xlim(low - margin, high + margin)
            axes.set(xlabel=figures.short(scale.label, 110 // len(labels)), ylabel=label)
    for column in range(len(labels)):  # one scale down each column, so that rows can be compared
        alike = [row.axes[column] for row in rows]
        top = max(1, *(axes.dataLim.y1 for axes in alike)) if column else 100
        for axes in alike:
            axes.set_ylim(-0.04 * top, 1.04 * top)
    figures.legend(figure)
    caption = f"The effect of {_name(view, axis)}, with 95% intervals."
    caption += view.left_out_note(view.cells.values())
    return figures.picture(
        name, figure, caption + figures.first_of(len(groups), len(every), "rows")
    )


def _draw_series(view: View, panels: Any, cells: dict[float, Cell], joined: bool) -> None:
    series = next(iter(cells.values())).series
    aside = 0 if joined else 0.12 * figures.aside(view, series)
    summaries = {at + aside: cell.summary for at, cell in cells.items()}
    estimates = [
        {at: figures.share_estimate(each["shares"][outcome]) for at, each in summaries.items()}
        for outcome in ("correct", "wrong")
    ] + [
        {at: figures.cost_estimate(each, effort) for at, each in summaries.items() if each[effort]}
        for effort in view.efforts
    ]
    style = figures.look(view, series) | {"linestyle": "-" if joined else "", "label": series}
    for axes, points in zip(panels, estimates, strict=True):
        if points:
            value, *reach = np.transpose(list(points.values()))
            axes.errorbar(list(points), value, reach, capsize=2, elinewidth=0.8, **style)


def _heat_maps(view: View, down: Axis, across: Axis, name: str) -> Picture:
    every = view.groups(down, across)
    groups = dict(list(every.items())[:_MOST_PANELS])
    ys, xs = ({level: i for i, level in enumerate(_scale(view, a).at)} for a in (down, across))
    height = 1.2 + 0.3 * min(len(ys), _MOST_TICKS)
    figure = Figure((figures.WIDTH, height * len(groups)))
    rows = figure.subplots(len(groups), 1 + len(view.efforts), sharey=True, squeeze=False)
    for panels, (title, cells) in zip(rows, groups.items(), strict=True):
        shares, *means = np.full((len(panels), len(ys), len(xs)), np.nan)
        for cell in cells:
            place = ys[_level(cell, down)], xs[_level(cell, across)]
            shares[place] = 100 * cell.correct["share"]
            for grid, effort in zip(means, view.efforts, strict=True):
                grid[place] = _mean(cell, effort)
        _shade(panels[0], shares, 100, "correct, %")
        for axes, grid, effort in zip(panels[1:], means, view.efforts, strict=True):
            top = np.nanmax([1, *(_mean(cell, effort) for cell in view.cells.values())])
            _shade(axes, grid, top, f"mean {view.efforts[effort]}")
        panels[0].set(title=figures.short(title, 56), ylabel=figures.short(_name(view, down), 22))
        panels[0].set_yticks(*_thinned(ys))
        for axes in panels:
            _tick(axes, xs)
            axes.set_xlabel(figures.short(_name(view, across)))
    caption = (
        f"The effect of {_name(view, down)} and {_name(view, across)} together. The table of "
        "cells has each interval."
        + view.left_out_note(view.cells.values())
        + figures.first_of(len(groups), len(every), "rows")
    )
    return figures.picture(name, figure, caption)


def _mean(cell: Cell, effort: str) -> float:
    return cell.summary[effort]["mean"] if cell.summary[effort] else np.nan


def _shade(axes: Axes, values: Any, top: float, label: str) -> None:
    is_share = label.endswith("%")
    colours = "Blues" if is_share else "Oranges"
    mesh = axes.imshow(values, colours, vmin=0, vmax=top, aspect="auto", interpolation="none")
    axes.figure.colorbar(mesh, ax=axes, label=label, aspect=12).outline.set_visible(False)
    axes.grid(False)
    if max(values.shape) <= _MOST_TICKS:
        for y, x in np.argwhere(np.isfinite(values)):
            value = values[y, x]
            text = percent(value / 100) if is_share else f"{value:.1f}"
            ink = "white" if value > 0.6 * top else INK
            axes.text(x, y, text, ha="center", va="center", color=ink, size=8)


def _level(cell: Cell, axis: Axis) -> str:
    return level_text(cell.summary["settings"], axis)


def _thinned(at: dict[str, Any]) -> tuple[list[float], list[str]]:
    levels = list(at)[:: -(-len(at) // _MOST_TICKS)]
    return [at[level] for level in levels], [figures.short(level, 20) for level in levels]


def _tick(axes: Axes, at: dict[str, Any]) -> None:
    places, labels = _thinned(at)
    if len(labels) * max(map(len, labels)) > 24:
        axes.set_xticks(places, labels, rotation=40, ha="right", rotation_mode="anchor")
    else:
        axes.set_xticks(places, labels)
