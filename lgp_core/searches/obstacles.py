"""Say which error keeps a search from its verdict."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lgp_core.arrays import sum_by
from lgp_core.inference.balances import Balances
from lgp_core.inference.evidence import Evidence
from lgp_core.verdict import Obstacle

_ENDLESS = 1e9


def diagnose(evidence: Evidence, suffices: Callable[[Balances], bool]) -> Obstacle:
    """Take the errors away, the easiest to mend first, until the balances would suffice."""
    balances = evidence.balances()
    balances = balances.after(np.full(len(balances.gates), _ENDLESS))
    if suffices(balances):
        return "budget"
    balances = replace(balances, lasting=np.zeros(len(balances.gates)))
    if suffices(balances):
        return "meter bias"
    nodes = len(evidence.outflows)
    supply = evidence.outflow_variance * evidence.variances.is_supply(evidence.outflows)
    variance = sum_by(evidence.zone_of[:nodes], supply, len(balances.zones))
    exact_customers = replace(
        balances, outflow_variance=variance + evidence.residual**2, common=0 * balances.common
    )
    if suffices(exact_customers):
        return "customer meters"
    return "supply meters" if supply.sum() > evidence.residual**2 else "solver residual"
