"""What the model expects under one round's telemetry, to check a crew's entries against."""

from functools import cached_property

import numpy as np

from harness.campaign.plausibility import Plausible, WaterBalance
from harness.hydraulics.linear import MeteredModel
from harness.hydraulics.state import State
from harness.locator.locator import Locator
from lgp_core import Telemetry
from lgp_core.arrays import Floats
from lgp_core.inference.rounds import RoundBalances
from lgp_core.measurement.log import Log, Moment


class Expected:
    """No verdict depends on it. Making one raises InputError for telemetry that a search refuses.

    Attributes:
        outflows: By node, with the expected demand of the customers who have no meter.
        supplied, taken, loss: What enters the network, what leaves it, and the difference.
    """

    def __init__(self, locator: Locator, telemetry: Telemetry) -> None:
        self._locator, self.telemetry = locator, telemetry
        self.metered = locator.metered(telemetry)
        self.outflows = outflows = self.metered.outflows
        self.supplied, self.taken = (
            float(-outflows.clip(max=0).sum()),
            float(outflows.clip(0).sum()),
        )
        self.loss = self.supplied - self.taken

    @cached_property
    def water(self) -> WaterBalance:
        balances = RoundBalances.of(self._locator.standard, Log((Moment(self.metered),)))
        return WaterBalance(self.supplied, *balances.whole)

    @cached_property
    def _model(self) -> MeteredModel:
        metered, model = self.metered, self._locator.own_model(self.metered)
        return model.at(
            self.outflows, time=metered.time, levels=metered.levels, closed=metered.closed
        )

    @property
    def state(self) -> State | None:
        """The model's solution without a leak, if it has one."""
        return None if self._model.state.failure else self._model.state

    @property
    def flows(self) -> Floats:
        return self._model.state.flow

    def modelled_outflow(self, node: int) -> float:
        """A junction's outflow is fixed by its meter, so its pattern speaks for the model."""
        if not self._locator.network.is_junction[node]:
            return float(self._model.state.outflow[node])
        assert self._locator.survey.demand
        return float(np.asarray(self._locator.survey.demand(self.telemetry.time))[node])

    def plausible(self, link: int) -> Plausible | None:
        """The flows that a link could well carry. A loss moves it most from its own ends."""
        network, loss = self._locator.network, abs(self.loss) + 2 * self.water.error
        if (prediction := self._model.predict(loss)) is None:
            return None
        flow = float(self.flows[link])
        loads = np.zeros((len(self.outflows), 2))
        loads[[network.start[link], network.end[link]], [0, 1]] = loss
        moved = prediction[1].respond(loads)[link]
        reach = [flow, *(flow + moved)]
        return Plausible.around(self._locator, link, flow, reach, loss)
