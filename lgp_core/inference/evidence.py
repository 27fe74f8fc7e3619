"""The readings of one steady state, and the balances that they close."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from math import fsum
from typing import NamedTuple

import numpy as np

from lgp_core.arrays import Floats, Ints
from lgp_core.inference.along_pipes import SharedDemand
from lgp_core.inference.balances import Balances
from lgp_core.lazy import cached_property
from lgp_core.measurement.error_model import ErrorModel
from lgp_core.measurement.log import Log, Metered
from lgp_core.topology.layout import Layout

_DISTRUSTED = 100.0  # times the largest flow: a reading with this error says nothing


class Rival(NamedTuple):
    """Another account of the readings, too likely to dismiss, and the points that it suspects."""

    doubted: tuple[int, ...]
    turned: tuple[int, ...]
    distrusted: tuple[int, ...]


class Means(NamedTuple):
    """For each metering point read: its mean flow, and the variances of one reading."""

    points: Ints
    flow: Floats
    repeats: Floats
    random: Floats
    systematic: Floats


@dataclass(frozen=True, eq=False)
class Evidence:
    """It depends on what was read, and never on the order.

    Attributes
    ----------
    flows : the readings that stand, by metering point.
    closed : the points whose valve is shut, so that their flow is known to be zero.
    distrusted : the points that are taken to be grossly wrong. They still part the zones.
    rivals : other accounts of the readings, which a verdict must survive.
    """

    layout: Layout
    errors: ErrorModel
    metered: Metered
    flows: Mapping[int, tuple[float, ...]]
    closed: tuple[int, ...] = ()
    distrusted: tuple[int, ...] = ()
    rivals: tuple[Rival, ...] = ()

    @classmethod
    def of(cls, layout: Layout, errors: ErrorModel, log: Log) -> "Evidence":
        """The readings since the last closure. With a clock, each point's latest readings."""
        flows = log.now.flows
        if log.now.metered.time is not None:
            flows = {point: read for each in log.moments for point, read in each.flows.items()}
        if log.closed:
            flows = flows | dict.fromkeys(log.closed, (0.0,))
        return cls(layout, errors, log.now.metered, flows, log.closed)

    def keeping(self, point: int, flows: Iterable[float]) -> "Evidence":
        """With only these readings of one point."""
        kept = {**self.flows, point: tuple(flows)}
        return replace(self, flows={each: read for each, read in kept.items() if read})

    def turning(self, points: Iterable[int]) -> "Evidence":
        """With the other sign for all the readings of these points."""
        turned = {
            point: tuple(-flow for flow in self.flows[point])
            for point in points
            if point in self.flows
        }
        return replace(self, flows={**self.flows, **turned}) if turned else self

    def chance_wrong(self) -> Floats:
        """By the balances' points, the stated chance that a point still believed is all wrong."""
        balances = self.balances()
        chance = self.errors.faults.all_wrong(balances.points, balances.repeats)
        return chance * ~np.isin(balances.points, self.closed + self.distrusted)

    def _censored(self, points: Ints, flow: Floats) -> Floats | None:
        """The cut-off of each point that showed only zeros, if any did. The rest have 0."""
        is_read = ~np.isin(points, self.closed + self.distrusted)
        cutoff = self.errors.cutoff[points] * (flow == 0) * is_read
        return cutoff if cutoff.any() else None

    def unread(self, points: Ints) -> list[int]:
        """Pick out the metering points that have no reading yet.

        Parameters
        ----------
        points : array of int
            The points to look at.

        Returns
        -------
        list of int
        """
        return [point for point in points.tolist() if point not in self.flows]

    @property
    def residual(self) -> float:
        return self.errors.of_outflows(self.metered).residual

    @cached_property
    def means(self) -> Means:
        order = sorted(self.flows)
        points = np.array(order, dtype=np.int64)
        readings = [self.flows[point] for point in order]
        repeats = np.fromiter(map(len, readings), float)
        flow = np.fromiter(map(fsum, readings), float) / repeats
        random, systematic = self.errors.of_readings(points, flow)
        if self.errors.directionless:
            systematic += self.errors.of_signs(points, flow)
        if self.errors.has_cutoff:  # another zero would tell nothing more
            random[(flow == 0) & (self.errors.cutoff[points] > 0)] = 0
        if self.distrusted and order:
            largest = np.abs(flow).max() + abs(self.metered.outflows.sum()) + np.sqrt(random.max())
            systematic += np.isin(points, self.distrusted) * (_DISTRUSTED * largest) ** 2
        if self.closed:
            shut = np.isin(points, self.closed)
            random[shut] = systematic[shut] = 0
        return Means(points, flow, repeats, random, systematic)

    def balances(self) -> Balances:
        """Close every water balance that the readings allow.

        Returns
        -------
        Balances
            Its `zones`, with their `imbalance`, `covariance` and number of `candidates`.
        """
        return self._balances

    @cached_property
    def _balances(self) -> Balances:
        means, errors = self.means, self.errors.of_outflows(self.metered)
        zoning, (rows, tail, head) = self.layout.parted_by(self.flows)
        if rows is not None:
            means = Means._make([column[rows] for column in means])
        shared = np.empty((len(errors.shared), len(zoning.prior)))
        for row in range(len(shared)):
            shared[row] = zoning.total(errors.shared[row])
        balances = Balances(
            zoning,
            zoning.total(self.metered.outflows),
            zoning.total(errors.own_variance),
            shared,
            means.points,
            tail,
            head,
            *means[1:],
            errors.residual,
            cutoff=self._censored(means.points, means.flow) if self.errors.has_cutoff else None,
        )
        if (demand := SharedDemand.of(zoning, self.errors, self.metered)) is None:
            return balances
        outflow, own, shared = demand.by_zone()
        return replace(
            balances, outflow=outflow, outflow_variance=own, shared=shared, shared_demand=demand
        )
