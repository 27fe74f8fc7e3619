"""How results and replays show themselves in a notebook. Users' text stays text."""

from collections.abc import Sequence

from harness import labels
from harness.study.story import Story, doings
from harness.study.summary import VALID_OUTCOMES, Summary, cost_name, counted_trials
from lgp_core.display import block, paragraph, table


def results_html(title: str, summary: Summary, answer: Sequence[str]) -> str:
    """The answer in words, and a row for each cell."""
    cells = summary["cells"]
    efforts = {"cost": cost_name(summary)}
    efforts |= {"hours": "hours"} if any(cell["hours"] for cell in cells) else {}
    headings = ["cell", *cells[0]["settings"], "trials", *VALID_OUTCOMES]
    headings += ["invalid", *(f"mean {name}" for name in efforts.values())]
    rows = [
        [
            cell["cell"],
            *map(labels.value_text, cell["settings"].values()),
            cell["trials"],
            *(_share(cell["shares"][outcome]) for outcome in VALID_OUTCOMES),
            cell["invalid"],
            *(labels.mean_text(cell, effort).replace(" ", "\n") for effort in efforts),
        ]
        for cell in cells
    ]
    return block(
        paragraph("", title),
        *map(paragraph, answer),
        *(paragraph(text, "Failed:") for text in summary["failed_expectations"]),
        table(headings, rows),
        paragraph(f"Shares are of {counted_trials(cells)}. Brackets hold 95% intervals."),
    )


def story_html(title: str, story: Story) -> str:
    """The truth, a row for each round or reading, and the ending."""
    rows = [
        [number, doings(stage), story.suspects_after(stage[-1]["step"])]
        for number, stage in enumerate(story.stages, 1)
    ]
    return block(
        paragraph(story.truth(), f"{title}."),
        table([story.stage_name, "what was done", "suspects"], rows) * bool(rows),
        paragraph(" ".join(story.ending())),
    )


def _share(rate: Summary) -> str:
    if not rate["of"]:
        return "-"
    return labels.rate_text(rate).replace(" ", "\n")
