"""What is known of the direction of each flow, before the balances are asked."""

import math
from statistics import median

import numpy as np

from lgp_core.inference.evidence import Evidence

# The true flow is taken to lie about the usual one by these shares of the loss and of the usual
# flow, with the heavy tails of Student's t for two degrees of freedom. That leaves a sign in real
# doubt wherever a leak could have turned it.
_BY_LOSS, _BY_MODEL = 0.5, 0.3


def with_one_sign(evidence: Evidence) -> tuple[Evidence, dict[int, float]]:
    """Give each point's readings one sign, and give the log-odds that it is the wrong one.

    A point whose sign is sure has no odds, and nor has one whose flow is too small to matter.
    """
    errors, odds = evidence.errors, {}
    loss = abs(float(evidence.metered.outflows.sum()))
    for point, flows in evidence.flows.items():
        if not (chance := errors.faults.turned[point]) or not any(flows):
            continue
        size = median(map(abs, flows))
        sign = math.copysign(1, sum(np.sign(flows)) or errors.usual_flow[point])
        if errors.directionless:
            deviation = math.sqrt(errors.of_readings(np.array([point]), np.array([size]))[0][0])
            if size > deviation:
                odds[point] = _against_usual(sign * size, errors.usual_flow[point], loss)
            continue
        odds[point] = abs(sum(np.sign(flows))) * math.log(chance / (1 - chance))
        if not errors.is_still(np.array([point]), np.array([size]))[0]:
            evidence = evidence.keeping(point, (sign * abs(flow) for flow in flows))
    return evidence, odds


def _against_usual(flow: float, usual: float, loss: float) -> float:
    """The log-odds that the true flow is the opposite of this one.

    >>> _against_usual(1.0, 0.0, 1.0), round(_against_usual(20.0, 20.0, 1.0), 1)
    (0.0, -4.7)
    """
    variance = 2 * ((_BY_LOSS * loss) ** 2 + (_BY_MODEL * usual) ** 2)
    if variance == 0:
        return 0.0
    return 1.5 * math.log((variance + (flow - usual) ** 2) / (variance + (flow + usual) ** 2))
