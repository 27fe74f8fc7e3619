"""What a scenario asks of the hydraulic engine."""

from harness.hydraulics.engine import Options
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
