"""The ways to cut a zone in two, by name."""

from collections.abc import Callable

from lgp_core.partition.contract import Cut, CutProblem, Partitioner
from lgp_core.partition.multilevel import Multilevel

PARTITIONERS: dict[str, Callable[..., Partitioner]] = {
    "multilevel": Multilevel,
}

__all__ = ["PARTITIONERS", "Cut", "CutProblem", "Partitioner"]
