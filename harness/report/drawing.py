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
    """

    def __init__(self, network: Network) -> None:
        given = network.coordinates
        if len(np.unique(given[np.isfinite(given).all(axis=1)], axis=0)) < 2:  # all at (0, 0), say
            given = np.full_like(given, np.nan)
        self.network = network
        self.points = complete(given, network.start, network.end)
        self.invented = (self.points != given).any(axis=1)

    def node(self, node: str) -> Floats:
        return self.points[self.network.node_index[node]]

    def ends(self, link: str) -> list[int]:
        """The indices of a link's start and end nodes."""
        index = self.network.link_index[link]
        return [int(self.network.start[index]), int(self.network.end[index])]

    def along(self, link: str, position: float) -> Floats:
        """The point at `position` along a link: 0 at its start node, 1 at its end."""
        start, end = self.points[self.ends(link)]
        return start + position * (end - start)

    def draw(self, axes: "Axes") -> None:
        """Draw the links in grey and the sources as squares, to scale and without axes."""
        width = float(np.clip(30 / np.sqrt(len(self.points)), 0.3, 1.5))
        gap = np.full((len(self.network.start), 2), np.nan)  # one broken line keeps an SVG small
        path = np.stack([self.points[self.network.start], self.points[self.network.end], gap], 1)
        axes.plot(*path.reshape(-1, 2).T, color=GREY, linewidth=width, zorder=1)
        x, y = self.points[~self.network.is_junction].T
        axes.scatter(x, y, s=22, marker="s", color=INK, zorder=3, label="reservoir or tank")
        axes.set_aspect("equal")
        axes.set_axis_off()
