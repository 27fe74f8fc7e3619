"""Conformance checks for a meter fault or a leak model of your own.

Each raises AssertionError with the broken rule. `lgp_core.testing` checks searches and
partitioners.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

from harness.errors import InputError
from harness.hydraulics.baseline import Baseline
from harness.hydraulics.engine import Options
from harness.network.load import load_network
from harness.truth.draws import Draws
from harness.truth.faults import MeterFault, Visit
from harness.truth.leaks import Leak, LeakModel

__all__ = ["check_fault", "check_leak_model"]


def check_fault(fault: MeterFault) -> None:
    """The fault gives a finite flow or None, which depends on its arguments alone.

    >>> from harness.truth.faults import Noise
    >>> check_fault(Noise(0.01))
    """
    flows, areas = (0.0, 1e-9, 0.004, -0.004, 2.0), (2e-4, 0.8)
    histories = ((0, 0, None), (1, 1, 0.0), (7, 0, -0.01), (150, 40, 0.3))
    cases = [
        (flow, Visit(f"p{trial % 3}", trial % 5 / 4, area, *history, Draws(1, trial)))
        for trial, (flow, area, history) in enumerate(itertools.product(flows, areas, histories))
    ]
    for case, shown in zip(cases, _in_any_order(fault.apply, cases), strict=True):
        finite = shown is None or (isinstance(shown, int | float) and math.isfinite(shown))
        _require(finite, f"apply must return a finite flow or None, but gave {shown!r} for {case}")


def check_leak_model(model: LeakModel, network: object = "net3", trials: int = 30) -> None:
    """The model gives leaks at the network's own places, which depend on its arguments alone."""
    baseline = Baseline.solve(load_network(network), Options())

    def draw(trial: int) -> list[Leak]:
        leaks = model.draw(baseline, trial, Draws(1, trial).generator("leaks"))
        are_leaks = isinstance(leaks, Sequence) and all(isinstance(one, Leak) for one in leaks)
        _require(are_leaks, f"draw must return a list of Leak, but gave {leaks!r}")
        return list(leaks)

    for leaks in _in_any_order(draw, [(trial,) for trial in range(trials)]):
        try:
            baseline.junctions(leak.id for leak in leaks if leak.position is None)
            baseline.pipes(leak.id for leak in leaks if leak.position is not None)
        except InputError as error:
            raise AssertionError(f"{error}; a leak has a position only in a pipe") from None


def _in_any_order(call: Callable[..., Any], cases: Sequence[tuple[Any, ...]]) -> list[Any]:
    forwards = [call(*case) for case in cases]
    backwards = [call(*case) for case in reversed(cases)][::-1]
    _require(
        repr(forwards) == repr(backwards),
        "the same arguments must give the same result: keep no state, and use no other randomness",
    )
    return forwards


def _require(holds: bool, rule: str) -> None:
    if not holds:
        raise AssertionError(rule)
