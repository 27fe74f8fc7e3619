"""Conformance checks for a meter fault, a leak model or a source of error of your own.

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
from harness.sources.agreement import disagreements
from harness.sources.draws import Draws
from harness.sources.registry import SOURCES, section_of
from harness.sources.source import ReadingError, Source
from harness.sources.town import Town
from harness.sources.visit import MeterFault, Visit
from harness.truth.leaks import Leak, LeakModel

__all__ = ["check_fault", "check_leak_model", "check_source"]


def check_fault(fault: MeterFault) -> None:
    """Check that a meter fault gives a finite flow or None, from its arguments alone.

    Parameters
    ----------
    fault : object
        With a method ``apply(flow, visit)``.

    Raises
    ------
    AssertionError
        With the rule that it breaks.

    Examples
    --------
    >>> class Noisy:
    ...     def apply(self, flow, visit):
    ...         return flow * (1 + 0.01 * visit.normal("mine"))
    >>> check_fault(Noisy())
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
    """Check that a leak model gives leaks at the network's own places, from its arguments alone.

    Parameters
    ----------
    model : object
        With a method ``draw(baseline, trial, rng)``.
    network : str or path, optional
        The network on which to draw.
    trials : int, optional
        How many times to draw.

    Raises
    ------
    AssertionError
        With the rule that it breaks.

    Examples
    --------
    >>> class AnyPipe:
    ...     def draw(self, baseline, trial, rng):
    ...         pipe = rng.choice(baseline.network.is_pipe.nonzero()[0])
    ...         return [Leak(baseline.network.link_ids[pipe], rng.random(), diameter=0.01)]
    >>> check_leak_model(AnyPipe(), "net1")
    """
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


def check_source(source: type[Source], network: object = "net1", trials: int = 2000) -> None:
    """Check that the draws of a source of error have the mean and the variance that it states.

    Parameters
    ----------
    source : type
        The class, registered or not. It is checked with the values of its `example`, with a clock
        and without one, as far as it works with each.
    network : str or path, optional
        The network on which to draw.
    trials : int, optional
        The size of the sample. The default shows a variance that is out by about 15%.

    Raises
    ------
    AssertionError
        If the draws contradict the statement, or if the example leaves the source off.

    Examples
    --------
    >>> from harness.sources.flowmeter import Noise
    >>> check_source(Noise, trials=200)
    """
    baseline = Baseline.solve(load_network(network), Options())
    own = source.tables, source.key_names()  # a subclass stands in for its parent
    others = [other for other in SOURCES if (other.tables, other.key_names()) != own]
    keys: Any = section_of(source.tables[0], sources=[*others, source])(**source.example)
    towns = [
        Town(baseline, getattr(keys, "metered", 1.0), logging)
        for logging in (None, 1800)
        if source.clock in (None, logging is not None)
    ]
    towns = [town for town in towns if source.is_on(keys, town)]
    _require(bool(towns), f"the example of {source.__name__} does not turn it on")
    for town in towns[:1] if issubclass(source, ReadingError) else towns:
        problems = "; ".join(disagreements(source(keys, town), trials))
        _require(not problems, f"{source.__name__}: {problems}")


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
