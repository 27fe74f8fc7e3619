"""What the guided search needs of a hydraulic model. The model never names a leak."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from lgp_core.arrays import Floats, Ints

__all__ = ["FlowModel", "Linearised", "LivingModel", "WithPressures"]


class Linearised(Protocol):
    """How the links' flows answer small changes. Each argument and result has a column a case.

    Attributes
    ----------
    head_error : ndarray
        By link, the standard deviation of its head loss, by which the model may be out.
    usual_head_error : ndarray, optional
        A smaller one that holds for most links. A search for one leak in steady flows then chooses
        its readings by that, and keeps `head_error` for the chances that it shows.

    Examples
    --------
    On a branched network, each link carries all that is drawn beyond it.

    >>> import numpy as np
    >>> class Main:
    ...     head_error = np.zeros(2)
    ...     beyond = np.array([[0, 1, 1], [0, 0, 1]])  # links by nodes
    ...
    ...     def respond(self, outflows, head_losses=None):
    ...         return self.beyond @ outflows
    ...
    ...     def sensitivities(self, weights):
    ...         return self.beyond.T @ weights, np.zeros_like(weights)
    >>> Main().respond(np.array([[0.0], [1.0], [0.0]])).ravel()
    array([1., 0.])
    """

    head_error: Floats

    def respond(self, outflows: Floats, head_losses: Floats | None = None) -> Floats:
        """Predict the change in every link's flow.

        Parameters
        ----------
        outflows : ndarray
            Nodes by cases: the further flow that is drawn there.
        head_losses : ndarray, optional
            Links by cases: the further head that is lost there.

        Returns
        -------
        ndarray
            Links by cases.
        """

    def sensitivities(self, weights: Floats) -> tuple[Floats, Floats]:
        """Say how weighted sums of the links' flows answer each change: the transpose of `respond`.

        Parameters
        ----------
        weights : ndarray
            Links by sums.

        Returns
        -------
        by_outflow, by_head_loss : ndarray
            Nodes by sums, and links by sums.
        """


@runtime_checkable
class WithPressures(Protocol):
    """A linearised network that also predicts the pressure loggers. Others ignore the loggers.

    Attributes
    ----------
    pressures : ndarray
        By node, in metres, with no leak.

    Examples
    --------
    >>> class FlowsOnly:
    ...     def respond(self, outflows, head_losses=None): ...
    >>> isinstance(FlowsOnly(), WithPressures)
    False
    """

    pressures: Floats

    def pressure_sensitivities(self, nodes: Ints) -> tuple[Floats, Floats]:
        """Say how the pressures at some nodes answer each outflow and each head loss.

        Parameters
        ----------
        nodes : array of int
            The indices of the loggers' nodes.

        Returns
        -------
        by_outflow, by_head_loss : ndarray
            Nodes by loggers, and links by loggers.
        """


class FlowModel(Protocol):
    """The network at one moment, with the metered outflows. `guided` steers by it.

    A wrong model costs readings, and never makes a verdict false. A model may also have
    ``drawing(outflows)``, which gives the model with further outflows by node. A search for several
    leaks then linearises it about the leaks that it believes in.

    Examples
    --------
    A main from a tank through two junctions, the second of which leaks.

    >>> import numpy as np
    >>> from lgp_core import Graph, Locator, Settings, Survey
    >>> class Main:
    ...     head_error = np.zeros(2)
    ...     beyond = np.array([[0, 1, 1], [0, 0, 1]])
    ...
    ...     def predict(self, leak):
    ...         return np.array([4.0, 3.0]), self
    ...
    ...     def respond(self, outflows, head_losses=None):
    ...         return self.beyond @ outflows
    ...
    ...     def sensitivities(self, weights):
    ...         return self.beyond.T @ weights, np.zeros_like(weights)
    >>> graph = Graph(("tank", "a", "b"), ("p1", "p2"), [0, 1], [1, 2])
    >>> locator = Locator(graph, Settings("guided"), survey=Survey(sources=[True, False, False]))
    >>> search = locator.start({"tank": -6.0, "a": 1.0, "b": 3.0}, model=Main())
    >>> while (query := search.ask()) is not None:
    ...     search.tell(query, {"p1": 6.0, "p2": 5.0}[query.link])
    >>> search.verdict.leaks[0].nodes
    ('b',)
    """

    def predict(self, leak: float) -> tuple[Floats, Linearised] | None:
        """Solve the model for the metered outflows, with no leak.

        Parameters
        ----------
        leak : float
            About how large a flow is sought. It sets the resistance of links that carry less.

        Returns
        -------
        tuple or None
            Each link's flow, and the `Linearised` network. None if the model cannot be solved.
        """


class LivingModel(Protocol):
    """The network at any moment, for a search with a clock.

    Examples
    --------
    A model that has nothing to say, so that `guided` steers by the balances alone.

    >>> class Unsolved:
    ...     def at(self, outflows, *, time, levels, closed):
    ...         return self
    ...
    ...     def predict(self, leak):
    ...         return None
    """

    def at(
        self, outflows: Floats, *, time: float, levels: Floats, closed: Sequence[int]
    ) -> FlowModel:
        """Set the model to one round's telemetry.

        Parameters
        ----------
        outflows : ndarray
            By node. A customer without a meter has the expected demand.
        time : float
            In seconds.
        levels : ndarray
            By node, a tank's level in metres above its floor, and NaN elsewhere.
        closed : sequence of int
            The indices of the links that are shut.

        Returns
        -------
        FlowModel
        """
