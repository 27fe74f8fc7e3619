"""Where a campaign stands, as a picture and as GeoJSON."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from harness.campaign.campaign import Campaign
from harness.campaign.entries import Walk
from harness.campaign.progress import Progress, Suspect
from harness.campaign.words import listed, place_name
from harness.errors import InputError
from harness.labels import counted
from harness.report import geojson
from harness.report.drawing import INK, ORANGE, PURPLE, SKY, VERMILION, NetworkMap
from lgp_core import Query
from lgp_core.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PICTURES = (".png", ".svg", ".pdf")
_MOST_LABELS, _MOST_STEPS = 6, 20
_NEXT = {"reading": "read next", "sounding": "listen next", "closure": "shut next"}
_NEXT |= {"opening": "open next", "": ""}
_LINKS_AROUND = 3  # typical link lengths, from the middle of a close-up to its edge


def write_geojson(campaign: Campaign, progress: Progress, path: Path) -> None:
    """The places of the next round, in order, or after a verdict the places that it names."""
    chart = NetworkMap(campaign.network)
    features = []
    for order, query in enumerate(progress.queries, 1):
        start, end = campaign.ends(query.link)
        position = None if query.kind == "sounding" else query.position
        features.append(geojson.link_feature(chart, query.link, position, role="next"))
        features[-1]["properties"] |= {"action": query.kind, "order": order, "link": query.link}
        features[-1]["properties"] |= {"start_node": start, "end_node": end}
    if not features:
        role = progress.verdict.status if progress.verdict else None
        features = [
            geojson.node_feature(chart, place.id, role=role)
            if place.kind == "node"
            else geojson.link_feature(chart, place.id, role=role)
            for place in progress.suspects
        ]
    _save(campaign, path, geojson.collection(features).encode())


def write_map(campaign: Campaign, progress: Progress, path: Path) -> None:
    if path.suffix.lower() not in _PICTURES:
        raise InputError(f"{path}: a map's name must end in {', '.join(_PICTURES)}")
    from matplotlib.figure import Figure
    from matplotlib.patches import Rectangle

    from harness.report.figures import WIDTH, house_style, legend

    chart, content = NetworkMap(campaign.network), io.BytesIO()
    width, height = np.ptp(chart.drawn, axis=0)
    window = _close_up(chart, progress)
    panels = 1 if window is None else 2
    with house_style():
        tallness = float(np.clip(height / max(width, 1e-9), 0.4 * panels, 1.1))
        figure = Figure((WIDTH, 1.2 + WIDTH / panels * tallness))
        row = figure.subplots(1, panels, squeeze=False)[0]
        for axes in row:
            _draw(axes, chart, campaign, progress)
        if window is not None:
            (left, bottom), (right, top) = window
            row[0].add_patch(
                Rectangle((left, bottom), right - left, top - bottom, fill=False, zorder=6)
            )
            row[1].set(xlim=(left, right), ylim=(bottom, top), xticks=[], yticks=[])
            row[1].set_axis_on()
            row[1].spines[:].set(visible=True, color=INK)
        _label(row[-1], _names(chart, progress))
        figure.supxlabel(_title(campaign, progress, chart), fontsize="medium")
        legend(figure)
        figure.savefig(content, format=path.suffix[1:].lower(), dpi=150)
    _save(campaign, path, content.getvalue())


def _close_up(chart: NetworkMap, progress: Progress) -> Floats | None:
    """The corners of a square around the next round or the verdict, if that is a small part."""
    points = [_point(chart, place) for place in progress.suspects]
    if progress.queries:
        points = [point for query in progress.queries for point in chart.path(query.link)]
    if not points:
        return None
    lengths = np.hypot(*(chart.points[chart.network.start] - chart.points[chart.network.end]).T)
    reach = max(np.ptp(points, axis=0).max(), _LINKS_AROUND * np.median(lengths))
    if not 0 < 4 * reach < np.ptp(chart.drawn, axis=0).max():
        return None
    middle = (np.min(points, axis=0) + np.max(points, axis=0)) / 2
    return np.array([middle - reach, middle + reach])


def _draw(axes: "Axes", chart: NetworkMap, campaign: Campaign, progress: Progress) -> None:
    chart.draw(axes)
    colour, label = (VERMILION, "named by the verdict") if progress.verdict else (SKY, "suspects")
    size = float(np.clip(400 / np.sqrt(len(progress.suspects) + 1), 8, 90))
    suspects = [_point(chart, place) for place in progress.suspects]
    read = [_meter(chart, entry.link, entry.position) for entry in campaign.log.readings]
    skipped = [chart.along(link, 0.5) for link in campaign.log.skipped]
    asked = [_spot(chart, query) for query in progress.queries if query.kind != "sounding"]
    kind = progress.query.kind if progress.query else ""
    walked = [link for walk in campaign.log.of(Walk) for link in walk.heard]
    to_walk = [query.link for query in progress.queries if query.kind == "sounding"]
    for links, name, colour_of_line in (
        (walked, "listened to", INK),
        (to_walk, _NEXT[kind], ORANGE),
    ):
        if links:
            x, y = np.concatenate([[*chart.path(link), (np.nan, np.nan)] for link in links]).T
            width = 3.5 if links is to_walk else 1.5
            axes.plot(x, y, color=colour_of_line, linewidth=width, label=name, zorder=2)
    layers = [
        (suspects, label, colour, "o", size),
        (read, "read", INK, "o", 12),
        (skipped, "out of reach", PURPLE, "X", 60),
        (asked, _NEXT[kind], ORANGE, "D", 60),
    ]
    for points, name, fill, marker, area in layers:
        if points:
            x, y = np.transpose(points)
            edge = INK if points is asked else "none"
            axes.scatter(x, y, area, fill, marker=marker, edgecolors=edge, label=name, zorder=4)


def _names(chart: NetworkMap, progress: Progress) -> dict[str, Floats]:
    """The places of a round in order, the ends of one link to read, or a verdict's few places."""
    if progress.clock and progress.queries:
        few = len(progress.queries) <= _MOST_LABELS
        steps = enumerate(progress.queries[:_MOST_STEPS], 1)
        return {f"{n}: {query.link}" if few else str(n): _spot(chart, query) for n, query in steps}
    if progress.query:
        return {chart.network.node_ids[n]: chart.points[n] for n in chart.ends(progress.query.link)}
    named = progress.suspects if len(progress.suspects) <= _MOST_LABELS else []
    return {place.id: _point(chart, place) for place in named}


def _label(axes: "Axes", labels: dict[str, Floats]) -> None:
    lowest_first = sorted(labels.items(), key=lambda label: label[1][1])
    for number, (name, (x, y)) in enumerate(lowest_first):
        offset = (14, 16 if number % 2 else -22)  # apart, even where the places nearly coincide
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        line = {"arrowstyle": "-", "color": INK, "linewidth": 0.6}
        axes.annotate(
            name, (x, y), offset, textcoords="offset points", bbox=box, arrowprops=line, zorder=3
        )


def _point(chart: NetworkMap, place: Suspect) -> Floats:
    return chart.node(place.id) if place.kind == "node" else chart.along(place.id, 0.5)


def _meter(chart: NetworkMap, link: str, position: float) -> Floats:
    """A little way in from the node, so that one sees which of its links is meant."""
    return chart.along(link, min(max(position, 0.2), 0.8))


def _spot(chart: NetworkMap, query: Query) -> Floats:
    return _meter(chart, query.link, 0.5 if query.kind == "sounding" else query.position)


def _title(campaign: Campaign, progress: Progress, chart: NetworkMap) -> str:
    clock, queries = progress.clock, progress.queries
    done = (clock.rounds, "round") if clock else (len(campaign.log.readings), "reading")
    title = f"{campaign.network.name} after {counted(*done)}"
    if clock and queries:
        places = [query.link for query in queries]
        if queries[0].kind == "reading" and len(queries) <= 2:
            places = [place_name(campaign, query.link, query.position) for query in queries]
        title += f". {_NEXT[queries[0].kind].capitalize()}: {listed(places)}"
    elif query := progress.query:
        title += f". Next: {place_name(campaign, query.link, query.position)}"
        title += ", positive from {} towards {}".format(*campaign.ends(query.link))
    elif progress.verdict:
        title += f". Verdict: {progress.verdict.status}"
    return title + "\nSchematic: the model lacks some or all coordinates" * bool(
        chart.invented.any()
    )


def _save(campaign: Campaign, path: Path, content: bytes) -> None:
    if campaign.folder.owns(path, campaign.manifest):
        raise InputError(f"{path}: is one of the campaign's own files; choose another name")
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None
