"""The tests that keep the promise. docs/confidence.md gives the argument.

All but the first are likelihood-ratio martingales, so Ville's inequality bounds their chance of
ever rejecting the truth, however often they are looked at and whenever the search stops.
"""

import math

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.special import ndtri

from lgp_core.arrays import Floats, Mask
from lgp_core.inference.balances import Balances
from lgp_core.inference.fit import Fit
from lgp_core.sites import Sites

# How a place's stake is shared between its neighbours and the whole network, and how far each
# bet lets the leak's flow move, in errors of the whole network's balance. Any values keep the
# promise; these make a close call between two neighbours nearly as cheap as Wald's test.
_NEAR_STAKE, _NEAR_WIDTH = 0.9, 1.0
_FAR_STAKE, _FAR_WIDTH = 0.1, 3.0
_FLOW_WIDTH = 2.0
_ERROR_WIDTH = 2.0  # of the bet on each error of a single balance, in that error's own size


def quantile(risk: float) -> float:
    """The number of standard deviations that a normal error exceeds with this chance.

    >>> round(quantile(0.025), 2)
    1.96
    """
    return -float(ndtri(risk))


def shows_loss(fit: Fit, risk: float, zone_risk: float) -> bool:
    """Whether the whole network, or any zone of it, loses more water than its meters explain."""
    imbalance, error = fit.balances.whole
    if imbalance >= quantile(risk) * error:
        return True
    scores = fit.score[fit.eligible]
    return bool(scores.max() >= quantile(zone_risk / len(scores)))


def detectable(balances: Balances, false_alarm: float, miss: float) -> float:
    """The smallest leak that the whole network's test shows, with these two risks."""
    return (quantile(false_alarm) + quantile(miss)) * balances.whole[1]


def neighbour_stakes(sites: Sites, gate_variance: Floats) -> csc_array:
    """Row v shares one stake among the candidates next to cell v, most to the hardest to tell."""
    weight = gate_variance + (1e-3 * gate_variance.mean() if gate_variance.any() else 1)
    pairs = np.concatenate([sites.start, sites.end]), np.concatenate([sites.end, sites.start])
    step = csr_array((np.tile(weight, 2), pairs), shape=(sites.size, sites.size))

    def shared(matrix: csr_array) -> csr_array:
        totals = matrix.sum(axis=1)
        return diags_array(1 / np.where(totals > 0, totals, 1)) @ matrix

    step, can_leak = shared(step), (sites.prior > 0).astype(float)
    reach = (step + step @ diags_array(1 - can_leak) @ step) @ diags_array(can_leak)
    return csc_array(shared(reach - diags_array(reach.diagonal())))


def shortfall(fit: Fit, sites: Sites, stakes: csc_array, risk: float) -> Floats:
    """By zone, the log-evidence still needed to rule out that the one leak is there.

    The zones above zero are a confidence set. The leader is always among them.
    """
    balances, leader = fit.balances, fit.leader
    far = math.log(_FAR_STAKE * balances.prior[leader]) + _log_ratio(fit, _FAR_WIDTH)
    needed = np.where(fit.eligible, -math.log(risk) - far, -np.inf)
    needed[leader] = np.inf
    rivals = [zone for zone in np.flatnonzero(needed > 0) if zone != leader]
    if rivals:
        near = _log_ratio(fit, _NEAR_WIDTH)
        on_leader = stakes[:, balances.zones[leader]].sum(axis=1)
        for zone in rivals:
            cells = balances.zones[zone]
            if stake := _NEAR_STAKE * on_leader[cells[sites.prior[cells] > 0]].min():
                evidence = np.logaddexp(far[zone], math.log(stake) + near[zone])
                needed[zone] = -math.log(risk) - evidence
    return needed


def _log_ratio(fit: Fit, width: float) -> Floats:
    """By zone, the least over q ≥ 0 of log L(leader, flow ~ N(q, τ²)) / L(zone, q)."""
    leader, variance = fit.leader, fit.error**2
    blurred = variance[leader] + (width * fit.balances.whole[1]) ** 2
    # No zone's error exceeds the whole network's, so the log-ratio is convex in q.
    curvature = np.maximum(1 / variance - 1 / blurred, 1e-12 / variance)
    worst = np.maximum(fit.flow + (fit.flow - fit.flow[leader]) / blurred / curvature, 0)
    against_zone = fit.misfit + (worst - fit.flow) ** 2 / variance
    against_leader = fit.misfit[leader] + (worst - fit.flow[leader]) ** 2 / blurred
    return (against_zone - against_leader + math.log(variance[leader] / blurred)) / 2


def flow_interval(flow: float, error: float, scale: float, risk: float) -> tuple[float, float]:
    """Robbins's confidence sequence for a leak's flow. `scale` is the error at the first look."""
    ratio = (_FLOW_WIDTH * scale / error) ** 2
    radius = error * math.sqrt((1 + 1 / ratio) * (math.log1p(ratio) - 2 * math.log(risk)))
    return max(flow - radius, 0.0), max(flow + radius, 0.0)


def lone_threshold(balances: Balances, zones: Mask, risk: float) -> float:
    """The deviations that one balance reaches by chance with this risk, whatever the repeats."""
    repeats = np.append(balances.repeats[balances.around(zones)], 1)  # and all the lasting errors
    looks = np.log1p(_ERROR_WIDTH**2 * repeats).sum()
    return math.sqrt((looks - 2 * math.log(risk)) * (1 + _ERROR_WIDTH**-2))
