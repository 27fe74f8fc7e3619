"""The stopping rule: the one place from which a verdict with a stated confidence can come."""

from lgp_core.inference.living import LivingRuling
from lgp_core.inference.ruling import Ruling, Standard
from lgp_core.inference.soundings import SoundingRuling
from lgp_core.inference.still import StillRuling
from lgp_core.measurement.log import Log


def judge(standard: Standard, log: Log) -> Ruling:
    """What the log proves. It does not matter who chose the readings, or why."""
    if standard.layout.can_listen:
        return SoundingRuling(standard, log)
    has_clock = standard.settings.meters is not None
    return (LivingRuling if has_clock else StillRuling)(standard, log)
