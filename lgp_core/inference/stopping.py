"""The stopping rule: the one place from which a verdict with a stated confidence can come."""

from lgp_core.inference.by_model import Model
from lgp_core.inference.living import LivingRuling
from lgp_core.inference.ruling import Ruling, Standard
from lgp_core.inference.soundings import SoundingRuling
from lgp_core.inference.still import StillRuling
from lgp_core.measurement.log import Log


def judge(standard: Standard, log: Log, model: Model | None = None) -> Ruling:
    """What the log proves. It does not matter who chose the readings, or why.

    With a clock, a hydraulic `model` may help to rule out a further leak. It never names one.
    """
    if standard.settings.meters is None:
        return StillRuling(standard, log)
    return (SoundingRuling if standard.layout.can_listen else LivingRuling)(standard, log, model)
