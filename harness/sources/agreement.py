"""The check that a source's draws have the mean and the variance that it states.

Each kind of source gives a sample of errors, and the covariance that its statement stands for by
the meaning of the fields of `lgp_core.Errors`. The two are compared in each error alone, and in
their running sums, as in the balance of a growing zone. The errors of successive readings are
compared in their differences too.
"""

from collections.abc import Iterator
from contextlib import closing

import numpy as np

from harness.hydraulics.engine import Conditions, open_engine
from harness.sources.draws import Draws
from harness.sources.source import (
    RATES,
    DemandError,
    DrawOff,
    NetworkError,
    OutflowError,
    PressureError,
    ReadingError,
    Source,
)
from harness.sources.visit import Visit
from lgp_core import Graph, Settings, Survey
from lgp_core.arrays import Floats
from lgp_core.measurement.connections import Connections
from lgp_core.topology.layout import Layout

Sample = tuple[Floats, Floats]  # trials by errors, and their stated covariance

_ALLOWED = 4.5  # standard errors
_LOOSEST_BOUND = 0.25  # an upper bound must somewhere be within a factor of 2 of the deviation
_FASTEST = 0.3  # m/s, of the flows that are read
_READINGS = 40  # in a trial, of which three are looked at
_TIMES = (4096, 6144, 12_288)


def disagreements(source: Source, trials: int) -> Iterator[str]:
    """In words, each way in which the draws of so many trials contradict the statement."""
    streams = [Draws(1, trial) for trial in range(trials)]
    if isinstance(source, ReadingError):
        errors, covariance, struck = _readings(source, streams)
        rate = source.rate()
        if rate is not None and abs(struck - rate) > _ALLOWED * np.sqrt(rate * (1 - rate) / trials):
            yield f"it strikes {struck:.3g} of the readings, but its rate is {rate:.3g}"
        stated = source.stated()
        rates = [stated[name] for name in RATES if name in stated]
        if rates and rates != [rate]:
            yield f"it states a rate of {rates[0]:.3g}, but that is not its rate"
        if stated.get("wrong_places") and (errors[:, 0] != errors[:, 1]).any():
            yield "it states wrong places, but a repeat differs"
        if stated.get("gross") or stated.get("wrong_places"):  # which allow an error of any size
            yield from () if errors.any() else ["it states gross errors, but makes none"]
            return
        samples = [(errors, covariance)]
    elif isinstance(source, DemandError):
        samples = [(_demands if source.town.has_clock else _moved_flows)(source, streams)]
    elif isinstance(source, DrawOff):
        samples = [_ends_of_pipes(source, streams)]
    elif isinstance(source, PressureError):
        samples = [_pressures(source, streams)]
    else:
        samples = list(_outflows_and_factors(source, streams))
    for sample in samples:
        yield from _compare(*sample, source)


def _compare(errors: Floats, covariance: Floats, source: Source) -> Iterator[str]:
    alone = np.eye(errors.shape[1])
    differences = [np.diff(alone, axis=0)] * isinstance(source, ReadingError)
    forms = np.vstack([alone, alone.cumsum(axis=0), *differences])
    values, stated = errors @ forms.T, ((forms @ covariance) * forms).sum(axis=1)
    margin, rounding = _ALLOWED / np.sqrt(len(errors)), 1e-9 * stated.max() + 1e-24
    if (values.mean(axis=0) ** 2 > margin**2 * stated + rounding).any():
        yield "its draws have a mean that it does not state"
    drawn, allowed = (values**2).mean(axis=0), margin * (values**2).std(axis=0) + rounding
    if (drawn > stated + allowed).any():
        yield "its draws have more variance than it states"
    if source.upper_bound:
        if stated.any() and not (drawn > _LOOSEST_BOUND * stated)[stated > rounding].any():
            yield "it states over four times the variance of its draws"
    elif (drawn < stated - allowed).any():
        yield "its draws have less variance than it states"


def _readings(source: ReadingError, streams: list[Draws]) -> tuple[Floats, Floats, float]:
    """Two readings of one link and one of another, and the share of the first that it changes."""
    network, stated = source.town.baseline.network, source.stated()
    links, rng = np.array([0, 0, 1]), np.random.default_rng(0)
    area = network.bore_area[links]
    flows = area * rng.uniform(-_FASTEST, _FASTEST, (len(streams), 2))[:, links]
    if stated.get("directionless"):  # the search supplies the sign
        flows = abs(flows)
    shown = np.empty_like(flows)
    for trial, draws in enumerate(streams):
        for at, number in enumerate(rng.choice(_READINGS, 3, replace=False).tolist()):
            place = network.link_ids[links[at]], 0.5, float(area[at])
            visit = Visit(*place, number, repeat=int(at == 1), previous=1.0, draws=draws)
            value = source.apply(float(flows[trial, at]), visit)
            shown[trial, at] = np.nan if value is None else value

    def of(name: str) -> Floats:
        return np.broadcast_to(stated.get(name, 0.0), len(network.link_ids))[links]

    random = (of("noise") * flows) ** 2 + of("floor") ** 2
    censored = of("cutoff") * (abs(flows) < of("cutoff"))
    systematic = (of("bias") * flows) ** 2 + of("offset") ** 2 + censored**2 / 3
    same_place = links[:, None] == links
    covariance = np.diag(random.mean(axis=0)) + same_place * systematic.mean(axis=0)
    return np.nan_to_num(shown - flows), covariance, float((shown != flows)[:, 0].mean())


def _outflows_and_factors(source: Source, streams: list[Draws]) -> Iterator[Sample]:
    """The corrected meters less all that leaves each node, and then any factors on the model."""
    town, stated = source.town, source.stated()
    true = town.baseline.state.outflow
    metered, lost = np.tile(true, (len(streams), 1)), np.zeros((len(streams), len(true)))
    if isinstance(source, OutflowError):
        metered = np.array([source.apply(true, draws) for draws in streams])
    elif isinstance(source, NetworkError):
        drawn = [source.alter(Conditions(), draws) for draws in streams]
        if drawn[0].extra_outflow is not None:
            lost = np.array([each.extra_outflow for each in drawn])
        fields = {"roughness": "roughness", "diameter": "diameter"}
        for name, field in (
            fields | {"demand": "demand_factor"} if town.has_clock else fields
        ).items():
            if getattr(drawn[0], field) is not None:
                factors = np.array([getattr(each, field) for each in drawn])
                yield factors - 1, stated.get(name, 0) ** 2 * np.eye(factors.shape[1])
    factor, flow = source.stated_mean()
    share = town.suppliers * stated.get("supply", 0.0)
    share += ~town.suppliers * stated.get("customers", 0.0)
    if town.has_clock:  # telemetry leaves them out
        share[town.unmetered] = 0
    common = stated.get("common", 0) * town.customers * true
    shared = np.array([common, *stated.get("shared", ())])
    own = (share * true) ** 2 + stated.get("outflow_floor", 0) ** 2
    yield metered * factor + flow - true - lost, np.diag(own) + shared.T @ shared


def _pressures(source: PressureError, streams: list[Draws]) -> Sample:
    """Two loggers' errors, at three times each."""
    stated, exact = source.stated(), np.zeros(2)
    errors = [np.ravel([source.apply(exact, t, draws) for t in _TIMES], "F") for draws in streams]
    of_one = stated.get("noise", 0) ** 2 * np.eye(len(_TIMES)) + stated.get("offset", 0) ** 2
    return np.array(errors), np.kron(np.eye(len(exact)), of_one)


def _demands(source: DemandError, streams: list[Draws]) -> Sample:
    """Each customer's relative error at three times."""
    town, stated = source.town, source.stated()
    customers, demand = town.customers, town.mean_demand
    factors = [
        np.concatenate([source.factors(demand, (time,), draws)[customers] for time in _TIMES])
        for draws in streams
    ]
    district = np.broadcast_to(stated.get("district", 0), len(demand))[customers]
    recalled = np.exp(-abs(np.subtract.outer(_TIMES, _TIMES)) / stated.get("memory", 1))
    swing = stated.get("swing", 0) ** 2 * np.kron(recalled, district[:, None] == district)
    pulses = np.tile(stated.get("pulse", 0) / demand[customers], len(_TIMES))
    return np.array(factors) - 1, swing + np.diag(pulses)


def _ends_of_pipes(source: DrawOff, streams: list[Draws]) -> Sample:
    """What each metering point has more than the solver's flow, less what a search expects."""
    network, drawn = source.town.baseline.network, source.town.baseline.state.outflow
    graph = Graph(network.node_ids, network.link_ids, network.start, network.end)
    survey = Survey(link_prior=network.is_pipe, sources=~network.is_junction)
    layout = Layout(graph, Settings(leaks="pipe", pipe_method="midpoint"), survey)
    connections = Connections(layout, source.stated().get("along_pipes", 0.0), network.is_pipe)
    points, places = np.arange(len(layout.link)), [*zip(layout.link, layout.position, strict=True)]
    gains = [[source.beyond_middle(*at, drawn, draws) for at in places] for draws in streams]
    nodes, shares = connections.in_readings(points, drawn)
    deviations = connections.deviations(points, drawn)
    covariance = np.outer(deviations, deviations) * connections.correlation(points)
    return np.array(gains) - shares * drawn[nodes], covariance


def _moved_flows(source: DemandError, streams: list[Draws]) -> Sample:
    """Each link's flow at a reading of its own."""
    baseline = source.town.baseline
    links = baseline.network.link_ids
    with closing(open_engine(baseline.network, baseline.options)) as engine:
        factors = (source.factors(baseline.state.outflow, ("", 0.5, 0), each) for each in streams)
        flows = np.array([engine.solve(Conditions(demand_factor=each)).flow for each in factors])
    errors = np.column_stack([np.roll(flows[:, link], link) for link in range(len(links))])
    floor = np.broadcast_to(source.stated().get("floor", 0.0), len(links))
    return errors - baseline.state.flow, np.diag(floor**2)
