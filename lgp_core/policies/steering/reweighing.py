"""Keep a faulty meter from misleading the model: weigh each reading against all the others."""

from dataclasses import replace

import numpy as np

from lgp_core.arrays import Floats, Ints
from lgp_core.policies.steering.guide import Guide, Seen

_PASSES = 2
_SETS = 64  # of leaks, that stand for a belief about several
_FLOW_ERROR = 0.1  # of a leak's effect on a reading, as its flow is not known exactly
_TEMPER = 0.5  # the belief has seen the reading that it is to judge, so it is flattened
_IGNORED = 1e4  # times the variance with which a reading is predicted


def held_in_doubt(seen: Seen, guide_size: float) -> Seen:
    """New readings, with so wide an error that they do not yet steer."""
    return seen._replace(further_variance=_IGNORED * (seen.flows**2 + guide_size**2))


def reweighed(guide: Guide) -> Guide:
    """With each reading's likelier sign, and its error widened by the chance of a fault."""
    for _ in range(_PASSES):
        flows, further = _weighed(guide)
        ends = np.cumsum([len(each.points) for each in guide.seen])[:-1]
        parts = zip(guide.seen, np.split(flows, ends), np.split(further, ends), strict=True)
        seen = [each._replace(flows=flow, further_variance=more) for each, flow, more in parts]
        guide = replace(guide, seen=seen)
    return guide


def _weighed(guide: Guide) -> tuple[Floats, Floats]:
    faults, layout = guide.setup.error_model.faults, guide.setup.layout
    points = np.array([point for each in guide.seen for point in each.points], dtype=np.int64)
    flows = np.concatenate([each.flows for each in guide.seen])
    if len(points) == 0:
        return flows, flows
    residuals, variances, shares = _left_out(guide, points, flows)

    def density(shift: Floats) -> Floats:
        """Student's t with four degrees of freedom, as the model may be worse than it says."""
        squares = (residuals + shift[:, None]) ** 2 / variances
        return (0.375 / np.sqrt(variances) * (1 + squares / 4) ** -2.5) @ shares

    turn = faults.turned[points]
    as_read, turned = (1 - turn) * density(0 * flows), turn * density(-2 * flows)
    variance, sound = variances @ shares, as_read + turned + 1e-300
    ratio = faults.density(points, flows, residuals @ shares, np.sqrt(variance)) / sound
    on_link = np.zeros(len(layout.graph.links))
    np.maximum.at(on_link, layout.link[points], ratio)
    odds = faults.outlier[points] * ratio + faults.wrong[points] * on_link[layout.link[points]]
    further = 4 * flows**2 * np.minimum(as_read, turned) / sound
    further += np.minimum(odds**2, _IGNORED) * variance
    return np.where(turned > as_read, -flows, flows), further


def _left_out(guide: Guide, points: Ints, flows: Floats) -> tuple[Floats, Floats, Floats]:
    """Readings by leaks: the surprise given all other links, and its variance; then their shares.

    A link's readings are left out together, as they would vouch for one another.
    """
    belief = guide.belief
    counts = [(len(each.signatures.supplies), len(each.points)) for each in guide.seen]
    rows = np.flatnonzero([at >= 0 for free, read in counts for at in range(-free, read)])
    if guide.sets is None:
        likely = np.flatnonzero(belief.chances > 1e-8)
        explained, shares = (
            belief.by_site[:, likely] * belief.flows[likely],
            belief.chances[likely] ** _TEMPER,
        )
    else:
        sites, leaks, shares = belief.hypotheses(_SETS)
        explained = np.vecdot(belief.by_site.take(sites, axis=1), leaks)
    precision = belief.blame(np.eye(len(belief.surprise)))[rows]
    links = guide.setup.layout.link[points]
    blocks = precision[:, rows] * np.equal.outer(links, links)
    scale = np.outer(*[blocks.diagonal() ** -0.5] * 2)
    covariance = np.linalg.pinv(blocks * scale, hermitian=True) * scale
    weights = covariance @ precision
    effects = weights @ explained
    further = np.concatenate([each.further_variance + 0 * each.flows for each in guide.seen])
    least = guide.setup.error_model.of_readings(points, flows)[0] + guide.least_variance
    variances = (
        np.maximum(covariance.diagonal() - further, least)[:, None] + (_FLOW_ERROR * effects) ** 2
    )
    return (weights @ belief.surprise)[:, None] - effects, variances, shares / shares.sum()
