"""A network on the page: where its nodes and links lie, and a base map to draw upon."""

from typing import TYPE_CHECKING

import numpy as np

from harness.network.model import Network
from harness.report.layout import complete
from lgp_core.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, INK, GREY = "#CC79A7", "#56B4E9", "#1F2933", "#B8C0C8"


class NetworkMap:
    """The places of a network, by id.

    Attributes:
        points: x and y of each node.
        invented: Which nodes have a position made up for drawing, as the model gives them none.
        drawn: The nodes' points and then the vertices: all that a map must hold.
    """

    def __init__(self, network: Network) -> None:
        given = network.coordinates
        if len(np.unique(given[np.isfinite(given).all(axis=1)], axis=0)) < 2:  # all at (0, 0), say
            given = np.full_like(given, np.nan)
        self.network = network
        self.points = complete(given, network.start, network.end)
        self.invented = (self.points != given).any(axis=1)
        # A vertex means nothing beside an end that was made up.
        placed = ~(self.invented[network.start] | self.invented[network.end])[network.vertex_link]
        self._vertices, owner = network.vertices[placed], network.vertex_link[placed]
        self._first_vertex = np.searchsorted(owner, np.arange(len(network.link_ids) + 1))
        self.drawn = np.r_[self.points, self._vertices]

    @property
    def tallness(self) -> float:
        """The map's height over its width, within what a page can take."""
        width, height = np.ptp(self.drawn, axis=0)
        return float(np.clip(height / max(width, 1e-9), 0.3, 1.3))

    def node(self, node: str) -> Floats:
        return self.points[self.network.node_index[node]]

    def ends(self, link: str) -> list[int]:
        """The indices of a link's start and end nodes."""
        index = self.network.link_index[link]
        return [int(self.network.start[index]), int(self.network.end[index])]

    def route(self, link: str) -> list[int]:
        """The rows of `drawn` that a link passes through, from its start node to its end."""
        start, end = self.ends(link)
        index = self.network.link_index[link]
        first, last = self._first_vertex[index : index + 2] + len(self.points)
        return [start, *range(first, last), end]

    def path(self, link: str) -> Floats:
        return self.drawn[self.route(link)]

    def along(self, link: str, position: float) -> Floats:
        """The point at that share of a link's drawn length: 0 at its start node, 1 at its end."""
        path = self.path(link)
        if len(path) == 2:
            return path[0] + position * (path[1] - path[0])
        reached = np.r_[0, np.hypot(*np.diff(path, axis=0).T).cumsum()]
        return np.array([np.interp(position * reached[-1], reached, axis) for axis in path.T])

    def draw(self, axes: "Axes") -> None:
        """Draw the links in grey and the sources as squares, to scale and without axes."""
        width = float(np.clip(30 / np.sqrt(len(self.points)), 0.3, 1.5))
        with_gap = np.r_[self.drawn, [[np.nan, np.nan]]]  # one broken line keeps an SVG small
        rows = [row for link in self.network.link_ids for row in (*self.route(link), -1)]
        axes.plot(*with_gap[rows].T, color=GREY, linewidth=width, zorder=1)
        x, y = self.points[~self.network.is_junction].T
        axes.scatter(x, y, s=22, marker="s", color=INK, zorder=3, label="reservoir or tank")
        axes.set_aspect("equal")
        axes.set_axis_off()
