"""A project's tanks: their levels, their limits, and what happens as they run empty."""

from ctypes import c_int
from functools import cached_property
from typing import NamedTuple

import numpy as np

from harness.epanet.toolkit import EpanetError, Link, Node, Project
from harness.network.model import Network, NodeKind
from harness.network.sections import refusal, split_sections
from harness.network.units import Units
from lgp_core.arrays import Floats, Mask

HAIR = 1e-8  # in the file's metres or feet: above any rounding, and of no hydraulic account
_NO_FLOW = 1e-6  # m³/s
_ROUNDING = 2  # s: EPANET times a tank's events in whole seconds
_VOLUME_CURVE_COLUMN = 7


class Contents(NamedTuple):
    """By tank."""

    volume: Floats  # m³ above the lowest level
    draw: Floats  # m³/s out of it


class Tanks:
    """Arrays run over the tanks, and levels are in the file's units.

    Raises InputError for a volume curve that no tank can have.
    """

    def __init__(self, project: Project, network: Network) -> None:
        self._project, self._network, self._units = project, network, Units(network.flow_units)
        self.nodes = np.flatnonzero(network.node_kind == NodeKind.TANK)
        self._floor = self._values(Node.ELEVATION)
        self.lowest, self.highest = self._values(Node.MIN_LEVEL), self._values(Node.MAX_LEVEL)
        self._dead_volume = self._values(Node.MIN_VOLUME)
        # EPANET takes a tank with a flat curve for a reservoir.
        for node in np.flatnonzero(~network.is_junction).tolist():
            if curve := project.node_value(node, Node.VOLUME_CURVE):
                self._check_curve(node, project.curve(int(curve)))

    def _check_curve(self, node: int, points: Floats) -> None:
        network, rises = self._network, np.diff(points[:, 1])
        if (rises >= 0).all() and rises.any():
            return
        name = network.node_ids[node]
        rows = split_sections(network.inp, network.origin)["TANKS"]
        curve = next(row.words[_VOLUME_CURVE_COLUMN] for row in rows if row.words[0] == name)
        level = points[np.argmax(rises < 0) if len(rises) else 0, 0]
        raise refusal(
            network.origin,
            network.node_line[node],
            f"the volume curve {curve!r} of tank {name!r} does not rise from the level {level:g}; "
            "give each point as a level and the whole volume below it",
        )

    def _places(self) -> list[int]:
        """Junctions that split pipes come before the tanks in EPANET's order."""
        return (self.nodes + (self._project.nodes - len(self._network.node_ids))).tolist()

    def _values(self, code: Node) -> Floats:
        return np.array([self._project.node_value(place, code) for place in self._places()])

    def levels(self) -> Floats:
        return self._values(Node.HEAD) - self._floor

    def empty(self) -> list[int]:
        """The nodes of the tanks that are at their lowest level."""
        return self.nodes[self.levels() < self.lowest + HAIR].tolist()

    def passing(self) -> tuple[Mask, Mask]:
        """Whether any link brings water into each tank, and whether any takes water out."""
        project, network = self._project, self._network
        beside = np.isin(network.start, self.nodes) | np.isin(network.end, self.nodes)
        entered, left = [], []
        for link in (*np.flatnonzero(beside).tolist(), *range(len(beside), project.links)):
            flow = project.link_value(link, Link.FLOW) * self._units.flow
            if abs(flow) > _NO_FLOW:
                start, end = project.fetch((c_int, c_int), "getlinknodes", link + 1)
                entered.append((end if flow > 0 else start) - 1)
                left.append((start if flow > 0 else end) - 1)
        return np.isin(self._places(), entered), np.isin(self._places(), left)

    def read(self) -> Contents:
        volume = (self._values(Node.TANK_VOLUME) - self._dead_volume) * self._units.length**3
        return Contents(volume, -self._values(Node.TOTAL_OUTFLOW) * self._units.flow)

    def emptied(self, before: Contents, seconds: int) -> list[int]:
        """The nodes of the tanks that a step of this length has drained."""
        return self._draining(before, before.volume <= before.draw * (seconds + _ROUNDING))

    def nearly_empty(self, now: Contents) -> list[int]:
        """Those that will be empty within a second, which is too soon for EPANET to time."""
        return self._draining(now, now.volume < now.draw)

    def overdrawn(self, before: Contents, seconds: int) -> list[int]:
        """Those that gave more than they held, as EPANET lets one that is a hair above empty."""
        return self._draining(before, before.volume < before.draw * (seconds - _ROUNDING))

    def _draining(self, before: Contents, chosen: Mask) -> list[int]:
        return self.nodes[chosen & (before.draw > _NO_FLOW)].tolist()

    def settable(self, levels: Floats, filling: Mask, draining: Mask) -> Floats:
        """Levels within the limits, and exactly at one unless water is known to be passing it.

        EPANET shuts a tank's links only if its head equals the limit to the last bit.
        """
        lowest, highest = self._exact_limits
        levels = np.where(levels > highest - HAIR, highest - HAIR * filling, levels)
        levels = np.where(levels < lowest + HAIR, lowest + HAIR * draining, levels)
        return levels.clip(lowest, highest)

    def set_levels(self, levels: Floats) -> None:
        for place, level in zip(self._places(), levels.tolist(), strict=True):
            self._project.set_node_value(place, Node.TANK_LEVEL, level)

    @cached_property
    def _exact_limits(self) -> tuple[Floats, Floats]:
        """The furthest levels that EPANET accepts. Finding them moves the project's tanks."""
        found = [
            [
                self._furthest(place, (low + high) / 2, beyond)
                for beyond in (low - HAIR, high + HAIR)
            ]
            for place, low, high in zip(self._places(), self.lowest, self.highest, strict=True)
        ]
        lowest, highest = np.array(found).reshape(-1, 2).T
        return lowest, highest

    def _furthest(self, place: int, accepted: float, refused: float) -> float:
        for _ in range(64):
            middle = (accepted + refused) / 2
            try:
                self._project.set_node_value(place, Node.TANK_LEVEL, middle)
                accepted = middle
            except EpanetError:
                refused = middle
        return accepted
