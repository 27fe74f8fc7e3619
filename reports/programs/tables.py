"""The validation study's tables, each from the summary of one scenario."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from harness.labels import mean_range, percent, percent_range
from harness.study.summary import VALID_OUTCOMES, Summary, false_claims
from reports.programs.markdown import table

STRATEGY = "search.strategy"
LOCATED = 0.95


def share_text(share: Summary) -> str:
    if not share["of"]:
        return "–"
    return f"{percent(share['share'])} ({percent_range(share['interval'])})"


def readings_text(cell: Summary) -> str:
    if cell["mean_cost_interval"] is None:
        return "–"
    return f"{cell['cost']['mean']:.1f} ({mean_range(cell['mean_cost_interval'])})"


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


def outcomes(summary: Summary) -> str:
    columns = {f"{name} %": _outcome(name) for name in VALID_OUTCOMES}
    costs = {"readings": readings_text, "most": lambda cell: f"{cell['cost']['max'] or 0:g}"}
    return _by_cell(summary, {**columns, **costs})


def calibration(summary: Summary) -> str:
    return _by_cell(
        summary,
        {
            "wrong %": lambda cell: share_text(false_claims(cell, "verdict")),
            "zone misses %": lambda cell: share_text(false_claims(cell, "zone")),
            "flow outside %": lambda cell: share_text(false_claims(cell, "flow")),
            **{f"{name} %": _outcome(name) for name in ("correct", "inconclusive", "missed")},
        },
    )


def side_by_side(summary: Summary) -> str:
    """One row for each setting, with the searches next to each other."""
    groups = grouped(summary, [STRATEGY])
    heading = _names(summary, [STRATEGY])
    for cell in next(iter(groups.values())):
        heading += [f"`{cell['settings'][STRATEGY]}` correct %", "wrong %", "readings"]
    columns = (_outcome("correct"), _outcome("wrong"), readings_text)
    rows = [
        [*shared, *(column(cell) for cell in cells for column in columns)]
        for shared, cells in groups.items()
    ]
    return table([heading, *rows])


def smallest_located(summary: Summary) -> str:
    """The smallest size tried from which on each search is right in 95% of the valid trials."""
    ladders, rows = grouped(summary, ["leak.flow"]), defaultdict(list)
    for (*shared, _), ladder in ladders.items():
        text = f"over {ladder[-1]['settings']['leak.flow']}"
        for cell in reversed([cell for cell in ladder if valid(cell)]):
            if cell["shares"]["correct"]["share"] < LOCATED:
                break
            text = f"**{cell['settings']['leak.flow']}**: {share_text(cell['shares']['correct'])}"
        rows[tuple(shared)].append(text)
    strategies = dict.fromkeys(f"`{key[-1]}`" for key in ladders)
    heading = [*_names(summary, ["leak.flow", STRATEGY]), *strategies]
    return table([heading, *([*shared, *texts] for shared, texts in rows.items())])
