"""Ask and tell: the one way in which a simulator, a crew or a caller drives any search."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lgp_core.arrays import Floats, Ints
from lgp_core.cutter import Close, Step
from lgp_core.guidance.information import representatives
from lgp_core.inference.evidence import Evidence
from lgp_core.inference.fit import Fit
from lgp_core.model import FlowModel
from lgp_core.verdict import Location, Query, Reading, Verdict

if TYPE_CHECKING:
    from lgp_core.locator import Locator

_MOST_FAILURES = 3  # in a row at one gate, before the search plans around it
_PATHS_TRIED = 7
_SLACK = 1e-9  # so that ten readings at 0.1 fit a budget of 1


class Search(ABC):
    """A search under way. A strategy supplies `decide`; the rest is bookkeeping.

    Every refusal is a ValueError, and leaves the search as it was.

    Attributes:
        verdict: None until `ask` has returned None.
        readings: Everything that was paid for, in order. `cost` is their total.
    """

    def __init__(self, locator: Locator, outflows: Floats, model: FlowModel | None = None) -> None:
        self.locator = locator
        self.sites = locator.sites
        self.settings = locator.settings
        self.evidence = Evidence(locator.sites, locator.variances, outflows)
        self.verdict: Verdict | None = None
        self.readings: list[Reading] = []
        self.cost = 0.0
        self._steps: deque[Step] = deque()
        self._asked: Query | None = None
        self._failures: Counter[int] = Counter()

    @abstractmethod
    def decide(self) -> Verdict | Sequence[Step]:
        """Conclude, or name the gates to read next, which the budget must cover."""

    def ask(self) -> Query | None:
        """What to do next, or None when there is a verdict. It stays the same until it is told."""
        if self._asked is None and self.verdict is None:
            if not self.affords(self._steps) or not self._steps:
                self._plan()
            if self.verdict is None:
                self._asked = self._query(self._steps[0])
        return self._asked

    def tell(self, query: Query, flow: float | Mapping[Any, float] | ArrayLike) -> None:
        """Answer the query with the flow read, positive from the link's start to its end.

        A closure changes every flow, so it is answered with the metered outflows after it.
        """
        step = self._step_of(query)
        if isinstance(step, Close):
            if not isinstance(flow, Mapping) and np.ndim(flow) == 0:
                raise ValueError("answer a closure with the metered outflows after it")
            self.evidence.close(step.gate, self.locator.outflow_array(flow))
            self._pay(query, 0.0)
        else:
            self._pay(query, self._accept(step, flow))
        self._steps.popleft()

    def fail(self, query: Query) -> None:
        """Say that the query was paid for and gave nothing.

        A reading is tried again before it is avoided. A valve that would not close is left open.
        """
        step = self._step_of(query)
        self._pay(query, None)
        if isinstance(step, Close):
            self.evidence.closure_cost[step.gate] = math.inf
        else:
            self._failures[step] += 1
            if self._failures[step] < _MOST_FAILURES:
                return
            self.evidence.give_up_on([step])
        self._think_again()

    def record(self, link: Any, position: float, flow: float) -> None:
        """Add a reading, asked for or not. A verdict already reached is thought over again."""
        gate = self._gate_at(link, position)
        if self._asked is not None and self._steps[0] == gate:
            self.tell(self._asked, flow)
            return
        value = self._accept(gate, flow)
        cost = float(self.sites.cost[gate])
        self._pay(Query(link, position, "reading", cost if cost < math.inf else 1.0, 0), value)
        self._think_again()

    def skip(self, link: Any) -> None:
        """Plan around a link that turns out to be out of reach. It costs nothing."""
        self.evidence.give_up_on(self.sites.gates_of(self._index_of(link)))
        self._think_again()

    def probabilities(self) -> tuple[dict[Any, float], dict[Any, float]]:
        """The chance of the leak at each node and in each link that can leak, for a map."""
        graph, can_leak = self.sites.graph, np.unique(self.sites.place[self.sites.prior > 0])
        by_place, nodes = np.bincount(self.sites.place, self.chances()), len(graph.nodes)
        return (
            {graph.nodes[at]: float(by_place[at]) for at in can_leak if at < nodes},
            {graph.links[at - nodes]: float(by_place[at]) for at in can_leak if at >= nodes},
        )

    def chances(self) -> Floats:
        """The same by cell."""
        balances = self.evidence.balances()
        by_zone = Fit(balances).posterior / np.where(balances.prior > 0, balances.prior, 1)
        return self.sites.prior * by_zone[self.evidence.zone_of]

    def cost_to_go(self) -> float:
        """A rough guess at what is still to be paid: the plan's cuts down to a few likely cells."""
        cells, shares = representatives(self.chances(), _PATHS_TRIED)
        zones, cost = self.evidence.balances().zones, 0.0
        for cell, share in zip(cells, shares, strict=True):
            zone = zones[self.evidence.zone_of[cell]]
            while split := self.locator.cutter.plain.split(zone):
                cost += share * self.sites.cost[self.evidence.unread(split.gates)].sum()
                zone = next(piece for piece in split.pieces if cell in piece)
        return float(cost)

    def locate(self, cells: Ints, flow: float, **proof: Any) -> Location:
        return Location(*self.sites.names(cells), flow=float(flow), **proof)

    @property
    def budget_left(self) -> float:
        return self.settings.budget - self.cost + _SLACK

    def cost_of(self, steps: Sequence[Step]) -> float:
        return float(sum(map(self._price, steps)))

    def affords(self, steps: Sequence[Step]) -> bool:
        cost = self.cost_of(steps)
        return cost <= self.budget_left and cost < math.inf

    def _price(self, step: Step) -> float:
        if isinstance(step, Close):
            return float(self.evidence.closure_cost[step.gate])
        return float(self.evidence.cost[step])

    def _plan(self) -> None:
        unread = self.evidence.unread(self.locator.free_gates)
        decision = [gate for gate in unread if self.evidence.cost[gate] == 0] or self.decide()
        if isinstance(decision, Verdict):
            self.verdict = decision
        elif len(decision) == 0:
            raise ValueError("decide() must return a verdict or at least one gate")
        elif not self.affords(decision):
            reach = self.cost_of(decision) < math.inf
            self.verdict = Verdict(
                "inconclusive", (), self.cost, "budget" if reach else "out of reach"
            )
        else:
            self._steps = deque(decision)

    def _query(self, step: Step) -> Query:
        gate = step.gate if isinstance(step, Close) else step
        return Query(
            link=self.sites.graph.links[self.sites.link[gate]],
            position=float(self.sites.position[gate]),
            kind="closure" if isinstance(step, Close) else "reading",
            cost=self._price(step),
            number=len(self.readings) + 1,
        )

    def _step_of(self, query: Query) -> Step:
        if self._asked is None or query != self._asked:
            raise ValueError(f"{query!r} was not asked, or has been told already")
        return self._steps[0]

    def _accept(self, gate: int, flow: Any) -> float:
        try:
            value = math.nan if isinstance(flow, str | bool) else float(flow)
        except TypeError:
            value = math.nan
        if not math.isfinite(value):
            raise ValueError(f"a reading must be a finite number, not {flow!r}")
        value = self.locator.variances.signed(gate, value)
        self.evidence.add(gate, value)
        self._failures.pop(gate, None)
        return value

    def _pay(self, query: Query, flow: float | None) -> None:
        self.readings.append(Reading(query.link, query.position, flow, query.cost, query.kind))
        self.cost += query.cost
        self._asked = None

    def _think_again(self) -> None:
        self._steps.clear()
        self._asked = self.verdict = None

    def _index_of(self, link: Any) -> int:
        if link not in self.sites.graph.link_index:
            raise ValueError(f"{link!r} is not a link of the network")
        return self.sites.graph.link_index[link]

    def _gate_at(self, link: Any, position: float) -> int:
        gates = self.sites.gates_of(self._index_of(link))
        positions = self.sites.position[gates].tolist()
        if len(gates) == 1 and 0 <= position <= 1:
            return gates[0]  # it cannot leak, so it carries one flow all along
        if position not in positions:
            allowed = " or ".join(f"{at:g}" for at in positions) if len(gates) > 1 else "0 to 1"
            raise ValueError(f"link {link!r} is read at position {allowed}, not {position!r}")
        return gates[positions.index(position)]
