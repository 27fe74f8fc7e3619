"""The formulas that keep the promise. docs/confidence.md gives the argument.

Most are likelihood-ratio martingales. Ville's inequality [1]_ bounds their chance of ever rejecting
the truth, however often they are looked at and whenever the search stops.

References
----------
.. [1] J. Ville, *Étude critique de la notion de collectif*, 1939.
.. [2] H. Robbins, "Statistical methods related to the law of the iterated logarithm", Annals of
   Mathematical Statistics 41, 1970.
.. [3] A. Wald, "Sequential tests of statistical hypotheses", Annals of Mathematical Statistics
   16, 1945.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.special import ndtri, ndtri_exp

from lgp_core.arrays import Floats
from lgp_core.inference.fit import ClosedBalances, Fit
from lgp_core.topology.layout import Layout

# How a place's stake is shared between its neighbours and the whole network, and how far each
# bet lets the leak's flow move, in errors of the whole network's balance. Any values keep the
# promise; these make a close call between two neighbours nearly as cheap as Wald's test.
NEAR_STAKE, NEAR_WIDTH = 0.9, 1.0
FAR_STAKE, FAR_WIDTH = 0.1, 3.0
FLOW_WIDTH = 2.0


@lru_cache(maxsize=256)
def quantile(alpha: float) -> float:
    """The number of standard deviations that a normal error exceeds with this chance.

    >>> round(quantile(0.025), 2)
    1.96
    """
    return -float(ndtri(alpha))


def share_of(number: int) -> float:
    """The share of α for the nth of any number of tests. The shares add up to one.

    >>> share_of(1), share_of(4)
    (0.5, 0.05)
    """
    return 1 / (number * (number + 1))


def shows_loss(fit: Fit[ClosedBalances], alpha: float, zone_alpha: float) -> bool:
    """Whether the whole network, or any zone of it, loses more water than its meters explain.

    The zones share `zone_alpha` equally (Bonferroni's inequality).
    """
    imbalance, error = fit.balances.whole
    if imbalance >= quantile(alpha) * error:
        return True
    scores = fit.score[fit.eligible]
    return bool(scores.max() >= quantile(zone_alpha / len(scores)))


def detectable(error: float, false_alarm: float, miss: float) -> float:
    """The smallest leak that one test of a balance shows, with these two chances of failing."""
    return (quantile(false_alarm) + quantile(miss)) * error


def most_lost(flow: Floats | float, error: Floats | float, alpha: float) -> Floats:
    """The flow from which on every leak is ruled out, at any time, by Wald's test [3]_.

    A leak q is ruled out once no leak at all is 1/α times as likely, which is when
    q ≥ flow + √(flow² + 2 error² ln(1/α)).

    >>> round(float(most_lost(0.0, 1.0, 0.05)), 2)
    2.45
    """
    return flow + np.hypot(flow, error * math.sqrt(-2 * math.log(alpha)))


def neighbour_stakes(layout: Layout, point_variance: Floats) -> csc_array:
    """Row v shares one stake among the candidates next to v, most to the hardest to tell apart."""
    weight = point_variance + (1e-3 * point_variance.mean() if point_variance.any() else 1)
    pairs = np.append(layout.start, layout.end), np.append(layout.end, layout.start)
    step = csr_array((np.tile(weight, 2), pairs), shape=(layout.size, layout.size))

    def shared(matrix: csr_array) -> csr_array:
        totals = matrix.sum(axis=1)
        return diags_array(1 / np.where(totals > 0, totals, 1)) @ matrix

    step, can_leak = shared(step), (layout.prior > 0).astype(float)
    reach = (step + step @ diags_array(1 - can_leak) @ step) @ diags_array(can_leak)
    return csc_array(shared(reach - diags_array(reach.diagonal())))


def shortfall(fit: Fit[ClosedBalances], layout: Layout, stakes: csc_array, alpha: float) -> Floats:
    """By zone, the log-evidence still needed to rule out that the one leak is there.

    The zones above zero are a confidence set. The leader is always among them. Only the stake
    that was laid on the leader beforehand counts, which is the price of picking it from the data.
    """
    zoning, leader = fit.balances.zoning, fit.leader
    far = math.log(FAR_STAKE * zoning.prior[leader]) + least_log_ratio(fit, FAR_WIDTH)
    needed = np.where(fit.eligible, -math.log(alpha) - far, -np.inf)
    needed[leader] = np.inf
    rivals = [zone for zone in np.flatnonzero(needed > 0).tolist() if zone != leader]
    if rivals:
        near = least_log_ratio(fit, NEAR_WIDTH)
        on_leader = stakes @ (zoning.zone_of == leader)
        for zone in rivals:
            volumes = zoning.volumes(zone)
            if stake := NEAR_STAKE * on_leader[volumes[layout.prior[volumes] > 0]].min():
                evidence = np.logaddexp(far[zone], math.log(stake) + near[zone])
                needed[zone] = -math.log(alpha) - evidence
    return needed


def least_log_ratio(fit: Fit[ClosedBalances], width: float) -> Floats:
    """By zone, the least over q ≥ 0 of log L(leader, flow ~ N(q, τ²)) / L(zone, q)."""
    leader, variance = fit.leader, fit.error**2
    blurred = variance[leader] + (width * fit.balances.scale) ** 2
    # No zone's error exceeds the whole network's, so the log-ratio is convex in q.
    curvature = np.maximum(1 / variance - 1 / blurred, 1e-12 / variance)
    worst = np.maximum(fit.flow + (fit.flow - fit.flow[leader]) / blurred / curvature, 0)
    against_zone = fit.misfit + (worst - fit.flow) ** 2 / variance
    against_leader = fit.misfit[leader] + (worst - fit.flow[leader]) ** 2 / blurred
    return (against_zone - against_leader + math.log(variance[leader] / blurred)) / 2


def flow_interval(flow: float, error: float, scale: float, alpha: float) -> tuple[float, float]:
    """Robbins's confidence sequence [2]_ for a leak's flow. `scale` is the error at the start.

    With r = (2 scale / error)², its radius is error × √((1 + 1/r) (ln(1 + r) + 2 ln(1/α))).
    """
    ratio = (FLOW_WIDTH * scale / error) ** 2
    radius = error * math.sqrt((1 + 1 / ratio) * (math.log1p(ratio) - 2 * math.log(alpha)))
    return max(flow - radius, 0.0), max(flow + radius, 0.0)


def lone_threshold(repeats: Floats, alpha: float) -> float:
    """The deviations that one balance ever reaches with a chance of α, however it is repeated.

    For any fixed numbers of readings at its points the balance is normal. All such numbers share
    α, each taking the product of `share_of` over the points.

    >>> round(lone_threshold(np.array([1.0, 1.0]), 0.1), 2)
    1.96
    """
    return -float(ndtri_exp(math.log(alpha) - np.log(repeats * (repeats + 1)).sum()))


def pulse_margin(pulse: float, alpha: float) -> float:
    """How far the upper α-quantile of a demand made of pulses can lie above a normal one's.

    Such a demand is a gamma variable of scale `pulse`, and its tail falls as exp(-x / pulse).
    """
    return -pulse * math.log(alpha)
