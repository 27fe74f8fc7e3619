"""How the network in the street differs from its file, apart from the leaks that are sought."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from harness.errors import InputError, citing
from harness.hydraulics.baseline import Baseline
from harness.hydraulics.engine import Conditions
from harness.network.model import LinkKind
from harness.scenario.schema import Scenario
from harness.truth.draws import Draws
from harness.truth.leaks import InvalidTrial
from lgp_core.arrays import Floats, Ints, Mask


class Street:
    """Draws each trial's model error, background leaks and theft."""

    def __init__(self, scenario: Scenario, baseline: Baseline) -> None:
        self._error, self._baseline = scenario.model_error, baseline
        self._background = scenario.background.flow.of(baseline.consumption)
        self._theft = scenario.customer_meters.theft.of(baseline.consumption)
        if self._theft:
            with citing("customer_meters.theft_at"):
                self._thieves = baseline.thieves(scenario.customer_meters.theft_at)
        self._closures = Closures(scenario, baseline)

    def draw(self, draws: Draws) -> Conditions:
        network, error = self._baseline.network, self._error
        nodes, links = len(network.node_ids), len(network.link_ids)

        def factors(purpose: str, spread: float, size: int) -> Floats | None:
            return 1 + spread * draws.generator(purpose).uniform(-1, 1, size) if spread else None

        return Conditions(
            roughness=factors("roughness", error.roughness, links),
            diameter=factors("diameter", error.diameter, links),
            demand_factor=factors("demand", error.demand, nodes),
            extra_outflow=self._unmetered(draws) if self._background or self._theft else None,
            closed=self._closures.draw(draws),
        )

    def _unmetered(self, draws: Draws) -> Floats:
        share = self._baseline.pipe_share
        lost = self._background * share * draws.generator("background").uniform(0, 2, len(share))
        if self._theft:
            lost[self._thieves[int(len(self._thieves) * draws.uniform("thief"))]] += self._theft
        return lost


def with_moved_demand(conditions: Conditions, shifts: Floats) -> Conditions:
    before = 1 if conditions.demand_factor is None else conditions.demand_factor
    return replace(conditions, demand_factor=before * np.maximum(1 + shifts, 0))


class Closures:
    """Pipes that are shut and pumps that are off, though the file has them open."""

    def __init__(self, scenario: Scenario, baseline: Baseline) -> None:
        self._baseline, network = baseline, baseline.network
        self._named: list[int] = []
        self._random: list[tuple[str, int, Ints]] = []
        kinds = {"shut_pipes": network.is_pipe, "pumps_off": network.link_kind == LinkKind.PUMP}
        for name, kind in kinds.items():
            wanted = getattr(scenario.model_error, name)
            with citing(f"model_error.{name}"):
                if isinstance(wanted, tuple):
                    self._close_named(baseline.links(wanted), kind, name)
                elif wanted:
                    self._random.append((name, wanted, np.flatnonzero(kind & baseline.is_open)))
        try:
            self.draw(Draws(0, 0))
        except InvalidTrial as error:
            raise InputError(f"[model_error]: {error}") from None

    def _close_named(self, links: Ints, kind: Mask, name: str) -> None:
        baseline = self._baseline
        for link in links.tolist():
            called = repr(baseline.network.link_ids[link])
            if not (kind[link] and baseline.is_open[link]):
                what = "an open pipe" if name == "shut_pipes" else "a running pump"
                raise InputError(f"{called} is not {what} in the model at this time")
            self._named.append(link)
            if (self._stranded(self._named) & (baseline.state.outflow != 0)).any():
                raise InputError(f"closing {called} would cut customers off")

    def draw(self, draws: Draws) -> tuple[int, ...]:
        closed = list(self._named)
        for name, count, candidates in self._random:
            wanted, stranded = len(closed) + count, self._stranded(closed).sum()
            for link in draws.generator(name).permutation(candidates).tolist():
                if link not in closed and self._stranded([*closed, link]).sum() == stranded:
                    closed.append(link)
                if len(closed) == wanted:
                    break
            else:
                raise InvalidTrial(f"{name} = {count} cannot be had without cutting someone off")
        return tuple(closed)

    def _stranded(self, closed: list[int]) -> Mask:
        """The nodes that these closures leave with no way for their water to come or go."""
        baseline, network = self._baseline, self._baseline.network
        size = len(network.node_ids)
        forwards = baseline.is_open.copy()
        forwards[closed] = False
        backwards = forwards & ~network.one_way
        stores = np.flatnonzero(~network.is_junction)
        outside = np.full(len(stores), size)  # one more vertex, joined to every tank and reservoir
        tails = np.concatenate([network.start[forwards], network.end[backwards], outside, stores])
        heads = np.concatenate([network.end[forwards], network.start[backwards], stores, outside])
        ways = csr_array((np.ones(len(tails)), (tails, heads)), shape=(size + 1, size + 1))
        fed, drained = (
            np.isin(np.arange(size), breadth_first_order(graph, size, return_predecessors=False))
            for graph in (ways, ways.T)
        )
        return ~np.where(baseline.state.outflow < 0, drained, fed)
