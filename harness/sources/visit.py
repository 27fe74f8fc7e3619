"""One reading, as a fault of the meter sees it."""

from dataclasses import dataclass
from typing import Protocol

from harness.sources.draws import Draws


@dataclass(frozen=True)
class Visit:
    """The circumstances of one reading, and the random numbers that go with it.

    Attributes:
        link, position: The place.
        area: Of the bore, in m².
        number: How many readings this meter has taken before in the trial.
        repeat: How many readings have been taken before at this place.
        previous: The last value that it showed, anywhere.
        instrument: Which of the crew's meters it is, from 0.
        by_others: How many readings the crew's other meters have taken before in the trial.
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
        """A standard normal number, new at each reading."""
        return self.draws.normal(purpose, self.link, self.position, self.repeat)

    def uniform(self, purpose: str) -> float:
        """A number between 0 and 1, new at each reading."""
        return self.draws.uniform(purpose, self.link, self.position, self.repeat)

    def normal_here(self, purpose: str) -> float:
        """A standard normal number, the same at each reading of this place."""
        return self.draws.normal(purpose, self.link, self.position)


class MeterFault(Protocol):
    """The contract of a meter fault.

    One object serves every trial, in any order, so it keeps no state, and takes all of its
    randomness from the visit. `harness.testing.check_fault` tests that.
    """

    def apply(self, flow: float, visit: Visit) -> float | None:
        """Turn the flow so far (m³/s) into what the meter shows, or None if the reading fails."""
