"""The built-in leak model, which does what [leak] says.

A place is a node's index, or the number of nodes plus a link's.
"""

import numpy as np

from harness.errors import InputError, InvalidTrial, citing
from harness.hydraulics.baseline import Baseline
from harness.labels import counted
from harness.scenario.places import priors
from harness.scenario.schema import Scenario
from harness.truth.leaks import Leak, pressure_along
from lgp_core.arrays import Floats, Ints, Mask


class Placement:
    """Raises InputError if the scenario's leaks cannot be placed on this network."""

    def __init__(self, scenario: Scenario, baseline: Baseline) -> None:
        self._leak = leak = scenario.leak
        network = baseline.network
        self._nodes = len(network.node_ids)
        self._ids = network.node_ids + network.link_ids
        nodes = np.arange(self._nodes)
        self._ends = np.append(nodes, network.start), np.append(nodes, network.end)
        self._sizes = self._size_range(baseline)
        with citing("leak.at"):
            self.places, self._weights = self._candidates(scenario, baseline)
        if len(self.places) < max(leak.counts[1], 1):
            raise InputError(self._why_too_few(scenario, baseline))
        if isinstance(leak.diameter, dict):
            for name in (self._ids[place] for place in self.places):
                if not leak.diameter.get(name):
                    raise InputError(f"leak.diameter: none is given for {name!r}; see leak.at")

    def _why_too_few(self, scenario: Scenario, baseline: Baseline) -> str:
        leak, found, count = self._leak, len(self.places), max(self._leak.counts[1], 1)
        text = "no place can leak"
        if found:
            text = f"only {counted(found, 'place')} can leak, but leak.count is {count}"
        if isinstance(leak.at, tuple):
            return f"{text}; name more in leak.at"
        fitting = self._of_the_kind(baseline)
        if fitting.sum() < count:
            return f"{text}: the network has no {'more ' * bool(found)}such places; see leak.kind"
        if leak.at == "prior":
            fitting &= np.concatenate(priors(scenario, baseline)) > 0
            if fitting.sum() < count:
                return f"{text}: leak.at is 'prior', and the rest have a weight of 0; see [prior]"
        highest = self._pressures(baseline)[fitting].max()
        return (
            f"{text}: a random leak needs over {leak.least_pressure:g} m of pressure, and the "
            f"highest is {highest:.3g} m; lower leak.least_pressure, or choose another time"
        )

    def _of_the_kind(self, baseline: Baseline) -> Mask:
        network, kind = baseline.network, self._leak.kind
        return np.append(network.is_junction & (kind != "pipe"), network.is_pipe & (kind != "node"))

    def _size_range(self, baseline: Baseline) -> tuple[float, float]:
        leak = self._leak
        if isinstance(leak.diameter, dict):
            return 0, 0
        if leak.flow:
            with citing("leak.flow"):
                low, high = sorted(end.of(baseline.consumption) for end in leak.flow)
        elif leak.diameter:
            low, high = sorted(leak.diameter)
        else:
            raise InputError('[leak] needs a size, such as flow = "1 L/s", or else kind = "none"')
        if high == 0:
            raise InputError('[leak] has a size of zero; for no leak, write kind = "none"')
        return low, high

    def _candidates(self, scenario: Scenario, baseline: Baseline) -> tuple[Ints, Floats]:
        leak = self._leak
        if isinstance(leak.at, tuple):
            named = [self._named(name, baseline) for name in leak.at]
            return np.array(named, dtype=np.int64), np.ones(len(named))
        weights = self._of_the_kind(baseline).astype(float)
        if leak.at == "prior":
            weights *= np.concatenate(priors(scenario, baseline))
        if leak.at != "all":
            weights *= self._pressures(baseline) > leak.least_pressure
        return np.flatnonzero(weights), weights[weights > 0]

    def _named(self, name: str, baseline: Baseline) -> int:
        network, kind = baseline.network, self._leak.kind
        if kind == "any" and name in network.node_index and name in network.link_index:
            raise InputError(f"{name!r} is both a node and a link; set leak.kind to say which")
        if kind == "pipe" or (kind == "any" and name in network.link_index):
            return self._nodes + int(baseline.pipes([name])[0])
        return int(baseline.junctions([name])[0])

    def _pressures(self, baseline: Baseline) -> Floats:
        pipes = np.zeros(len(baseline.network.link_ids))
        if self._leak.kind != "node":
            for link in np.flatnonzero(baseline.network.is_pipe & baseline.is_open).tolist():
                pipes[link] = min(pressure_along(baseline, link, at) for at in self._leak.position)
        return np.append(baseline.state.pressure, pipes)

    def draw(self, baseline: Baseline, trial: int, rng: np.random.Generator) -> list[Leak]:
        # Every place of the network runs in the race, so that cells which differ in the count
        # or in the candidates still share their first leak wherever they can.
        order = rng.standard_exponential(len(self._ids))[self.places] / self._weights
        fewest, most = self._leak.counts
        if most > 1:
            places = self._first(self.places[np.argsort(order)], most)
        elif self._leak.at in ("random", "prior"):
            places = [self.places[order.argmin()]]
        else:
            places = [self.places[trial % len(self.places)]]
        leaks = [self._leak_at(place, *rng.random(2).tolist()) for place in places]
        return leaks[: rng.integers(fewest, most, endpoint=True)]

    def _first(self, ranked: Ints, count: int) -> list[int]:
        if not self._leak.neighbours:
            return ranked[:count].tolist()
        for first in ranked:
            beside = ranked[self._beside(first)[ranked] & (ranked != first)]
            if len(beside):
                rest = ranked[(ranked != first) & (ranked != beside[0])]
                return [first, beside[0], *rest[: count - 2]]
        raise InvalidTrial("no two places that can leak are neighbours")

    def _beside(self, place: int) -> Mask:
        """What shares a node with the place. Two junctions are neighbours across one link."""
        start, end = self._ends
        own = [start[place], end[place]]
        touching = np.isin(start, own) | np.isin(end, own)
        if place < self._nodes:
            touching[np.append(start[touching], end[touching])] = True
        return touching

    def _leak_at(self, place: int, size_draw: float, position_draw: float) -> Leak:
        leak, name = self._leak, self._ids[place]
        first, last = leak.position
        position = None if place < self._nodes else first + position_draw * (last - first)
        low, high = self._sizes
        size = high - size_draw * (high - low)  # from the top, so that it is never zero
        if leak.flow:
            return Leak(name, position, flow=size)
        hole = leak.diameter[name] if isinstance(leak.diameter, dict) else size
        return Leak(name, position, diameter=hole)
