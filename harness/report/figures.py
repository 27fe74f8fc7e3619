"""What every figure shares: the style, the colours of the series, and saving."""

import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harness.labels import level_text
from harness.report.drawing import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION
from harness.report.view import Cell, View
from harness.study.summary import Summary
from lgp_core.arrays import Floats
from lgp_core.policies import POLICIES

WIDTH = 9.0  # inches
MOST_ROWS = 36

_COLOURS = (ORANGE, BLUE, GREEN, PURPLE, SKY, VERMILION)
_MARKERS = "osD^vP"  # so that the series can be told apart in black and white too
_STYLE = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.wspace": 0.05,
    "font.size": 9,
    "grid.color": "#E9EDF0",
    "legend.frameon": False,
    "lines.markersize": 5,
    "svg.fonttype": "none",  # text stays text, in any script that the reader's fonts cover
    "svg.hashsalt": "lgp",
    "text.color": INK,
    "text.parse_math": False,  # a $ in a label is not a formula
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.color": GREY,
    "ytick.labelcolor": INK,
}


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    svg: bytes
    png: bytes


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the SVG still has the letter
        yield


def picture(name: str, figure: Figure, caption: str) -> Picture:
    svg, png = io.BytesIO(), io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    figure.set_layout_engine("none")  # laid out once, and the same in both
    figure.savefig(png, format="png", dpi=200)
    return Picture(name, caption, svg.getvalue(), png.getvalue())


def look(view: View, series: str) -> dict[str, Any]:
    return look_among(view.series, series)


def look_among(every: Sequence[str], series: str) -> dict[str, Any]:
    """A built-in search has the same colour in every figure, as long as colours last."""
    order = list(dict.fromkeys([*POLICIES, *every]))
    keep = len(order) <= len(_COLOURS) and not POLICIES.keys().isdisjoint(every)
    index = (order if keep else every).index(series) % len(_COLOURS)
    return {"color": _COLOURS[index], "marker": _MARKERS[index]}


def aside(view: View, series: str) -> float:
    """How many steps from the middle to draw a series, so that it hides no other."""
    return view.series.index(series) - (len(view.series) - 1) / 2


def legend(figure: Figure, columns: int = 6) -> None:
    """One legend above all the panels, with each label once."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), map(short, entries), loc="outside upper center", ncols=columns)


def short(text: str, width: int = 44) -> str:
    return textwrap.fill(text, width, max_lines=2, placeholder="…")


def row_panels(view: View, cells: Sequence[Cell], panels: int) -> tuple[Figure, list[Axes]]:
    """Panels side by side, with one labelled row for each cell, from the top down."""
    figure = Figure((WIDTH, 1.3 + 0.32 * len(cells)))
    row = list(figure.subplots(1, panels, sharey=True))
    keys = [key for axis in (*view.swept, view.series_axis) for key in axis]
    names = [level_text(cell.summary["settings"], keys) or cell.series for cell in cells]
    row[0].set_yticks(range(len(cells)), map(short, names))
    if view.swept:
        heading = textwrap.fill(", ".join(keys), max(16, min(44, max(map(len, names)))))
        row[0].text(-0.02, 1.01, heading, transform=row[0].transAxes, ha="right", style="italic")
    row[0].set_ylim(len(cells) - 0.5, -0.5)
    for axes in row:
        axes.grid(False, axis="y")
        axes.tick_params(axis="y", length=0)
    return figure, row


def evenness(places: Floats) -> float:
    """The least gap between neighbours on a scale, as a share of its whole length."""
    return float(np.diff(places).min() / np.ptp(places)) if len(places) > 1 else 1.0


def first_of(shown: int, total: int, things: str) -> str:
    """Ends a caption, so that nothing is left out in silence."""
    return f" Only the first {shown} of {total:,} {things} are drawn." if shown < total else ""


Estimate = tuple[float, float, float]  # a value, and how far its interval reaches down and up


def share_estimate(rate: Summary) -> Estimate:
    share, (low, high) = rate["share"], rate["interval"]
    return 100 * share, 100 * max(share - low, 0), 100 * max(high - share, 0)


def cost_estimate(cell: Summary, effort: str = "cost") -> Estimate:
    mean = cell[effort]["mean"]
    low, high = cell[f"mean_{effort}_interval"] or (mean, mean)
    return mean, mean - max(low, 0), high - mean
