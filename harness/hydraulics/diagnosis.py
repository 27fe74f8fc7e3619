"""In words: why a network cannot be solved at a time, and what to beware of when it can."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from harness.errors import InputError
from harness.hydraulics.agreement import Difference
from harness.hydraulics.clock import clock
from harness.hydraulics.epanet import EpanetSolver
from harness.hydraulics.run import USUAL, Accuracy, looseness
from harness.hydraulics.state import Failure, State
from harness.hydraulics.tanks import HAIR
from harness.hydraulics.validity import NO_FLOW
from harness.network.model import Network
from harness.network.sections import refusal
from lgp_core.arrays import Ints

_NAMES_SHOWN = 5
_PRESSURE_DRIVEN = (
    'use pressure-driven demand (hydraulics.demand_model = "pressure-driven" with a '
    "required_pressure, or DEMAND MODEL PDA in the file)"
)


def _names(ids: Sequence[str], chosen: Iterable[int]) -> str:
    found = [repr(ids[index]) for index in chosen]
    return ", ".join(found[:_NAMES_SHOWN]) + ", ..." * (len(found) > _NAMES_SHOWN)


def named(noun: str, ids: Sequence[str], chosen: Iterable[int]) -> str:
    """
    >>> named("tank", "abc", [0]), named("tank", "abc", [0, 2])
    ("tank 'a'", "tanks 'a', 'c'")
    """
    chosen = list(chosen)
    return f"{noun}{'s' * (len(chosen) > 1)} {_names(ids, chosen)}"


def stranded(state: State) -> Ints:
    """The junctions that EPANET serves although no water can reach them."""
    metered = state.cut_off & (np.abs(state.outflow) > NO_FLOW)
    return np.flatnonzero(metered if metered.any() else state.cut_off)


def empty_suppliers(network: Network, state: State, empty: Iterable[int]) -> list[int]:
    """Those of these tanks that would feed the part that is cut off, but for their own links."""
    ends = np.array([network.start, network.end])
    beside = ends[::-1][state.cut_off[ends]]
    return [tank for tank in empty if tank in beside]


def unusable(own: EpanetSolver, engine: str, state: State) -> InputError:
    """The refusal of a network whose leak-free solve is invalid."""
    network, when = own.run.network, f"at {clock(own.moment.time)}"
    if state.failure == Failure.CUT_OFF:
        first, *others = stranded(state)
        cause = f"junction {network.node_ids[first]!r} has a demand"
        cause += f" (as do {len(others)} more)" * bool(others)
        cause += f" but no open path to a reservoir or tank {when}"
        return refusal(network.origin, network.node_line[first], cause + _why_cut_off(own, state))
    cause = f"the {engine} engine cannot solve it {when}: {state.failure}"
    way_out = "use the epanet engine" if engine != "epanet" else "try another time"
    if state.failure == Failure.IMBALANCE:
        worst = np.abs(state.residual).argmax()
        cause += f", by {1000 * abs(state.residual[worst]):.3g} L/s at {network.node_ids[worst]!r}"
        way_out = f"look at the valves and pumps there, {way_out}, or {_PRESSURE_DRIVEN}"
        return refusal(network.origin, network.node_line[worst], f"{cause}; {way_out}")
    return InputError(f"{network.origin}: {cause}; {way_out}")


def _why_cut_off(own: EpanetSolver, state: State) -> str:
    network, tanks = own.run.network, own.run.tanks
    boundary = np.flatnonzero(state.cut_off[network.start] != state.cut_off[network.end])
    words = f"; closed: {_names(network.link_ids, boundary)}" if len(boundary) else ""
    if len(stalled := boundary[own.moment.stalled[boundary]]):
        words += f"; the constant-power {named('pump', network.link_ids, stalled)} stalled"
    empty = tanks.nodes[own.moment.levels < tanks.lowest + HAIR].tolist()
    for tank in empty_suppliers(network, state, empty)[:_NAMES_SHOWN]:
        since = own.history.ran_empty.get(tank)
        words += f"; tank {network.node_ids[tank]!r} "
        words += "starts empty" if since is None else f"ran empty at {clock(since)}"
    return f"{words}; open a link, choose another time, or {_PRESSURE_DRIVEN}"


def cautions(own: EpanetSolver, state: State, gap: Difference) -> Iterator[str]:
    """What a user should know of the leak-free state at this time."""
    time, times = own.moment.time, own.run.times
    if times.start_clock:
        yield (
            f"times count from the start of the run, which the file puts at "
            f"{clock(times.start_clock)}, so {clock(time)} is {clock(times.time_of_day(time))} "
            "by the time of day"
        )
    yield from past_duration(own, time)
    yield from _of_accuracy(own, state)
    yield from _of_tanks_and_pumps(own)
    if own.replays:
        yield (
            f"at {clock(time)} a new solve does not lead to the flows of the file's own run, so "
            "each trial repeats that run, which is slower; the model may have several solutions"
        )
    if not gap.agrees:
        yield (
            f"at {clock(time)} the trials start from flows that differ from those of EPANET's own "
            f"run by {1000 * gap.link_flow:.3g} L/s in link {gap.link!r}, and by "
            f"{1000 * gap.source_flow:.3g} L/s at source {gap.source!r}"
        )


def past_duration(own: EpanetSolver, time: float) -> Iterator[str]:
    duration, last = own.run.times.duration, own.last_timed
    if last and time > max(duration, last):
        yield (
            f"{clock(time)} is past the file's duration of {clock(duration)}: its patterns repeat, "
            f"but its timed controls and rules ended at {clock(last)} and do not; write them with "
            "CLOCKTIME to repeat them daily"
        )


def _of_accuracy(own: EpanetSolver, state: State) -> Iterator[str]:
    def described(accuracy: Accuracy) -> str:
        words = f"an accuracy of {accuracy.relative:g}"
        if accuracy.flow_change:
            words += f" and flow changes of {1000 * accuracy.flow_change:g} L/s"
        elif accuracy.relative == USUAL.relative:
            words += " with no limit on flow changes"
        return words + ", with the statuses of its links held" * accuracy.held

    if (used := own.reached) != USUAL:
        yield (
            f"at {clock(own.moment.time)} the file's run converges only at {described(used)}; each "
            "trial takes the tightest that converges, and the residual of "
            f"{1000 * np.abs(state.residual).max():.2g} L/s is stated to the search"
        )
    if looseness(own.history.loosest) > looseness(used):
        when, loosest = clock(own.history.loosest_at), described(own.history.loosest)
        yield f"at {when} the file's run converges only at {loosest}"


def _of_tanks_and_pumps(own: EpanetSolver) -> Iterator[str]:
    network, tanks, moment, history = own.run.network, own.run.tanks, own.moment, own.history
    when = clock(moment.time)
    for events, what in (
        (history.ran_empty, "ran empty"),
        (history.supplied_empty, "went on supplying in EPANET's run although empty"),
    ):
        if events:
            first = clock(min(events.values()))
            yield f"{named('tank', network.node_ids, events)} {what}, first at {first}"
    spilling = moment.filling & (moment.levels > tanks.highest - HAIR)
    if len(found := tanks.nodes[spilling & ~own.snapshot.nodes.overflows[tanks.nodes]]):
        yield (
            f"at {when} EPANET goes on filling the full {named('tank', network.node_ids, found)}, "
            "as though water could overflow there"
        )
    if len(found := np.flatnonzero(moment.stalled)):
        yield (
            f"at {when} EPANET's own run has the constant-power "
            f"{named('pump', network.link_ids, found)} switched on but stalled, as do the trials"
        )
