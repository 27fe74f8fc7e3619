"""Flows as a crew types them and reads them."""

import re
import unicodedata

from harness.labels import litres
from harness.units import flow_unit


def unit_of(typed: str) -> str:
    """The unit of a flow that `parse_flow` has accepted.

    >>> unit_of("-1,5e2 m³/h"), unit_of("50gpm")
    ('m3/h', 'gpm')
    """
    return re.sub(r"^[\W\d]*([eE][-+]?\d+)?\s*", "", unicodedata.normalize("NFKC", typed).strip())


def is_litres(unit: str) -> bool:
    return flow_unit(unit) == flow_unit("L/s")


def in_unit(flow: float, unit: str) -> str:
    """
    >>> in_unit(0.001, "gpm"), in_unit(0.5, "m3/d")
    ('15.85 gpm', '43200 m3/d')
    """
    value = flow / flow_unit(unit) if round(flow, 7) else 0.0  # nothing, if it shows as 0 L/s
    return f"{value:.{4 if abs(value) < 9999.5 else 9}g} {unit}"


def both(flow: float, unit: str) -> str:
    """In L/s, and in the crew's unit if that is another.

    >>> both(0.001, "m³/h"), both(0.001, "l/s")
    ('1 L/s (3.6 m³/h)', '1 L/s')
    """
    return litres(flow) if is_litres(unit) else f"{litres(flow)} ({in_unit(flow, unit)})"
