"""One search's use of the model: where the leak seems to be, and what readings would show."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lgp_core.arrays import Floats, Ints, sum_by
from lgp_core.inference.by_model import Residuals
from lgp_core.lazy import cached_property
from lgp_core.measurement.outflow_errors import covariance_of
from lgp_core.policies.setup import Setup
from lgp_core.policies.steering.belief import Belief, Distrust, Hypotheses, OneLeakBelief, root_of
from lgp_core.policies.steering.information import Forecast, Singles, blocks
from lgp_core.policies.steering.leak_sets import LeakSets, SetBelief
from lgp_core.policies.steering.responses import unit_responses
from lgp_core.policies.steering.signatures import Rows, Signatures, logger_errors
from lgp_core.policies.steering.sites import Sites, passing

_PROBES = 10
_MISLED = 0.005  # the chance that the model misleads altogether
# The chances that are shown never take the model for better than stated. A few readings can be
# fitted by some wrong site, and a belief that allows a smaller error takes that fit as proof.
_CAUTIOUS: Distrust = ((1, 0.8), (2, 0.1), (4, 0.05), (10, 0.025), (40, 0.0125), (1000, 0.0125))
_HARDLY_ANY = 1e-3  # leaks expected
_LEAST_ERROR = 0.003  # of the leak: no linear prediction is better than this


class Seen(NamedTuple):
    """The mean flow at some metering points in one moment, and how far each may be out."""

    signatures: Signatures
    points: list[int]
    flows: Floats
    repeats: Floats
    further_variance: Floats | float = 0.0


@lru_cache(maxsize=4)
def _probes(count: int) -> Floats:
    """Fixed draws of unit variance, so that a search is a function of its readings alone."""
    return np.random.default_rng(0).integers(2, size=(count, _PROBES)) * 2.0 - 1


@dataclass(frozen=True, eq=False)
class Guide:
    """The belief about the leaks, given what was seen in some moments, the latest last.

    Attributes
    ----------
    size : the mean and the standard deviation of the prior on the leak's flow, or on their total.
    prior : by site.
    sets : where there may be several leaks, the sets of them that were last believed in.
    variation : by how much of itself the leak's flow differs between moments, and its chances
        by site as they were last believed.
    least : the smallest flow that a single leak is believed to have.
    """

    setup: Setup
    sites: Sites
    seen: Sequence[Seen]
    size: tuple[float, float]
    prior: Floats
    distrust: Distrust
    sets: LeakSets | None = None
    variation: tuple[float, Floats] | None = None
    least: float = 0.0

    @cached_property
    def _rows(self) -> Rows:
        each = [moment.signatures.of(moment.points) for moment in self.seen]
        return each[0] if len(each) == 1 else Rows(*map(np.concatenate, zip(*each, strict=True)))

    @cached_property
    def _moment(self) -> Ints:
        """By row, where in `seen` it comes from."""
        counts = [len(each.signatures.supplies) + len(each.points) for each in self.seen]
        return np.repeat(np.arange(len(counts)), counts)

    @cached_property
    def _times(self) -> Floats:
        return np.array([each.signatures.time for each in self.seen])[self._moment]

    @property
    def least_variance(self) -> float:
        return (_LEAST_ERROR * self.size[0]) ** 2 + self.seen[-1].signatures.errors.residual ** 2

    @cached_property
    def _own_errors(self) -> Floats:
        """The covariance of all that no change to the network's outflows or losses describes."""
        seen, by_site = self.seen, self._rows.by_site
        counts = [(len(each.signatures.supplies), len(each.points)) for each in seen]
        is_reading = [at >= 0 for supplies, read in counts for at in range(-supplies, read)]
        readings = np.array(is_reading).nonzero()[0]
        points = np.array([point for each in seen for point in each.points], dtype=np.int64)
        flows, repeats = (np.concatenate([each[at] for each in seen]) for at in (2, 3))
        random, between = self.setup.error_model.between_readings(points, flows)
        further = np.concatenate([each.further_variance + 0 * each.flows for each in seen])
        if (connections := self.setup.error_model.connections) is not None:
            split = np.concatenate(
                [
                    connections.deviations(np.array(s.points, int), s.signatures.outflows)
                    for s in seen
                ]
            )
            between += np.outer(split, split) * connections.correlation(points)
        covariance = np.zeros((len(is_reading), len(is_reading)))
        between.flat[:: len(between) + 1] += random / repeats + further
        covariance[readings[:, None], readings] = between
        covariance.flat[:: len(covariance) + 1] += self.least_variance
        if any((each.signatures.loggers >= 0).any() for each in seen):
            free = np.flatnonzero(~np.array(is_reading))
            loggers = np.concatenate([each.signatures.loggers for each in seen])
            covariance[np.ix_(free, free)] += logger_errors(self.setup.error_model, loggers)
        if self.variation:
            share, chances = self.variation
            together = np.equal.outer(self._moment, self._moment)
            covariance += (share * self.size[0]) ** 2 * _second_moment(by_site, chances) * together
        return covariance

    @cached_property
    def _of_demand(self) -> tuple[Floats, Floats]:
        """The covariance that the stated outflows give: where metered, and where only expected."""
        causes, memory = self.seen[-1].signatures.errors.causes, self.setup.error_model.memory
        by_cause = self._rows.by_cause
        if causes.meters.stop == causes.pulses.stop:
            return by_cause @ by_cause.T, np.zeros((len(by_cause), len(by_cause)))
        meters, demand, pulses = covariance_of(by_cause, self._times, causes, memory)
        return meters, demand + pulses

    @cached_property
    def _residuals(self) -> Residuals:
        rows = self._rows
        observed = np.concatenate([x for s in self.seen for x in (s.signatures.supplies, s.flows)])
        trusted = self._own_errors + self._of_demand[0]
        distrusted = rows.by_link @ rows.by_link.T + self._of_demand[1]
        surprise = observed - rows.nominal
        return Residuals(surprise, rows.by_site, self.sites.volume, trusted, distrusted)

    @property
    def flow_residuals(self) -> Residuals:
        """Without the pressures, which have no part in any verdict."""
        loggers = [np.append(s.signatures.loggers, np.full(len(s.points), -1)) for s in self.seen]
        flows = np.flatnonzero(np.concatenate(loggers) < 0)
        surprise, by_site, volume, *errors = self._residuals
        errors = [each[np.ix_(flows, flows)] for each in errors]
        return Residuals(surprise[flows], by_site[flows], volume, *errors)

    @cached_property
    def belief(self) -> Belief:
        surprise, by_site, _, trusted, distrusted = self._residuals
        evidence = surprise, by_site, trusted, distrusted, self.distrust
        if self.sets is not None:
            return SetBelief(*evidence, prior=self.prior, before=self.sets)
        return OneLeakBelief(*evidence, prior=self.prior, size=self.size, least=self.least)

    @cached_property
    def chances(self) -> Floats:
        """By control volume."""
        return sum_by(self.sites.volume, self.belief.chances, self.setup.layout.size)

    @property
    def _cautious_chances(self) -> Floats:
        """With the model's full error. A bold belief steers better, but is too sure of itself."""
        if not (signatures := self.seen[-1].signatures).is_bold:
            return self.chances
        (surprise, by_site, _, trusted, _), by_link = self._residuals, self._rows.by_link
        by_link = by_link * signatures.caution
        distrusted = by_link @ by_link.T + self._of_demand[1]
        evidence = surprise, by_site, trusted, distrusted, _CAUTIOUS
        belief = OneLeakBelief(*evidence, prior=self.prior, size=self.size, least=self.least)
        return sum_by(self.sites.volume, belief.chances, self.setup.layout.size)

    def shown(self, named: Sequence[Ints], by_balances: Floats) -> Floats:
        """The same for one leak, picked at random from those outside the zones named.

        Where hardly any is left, it is picked from them all. A model may be wrong in ways that
        were not stated, so a little is left to the chances that the balances alone give.
        """
        chances = self._cautious_chances.copy()
        for volumes in named if self.sets is not None else ():
            chances[volumes] = 0
        chances = chances if chances.sum() > _HARDLY_ANY else self.chances
        return (1 - _MISLED) * chances / chances.sum() + _MISLED * by_balances

    @property
    def drawn(self) -> Floats:
        """By node, what the leaks are expected to draw. A source's meter shows its own share."""
        sites, sources = self.sites, self.setup.layout.sources
        flows = self.belief.chances * self.belief.flows
        near = sum_by(sites.near, flows * (1 - sites.along), len(sources))
        return (near + sum_by(sites.far, flows * sites.along, len(sources))) * ~sources

    def forecast(self, count: int) -> Forecast:
        """What each metering point would show now, under about `count` likely sets of leaks."""
        return self.forecast_under(self.belief.hypotheses(count))

    def forecast_under(self, hypotheses: Hypotheses) -> Forecast:
        layout, sites, latest = self.setup.layout, self.sites, self.seen[-1].signatures
        (chosen, leaks, shares), count = hypotheses, len(hypotheses.shares)
        is_steady = len(self.seen) == 1 and latest.errors.demand is None and self.sets is None
        changes = (self._by_superposition if is_steady else self._by_solving)(chosen, leaks)
        flows, errors = changes[:count], changes[count:]
        variance = np.einsum("pl,pl->l", errors, errors).astype(float) / _PROBES
        if len(layout.link) > len(variance):
            flows, variance = flows.take(layout.link, axis=1), variance[layout.link]
        rows, slots = ((sites.link[chosen] >= 0) & (leaks > 0)).nonzero()
        if len(rows):
            in_pipes = chosen[rows, slots]
            first = layout.link.searchsorted(sites.link[in_pipes])
            for step in range(len(layout.points_of(sites.link[in_pipes[0]]))):
                share = passing(sites.along[in_pipes], layout.position[first + step])
                np.add.at(flows, (rows, first + step), leaks[rows, slots] * share)
        variance += latest.meter_variance(self.setup.error_model) + self.least_variance
        return Forecast(flows.T, shares, variance)

    def _by_solving(self, chosen: Ints, leaks: Floats) -> Singles:
        """The change in each link's flow, given the readings (Matheron's rule).

        The first rows are its means under each set of leaks. The last are draws about zero.
        """
        sites, (outflows, head_losses) = self.sites, self._explanations(chosen, leaks)
        columns, along = np.arange(len(chosen))[:, None], sites.along[chosen]
        np.add.at(outflows, (sites.near[chosen], columns), leaks * (1 - along))
        np.add.at(outflows, (sites.far[chosen], columns), leaks * along)
        changes = self.seen[-1].signatures.network.respond(outflows, head_losses)
        return changes.T.astype(np.float32, order="C")

    def _by_superposition(self, chosen: Ints, leaks: Floats) -> Singles:
        """The same for one leak in a steady state, from solutions that earlier forecasts left."""
        belief, rows, sites, count = self.belief, self._rows, self.sites, len(chosen)
        latest, distrust = self.seen[0].signatures, belief.distrust
        causes = rows.by_cause.shape[1]
        draws = _probes(causes + rows.by_link.shape[1])
        drawn = rows.by_cause @ draws[:causes] + distrust * (rows.by_link @ draws[causes:])
        blame = self._blame(chosen, leaks, drawn, self._own_errors)
        by_meters, by_model = latest.with_links(self.seen[0].points)
        changes = np.empty((blame.shape[1], by_model.shape[1]), dtype=np.float32)
        for links in blocks(by_model.shape[1]):
            changes[:, links] = blame.T @ (by_meters[:, links] + distrust**2 * by_model[:, links])
        of_meters, of_model = latest.under(draws)
        changes[count:] += of_meters + distrust * of_model
        chosen, leaks = chosen[:, 0], leaks[:, 0]
        nodes, along = len(self.setup.graph.nodes), sites.along[chosen]
        for ends, share in ((sites.near, 1 - along), (sites.far, along)):
            if share.any():
                flows = (leaks * share).astype(np.float32)[:, None]
                responses = unit_responses(latest.network, ends[chosen], nodes)
                changes[:count] += np.multiply(responses, flows, out=responses)
        return changes

    def _blame(self, chosen: Ints, leaks: Floats, drawn: Floats, rest: Floats) -> Floats:
        """By row, the weights that condition each leak's errors, and each draw, on the readings."""
        belief = self.belief
        probes = _probes(1024 + len(rest) // 1024 * 1024)
        drawn = drawn + root_of(rest) @ probes[len(probes) - len(rest) :]
        explained = np.vecdot(belief.by_site.take(chosen, axis=1), leaks)
        unexplained = belief.surprise[:, None] - explained
        return belief.blame(np.concatenate([unexplained, -drawn], axis=1))

    def _explanations(self, chosen: Ints, leaks: Floats) -> tuple[Floats, Floats]:
        """The errors in the outflows and head losses now: a column for each leak and each draw."""
        belief, latest, count = self.belief, self.seen[-1].signatures, len(chosen)
        by_cause, scale, rest = self._on_present_causes()
        by_link, causes = self._rows.by_link, by_cause.shape[1]
        draws = _probes(causes + by_link.shape[1])
        of_causes, of_links = draws[:causes], belief.distrust * draws[causes:]
        blame = self._blame(chosen, leaks, by_cause @ of_causes + by_link @ of_links, rest)
        in_causes, in_links = by_cause.T @ blame, by_link.T @ (belief.distrust**2 * blame)
        in_causes[:, count:] += of_causes
        in_links[:, count:] += of_links
        in_causes *= -scale[:, None]  # an outflow that is stated too high is truly less
        in_links *= latest.head_error[:, None]
        return latest.errors.matrix @ in_causes, in_links

    def _on_present_causes(self) -> tuple[Floats, Floats, Floats]:
        """Each row's loadings on the causes that act now, their sizes, and the covariance left."""
        causes, multiple = self.seen[-1].signatures.errors.causes, self.belief.distrust
        by_cause, scale = self._rows.by_cause, np.ones(causes.pulses.stop)
        if causes.meters.stop == len(scale):
            return by_cause, scale, self._own_errors
        scale[causes.meters.stop :] = multiple
        by_cause, ago = by_cause * scale, self._times[-1] - self._times
        by_cause[:, causes.swing] *= np.exp(-ago / self.setup.error_model.memory)[:, None]
        by_cause[:, causes.pulses] *= (ago == 0)[:, None]
        present, whole = by_cause[:, causes.meters.stop :], multiple**2 * self._of_demand[1]
        left = whole - present @ present.T + np.diag(1e-9 * whole.diagonal())
        return by_cause, scale, self._own_errors + left


def _second_moment(by_site: Floats, chances: Floats) -> Floats:
    """The mean of each signature's outer product with itself, over the likely sites."""
    likely = np.flatnonzero(chances > 1e-3 * chances.max())
    weighted = by_site[:, likely] * np.sqrt(chances[likely] / chances[likely].sum())
    return weighted @ weighted.T
