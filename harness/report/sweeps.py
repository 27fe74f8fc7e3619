"""A curve for each swept quantity, and a heat map where two are swept together."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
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

Axis = tuple[str, ...]

_MOST_PANELS = 12
_MOST_TICKS = 12
_CROWDED = 0.06  # of the whole scale, between two neighbouring ticks
_QUANTITY = re.compile(r"\s*([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*([^\d:]*\d?[^\d:]*)")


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


def _scale(view: View, axis: Axis) -> _Scale:
    name = ", ".join(axis)
    values = {level_text(c.settings, axis): c.settings[axis[0]] for c in view.study.cells}
    sizes = _sizes(list(values.values()))
    if sizes is None or len(set(sizes)) < len(sizes):
        return _Scale({level: place for place, level in enumerate(values)}, name, ordered=False)
    levels = [level for _, level in sorted(zip(sizes, values, strict=True))]
    linear = np.sort(sizes)
    choices = [(linear, name)]
    if linear[0] > 0:
        choices.append((np.log(linear), f"{name} (log scale)"))
    choices.append((np.arange(len(linear)), f"{name} (not to scale)"))
    least_gap = min(_CROWDED, 0.5 / len(levels))
    places, label = next(c for c in choices if np.diff(c[0]).min() >= least_gap * np.ptp(c[0]))
    return _Scale(dict(zip(levels, places, strict=True)), label, ordered=True)


def _sizes(values: list[Any]) -> list[float] | None:
    """The numbers in values that share a unit, or None. A range counts as its middle.

    >>> _sizes(["1 L/s", ["2 L/s", "4 L/s"]]), _sizes(["1 L/s", "2 %"]), _sizes(["net1", "net3"])
    ([1.0, 3.0], None, None)
    """
    sizes, seen = [], set()
    for value in values:
        ends = [
            _QUANTITY.fullmatch(str(e)) for e in (value if isinstance(value, list) else [value])
        ]
        try:
            read = [(units.parse_number(end[1]), end[2].strip().lower()) for end in ends if end]
        except InputError:
            return None
        if not ends or len(read) < len(ends):
            return None
        seen |= {unit for size, unit in read if size}
        sizes.append(sum(size for size, _ in read) / len(read))
    return sizes if len(seen) <= 1 else None


def _curves(view: View, axis: Axis, scale: _Scale, name: str) -> Picture:
    every = view.groups(axis, view.series_axis)
    groups = dict(list(every.items())[:_MOST_PANELS])
    figure = Figure((figures.WIDTH, 1 + 2.1 * len(groups)))
    rows = figure.subfigures(len(groups), squeeze=False)[:, 0]
    for row, (title, cells) in zip(rows, groups.items(), strict=True):
        if title:
            row.suptitle(figures.short(title, 100), x=0.01, ha="left", size=10, weight="bold")
        panels = row.subplots(1, 3)
        for series in view.series:
            at = {scale.at[_level(cell, axis)]: cell for cell in cells if cell.series == series}
            if at:
                _draw_series(view, panels, dict(sorted(at.items())), scale.ordered)
        for axes, label in zip(
            panels, ("correct, %", "wrong, %", f"mean {view.cost}"), strict=True
        ):
            _tick(axes, scale.at)
            axes.set(xlabel=figures.short(scale.label, 36), ylabel=label)
    for column in range(3):  # one scale down each column, so that rows can be compared
        alike = [row.axes[column] for row in rows]
        top = max(1, *(axes.dataLim.y1 for axes in alike)) if column else 100
        for axes in alike:
            axes.set_ylim(-0.04 * top, 1.04 * top)
    figures.legend(figure)
    caption = f"The effect of {', '.join(axis)}, with 95% intervals."
    caption += view.left_out_note(view.cells.values())
    return figures.picture(
        name, figure, caption + figures.first_of(len(groups), len(every), "rows")
    )


def _draw_series(view: View, panels: Any, cells: dict[float, Cell], joined: bool) -> None:
    series = next(iter(cells.values())).series
    aside = 0 if joined else 0.12 * figures.aside(view, series)
    estimates = [
        [figures.share_estimate(cell.summary["shares"]["correct"]) for cell in cells.values()],
        [figures.share_estimate(cell.summary["shares"]["wrong"]) for cell in cells.values()],
        [figures.cost_estimate(cell.summary) for cell in cells.values()],
    ]
    style = figures.look(view, series) | {"linestyle": "-" if joined else "", "label": series}
    for axes, points in zip(panels, estimates, strict=True):
        value, *reach = np.transpose(points)
        axes.errorbar(np.add(list(cells), aside), value, reach, capsize=2, elinewidth=0.8, **style)


def _heat_maps(view: View, down: Axis, across: Axis, name: str) -> Picture:
    every = view.groups(down, across)
    groups = dict(list(every.items())[:_MOST_PANELS])
    ys, xs = ({level: i for i, level in enumerate(_scale(view, a).at)} for a in (down, across))
    height = 1.2 + 0.3 * min(len(ys), _MOST_TICKS)
    figure = Figure((figures.WIDTH, height * len(groups)))
    rows = figure.subplots(len(groups), 2, sharey=True, squeeze=False)
    dearest = max(1, *(cell.summary["cost"]["mean"] for cell in view.cells.values()))
    for (left, right), (title, cells) in zip(rows, groups.items(), strict=True):
        shares, costs = np.full((2, len(ys), len(xs)), np.nan)
        for cell in cells:
            place = ys[_level(cell, down)], xs[_level(cell, across)]
            shares[place] = 100 * cell.summary["shares"]["correct"]["share"]
            costs[place] = cell.summary["cost"]["mean"]
        _shade(left, shares, 100, "correct, %")
        _shade(right, costs, dearest, f"mean {view.cost}")
        left.set(title=figures.short(title, 56), ylabel=figures.short(", ".join(down), 22))
        left.set_yticks(*_thinned(ys))
        for axes in (left, right):
            _tick(axes, xs)
            axes.set_xlabel(figures.short(", ".join(across)))
    caption = (
        f"{', '.join(down)} against {', '.join(across)}. The table of cells has each interval."
        + view.left_out_note(view.cells.values())
        + figures.first_of(len(groups), len(every), "rows")
    )
    return figures.picture(name, figure, caption)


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
    if len(labels) * max(map(len, labels)) > 26:
        axes.set_xticks(places, labels, rotation=40, ha="right", rotation_mode="anchor")
    else:
        axes.set_xticks(places, labels)
