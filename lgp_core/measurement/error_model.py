"""The one error model: from the stated errors to the variance of anything that is observed."""

import math

import numpy as np

from lgp_core.arrays import Floats, Ints, Mask, one_each
from lgp_core.lazy import cached_property
from lgp_core.measurement.connections import Connections
from lgp_core.measurement.errors import Errors
from lgp_core.measurement.faults import Faults
from lgp_core.measurement.log import Metered
from lgp_core.measurement.outflow_errors import OutflowErrors
from lgp_core.topology.layout import Layout
from lgp_core.topology.survey import Survey

# Even exact flows are rounded, to this share of all the water that is metered. With a clock the
# flows outgrow those for which the residual was stated, so single precision is allowed for.
_ROUNDING, _ROUNDING_WITH_CLOCK = 1e-9, 1e-6
_NEAR = 2.5  # standard deviations


def _of_measured(share: Floats) -> Floats:
    """Widen a share of the true flow for use on a measured one, which may have come out low."""
    return share * (1 + 2 * share)


def _connections(
    layout: Layout, share: float, errors: Errors, survey: Survey
) -> Connections | None:
    if share > 1:
        raise ValueError("along_pipes is a share of the demand, so it cannot be above 1")
    if not share:
        return None
    at_an_end = np.isin(layout.position, (0, 1))
    if np.isfinite(layout.closure_cost[at_an_end]).any():
        raise ValueError(
            "along_pipes cannot be used with valves on pipes that can leak, as it is not known on "
            "which side of a valve the customers are"
        )
    if errors.directionless and at_an_end.any():
        raise ValueError(
            "along_pipes cannot be used with a meter without direction where pipes can leak, as "
            "the flow at a pipe's end need not run the way of the model's"
        )
    return Connections(layout, share, one_each("pipes", survey.pipes, len(layout.graph.links)) > 0)


class ErrorModel:
    """The errors of one network. Repeats average *random* errors away, but not *systematic* ones.

    Raises ValueError for an error that is negative, or that has the wrong number of values.
    """

    def __init__(self, layout: Layout, errors: Errors, survey: Survey) -> None:
        nodes, links = len(layout.graph.nodes), len(layout.graph.links)

        def by_point(name: str) -> Floats:
            values = one_each(name, getattr(errors, name), links)[layout.link]
            if errors.sensor_noise is None:
                return values
            own = getattr(errors, f"sensor_{name}", None)
            own = one_each(f"sensor_{name}", 0.0 if own is None else own, links)
            return np.where(layout.sensor, own[layout.link], values)

        def by_node(name: str) -> Floats:
            return one_each(name, getattr(errors, name), nodes)

        def single(name: str) -> float:
            return float(one_each(name, getattr(errors, name), 1)[0])

        self._noise, self._bias = _of_measured(by_point("noise")), _of_measured(by_point("bias"))
        self._floor, self._offset = by_point("floor"), by_point("offset")
        # The variances of a reading, random and systematic: per flow squared, and at no flow.
        self._relative = np.square([self._noise, self._bias])
        self._absolute = np.square([self._floor, self._offset])
        self.cutoff = by_point("cutoff")
        self.has_cutoff = bool(self.cutoff.any())
        self._supply = _of_measured(by_node("supply"))
        self._customers = _of_measured(by_node("customers"))
        self._outflow_floor = by_node("outflow_floor")
        self._common = _of_measured(by_node("common"))
        self._shared = np.asarray(errors.shared, dtype=float)
        if self._shared.size and (self._shared.shape[-1] != nodes or np.isnan(self._shared).any()):
            raise ValueError(f"shared must have rows of {nodes} flows")
        self._shared = self._shared.reshape(-1, nodes)
        self._residual, self._demand, self._swing = map(single, ("residual", "demand", "swing"))
        self.pulse, self.memory = single("pulse"), max(single("memory"), 1e-9)
        self._district = np.unique(by_node("district"), return_inverse=True)[1]
        self.theft, self.gross = by_node("theft"), errors.gross
        self.faults = Faults(layout, errors)
        self.has_faults = self.gross or self.faults.are_stated
        self._sources = layout.sources
        self.connections = _connections(layout, single("along_pipes"), errors, survey)
        self.pressure_noise, self.pressure_offset = map(
            single, ("pressure_noise", "pressure_offset")
        )
        self.detection, self.false_alarms = single("detection"), single("false_alarms")
        if not self.false_alarms < self.detection <= 1:
            raise ValueError("detection must be above false_alarms, and at most 1")

        if survey.usual_flow is None and errors.directionless:
            raise ValueError("a meter without direction needs usual_flow to give it a sign")
        usual = np.asarray(0.0 if survey.usual_flow is None else survey.usual_flow)
        usual = np.copysign(one_each("usual_flow", abs(usual), links), usual)
        self.usual_flow: Floats = usual[layout.link]
        self.directionless = errors.directionless
        self._unsigned = errors.directionless & (layout.cost > 0)  # sensors know the direction

    def signed(self, point: int, flow: float) -> float:
        """The reading, with the usual flow's sign if the meter gives none."""
        return math.copysign(flow, self.usual_flow[point]) if self._unsigned[point] else flow

    def is_still(self, points: Ints, flows: Floats) -> Mask:
        """Whether each flow is so near zero that noise alone could give it either sign."""
        return np.abs(flows) < _NEAR * self._floor[points]

    def of_signs(self, points: Ints, flows: Floats) -> Floats:
        """Without its sign, the noise on a still pipe has a bias, whose square this is."""
        return self._unsigned[points] * self.is_still(points, flows) * self._floor[points] ** 2

    def of_readings(self, points: Ints, flows: Floats) -> tuple[Floats, Floats]:
        """The random and the systematic variance of one reading at each of some points."""
        variances = self._relative.take(points, axis=1) * (flows * flows)
        variances += self._absolute.take(points, axis=1)
        random, systematic = variances[0], variances[1]
        if self.has_cutoff:
            systematic += self._of_cutoff(points, flows, random)
        return random, systematic

    def between_readings(self, points: Ints, flows: Floats) -> tuple[Floats, Floats]:
        """Each reading's random variance, and the covariance of their systematic errors.

        Readings of one point share its bias and its offset, even where the flow has changed.
        """
        random, systematic = self.of_readings(points, flows)
        gain = self._bias[points] * flows
        constant = np.sqrt(np.maximum(systematic - gain**2, 0))
        together = np.outer(gain, gain) + np.outer(constant, constant)
        return random, together * np.equal.outer(points, points)

    def _of_cutoff(self, points: Ints, flows: Floats, random: Floats) -> Floats:
        """A zero is censored: it stands for any flow within the cut-off, each alike."""
        cutoff, size = self.cutoff[points], np.abs(flows)
        # Just above the cut-off, the repeats that show a flow are those that came out high.
        lifted = random * (size < cutoff + _NEAR * np.sqrt(random)) * (cutoff > 0)
        return np.where(size < cutoff, cutoff**2 / 3 + random, lifted)

    def of_every_point(self, flows: Floats) -> tuple[Floats, Floats]:
        """The two variances at every metering point, were it to carry these flows."""
        return self.of_readings(np.arange(len(flows)), flows)

    def with_leak(self, point: int, leak: float) -> tuple[float, float]:
        """The same for a point not yet read, where a leak may lift a flow clear of the cut-off."""
        random, systematic = self._at_usual_flow[point]
        if self.has_cutoff:
            points = np.array([point])
            lifted = self.of_readings(points, np.abs(self.usual_flow[points]) + leak)[1]
            systematic = min(systematic, lifted.item())
        return random, systematic

    @cached_property
    def _at_usual_flow(self) -> list[list[float]]:
        return np.transpose(self.of_every_point(np.abs(self.usual_flow))).tolist()

    def has_customers(self, link: int) -> bool:
        """Whether customers may draw along a link, so that its flow differs from end to end."""
        return self.connections is not None and bool(self.connections.is_pipe[link])

    def is_supply(self, outflows: Floats) -> Mask:
        return self._sources | (outflows < 0)

    def of_outflows(self, metered: Metered) -> OutflowErrors:
        """The errors of one moment's outflows."""
        if self not in metered.memo:
            metered.memo[self] = self._outflow_errors(metered)
        return metered.memo[self]

    def _outflow_errors(self, metered: Metered) -> OutflowErrors:
        outflows, unmetered = metered.outflows, metered.unmetered
        read = outflows if unmetered is None else outflows * ~unmetered
        supply, shared = self.is_supply(outflows), self._shared
        gain = np.where(supply, self._supply, self._customers) * read
        floor = self._outflow_floor if self._outflow_floor.any() else None
        if self._common.any():
            shared = np.vstack([shared, np.where(supply, 0, self._common * read)])
        rounding = _ROUNDING if unmetered is None else _ROUNDING_WITH_CLOCK
        residual = math.hypot(self._residual, rounding * (float(np.abs(outflows).sum()) or 1.0))
        if unmetered is None:
            return OutflowErrors(gain, floor, shared, residual)
        expected = (outflows - read).clip(0)
        demand, swing = self._demand * expected, self._swing * expected
        # Demand is a product of its errors, so the systematic error has a swing of its own.
        pulses = np.sqrt(self.pulse * expected + (self._swing * demand) ** 2)
        return OutflowErrors(gain, floor, shared, residual, demand, swing, pulses, self._district)

    def of_movement(self, earlier: Metered, later: Metered) -> float:
        """A bound on how far any link's flow has moved between two moments.

        Where head loss rises with flow, the change in the flows has no loop in it. So no link
        carries more of it than the total change in supply. A link that opened or shut in between
        voids the bound.
        """
        if earlier.closed != later.closed:
            return math.inf
        change = later.outflows - earlier.outflows
        moved = (np.abs(change).sum() + abs(change.sum())) / 2
        apart = abs((later.time or 0) - (earlier.time or 0))
        faded = math.sqrt(2 * -math.expm1(-apart / self.memory))
        for errors in map(self.of_outflows, (earlier, later)):
            if apart and errors.swing is not None and errors.pulses is not None:
                moved += (faded * errors.swing.sum() + errors.pulses.sum()) / 2
        if later.unmetered is not None:
            moved += self._demand * np.abs(change[later.unmetered]).sum()
        return float(moved)
