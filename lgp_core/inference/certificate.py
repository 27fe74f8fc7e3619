"""A zone's closed balance, written out for an engineer to check."""

import math
from collections.abc import Sequence

from lgp_core.arrays import Ints, Mask
from lgp_core.inference.evidence import Evidence
from lgp_core.topology.layout import Layout
from lgp_core.verdict import Certificate, Term


def certify(evidence: Evidence, zones: Mask, threshold: float) -> Certificate | None:
    """The balance around a union of zones, or None if it does not show a loss by itself.

    Its outflow has every customer who could be connected inside it.
    """
    layout, balances = evidence.layout, evidence.balances().at_extreme(zones, most=True)
    imbalance, error = balances.of(zones)
    if imbalance < threshold * error:
        return None
    terms = [
        Term(
            *layout.where(balances.points[index]),
            sign=1 if zones[balances.head[index]] else -1,
            flows=evidence.flows[balances.points[index]],
            error=math.sqrt(balances.flow_variance[index]),
        )
        for index in balances.around(zones).tolist()
    ]
    volumes, outflow = balances.zoning.union(zones), float(balances.outflow[zones].sum())
    return written_out(layout, volumes, terms, outflow, (imbalance, error), threshold)


def written_out(
    layout: Layout,
    volumes: Ints,
    terms: Sequence[Term],
    outflow: float,
    balance: tuple[float, float],
    threshold: float,
) -> Certificate:
    """Whatever part of the balance's error is not the terms' is the outflow's."""
    outflow_error = math.sqrt(max(balance[1] ** 2 - sum(term.error**2 for term in terms), 0))
    nodes, links = layout.names(volumes, every=True)
    return Certificate(nodes, links, tuple(terms), outflow, outflow_error, *balance, threshold)
