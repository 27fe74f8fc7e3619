"""From a scenario's [search] to the method's settings, with any plug-ins loaded."""

import inspect

from harness import plugins
from harness.errors import InputError, citing
from harness.hydraulics.baseline import Baseline
from harness.planning.cache import cached
from harness.scenario.schema import Scenario
from harness.scenario.timetable import pace_of
from lgp_core import Policy, Search, Settings
from lgp_core.partition import PARTITIONERS
from lgp_core.policies import STRATEGIES


def settings_of(scenario: Scenario, baseline: Baseline) -> Settings:
    search = scenario.search
    with citing("search.strategy"):
        strategy = plugins.find(search.strategy, STRATEGIES, scenario.files, "ask", "choose")
        if not issubclass(strategy, Policy | Search):
            raise InputError(
                f"{search.strategy} must be a subclass of lgp_core.Search or lgp.Policy"
            )
    with citing("search.partitioner"):
        kind = plugins.find(search.partitioner.name, PARTITIONERS, scenario.files, "cut")
        takes_gamma = search.gamma is not None and "gamma" in inspect.signature(kind).parameters
        gamma = {"gamma": search.gamma} if takes_gamma else {}
        partitioner = plugins.build(kind, gamma | search.partitioner.options)
    with citing("search.smallest_leak"):
        smallest = search.smallest_leak.of(baseline.consumption) if search.smallest_leak else None
    return Settings(
        strategy=strategy,
        partitioner=cached(partitioner),
        leaks=search.leaks,
        pipe_method=search.pipe_method,
        max_leaks=search.max_leaks,
        resolution=search.resolution,
        confidence=search.confidence,
        budget=scenario.most_cost,
        smallest_leak=smallest or None,
        meters=scenario.crew.meters if scenario.crew else None,
        pace=pace_of(scenario, baseline),
        time_limit=scenario.time_limit,
        clear_by_model=search.clear_by_model,
    )
