"""A water network as plain arrays in SI units, with the text that EPANET needs to solve it."""

import hashlib
import re
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from lgp_core.arrays import Floats, Ints, Mask


class NodeKind(IntEnum):
    """Numbered as in EPANET."""

    JUNCTION = 0
    RESERVOIR = 1
    TANK = 2


class LinkKind(IntEnum):
    """Numbered as in EPANET. Everything after PUMP is a valve."""

    CV = 0
    PIPE = 1
    PUMP = 2
    PRV = 3
    PSV = 4
    PBV = 5
    FCV = 6
    TCV = 7
    GPV = 8
    PCV = 9


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Self-contained and picklable, so a worker needs no shared disk.

    Arrays run over `node_ids` or `link_ids`, which are spelt as in the user's file.
    """

    name: str
    origin: str  # the path or name that messages cite
    digest: str  # of the content: comments, encoding and layout do not change it
    inp: str  # the normalised file, from which `parse_inp` makes this network again
    solver_inp: str  # the same for EPANET: no coordinates, and aliases for ids it cannot hold
    flow_units: str  # the file's own, such as "LPS"
    warnings: tuple[str, ...]  # what reading had to assume
    left_out: tuple[str, ...]  # junctions of the file that nothing joins to a source
    node_ids: tuple[str, ...]
    node_kind: Ints
    node_line: Ints  # where the user's file defines the node
    elevation: Floats  # a reservoir's is its head, a tank's its floor
    coordinates: Floats  # (nodes, 2), NaN where absent
    link_ids: tuple[str, ...]
    link_kind: Ints
    start: Ints
    end: Ints
    length: Floats  # 0 for pumps and valves
    diameter: Floats  # 0 for pumps
    vertices: Floats  # (points, 2): where links bend on the map, by link and from its start
    vertex_link: Ints  # the link of each

    def __repr__(self) -> str:
        return f"<Network {self.name}: {len(self.node_ids)} nodes, {len(self.link_ids)} links>"

    def matches(self, digest: str) -> bool:
        """Whether a stored digest is of this network. The first release's left the vertices out."""
        straight = re.sub(r"\n\[VERTICES\]\n.*", "\n[END]\n", self.inp, flags=re.DOTALL)
        return digest in (self.digest, hashlib.sha256(straight.encode()).hexdigest())

    @cached_property
    def node_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.node_ids)}

    @cached_property
    def link_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.link_ids)}

    @cached_property
    def is_junction(self) -> Mask:
        return self.node_kind == NodeKind.JUNCTION

    @cached_property
    def is_pipe(self) -> Mask:
        return self.link_kind <= LinkKind.PIPE

    @cached_property
    def one_way(self) -> Mask:
        return np.isin(self.link_kind, [LinkKind.CV, LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV])

    @cached_property
    def bore_area(self) -> Floats:
        """A pump has no bore, so it takes its widest adjoining pipe's, or else the median."""
        widest = np.zeros(len(self.node_ids))
        for ends in (self.start, self.end):
            np.maximum.at(widest, ends[self.is_pipe], self.diameter[self.is_pipe])
        has_bore = self.diameter > 0
        bore = np.where(has_bore, self.diameter, np.maximum(widest[self.start], widest[self.end]))
        if has_bore.any():
            bore[bore == 0] = np.median(self.diameter[has_bore])
        return np.pi / 4 * bore**2

    def elevation_along(self, link: int, position: float) -> float:
        """Interpolated between the ends. A pipe from a reservoir lies level with its other end."""
        ends = [self.start[link], self.end[link]]
        ground = [node for node in ends if self.node_kind[node] != NodeKind.RESERVOIR] or ends
        first, last = self.elevation[ground[0]], self.elevation[ground[-1]]
        return float(first + position * (last - first))
