"""A search by rounds: the one loop through which a simulator, a crew or a caller drives it."""

import math
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from lgp_core.measurement.actions import Action, Read, Sound
from lgp_core.measurement.log import Log, Metered, Moment, Observation
from lgp_core.measurement.telemetry import Telemetry
from lgp_core.measurement.timetable import Whereabouts
from lgp_core.policies.policy import Choice, GiveUp, Policy, Situation
from lgp_core.search import clockwork
from lgp_core.search.intake import Intake
from lgp_core.verdict import Obstacle, Query, Reading, Verdict

MOST_ROUNDS = 500  # with a clock, whatever the budget: the covariance between rounds is dense
_MOVED = 5.0  # standard deviations, by which outflows that should hold still may not differ


def _is_sequence(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | Mapping)


def _obstacle_of(why: GiveUp) -> Obstacle:
    """A verdict without an obstacle is a conclusion, which is not a policy's to draw."""
    if not (isinstance(why.obstacle, str) and why.obstacle):
        raise ValueError(f"GiveUp needs an obstacle, such as 'budget', not {why.obstacle!r}")
    return why.obstacle


class RoundSearch:
    """Before each choice of the policy, the stopping rule may end the search.

    Every refusal is a ValueError, and leaves the search as it was.
    """

    def __init__(self, locator: Intake, metered: Metered, policy: Policy) -> None:
        self.locator, self.settings, self.policy = locator, locator.settings, policy
        self.verdict: Verdict | None = None
        self._planned: list[Action] = []
        self._asked: list[Query] = []
        first_source = int(locator.layout.sources.argmax())  # where the crew sets out from
        self._go_to(Log((Moment(metered),), crew=Whereabouts(metered.time or 0.0, first_source)))

    @property
    def log(self) -> Log:
        """All that the search has been told."""
        return self._now.log

    @property
    def cost(self) -> float:
        """What has been spent."""
        return self.log.cost

    @property
    def readings(self) -> list[Reading]:
        """Everything that was asked and paid for, in order."""
        return [each.reading for each in self.log.observations() if each.was_paid]

    @property
    def actions(self) -> list[Action]:
        """The action behind each query of the round that has been asked."""
        return self._planned[: len(self._asked)]

    def ask_round(self) -> list[Query]:
        """Say what to do next. The round stays the same until it is answered.

        Returns
        -------
        list of Query
            Queries of one kind. With a clock, readings are taken at the same moment, and there are
            at most as many as meters; pipes are sounded, and valves worked, in the order given.
            Without a clock there is a single query.
            The list is empty only once there is a verdict.
        """
        if not self._asked and self.verdict is None:
            if not (self._planned and self._affords(self._planned)):
                self._plan()
            if self.verdict is None:
                self._asked = self._queries()
            if self.verdict is None and self.settings.time_limit < math.inf:
                self._asked = self._asked[: clockwork.in_time(self._now, self.actions)]
                if not self._asked:
                    self._end(self._now.ruling.verdict or self.give_up(GiveUp("budget")))
                    return self.ask_round()
        return list(self._asked)

    def tell_round(self, answers: Sequence[Any], telemetry: Telemetry | None = None) -> None:
        """Answer the round that was asked.

        Parameters
        ----------
        answers : sequence
            One for each query, in their order. A reading's is the flow in m³/s, positive from the
            link's start to its end. None says that the query was paid for and gave nothing. A
            sounding's is whether a leak was heard. With a clock, a valve's is whether it turned;
            without one, it is the metered outflows after it, unless `telemetry` has them.
        telemetry : Telemetry, optional
            What the control room had at the moment of the readings. With a clock it is required,
            except after soundings.

        Raises
        ------
        ValueError
            If no round was asked, or an answer or the telemetry is not valid. The message gives
            the cause, and the search can go on.
        """
        if not self._asked:
            raise ValueError("no round was asked, or it has been told already")
        if type(answers) is not list and not _is_sequence(answers):
            raise ValueError("answers must be a list, with one answer for each query")
        if len(answers) != len(self._asked):
            raise ValueError(f"{len(self._asked)} answers are needed, not {len(answers)}")
        if self.locator.has_clock and self.actions[0].changes_flows:
            answers = [clockwork.turned(answer) for answer in answers]
        tell = self._with_clock if self.locator.has_clock else self._without_clock
        log = tell(list(answers), telemetry)
        if any(answer is None for answer in answers):  # a reading is tried again, within reason
            again = [a for a, answer in zip(self.actions, answers, strict=True) if answer is None]
            retry = not self.locator.has_clock and type(again[0]) is Read
            self._planned = self._planned if retry else []
        elif type(self.actions[0]) is Sound:  # what was heard may change all that follows
            self._planned = []
        else:
            self._planned = self._planned[len(answers) :]
        self._go_to(log)

    def skip(self, link: Any) -> None:
        """Plan around a link that turns out to be out of reach. It costs nothing.

        Parameters
        ----------
        link : hashable
            The link's id.

        Raises
        ------
        ValueError
            If the network has no such link.
        """
        points = self.locator.layout.points_of(self.locator.link_number(link))
        self._think_again(self.log.skipping(points))

    def probabilities(self) -> tuple[dict[Any, float], dict[Any, float]]:
        """Give the chance of the leak at each place that can leak, for a map.

        Returns
        -------
        nodes, links : dict
            By id. They suppose that there is one leak, and together add up to one.
        """
        layout = self.locator.layout
        graph, can_leak = layout.graph, np.unique(layout.place[layout.prior > 0]).tolist()
        by_place = np.bincount(layout.place, self.policy.chances(self._now)).tolist()
        nodes = len(graph.nodes)
        return (
            {graph.nodes[at]: by_place[at] for at in can_leak if at < nodes},
            {graph.links[at - nodes]: by_place[at] for at in can_leak if at >= nodes},
        )

    def route(self, count: int = 20) -> list[Any]:
        """Give the pipes that are next to be sounded, for as long as none gives an alarm.

        Parameters
        ----------
        count : int
            How many at most.

        Returns
        -------
        list
            Link ids in the order to walk them, starting with any that the round asks for. A pipe
            comes again where a leak may have been missed. It is empty if the crew cannot listen.
        """
        links = islice(self.policy.route(self._now), count)
        return [self.locator.graph.links[link] for link in links]

    def cost_to_go(self) -> float:
        """Guess at what is still to be paid. It is rough, and no part of the promise.

        Returns
        -------
        float
        """
        return self.policy.cost_to_go(self._now)

    def decide(self) -> Verdict | Choice:
        """Decide what comes next. Override it to bring a rule of decision of your own.

        Returns
        -------
        Verdict or sequence
            The stopping rule's verdict, or else the steps that the policy chooses. A step is an
            `Action`, or the number of a metering point to read.

        Raises
        ------
        ValueError
            If the policy returns a verdict of its own, or gives up without an obstacle.
        """
        ruling = self._now.ruling
        if ruling.verdict is not None:
            return ruling.verdict
        choice = self.policy.choose(self._now)
        if isinstance(choice, Verdict):
            raise ValueError("a policy returns steps or GiveUp: only the stopping rule concludes")
        return ruling.giving_up(_obstacle_of(choice)) if isinstance(choice, GiveUp) else choice

    def give_up(self, why: GiveUp) -> Verdict:
        """The verdict when the steps that were decided on cannot be taken."""
        return self._now.ruling.giving_up(_obstacle_of(why))

    def hear(self, telemetry: Telemetry) -> None:
        """Log the flows of the permanent sensors in the telemetry from which the search starts."""
        self._go_to(self.log.observing(*self._sensors(telemetry)))

    def _go_to(self, log: Log) -> None:
        self._now, self._asked = Situation(self.locator, log, self.policy.rule), []

    def _think_again(self, log: Log) -> None:
        self._planned, self.verdict = [], None
        self._go_to(log)

    def _affords(self, actions: Sequence[Action]) -> bool:
        cost = self._now.listed_prices.of(actions)
        return cost <= self._now.budget_left and cost < math.inf

    def _plan(self) -> None:
        decision = self._unread_sensors() or self.decide()
        if isinstance(decision, Verdict | GiveUp):
            self._end(decision if isinstance(decision, Verdict) else self.give_up(decision))
            return
        if len(decision) == 0:
            raise ValueError("decide() must return a verdict or at least one metering point")
        self._planned = [self.locator.action(step) for step in decision]
        if self.locator.has_clock and len(self.log.moments) > MOST_ROUNDS:
            self._end(self.give_up(GiveUp("budget")))
        elif not self._affords(self._planned):
            in_reach = self._now.listed_prices.of(self._planned) < math.inf
            self._end(self.give_up(GiveUp("budget" if in_reach else "out of reach")))

    def _end(self, verdict: Verdict) -> None:
        """With a clock, the crew leaves no valve shut."""
        self._planned = clockwork.reopening(self._now) if self.locator.has_clock else []
        self.verdict = None if self._planned else verdict

    def _unread_sensors(self) -> list[int]:
        """Free points go first. With a clock, their flows come with the telemetry instead."""
        free = () if self.locator.has_clock else self.locator.layout.free_points
        unread = [point for point in free if point not in self.log.now.flows]
        return [point for point in unread if self._now.listed_prices.reading[point] == 0]

    def _queries(self) -> list[Query]:
        first, layout = self._planned[0], self.locator.layout
        in_turn = self.locator.has_clock and clockwork.is_errand(first)
        most = None if in_turn else self.settings.meters or 1
        actions = [first]
        for action in self._planned[1:most]:
            if action.kind != first.kind or action in actions:  # two meters cannot share one place
                break
            actions.append(action)
        paid = [each.was_paid for each in self.log.observations()].count(True)
        return [
            Query(*layout.where(action.point), action.kind, action.cost(layout), number)
            for number, action in enumerate(actions, paid + 1)
        ]

    def _observation(self, action: Action, query: Query, answer: Any) -> Observation:
        value = None if answer is None else 0.0 if action.changes_flows else action.value_of(answer)
        if value is not None and type(action) is Read:
            value = self.locator.error_model.signed(action.point, value)
        reading = Reading(query.link, query.position, value, query.cost, query.kind)
        return Observation(action, reading)

    def _sensors(self, telemetry: Telemetry) -> list[Observation]:
        where, time = self.locator.layout.where, float(telemetry.time)
        return [
            Observation(Read(point), Reading(*where(point), flow, 0.0, time=time), was_paid=False)
            for point, flow in self.locator.sensor_flows(telemetry).items()
        ]

    def _with_clock(self, answers: list[Any], telemetry: Telemetry | None) -> Log:
        told = zip(self.actions, self._asked, answers, strict=True)
        if telemetry is None:
            if type(self.actions[0]) is not Sound:
                raise ValueError("the clock runs, so a round needs the telemetry of its moment")
            return clockwork.logged(self._now, [self._observation(*x) for x in told], None, ())
        metered, before = self.locator.metered(telemetry), self.log.last_telemetry.time or 0.0
        if telemetry.time < before:
            raise ValueError(f"time: {telemetry.time:g} s is before the last round's {before:g} s")
        observations = [self._observation(*each) for each in told]
        return clockwork.logged(self._now, observations, metered, self._sensors(telemetry))

    def _without_clock(self, answers: list[Any], telemetry: Telemetry | None) -> Log:
        (action,), (query,), (answer,) = self.actions, self._asked, answers
        log = self.log.observing(self._observation(action, query, answer))
        if action.changes_flows and answer is not None:
            if telemetry is None and not isinstance(answer, Mapping) and np.ndim(answer) == 0:
                raise ValueError("answer a closure with the metered outflows after it")
            return log.moving_on(self.locator.metered(telemetry or answer))
        if telemetry is not None:
            self._check_still(self.locator.metered(telemetry))
        return log

    def _check_still(self, metered: Metered) -> None:
        before = self.log.now.metered
        errors = self.locator.error_model.of_outflows(before)
        variance = errors.own_variance + (errors.shared**2).sum(axis=0) + errors.residual**2
        moved = np.abs(metered.outflows - before.outflows) > _MOVED * np.sqrt(2 * variance)
        if moved.any():
            raise ValueError(
                f"outflows: the flow at {self.locator.graph.nodes[moved.argmax()]!r} has changed, "
                "but this search has no clock; give the scenario a [crew]"
            )
