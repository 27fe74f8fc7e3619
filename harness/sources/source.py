"""What a source of error is, and the five ways in which one can act on the truth."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from harness.errors import citing
from harness.hydraulics.engine import Conditions
from harness.sources.draws import Draws, Key
from harness.sources.tables import HasKeys, Meter, Table
from harness.sources.town import Town
from harness.sources.visit import Visit
from lgp_core.arrays import Floats

Statement = Mapping[str, Any]
RATES = ("outliers", "reversed", "wrong_places")  # the fields of a statement that are chances


class Source(HasKeys, ABC):
    """One source of error. One object serves every trial, so it keeps no state between draws.

    Attributes
    ----------
    tables : tuple
        The tables of the scenario that hold its keys.
    example : mapping
        Values of its keys, as a user would write them, with which it is checked.
    clock : bool or None
        True if it needs [crew], and False if it cannot work with it.
    instead : str
        What to use with a clock, if it cannot work with one.
    upper_bound : bool
        Whether it states more variance than it has, because the search cannot model it exactly.
    keys : object
        Its whole table, in SI: the true one, or the one under [told].
    town : Town
        The model and its customers.
    """

    tables: ClassVar[tuple[type[Table], ...]]
    example: ClassVar[Mapping[str, Any]]
    clock: ClassVar[bool | None] = None
    instead: ClassVar[str] = ""
    upper_bound: ClassVar[bool] = False

    def __init__(self, keys: Any, town: Town) -> None:
        self.keys, self.town = keys, town

    @classmethod
    def key_names(cls) -> list[str]:
        return [*cls.Keys.model_fields, *cls.Hidden.model_fields]

    @classmethod
    def is_on(cls, keys: Any, town: Town) -> bool:
        """By default, its first key turns it on."""
        return bool(getattr(keys, cls.key_names()[0], False))

    def stated(self) -> Statement:
        """What it amounts to, by the fields of `lgp_core.Errors`: mostly standard deviations."""
        return {}

    def stated_mean(self) -> tuple[Floats | float, Floats | float]:
        """By node, a factor and then a flow that take its mean out of the metered outflows."""
        return 1.0, 0.0

    def flow_of(self, name: str) -> float:
        """The m³/s of a key that holds a flow or a share of consumption."""
        with citing(f"{self.tables[0].name}.{name}"):
            return float(getattr(self.keys, name).of(self.town.baseline.consumption))


class ReadingError(Source):
    """Changes what a flowmeter shows."""

    tables: ClassVar[tuple[type[Table], ...]] = (Meter,)

    @abstractmethod
    def apply(self, flow: float, visit: Visit) -> float | None:
        """Turn the flow so far (m³/s) into what the meter shows, or None if the reading fails."""

    def rate(self) -> float | None:
        """The share of readings that it strikes, if it leaves the others alone."""
        return None


class OutflowError(Source):
    """Changes what the fixed meters show. Each errs alike whenever it is read in one trial."""

    @abstractmethod
    def apply(self, outflows: Floats, draws: Draws) -> Floats:
        """Turn the outflows so far, by node, into what the meters show."""


class PressureError(Source):
    """Changes what the pressure loggers show."""

    @abstractmethod
    def apply(self, pressures: Floats, time: int, draws: Draws) -> Floats:
        """Turn the pressures so far (m), by node, into what loggers there would show."""


class NetworkError(Source):
    """Makes the true network differ from its model for a whole trial."""

    @abstractmethod
    def alter(self, conditions: Conditions, draws: Draws) -> Conditions:
        """Add this trial's draw to the conditions so far. May raise InvalidTrial."""


class DrawOff(Source):
    """Makes the true flow differ along a pipe. The hydraulics and the metered outflows stay."""

    @abstractmethod
    def beyond_middle(self, link: int, position: float, drawn: Floats, draws: Draws) -> float:
        """What the flow there has more than the solver's, given all that each node draws (m³/s)."""


class DemandError(Source):
    """Moves the true demand from one moment to the next."""

    @abstractmethod
    def factors(self, demand: Floats, moment: tuple[Key, ...], draws: Draws) -> Floats:
        """By node, what multiplies the demand so far (m³/s).

        With a clock the moment is (time,), and without one the reading's (link, position, repeat).
        """
