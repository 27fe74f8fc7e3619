"""The sections that describe errors. Each says what is true and, under [told], what is believed."""

from typing import Annotated, Any

from pydantic import model_validator

from harness.scenario import values as v
from harness.scenario.section import Section, key

# Data sheets give limits; half the widest limit is taken as one standard deviation. What a sheet
# does not promise to be repeatable is taken as bias, which repeats cannot average away.
NAMED_METERS = {
    "exact": {},
    "reference": {"noise": "1 %", "floor": "5 mm/s"},
    "clamp-on": {"noise": "0.2 %", "bias": "1.5 %"},
    "clamp-on-lined": {"noise": "0.2 %", "bias": "5 %"},
    "insertion": {"bias": "0.5 %", "floor": "3 mm/s"},
}

_CountOrIds = Annotated[
    int | tuple[str, ...], v.either(v.whole(0, 100), lambda value: type(value) is int, v.IDS)
]
_ShareOrIds = Annotated[
    float | tuple[str, ...], v.either(v.share(), lambda value: "%" in str(value), v.IDS)
]
_Spread = Annotated[float, v.share(0.9)]


class Accuracy(Section):
    noise: v.Share = key("0 %", "Of the flow; new at each reading.")
    floor: v.Speed = key("0 mm/s", "Times the bore's area; new at each reading.")
    bias: v.Share = key("0 %", "Of the flow; drawn once for each place, so repeats keep it.")


class MeterErrors(Accuracy):
    name: Annotated[str, v.choice(*NAMED_METERS)] = key(
        "exact", "A kind of meter, which gives `noise`, `floor` and `bias` where they are omitted."
    )
    resolution: v.Flow = key("0 L/s", "The display rounds to a multiple of this.")
    cutoff: v.Speed = key("0 mm/s", "Below this velocity the meter shows zero.")
    drift: v.Share = key("0 %", "Of the flow; the error that builds up between two calibrations.")
    drift_period: Annotated[int, v.whole(1, 10**6)] = key(
        20, "The number of readings between two calibrations."
    )
    outliers: v.Share = key("0 %", "The chance that a reading is grossly wrong.")
    gross_error_within: Annotated[int, v.whole(0, 10**6)] = key(
        0, "One of the first so many readings of each trial is grossly wrong. 0: none is."
    )
    outlier_size: Annotated[float, v.share(100)] = key(
        "50 %", "A gross error is 0.5 to 1.5 times this share of the flow, or of 0.1 m/s if more."
    )
    reversed: v.Share = key("0 %", "The chance that a reading has the wrong sign.")
    stuck: v.Share = key("0 %", "The chance that the display repeats its last value.")
    directionless: v.Flag = key(False, "Readings have no sign. The search takes the model's.")

    @model_validator(mode="before")
    @classmethod
    def _fill_from_name(cls, written: dict[str, Any]) -> dict[str, Any]:
        return NAMED_METERS.get(str(written.get("name")).strip().casefold(), {}) | written


class Meter(MeterErrors):
    """The portable flowmeter. Errors are one standard deviation."""

    failures: v.Share = key("0 %", "The chance that a reading is paid for but gives no value.")
    faults: Annotated[tuple[v.Plugin, ...], v.several(v.PLUGIN, "list of plug-ins")] = key(
        [], "Faults of your own, applied in order. The search is not told of them."
    )


class Sensors(Accuracy):
    """Permanent flowmeters, which are free to read."""

    links: v.Ids = key([], "The links that have one.")


class SupplyMeters(Section):
    """The meters of reservoirs, tanks and junctions with negative demand."""

    noise: v.Share = key("0 %", "Of each flow; drawn once a trial.")


class CustomerMeters(Section):
    """The meters of junctions with demand."""

    noise: v.Share = key("0 %", "Of each flow; drawn once a trial.")
    bias: v.Share = key("0 %", "Of every flow alike; drawn once a trial.")
    under_registration: _Spread = key("0 %", "Every customer's meter reads low by this share.")
    metered: _ShareOrIds = key(
        "100 %", "Who has a meter; the rest are estimated. A share is the same set in every trial."
    )
    estimate_error: v.Share = key("20 %", "Of the model's demand, for each estimated customer.")
    theft: Annotated[v.Amount, v.AMOUNT] = key("0 L/s", "Taken past the meter at one junction.")
    theft_at: Annotated[str | tuple[str, ...], v.word_or_ids("random")] = key(
        "random", "The thief is one of these, or any customer, drawn for each trial."
    )


class Demand(Section):
    """Demand that does not hold still."""

    movement: Annotated[float, v.share(0.3)] = key(
        "0 %", "Of each customer's demand; new at each reading, for which the flows are solved."
    )
    swing: Annotated[float, v.share(0.5)] = key(
        "0 %", "With a clock: the standard deviation of a factor that customers share."
    )
    memory: Annotated[int, v.duration("1 s", "366 d")] = key(
        "3 h", "The swing's correlation falls to 1/e in this time."
    )
    districts: Annotated[int, v.whole(1, 1000)] = key(
        1, "Parts of the town, of about equal demand, that swing independently."
    )
    pulse: v.Volume = key("0 L", "With a clock: the volume of one use of water.")


class Background(Section):
    """Small leaks everywhere, beside the one that is sought."""

    flow: Annotated[v.Amount, v.AMOUNT] = key(
        "0 L/s", "Their mean total. Each junction loses 0 to 2 times its share by pipe length."
    )
    uncertainty: v.Share = key(
        "0 %", "The standard deviation of that total, which is drawn once a trial."
    )


class PipeErrors(Section):
    roughness: _Spread = key("0 %", "Each pipe's lies uniformly within this of the model's.")
    diameter: _Spread = key("0 %", "Each pipe's lies uniformly within this of the model's.")
    demand: v.Share = key("0 %", "Each junction's lies uniformly within this of the model's.")


class ModelError(PipeErrors):
    """How the real network differs from its file; drawn once a trial."""

    shut_pipes: _CountOrIds = key(
        0, "Shut in the street but open in the file: these, or so many that cut nobody off."
    )
    pumps_off: _CountOrIds = key(
        0, "Off in the street but running in the file: these, or so many that cut nobody off."
    )


class Told(Section):
    """What the search is told about the errors. Each key defaults to the truth."""

    meter: MeterErrors = key({}, "Overrides [meter].")
    sensors: Accuracy = key({}, "Overrides [sensors].")
    supply_meters: SupplyMeters = key({}, "Overrides [supply_meters].")
    customer_meters: CustomerMeters = key({}, "Overrides [customer_meters].")
    demand: Demand = key({}, "Overrides [demand].")
    background: Background = key({}, "Overrides [background].")
    model_error: PipeErrors = key({}, "Overrides [model_error].")
