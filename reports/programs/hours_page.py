"""The figures of a crew's hours, and the tables and the plot that are made from their CSV files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from harness.report.figures import house_style
from harness.scenario.load import Study
from harness.study.intervals import mean_interval, share_interval
from lgp_core.policies.listening.walk import expected_seconds
from reports.programs.markdown import publish, table

MEANS = ("hours", "water_lost", "readings", "soundings", "customers_cut_off", "customer_hours")
_LOOKS = {  # Okabe and Ito's colours
    "sounding": ("#555555", "s"),
    "step-test": ("#D55E00", "^"),
    "pressure": ("#0072B2", "o"),
    "guided": ("#009E73", "D"),
}
_USUAL_SIZE = 3  # L/s
_MEASURES = {"hours": "hours until the find", "water_lost": "water lost until the find, m³"}

Columns = dict[str, Callable[[Any], object]]


def csv_file(name: str, reports: Path) -> Path:
    return reports / f"hours-{name}.csv"


def figures_of(study: Study, trials: pd.DataFrame) -> pd.DataFrame:
    """A row for each cell. Means are over every valid trial, whether or not it found the leak."""
    rows = []
    for number, cell in enumerate(study.cells):
        every = trials[trials["cell"] == number]
        valid, network = every[every["outcome"] != "invalid"], cell.network
        row = {**cell.settings, "method": cell.scenario.search.strategy, "trials": len(every)}
        row["left_out"] = len(every) - len(valid)
        row["town_failed"] = int(every["reason"].fillna("").str.startswith("the town failed").sum())
        row |= {name: int((valid["outcome"] == name).sum()) for name in ("correct", "wrong")}
        row["by_balance"] = int(valid["zones"].str.contains('"balance"').sum())
        for name in MEANS:
            values = valid[name].to_numpy(dtype=float)
            low, high = mean_interval(values) or (np.nan, np.nan)
            row |= {name: valid[name].mean(), f"{name}_low": low, f"{name}_high": high}
        row |= {"hours_median": valid["hours"].median(), "hours_max": valid["hours"].max()}
        assert cell.scenario.sounding
        seconds = network.length[network.is_pipe] / cell.scenario.sounding.speed
        even = np.full(len(seconds), 1 / len(seconds))
        rows.append(row | {"best_sounding_hours": float(expected_seconds(even, seconds)) / 3600})
    return pd.DataFrame(rows)


def _mean(name: str) -> Callable[[Any], str]:
    def text(row: Any) -> str:
        mean, low, high = (row[name + part] for part in ("", "_low", "_high"))
        digits = int(mean < 20)
        return f"{mean:,.{digits}f} ({max(low, 0):,.{digits}f}–{high:,.{digits}f})"

    return text


def _share(name: str) -> Callable[[Any], str]:
    def text(row: Any) -> str:
        valid = row["trials"] - row["left_out"]
        low, high = share_interval(row[name], valid)
        return f"{row[name]} of {valid} ({100 * low:.0f}–{100 * high:.0f} %)"

    return text


def _times_as_fast(row: Any) -> str:
    mean, high, low = (
        row["best_sounding_hours"] / row[f"hours{at}"] for at in ("", "_low", "_high")
    )
    return f"{mean:.1f} ({low:.1f}–{high:.1f})"


def _cut_off(row: Any) -> str:
    count, hours = row["customers_cut_off"], row["customer_hours"]
    return f"{count:.0f}, for {hours / count:.1f} h" if count else "0"


_OUTCOME: Columns = {"exact pipe": _share("correct"), "hours": _mean("hours")}
_LEFT_OUT: Columns = {"left out": lambda row: row["left_out"]}
_BY_METHOD: Columns = {
    **_OUTCOME,
    "water lost, m³": _mean("water_lost"),
    "junctions cut off": _cut_off,
    **_LEFT_OUT,
}
_AGAINST_SOUNDING: Columns = {
    **_OUTCOME,
    "best sounding, hours": lambda row: f"{row['best_sounding_hours']:.0f}",
    "times as fast": _times_as_fast,
    **_LEFT_OUT,
}


def _table(rows: pd.DataFrame, first: str, columns: Columns) -> str:
    body = [[row[first], *(text(row) for text in columns.values())] for _, row in rows.iterrows()]
    return table([[first, *columns], *body])


def by_size(reports: Path) -> pd.DataFrame:
    """Every method at every size. Listening alone takes the same hours whatever the size."""
    sizes, sounding = (pd.read_csv(csv_file(name, reports)) for name in ("sizes", "sounding"))
    lost = [name for name in sounding.columns if name.startswith("water_lost")]
    scaled = [
        sounding.assign(size=size, **{name: sounding[name] * size / _USUAL_SIZE for name in lost})
        for size in sizes["size"].unique()
    ]
    return pd.concat([sizes, *scaled], ignore_index=True)


def _curve(axes: Axes, x: Any, rows: pd.DataFrame, measure: str, method: str) -> None:
    colour, marker = _LOOKS[method]
    reach = [rows[measure] - rows[f"{measure}_low"], rows[f"{measure}_high"] - rows[measure]]
    axes.errorbar(x, rows[measure], reach, color=colour, marker=marker, markersize=4, label=method)


def plot(sizes: pd.DataFrame, reach: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(8.4, 6.4), layout="constrained")
    panels = figure.subplots(2, 2, sharex="col", sharey="row")
    for (left, right), (measure, label) in zip(panels, _MEASURES.items(), strict=True):
        for method, (colour, _) in _LOOKS.items():
            rows = sizes[sizes["method"] == method]
            _curve(left, rows["size"], rows, measure, method)
            if method == "guided":
                _curve(right, range(len(reach)), reach, measure, method)
            else:  # it fits no meter, so the share in reach is nothing to it
                usual = rows[rows["size"] == _USUAL_SIZE].iloc[0]
                right.axhline(usual[measure], color=colour)
                band = usual[f"{measure}_low"], usual[f"{measure}_high"]
                right.axhspan(*band, color=colour, alpha=0.12, linewidth=0)
        left.set(xscale="log", yscale="log", ylabel=label)
        left.yaxis.set_major_formatter("{x:,g}")
    panels[0, 0].set_yticks([1, 2, 5, 10, 20, 50, 100])
    panels[0, 0].yaxis.set_minor_locator(NullLocator())
    panels[0, 0].set_title("A meter fits on 15 % of the pipes")
    panels[0, 1].set_title(f"A leak of {_USUAL_SIZE} L/s")
    ticks = sorted(sizes["size"].unique())
    panels[1, 0].set_xticks(ticks, [f"{size:g}" for size in ticks])
    panels[1, 0].xaxis.set_minor_locator(NullLocator())
    panels[1, 0].set_xlabel("size of the leak, L/s")
    panels[1, 1].set_xticks(range(len(reach)), reach["costs.reachable"])
    panels[1, 1].set_xlim(-0.4, len(reach) - 0.6)
    panels[1, 1].set_xlabel("pipes on which a meter fits")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def write_up(reports: Path) -> None:
    """Rewrite the page's tables and its figure, from the CSV files beside it."""

    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(csv_file(name, reports))

    sizes, networks = by_size(reports), pd.concat([read("targets"), read("held-out")])
    alarms = {"wrong pipe": _share("wrong"), "hours": _mean("hours"), **_LEFT_OUT}
    for name, text in {
        "methods": _table(sizes[sizes["size"] == _USUAL_SIZE], "method", _BY_METHOD),
        "best-cases": _table(read("best-cases"), "case", _OUTCOME | _LEFT_OUT),
        "networks": _table(networks.rename(columns={"case": "town"}), "town", _AGAINST_SOUNDING),
        "false-alarms": _table(read("false-alarms"), "case", alarms),
        "battledim": _table(read("battledim"), "method", _BY_METHOD),
    }.items():
        publish(f"hours-{name}", text, reports)
    with house_style():
        plot(sizes, read("reach")).savefig(reports / "hours.png", dpi=130)
