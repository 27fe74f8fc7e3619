"""The errors that a search is told of, as numbers."""

from dataclasses import dataclass

from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Errors:
    """The stated errors, as standard deviations. Each is one value or an array.

    A *random* error is new at each reading, so repeats average it away. A *systematic* error is
    the same for the whole search.

    Parameters
    ----------
    noise, floor : array_like
        The random error of a reading, by link: a share of the flow, and a flow.
    bias, offset : array_like
        The systematic error of a metering point, by link: a share of the flow, and a flow.
    cutoff : array_like
        By link. A reading of zero stands for any flow up to this.
    supply : float
        The systematic error of each flow at a source or into the network, as a share of it.
    customers, outflow_floor : array_like
        The systematic error of an outflow, by node: a share of what is metered, and a flow.
    common : float
        A systematic error that all the customers' meters share, as a share of each flow.
    theft : array_like
        By node, the unauthorised consumption that there may be. It is no leak.
    residual : float
        The flow by which a balance may fail with exact meters, as a solver's does.
    gross : bool
        Whether any one reading may be wrong by any amount.
    directionless : bool
        Whether readings have no sign. The signs are then weighed against the balances, starting
        from those of `Survey.usual_flow`.
    shared : array_like
        Further systematic errors that nodes share. Each row holds one error's flow at each node.
    sensor_noise, sensor_floor, sensor_bias : array_like, optional
        The errors of the permanent sensors, by link. Without them, a sensor has its link's.
    demand : float
        With a clock, the systematic error of each unmetered customer's demand, as a share of it.
    swing, memory : float
        With a clock, the share by which a district's demand strays from its pattern, and the
        seconds in which its correlation falls to 1/e.
    district : array_like
        By node, the number of its district. Districts swing independently.
    pulse : float
        With a clock, the volume of one use of water divided by the time that a reading averages
        over. An unmetered demand d then has a random error of variance d × pulse.
    along_pipes : float
        The share of each junction's demand that is drawn along the nearer halves of its pipes,
        in an unknown split. A link that cannot leak must then be read at its middle.
    pressure_noise, pressure_offset : float
        The random and the systematic error of a pressure logger, in metres.
    detection, false_alarms : float
        The chance that one sounding gives an alarm: on a pipe that leaks, and on a sound one.
    outliers, reversed : float
        The chance that a reading is grossly wrong, and that it has the wrong sign.
    wrong_places : float
        The share of links on which every reading is grossly wrong, so that no repeat shows it.
    gross_size, gross_floor : array_like
        A gross error is 0.5 to 1.5 times this share of the flow, or of this flow by link if that
        is more. They say how seldom an error is just the size of a leak.

    Examples
    --------
    >>> errors = Errors(noise=0.01, floor=4e-5, supply=0.0025, customers=0.01)
    """

    noise: ArrayLike = 0.0
    floor: ArrayLike = 0.0
    bias: ArrayLike = 0.0
    offset: ArrayLike = 0.0
    cutoff: ArrayLike = 0.0
    supply: float = 0.0
    customers: ArrayLike = 0.0
    outflow_floor: ArrayLike = 0.0
    common: float = 0.0
    theft: ArrayLike = 0.0
    residual: float = 0.0
    gross: bool = False
    directionless: bool = False
    shared: ArrayLike = ()
    sensor_noise: ArrayLike | None = None
    sensor_floor: ArrayLike | None = None
    sensor_bias: ArrayLike | None = None
    demand: float = 0.0
    swing: float = 0.0
    memory: float = 10800.0
    district: ArrayLike = 0
    pulse: float = 0.0
    along_pipes: float = 0.0
    pressure_noise: float = 0.0
    pressure_offset: float = 0.0
    detection: float = 1.0
    false_alarms: float = 0.0
    outliers: float = 0.0
    reversed: float = 0.0
    wrong_places: float = 0.0
    gross_size: float = 0.5
    gross_floor: ArrayLike = 0.0
