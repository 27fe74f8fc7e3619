"""Keep gross errors out of a search: read a suspect place again, or around it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from lgp_core.cutter import Step
from lgp_core.inference.fit import Fit
from lgp_core.inference.gross_errors import (
    GROSS,
    agreeing,
    contradictions,
    is_reversed,
    suspect_meters,
)
from lgp_core.search import Search
from lgp_core.verdict import Reading

_MOST_TRIES = 4  # readings of one gate, for a majority to agree
_MOST_ABANDONED = 3  # gates; past that, the fault is hardly the portable meter's


@dataclass
class Finding:
    """What screening made of the balances. With no field set, they are in order."""

    steps: list[Step] = field(default_factory=list)
    changed: bool = False  # readings were set aside, so look again
    extra_leak: int | None = None  # a zone that loses water too
    unreconciled: bool = False


class Screening:
    """One search's `rejected` readings, and the ids of nodes whose `meters` are suspect.

    It keeps no reference to the search: a cycle would hold a city's arrays until a collection.
    """

    def __init__(self) -> None:
        self._abandoned = 0
        self.rejected: list[Reading] = []
        self.meters: tuple[object, ...] = ()

    def compare_repeats(self, search: Search) -> list[Step]:
        """Outvote a reading that its repeats contradict. Returns a gate that needs another vote."""
        evidence = search.evidence
        for gate in [gate for gate, flows in evidence.flows.items() if len(flows) > 1]:
            flows, agreed = evidence.flows[gate], agreeing(evidence, gate)
            if len(agreed) == len(flows):
                continue
            if 2 * len(agreed) > len(flows):
                self._keep(search, gate, agreed)
            elif len(flows) < _MOST_TRIES and search.affords([gate]):
                return [gate]
            else:
                self._abandon(search, gate)
        return []

    def reconcile(self, search: Search, fit: Fit, leaky: Sequence[int]) -> Finding:
        """Look into whatever leaks in these zones leave unexplained."""
        if len(leaky) == 1 and fit.misfit[leaky[0]] < GROSS**2:
            return Finding()  # no one error's square can exceed the whole misfit
        balances = fit.balances
        suspects, zone = contradictions(balances, leaky)
        if zone is None and len(suspects) == 0:
            return Finding()
        # Two errors at once can point at a sound gate, so where they are likely all are checked.
        likely = search.locator.errors.gross
        doubted = contradictions(balances, leaky, every=True)[0] if likely else suspects
        for gate in balances.gates[doubted[balances.repeats[doubted] < 2]].tolist():
            if search.affords([gate]):
                return Finding(steps=[gate])
        excess = 0.0 if zone is None else Fit(balances, leaky).flow[zone]
        if zone is not None and excess > 0 and balances.prior[zone] > 0:
            return Finding(extra_leak=zone)
        read = [at for at in suspects.tolist() if balances.gates[at] not in search.evidence.closed]
        if read and self._abandoned < _MOST_ABANDONED:
            worst = next((at for at in read if is_reversed(balances, leaky, at)), read[0])
            self._abandon(search, int(balances.gates[worst]))
            return Finding(changed=True)
        if zone is not None:
            nodes = suspect_meters(search.evidence, balances.zones[zone], excess)
            self.meters = tuple(search.sites.graph.nodes[node] for node in nodes)
        return Finding(unreconciled=True)

    def _abandon(self, search: Search, gate: int) -> None:
        self._abandoned += 1
        self._keep(search, gate, [])
        search.evidence.give_up_on([gate])

    def _keep(self, search: Search, gate: int, flows: list[float]) -> None:
        sites, evidence = search.sites, search.evidence
        link, position = sites.graph.links[sites.link[gate]], float(sites.position[gate])
        dropped = set(evidence.flows[gate]) - set(flows)
        self.rejected += [
            reading
            for reading in search.readings
            if reading.link == link and reading.flow in dropped
            if reading.position == position or len(sites.gates_of(sites.link[gate])) == 1
        ]
        evidence.keep(gate, flows)
