"""One measure of a study against one swept key."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from harness import units
from harness.errors import InputError, suggest
from harness.labels import value_text
from harness.notebook.journal import COLUMN, new_axes
from harness.records import EFFORTS
from harness.report import figures
from harness.report.drawing import INK
from harness.report.figures import Estimate, evenness
from harness.report.view import View
from harness.study.summary import VALID_OUTCOMES, Summary, rate
from harness.study.swept import Swept

Measure = Callable[[Summary], Estimate | None]

_MOST_LINES, _COLOURS = 12, 6
_MOST_TICKS = 8
_WIDE = 8  # the largest value over the smallest, from which a log scale may serve better
_SHARES = {
    "invalid": "Invalid (% of all trials)",
    "left_out": "Left out (% of all trials)",
    "correct_of_all": "Correct (% of all trials)",
    "search_failed": "Search failed (%)",
    "overlooked": "Overlooked a small leak (%)",
    "zone_coverage": "Zone holds the leak (%)",
    "flow_coverage": "Interval holds the flow (%)",
}


def plot_measure(
    view: View, name: str, x: str | None, where: Mapping[str, Any], ax: Axes | None
) -> Axes:
    """See `Results.plot`."""
    measure, label = _measure(view, name)
    points = {
        cell: point
        for cell in _chosen(view, where)
        if (point := measure(view.summary["cells"][cell]))
    }
    if not points:
        why = "; it needs a clock, which [crew] starts" * name.endswith(("hours", "rounds"))
        raise InputError(f"no cell has a figure for {name!r}{why}")
    across = _across(view, x, list(points))
    lines, title = _lines(view, across, list(points))
    places = _places(across, lines)
    ordered = places is across.numbers
    legend_rows = (len(lines) > 1) * (
        len(lines) if max(map(len, lines)) > 12 else 1 + len(lines) // 4
    )
    axes = ax or new_axes(COLUMN, 2.4 + 0.16 * (legend_rows + bool(title)))
    for number, (line, cells) in enumerate(lines.items()):
        cells = sorted(cells, key=places.__getitem__)
        at = np.array([places[cell] for cell in cells]) / (across.scale if ordered else 1)
        aside = 0 if ordered else (number - (len(lines) - 1) / 2) * min(0.15, 0.7 / len(lines))
        value, *reach = np.transpose([points[cell] for cell in cells])
        style = figures.look_among(list(lines), line)
        style |= {} if line else {"color": INK}  # the only line, and of no one search
        style |= {"linestyle": ("-", "--")[number // _COLOURS] if ordered else "", "label": line}
        axes.errorbar(at + aside, value, reach, capsize=2, lw=1.1, elinewidth=0.7, ms=4, **style)
    _scale_x(axes, across, {places[cell]: across.texts[cell] for cell in points}, ordered)
    top = max(value + up for value, _, up in points.values())
    top = 100 if name.startswith("correct") else max(top, 1, axes.dataLim.y1)
    axes.set_ylim(-0.03 * top, 1.04 * top)
    axes.set_xlabel(across.label, parse_math=False)
    axes.set_ylabel(label)
    if len(lines) > 1:
        _legend(axes, title, 1 if legend_rows == len(lines) else 3)
    return axes


def _measure(view: View, name: str) -> tuple[Measure, str]:
    """How to take a measure from a cell's summary, and its label."""
    if name in VALID_OUTCOMES:
        of = " of valid trials" * any(cell["left_out"]["count"] for cell in view.summary["cells"])
        return lambda cell: _share(cell["shares"][name]), f"{name.capitalize()} (%{of})"
    if name == "invalid":
        return lambda cell: _share(rate(cell["invalid"], cell["trials"])), _SHARES[name]
    if name in _SHARES:
        return lambda cell: _share(cell[name]), _SHARES[name]
    means = [*EFFORTS, *(f"when_correct.{effort}" for effort in EFFORTS)]
    if name not in means:
        known = [*VALID_OUTCOMES, *_SHARES, *means]
        hint = suggest(str(name), known) or f"; choose from {', '.join(known)}"
        raise InputError(f"unknown measure {name!r}{hint}")
    part, _, effort = name.rpartition(".")

    def mean(cell: Summary) -> Estimate | None:
        efforts = cell[part] if part else cell
        known = efforts[effort] and efforts[effort]["mean"] is not None
        return figures.cost_estimate(efforts, effort) if known else None

    label = "Mean time{} (h)" if effort == "hours" else f"Mean {effort}{{}}"
    return mean, label.format(" when correct" * bool(part))


def _share(share: Summary) -> Estimate | None:
    return figures.share_estimate(share) if share["of"] else None


def _key(view: View, key: str) -> Swept:
    if key not in view.keys:
        raise InputError(f"{key!r} is not swept in this study{suggest(str(key), view.keys)}")
    return view.keys[key]


def _chosen(view: View, where: Mapping[str, Any]) -> list[int]:
    cells = set(range(len(view.study.cells)))
    for key, wanted in where.items():
        swept, kept = _key(view, key), set[int]()
        is_list = isinstance(wanted, list | tuple) and not _having(view, swept, wanted)
        for value in wanted if is_list else [wanted]:
            if not (found := _having(view, swept, value)):
                levels = ", ".join(dict.fromkeys(swept.texts))
                raise InputError(f"where: {key} is never {value!r}; its values are {levels}")
            kept |= found
        cells &= kept
    return sorted(cells)


def _having(view: View, swept: Swept, value: Any) -> set[int]:
    """The cells with a value, given as it was written or as it stands in the tables."""
    written = [cell.settings.get(swept.key) for cell in view.study.cells]
    found = {cell for cell, text in enumerate(swept.texts) if text == value_text(value)}
    found |= {cell for cell, own in enumerate(written) if value_text(own) == value_text(value)}
    try:
        size = units.read_any(str(value))[0]
    except InputError:
        return found
    return found or {c for c, own in enumerate(swept.numbers or ()) if math.isclose(own, size)}


def _across(view: View, x: str | None, cells: Sequence[int]) -> Swept:
    if x is not None:
        return _key(view, x)
    moving = [key for key in view.keys.values() if _varies(key, cells)] or view.keys.values()
    names = [value_text(cell.scenario.search.strategy) for cell in view.study.cells]
    return min(
        moving,
        key=lambda key: (key.numbers is None, key.key in view.series_axis),
        default=Swept("search.strategy", names, None, names),
    )


def _varies(key: Swept, cells: Sequence[int]) -> bool:
    return len({key.texts[cell] for cell in cells}) > 1


def _lines(view: View, across: Swept, cells: list[int]) -> tuple[dict[str, list[int]], str]:
    """The cells of each line by its label, and the legend's title."""
    keys: list[Swept] = []

    def grouped(by: Sequence[Swept]) -> dict[str, list[int]]:
        groups: dict[str, list[int]] = {}
        for cell in cells:
            groups.setdefault(", ".join(key.texts[cell] for key in by), []).append(cell)
        return groups

    # A key that only moves together with the others tells no two points apart.
    for key in sorted(view.keys.values(), key=lambda key: key.key not in view.series_axis):
        if len(grouped([across, *keys, key])) > len(grouped([across, *keys])):
            keys.append(key)
    lines = grouped(keys)
    if len(lines) > _MOST_LINES:
        raise InputError(
            f"that would be {len(lines)} lines, and the limit is {_MOST_LINES}; keep fewer, as in "
            f"where={{{keys[-1].key!r}: {keys[-1].texts[cells[0]]!r}}}"
        )
    if not keys and across.key != "search.strategy":
        return {view.study.cells[cells[0]].scenario.search.strategy: cells}, ""
    title = ", ".join(key.name for key in keys)
    return lines, "" if title == "search" else title[:1].upper() + title[1:]


def _places(across: Swept, lines: Mapping[str, list[int]]) -> Sequence[float]:
    """By cell: the key's numbers if they tell its levels apart, and otherwise 0, 1, 2 and so on."""
    cells = sorted(cell for line in lines.values() for cell in line)
    levels = {text: at for at, text in enumerate(dict.fromkeys(across.texts[c] for c in cells))}
    if across.numbers and len({across.numbers[cell] for cell in cells}) == len(levels):
        return across.numbers
    return [levels.get(text, 0) for text in across.texts]


def _scale_x(axes: Axes, across: Swept, levels: dict[float, str], ordered: bool) -> None:
    if not ordered:
        slanted = len(levels) * max(map(len, levels.values())) > 40
        slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
        names = [figures.short(level, 24) for level in levels.values()]
        axes.set_xticks(list(levels), names, parse_math=False, **(slant if slanted else {}))
        axes.set_xlim(-0.5, len(levels) - 0.5)
        return
    at = np.sort(list(levels)) / across.scale
    logarithmic = at[0] > 0 and at[-1] >= _WIDE * at[0] and evenness(np.log(at)) > evenness(at)
    if logarithmic:
        axes.set_xscale("log")
    spaced = evenness(np.log(at) if logarithmic else at) >= 0.08
    if len(at) <= _MOST_TICKS and spaced:
        axes.set_xticks(at)
        axes.set_xticks([], minor=True)
    axes.xaxis.set_major_formatter("{x:.4g}")


def _legend(axes: Axes, title: str, columns: int) -> None:
    """Above the plot, where it can hide no point."""
    size = axes.xaxis.label.get_fontsize()
    legend = axes.legend(
        axes.containers,
        [figures.short(str(line.get_label()), 48) for line in axes.containers],
        title=title,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        alignment="left",
        frameon=False,
        fontsize=size,
        title_fontsize=size,
        borderaxespad=0,
        columnspacing=1.2,
        labelspacing=0.3,
    )
    for text in (legend.get_title(), *legend.get_texts()):
        text.set_parse_math(False)
