"""All that a search has learnt: the metered outflows, and the readings at each gate."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from lgp_core.arrays import Floats, Ints
from lgp_core.inference.balances import Balances
from lgp_core.inference.variances import Variances
from lgp_core.sites import Sites

# Of one gate, so that a search ends whatever its budget. Sensors are free, but not endlessly so.
_MOST_REPEATS, _MOST_FREE_REPEATS = 200, 16


@dataclass(frozen=True, eq=False)
class _Zone:
    cells: Ints
    candidates: int
    totals: Floats  # prior, outflow, its variance, its common error


class Evidence:
    """The readings of one steady state. It depends on what was read, never on the order.

    Attributes:
        flows: The readings that stand, by gate.
        cost, closure_cost: Of reading and of closing each gate now. Infinite where that cannot be.
        closed: Gates whose valve is shut, so that their flow is known to be zero.
    """

    _balances: Balances | None
    _expected: tuple[Ints, frozenset[int], list[Ints]] | None

    def __init__(self, sites: Sites, variances: Variances, outflows: Floats) -> None:
        self.sites = sites
        self.variances = variances
        self.cost, self.closure_cost = sites.cost.copy(), sites.closure_cost.copy()
        self.most_repeats = np.where(sites.cost > 0, _MOST_REPEATS, _MOST_FREE_REPEATS)
        self.closed: list[int] = []
        self.restart(outflows)

    def restart(self, outflows: Floats) -> None:
        """Forget every reading, because the flows have changed."""
        self.outflows, self._loss = outflows, -float(outflows.sum())
        self.residual = self.variances.residual(outflows)
        self.outflow_variance, self.common = self.variances.of_outflows(outflows)
        self._by_cell = np.zeros((self.sites.size, 4))
        self._by_cell[:, 0] = self.sites.prior
        self._by_cell[: len(outflows), 1:] = np.column_stack(
            [outflows, self.outflow_variance, self.common]
        )
        self.flows: dict[int, list[float]] = {gate: [0.0] for gate in self.closed}
        self._summaries = dict.fromkeys(self.closed, (0.0, 1.0, 0.0, 0.0))
        self._forget_zones()

    def add(self, gate: int, flow: float) -> None:
        if gate not in self.flows:
            self._unparted.append(gate)
        self.keep(gate, [*self.flows.get(gate, ()), flow])
        if len(self.flows[gate]) >= self.most_repeats[gate]:
            self.cost[gate] = np.inf

    def keep(self, gate: int, flows: list[float]) -> None:
        """Let only these readings of a gate stand."""
        self._balances = None
        if not flows:
            del self.flows[gate], self._summaries[gate]
            self._forget_zones()
            return
        mean = fmean(flows)
        self.flows[gate] = flows
        fresh, lasting = self.variances.of_reading(gate, mean)
        lasting += self.variances.of_sign(gate, mean, self._loss)
        self._summaries[gate] = (mean, len(flows), fresh, lasting)

    def close(self, gate: int, outflows: Floats) -> None:
        self.closed.append(gate)
        self.give_up_on([gate])
        self.restart(outflows)

    def give_up_on(self, gates: Sequence[int]) -> None:
        """Ask nothing more of these gates. Their readings so far still stand."""
        self.cost[gates] = self.closure_cost[gates] = np.inf

    def expect(self, zone: Ints, gates: Ints, pieces: list[Ints]) -> None:
        """Note the pieces that a planned cut will leave, to save working them out again."""
        self._expected = (zone, frozenset(gates.tolist()), pieces)

    def has_surprises(self) -> bool:
        """Whether a gate has gone out of reach, or was read without parting two zones."""
        inner = len(self.flows) > len(self.balances().gates)
        return inner or not np.array_equal(self.cost, self.sites.cost)

    def unread(self, gates: Ints) -> list[int]:
        return [gate for gate in gates.tolist() if gate not in self.flows]

    def summary(self) -> tuple[Ints, Floats]:
        """The gates read, and rows of their mean flow, repeats, fresh and lasting variance."""
        gates = sorted(self._summaries)
        rows = np.array([self._summaries[gate] for gate in gates]).reshape(-1, 4).T
        return np.array(gates, dtype=np.int64), rows

    def balances(self) -> Balances:
        if self._balances is None:
            gates, rows = self.summary()
            self._part_zones(gates)
            tail, head = self.zone_of[self.sites.start[gates]], self.zone_of[self.sites.end[gates]]
            between = tail != head
            prior, outflow, variance, common = np.array([zone.totals for zone in self._zones]).T
            self._balances = Balances(
                [zone.cells for zone in self._zones],
                prior,
                np.array([zone.candidates for zone in self._zones]),
                outflow,
                variance + self.residual**2,
                common,
                gates[between],
                tail[between],
                head[between],
                *rows[:, between],
            )
        return self._balances

    def _forget_zones(self) -> None:
        self._balances = self._expected = None
        self._zones: list[_Zone] = []
        self.zone_of = np.zeros(self.sites.size, dtype=np.int64)
        self._unparted = list(self.flows)
        for piece in self.sites.connected:
            self._set_zone(len(self._zones), piece)

    def _part_zones(self, read: Ints) -> None:
        """Part the zones in which gates were read for the first time."""
        new, self._unparted = frozenset(self._unparted), []
        for index in sorted({int(self.zone_of[self.sites.start[gate]]) for gate in new}):
            cells = self._zones[index].cells
            if self._expected and self._expected[0] is cells and self._expected[1] == new:
                first, *others = self._expected[2]
            else:
                first, *others = self.sites.pieces(cells, read)
            if others:
                self._set_zone(index, first)
                for piece in others:
                    self._set_zone(len(self._zones), piece)

    def _set_zone(self, index: int, cells: Ints) -> None:
        totals = np.add.reduce(self._by_cell.take(cells, axis=0))
        self._zones[index : index + 1] = [_Zone(cells, self.sites.candidates(cells), totals)]
        self.zone_of[cells] = index
