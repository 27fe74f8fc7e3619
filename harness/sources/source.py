"""What a source of error is, and the ways in which one can act on the truth."""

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

__all__ = [
    "DemandError",
    "DrawOff",
    "NetworkError",
    "OutflowError",
    "PressureError",
    "ReadingError",
    "Source",
]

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

    Examples
    --------
    A whole source: its key, its draw and its statement.

    >>> from harness import values
    >>> from harness.section import Section, key
    >>> from harness.testing import check_source
    >>> class Jitter(ReadingError):
    ...     example = {"jitter": "1 %"}
    ...
    ...     class Keys(Section):
    ...         jitter: values.Share = key("0 %", "Of the flow; new at each reading.")
    ...
    ...     def apply(self, flow, visit):
    ...         return flow * (1 + self.keys.jitter * visit.normal("jitter"))
    ...
    ...     def stated(self):
    ...         return {"noise": self.keys.jitter}
    >>> check_source(Jitter, trials=200)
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
        """Say whether a scenario turns the source on. By default, its first key does.

        Parameters
        ----------
        keys : object
            Its whole table, in SI.
        town : Town
            The model and its customers.

        Returns
        -------
        bool
        """
        return bool(getattr(keys, cls.key_names()[0], False))

    def stated(self) -> Statement:
        """Say what the source amounts to. This is all that a search learns of it.

        Returns
        -------
        mapping
            By the fields of `lgp_core.Errors`, which are mostly standard deviations. Where two
            sources give one field, their variances add.
        """
        return {}

    def stated_mean(self) -> tuple[Floats | float, Floats | float]:
        """Say how to take the source's mean out of the metered outflows.

        Returns
        -------
        factor, flow : ndarray or float
            By node. The outflows are multiplied by the first, and the second is then added.
        """
        return 1.0, 0.0

    def flow_of(self, name: str) -> float:
        """Give the flow of a key that holds either a flow or a share of consumption.

        Parameters
        ----------
        name : str
            The key, within the source's table.

        Returns
        -------
        float
            In m³/s.
        """
        with citing(f"{self.tables[0].name}.{name}"):
            return float(getattr(self.keys, name).of(self.town.baseline.consumption))


class ReadingError(Source):
    """A source of error that changes what a flowmeter shows.

    Examples
    --------
    >>> class Jitter(ReadingError):
    ...     def apply(self, flow, visit):
    ...         return flow * (1 + self.keys.jitter * visit.normal("jitter"))
    """

    tables: ClassVar[tuple[type[Table], ...]] = (Meter,)

    @abstractmethod
    def apply(self, flow: float, visit: Visit) -> float | None:
        """Turn the flow so far into what the meter shows.

        Parameters
        ----------
        flow : float
            In m³/s, as the sources before this one have left it.
        visit : Visit
            The circumstances of the reading, and its random numbers.

        Returns
        -------
        float or None
            None if the reading fails.
        """

    def rate(self) -> float | None:
        """Say what share of the readings it strikes, if it leaves the others alone.

        Returns
        -------
        float or None
            None for an error that is in every reading.
        """
        return None


class OutflowError(Source):
    """A source of error in the fixed meters. Each errs alike whenever it is read in one trial.

    Examples
    --------
    >>> class SharedGain(OutflowError):
    ...     def apply(self, outflows, draws):
    ...         return outflows * (1 + self.keys.gain * draws.normal("gain") * self.town.customers)
    """

    @abstractmethod
    def apply(self, outflows: Floats, draws: Draws) -> Floats:
        """Turn the outflows so far into what the meters show.

        Parameters
        ----------
        outflows : ndarray
            By node, in m³/s. Supply is negative.
        draws : Draws
            The trial's random numbers. The same key always gives the same number.

        Returns
        -------
        ndarray
        """


class PressureError(Source):
    """A source of error that changes what the pressure loggers show.

    Examples
    --------
    >>> class Barometer(PressureError):
    ...     def apply(self, pressures, time, draws):
    ...         return pressures + self.keys.weather * draws.normal("weather", time)
    """

    @abstractmethod
    def apply(self, pressures: Floats, time: int, draws: Draws) -> Floats:
        """Turn the pressures so far into what loggers there would show.

        Parameters
        ----------
        pressures : ndarray
            By node, in metres.
        time : int
            Seconds from the start of the file's extended run.
        draws : Draws
            The trial's random numbers. The same key always gives the same number.

        Returns
        -------
        ndarray
        """


class NetworkError(Source):
    """A source of error that makes the true network differ from its model, for a whole trial.

    Examples
    --------
    >>> from dataclasses import replace
    >>> class Scaling(NetworkError):
    ...     def alter(self, conditions, draws):
    ...         links = len(self.town.baseline.network.link_ids)
    ...         narrowed = 1 - self.keys.scaling * draws.generator("scaling").random(links)
    ...         so_far = 1 if conditions.diameter is None else conditions.diameter
    ...         return replace(conditions, diameter=so_far * narrowed)
    """

    @abstractmethod
    def alter(self, conditions: Conditions, draws: Draws) -> Conditions:
        """Add this trial's draw to the ways in which the true network differs from the model.

        Parameters
        ----------
        conditions : Conditions
            The differences so far, such as factors of `roughness` and `diameter` by link.
        draws : Draws
            The trial's random numbers. The same key always gives the same number.

        Returns
        -------
        Conditions

        Raises
        ------
        InvalidTrial
            If the draw leaves no network that could be searched.
        """


class DrawOff(Source):
    """A source of error that makes the true flow differ along a pipe.

    The hydraulics and the metered outflows stay as they are.

    Examples
    --------
    >>> class NoCustomers(DrawOff):
    ...     def beyond_middle(self, link, position, drawn, draws):
    ...         return 0.0
    """

    @abstractmethod
    def beyond_middle(self, link: int, position: float, drawn: Floats, draws: Draws) -> float:
        """Give what the flow at a place has more than the solver's flow in that link.

        Parameters
        ----------
        link : int
            The link's index.
        position : float
            Where along it: 0 at its start node, and 1 at its end.
        drawn : ndarray
            By node, all that it draws, in m³/s.
        draws : Draws
            The trial's random numbers. The same key always gives the same number.

        Returns
        -------
        float
            In m³/s.
        """


class DemandError(Source):
    """A source of error that moves the true demand from one moment to the next.

    Examples
    --------
    >>> import numpy as np
    >>> class Restless(DemandError):
    ...     def factors(self, demand, moment, draws):
    ...         normals = draws.generator("restless", *moment).standard_normal(len(demand))
    ...         return np.maximum(1 + self.keys.restless * normals, 0)
    """

    @abstractmethod
    def factors(self, demand: Floats, moment: tuple[Key, ...], draws: Draws) -> Floats:
        """Give what multiplies each node's demand at one moment.

        Parameters
        ----------
        demand : ndarray
            By node, in m³/s, as the sources before this one have left it.
        moment : tuple
            A key for the draws. With a clock it is ``(time,)``, and without one it is the reading's
            ``(link, position, repeat)``.
        draws : Draws
            The trial's random numbers. The same key always gives the same number.

        Returns
        -------
        ndarray
            By node.
        """
