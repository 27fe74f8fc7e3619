"""One search, as the data that the page's script steps through."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from harness.report import figures
from harness.report.drawing import NetworkMap
from harness.report.figures import Picture
from harness.report.trail import leak_point, reading_point, stages_figure
from harness.report.view import Cell, View
from harness.study.rows import Row
from harness.study.story import SUSPECTS, Story, replay, stored_story

_PAGE_UNITS = 1000


def typical_trial(view: View, cell: Cell) -> int:
    """The trial of median effort among the correct ones, or among the valid if none is correct."""
    tally = view.tallies[cell.index]
    correct = tally.having("correct")
    trials = np.flatnonzero(correct if correct.any() else tally.counted)
    effort = tally.hours if cell.summary["hours"] else tally.cost
    return int(trials[np.argsort(effort[trials], kind="stable")[len(trials) // 2]])


def story_to_show(view: View, cell: Cell, trial: int) -> tuple[Story, str]:
    """The stored trial, and a note on what its suspects are, or on why it has none."""
    stored = stored_story(view.results, cell.index, trial)
    if view.study.cells[cell.index].scenario.plugins:
        return stored, "Suspects are not shown: a report runs no plug-in. `lgp replay` does."
    again = replay(view.results, cell.index, trial)
    if again.same_as(stored):
        return again, SUSPECTS if again.suspects else ""
    return stored, "Suspects are not shown: this installation does not repeat the trial exactly."


def walk_data(chart: NetworkMap, story: Story) -> dict[str, Any]:
    """Places are numbered nodes first, then links. A step lists those whose suspicion `flips`."""
    network = chart.network
    corner = np.array([chart.drawn[:, 0].min(), chart.drawn[:, 1].max()])
    scale = np.array([1, -1]) * _PAGE_UNITS / np.ptp(chart.drawn, axis=0).max()

    def on_page(points: Any) -> Any:
        return ((np.reshape(points, (-1, 2)) - corner) * scale).round(2).tolist()

    def numbered(nodes: Any, links: Any) -> set[int]:
        after_nodes = (len(network.node_ids) + network.link_index[link] for link in links)
        return {*(network.node_index[node] for node in nodes), *after_nodes}

    suspected = set[int]()

    def step(text: str, places: set[int], stage: Sequence[Row] = ()) -> dict[str, Any]:
        nonlocal suspected
        flips, suspected = sorted(places ^ suspected), places
        walked = [each["link"] for each in stage if each["kind"] == "sounding"]
        read = [reading_point(chart, each) for each in stage if each["kind"] != "sounding"]
        sounded = [network.link_index[link] for link in walked]
        return {"text": text, "flips": flips, "at": on_page(read), "sounded": sounded}

    def after(readings: int) -> set[int]:
        return numbered(*story.suspects[readings]) if readings in story.suspects else suspected

    steps = [step(story.truth(), after(0))]
    steps += [step(story.stage(each), after(each[-1]["step"]), each) for each in story.stages]
    named = set[int]().union(*(numbered(z["nodes"], z["links"]) for z in story.trial["zones"]))
    return {
        "points": on_page(chart.drawn),
        "nodeCount": len(network.node_ids),
        "links": [chart.route(link) for link in network.link_ids],
        "sources": np.flatnonzero(~network.is_junction).tolist(),
        "leaks": on_page([leak_point(chart, leak) for leak in story.trial["true_leaks"]]),
        "steps": [*steps, step(" ".join(story.ending()), named)],
    }


def search_picture(chart: NetworkMap, story: Story) -> Picture:
    unit, count = story.stage_name, len(story.stages)
    figure = stages_figure(chart, story)
    some = f" {len(figure.axes)} of its {count} {unit}s are drawn." * (len(figure.axes) < count)
    boxes = " A dashed box marks the next view." * any(axes.patches for axes in figure.axes)
    return figures.picture("search", figure, f"The same search, {unit} by {unit}.{some}{boxes}")
