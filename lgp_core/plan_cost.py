"""What a plan costs with exact meters, over every position that the leak could have."""

import numpy as np
from numpy.typing import ArrayLike

_ROUNDING = 9  # decimals: sums of the same costs in another order are one value


def cost_statistics(costs: ArrayLike, weights: ArrayLike | None = None) -> dict[str, float | None]:
    """The mean, median, mode, max and std of some costs, each None if there are no costs.

    `weights` are their relative chances. The mode is the lowest of the likeliest values. The
    standard deviation describes these costs themselves: it divides by n, not n - 1.

    >>> cost_statistics([1, 1, 3, 3])
    {'mean': 2.0, 'median': 2.0, 'mode': 1.0, 'max': 3.0, 'std': 1.0}
    >>> cost_statistics([1, 3], weights=[1, 3])["mean"]
    2.5
    """
    values = np.asarray(costs, dtype=float)
    if not values.size:
        return dict.fromkeys(("mean", "median", "mode", "max", "std"))
    chances = np.ones(values.size) if weights is None else np.asarray(weights, dtype=float)
    mean = np.average(values, weights=chances)
    distinct, which = np.unique(values.round(_ROUNDING), return_inverse=True)
    share = np.bincount(which, chances) / chances.sum()
    up_to = share.cumsum().round(_ROUNDING)
    return {
        "mean": float(mean),
        "median": float(distinct[up_to >= 0.5][0] + distinct[up_to > 0.5][0]) / 2,
        "mode": float(distinct[share.round(_ROUNDING).argmax()]),
        "max": float(values.max()),
        "std": float(np.sqrt(np.average((values - mean) ** 2, weights=chances))),
    }
