"""Links that are closed in the true network, though the model has them open."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from harness import values as v
from harness.errors import InputError, InvalidTrial, citing
from harness.hydraulics.engine import Conditions
from harness.network.model import LinkKind
from harness.section import Section, key
from harness.sources.draws import Draws
from harness.sources.source import NetworkError
from harness.sources.tables import ModelError
from harness.sources.town import Town
from lgp_core.arrays import Ints, Mask

_CountOrIds = Annotated[
    int | tuple[str, ...], v.either(v.whole(0, 100), lambda value: type(value) is int, v.IDS)
]
_WHICH = "Give their ids, or a number to draw at random without isolating a customer."


class Closures(NetworkError):
    """Pipes that are shut and pumps that are off. Telemetry shows only the pumps."""

    tables = (ModelError,)
    example = {"shut_pipes": 1}

    class Hidden(Section):
        shut_pipes: _CountOrIds = key(
            0, f"Pipes that are closed in the true network but open in the model. {_WHICH}"
        )
        pumps_off: _CountOrIds = key(
            0, f"Pumps that are off in the true network but running in the model. {_WHICH}"
        )

    @classmethod
    def is_on(cls, keys: Any, town: Town) -> bool:
        return bool(keys.shut_pipes or keys.pumps_off)

    def __init__(self, keys: Any, town: Town) -> None:
        super().__init__(keys, town)
        self._baseline = baseline = town.baseline
        network = baseline.network
        self._named: list[int] = []
        self._random: list[tuple[str, int, Ints]] = []
        kinds = {"shut_pipes": network.is_pipe, "pumps_off": network.link_kind == LinkKind.PUMP}
        for name, kind in kinds.items():
            wanted = getattr(keys, name)
            with citing(f"model_error.{name}"):
                if isinstance(wanted, tuple):
                    self._close_named(baseline.links(wanted), kind, name)
                elif wanted:
                    self._random.append((name, wanted, np.flatnonzero(kind & baseline.is_open)))
        try:
            self._draw(Draws(0, 0))
        except InvalidTrial as error:
            raise InputError(f"[model_error]: {error}") from None

    def _close_named(self, links: Ints, kind: Mask, name: str) -> None:
        baseline = self._baseline
        for link in links.tolist():
            called = repr(baseline.network.link_ids[link])
            if not (kind[link] and baseline.is_open[link]):
                what = "an open pipe" if name == "shut_pipes" else "a running pump"
                raise InputError(f"{called} is not {what} in the model at this time")
            self._named.append(link)
            served = self.town.customers | (baseline.state.outflow != 0)
            if (self._stranded(self._named) & served).any():
                raise InputError(f"closing {called} would cut customers off")

    def alter(self, conditions: Conditions, draws: Draws) -> Conditions:
        return replace(conditions, closed=(*conditions.closed, *self._draw(draws)))

    def _draw(self, draws: Draws) -> tuple[int, ...]:
        closed = list(self._named)
        for name, count, candidates in self._random:
            wanted, stranded = len(closed) + count, self._stranded(closed).sum()
            for link in draws.generator(name).permutation(candidates).tolist():
                if link not in closed and self._stranded([*closed, link]).sum() == stranded:
                    closed.append(link)
                if len(closed) == wanted:
                    break
            else:
                raise InvalidTrial(f"{name} = {count} cannot be had without cutting someone off")
        return tuple(closed)

    def _stranded(self, closed: list[int]) -> Mask:
        """The nodes that these closures leave with no way for their water to come or go."""
        baseline, network = self._baseline, self._baseline.network
        size = len(network.node_ids)
        forwards = baseline.is_open.copy()
        forwards[closed] = False
        backwards = forwards & ~network.one_way
        stores = np.flatnonzero(~network.is_junction)
        outside = np.full(len(stores), size)  # one more vertex, joined to every tank and reservoir
        tails = np.concatenate([network.start[forwards], network.end[backwards], outside, stores])
        heads = np.concatenate([network.end[forwards], network.start[backwards], stores, outside])
        ways = csr_array((np.ones(len(tails)), (tails, heads)), shape=(size + 1, size + 1))
        fed, drained = (
            np.isin(np.arange(size), breadth_first_order(graph, size, return_predecessors=False))
            for graph in (ways, ways.T)
        )
        return ~np.where(baseline.state.outflow < 0, drained, fed)
