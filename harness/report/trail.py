"""One search on the map: where it read and listened, and how its suspects narrowed."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from harness.labels import counted, elapsed
from harness.locator.suspects import Places
from harness.report import figures
from harness.report.drawing import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, VERMILION, NetworkMap
from harness.study.rows import Row
from harness.study.story import Story
from lgp_core.arrays import Floats

_MOST_PANELS = 6
_MOST_NUMBERED = 30
_POINTS = 8
_CLOSEST = 0.08  # of the map's width: a view keeps some streets around the leak
_WORTH_ZOOMING, _STEEPEST_ZOOM = 0.6, 4
_APART = 0.035  # of the map's size


def stages_figure(chart: NetworkMap, story: Story, most: int = _MOST_PANELS) -> Figure:
    """A small map for each of a few rounds, which closes in as the suspects narrow."""
    last = len(story.stages)
    shown = np.unique(np.linspace(min(1, last), last, most).round().astype(int)).tolist()
    columns = min(len(shown), 3) if len(shown) != 4 else 4 if chart.tallness > 0.8 else 2
    lines = -(-len(shown) // columns)
    height = min(4.5, chart.tallness * figures.WIDTH / columns)
    figure = Figure((figures.WIDTH, 0.5 + lines * (0.45 + height)))
    whole = window = _window(chart, chart.drawn)
    for number, stage in enumerate(shown, 1):
        axes = figure.add_subplot(lines, columns, number)
        draw_stage(axes, chart, story, stage)
        closer = _window(chart, _in_play(chart, story, stage), window.width / _STEEPEST_ZOOM)
        if number > 1 and closer.width < _WORTH_ZOOMING * window.width:
            window = closer
            frame = Rectangle(
                window.p0, *window.size, fill=False, ec=INK, lw=0.7, ls="--", zorder=6
            )
            figure.axes[-2].add_artist(frame)
        elif not all(window.contains(*point) for point in _in_play(chart, story, stage)):
            window = closer if closer.width < _WORTH_ZOOMING * whole.width else whole
        _look_through(axes, window, framed=window is not whole)
    figures.legend(figure, columns=4 if any(map(_is_sounding, story.readings)) else 6)
    return figure


def draw_stage(axes: Axes, chart: NetworkMap, story: Story, stage: int) -> None:
    """How things stood after so many rounds, or readings."""
    stages = story.stages
    now = stages[stage - 1] if stage else []
    before = [reading for earlier in stages[: max(stage - 1, 0)] for reading in earlier]
    suspects = story.suspects.get(now[-1]["step"] if now else 0)
    chart.draw(axes)
    title = _stage_name(now, stage)
    if stage == len(stages):
        _draw_verdict(axes, chart, story)
        title += f": {story.trial['status'] or 'invalid'}"
    elif suspects:
        _draw_places(axes, chart, suspects, BLUE, "suspects")
        title += f": {counted(sum(map(len, suspects)), 'suspect')}"
    _draw_soundings(axes, chart, [*before, *now])
    _mark(axes, chart, before, s=9, color=INK, linewidths=0, label="earlier readings")
    _mark(axes, chart, now, s=30, marker="D", color=ORANGE, ec=INK, lw=0.6, label="latest readings")
    _draw_leaks(axes, chart, story)
    axes.set_title(title)


def draw_whole(axes: Axes, chart: NetworkMap, story: Story) -> None:
    """Every stage at once: the longer a place stayed a suspect, the darker it is."""
    chart.draw(axes)
    stages = story.stages
    unit = story.stage_name
    if story.suspects and stages:
        shades = ListedColormap(colormaps["Blues"](np.linspace(0.42, 1, len(stages))))
        for number, stage in enumerate(stages):
            if suspects := story.suspects.get(stage[-1]["step"]):
                _draw_places(axes, chart, suspects, shades(number), None)
        scale = ScalarMappable(BoundaryNorm(np.arange(len(stages) + 1) + 0.5, len(stages)), shades)
        ticks = MaxNLocator(8, integer=True, min_n_ticks=1)
        bar = axes.figure.colorbar(scale, ax=axes, ticks=ticks, shrink=0.5, aspect=18, pad=0.02)
        bar.set_label(f"Last a suspect after {unit}", size=_POINTS)
        bar.ax.tick_params(labelsize=_POINTS, length=0, which="both")
        bar.outline.set_visible(False)
    _draw_verdict(axes, chart, story)
    _draw_soundings(axes, chart, story.readings)
    label = f"readings, by {unit}"
    _mark(axes, chart, story.readings, s=16, marker="D", color=ORANGE, ec=INK, lw=0.5, label=label)
    _number(axes, chart, stages[:_MOST_NUMBERED])
    _draw_leaks(axes, chart, story)


def zoom_in(axes: Axes, chart: NetworkMap, story: Story, stage: int) -> None:
    """Show only the neighbourhood of the true leaks, and of that stage's readings and suspects."""
    _look_through(axes, _window(chart, _in_play(chart, story, stage)), framed=True)


def _in_play(chart: NetworkMap, story: Story, stage: int) -> Floats:
    now = story.stages[stage - 1] if stage else []
    places = [story.suspects.get(now[-1]["step"] if now else 0)]
    if stage == len(story.stages) and story.trial["zones"]:
        places = [(zone["nodes"], zone["links"]) for zone in story.trial["zones"]]
    points = [leak_point(chart, leak) for leak in story.trial["true_leaks"]]
    points += [reading_point(chart, reading) for reading in now]
    for nodes, links in filter(None, places):
        points += [*map(chart.node, nodes), *(at for link in links for at in chart.path(link))]
    return np.array(points) if all(places) and points else chart.drawn


def _window(chart: NetworkMap, points: Floats, least: float = 0) -> Bbox:
    """A box of the map's own shape around some points."""
    shape = np.array([1, chart.tallness])
    least = max(least, _CLOSEST * (np.ptp(chart.drawn, axis=0) / shape).max())
    half = 0.55 * shape * max((np.ptp(points, axis=0) / shape).max(), least)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    return Bbox([middle - half, middle + half])


def _look_through(axes: Axes, window: Bbox, *, framed: bool) -> None:
    axes.set(xlim=window.intervalx, ylim=window.intervaly)
    if framed:
        axes.add_artist(Rectangle(window.p0, *window.size, fill=False, ec=GREY, clip_on=False))


def legend_below(axes: Axes) -> None:
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False, fontsize=_POINTS
    )


def reading_point(chart: NetworkMap, reading: Row) -> Any:
    """A little way in from the node, so that one sees which of its links was read."""
    return chart.along(reading["link"], float(np.clip(reading["position"], 0.1, 0.9)))


def leak_point(chart: NetworkMap, leak: Row) -> Any:
    at_node = leak["kind"] == "node"
    return chart.node(leak["id"]) if at_node else chart.along(leak["id"], leak["position"])


def _is_sounding(reading: Row) -> bool:
    return bool(reading["kind"] == "sounding")


def _stage_name(readings: Sequence[Row], number: int) -> str:
    if not readings:
        return "At the start"
    if readings[0]["round"]:
        return f"Round {readings[0]['round']}, at {elapsed(readings[-1]['time'])}"
    return f"Step {number}"


def _draw_places(
    axes: Axes, chart: NetworkMap, places: Places, colour: Any, label: str | None
) -> None:
    nodes, links = places
    width = 1.8 if len(nodes) + len(links) > 20 else 3.0
    _draw_links(axes, chart, links, color=colour, linewidth=width, zorder=2, label=label)
    if nodes:
        x, y = np.transpose([chart.node(node) for node in nodes])
        axes.scatter(x, y, 3 * width**2, color=colour, linewidths=0, zorder=2, label=label)


def _draw_verdict(axes: Axes, chart: NetworkMap, story: Story) -> None:
    zones = story.trial["zones"]
    nodes, links = ([name for zone in zones for name in zone[key]] for key in ("nodes", "links"))
    _draw_places(axes, chart, (nodes, links), GREEN, "named by the verdict")


def _draw_links(axes: Axes, chart: NetworkMap, links: Iterable[str], **style: Any) -> None:
    if paths := [row for link in links for row in (*chart.path(link), (np.nan, np.nan))]:
        axes.plot(*np.transpose(paths), solid_capstyle="round", **style)


def _draw_soundings(axes: Axes, chart: NetworkMap, readings: Sequence[Row]) -> None:
    walked = dict.fromkeys(reading["link"] for reading in readings if _is_sounding(reading))
    _draw_links(axes, chart, walked, color=PURPLE, linewidth=6, zorder=1.5, label="sounded")


def _mark(axes: Axes, chart: NetworkMap, readings: Sequence[Row], **style: Any) -> None:
    if points := [reading_point(chart, each) for each in readings if not _is_sounding(each)]:
        x, y = np.transpose(points)
        axes.scatter(x, y, zorder=4, **style)


def _number(axes: Axes, chart: NetworkMap, stages: Sequence[Sequence[Row]]) -> None:
    """Label the first reading in each neighbourhood, since more labels would hide each other."""
    near = _APART * np.ptp(chart.drawn, axis=0).max()
    halo = [patheffects.withStroke(linewidth=2, foreground="white")]
    style: dict[str, Any] = {"size": _POINTS - 1, "color": INK, "path_effects": halo, "zorder": 6}
    labelled: list[Floats] = []
    for number, stage in enumerate(stages, 1):
        for point in (reading_point(chart, each) for each in stage if not _is_sounding(each)):
            if all(np.hypot(*(other - point)) >= near for other in labelled):
                labelled.append(point)
                axes.annotate(str(number), point, (3, 3), textcoords="offset points", **style)


def _draw_leaks(axes: Axes, chart: NetworkMap, story: Story) -> None:
    if points := [leak_point(chart, leak) for leak in story.trial["true_leaks"]]:
        x, y = np.transpose(points)
        axes.scatter(x, y, 190, fc="none", ec=VERMILION, lw=1.5, zorder=5, label="true leak")
