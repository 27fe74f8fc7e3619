"""Say which error keeps a search from its verdict."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lgp_core.inference.balances import Balances
from lgp_core.inference.evidence import Evidence
from lgp_core.verdict import Obstacle

_ENDLESS = 1e9


def diagnose(evidence: Evidence, suffices: Callable[[Balances], bool]) -> Obstacle:
    """Take the errors away, the easiest to mend first, until the balances would suffice."""
    balances = evidence.balances()
    balances = balances.after(np.full(len(balances.points), _ENDLESS))
    if suffices(balances):
        return "budget"
    if evidence.distrusted:
        trusted = replace(evidence, distrusted=()).balances().systematic
        if suffices(replace(balances, systematic=trusted)):
            return "gross error"
    balances = replace(balances, systematic=np.zeros(len(balances.points)))
    if suffices(balances):
        return "meter bias"
    if balances.shared_demand and suffices(balances := balances.with_even_split()):
        return "customers along pipes"
    variance = evidence.errors.of_outflows(evidence.metered).own_variance
    supply = variance * evidence.errors.is_supply(evidence.metered.outflows)
    exact_customers = replace(
        balances, outflow_variance=balances.zoning.total(supply), shared=0 * balances.shared
    )
    if suffices(exact_customers):
        return "customer meters"
    return "supply meters" if supply.sum() > evidence.residual**2 else "solver residual"
