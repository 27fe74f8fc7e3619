"""The units of an INP file, as factors to SI."""

from dataclasses import dataclass

from harness.units import FLOW, FOOT, LENGTH, PSI_PER_FOOT

__all__ = ["FLOW_UNITS", "FOOT", "Units"]

_US, _METRIC = ("CFS", "GPM", "MGD", "IMGD", "AFD"), ("LPS", "LPM", "MLD", "CMH", "CMD", "CMS")
FLOW_UNITS = (*_US, *_METRIC)  # in the order of EPANET's codes


@dataclass(frozen=True)
class Units:
    """Everything follows from the flow unit.

    >>> Units("GPM").diameter, Units("CMH").diameter
    (0.0254, 0.001)
    """

    name: str

    @property
    def us(self) -> bool:
        return self.name in _US

    @property
    def flow(self) -> float:
        return FLOW[self.name]

    @property
    def length(self) -> float:
        return LENGTH["ft" if self.us else "m"]

    @property
    def diameter(self) -> float:
        return LENGTH["in" if self.us else "mm"]

    @property
    def power(self) -> float:
        return 745.7 if self.us else 1e3

    def emitter_pressure(self, specific_gravity: float) -> float:
        """Emitters are rated in psi or metres, whatever the PRESSURE option says."""
        return FOOT / (PSI_PER_FOOT * specific_gravity) if self.us else 1.0

    @staticmethod
    def pressure(code: int, specific_gravity: float) -> float:
        """Metres of head in a unit of pressure: psi, kPa, metres, bar or feet, by EPANET's code."""
        psi = FOOT / (PSI_PER_FOOT * specific_gravity)
        return (psi, psi / 6.895, 1.0, psi / 0.068948, FOOT)[code]
