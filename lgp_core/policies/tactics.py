"""The moves of a search in steady flows: cut, repeat or read around, whichever helps most."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from scipy.special import entr, log_ndtr, ndtr

from lgp_core.arrays import Floats, Ints, Mask, total
from lgp_core.inference.balances import Balances
from lgp_core.inference.fit import Fit
from lgp_core.inference.still import StillRuling
from lgp_core.measurement.actions import Action, Step
from lgp_core.measurement.prices import most_repeats
from lgp_core.policies.policy import GiveUp, Situation

_LEAST_HOPE = 0.15  # repeats stop when their chance of settling the question falls below this
_OUTSIZE = 10.0  # times the usual error of a reading
_WORTH = 2.0  # of a verdict, in budgets
_STRIDE = 0.1  # of the repeats that a question still needs
_FAINTEST = 1.5  # deviations: points that can never show the leak this well are not worth a hole
_MOST_GROWTH = 100  # control volumes
_FREE = 1e-3  # what a free reading is taken to cost, in a ratio


def ruling_of(now: Situation) -> StillRuling:
    return cast(StillRuling, now.ruling)


def balances_of(now: Situation) -> Balances:
    return ruling_of(now).evidence.balances()


def best_repeat(now: Situation, gains: Floats) -> tuple[int, float]:
    """Where in the balances' points a repeat gains most for its cost, and that ratio."""
    costs = now.prices.reading[balances_of(now).points]
    value = np.where(costs <= now.budget_left, gains, 0) / np.maximum(costs, _FREE)
    return (int(value.argmax()), float(value.max())) if len(value) else (0, 0.0)


def repeat_signals(fit: Fit[Balances]) -> Floats:
    """Points by zones: where each zone's leak would put one more reading, in its own errors.

    A leak in a zone implies an error in each point's mean, and a repeat would show it.
    """
    balances = fit.balances
    effects = fit.effects @ balances.incidence
    averaged = balances.random / balances.repeats
    unexplained = averaged - averaged**2 * np.add.reduce(effects * effects)
    deviation = np.sqrt(balances.random + np.maximum(unexplained, 0))
    shift = (effects.T @ fit.effects) * np.maximum(fit.flow, fit.least)
    return shift * (averaged / np.where(deviation > 0, deviation, 1))[:, None]


def repeat_instead(now: Situation, fit: Fit[Balances], cut: Sequence[Step]) -> list[Step]:
    """A repeat that tells more for its cost about where the leak is than the leader's cut does."""
    chances, balances = fit.posterior, fit.balances
    from_cut = chances[fit.leader] * math.log(2) / max(now.prices.of(cut), _FREE)
    entropy = total(entr(chances))
    if entropy <= from_cut * min([1, *now.prices.reading.take(balances.points).tolist()]):
        return []
    signals = repeat_signals(fit)
    variance = (signals - (signals @ chances)[:, None]) ** 2 @ chances
    index, value = best_repeat(now, np.minimum(np.log1p(variance) / 2, entropy))
    return [int(balances.points[index])] if value > from_cut else []


def rule_out(now: Situation, fit: Fit[Balances], rival: int, needed: Floats) -> list[Step]:
    """Readings that may rule a rival zone out, or none if there is little hope of that.

    `needed` is the evidence still wanted against each zone. While another rival stands, this one
    may count on only half of the budget that is left.
    """
    balances, signals = fit.balances, repeat_signals(fit)
    index, value = best_repeat(now, (signals[:, fit.leader] - signals[:, rival]) ** 2 / 2)
    best = at_best(now, share=1 if np.count_nonzero(needed > 0) == 2 else 0.5)
    hopeful = value > 0 and _hope(fit, best, rival, needed[rival]) >= _least_hope(
        now,
        balances.random[index],
        min(needed[rival] / value * (np.count_nonzero(needed > 0) - 1), now.budget_left),
    )
    around = _read_around(now, fit, rival)
    if not hopeful:
        return around
    is_cheaper = around and now.prices.of(around) <= needed[rival] / value
    if is_cheaper and _gain_around(now, fit, rival, around) >= value * now.prices.of(around):
        return around
    # Far from a decision, a few repeats at once lose nothing and save weighing each.
    point = int(balances.points[index])
    cost = max(now.prices.reading[point], _FREE)
    room = min(now.budget_left / cost, most_repeats(now.layout, point) - balances.repeats[index])
    return [point] * max(1, int(_STRIDE * min(needed[rival] / value / cost, room)))


def sharpen(now: Situation, zones: Mask, error: float) -> list[Step]:
    """A repeat towards bringing one balance's error down to `error`, if the budget can."""
    balances = balances_of(now)
    if balances.of(zones)[1] <= error or at_best(now).of(zones)[1] > error:
        return []
    gains, edge = np.zeros(len(balances.points)), balances.around(zones)
    gains[edge] = balances.random[edge] / (balances.repeats[edge] * (balances.repeats[edge] + 1))
    index, value = best_repeat(now, gains)
    return [int(balances.points[index])] if value > 0 else []


def at_best(now: Situation, share: float = 1) -> Balances:
    """The balances if every point could have all that is left of the budget: a bound on hope."""
    balances = balances_of(now)
    costs = np.maximum(now.prices.reading[balances.points], _FREE * _FREE)
    affordable = np.floor(min(share * now.budget_left, 1e12) / costs)
    allowed = most_repeats(now.layout, balances.points) - balances.repeats
    return balances.after(np.minimum(affordable, allowed).clip(0))


def sought(fit: Fit[Balances]) -> float:
    """The flow that the leading zone is taken to lose."""
    return max(float(fit.flow[fit.leader]), fit.least)


def too_faint(now: Situation, steps: Sequence[Step], leak: float) -> GiveUp | None:
    """Why new points could not show a leak of this flow even with all the budget, if so."""
    noise = bias = 0.0
    for step in steps:
        if not isinstance(step, Action):
            random, systematic = now.setup.error_model.with_leak(step, leak)
            noise += math.sqrt(random * now.prices.reading.item(step))
            bias += systematic
    averaged = noise**2 / now.budget_left
    if _FAINTEST * math.sqrt(bias + averaged) <= leak:
        return None
    return GiveUp("meter bias" if bias > averaged else "budget")


def worth_of_cut(
    now: Situation, fit: Fit[Balances], cut: list[int], chances: Floats, leak: float
) -> float:
    """In nats, roughly what the balances of the leader's pieces would say of where the leak is."""
    layout, evidence = now.layout, ruling_of(now).evidence
    pieces = layout.pieces(fit.balances.zoning.volumes(fit.leader), np.array(cut))
    variance = np.zeros(len(layout.link))
    variance[cut] = [sum(evidence.errors.with_leak(point, leak)) for point in cut]
    variance[fit.balances.points] = fit.balances.flow_variance
    own = evidence.errors.of_outflows(evidence.metered).own_variance
    worths = []
    for piece in pieces:
        chance = min(float(chances[piece].sum()), 1)
        noise = variance[layout.around(piece)].sum() + own[piece[piece < len(own)]].sum()
        signal = chance * (1 - chance) * leak**2 / (noise + evidence.residual**2)
        worths.append(min(entr([chance, 1 - chance]).sum(), math.log1p(signal) / 2))
    return float(max(*worths, sum(worths) - max(worths)))


def enclosure(now: Situation, volumes: Ints) -> tuple[Ints, Ints]:
    """The volumes, with any that no point in reach parts from them, and the points unread."""
    layout, evidence = now.layout, ruling_of(now).evidence
    while True:
        points = np.array(evidence.unread(layout.around(volumes)), dtype=np.int64)
        fixed = points[np.isinf(now.prices.reading[points])]
        if len(fixed) == 0:
            return volumes, points
        volumes = np.union1d(volumes, [layout.start[fixed], layout.end[fixed]])


def cheapest_enclosure(now: Situation, chances: Floats) -> tuple[Ints, Ints]:
    """A zone small enough to name, grown from the likeliest volume, and its unread points.

    Of the zones on the way, it is the one that costs least to close for its chance of the leak.
    """
    layout, costs = now.layout, now.prices.reading
    volumes, points = enclosure(now, np.array([chances.argmax()]))
    zones = [(volumes, points)]
    for _ in range(min(2 * (now.settings.resolution - 1), _MOST_GROWTH)):
        beyond = np.setdiff1d([layout.start[points], layout.end[points]], volumes)
        if len(beyond) == 0:
            break
        volumes, points = enclosure(now, np.union1d(volumes, beyond[[chances[beyond].argmax()]]))
        if layout.candidates(volumes) > now.settings.resolution:
            break
        zones.append((volumes, points))
    return min(zones, key=lambda zone: costs[zone[1]].sum() / chances[zone[0]].sum())


def _read_around(now: Situation, fit: Fit[Balances], rival: int) -> list[Step]:
    """Part from a rival zone the volume nearest the leader, so that the rest can be cleared."""
    balances, layout = fit.balances, now.layout
    edge = balances.around(balances.zoning.only(rival))
    if len(edge) == 0 or len(balances.zoning.volumes(rival)) == 1:
        return []
    touches = (balances.tail[edge] == fit.leader) | (balances.head[edge] == fit.leader)
    index = edge[np.lexsort((balances.flow_variance[edge], touches))[-1]]
    side = layout.end if balances.head[index] == rival else layout.start
    steps: list[Step] = list(enclosure(now, side[balances.points[[index]]])[1].tolist())
    return steps if now.affords(steps) and not too_faint(now, steps, sought(fit)) else []


def _gain_around(now: Situation, fit: Fit[Balances], rival: int, steps: list[Step]) -> float:
    """The evidence that new points would add against most of a rival, at their usual flows."""
    evidence, zoning, flow = ruling_of(now).evidence, fit.balances.zoning, sought(fit)
    usual = {point: (float(evidence.errors.usual_flow[point]),) for point in cast(list[int], steps)}
    after = Fit(replace(evidence, flows={**evidence.flows, **usual}).balances())
    zone_of = after.balances.zoning.zone_of
    leader, rest = (np.bincount(zone_of[zoning.volumes(z)]).argmax() for z in (fit.leader, rival))
    return float(
        after.separation(int(leader), flow)[rest] - fit.separation(fit.leader, flow)[rival]
    )


def _least_hope(now: Situation, variance: float, cost: float) -> float:
    """The chance of a verdict at which repeats of about this cost, and variance, are worth it.

    A faint leak takes many repeats anywhere. At one outsize bore they are a gamble on the last
    two places, so the more they would take, the likelier they must be to settle it.
    """
    if variance < _OUTSIZE**2 * now.setup.cutter.usual_variance:
        return _LEAST_HOPE
    return max(_LEAST_HOPE, cost / (_WORTH * now.settings.budget))


def _hope(fit: Fit[Balances], best: Balances, rival: int, needed: float) -> float:
    """The chance that the evidence gains `needed`: a Brownian motion's first passage."""
    flow = sought(fit)
    gain = Fit(best).separation(fit.leader, flow)[rival] - fit.separation(fit.leader, flow)[rival]
    if gain <= 0:
        return 0.0
    deviation = math.sqrt(2 * gain)
    early = needed + log_ndtr(-(gain + needed) / deviation)
    return float(ndtr((gain - needed) / deviation) + math.exp(early))
