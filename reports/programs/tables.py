"""The validation study's tables, each from the summary of one scenario."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from harness.labels import mean_range, percent, percent_range
from harness.records import TOWN_FAILED
from harness.study.summary import VALID_OUTCOMES, Summary, false_claims
from reports.programs.markdown import table

STRATEGY = "search.strategy"
LOCATED = 0.95


def share_text(share: Summary) -> str:
    if not share["of"]:
        return "–"
    return f"{percent(share['share'])} ({percent_range(share['interval'])})"


def left_out_text(cell: Summary) -> str:
    return share_text(cell["left_out"]) if cell["left_out"]["count"] else "0"


def mean_text(efforts: Summary, name: str) -> str:
    """`efforts` is a cell's summary, or the part of it for the correct trials."""
    if (interval := efforts[f"mean_{name}_interval"]) is None:
        return "–"
    return f"{efforts[name]['mean']:.1f} ({mean_range(interval)})"


def reasons_text(counts: dict[str, int]) -> str:
    cut_short = f"{TOWN_FAILED} before the search ended: "
    return "; ".join(
        f"{reason.replace(cut_short, 'during the search, ')} ({count})"
        for reason, count in counts.items()
    )


def _asides(summary: Summary) -> dict[str, Callable[[Summary], str]]:
    """Columns for what the shares do not show, in a study where there is any of it."""
    cells, columns = summary["cells"], dict[str, Callable[[Summary], str]]()
    if any(cell["search_failed"]["count"] for cell in cells):
        columns["search failed %"] = lambda cell: share_text(cell["search_failed"])
    if any(cell["overlooked"]["count"] for cell in cells):
        columns["overlooked %"] = lambda cell: share_text(cell["overlooked"])
    if any(cell["left_out"]["count"] for cell in cells):
        columns["left out %"] = left_out_text
    return columns


def valid(cell: Summary) -> int:
    return cell["trials"] - cell["invalid"]


def grouped(summary: Summary, without: Sequence[str]) -> dict[tuple[str, ...], list[Summary]]:
    groups = defaultdict(list)
    for cell in summary["cells"]:
        shared = (str(value) for key, value in cell["settings"].items() if key not in without)
        groups[tuple(shared)].append(cell)
    return groups


def _names(summary: Summary, without: Sequence[str] = ()) -> list[str]:
    keys = summary["cells"][0]["settings"]
    return [key.removeprefix("search.").replace(".", " ") for key in keys if key not in without]


def _by_cell(summary: Summary, columns: dict[str, Callable[[Summary], object]]) -> str:
    rows = [
        [
            *(str(value).rpartition(":")[2] for value in cell["settings"].values()),
            f"{valid(cell)} of {cell['trials']}",
            *(column(cell) for column in columns.values()),
        ]
        for cell in summary["cells"]
    ]
    return table([[*_names(summary), "valid", *columns], *rows])


def _outcome(name: str) -> Callable[[Summary], str]:
    return lambda cell: share_text(cell["shares"][name])


def narrowed(summary: Summary, only: Summary) -> Summary:
    """The cells that have these settings, which are then no longer named."""
    cells = [
        cell | {"settings": {k: v for k, v in cell["settings"].items() if k not in only}}
        for cell in summary["cells"]
        if only.items() <= cell["settings"].items()
    ]
    return summary | {"cells": cells}


def outcomes(summary: Summary) -> str:
    columns = {f"{name} %": _outcome(name) for name in VALID_OUTCOMES}
    readings = {"readings": lambda cell: mean_text(cell, "readings")}
    return _by_cell(summary, {**columns, **_asides(summary), **readings})


def calibration(summary: Summary) -> str:
    return _by_cell(
        summary,
        {
            "wrong %": lambda cell: share_text(false_claims(cell, "verdict")),
            "zone misses %": lambda cell: share_text(false_claims(cell, "zone")),
            "flow outside %": lambda cell: share_text(false_claims(cell, "flow")),
            **{f"{name} %": _outcome(name) for name in ("correct", "inconclusive", "missed")},
            **_asides(summary),
        },
    )


def smallest_located(summary: Summary) -> str:
    """The smallest size tried from which on each search is right in 95% of the valid trials."""
    ladders, rows = grouped(summary, ["leak.flow"]), defaultdict(list)
    for (*shared, _), ladder in ladders.items():
        text = f"over {ladder[-1]['settings']['leak.flow']}"
        for cell in reversed([cell for cell in ladder if valid(cell)]):
            if cell["shares"]["correct"]["share"] < LOCATED:
                break
            text = f"**{cell['settings']['leak.flow']}**: {share_text(cell['shares']['correct'])}"
            if left_out := cell["invalid"] / cell["trials"]:
                text += f", {percent(left_out)}% invalid"
        rows[tuple(shared)].append(text)
    strategies = dict.fromkeys(f"`{key[-1]}`" for key in ladders)
    heading = [*_names(summary, ["leak.flow", STRATEGY]), *strategies]
    return table([heading, *([*shared, *texts] for shared, texts in rows.items())])
