"""The water balances that each round closes, while the flows move between rounds.

A zone whose whole boundary was read in one round balances exactly, whatever the town does. A
reading from an earlier round may stand in for the flow now, with the movement since as its error.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from lgp_core.arrays import Floats, Ints, Mask
from lgp_core.inference.round_signs import choices_of_signs, least_likeliest_most
from lgp_core.inference.ruling import Standard
from lgp_core.measurement.error_model import ErrorModel
from lgp_core.measurement.log import Log, Metered, Moment
from lgp_core.measurement.outflow_errors import covariance_of
from lgp_core.topology.zoning import Zoning

# A leak follows the pressure. This is the standard deviation of its flow from round to round, as
# a share of it. No certificate depends on it.
LEAK_VARIATION = 0.15
_RIDGE = 1e-9  # of each variance: two rounds may repeat a balance exactly


class Flow(NamedTuple):
    """The flow that was read at a metering point in the moment `number`, as it serves now."""

    point: int
    number: int
    time: float
    value: float
    movement: float = 0.0  # a bound on how far it has moved since
    is_shut: bool = False  # known to be zero, with no meter


@dataclass(frozen=True, eq=False)
class RoundBalance:
    """One zone's balance at one moment.

    Attributes
    ----------
    inside : by control volume. `candidates` of its nodes and pipes can leak.
    terms : each flow on the boundary, with +1 where it enters the zone and -1 where it leaves.
    loadings : of the outflow's error on its causes.
    split : its loadings on the split of the customers along the pipes, if it depends on that.
    extremes : the same balance under the splits that put least and most of them inside. Signs that
        are open, and flows below a cut-off, are then those with which it loses most and least.
    beside_unmetered : whether a customer without a meter may be among those.
    """

    inside: Mask
    candidates: int
    metered: Metered
    number: int
    terms: tuple[tuple[Flow, int], ...]
    outflow: float
    loadings: Floats
    split: Floats | None = None
    extremes: tuple["RoundBalance", "RoundBalance"] | None = None
    beside_unmetered: bool = False

    def at_extreme(self, *, most: bool) -> "RoundBalance":
        return self.extremes[most] if self.extremes else self

    @cached_property
    def imbalance(self) -> float:
        return sum(sign * flow.value for flow, sign in self.terms) - self.outflow

    @property
    def is_simultaneous(self) -> bool:
        return all(flow.number == self.number for flow, _ in self.terms)

    @cached_property
    def has_unmetered(self) -> bool:
        return self.metered.has_unmetered(np.flatnonzero(self.inside))

    @cached_property
    def key(self) -> bytes:
        """The same for every balance of the same zone."""
        return np.packbits(self.inside).tobytes()


class BalanceErrors(NamedTuple):
    """The covariance of some balances, in two parts."""

    random: Floats  # new in each round, so no choice of what to read can have seen it coming
    systematic: Floats


def errors_of(errors: ErrorModel, balances: Sequence[RoundBalance]) -> BalanceErrors:
    first = errors.of_outflows(balances[0].metered)
    times = [balance.metered.time or 0.0 for balance in balances]
    loadings = np.array([balance.loadings for balance in balances])
    outflows = covariance_of(loadings, times, first.causes, errors.memory)
    random, systematic = flow_errors_of(errors, [each.terms for each in balances], balances)
    residual = np.array([errors.of_outflows(each.metered).residual for each in balances])
    random += outflows.pulses + np.diag(residual**2)
    # The solver's error is the same again wherever the flows are.
    same_zone = np.equal.outer(*[np.unique([b.key for b in balances], return_inverse=True)[1]] * 2)
    systematic += outflows.meters + outflows.demand + same_zone * np.outer(residual, residual)
    if parted := [at for at, each in enumerate(balances) if each.split is not None]:
        split = np.array([balances[at].split for at in parted])
        systematic[np.ix_(parted, parted)] += split @ split.T
    return BalanceErrors(random, systematic)


def flow_errors_of(
    errors: ErrorModel, sums: Sequence[Sequence[tuple[Flow, int]]], of: Sequence[RoundBalance]
) -> BalanceErrors:
    """The same for signed sums of flows alone, each of which serves in one of the balances."""
    terms = [(row, *term) for row, each in enumerate(sums) for term in each if not term[0].is_shut]
    signs = np.zeros((len(sums), len(terms)))
    for column, (row, _, sign) in enumerate(terms):
        signs[row, column] = sign
    points, read_in, used_in = (
        np.array([(flow.point, flow.number, of[row].number) for row, flow, _ in terms], np.int64)
        .reshape(-1, 3)
        .T
    )
    values = np.array([flow.value for _, flow, _ in terms])
    movement = np.array([flow.movement for _, flow, _ in terms])
    variance, systematic = errors.between_readings(points, values)
    same_point = np.equal.outer(points, points)
    same_reading = same_point & np.equal.outer(read_in, read_in)
    # Movement differs from round to round, yet need not average away: it counts as both.
    moved = np.outer(movement, movement) * same_point
    systematic = systematic + moved * (1 + np.equal.outer(used_in, used_in) * same_reading)
    return BalanceErrors(signs @ (same_reading * variance) @ signs.T, signs @ systematic @ signs.T)


def balances_of(standard: Standard, moments: Sequence[Moment]) -> list[RoundBalance]:
    """The balances of the last of these moments: the whole network's first, then its zones'."""
    memo, key = moments[-1].memo, (standard, "balances")
    if key not in memo:
        memo[key] = _close(standard, moments)
    return memo[key]


def _close(standard: Standard, moments: Sequence[Moment]) -> list[RoundBalance]:
    layout, metered, number = standard.layout, moments[-1].metered, len(moments) - 1
    flows = _simultaneous(standard, moments[-1], number)
    zones = _zones_beside(layout.zoning(flows), standard, flows, flows)
    if older := _still_good(standard, moments, flows):
        read = {point: flow for point, flow in flows.items() if not flow.is_shut}
        flows = older | flows
        known = {inside.tobytes() for inside in zones}
        further = _zones_beside(layout.zoning(flows), standard, read, flows)
        zones += [inside for inside in further if inside.tobytes() not in known]
    inside = np.array([np.ones(layout.size, dtype=bool), *(z for z in zones if not z.all())])
    nodes = inside[:, : len(metered.outflows)].astype(float)
    loadings = standard.errors.of_outflows(metered).loadings(nodes)
    points = np.array(sorted(flows), dtype=np.int64)
    signs = inside[:, layout.end[points]].astype(int) - inside[:, layout.start[points]]
    balances = [
        RoundBalance(
            inside[row],
            layout.candidates(np.flatnonzero(inside[row])),
            metered,
            number,
            tuple((flows[points[at]], int(signs[row, at])) for at in np.flatnonzero(signs[row])),
            float(nodes[row] @ metered.outflows),
            loadings[row],
        )
        for row in range(len(inside))
    ]
    if standard.errors.directionless:
        balances = [_with_signs(standard.errors, balance, balances[0]) for balance in balances]
    balances = [_along_pipes(standard.errors, balance) for balance in balances]
    return [_censored(standard.errors, balance) for balance in balances]


def _censored(errors: ErrorModel, balance: RoundBalance) -> RoundBalance:
    """Add to the extremes that a flow shown as zero may be at its cut-off, in either direction."""

    def bound(flow: Flow) -> float:
        return 0.0 if flow.value or flow.is_shut else float(errors.cutoff[flow.point])

    def moved(extreme: RoundBalance, inwards: int) -> RoundBalance:
        terms = (
            (flow._replace(value=flow.value + inwards * side * bound(flow)), side)
            for flow, side in extreme.terms
        )
        return replace(extreme, terms=tuple(terms))

    if not (errors.has_cutoff and any(bound(flow) for flow, _ in balance.terms)):
        return balance
    most, least = balance.extremes or (balance, balance)
    return replace(balance, extremes=(moved(most, 1), moved(least, -1)))


def _with_signs(errors: ErrorModel, balance: RoundBalance, whole: RoundBalance) -> RoundBalance:
    """Give the flows their likeliest signs, and keep as extremes the others that are possible."""
    if not balance.terms:
        return balance
    points, flows = np.transpose([(flow.point, side * flow.value) for flow, side in balance.terms])
    choices = choices_of_signs(flows, errors.faults.turned[points.astype(np.int64)] > 0)
    error, looser = np.sqrt(np.add(*errors_of(errors, [balance, whole])).diagonal())

    def turned(choice: int) -> RoundBalance:
        terms = zip(balance.terms, choices[choice].tolist(), strict=True)
        signed = tuple((flow._replace(value=by * flow.value), side) for (flow, side), by in terms)
        return replace(balance, terms=signed)

    imbalances, loss = choices @ flows - balance.outflow, (whole.imbalance, looser)
    least, likeliest, most = map(turned, least_likeliest_most(imbalances, error, loss))
    return replace(likeliest, extremes=(most, least))


def _along_pipes(errors: ErrorModel, balance: RoundBalance) -> RoundBalance:
    """Move the customers who draw along the pipes from their junctions to an even split."""
    connections, metered = errors.connections, balance.metered
    if connections is None:
        return balance
    parted = connections.parted(balance.inside.astype(np.int64), np.array([1]), metered.outflows)
    if parted is None:
        return balance
    shares = np.tile(balance.inside[: len(metered.outflows)].astype(float), (3, 1))
    shares[:, parted.nodes] = np.vstack([parted.least, parted.mean, parted.most])
    loadings = errors.of_outflows(metered).loadings(shares)
    beside = metered.has_unmetered(np.flatnonzero(shares[2]))
    least, mean, most = (
        replace(balance, outflow=float(outflow), loadings=row, beside_unmetered=beside)
        for outflow, row in zip(shares @ metered.outflows, loadings, strict=True)
    )
    split = np.zeros(len(connections))
    split[parted.halves] = parted.split(metered.outflows)[0]
    return replace(mean, split=split, extremes=(least, most))


def _zones_beside(
    zoning: Zoning, standard: Standard, beside: Iterable[int], flows: Iterable[int]
) -> list[Mask]:
    """The zones that touch the points `beside`, and any that touches none of the points read."""
    layout = standard.layout

    def touching(points: Iterable[int]) -> Ints:
        listed = list(points)
        return zoning.zone_of[np.append(layout.start[listed], layout.end[listed])]

    apart = np.setdiff1d(np.arange(len(zoning)), touching(flows))
    return [zoning.zone_of == zone for zone in np.union1d(touching(beside), apart).tolist()]


def _simultaneous(standard: Standard, moment: Moment, number: int) -> dict[int, Flow]:
    """The flows read in one round, and the zero flows of the shut links that cannot leak."""
    time = moment.metered.time or 0.0
    flows = {point: Flow(point, number, time, fmean(read)) for point, read in moment.flows.items()}
    for link in moment.metered.closed:
        if len(points := standard.layout.points_of(link)) == 1:
            flows[points[0]] = Flow(points[0], number, time, 0.0, is_shut=True)
    return flows


def _still_good(
    standard: Standard, moments: Sequence[Moment], now: dict[int, Flow]
) -> dict[int, Flow]:
    """The latest earlier reading of each point, while it has moved by less than the loss."""
    older: dict[int, Flow] = {}
    loss = max(-float(moments[0].metered.outflows.sum()), standard.settings.smallest_leak or 0)
    for number in range(len(moments) - 2, 0, -1):
        then = moments[number]
        movement = standard.errors.of_movement(then.metered, moments[-1].metered)
        if movement >= loss:
            break
        for point, read in then.flows.items():
            if point not in now and point not in older:
                older[point] = Flow(point, number, then.metered.time or 0, fmean(read), movement)
    return older


@dataclass(frozen=True, eq=False)
class RoundBalances:
    """The balances of every round, as one fit can use them."""

    standard: Standard
    rows: list[RoundBalance]

    @classmethod
    def of(cls, standard: Standard, log: Log) -> "RoundBalances":
        rounds = (balances_of(standard, log.moments[: n + 1]) for n in range(len(log.moments)))
        return cls(standard, [balance for each in rounds for balance in each])

    @cached_property
    def zoning(self) -> Zoning:
        """Two control volumes share a zone if no balance has one inside and the other outside."""
        labels = np.zeros(self.standard.layout.size, dtype=np.int64)
        for inside in {row.key: row.inside for row in self.rows}.values():
            labels = 2 * labels + inside
            if labels.max() > 2**60:
                labels = np.unique(labels, return_inverse=True)[1]
        distinct, labels = np.unique(labels, return_inverse=True)
        return self.standard.layout.zoning_of(len(distinct), labels)

    @cached_property
    def _errors(self) -> tuple[Floats, Floats]:
        """The covariance of the imbalances, and the variance that the leak's own changes add."""
        least = self.standard.settings.smallest_leak or 0.0
        sizes = np.maximum([abs(row.imbalance) for row in self.rows], least)
        return np.add(*errors_of(self.standard.errors, self.rows)), (LEAK_VARIATION * sizes) ** 2

    @cached_property
    def _factor(self) -> Floats:
        covariance, variation = self._errors
        covariance = covariance + np.diag(variation + _RIDGE * covariance.diagonal())
        return cholesky(covariance, lower=True, check_finite=False)

    @cached_property
    def whitened(self) -> tuple[Floats, Floats]:
        one_of_each = np.unique(self.zoning.zone_of, return_index=True)[1]
        effects = np.array([row.inside[one_of_each] for row in self.rows], dtype=float)
        columns = np.column_stack([effects, [row.imbalance for row in self.rows]])
        whitened = solve_triangular(self._factor, columns, lower=True, check_finite=False)
        return whitened[:, :-1], whitened[:, -1]

    @cached_property
    def unseen(self) -> Floats:
        errors, columns = self.standard.errors, dict[tuple[int, int], Floats]()
        for at, row in enumerate(self.rows if errors.has_cutoff else ()):
            for flow, side in row.terms:
                if not (flow.value or flow.is_shut):
                    column = columns.setdefault((flow.point, flow.number), np.zeros(len(self.rows)))
                    column[at] = side * errors.cutoff[flow.point]
        if not columns:
            return self._factor[:, :0]
        return solve_triangular(self._factor, np.transpose([*columns.values()]), lower=True)

    @cached_property
    def whole(self) -> tuple[float, float]:
        variance = np.add(*errors_of(self.standard.errors, self.rows[:1]))[0, 0]
        return self.rows[0].imbalance, float(variance**0.5)

    @property
    def scale(self) -> float:
        return float(np.hypot(self.whole[1], self._errors[1][0] ** 0.5))
