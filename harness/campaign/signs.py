"""Look for a wrong sign or unit in an export. Either can make up a leak, or hide one."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from harness.campaign.control_room import ControlRoom
from harness.campaign.expected import Expected
from harness.campaign.export import Export
from harness.campaign.history import Channel, History
from harness.errors import InputError
from harness.labels import litres
from harness.network.model import NodeKind
from harness.sheets.dates import HOUR
from lgp_core.arrays import Mask

_OPPOSITE = {"supply": "demand", "draining": "filling", "flow": "reverse flow"}
_OPPOSITE |= {other: word for word, other in _OPPOSITE.items()} | {"consumption": "supply"}
_MOMENTS_TRIED = 6
_LEAST_SUPPLIED, _MOST_SUPPLIED = 0.5, 3.0  # times what leaves the network
_PLAIN_RISE = 0.02  # m, between two values of a level
_ENOUGH_STEPS, _MOSTLY = 3, 0.8  # of a tank's level against its flow, to be sure of a wrong sign
_PLAIN_SHARE = 0.04  # of the supply: the model may have a smaller flow the wrong way round


def check_signs(export: Export, history: History, room: ControlRoom, usual: Mask) -> list[str]:
    """Refuse an export whose sign is plainly wrong, and return warnings where it may be.

    `history` holds all the telemetry, with the export's. `usual` marks the export's times at which
    the model's demand can be expected, as no customer is shut off. Raises InputError.
    """
    check = _Check(export, room)
    check.refuse_negative_customers()
    votes = {tank: _level_votes(history, export.history, tank) for tank in check.tanks}
    for tank, agree in votes.items():
        if len(agree) >= _ENOUGH_STEPS and (~agree).mean() >= _MOSTLY:
            raise InputError(check.against_level(tank))
    moments, by_level = (
        check.moments(history, usual),
        [t for t, agree in votes.items() if len(agree)],
    )
    check.refuse_short_supply(moments, [tank for tank in by_level if votes[tank].any()])
    warnings = [check.against_level(t) for t, v in votes.items() if len(v) and not v.any()]
    warnings += check.against_model(moments, by_level)
    return [*warnings, *check.surplus(moments)]


def _level_votes(history: History, new: History, tank: str) -> Mask:
    """For each step in which a tank plainly rose or fell, whether its metered flow agrees."""
    if ("level", tank) not in history.values:
        return np.zeros(0, dtype=bool)
    level, flow = history.values["level", tank], history.values["outflow", tank]
    times, flow = history.times[flow == flow], flow[flow == flow]
    if not (given := ~np.isnan(level)).any():
        return np.zeros(0, dtype=bool)
    level = np.interp(times, history.times[given], level[given], left=np.nan, right=np.nan)
    # Close values differ by less than a level's noise, so the steps are about an hour long.
    ends = np.unique(times // HOUR, return_index=True)[1]
    ends = np.union1d(ends, [len(times) - 1]) if len(times) else ends
    votes = []
    for first, last in pairwise(ends):
        ways, rise = np.sign(flow[first : last + 1]), level[last] - level[first]
        is_plain = abs(ways.mean()) == 1 and abs(rise) > _PLAIN_RISE
        if is_plain and times[last] - times[first] <= 2 * HOUR and times[last] >= new.times[0]:
            votes.append(ways[0] * rise > 0)
    return np.array(votes, dtype=bool)


@dataclass(frozen=True)
class _Check:
    export: Export
    room: ControlRoom

    @property
    def tanks(self) -> list[str]:
        network, metered = self.room.network, self.export.history.means("outflow")
        return [n for n in metered if network.node_kind[network.node_index[n]] == NodeKind.TANK]

    def moments(self, history: History, usual: Mask) -> list[Expected]:
        """A few of the export's moments, from its first to its last, with the model's flows."""
        times, found = self.export.history.times[usual], []
        tried = np.linspace(0, len(times) - 1, min(_MOMENTS_TRIED, len(times))).astype(int)
        for time in times[tried].tolist():
            with suppress(InputError):
                found.append(Expected(self.room.locator, self.room.telemetry(history, time)))
        return found

    def refuse_negative_customers(self) -> None:
        index, is_customer = self.room.network.node_index, self.room.baseline.customers
        means = self.export.history.means("outflow")
        taken = {node: flow for node, flow in means.items() if is_customer[index[node]]}
        # One idle meter may read a little under zero.
        least = -_PLAIN_SHARE * max(map(abs, taken.values()), default=0)
        if taken and taken[node := min(taken, key=taken.__getitem__)] < least:
            cause = f"has the customer at {node} giving {litres(-taken[node])} to the network"
            raise InputError(self._of(("outflow", node), cause))

    def refuse_short_supply(self, moments: list[Expected], right: list[str]) -> None:
        short = [each for each in moments if each.supplied < _LEAST_SUPPLIED * each.taken]
        if 2 * len(short) <= len(moments):
            return
        moment, index = short[-1], self.room.network.node_index
        cause = f"{litres(moment.supplied)} enters the network and {litres(moment.taken)} leaves it"
        flows = {node: moment.outflows[index[node]] for node in self._supplies if node not in right}
        after = {node: abs(moment.loss + 2 * flow) for node, flow in flows.items() if flow > 0}
        if after and after[node := min(after, key=after.__getitem__)] < abs(moment.loss):
            cause = f"has {litres(flows[node])} leaving the network at {node}, so that {cause}"
            raise InputError(f"{self._of(('outflow', node), cause)}; if not, check the units")
        raise InputError(f"{self.export.origin}: {cause}; check the supplies' units and signs")

    def against_level(self, tank: str) -> str:
        cause = f"has {tank} filling while its level falls, or draining while it rises"
        return self._of(("outflow", tank), cause)

    def against_model(self, moments: list[Expected], by_level: list[str]) -> Iterator[str]:
        """The meters that show a large flow the other way than the model does, at every moment."""
        network, solved = self.room.network, [each for each in moments if each.state]
        for channel in self.export.sources if solved else ():
            kind, place = channel
            if kind == "flow":
                at, where = network.link_index[place], f"in {place}"
                pairs = [(m.telemetry.flows.get(place, 0), m.flows[at], m) for m in solved]
            elif kind == "outflow" and place in self._supplies and place not in by_level:
                at, where = network.node_index[place], f"at {place}"
                pairs = [(m.outflows[at], m.modelled_outflow(at), m) for m in solved]
            else:
                continue
            opposed = [
                shown * model < 0
                for shown, model, moment in pairs
                if min(abs(shown), abs(model)) > _PLAIN_SHARE * moment.supplied
            ]
            if opposed and all(opposed):
                yield self._of(channel, f"has the water {where} flowing against the model's")

    def surplus(self, moments: list[Expected]) -> Iterator[str]:
        if moments and all(each.supplied > _MOST_SUPPLIED * each.taken for each in moments):
            supplied, taken = litres(moments[-1].supplied), litres(moments[-1].taken)
            yield (
                f"{self.export.origin}: {supplied} enters the network and only {taken} is "
                "accounted for; check the supplies' units, and the scenario's time"
            )

    @property
    def _supplies(self) -> list[str]:
        return [node for node in self.room.supplies if ("outflow", node) in self.export.sources]

    def _of(self, channel: Channel, cause: str) -> str:
        (name, tag), *others = self.export.sources[channel]
        advice = f"if its sign is the other way round, call it '{tag.id} {_OPPOSITE[tag.quantity]}'"
        if others:
            advice = f"check its sign, and that of {others[0][0]!r}"
        return f"{self.export.origin}: tag {name!r} {cause}; {advice}"
