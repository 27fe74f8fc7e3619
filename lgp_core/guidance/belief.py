"""The chance of a leak at each point, from the readings set against the model's predictions.

A reading is the nominal flow + the leak's flow × its signature + model error + meter error.
Model error is a wrong head loss in each link. That only moves water around loops and between
sources, so it cancels out of every closed balance. Its size is not taken on trust: the belief
mixes over many multiples of the stated size, which gives it heavy tails. At the largest, only
the closed balances are left.
"""

from dataclasses import dataclass

import numpy as np

from lgp_core.arrays import Floats, Ints, sum_by
from lgp_core.guidance.signatures import Signatures
from lgp_core.inference.evidence import Evidence
from lgp_core.model import Linearised

Distrust = tuple[tuple[float, float], ...]  # multiples of the stated error, each with its prior

_LEAST_ERROR = 0.003  # of the leak: no linear prediction is better than this


@dataclass(frozen=True, eq=False)
class Background:
    """The mean and variance, by node, of outflow that is neither metered nor the leak sought."""

    mean: Floats
    variance: Floats


class Belief:
    """The posterior over points, given every reading.

    Attributes:
        chances, by_cell: By point, and summed by cell.
        distrust: The likeliest multiple of the model's stated error.
    """

    def __init__(
        self,
        evidence: Evidence,
        signatures: Signatures,
        network: Linearised,
        prior: Floats,
        background: Background,
        leak: float,
        distrust: Distrust,
    ) -> None:
        multiples, multiples_prior = np.transpose(distrust)
        self._network, self._background, self._points = network, background, signatures.points
        gates, (flow, repeats, fresh, lasting) = evidence.summary()
        nominal, self._by_outflow, self._by_head_loss, self._by_point = signatures.of(gates)
        observed = np.concatenate([evidence.outflows[signatures.sources], flow])
        self._surprise = observed - nominal - self._by_outflow @ background.mean
        self.least_variance = (_LEAST_ERROR * leak) ** 2 + evidence.residual**2
        supply = evidence.outflow_variance[signatures.sources]
        self._meters = np.concatenate([supply, fresh / repeats + lasting]) + self.least_variance

        # In this basis the errors are independent, whatever the multiple of the model's error.
        stated = (self._by_outflow * background.variance) @ self._by_outflow.T
        stated += np.diag(self._meters + 1e-12 * stated.diagonal())
        whitener = np.linalg.inv(np.linalg.cholesky(stated))
        loops = whitener @ (self._by_head_loss * network.head_error)
        loop_variance, rotation = np.linalg.eigh(loops @ loops.T)
        self._basis = rotation.T @ whitener
        precisions = 1 / (1 + multiples[:, None] ** 2 * np.maximum(loop_variance, 0))

        surprise, effects = self._basis @ self._surprise, self._basis @ self._by_point
        information = precisions @ effects**2 + leak**-2
        pull = (precisions * surprise) @ effects + 1 / leak  # a wide prior about the loss seen
        flows = np.maximum(pull / information, 0)
        by_multiple = np.log(precisions).sum(axis=1) - precisions @ surprise**2
        log_odds = (by_multiple[:, None] + flows * pull) / 2
        log_odds[:, prior == 0] = -np.inf
        odds = np.exp(log_odds - log_odds.max()) / np.sqrt(information)
        odds *= multiples_prior[:, None] * prior
        self.chances: Floats = odds.sum(axis=0) / odds.sum()
        self.by_cell: Floats = sum_by(self._points.cell, self.chances, evidence.sites.size)
        multiple = int(np.searchsorted(np.cumsum(odds.sum(axis=1)), odds.sum() / 2))
        self.distrust = float(multiples[multiple])
        self._precision, self._flows = precisions[multiple], flows[multiple]

    def predict(self, chosen: Ints, probes: Floats) -> tuple[Floats, Floats, Floats]:
        """Each link's flow under a leak at each chosen point, those leaks' flows, and the variance.

        The flows share an offset, which is left out. The variance comes from draws of the errors,
        conditioned on the readings: `probes` holds standard normals, a row for each node and link.
        """
        points, nodes, count = self._points, len(self._background.mean), len(chosen)
        flows, columns = self._flows[chosen], np.arange(count)
        head_error = self.distrust * self._network.head_error
        outflows = np.zeros((nodes, count + probes.shape[1]))
        outflows[points.near[chosen], columns] = flows * (1 - points.along[chosen])
        outflows[points.far[chosen], columns] += flows * points.along[chosen]
        outflows[:, count:] = np.sqrt(self._background.variance)[:, None] * probes[:nodes]
        head_losses = np.zeros((len(head_error), outflows.shape[1]))
        head_losses[:, count:] = head_error[:, None] * probes[nodes:]

        seen = np.empty((len(self._meters), outflows.shape[1]))
        seen[:, :count] = self._by_point[:, chosen] * flows - self._surprise[:, None]
        seen[:, count:] = self._by_outflow @ outflows[:, count:]
        seen[:, count:] += self._by_head_loss @ head_losses[:, count:]
        meter_draws = np.random.default_rng(0).standard_normal(seen[:, count:].shape)
        seen[:, count:] += np.sqrt(self._meters)[:, None] * meter_draws
        blame = self._basis.T @ (self._precision[:, None] * (self._basis @ seen))
        outflows -= (self._by_outflow * self._background.variance).T @ blame
        head_losses -= (self._by_head_loss * head_error**2).T @ blame

        changes = self._network.respond(outflows, head_losses)
        errors = changes[:, count:]
        variance = np.einsum("lp,lp->l", errors, errors) / probes.shape[1]
        return changes[:, :count], flows, variance + self.least_variance
