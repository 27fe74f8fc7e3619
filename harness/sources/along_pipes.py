"""Houses are connected along the street, though the model has them at junctions."""

import math
from collections import defaultdict
from typing import Any

from harness import values as v
from harness.section import Section, key
from harness.sources.draws import Draws
from harness.sources.source import DrawOff, Statement
from harness.sources.tables import Demand
from harness.sources.town import Town
from lgp_core.arrays import Floats


class AlongPipes(DrawOff):
    """A share of each junction's demand is drawn evenly from the nearer halves of its pipes.

    The split among the halves is a flat Dirichlet draw, fixed for the trial.
    """

    tables = (Demand,)
    example = {"along_pipes": "80 %"}
    upper_bound = True  # it is exact for a junction of two pipes, and generous for more

    class Keys(Section):
        along_pipes: v.Share = key(
            "0 %",
            "The share of each junction's demand that is drawn along the nearer halves of its "
            "pipes, split among them at random. The search is told the share, and not the split.",
        )

    def __init__(self, keys: Any, town: Town) -> None:
        super().__init__(keys, town)
        network = town.baseline.network
        self._halves: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for side, nodes in enumerate((network.start, network.end)):
            for link in (network.is_pipe & network.is_junction[nodes]).nonzero()[0].tolist():
                self._halves[int(nodes[link])].append((link, side))

    def beyond_middle(self, link: int, position: float, drawn: Floats, draws: Draws) -> float:
        network, side = self.town.baseline.network, int(position > 0.5)
        node = int((network.end if side else network.start)[link])
        if drawn[node] <= 0 or (link, side) not in (halves := self._halves.get(node, ())):
            return 0.0
        # Independent exponential weights, divided by their sum, are a flat Dirichlet draw.
        weights = {
            half: -math.log(draws.uniform("along pipes", network.link_ids[half[0]], half[1]))
            for half in halves
        }
        split = weights[link, side] / math.fsum(weights.values())
        return float(self.keys.along_pipes * drawn[node] * split * (1 - 2 * position))

    def stated(self) -> Statement:
        return {"along_pipes": self.keys.along_pipes}
