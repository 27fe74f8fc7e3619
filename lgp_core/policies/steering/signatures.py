"""What a leak at each site, and each error, would do to each flow observed at one moment."""

from typing import NamedTuple

import numpy as np

from lgp_core.arrays import Floats, Ints
from lgp_core.measurement.connections import Connections
from lgp_core.measurement.error_model import ErrorModel
from lgp_core.measurement.log import Metered
from lgp_core.measurement.outflow_errors import OutflowErrors
from lgp_core.model import Linearised, WithPressures
from lgp_core.policies.steering.sites import Sites, passing
from lgp_core.topology.layout import Layout

_LEAST_PRESSURE_ERROR = 0.002  # m: no solve agrees with another more closely


class Rows(NamedTuple):
    """One row for each observed flow.

    Attributes
    ----------
    nominal : the flow with no leak.
    by_site : its change for a unit leak at each site, which is that leak's signature.
    by_cause : its change for each cause of error in the stated outflows.
    by_link : its change for one standard deviation of error in each link's head loss.
    """

    nominal: Floats
    by_site: Floats
    by_cause: Floats
    by_link: Floats


def logger_errors(errors: ErrorModel, loggers: Ints, reports: Ints | int = 1) -> Floats:
    """The covariance of the loggers' own errors, in means of so many reports. -1 is no logger."""
    is_logger = loggers >= 0
    same_logger = np.equal.outer(loggers, loggers) & is_logger
    noise = errors.pressure_noise**2 / reports + _LEAST_PRESSURE_ERROR**2
    return np.diag(noise * is_logger) + errors.pressure_offset**2 * same_logger


class Signatures:
    """The rows of one moment, each from one solve with the same factorisation.

    The supply meters come first: how the sources share a leak says something of where it is.
    Any pressure loggers follow them, and are part of `supplies`: all that comes for free.
    `loggers` has the node of each of those rows, or -1 for a supply meter.
    `added` is what each node drew beyond its stated outflow, in the solve that was linearised.
    With `bold`, the rows have the model's usual error, and `caution` is by link the factor that
    gives its full error.
    """

    def __init__(
        self,
        layout: Layout,
        sites: Sites,
        metered: Metered,
        errors: OutflowErrors,
        prediction: tuple[Floats, Linearised],
        sources: Ints,
        added: Floats | None = None,
        connections: Connections | None = None,
        *,
        bold: bool = False,
    ) -> None:
        self._added, self._connections, self.outflows = added, connections, metered.outflows
        self._layout, self._sites, self.errors = layout, sites, errors
        self.flows, self.network = prediction
        self.time, self.supplies = metered.time or 0.0, metered.outflows[sources]
        self._full_error = error = self.network.head_error
        if bold:
            error = getattr(self.network, "usual_head_error", error)
        self.is_bold = error is not self._full_error
        # A rougher pipe loses more head whichever way its water runs.
        self.head_error = np.copysign(error, self.flows)
        self.points: list[int] = []
        graph, own_meter = layout.graph, np.zeros((len(sources), len(layout.graph.nodes)))
        own_meter[np.arange(len(sources)), sources] = 1
        weights = (own_meter.take(graph.end, axis=1) - own_meter.take(graph.start, axis=1)).T
        self.rows = self._solve(weights, own_meter)
        self._with_links = np.empty((2, 0, len(self.flows)))
        self._under: tuple[Floats, Floats] | None = None
        self._meter_variance: Floats | None = None
        self.loggers = np.full(len(sources), -1)
        if metered.pressures is not None and isinstance(self.network, WithPressures):
            self._add_loggers(metered.pressures, self.network)

    @property
    def caution(self) -> Floats:
        return self._full_error / np.abs(self.head_error).clip(1e-100)

    def _add_loggers(self, pressures: Floats, network: WithPressures) -> None:
        nodes = np.flatnonzero(~np.isnan(pressures) & ~self._layout.sources)
        added = self._rows(network.pressures[nodes], network.pressure_sensitivities(nodes), 0.0)
        self.rows = Rows(*map(np.concatenate, zip(self.rows, added, strict=True)))
        self.supplies = np.append(self.supplies, pressures[nodes])
        self.loggers = np.append(self.loggers, nodes)

    def include(self, points: list[int]) -> None:
        """Add a row for each of these metering points that has none."""
        if new := [point for point in points if point not in self.points]:
            links = self._layout.link[new]
            weights = np.zeros((len(self.flows), len(new)))
            weights[links, np.arange(len(new))] = 1
            added = self._solve(weights, 0.0)
            for row, point in enumerate(new):
                own = self._sites.in_link(links[row])
                added.by_site[row, own] += passing(
                    self._sites.along[own], self._layout.position[point]
                )
            if self._connections is not None:
                self._add_customers(
                    added, *self._connections.in_readings(np.array(new), self.outflows)
                )
            self.points += new
            self.rows = Rows(*map(np.concatenate, zip(self.rows, added, strict=True)))

    def _add_customers(self, rows: Rows, nodes: Ints, shares: Floats) -> None:
        """A reading at a pipe's end includes a share of one junction's demand, and of its error."""
        by_outflow = np.zeros((len(nodes), len(self.outflows)))
        by_outflow[np.arange(len(nodes)), nodes] = shares
        rows.nominal[:] += by_outflow @ self.outflows
        rows.by_cause[:] -= self.errors.loadings(by_outflow)

    def of(self, points: list[int]) -> Rows:
        """The rows of the sources, and then of these points."""
        self.include(points)
        if points == self.points:
            return self.rows
        wanted = self._rows_of(points)
        return Rows(*(part[wanted] for part in self.rows))

    def with_links(self, points: list[int]) -> Floats:
        """The covariance of each of those rows with each link's flow, in two parts.

        The first comes of the errors in the outflows, and the second of those in the head losses.
        """
        self.include(points)
        if (done := self._with_links.shape[1]) < len(self.rows.nominal):
            new = self._answers(self.rows.by_cause[done:].T, self.rows.by_link[done:].T)
            self._with_links = np.concatenate([self._with_links, new], axis=1)
        if points == self.points:
            return self._with_links
        return self._with_links.take(self._rows_of(points), axis=1)

    def under(self, draws: Floats) -> tuple[Floats, Floats]:
        """The same two parts of each link's error, for the fixed draws of every cause and link."""
        if self._under is None:
            causes = self.rows.by_cause.shape[1]
            of_meters, of_model = self._answers(draws[:causes], draws[causes:])
            self._under = of_meters, of_model
        return self._under

    def meter_variance(self, model: ErrorModel) -> Floats:
        """By metering point, of one reading of its nominal flow."""
        if self._meter_variance is None:
            variance = np.add(*model.of_every_point(self.flows[self._layout.link]))
            if model.connections is not None:
                points = np.arange(len(variance))
                variance += model.connections.deviations(points, self.outflows) ** 2
            self._meter_variance = variance
        return self._meter_variance

    def _answers(self, causes: Floats, links: Floats) -> Floats:
        """Cases by links: the change in flow for these columns of causes, and then of links."""
        count = causes.shape[1]
        outflows = np.zeros((len(self.errors.gain), 2 * count))
        head_losses = np.zeros((len(self.flows), 2 * count))
        # An outflow that is stated too high is truly less.
        outflows[:, :count] = -(self.errors.matrix @ causes)
        head_losses[:, count:] = links * self.head_error[:, None]
        changes = self.network.respond(outflows, head_losses)
        return np.ascontiguousarray(changes.T).reshape(2, count, -1)

    def _rows_of(self, points: list[int]) -> list[int]:
        first = len(self.supplies)
        return [*range(first), *(first + self.points.index(point) for point in points)]

    def _solve(self, weights: Floats, own_meter: Floats | float) -> Rows:
        return self._rows(self.flows @ weights, self.network.sensitivities(weights), own_meter)

    def _rows(
        self, nominal: Floats, sensitivities: tuple[Floats, Floats], own_meter: Floats | float
    ) -> Rows:
        by_outflow, by_head_loss = (part.T for part in sensitivities)
        if self._added is not None:
            nominal -= by_outflow @ self._added
        # What is drawn at a source comes straight from its meter.
        by_outflow = by_outflow - own_meter
        return Rows(
            nominal,
            self._sites.drawing(by_outflow),
            self.errors.loadings(-by_outflow),
            by_head_loss * self.head_error,
        )
