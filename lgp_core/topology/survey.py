"""What is known of a network beyond which node each link joins."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Survey:
    """What is known of a network beyond its topology. Each field is one value or an array.

    Parameters
    ----------
    node_prior, link_prior : array_like
        In proportion to the chance of a leak there. A place with 0 cannot leak.
    cost : array_like
        Of one reading, by link. It is infinite where a link is out of reach.
    sensors : array_like
        The links with a permanent flowmeter, which is free to read. It sits at the link's start.
    closure_cost : array_like
        Of closing a link at its start node. It is infinite where there is no valve.
    one_way, shut : array_like
        The links that pass water only forwards, or not at all.
    sources : array_like
        The nodes that are reservoirs or tanks. With `one_way` and `shut`, they tell which
        closures would cut customers off.
    usual_flow : array_like, optional
        By link, without a leak. It tells which cuts are noisy, and gives its sign to a meter
        without direction.
    demand : callable, optional
        Gives each node's expected demand at a time in seconds. With a clock, it stands in for
        the customers whom a round's telemetry leaves out.
    pipes : array_like
        The links to which customers can be connected, for `Errors.along_pipes`.
    length : array_like
        By link, in metres. It sets the times to travel and to listen.

    Examples
    --------
    The second of three links is out of reach, and the first node is a reservoir.

    >>> survey = Survey(cost=[1, np.inf, 1], sources=[True, False, False, False])
    """

    node_prior: ArrayLike = 1.0
    link_prior: ArrayLike = 1.0
    cost: ArrayLike = 1.0
    sensors: ArrayLike = False
    closure_cost: ArrayLike = np.inf
    one_way: ArrayLike = False
    shut: ArrayLike = False
    sources: ArrayLike = False
    usual_flow: ArrayLike | None = None
    demand: Callable[[float], ArrayLike] | None = None
    pipes: ArrayLike = True
    length: ArrayLike = 0.0
