"""The sections that describe errors, built from the sources that have keys in them.

Each says what is true and, under [told], what is stated to the search.
"""

from typing import TYPE_CHECKING, Any

from pydantic import create_model

from harness.scenario.sounding import Hearing
from harness.section import Section, key
from harness.sources.registry import TABLES, section_of

if TYPE_CHECKING:

    class ErrorSections(Section):
        meter: Any
        sensors: Any
        supply_meters: Any
        customer_meters: Any
        demand: Any
        background: Any
        model_error: Any
        pressure_sensors: Any
        own_errors: Any

    class Told(ErrorSections):
        sounding: Hearing

else:
    ErrorSections = create_model(
        "ErrorSections",
        __base__=Section,
        **{table.name: (section_of(table), key({})) for table in TABLES},
    )
    Told = create_model(
        "Told",
        __base__=Section,
        __doc__="What the search is told about the errors. Each key defaults to the truth.",
        **{
            table.name: (section_of(table, told=True), key({}, f"Overrides [{table.name}]."))
            for table in TABLES
        },
        sounding=(Hearing, key({}, "Overrides [sounding].")),
    )
