"""The protocol with statistical thresholds, while the flows move. It needs no hydraulic model."""

import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np
from scipy.special import entr

from lgp_core.arrays import Floats, Ints
from lgp_core.inference.confidence import quantile
from lgp_core.inference.living import LivingRuling
from lgp_core.policies.along_pipes import provable, provable_parts, split_variance
from lgp_core.policies.checks_in_rounds import check
from lgp_core.policies.policy import Choice, GiveUp, Policy, Situation
from lgp_core.verdict import Obstacle

_LEAST_CHANCE = 0.02  # a zone less likely than this is not looked at
_LEAST_WORTH = 0.02  # nats for each reading
_PROOF_WORTH = 2.0  # nats, of a look that could end the search
_CLEAR = 3.0  # a leak of this many standard deviations is seen at the first look
_MOST_WASTED_LOOKS = 6  # at a zone in which only the systematic errors are left


class Option(NamedTuple):
    """Points whose readings close a balance, and what that is worth for its cost."""

    worth: float
    points: Ints


class BalanceInRounds(Policy):
    """Reads at one moment the whole boundary of a zone that divides the suspects.

    Where it has too few meters for that, it reads a boundary over several rounds, if demand moves
    little enough. Otherwise it gives up.
    """

    needs_model = False

    def choose(self, now: Situation) -> Choice:
        if checking := check(now, ruling_of(now)):
            return checking
        options = sorted(self.options(now, self.chances(now)), key=lambda each: -each.worth)
        options = [each for each in options if each.worth >= _LEAST_WORTH / now.layout.usual_cost]
        for option in options:
            if now.affords(steps := to_read(now, option.points)):
                return steps
        return GiveUp("budget" if options else obstacle(now))

    def chances(self, now: Situation) -> Floats:
        return now.ruling.chances

    def options(self, now: Situation, chances: Floats) -> Iterator[Option]:
        """Each likely zone of the plan, alone or with the other pieces of its cut."""
        layout, ruling = now.layout, ruling_of(now)
        plan = self.setup.cutter.plan(sought(now), now.prices)
        for zone, split, chance in plan.branches(chances, _LEAST_CHANCE):
            entropy = float(entr([chance, max(1 - chance, 0)]).sum())
            yield _option(now, [zone], entropy)
            if split and len(split.pieces) > 2:
                shares = [chances[piece].sum() for piece in split.pieces]
                entropy = float(entr([*shares, max(1 - chance, 0)]).sum())
                pieces = sorted(split.pieces, key=lambda piece: len(layout.around(piece)))
                yield _option(now, pieces if chance < 1 - _LEAST_CHANCE else pieces[:-1], entropy)
            elif split is None and ruling.standard.is_small(zone):
                yield from _proofs(now, zone, chances)
        if ruling.balances.zoning.candidates[ruling.fit.leader] <= now.settings.resolution:
            for rival in np.flatnonzero(ruling.suspects)[: 2 * (now.settings.meters or 0) + 8]:
                # The posterior is sure long before the stopping rule is.
                volumes = ruling.balances.zoning.volumes(int(rival))
                if rival != ruling.fit.leader and not ruling.can_prove_alone(volumes):
                    yield _option(now, [volumes], _CLEAR * _LEAST_WORTH)


def _proofs(now: Situation, zone: Ints, chances: Floats) -> Iterator[Option]:
    """Looks at a zone that is small enough to name, and at its likeliest place alone."""
    place = now.layout.whole_place(int(zone[chances[zone].argmax()]))
    alone = ruling_of(now).can_read_at_once(place)
    if not (alone and now.log.now.metered.has_unmetered(zone)):
        yield _option(now, [zone], _PROOF_WORTH * chances[zone].sum(), proves=True)
    for part in provable_parts(now, place) if alone else ():
        yield _option(now, [part], _PROOF_WORTH * chances[part].sum(), proves=True)


def _option(now: Situation, zones: list[Ints], worth: float, *, proves: bool = False) -> Option:
    """The worth falls where the errors would hide the leak, and with each look already taken."""
    layout, meters = now.layout, now.settings.meters or 1
    points = np.unique(np.concatenate([layout.around(zone) for zone in zones]))
    steps = to_read(now, points)
    if not steps or not np.isfinite(cost := now.prices.of(steps)):
        return Option(0.0, points)
    cost = cost or layout.usual_cost  # a sensor that the telemetry left out still takes a round
    random, systematic = errors_around(now, zones[0])
    if len(steps) > meters:
        systematic += 2 * (len(steps) - meters) * _movement(now, -(-len(steps) // meters)) ** 2
    if math.isinf(systematic):
        return Option(0.0, points)
    looks = looks_at(now, zones[0])
    leak = sought(now)
    if proves:
        leak = provable(now, zones[0], leak)
        return Option(
            worth * can_prove(now, leak, (random, systematic), looks, cost) / cost, points
        )
    systematic += split_variance(now, zones[0])
    # The squared signal that one more look adds, against what a clear look would have.
    signal = leak**2 * (looks + 1) / (random + (looks + 1) * systematic)
    signal -= leak**2 * looks / (random + looks * systematic)
    if looks > _MOST_WASTED_LOOKS and random <= looks * systematic:
        signal = 0.0
    return Option(min(worth, math.log1p(signal * min(worth, 0.25)) / 2) / cost, points)


def ruling_of(now: Situation) -> LivingRuling:
    return cast(LivingRuling, now.ruling)


def sought(now: Situation) -> float:
    """The flow that the leak is taken to have."""
    fit, smallest = now.ruling.fit, now.settings.smallest_leak
    return max(float(fit.flow[fit.leader]), smallest or float(fit.error[fit.leader]))


def to_read(now: Situation, points: Ints) -> list[int]:
    """Those of the points whose flow does not come with the telemetry."""
    layout, shut = now.layout, now.log.now.metered.closed
    return [
        point
        for point in points.tolist()
        if not (layout.sensor[point] and point in now.log.now.flows)
        if not (layout.link[point] in shut and len(layout.points_of(layout.link[point])) == 1)
    ]


def looks_at(now: Situation, zone: Ints) -> int:
    """How often this zone's balance has been closed."""
    inside = np.zeros(now.layout.size, dtype=bool)
    inside[zone] = True
    keys = np.packbits(inside).tobytes(), np.packbits(~inside).tobytes()
    return len({row.number for row in ruling_of(now).balances.rows if row.key in keys})


def errors_around(now: Situation, zone: Ints, flows: Floats | None = None) -> tuple[float, float]:
    """The random and the systematic variance that one look at this zone would have.

    `flows` are by metering point. Without them, each has its last reading or its usual flow.
    """
    model, metered = now.setup.error_model, now.log.now.metered
    points, read = now.layout.around(zone), now.evidence.flows
    if flows is None:
        expected = np.array([read[p][-1] if p in read else model.usual_flow[p] for p in points])
    else:
        expected = flows[points]
    random, systematic = map(np.sum, model.of_readings(points, expected))
    errors, weights = model.of_outflows(metered), np.zeros((2, len(metered.outflows)))
    weights[0, zone[zone < weights.shape[1]]] = 1
    weights[1] = 1 - weights[0]
    # A large zone's balance is the whole network's less that of the rest.
    squares = min(errors.loadings(weights) ** 2, key=np.sum)
    meters, demand, swing, pulses = (squares[kind].sum() for kind in errors.causes)
    return (
        random + pulses + swing / 2 + errors.residual**2,
        systematic + meters + demand + swing / 2,
    )


def can_prove(
    now: Situation, leak: float, variances: tuple[float, float], looks: int, cost: float
) -> bool:
    """Whether looks at a zone could prove the leak, with all that is left of the budget."""
    random, systematic = variances
    alpha, zones = now.setup.standard.alpha, now.setup.standard.candidates
    most = looks + min(now.budget_left / max(cost, 1e-9), 1000)
    margin = quantile(alpha / 100) * math.sqrt(random / most)
    return margin + quantile(alpha / 100 / zones) * math.sqrt(systematic) <= 1.2 * leak


def _movement(now: Situation, rounds: int) -> float:
    """How far a flow may move while a boundary is read over so many rounds."""
    moments = now.log.moments
    earlier = moments[max(len(moments) - rounds, 0)].metered
    return now.setup.error_model.of_movement(earlier, moments[-1].metered)


def obstacle(now: Situation) -> Obstacle:
    """What keeps the crew from the zone that it suspects."""
    ruling, layout = ruling_of(now), now.layout
    place = layout.whole_place(int(ruling.chances.argmax()))
    if np.isinf(now.prices.reading[layout.around(place)]).any():
        return "out of reach"
    has_unmetered = now.log.now.metered.has_unmetered(np.arange(layout.size))
    if ruling.balances.zoning.candidates[ruling.fit.leader] > now.settings.resolution:
        faint = ruling.fit.error[ruling.fit.leader] * _CLEAR > sought(now)
        if faint:
            return "moving demand" if has_unmetered else "supply meters"
        return "too few meters"
    if not ruling.can_read_at_once(place):
        return "too few meters"
    systematic = errors_around(now, place)[1]
    shown = provable(now, place, sought(now))
    if shown and can_prove(now, shown, (0.0, systematic), 1, 1.0):
        return "budget"
    if can_prove(now, sought(now), (0.0, systematic), 1, 1.0):
        return "customers along pipes"
    if place[0] >= len(layout.graph.nodes):
        return "meter bias"
    return "moving demand" if has_unmetered else "customer meters"
