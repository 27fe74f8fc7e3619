"""The ways to cut a zone in two, by name."""

from collections.abc import Callable

from lgp_core.partition.contract import Cut, CutProblem, Partitioner
from lgp_core.partition.hybrid import Hybrid
from lgp_core.partition.ilp_goal import IlpGoal
from lgp_core.partition.ilp_lexicographic import IlpLexicographic
from lgp_core.partition.lookahead import Lookahead
from lgp_core.partition.multilevel import Multilevel
from lgp_core.partition.spectral import Spectral

PARTITIONERS: dict[str, Callable[..., Partitioner]] = {
    "ilp-lexicographic": IlpLexicographic,
    "ilp-goal": IlpGoal,
    "spectral": Spectral,
    "hybrid": Hybrid,
    "multilevel": Multilevel,
    "lookahead": Lookahead,
}

__all__ = ["PARTITIONERS", "Cut", "CutProblem", "Partitioner"]
