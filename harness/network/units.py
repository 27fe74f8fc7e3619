"""The units of an INP file, as factors to SI."""

from dataclasses import dataclass

FOOT = 0.3048
PSI_PER_FOOT = 0.4333  # as EPANET rounds it
_GALLON, _DAY = 3.785411784e-3, 86400

FLOW_UNITS = {  # in EPANET's order: five US units, then the metric ones
    "CFS": FOOT**3,
    "GPM": _GALLON / 60,
    "MGD": 1e6 * _GALLON / _DAY,
    "IMGD": 4546.09 / _DAY,
    "AFD": 43560 * FOOT**3 / _DAY,
    "LPS": 1e-3,
    "LPM": 1e-3 / 60,
    "MLD": 1e3 / _DAY,
    "CMH": 1 / 3600,
    "CMD": 1 / _DAY,
    "CMS": 1.0,
}


@dataclass(frozen=True)
class Units:
    """Everything follows from the flow unit.

    >>> Units("GPM").diameter, Units("CMH").diameter
    (0.0254, 0.001)
    """

    name: str

    @property
    def us(self) -> bool:
        return list(FLOW_UNITS).index(self.name) < list(FLOW_UNITS).index("LPS")

    @property
    def flow(self) -> float:
        return FLOW_UNITS[self.name]

    @property
    def length(self) -> float:
        return FOOT if self.us else 1.0

    @property
    def diameter(self) -> float:
        return 0.0254 if self.us else 1e-3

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
