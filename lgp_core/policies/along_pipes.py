"""What customers along the pipes take from a look at a zone, for a policy that goes by rounds."""

from typing import cast

import numpy as np

from lgp_core.arrays import Ints
from lgp_core.inference.living import LivingRuling
from lgp_core.measurement.connections import Parted
from lgp_core.policies.policy import Situation

_BENEFIT_OF_DOUBT = 2.0  # standard deviations of the looks so far
_NEGLIGIBLE = 0.02  # of the leak
_LEAST_HOPE = 0.3  # of the leak, before the first look: the customers may all be inside anyway


def _parted(now: Situation, zone: Ints) -> Parted | None:
    if (connections := now.setup.error_model.connections) is None:
        return None
    labels = np.zeros(now.layout.size, dtype=np.int64)
    labels[zone] = 1
    return connections.parted(labels, np.array([1]), now.log.now.metered.outflows)


def split_variance(now: Situation, zone: Ints) -> float:
    """The systematic variance that the unknown split adds to a zone's balance."""
    parted = _parted(now, zone)
    return float(np.square(parted.split(now.log.now.metered.outflows)).sum()) if parted else 0.0


def provable(now: Situation, zone: Ints, leak: float) -> float:
    """How much of a leak in the zone is left to show, once the worst split is allowed for."""
    if (parted := _parted(now, zone)) is None:
        return leak
    for looks in cast(LivingRuling, now.ruling).tried:
        if np.array_equal(looks.volumes, zone):
            worst = looks.at_extreme(most=True)
            left = worst.flow + _BENEFIT_OF_DOUBT * worst.deviations[0]
            return min(left, leak) if left >= _NEGLIGIBLE * leak else 0.0
    outflows = now.log.now.metered.outflows[parted.nodes]
    return max(leak - float((parted.most - parted.mean)[0] @ outflows), _LEAST_HOPE * leak)


def provable_parts(now: Situation, place: Ints) -> list[Ints]:
    """A node or a pipe; and a pipe's halves, each of which has only one junction's customers."""
    halves = len(place) > 1 and now.setup.error_model.connections is not None
    return [place, *place[:, None]] if halves else [place]
