"""One round's balance, where the meter gives no direction: every choice of signs is tried."""

import math

import numpy as np

from lgp_core.arrays import Floats, Mask

_MOST_SIGNS = 12  # that are tried; the smaller flows keep the sign that they have
_IMPOSSIBLE = 5.0  # standard deviations


def choices_of_signs(flows: Floats, is_open: Mask) -> Floats:
    """A row of +1 and -1 for each way to turn the flows whose sign is open.

    >>> choices_of_signs(np.array([1.0, 2.0]), np.array([True, False])).tolist()
    [[1.0, 1.0], [-1.0, 1.0]]
    """
    free = np.flatnonzero(is_open & (flows != 0))
    free = free[np.argsort(-np.abs(flows[free]), kind="stable")[:_MOST_SIGNS]]
    signs = np.ones((2 ** len(free), len(flows)))
    signs[:, free] = 1 - 2 * (np.arange(len(signs))[:, None] >> np.arange(len(free)) & 1)
    return signs


def least_likeliest_most(
    imbalances: Floats, error: float, loss: tuple[float, float]
) -> tuple[int, int, int]:
    """Among a zone's possible imbalances, the nearest to none, the likeliest and the largest.

    `loss` is the whole network's imbalance and its error. No zone gains water, and none loses more
    than that. A zone is proved to leak only if even the first shows it.

    >>> least_likeliest_most(np.array([-9.0, -1.0, 1.0, 9.0]), 0.1, (1.0, 0.1))
    (2, 2, 2)
    """
    size = np.abs(imbalances) * (1 + 1e-9 * (imbalances < 0))  # of two alike, the loss
    gains = imbalances < -_IMPOSSIBLE * error
    least = int(np.lexsort((size, gains))[0])
    looser = math.hypot(error, loss[1])
    possible = ~gains & (imbalances <= loss[0] + _IMPOSSIBLE * looser)
    possible[least] = True
    as_leak = np.square((imbalances - loss[0]) / looser) + 2 * math.log(looser / error)
    misfit = np.minimum(np.square(size / error), as_leak)
    likeliest = int(np.where(possible & (imbalances >= imbalances[least]), misfit, np.inf).argmin())
    return least, likeliest, int(np.where(possible, imbalances, -np.inf).argmax())
