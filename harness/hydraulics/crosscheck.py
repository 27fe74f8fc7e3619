"""Put the same leaks through every engine, and hold EPANET to formulas that need no solver."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from harness.errors import InputError
from harness.hydraulics.agreement import FLOW_TOLERANCE, flow_tolerance
from harness.hydraulics.headloss import head_loss
from harness.hydraulics.simulation import Simulation
from harness.hydraulics.state import CLOSED, ENGINES, Conditions, Emitter, Failure, Options, State
from harness.hydraulics.validity import BALANCE_TOLERANCE, LEAK_TOLERANCE
from harness.hydraulics.wntr_solvers import obstacle
from harness.network.model import Network
from lgp_core.arrays import Floats

HEAD_TOLERANCE = 0.01  # m
_NO_HEAD = 1e-6  # m: no solver resolves less
_LEAK_SHARE, _LEAST_LEAK = 0.01, 1e-4  # of consumption; m³/s
_LEAST_PRESSURE = 5.0  # m
_MOST_DRAWS = 20
_PIPES_SPLIT = 10
_LINKS_NAMED = 5


@dataclass(frozen=True)
class Check:
    """One comparison. `worst` is None if it was skipped or a solve failed; `note` says why."""

    name: str
    engine: str
    result: str  # "pass", "fail" or "skipped"
    unit: str = "m3/s"
    worst: float | None = None
    tolerance: float | None = None
    note: str = ""


def cross_check(
    network: Network,
    *,
    leaks: int = 4,
    seed: int = 1,
    time: float = 0,
    engines: Sequence[str] = ENGINES,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[Check]:
    """Try leaks at junctions and in pipes by turns. Raises InputError if EPANET cannot start."""
    random = np.random.default_rng(seed)
    others = [Options(name, time) for name in dict.fromkeys(engines) if name != "epanet"]
    with closing(Simulation(network, Options(time=time))) as engine:
        states = [_draw_leak(engine, random, in_pipe=bool(n % 2)) for n in range(leaks)]
        if failure := next((state.failure for state in states if state.failure), None):
            return [Check("valid solves", "epanet", "fail", note=failure)]
        checks = [*_own_checks(engine, states), _split_check(engine, random)]
        for done, options in enumerate(others, start=1):
            progress(done, len(others) + 1)
            checks += _second_opinion(engine, options, states)
    return checks


def _draw_leak(engine: Simulation, random: np.random.Generator, *, in_pipe: bool) -> State:
    """A leak that keeps its pressure: the engines are meant to differ on one that does not."""
    network, nominal = engine.network, engine.nominal
    fed = network.is_junction & (
        nominal.pressure > min(_LEAST_PRESSURE, nominal.pressure.max() / 2)
    )
    if not fed.any():
        raise InputError(f"{network.origin}: no junction has the pressure to drive a leak")
    pipes = np.flatnonzero(network.is_pipe & (fed[network.start] | fed[network.end]))
    flow = max(_LEAK_SHARE * engine.snapshot.nodes.demand.clip(0).sum(), _LEAST_LEAK)
    coefficient = flow / np.median(nominal.pressure[fed]) ** engine.emitter_exponent
    for _ in range(_MOST_DRAWS):
        if in_pipe and len(pipes):
            leak = Emitter(coefficient, link=int(random.choice(pipes)), position=random.random())
        else:
            leak = Emitter(coefficient, node=int(random.choice(np.flatnonzero(fed))))
        state = engine.solve(Conditions((leak,)))
        if state.failure or state.leak_pressures[0] > 0:
            break
    return state


def _judge(
    name: str, engine: str, worst: float, tolerance: float, unit: str = "m3/s", note: str = ""
) -> Check:
    result = "pass" if worst <= tolerance else "fail"
    return Check(name, engine, result, unit, float(worst), float(tolerance), note)


def _own_checks(engine: Simulation, states: list[State]) -> Iterator[Check]:
    residual = max(np.abs(state.residual).max() for state in (engine.nominal, *states))
    yield _judge("mass balance", "epanet", residual, BALANCE_TOLERANCE)

    by_law = np.array(
        [
            state.emitters[0].coefficient
            * state.leak_pressures.clip(0)[0] ** engine.emitter_exponent
            for state in states
        ]
    )
    errors = np.abs([state.leak_flows[0] for state in states] - by_law)
    yield _judge("leak flow by formula", "epanet", errors.max(), LEAK_TOLERANCE * by_law.max())

    worst = max(_head_error(engine, state) for state in (engine.nominal, *states))
    yield _judge("head loss by formula", "epanet", worst, HEAD_TOLERANCE, "m")
    gap = engine.difference
    for name, worst, place in (
        ("snapshot against the file", gap.link_flow, gap.link),
        ("sources against the file", gap.source_flow, gap.source),
    ):
        note = f"worst in {place}" * (worst > gap.tolerance)
        yield _judge(name, "epanet", worst, gap.tolerance, note=note)
    switched = ", ".join(gap.statuses[:_LINKS_NAMED])
    yield _judge("statuses against the file", "epanet", len(gap.statuses), 0, "links", switched)


def _head_error(engine: Simulation, state: State) -> float:
    network = engine.network
    whole = network.is_pipe & (state.status != CLOSED) & ~state.cut_off[network.start]
    whole[[leak.link for leak in state.emitters if leak.link is not None]] = False
    fall = state.head[network.start] - state.head[network.end]
    return float(np.abs(fall - head_loss(engine.snapshot, state.flow))[whole].max(initial=0))


def _split_check(engine: Simulation, random: np.random.Generator) -> Check:
    name = "splitting a pipe"
    pipes = random.permutation(np.flatnonzero(engine.network.is_pipe))[:_PIPES_SPLIT]
    dry = tuple(Emitter(0.0, link=int(pipe), position=random.random()) for pipe in pipes)
    state = engine.solve(Conditions(dry))
    if state.failure:
        return Check(name, "epanet", "fail", note=state.failure)
    return _compare_flows(name, "epanet", engine, [(state, engine.nominal.flow)])


def _second_opinion(engine: Simulation, options: Options, states: list[State]) -> list[Check]:
    name = options.engine
    if part := obstacle(name, engine.network, engine.snapshot):
        return [Check("link flow", name, "skipped", note=f"cannot model {part}")]
    try:
        with closing(Simulation(engine.network, options)) as other:
            theirs = [other.solve(Conditions(state.emitters)) for state in states]
    except InputError as error:
        if Failure.REVERSED in str(error):  # that solver's own fault, and no sign of ours
            return [Check("link flow", name, "skipped", note=f"in its solution {Failure.REVERSED}")]
        return [Check("valid solves", name, "fail", note=str(error))]
    if failure := next((state.failure for state in theirs if state.failure), None):
        return [Check("valid solves", name, "fail", note=failure)]
    pairs = list(zip(states, theirs, strict=True))
    leak_gap = max(abs(ours.leak_flows[0] - their.leak_flows[0]) for ours, their in pairs)
    return [
        _compare_flows("link flow", name, engine, [(ours, their.flow) for ours, their in pairs]),
        _judge("leak flow", name, leak_gap, FLOW_TOLERANCE),
    ]


def _compare_flows(
    name: str, other: str, engine: Simulation, pairs: list[tuple[State, Floats]]
) -> Check:
    """Two solves agree only where head decides the flow."""
    network, snapshot = engine.network, engine.snapshot
    tolerance = flow_tolerance(engine.nominal, *(state for state, _ in pairs))
    gap, undecided = np.zeros((2, len(network.link_ids)))
    for state, flow in pairs:
        loss = np.maximum(*(np.abs(head_loss(snapshot, q)) for q in (state.flow, flow)))
        difference = np.abs(state.flow - flow)
        free = network.is_pipe & (loss < _NO_HEAD) & (difference > tolerance)
        gap = np.maximum(gap, difference * ~free)
        undecided = np.maximum(undecided, difference * free)
    notes = [f"worst in {network.link_ids[gap.argmax()]}"] if gap.max() > tolerance else []
    if undecided.any():
        notes.append(
            f"leaves out {np.count_nonzero(undecided)} pipes that lose under 1 µm of head "
            f"(up to {1000 * undecided.max():.2g} L/s apart)"
        )
    return _judge(name, other, gap.max(), tolerance, note="; ".join(notes))
