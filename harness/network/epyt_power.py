"""Undo EPANET's error in pump power, in a file that an open EPyT model has written."""

import math
import re
from pathlib import Path
from typing import Any

from harness.epanet.toolkit import power_error
from harness.errors import InputError

_POWER = re.compile(
    rb"^([ \t]*([^\s;]+)(?:[ \t]+[^\s;]+){2,}?[ \t]+POWER[ \t]+)([-+.\dE]+)", re.I | re.M
)
_METRIC = re.compile(rb"^\s*UNITS\s+(LPS|LPM|MLD|CM[HDS])", re.I | re.M)
_MOST_RELOADS = 12  # EPyT saves and opens a model again for some edits, which repeats the error
_WRITTEN_TO = 1e-4  # kW


def restore_pump_power(model: Any, path: Path) -> None:
    """The library inflates a power that it reads from a metric file, but not one set in memory.

    Only the file that the model was opened from tells them apart. Raises InputError without it.
    """
    written = path.read_bytes()
    if not (_METRIC.search(written) and _POWER.search(written)) or power_error() == 1:
        return
    try:
        source = Path(model.InputFile).read_bytes()
    except OSError:
        raise InputError(
            f"the EPyT model has a constant-power pump, whose power EPANET may have misread, and "
            f"its file {model.InputFile} cannot be read to check it; pass the path of an INP file"
        ) from None
    stated = {pump: float(power) for _, pump, power in _POWER.findall(source)}

    def restored(row: re.Match[bytes]) -> bytes:
        own = stated.get(row[2], math.nan)
        for reloads in range(1, _MOST_RELOADS):
            inflation = power_error() ** reloads
            if abs(float(row[3]) - own * inflation) <= _WRITTEN_TO * inflation * reloads:
                return row[1] + repr(own).encode()
        return row[0]

    path.write_bytes(_POWER.sub(restored, written))
