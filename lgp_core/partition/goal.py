"""The paper's size goal, which γ sets."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SizeGoal:
    """Each side should hold at least 1/2 - `gamma` of the weight.

    Raises:
        ValueError: If `gamma` is not at least 0 and below 0.5.
    """

    gamma: float = 0.1

    def __post_init__(self) -> None:
        if not 0 <= self.gamma < 0.5:
            raise ValueError(f"gamma must be at least 0 and below 0.5, not {self.gamma}")
