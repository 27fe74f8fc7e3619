"""The moves of a statistical search: cut, repeat or read around, whichever helps most."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import entr, log_ndtr, ndtr

from lgp_core.arrays import Floats, Ints, Mask
from lgp_core.cutter import Close, Step
from lgp_core.inference.balances import Balances
from lgp_core.inference.fit import Fit
from lgp_core.search import Search
from lgp_core.verdict import Obstacle

_LEAST_HOPE = 0.15  # repeats stop when their chance of settling the question falls below this
_STRIDE = 0.1  # of the repeats that a question still needs
_FAINTEST = 1.5  # deviations: gates that can never show the leak this well are not worth a hole
_MOST_GROWTH = 100  # cells
_FREE = 1e-3  # what a free reading is taken to cost, in a ratio


def best_repeat(search: Search, gains: Floats) -> tuple[int, float]:
    """Where in the balances' gates a repeat gains most for its cost, and that gain for its cost."""
    costs = search.evidence.cost[search.evidence.balances().gates]
    value = np.where(costs <= search.budget_left, gains, 0) / np.maximum(costs, _FREE)
    return (int(value.argmax()), float(value.max())) if len(value) else (0, 0.0)


def repeat_instead(search: Search, fit: Fit, cut: Sequence[Step]) -> list[Step]:
    """A repeat that tells more for its cost about where the leak is than the leader's cut does."""
    chances, balances = fit.posterior, fit.balances
    from_cut = chances[fit.leader] * math.log(2) / max(search.cost_of(cut), _FREE)
    doubt = float(entr(chances).sum())
    if doubt <= from_cut * search.evidence.cost[balances.gates].min(initial=1):
        return []
    signals = fit.repeat_signals()
    spread = (signals - (signals @ chances)[:, None]) ** 2 @ chances
    index, value = best_repeat(search, np.minimum(np.log1p(spread) / 2, doubt))
    return [int(balances.gates[index])] if value > from_cut else []


def rule_out(search: Search, fit: Fit, rival: int, needed: Floats) -> list[Step]:
    """Readings that may rule a rival zone out, or none if there is little hope of that.

    `needed` is the evidence still wanted against each zone. While another rival stands, this one
    may count on only half of the budget that is left.
    """
    balances = fit.balances
    signals = fit.repeat_signals()
    index, value = best_repeat(search, (signals[:, fit.leader] - signals[:, rival]) ** 2 / 2)
    best = at_best(search, share=1 if np.count_nonzero(needed > 0) == 2 else 0.5)
    hopeful = value > 0 and _hope(fit, best, rival, needed[rival]) >= _LEAST_HOPE
    around = _read_around(search, fit, rival)
    if around and not (hopeful and needed[rival] / value < search.cost_of(around)):
        return around
    if not hopeful:
        return []
    # Far from a decision, a few repeats at once lose nothing and save weighing each.
    gate = int(balances.gates[index])
    cost = max(search.evidence.cost[gate], _FREE)
    room = min(
        search.budget_left / cost, search.evidence.most_repeats[gate] - balances.repeats[index]
    )
    return [gate] * max(1, int(_STRIDE * min(needed[rival] / value / cost, room)))


def sharpen(search: Search, zones: Mask, error: float) -> list[Step]:
    """A repeat towards bringing one balance's error down to `error`, if the budget can."""
    balances = search.evidence.balances()
    if balances.of(zones)[1] <= error or at_best(search).of(zones)[1] > error:
        return []
    gains = np.zeros(len(balances.gates))
    edge = balances.around(zones)
    gains[edge] = balances.fresh[edge] / (balances.repeats[edge] * (balances.repeats[edge] + 1))
    index, value = best_repeat(search, gains)
    return [int(balances.gates[index])] if value > 0 else []


def at_best(search: Search, share: float = 1) -> Balances:
    """The balances if every gate could have all that is left of the budget: a bound on hope."""
    balances = search.evidence.balances()
    costs = np.maximum(search.evidence.cost[balances.gates], _FREE * _FREE)
    affordable = np.floor(min(share * search.budget_left, 1e12) / costs)
    allowed = search.evidence.most_repeats[balances.gates] - balances.repeats
    return balances.after(np.minimum(affordable, allowed).clip(0))


def too_faint(search: Search, steps: Sequence[Step], leak: float) -> Obstacle | None:
    """Why new gates could not show a leak of this flow even with all the budget, if so."""
    gates = np.array([step for step in steps if not isinstance(step, Close)], dtype=np.int64)
    fresh, lasting = search.locator.variances.with_leak(gates, leak)
    averaged = np.sqrt(fresh * search.evidence.cost[gates]).sum() ** 2 / search.budget_left
    if _FAINTEST * math.sqrt(lasting.sum() + averaged) <= max(leak, 0):
        return None
    return "meter bias" if lasting.sum() > averaged else "budget"


def enclosure(search: Search, cells: Ints) -> tuple[Ints, Ints]:
    """The cells, with any that no gate in reach parts from them, and the unread gates around."""
    sites, evidence = search.sites, search.evidence
    while True:
        gates = np.array(evidence.unread(sites.around(cells)), dtype=np.int64)
        fixed = gates[np.isinf(evidence.cost[gates])]
        if len(fixed) == 0:
            return cells, gates
        cells = np.union1d(cells, [sites.start[fixed], sites.end[fixed]])


def cheapest_enclosure(search: Search, chances: Floats) -> tuple[Ints, Ints]:
    """A zone small enough to name, grown from the likeliest cell, and its unread gates.

    Of the zones on the way, it is the one that costs least to close for its chance of the leak.
    """
    sites, costs = search.sites, search.evidence.cost
    cells, gates = enclosure(search, np.array([chances.argmax()]))
    zones = [(cells, gates)]
    for _ in range(min(2 * (search.settings.resolution - 1), _MOST_GROWTH)):
        beyond = np.setdiff1d([sites.start[gates], sites.end[gates]], cells)
        if len(beyond) == 0:
            break
        cells, gates = enclosure(search, np.union1d(cells, beyond[[chances[beyond].argmax()]]))
        if sites.candidates(cells) > search.settings.resolution:
            break
        zones.append((cells, gates))
    return min(zones, key=lambda zone: costs[zone[1]].sum() / chances[zone[0]].sum())


def _read_around(search: Search, fit: Fit, rival: int) -> list[Step]:
    """Part from a rival zone the cell nearest the leader, so that the rest can be cleared."""
    balances, sites = fit.balances, search.sites
    edge = balances.around(balances.only(rival))
    if len(edge) == 0 or len(balances.zones[rival]) == 1:
        return []
    touches = (balances.tail[edge] == fit.leader) | (balances.head[edge] == fit.leader)
    index = edge[np.lexsort((balances.flow_variance[edge], touches))[-1]]
    side = sites.end if balances.head[index] == rival else sites.start
    steps: list[Step] = list(enclosure(search, side[balances.gates[[index]]])[1].tolist())
    useful = search.affords(steps) and not too_faint(search, steps, fit.flow[fit.leader])
    return steps if useful else []


def _hope(fit: Fit, best: Balances, rival: int, needed: float) -> float:
    """The chance that the evidence gains `needed`: a Brownian motion's first passage."""
    flow = fit.flow[fit.leader]
    gain = Fit(best).separation(fit.leader, flow)[rival] - fit.separation(fit.leader, flow)[rival]
    if gain <= 0:
        return 0.0
    spread = math.sqrt(2 * gain)
    early = needed + log_ndtr(-(gain + needed) / spread)
    return float(ndtr((gain - needed) / spread) + math.exp(early))
