"""Where leaks are hard to find: the results by true place, as rows, a map and GeoJSON."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from harness.report import figures, geojson
from harness.report.drawing import VERMILION, NetworkMap
from harness.report.figures import Picture
from harness.report.view import Cell, View
from harness.study.intervals import share_interval
from harness.study.rows import Row


def by_place(view: View, cells: Sequence[Cell]) -> list[Row]:
    """A row for each cell and place that leaked in a trial that counts, the hardest first."""
    wanted = {cell.index for cell in cells}
    outcomes: dict[tuple[int, str, str], Counter[str]] = defaultdict(Counter)
    spent: dict[tuple[int, str, str], float] = defaultdict(float)
    for row in view.results.rows(["cell", "outcome", "cost", "true_leaks", "search_failed"]):
        if row["cell"] in wanted and (row["outcome"] != "invalid" or row["search_failed"]):
            budget = view.study.cells[row["cell"]].scenario.most_cost
            for place in {(row["cell"], leak["kind"], leak["id"]) for leak in row["true_leaks"]}:
                outcomes[place][row["outcome"]] += 1
                spent[place] += budget if row["search_failed"] else row["cost"]
    rows = []
    for place, counts in sorted(outcomes.items()):
        low, high = share_interval(counts["correct"], counts.total())
        rows.append(
            {
                **dict(zip(("cell", "kind", "id"), place, strict=True)),
                "trials": counts.total(),
                "correct": counts["correct"],
                "correct_low": low,
                "correct_high": high,
                "mean_cost": spent[place] / counts.total(),
            }
        )
    # By the interval, so that ten failures in ten rank above one in one.
    return sorted(rows, key=lambda row: (row["correct_high"], -row["mean_cost"]))


def places_picture(
    view: View, chart: NetworkMap, cells: Sequence[Cell], rows: list[Row]
) -> Picture:
    tallness = chart.tallness
    columns = min(len(cells), 3 if tallness > 0.75 and len(cells) != 4 else 2)
    lines = -(-len(cells) // columns)
    figure = Figure((figures.WIDTH, 0.4 + lines * (0.9 + min(5.5, tallness * 8.6 / columns))))
    size = float(np.clip(3500 / columns / (len(rows) / len(cells)), 6, 60))
    spent = [row["mean_cost"] for row in rows]
    scale = Normalize(min(spent), max(spent))  # one for all panels, so that they can be compared
    for number, cell in enumerate(cells, 1):
        axes = figure.add_subplot(lines, columns, number, title=figures.short(cell.series))
        chart.draw(axes)
        own = sorted((r for r in rows if r["cell"] == cell.index), key=lambda r: r["mean_cost"])
        x, y = np.reshape([_point(chart, row) for row in own], (-1, 2)).T
        costs = [row["mean_cost"] for row in own]
        dots = axes.scatter(x, y, size, costs, cmap="viridis_r", norm=scale, linewidths=0, zorder=4)
        label = f"mean {view.cost}"
        bar = figure.colorbar(dots, label=label, location="bottom", shrink=0.7, aspect=30, pad=0.01)
        bar.outline.set_visible(False)
        failed = np.array([1 - row["correct"] / row["trials"] for row in own])
        if failed.any():
            rings = size * (1.5 + 4 * failed[failed > 0])
            style: dict[str, Any] = {"fc": "none", "ec": VERMILION, "label": "not always correct"}
            axes.scatter(x[failed > 0], y[failed > 0], rings, zorder=5, **style)
    figures.legend(figure)
    setting = f", with {cells[0].setting}" if cells[0].setting else ""
    caption = (
        f"Each dot is a place that leaked{setting}. Darker dots were dearer, "
        "and a ring grows with the share of trials that did not end correctly."
    )
    caption += view.left_out_note(cells)
    if view.study.cells[cells[0].index].scenario.leak.counts[1] > 1:
        caption += " A trial with several leaks counts at each of them."
    if chart.invented.any():
        caption += f" {chart.invented.sum():,} nodes have no coordinates, and are laid out to fit."
    return figures.picture("places", figure, caption)


def places_geojson(chart: NetworkMap, rows: list[Row]) -> str:
    features = []
    for row in rows:
        feature = geojson.node_feature if row["kind"] == "node" else geojson.link_feature
        figures_only = {key: row[key] for key in row if key not in ("kind", "id")}
        features.append(feature(chart, row["id"], **figures_only))
    return geojson.collection(features)


def network_geojson(chart: NetworkMap) -> str:
    return geojson.collection(geojson.link_feature(chart, link) for link in chart.network.link_ids)


def _point(chart: NetworkMap, row: Row) -> Sequence[float]:
    return list(chart.node(row["id"]) if row["kind"] == "node" else chart.along(row["id"], 0.5))
