"""Puts a report together, and writes its page and its files."""

import base64
import json
from pathlib import Path
from typing import Any

import jinja2

from harness import labels
from harness.errors import InputError
from harness.report import places, spreadsheets, walk
from harness.report.answer import answer
from harness.report.calibration import calibration_picture
from harness.report.drawing import NetworkMap
from harness.report.figures import Picture, house_style
from harness.report.findings import cautions, findings
from harness.report.outcomes import effort_picture, hours_picture, outcomes_picture
from harness.report.sweeps import sweep_pictures
from harness.report.view import Cell, View
from harness.scenario.keys import flatten
from harness.study.store import Results
from harness.study.story import check_cell
from harness.study.summary import VALID_OUTCOMES

PAGE = "index.html"
_SIGNATURE = b'<meta name="generator" content="lgp report">'

Files = dict[str, bytes]


def write_report(
    results: Results, folder: Path, cell: int | None = None, trial: int | None = None
) -> list[Path]:
    """Write the page and its files, and return their paths, the page's first.

    `cell` and `trial` choose the search to step through, and with it the cells to map. Raises
    InputError if the folder cannot be written, or holds anything but an earlier report.
    """
    if not results.parts:
        raise InputError(f"{results.folder}: holds no trials yet; run the study again")
    try:
        _refuse_foreign(folder)
        with house_style():
            files = _render(View(results), cell, trial)
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror}); choose another folder"
        ) from None
    return [folder / name for name in files]


def _refuse_foreign(folder: Path) -> None:
    page = folder / PAGE
    ours = page.is_file() and _SIGNATURE in page.read_bytes()
    if folder.exists() and not ours and any(folder.iterdir()):
        raise InputError(f"{folder}: holds other files; choose another folder")


def _render(view: View, cell: int | None, trial: int | None) -> Files:
    files = {
        "summary.json": json.dumps(view.summary, indent=2).encode(),
        "cells.csv": spreadsheets.csv_bytes(spreadsheets.cell_rows(view.summary)),
        "comparisons.csv": spreadsheets.csv_bytes(spreadsheets.comparison_rows(view.summary)),
        "reasons.csv": spreadsheets.csv_bytes(spreadsheets.reason_rows(view.summary)),
    }
    pictures: dict[str, list[Picture]] = {}
    close_up: dict[str, Any] = {}
    if focus := _focus(view, cell):
        rivals = view.groups(view.series_axis)[focus.setting]
        chart = NetworkMap(view.study.cells[focus.index].network)
        rows = places.by_place(view, rivals)
        calibration = calibration_picture(view)
        pictures = {
            "outcomes": [outcomes_picture(view), effort_picture(view, rivals)],
            "sweeps": list(sweep_pictures(view)),
            "calibration": [calibration] if calibration else [],
            "places": [places.places_picture(view, chart, rivals, rows)] if rows else [],
        }
        if timed := [rival for rival in rivals if rival.summary["hours"]]:
            pictures["outcomes"].append(hours_picture(view, timed))
        files["places.csv"] = spreadsheets.csv_bytes(rows)
        files["places.geojson"] = places.places_geojson(chart, rows).encode()
        files["network.geojson"] = places.network_geojson(chart).encode()
        number = walk.typical_trial(view, focus) if trial is None else trial
        story, note = walk.story_to_show(view, focus, number)
        pictures["search"] = [walk.search_picture(chart, story)] if story.readings else []
        close_up = {
            "stage": story.stage_name,
            "sounded": any(reading["kind"] == "sounding" for reading in story.readings),
            "focus": focus,
            "trial": number,
            "typical": trial is None,
            "note": note,
            "walk": walk.walk_data(chart, story),
            "hardest": [row for row in rows if row["correct"] < row["trials"]],
        }
    for picture in (picture for group in pictures.values() for picture in group):
        files |= {f"{picture.name}.svg": picture.svg, f"{picture.name}.png": picture.png}
    files = {name: content for name, content in files.items() if content}
    return {PAGE: _page(view, pictures=pictures, files=list(files), **close_up).encode(), **files}


def _focus(view: View, cell: int | None) -> Cell | None:
    """The cell asked for, or else the last search in the middle of the sweep."""
    if cell is None:
        groups = list(view.groups(view.series_axis).values())
        return groups[len(groups) // 2][-1] if groups else None
    check_cell(view.results, cell)
    if cell not in view.cells:
        raise InputError(f"{view.results.folder}: cell {cell} has no valid trial to show")
    return view.cells[cell]


def _page(view: View, **content: Any) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("harness.report", "page"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["base64"] = lambda content: base64.b64encode(content).decode()
    document = view.results.manifest["scenario"]
    keys = flatten({k: v for k, v in document.items() if k not in ("sweep", "expect", "files")})
    swept = {key: view.levels([key]) for axis in view.study.axes for key in axis}
    return templates.get_template("report.html").render(
        view=view,
        manifest=view.results.manifest,
        labels=labels,
        outcomes=VALID_OUTCOMES,
        answer=list(answer(view)),
        cautions=list(cautions(view)),
        findings=list(findings(view)),
        reasons=[
            row
            for row in spreadsheets.reason_rows(view.summary)
            if (row["cell"], row["reason"]) in view.unfinished
        ],
        fixed={
            key: value for key, value in keys.items() if key not in (*swept, "title", "version")
        },
        swept=swept,
        **content,
    )
