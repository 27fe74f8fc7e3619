"""What the guided search needs of a hydraulic model. The model only ever steers."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from lgp_core.arrays import Floats, Ints


class Linearised(Protocol):
    """How link flows answer small changes. Each argument and result has one column a case.

    `head_error` is the standard deviation of each link's head loss, by which the model may be out.
    """

    head_error: Floats

    def respond(self, outflows: Floats, head_losses: Floats | None = None) -> Floats:
        """The change in each link's flow, for more outflow by node and more head loss by link."""

    def sensitivities(self, weights: Floats) -> tuple[Floats, Floats]:
        """The transpose: how a weighted sum of link flows answers each outflow and head loss."""


@runtime_checkable
class WithPressures(Protocol):
    """A linearised network that also predicts the loggers. `pressures` are by node, in metres."""

    pressures: Floats

    def pressure_sensitivities(self, nodes: Ints) -> tuple[Floats, Floats]:
        """How the pressure at each of some nodes answers each outflow and each head loss."""


class FlowModel(Protocol):
    """The network at one moment, with the metered outflows.

    It may also have `drawing(outflows)`, which gives the model with further outflows by node. A
    search for several leaks then linearises it about the leaks that it believes in.
    """

    def predict(self, leak: float) -> tuple[Floats, Linearised] | None:
        """Each link's flow with no leak, and the network linearised for a leak of about this flow.

        None if the model cannot be solved for the metered outflows.
        """


class LivingModel(Protocol):
    """The network at any moment, for a search with a clock."""

    def at(
        self, outflows: Floats, *, time: float, levels: Floats, closed: Sequence[int]
    ) -> FlowModel:
        """The model under one round's telemetry: outflows and levels by node, and links shut."""
