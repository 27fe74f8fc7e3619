"""A zone's closed balance, written out for an engineer to check."""

import math

import numpy as np

from lgp_core.arrays import Ints, Mask
from lgp_core.inference.balances import Balances
from lgp_core.inference.evidence import Evidence
from lgp_core.verdict import Certificate, Term


def cells_of(balances: Balances, zones: Mask) -> Ints:
    return np.sort(np.concatenate([balances.zones[zone] for zone in np.flatnonzero(zones)]))


def certify(evidence: Evidence, zones: Mask, threshold: float) -> Certificate | None:
    """The balance around a union of zones, or None if it does not show a loss by itself."""
    sites, balances = evidence.sites, evidence.balances()
    imbalance, error = balances.of(zones)
    if imbalance < threshold * error:
        return None
    terms = tuple(
        Term(
            link=sites.graph.links[sites.link[balances.gates[index]]],
            position=float(sites.position[balances.gates[index]]),
            sign=1 if zones[balances.head[index]] else -1,
            flows=tuple(evidence.flows[balances.gates[index]]),
            error=math.sqrt(balances.flow_variance[index]),
        )
        for index in balances.around(zones)
    )
    nodes, links = sites.names(cells_of(balances, zones), every=True)
    outflow_error = math.sqrt(max(error**2 - sum(term.error**2 for term in terms), 0))
    outflow = float(balances.outflow[zones].sum())
    return Certificate(nodes, links, terms, outflow, outflow_error, imbalance, error, threshold)
