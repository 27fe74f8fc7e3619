"""One reading, as a fault of the meter sees it."""

from dataclasses import dataclass
from typing import Protocol

from harness.sources.draws import Draws


@dataclass(frozen=True)
class Visit:
    """The circumstances of one reading, and the random numbers that go with it.

    A meter fault is given one with each flow. Its numbers depend only on the seed, the trial, the
    place and the repeat, so the cells of a sweep have common random numbers.

    Attributes
    ----------
    link : str
        The id of the link.
    position : float
        Where along it: 0 at its start node, and 1 at its end.
    area : float
        Of the bore, in m².
    number : int
        How many readings this meter has taken before in the trial.
    repeat : int
        How many readings have been taken before at this place.
    previous : float or None
        The last value that this meter showed, anywhere.
    draws : Draws
        The trial's random numbers.
    instrument : int
        Which of the crew's meters it is, from 0.
    by_others : int
        How many readings the crew's other meters have taken before in the trial.

    Examples
    --------
    A meter whose zero is out by about 2 mm/s, differently at each place.

    >>> from harness.testing import check_fault
    >>> class ZeroError:
    ...     def apply(self, flow, visit):
    ...         return flow + 0.002 * visit.area * visit.normal_here("zero")
    >>> check_fault(ZeroError())
    """

    link: str
    position: float
    area: float
    number: int
    repeat: int
    previous: float | None
    draws: Draws
    instrument: int = 0
    by_others: int = 0

    def normal(self, purpose: str) -> float:
        """Draw a standard normal number that is new at each reading: a random error.

        Parameters
        ----------
        purpose : str
            Any name. Numbers that are drawn for different purposes are independent.

        Returns
        -------
        float
        """
        return self.draws.normal(purpose, self.link, self.position, self.repeat)

    def uniform(self, purpose: str) -> float:
        """Draw a number between 0 and 1 that is new at each reading.

        Parameters
        ----------
        purpose : str
            Any name. Numbers that are drawn for different purposes are independent.

        Returns
        -------
        float
        """
        return self.draws.uniform(purpose, self.link, self.position, self.repeat)

    def normal_here(self, purpose: str) -> float:
        """Draw a standard normal number that is alike at each reading here: a systematic error.

        Parameters
        ----------
        purpose : str
            Any name. Numbers that are drawn for different purposes are independent.

        Returns
        -------
        float
        """
        return self.draws.normal(purpose, self.link, self.position)


class MeterFault(Protocol):
    """The contract of a meter fault.

    One object serves every trial, in any order, so it keeps no state, and takes all of its
    randomness from the visit. `harness.testing.check_fault` tests that.
    """

    def apply(self, flow: float, visit: Visit) -> float | None:
        """Turn the flow so far (m³/s) into what the meter shows, or None if the reading fails."""
