"""What a verdict must live up to, and what a stopping rule says of a log."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from lgp_core.arrays import Floats, Ints
from lgp_core.inference.confidence import neighbour_stakes, shortfall, shows_loss
from lgp_core.inference.fit import ClosedBalances, Fit
from lgp_core.measurement.error_model import ErrorModel
from lgp_core.measurement.log import Log
from lgp_core.settings import Settings
from lgp_core.topology.layout import Layout
from lgp_core.verdict import Location, Obstacle, Status, Verdict

_SOUNDING_SHARE = 0.5
_OVERLOOKED = 0.5  # without `smallest_leak`, `found` rules out this share of the smallest named


class Standard:
    """The standard of proof for one network. All of it is fixed before any reading."""

    def __init__(self, layout: Layout, errors: ErrorModel, settings: Settings) -> None:
        self.layout, self.errors, self.settings = layout, errors, settings
        # A sounding can be wrong only by a false alarm. `alpha` is what is left for balances.
        may_mishear = layout.can_listen and errors.false_alarms > 0
        self.sounding_alpha = _SOUNDING_SHARE * may_mishear * (1 - settings.confidence)
        self.alpha = 1 - settings.confidence - self.sounding_alpha
        self.free_zones = len(layout.zoning(layout.free_points))
        self.candidates = layout.candidates(np.arange(layout.size))
        self.stakes = neighbour_stakes(layout, np.add(*errors.of_every_point(errors.usual_flow)))

    @cached_property
    def even_stakes(self) -> csc_array:
        """Like `stakes`, against a fault that may strike any neighbouring point alike."""
        return neighbour_stakes(self.layout, np.zeros(len(self.layout.link)))

    def first_alpha(self, alpha: float) -> float:
        """The whole network's share of α. Zones that sensors part for free take the rest."""
        return alpha / 2 if self.free_zones > 1 else alpha

    def shows_loss(self, fit: Fit[ClosedBalances], alpha: float) -> bool:
        return shows_loss(fit, self.first_alpha(alpha), alpha / 2)

    def shortfall(self, fit: Fit[ClosedBalances], alpha: float) -> Floats:
        return shortfall(fit, self.layout, self.stakes, alpha)

    def without_first_test(self, alpha: float) -> float:
        """The α at which ruling out all but a few of the candidates also shows that one leaks.

        With no leak, every place's martingale has mean one at q = 0, and so has their average.
        """
        ruled_out = self.candidates - self.settings.resolution
        return alpha * max(ruled_out, 0) / self.candidates

    def is_small(self, volumes: Ints) -> bool:
        return self.layout.candidates(volumes) <= self.settings.resolution

    def may_overlook(self, smallest_named: float) -> float:
        """The flow from which on a further leak must be ruled out."""
        return self.settings.smallest_leak or _OVERLOOKED * smallest_named

    def locate(self, volumes: Ints, flow: float, **proof: Any) -> Location:
        return Location(*self.layout.names(volumes), flow=float(flow), **proof)

    def anywhere(self, flow: float) -> Location:
        return self.locate(np.arange(self.layout.size), flow)

    def could_be_unauthorised(self, leak: Location) -> bool:
        """Only its size tells a leak from unauthorised consumption within the same balance."""
        beside = leak.certificate.nodes if leak.certificate and leak.links else ()
        nodes = [self.layout.graph.node_index[node] for node in (*leak.nodes, *beside)]
        if self.errors.connections is not None:  # it may be taken along any pipe of its junction
            graph = self.layout.graph
            links = [graph.link_index[link] for link in leak.links]
            nodes += [*graph.start[links], *graph.end[links]]
        theft = self.errors.theft[nodes].max(initial=0)
        return bool(theft and leak.flow_interval and leak.flow_interval[0] <= theft)


class Ruling(ABC):
    """A stopping rule's view of one log. It is a value: its parts are worked out when asked for."""

    def __init__(self, standard: Standard, log: Log) -> None:
        self.standard, self.log = standard, log

    @property
    @abstractmethod
    def verdict(self) -> Verdict | None:
        """The verdict that ends the search, or None while the evidence falls short."""

    @abstractmethod
    def giving_up(self, obstacle: Obstacle) -> Verdict:
        """What the evidence supports if the search can go no further."""

    @property
    @abstractmethod
    def fit(self) -> Fit[ClosedBalances]:
        """One leak, fitted to each zone that the balances tell apart."""

    @property
    def abandoned(self) -> Sequence[int]:
        """The metering points whose readings are not believed, so that more would be wasted."""
        return ()

    @cached_property
    def chances(self) -> Floats:
        """By control volume, the chance of a single leak, from the balances alone."""
        return self.fit.by_volume(self.standard.layout.prior)

    def _concluding(
        self, leaks: Sequence[Location], obstacle: Obstacle | None, **more: Any
    ) -> Verdict:
        if any(map(self.standard.could_be_unauthorised, leaks)):
            leaks = [self.standard.anywhere(self.fit.balances.whole[0])]
            obstacle = obstacle or "customer meters"
        status: Status = "inconclusive" if obstacle else "found" if leaks else "no-leak"
        return Verdict(status, tuple(leaks), self.log.cost, obstacle, **more)
