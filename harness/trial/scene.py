"""What a kind of action of your own can find out, when a simulated crew carries it out."""

from dataclasses import dataclass

from harness.records import TrueLeak
from harness.sources.draws import Draws


@dataclass(frozen=True)
class Scene:
    """The truth at the place of one action. The action's `simulate` turns it into an answer.

    Attributes
    ----------
    link : str
        The id of the link.
    position : float
        Where along it: 0 at its start node, and 1 at its end.
    flow : float
        The true flow there, in m³/s.
    leaks : tuple
        Every true leak, each with its `kind`, `id`, `position` and `flow`.
    repeat : int
        How often this kind of action has been done here before in the trial.
    draws : Draws
        The trial's random numbers, from which `uniform` draws.

    Examples
    --------
    >>> scene = Scene("p1", 0.0, 0.004, (), 0, Draws(seed=1, trial=0))
    >>> scene.uniform("heard") == scene.uniform("heard")
    True
    """

    link: str
    position: float
    flow: float
    leaks: tuple[TrueLeak, ...]
    repeat: int
    draws: Draws

    def uniform(self, purpose: str) -> float:
        """Draw a number between 0 and 1. It is new at each repeat, and alike in a sweep's cells.

        Parameters
        ----------
        purpose : str
            Any name. Numbers that are drawn for different purposes are independent.

        Returns
        -------
        float
        """
        return self.draws.uniform(purpose, self.link, self.position, self.repeat)
