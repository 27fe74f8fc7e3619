"""The tables of a scenario file in which sources of error put their keys."""

from typing import Annotated, Any, ClassVar

from pydantic import model_validator

from harness import values as v
from harness.section import Section, key

# Data sheets give limits; half the widest limit is taken as one standard deviation. What a sheet
# does not promise to be repeatable is taken as bias, which repeats cannot average away.
NAMED_METERS = {
    "exact": {},
    "reference": {"noise": "1 %", "floor": "5 mm/s"},
    "clamp-on": {"noise": "0.2 %", "bias": "1.5 %"},
    "clamp-on-lined": {"noise": "0.2 %", "bias": "5 %"},
    "insertion": {"bias": "0.5 %", "floor": "3 mm/s"},
}


class HasKeys:
    """The search is told the `Keys`, and [told] can override them. It never learns the `Hidden`."""

    Keys: ClassVar[type[Section]] = Section
    Hidden: ClassVar[type[Section]] = Section


class Table(HasKeys):
    """A table's docstring describes it in the manual."""

    name: ClassVar[str]
    prefix: ClassVar[str] = ""  # of the fields of `lgp_core.Errors` that its sources state


class Meter(Table):
    """The portable flowmeter. Errors are one standard deviation."""

    name = "meter"

    class Keys(Section):
        name: Annotated[str, v.choice(*NAMED_METERS)] = key(
            "exact",
            "A kind of meter, which gives `noise`, `floor` and `bias` where they are omitted.",
        )

        @model_validator(mode="before")
        @classmethod
        def _fill_from_name(cls, written: dict[str, Any]) -> dict[str, Any]:
            return NAMED_METERS.get(str(written.get("name")).strip().casefold(), {}) | written

    class Hidden(Section):
        faults: Annotated[tuple[v.Plugin, ...], v.several(v.PLUGIN, "list of plug-ins")] = key(
            [], "Faults of your own, applied in order. The search is not told of them."
        )


class Sensors(Table):
    """Permanent flowmeters, which are free to read."""

    name, prefix = "sensors", "sensor_"

    class Hidden(Section):
        links: v.Ids = key([], "The links that have one.")


class PressureSensors(Table):
    """Permanent pressure loggers, which need [crew]. They steer, and never prove a verdict."""

    name, prefix = "pressure_sensors", "pressure_"

    class Hidden(Section):
        nodes: v.Ids = key([], "The junctions that have one.")


class SupplyMeters(Table):
    """The meters of reservoirs, tanks and junctions with negative demand."""

    name = "supply_meters"


class CustomerMeters(Table):
    """The meters of junctions with demand."""

    name = "customer_meters"

    class Keys(Section):
        metered: Annotated[
            float | tuple[str, ...], v.either(v.share(), lambda value: "%" in str(value), v.IDS)
        ] = key("100 %", "Who has a meter. A share is the same set in every trial.")


class Demand(Table):
    """Demand that does not hold still, or that is not drawn at the junctions."""

    name = "demand"


class Background(Table):
    """Small leaks everywhere, beside the one that is sought."""

    name = "background"


class ModelError(Table):
    """How the true network differs from its file; drawn once a trial."""

    name = "model_error"


class OwnErrors(Table):
    """Sources of error from your own files. They act after those that are built in."""

    name = "own_errors"

    class Keys(Section):
        sources: Annotated[tuple[v.Plugin, ...], v.several(v.PLUGIN, "list of plug-ins")] = key(
            [],
            "Each is drawn in the truth and stated to the search, with the keys beside its `use`.",
        )
