"""One query at a time, and the hooks for a search of your own: both thin layers over rounds."""

import math
import weakref
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

from lgp_core.arrays import Floats, Ints
from lgp_core.inference.evidence import Evidence
from lgp_core.measurement.actions import Action, Read, Step
from lgp_core.measurement.log import Metered
from lgp_core.measurement.telemetry import Telemetry
from lgp_core.policies import tactics
from lgp_core.policies.balance import Balance
from lgp_core.policies.policy import GiveUp, Policy, Situation
from lgp_core.search.intake import Intake, Outflows
from lgp_core.search.rounds import RoundSearch
from lgp_core.topology.layout import Layout
from lgp_core.verdict import Location, Query, Verdict


class Search(RoundSearch):
    """A search under way. `Locator.start` begins one.

    Drive it with `ask_round` and `tell_round` or, where no clock runs, with `ask` and `tell`.
    A subclass that overrides `decide` brings its own rule of decision, and makes no promise of
    confidence. To keep the promise, write a `Policy` instead.

    Attributes
    ----------
    verdict : Verdict or None
        None until there is nothing more to ask.
    readings : list of Reading
        Everything that was paid for, in order.
    cost : float
        Their total.

    Examples
    --------
    >>> import networkx as nx
    >>> from lgp_core import Graph, Locator
    >>> search = Locator(Graph.from_networkx(nx.path_graph("ab"))).start({"a": -3.0, "b": 1.0})
    >>> query = search.ask()
    >>> search.tell(query, 3.0)
    >>> search.ask(), search.verdict.leaks[0].nodes
    (None, ('b',))
    """

    needs_model: ClassVar[bool] = True

    def __init__(
        self,
        locator: Intake,
        outflows: Floats | Metered,
        model: Any = None,
        *,
        policy: Policy | None = None,
    ) -> None:
        metered = outflows if isinstance(outflows, Metered) else Metered(outflows)
        super().__init__(locator, metered, policy or Policy(locator, model))

    def ask(self) -> Query | None:
        """Say what to do next. The query stays the same until it is answered.

        Returns
        -------
        Query or None
            None once there is a verdict.

        Raises
        ------
        ValueError
            If the clock runs.
        """
        self._refuse_clock()
        return next(iter(self.ask_round()), None)

    def tell(self, query: Query, flow: float | Outflows) -> None:
        """Answer the query.

        Parameters
        ----------
        query : Query
            What `ask` gave.
        flow : float or mapping
            The flow read, positive from the link's start to its end. A closure changes every
            flow, so it is answered with the metered outflows after it.

        Raises
        ------
        ValueError
            If the query was not asked, or the flow is not a finite number.
        """
        self._check_asked(query)
        if flow is None:
            raise ValueError("a reading must be a finite number, not None")
        self.tell_round([flow])

    def fail(self, query: Query) -> None:
        """Say that the query was paid for and gave nothing.

        A reading is tried three times before its place is avoided. A valve that would not close
        is left open.

        Parameters
        ----------
        query : Query
            What `ask` gave.

        Raises
        ------
        ValueError
            If the query was not asked.
        """
        self._check_asked(query)
        self.tell_round([None])

    def record(self, link: Any, position: float, flow: float) -> None:
        """Add a reading, asked for or not. A verdict already reached is thought over again.

        Parameters
        ----------
        link : hashable
            The link's id.
        position : float
            Where it was read: 0 at its start node, and 1 at its end.
        flow : float
            Positive from the link's start to its end.

        Raises
        ------
        ValueError
            If the search cannot use that place, the flow is not a finite number, or a clock runs.
        """
        self._refuse_clock()
        action = Read(self.locator.point_at(link, position))
        if self.actions == [action]:
            self.tell(self._asked[0], flow)
            return
        cost = action.cost(self.locator.layout)
        query = Query(link, position, action.kind, cost if cost < math.inf else 1.0, 0)
        observation = self._observation(action, query, action.value_of(flow))
        self._think_again(self.log.observing(observation))

    def record_round(
        self, done: Sequence[tuple[Action, Any]], telemetry: Telemetry | None, time: float
    ) -> None:
        """Add a round with the clock running, asked for or not, as when it is read from a log.

        Parameters
        ----------
        done : sequence of tuple
            Actions of one kind, each with its answer as `tell_round` takes it.
        telemetry : Telemetry or None
            Of the round's moment. Soundings need none.
        time : float
            When the round ended, in seconds.

        Raises
        ------
        ValueError
            If no clock runs, or the round is not one that `tell_round` would take.
        """
        if not self.locator.has_clock or len({action.kind for action, _ in done}) != 1:
            raise ValueError("a round needs a clock, and actions of one kind")
        layout, before = self.locator.layout, (self._planned, self._asked)
        self._planned = [self.locator.action(action) for action, _ in done]
        costs = [action.cost(layout) for action in self._planned]
        self._asked = [
            Query(*layout.where(action.point), action.kind, cost if cost < math.inf else 1.0, 0)
            for action, cost in zip(self._planned, costs, strict=True)
        ]
        try:
            self.tell_round([answer for _, answer in done], telemetry)
        except ValueError:
            self._planned, self._asked = before
            raise
        self._think_again(replace(self.log, crew=self.log.crew._replace(time=time)))

    @property
    def sites(self) -> Layout:
        """The control volumes and metering points."""
        return self.locator.layout

    @property
    def evidence(self) -> Evidence:
        """The readings so far, and the balances that they close."""
        return self._now.evidence

    def locate(self, cells: Ints, flow: float, **proof: Any) -> Location:
        """Make an entry for the `leaks` of a verdict of your own.

        Parameters
        ----------
        cells : array of int
            The control volumes among which the leak lies.
        flow : float
            What they lose.
        **proof
            Further fields of the `Location`, such as `flow_interval`.

        Returns
        -------
        Location
            It names those of the control volumes that can leak.
        """
        return self.locator.standard.locate(cells, flow, **proof)

    def give_up(self, why: GiveUp) -> Verdict:
        if type(self.policy) is Policy:  # a rule of the subclass's own, which has claimed nothing
            return Verdict("inconclusive", (), self.cost, why.obstacle)
        return super().give_up(why)

    def _check_asked(self, query: Query) -> None:
        self._refuse_clock()
        if [query] != self._asked:
            raise ValueError(f"{query!r} was not asked, or has been told already")

    def _refuse_clock(self) -> None:
        if self.locator.has_clock:
            raise ValueError("the clock runs, so use ask_round and tell_round")


class BalanceSearch(Search):
    """The search `balance`, to subclass. Override `explore` to choose the cuts.

    The tests, the repeats and the verdict stay those of `balance`, so the promise of confidence
    holds. It is for flows that hold still; with a clock, write a `Policy`.

    Examples
    --------
    Fence off one candidate at a time.

    >>> class Peel(BalanceSearch):
    ...     def explore(self, zone):
    ...         first = zone[self.sites.prior[zone] > 0][:1]
    ...         return self.evidence.unread(self.sites.around(first))
    """

    def __init__(self, locator: Intake, outflows: Floats | Metered, model: Any = None) -> None:
        if locator.has_clock:
            raise ValueError("a BalanceSearch needs flows that hold still; write a Policy instead")
        super().__init__(locator, outflows, model, policy=_Exploring(locator, weakref.proxy(self)))

    def explore(self, zone: Ints) -> Sequence[Step]:
        """Choose the metering points that cut a zone that loses water.

        Parameters
        ----------
        zone : array of int
            Its control volumes.

        Returns
        -------
        sequence of int
            The points to read; none if nothing in reach cuts the zone.
        """
        return Balance.explore(self.policy, self._now, zone)  # type: ignore[arg-type]

    @property
    def evidence(self) -> Evidence:
        return tactics.ruling_of(self._now).evidence


class _Exploring(Balance):
    def __init__(self, setup: Intake, search: BalanceSearch) -> None:
        super().__init__(setup)
        self._search = search

    def explore(self, now: Situation, zone: Ints) -> Sequence[Step]:
        return self._search.explore(zone)
