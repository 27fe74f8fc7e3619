"""A project's controls, rules and speed patterns: all that can move a link as time passes."""

from collections.abc import Iterator
from ctypes import c_double, c_int
from typing import NamedTuple

import numpy as np

from harness.epanet.codes import Count, Trigger
from harness.epanet.toolkit import Link, Project
from harness.network.model import LinkKind, Network

# EPANET reports a setting of 0 for a valve that is held open or closed. So every true setting of
# 0 is stored as -0, which solves alike and reads back with its sign.
_TRUE_ZERO = -0.0
_FOLLOWS_SETTING = 2
_NO_SETTING = -1e10
_RULE_CLOSES, _RULE_TIME = 2, 9


class _Control(NamedTuple):
    """With the library's own 1-based indices, in the order of EN_setcontrol's arguments."""

    number: int
    trigger: int
    link: int
    setting: float
    node: int
    level: float


class _Action(NamedTuple):
    setter: str
    rule: int
    number: int
    link: int
    status: int
    setting: float


class Controls:
    """Switches them off and on. Make it before the project's first run."""

    def __init__(self, project: Project, network: Network) -> None:
        self._project, self._network = project, network
        self._is_valve = (network.link_kind > LinkKind.PUMP) & (network.link_kind != LinkKind.GPV)
        self._controls = list(self._read_controls())
        self._actions = list(self._read_actions())
        patterns = project.link_values(Link.SPEED_PATTERN)
        self._patterns = {link: patterns[link] for link in np.flatnonzero(patterns).tolist()}
        self._held: frozenset[int] | None = frozenset()  # None while all are suspended
        follows = project.link_values(Link.INITIAL_STATUS) == _FOLLOWS_SETTING
        at_zero = self._is_valve & follows & (project.link_values(Link.INITIAL_SETTING) == 0)
        for link in np.flatnonzero(at_zero).tolist():
            project.set_link_value(link, Link.INITIAL_SETTING, _TRUE_ZERO)

    def _read_controls(self) -> Iterator[_Control]:
        project, kinds = self._project, (c_int, c_int, c_double, c_int, c_double)
        for number in range(1, project.count(Count.CONTROLS) + 1):
            control = _Control(number, *project.fetch(kinds, "getcontrol", number))
            # EPANET never lets a junction's pressure move a general purpose valve.
            idle = self._on_pressure(control) and self._kind(control) == LinkKind.GPV
            if idle or not project.get(c_int, "getcontrolenabled", number):
                self._switch(control, on=False)
                continue
            if self._is_valve[control.link - 1] and control.setting == 0:
                control = control._replace(setting=_TRUE_ZERO)
                project.call("setcontrol", *control)
            yield control

    def _rules(self) -> Iterator[tuple[int, int, int, int]]:
        """Each enabled rule's number, and its counts of premises, THEN actions and ELSE actions."""
        project = self._project
        for rule in range(1, project.count(Count.RULES) + 1):
            if project.get(c_int, "getruleenabled", rule):
                premises, thens, elses, _ = project.fetch([*[c_int] * 3, c_double], "getrule", rule)
                yield rule, premises, thens, elses

    def _read_actions(self) -> Iterator[_Action]:
        project = self._project
        for rule, _, thens, elses in self._rules():
            for branch, count in (("thenaction", thens), ("elseaction", elses)):
                for number in range(1, count + 1):
                    found = project.fetch((c_int, c_int, c_double), f"get{branch}", rule, number)
                    action = _Action(f"set{branch}", rule, number, *found)
                    if self._is_valve[action.link - 1] and action.setting == 0:
                        action = action._replace(setting=_TRUE_ZERO)
                        project.call(*action)
                    yield action

    def _kind(self, moved: _Control | _Action) -> int:
        return int(self._network.link_kind[moved.link - 1])

    def _on_pressure(self, control: _Control) -> bool:
        return control.node > 0 and bool(self._network.is_junction[control.node - 1])

    def _switch(self, control: _Control, *, on: bool) -> None:
        if not self._on_pressure(control):
            self._project.call("setcontrolenabled", control.number, int(on))
        else:  # EPANET obeys these even when they are disabled, unless they have no link
            self._project.call("setcontrol", *(control if on else control._replace(link=0)))

    def suspend(self) -> None:
        """Leave every link as it is set. Rules act only as time passes, so they may stay."""
        if self._held is not None:
            self._held = None
            for control in self._controls:
                self._switch(control, on=False)
            for link in self._patterns:
                self._project.set_link_value(link, Link.SPEED_PATTERN, 0)

    def resume(self, held: frozenset[int], *, pressure_only: bool = False) -> None:
        """Let them act again, but never open the links that are `held` closed."""
        self._held = held
        for control in self._controls:
            wanted = self._on_pressure(control) or not pressure_only
            self._switch(control, on=wanted and control.link - 1 not in held)
        if pressure_only:
            return
        for link, pattern in self._patterns.items():
            self._project.set_link_value(link, Link.SPEED_PATTERN, pattern * (link not in held))
        for action in self._actions:
            closes = action._replace(status=_RULE_CLOSES, setting=_NO_SETTING)
            self._project.call(*(closes if action.link - 1 in held else action))

    def last_timed(self) -> int:
        """The last elapsed time that a control or rule names, or 0. Neither ever repeats."""
        times = [each.level for each in self._controls if each.trigger == Trigger.ELAPSED_TIME]
        for rule, premises, _, _ in self._rules():
            for number in range(1, premises + 1):
                found = self._project.fetch([*[c_int] * 6, c_double], "getpremise", rule, number)
                if found[3] == _RULE_TIME:
                    times.append(found[6])
        return int(max(times, default=0))

    def moves_settings(self) -> bool:
        """Whether anything does more than open or close a pipe, or run a pump at full speed."""
        movers: list[_Control | _Action] = [*self._controls, *self._actions]
        first = self._project.link_values(Link.INITIAL_SETTING)
        plain = {0, 1, _NO_SETTING}
        return bool(self._patterns) or any(
            self._kind(each) > LinkKind.PUMP
            or (
                self._kind(each) == LinkKind.PUMP
                and not {each.setting, first[each.link - 1]} <= plain
            )
            for each in movers
        )

    def first_settings(self) -> dict[int, float]:
        """By link, the first setting above 0 that a control, rule or pattern gives it."""
        movers: list[_Control | _Action] = [*self._controls, *self._actions]
        named = [(each.link - 1, each.setting) for each in movers]
        for link, pattern in self._patterns.items():
            named += [(link, speed) for speed in self._project.pattern(int(pattern)).tolist()]
        return {link: setting for link, setting in named[::-1] if 0 < setting < -_NO_SETTING}
