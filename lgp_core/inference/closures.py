"""What a search carries across the closing of a valve, which changes every flow.

The leak stays where it is, so a place that was ruled out stays so. Its flow follows the pressure,
so the flow that a verdict states is the one from before any closure, as the network usually runs.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from lgp_core.arrays import Mask
from lgp_core.inference.confidence import lone_threshold
from lgp_core.inference.evidence import Evidence
from lgp_core.inference.fit import Fit
from lgp_core.inference.gross_errors import each_reading_left_out
from lgp_core.inference.one_leak import widest_interval
from lgp_core.inference.ruling import Standard
from lgp_core.verdict import Location


def among(standard: Standard, volumes: Mask) -> Standard:
    """The same standard of proof, with only these control volumes left to hold the leak."""
    narrowed = copy(standard)
    narrowed.layout = standard.layout.among(volumes)
    return narrowed


def with_usual_flow(leak: Location, first: Evidence, alpha: float) -> Location:
    """A single leak, with the flow that the balances of the `first` state give it."""
    balances, zones = first.balances(), _zones_of(leak, first)
    versions = each_reading_left_out(first, np.arange(len(balances.points)))
    fits = [Fit(balances), *(Fit(each) for _, each in versions)]
    flow = fits[0].flow[np.where(zones, fits[0].misfit, np.inf).argmin()]
    return replace(leak, flow=float(flow), flow_interval=widest_interval(fits, zones, alpha))


def with_usual_flows(
    leaks: Sequence[Location], first: Evidence, alpha: float, hidden: float
) -> list[Location]:
    """The same for several. Those that shared a zone then share its loss as they do now.

    `hidden` is what a further leak may have added to a zone's loss.
    """
    balances, holding = first.balances(), [_zones_of(leak, first) for leak in leaks]
    located = []
    for leak, zones in zip(leaks, holding, strict=True):
        edge = balances.around(zones)
        versions = [balances, *(each for _, each in each_reading_left_out(first, edge))]
        flows, errors = np.transpose([each.of(zones) for each in versions])
        reach = errors * lone_threshold(balances.repeats[edge], alpha / (2 * len(leaks)))
        sharing = [
            max(each.flow, 0)
            for each, its in zip(leaks, holding, strict=True)
            if (its & zones).any()
        ]
        low = max(float((flows - reach).min()) - hidden, 0) if len(sharing) == 1 else 0.0
        flow = float(flows[0]) * (max(leak.flow, 0) / sum(sharing) if sum(sharing) else 1)
        interval = low, max(float((flows + reach).max()), 0)
        located.append(replace(leak, flow=flow, flow_interval=interval))
    return located


def _zones_of(leak: Location, evidence: Evidence) -> Mask:
    """The zones of some evidence that hold any of a leak's places."""
    layout, graph, zoning = evidence.layout, evidence.layout.graph, evidence.balances().zoning
    places = [graph.node_index[node] for node in leak.nodes]
    places += [len(graph.nodes) + graph.link_index[link] for link in leak.links]
    return np.isin(np.arange(len(zoning)), zoning.zone_of[np.isin(layout.place, places)])
