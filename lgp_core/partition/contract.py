"""What a partitioner is given, and what it must give back."""

from dataclasses import dataclass
from typing import Protocol

from lgp_core.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class CutProblem:
    """A connected zone to cut in two. It has no self-loops and no parallel edges.

    Parameters
    ----------
    start, end : array of int
        By edge, the two vertices that it joins.
    costs : array of float
        By edge, the cost of cutting it, which is positive and finite.
    weights : array of float
        By vertex, in proportion to the chance that the leak is there. Two or more are positive.
    candidates : array of int
        By vertex, the number of places that can leak for which it stands.
    resolution : int, optional
        A piece with at most this many candidates needs no further cut.

    Examples
    --------
    >>> import numpy as np
    >>> start, end, costs = np.array([0, 1]), np.array([1, 2]), np.array([5.0, 1.0])
    >>> path = CutProblem(start, end, costs, weights=np.ones(3), candidates=np.ones(3, int))
    >>> path.size, path.cost(np.array([True, True, False]))
    (3, 1.0)
    """

    start: Ints
    end: Ints
    costs: Floats
    weights: Floats
    candidates: Ints
    resolution: int = 1

    @property
    def size(self) -> int:
        """The number of vertices."""
        return len(self.weights)

    def cost(self, side: Mask) -> float:
        """Add up the costs of the edges between two sides.

        Parameters
        ----------
        side : array of bool
            By vertex, whether it is on the one side.

        Returns
        -------
        float
        """
        return float(self.costs[side[self.start] != side[self.end]].sum())


@dataclass(frozen=True, eq=False)
class Cut:
    """A zone's vertices, parted into two sides. Each has weight, and neither need be connected.

    Parameters
    ----------
    side : array of bool
        By vertex, whether it is on the one side.
    optimal : bool, optional
        True if a solver proved the cut best for its objective, False if the solver stopped early,
        and None for a heuristic.

    Examples
    --------
    >>> import numpy as np
    >>> Cut(np.arange(4) < 2)
    Cut(side=array([ True,  True, False, False]), optimal=None)
    """

    side: Mask
    optimal: bool | None = None


class Partitioner(Protocol):
    """The contract of a partitioner: any object with a method `cut`.

    Examples
    --------
    Part the likeliest vertex from the rest.

    >>> import numpy as np
    >>> from lgp_core.testing.partitioners import check_partitioner
    >>> class Likeliest:
    ...     def cut(self, problem):
    ...         return Cut(np.arange(problem.size) == problem.weights.argmax())
    >>> check_partitioner(Likeliest(), examples=3)
    """

    def cut(self, problem: CutProblem) -> Cut:
        """Cut a zone in two. The same problem must give the same cut, every time.

        Parameters
        ----------
        problem : CutProblem
            It must not be changed.

        Returns
        -------
        Cut
        """
        ...
