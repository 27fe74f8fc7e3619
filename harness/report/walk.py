"""One search, as the data that the page's script steps through."""

from typing import Any

import numpy as np

from harness.report.drawing import NetworkMap
from harness.report.view import Cell, View
from harness.study.story import SUSPECTS, Story, replay, stored_story

_PAGE_UNITS = 1000


def typical_trial(view: View, cell: Cell) -> int:
    """The trial of median cost among the correct ones, or among the valid if none is correct."""
    tally = view.tallies[cell.index]
    correct = tally.having("correct")
    trials = np.flatnonzero(correct if correct.any() else tally.counted)
    return int(trials[np.argsort(tally.cost[trials], kind="stable")[len(trials) // 2]])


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

    def leak_point(leak: dict[str, Any]) -> Any:
        at_node = leak["kind"] == "node"
        return chart.node(leak["id"]) if at_node else chart.along(leak["id"], leak["position"])

    steps, suspected = [], set[int]()
    for reading in story.readings:
        zone = story.suspects.get(reading["step"])
        now = numbered(*zone) if zone else suspected
        # A little way in from the node, so that one sees which of its links was read.
        point = chart.along(reading["link"], float(np.clip(reading["position"], 0.25, 0.75)))
        text = story.step(reading["step"])
        steps.append({"text": text, "at": on_page(point)[0], "flips": sorted(now ^ suspected)})
        suspected = now
    named = set[int]().union(*(numbered(z["nodes"], z["links"]) for z in story.trial["zones"]))
    return {
        "points": on_page(chart.drawn),
        "nodeCount": len(network.node_ids),
        "links": [chart.route(link) for link in network.link_ids],
        "sources": np.flatnonzero(~network.is_junction).tolist(),
        "leaks": on_page([leak_point(leak) for leak in story.trial["true_leaks"]]),
        "steps": [
            {"text": story.truth(), "flips": []},
            *steps,
            {"text": " ".join(story.ending()), "flips": sorted(named ^ suspected)},
        ],
    }
