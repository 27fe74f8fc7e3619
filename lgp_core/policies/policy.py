"""The contract of a policy, and what it is given to choose from."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from lgp_core.arrays import Floats
from lgp_core.inference.evidence import Evidence
from lgp_core.inference.ruling import Ruling, Standard
from lgp_core.inference.stopping import judge
from lgp_core.lazy import cached_property
from lgp_core.measurement.actions import Step, action_of
from lgp_core.measurement.log import Log
from lgp_core.measurement.prices import Prices
from lgp_core.measurement.timetable import Whereabouts
from lgp_core.policies.setup import Setup
from lgp_core.policies.steering.information import representatives
from lgp_core.verdict import Obstacle

_SLACK = 1e-9  # so that ten readings at 0.1 fit a budget of 1
_PATHS_TRIED = 7

Rule = Callable[[Standard, Log], Ruling]


@dataclass(frozen=True)
class GiveUp:
    """A policy's word that nothing more is worth doing.

    The stopping rule then says what the evidence supports, which is never more than it proves.

    Parameters
    ----------
    obstacle : str
        What stands in the way, such as ``"budget"`` or ``"out of reach"``.

    Examples
    --------
    >>> GiveUp("budget").obstacle
    'budget'
    """

    obstacle: Obstacle


Choice = Sequence[Step] | GiveUp


class Situation:
    """Where a search stands: its log, and what follows from that. A policy chooses from this.

    Attributes
    ----------
    layout : Layout
        The control volumes and metering points.
    settings : Settings
        What the search was asked to do.
    log : Log
        All that it has been told. ``log.observations()`` gives each `action` with its `reading`.
    budget_left : float
        What it may still spend.

    Examples
    --------
    >>> class Likeliest(Policy):
    ...     def choose(self, now):
    ...         boundary = now.layout.around([now.ruling.chances.argmax()]).tolist()
    ...         return now.if_afforded(boundary)
    """

    def __init__(self, setup: Setup, log: Log, rule: Rule) -> None:
        self.setup, self.layout, self.settings = setup, setup.layout, setup.settings
        self.log, self._rule = log, rule
        self.budget_left = setup.settings.budget - log.cost + _SLACK

    @cached_property
    def ruling(self) -> Ruling:
        """What the stopping rule makes of the log. Its `chances` are by control volume."""
        return self._rule(self.setup.standard, self.log)

    @cached_property
    def evidence(self) -> Evidence:
        """The readings, taken as of one steady state, and the balances that they close."""
        return Evidence.of(self.layout, self.setup.error_model, self.log)

    @cached_property
    def listed_prices(self) -> Prices:
        """What each action costs, by the log alone."""
        return self.setup.prices if self.log.is_plain else Prices.after(self.layout, self.log)

    @cached_property
    def prices(self) -> Prices:
        """The same, less the metering points that the stopping rule no longer believes."""
        return self.listed_prices.without(self.ruling.abandoned)

    @property
    def time_left(self) -> float:
        """With a clock, the seconds that the search may still take."""
        started = self.log.moments[0].metered.time or 0.0
        return started + self.settings.time_limit - self.log.crew.time

    def ends(self, steps: Sequence[Step]) -> list[Whereabouts]:
        """With a clock, say when and where each step of one round would end.

        Parameters
        ----------
        steps : sequence
            Each is an `Action`, or the number of a metering point to read.

        Returns
        -------
        list of Whereabouts
            Each has the crew's `time` in seconds, and the index of its `node`.
        """
        kind = action_of(steps[0]).kind
        return self.setup.timetable.ends(self.log.crew, kind, self.places(steps))

    def places(self, steps: Sequence[Step]) -> list[tuple[int, float]]:
        """Say where some steps are.

        Parameters
        ----------
        steps : sequence
            Each is an `Action`, or the number of a metering point to read.

        Returns
        -------
        list of tuple
            The index of each step's link, and its position on that link.
        """
        points = [action_of(step).point for step in steps]
        return [(self.layout.link.item(at), self.layout.position.item(at)) for at in points]

    def affords(self, steps: Sequence[Step]) -> bool:
        """Say whether some steps are all in reach, and fit what is left of the budget.

        Parameters
        ----------
        steps : sequence
            Each is an `Action`, or the number of a metering point to read.

        Returns
        -------
        bool
        """
        cost = self.prices.of(steps)
        return cost <= self.budget_left and cost < np.inf

    def why_not(self, steps: Sequence[Step]) -> GiveUp:
        """Say what forbids some steps that are not afforded.

        Parameters
        ----------
        steps : sequence
            Each is an `Action`, or the number of a metering point to read.

        Returns
        -------
        GiveUp
            For ``"budget"``, or for ``"out of reach"`` if any step is so or there are none.
        """
        if len(steps) and self.prices.of(steps) < np.inf:
            return GiveUp("budget")
        # A point that is no longer believed is barred too, though the crew can reach it.
        is_barred = self.listed_prices.of(steps) < np.inf and len(self.ruling.abandoned)
        return GiveUp("gross error" if is_barred else "out of reach")

    def if_afforded(self, steps: Sequence[Step]) -> Choice:
        """Give some steps back, unless they cannot be taken.

        Parameters
        ----------
        steps : sequence
            Each is an `Action`, or the number of a metering point to read.

        Returns
        -------
        sequence or GiveUp
            The steps, or else whether the budget or their reach forbids them.
        """
        return steps if len(steps) and self.affords(steps) else self.why_not(steps)


class Policy:
    """Chooses what a search does next. One is made for each search.

    A subclass supplies `choose`. It cannot end the search with a claim: the stopping rule looks
    at the log before every choice, and alone gives the verdict.

    Parameters
    ----------
    setup : Setup
        What the searches of this network share: its `layout`, `settings` and `error_model`.
    model : FlowModel or LivingModel, optional
        The hydraulic model, if the caller has one.

    Attributes
    ----------
    with_clock : type, optional
        The policy to use instead when the clock runs.
    needs_model : bool
        Whether a caller that can supply a hydraulic model should do so.

    Examples
    --------
    Read around the likeliest place, again and again.

    >>> class Likeliest(Policy):
    ...     def choose(self, now):
    ...         return now.layout.around([now.ruling.chances.argmax()])
    """

    with_clock: ClassVar["type[Policy] | None"] = None
    needs_model: ClassVar[bool] = True

    def __init__(self, setup: Setup, model: Any = None) -> None:
        self.setup, self.model = setup, model
        self.rule: Rule = judge

    @classmethod
    def check(cls, setup: Setup) -> None:
        """Refuse a set-up in which this policy cannot work, before any search starts.

        Parameters
        ----------
        setup : Setup
            What the searches would share.

        Raises
        ------
        ValueError
            With the cause, and what to change.
        """

    def choose(self, now: Situation) -> Choice:
        """Choose what to do next. It is called only while there is no verdict.

        Parameters
        ----------
        now : Situation
            Where the search stands.

        Returns
        -------
        sequence or GiveUp
            One step or more. A step is an `Action`, or the number of a metering point to read.
            With a clock, they are carried out in order, as many at a time as there are meters.
        """
        raise NotImplementedError

    def chances(self, now: Situation) -> Floats:
        """Say where the leak seems to be, for maps. It has no part in a verdict.

        Parameters
        ----------
        now : Situation
            Where the search stands.

        Returns
        -------
        ndarray
            By control volume, its chance of the leak. By default, from the balances alone.
        """
        return judge(self.setup.standard, now.log).chances

    def route(self, now: Situation) -> Iterator[int]:
        """The links that it would listen along, in order, were they all silent."""
        return iter(())

    def cost_to_go(self, now: Situation) -> float:
        """Guess at what is still to be paid.

        Parameters
        ----------
        now : Situation
            Where the search stands.

        Returns
        -------
        float
            By default, the mean cost of the plan's cuts down to some likely places.
        """
        layout, evidence, cost = now.layout, now.evidence, 0.0
        zoning = evidence.balances().zoning
        for volume, share in zip(*representatives(self.chances(now), _PATHS_TRIED), strict=True):
            zone = zoning.volumes(zoning.zone_of[volume])
            while split := self.setup.cutter.plain.split(zone):
                cost += share * layout.cost[evidence.unread(split.points)].sum()
                zone = next(piece for piece in split.pieces if volume in piece)
        return float(cost)
