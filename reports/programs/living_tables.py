"""The living town's tables."""

from collections.abc import Callable

from harness.inflows.fit import fit
from harness.inflows.swings import Swings
from harness.labels import difference_text
from harness.study.summary import Summary
from reports.programs.markdown import table
from reports.programs.tables import (
    STRATEGY,
    grouped,
    left_out_text,
    mean_text,
    reasons_text,
    share_text,
)

METERS = "crew.meters"
_HEADINGS = {METERS: "meters", STRATEGY: "search", "leak.kind": "leak"}


def by_cell(summary: Summary, columns: dict[str, Callable[[Summary], object]]) -> str:
    cells = summary["cells"]
    heading = [*(_HEADINGS.get(key, key) for key in cells[0]["settings"]), *columns]
    rows = [[*c["settings"].values(), *(column(c) for column in columns.values())] for c in cells]
    return table([heading, *rows])


def outcomes(summary: Summary) -> str:
    """What is neither correct, wrong nor missed is inconclusive, or a search that failed."""
    columns: dict[str, Callable[[Summary], object]] = {
        "trials": lambda cell: cell["trials"],
        "correct %": lambda cell: share_text(cell["shares"]["correct"]),
        "wrong %": lambda cell: share_text(cell["shares"]["wrong"]),
        "missed %": lambda cell: share_text(cell["shares"]["missed"]),
        "readings": lambda cell: mean_text(cell, "readings"),
        "hours": lambda cell: mean_text(cell, "hours"),
        "left out %": left_out_text,
    }
    if any(cell["invalid"] for cell in summary["cells"]):
        columns["why (trials)"] = lambda cell: reasons_text(cell["invalid_reasons"])
    return by_cell(summary, columns)


def by_meters(summary: Summary) -> str:
    """The share correct of all trials, so that a search gains nothing by outlasting its town."""
    groups = grouped(summary, [METERS])
    counts = [cell["settings"][METERS] for cell in next(iter(groups.values()))]
    heading = ["town", "search", *(f"{n} meter{'s' * (n > 1)}" for n in counts)]
    rows = [
        [town, f"`{search}`", *(share_text(cell["correct_of_all"]) for cell in cells)]
        for (town, search), cells in groups.items()
    ]
    return table([heading, *rows])


def changes(summary: Summary) -> str:
    """Each cell, and its paired difference from the first."""

    def change(name: str) -> Callable[[Summary], str]:
        return lambda cell: (
            difference_text(cell["against_first"][name])
            if cell["cell"] and cell["against_first"]
            else "–"
        )

    return by_cell(
        summary,
        {
            "correct %": lambda cell: share_text(cell["shares"]["correct"]),
            "wrong %": lambda cell: share_text(cell["shares"]["wrong"]),
            "readings": lambda cell: mean_text(cell, "readings"),
            "more readings": change("readings"),
            "hours": lambda cell: mean_text(cell, "hours"),
            "more hours": change("hours"),
            "left out %": left_out_text,
        },
    )


def misses(summary: Summary) -> str:
    """The targets that were missed, to stand under a table."""
    return "".join(f"\n**Missed:** {failure}.\n" for failure in summary["failed_expectations"])


def demand_fit(swings: Swings) -> str:
    found = fit(swings)
    hours = found.memory / 3600
    rows = [
        ("swing, %", f"{100 * found.swing:.1f}", "the same"),
        ("memory, hours", f"{hours:.1f}", "the same"),
        ("correlation after an hour", f"{found.after_an_hour:.2f}", "the same"),
        ("correlation after a day", f"{found.after_a_day:.2f}", f"{found.after_an_hour**24:.2f}"),
        ("correlation between districts", f"{found.between_districts:.2f}", "0"),
        ("kurtosis", f"{found.kurtosis:.1f}", "3"),
    ]
    return table([("figure", "the record", "the model fitted to it"), *rows])
