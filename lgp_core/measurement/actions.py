"""What a crew can be asked to do."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from lgp_core.topology.layout import Layout


@dataclass(frozen=True)
class Action:
    """One thing that a crew does at a metering point, and pays for.

    A new kind of action is a subclass. The search asks for it, pays for it and logs its answer.
    The stopping rule passes over kinds that it does not know, so they can steer a search and
    cannot affect its confidence.

    Parameters
    ----------
    point : int
        The metering point.

    Attributes
    ----------
    kind : str
        The `kind` of its queries.
    changes_flows : bool
        Whether the flows differ afterwards. The answer is then the new metered outflows.

    Examples
    --------
    >>> class Inspect(Action):
    ...     kind = "inspection"
    ...
    ...     def cost(self, layout):
    ...         return 0.25
    """

    point: int

    kind: ClassVar[str]
    changes_flows: ClassVar[bool] = False

    def cost(self, layout: Layout) -> float:
        """Give the cost of this action, which counts against the budget.

        Parameters
        ----------
        layout : Layout
            The control volumes and metering points. Its `link` gives each point's link.

        Returns
        -------
        float
            In the units of a reading's cost. It is infinite where the action cannot be done.
        """
        raise NotImplementedError

    def value_of(self, answer: Any) -> float:
        """Turn an answer into the number to log.

        Parameters
        ----------
        answer : object
            What the crew reported. By default, any finite number or boolean will do.

        Returns
        -------
        float

        Raises
        ------
        ValueError
            If the answer is not one that this action can have.
        """
        try:
            value = math.nan if isinstance(answer, str) else float(answer)
        except TypeError:
            value = math.nan
        if not math.isfinite(value):
            raise ValueError(f"a {self.kind} must be a finite number, not {answer!r}")
        return value


class Read(Action):
    """Read the flow. It is positive from the link's start to its end."""

    kind = "reading"

    def cost(self, layout: Layout) -> float:
        return float(layout.cost[self.point])

    def value_of(self, answer: Any) -> float:
        if isinstance(answer, bool):
            raise ValueError(f"a reading must be a finite number, not {answer!r}")
        return super().value_of(answer)


class Close(Action):
    """Close the valve. Only while the clock runs can it be opened again."""

    kind = "closure"
    changes_flows = True

    def cost(self, layout: Layout) -> float:
        return float(layout.closure_cost[self.point])


class Open(Action):
    """Open a valve that the search has closed. It takes time, and costs nothing."""

    kind = "opening"
    changes_flows = True

    def cost(self, layout: Layout) -> float:
        return 0.0 if math.isfinite(layout.closure_cost[self.point]) else math.inf


class Sound(Action):
    """Listen along the whole pipe that starts at this point. It takes time, and costs nothing."""

    kind = "sounding"

    def cost(self, layout: Layout) -> float:
        is_start = layout.start[self.point] < len(layout.graph.nodes) <= layout.end[self.point]
        return 0.0 if is_start and layout.can_listen else math.inf

    def value_of(self, answer: Any) -> float:
        if not isinstance(answer, bool | np.bool_):
            raise ValueError(f"a sounding's answer must be True or False, not {answer!r}")
        return float(answer)


Step = int | Action  # a plain number is a metering point to read


def action_of(step: Step) -> Action:
    return step if isinstance(step, Action) else Read(int(step))
