"""Figures that a journal takes as they come."""

from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

COLUMN = 3.5  # inches
_POINTS = 8
_DPI_ON_SCREEN, _DPI_IN_PRINT = 150, 600


class _ForPrint(Figure):
    """Matplotlib's default Type 3 fonts are refused by many publishers, and cannot be edited."""

    def savefig(self, fname: Any, **options: Any) -> None:
        dpi = mpl.rcParams["savefig.dpi"]
        options.setdefault("dpi", _DPI_IN_PRINT if dpi == "figure" else dpi)
        with mpl.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(fname, **options)


def new_axes(width: float, height: float) -> Axes:
    """On a figure of pyplot's, so that a notebook shows it. No global setting is changed."""
    from matplotlib import pyplot

    figure = pyplot.figure(
        figsize=(width, height), dpi=_DPI_ON_SCREEN, layout="constrained", FigureClass=_ForPrint
    )
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=_POINTS)
    axes.grid(axis="y", color="0.92", linewidth=0.6)
    axes.set_axisbelow(True)
    for text in (axes.xaxis.label, axes.yaxis.label, axes.title):
        text.set_fontsize(_POINTS)
    return axes
