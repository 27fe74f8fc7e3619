"""What a scenario asks of the hydraulic engine."""

from contextlib import closing

from harness.errors import InputError
from harness.hydraulics.baseline import Baseline
from harness.hydraulics.engine import Options
from harness.hydraulics.extended import ExtendedRun
from harness.network.model import Network
from harness.scenario.schema import Scenario


def engine_options(scenario: Scenario) -> Options:
    hydraulics = scenario.hydraulics
    return Options(
        engine=hydraulics.engine,
        time=scenario.time,
        demand_model=hydraulics.demand_model,
        minimum_pressure=hydraulics.minimum_pressure,
        required_pressure=hydraulics.required_pressure,
        emitter_exponent=hydraulics.emitter_exponent,
        existing_leaks_known=hydraulics.existing_leaks == "known",
    )


def hydraulic_warnings(scenario: Scenario, network: Network) -> list[str]:
    """What to beware of in the file's run up to the scenario's time."""
    try:
        baseline = Baseline.solve(network, engine_options(scenario))
    except InputError:  # setting up the cell gives that refusal, with its context
        return []
    return [f"{network.name}: {warning}" for warning in baseline.warnings]


def clock_warnings(scenario: Scenario, network: Network, hours: float) -> list[str]:
    """What to beware of in a living town whose longest trial took so many hours."""
    with closing(ExtendedRun(network, engine_options(scenario))) as run:
        return [f"{network.name}: {text}" for text in run.warnings(scenario.time + 3600 * hours)]
