"""Gross errors: now and then a reading is far out, or every reading of one link is."""

import math
from dataclasses import replace
from typing import Annotated

from harness import values as v
from harness.section import Section, key
from harness.sources.source import ReadingError, Statement
from harness.sources.visit import Visit

_LEAST_SPEED = 0.1  # m/s, so that a gross error in a still pipe is still gross
_EVERY_REPEAT = -1  # in place of a repeat's number, for draws that all the repeats share


class GrossError(ReadingError):
    def stated(self) -> Statement:
        return {"gross": True}

    def stated_size(self) -> Statement:
        least = _LEAST_SPEED * self.town.baseline.network.bore_area
        return {"gross_size": self.keys.outlier_size, "gross_floor": self.keys.outlier_size * least}

    def far_out(self, flow: float, visit: Visit) -> float:
        scale = self.keys.outlier_size * max(abs(flow), _LEAST_SPEED * visit.area)
        return flow + math.copysign(scale * (0.5 + visit.uniform("size")), visit.normal("side"))


class Outliers(GrossError):
    """Any reading may be far out."""

    example = {"outliers": "20 %"}

    class Keys(Section):
        outliers: v.Share = key("0 %", "The chance that a reading is grossly wrong.")
        outlier_size: Annotated[float, v.share(100)] = key(
            "50 %",
            "A gross error is 0.5 to 1.5 times this share of the flow, or of 0.1 m/s if more.",
        )

    def apply(self, flow: float, visit: Visit) -> float:
        return self.far_out(flow, visit) if visit.uniform("outlier") < self.rate() else flow

    def rate(self) -> float:
        return self.keys.outliers

    def stated(self) -> Statement:
        return {"gross": True, "outliers": self.rate(), **self.stated_size()}


class WrongPlaces(GrossError):
    """On some links every reading is far out, as with a mistyped bore. A repeat only agrees."""

    example = {"wrong_places": "20 %"}

    class Keys(Section):
        wrong_places: v.Share = key(
            "0 %", "The share of links on which every reading is grossly wrong, by `outlier_size`."
        )

    def apply(self, flow: float, visit: Visit) -> float:
        if visit.draws.uniform("wrong place", visit.link) >= self.rate():
            return flow
        # Each place on the link has an error of its own, so a pipe's two ends disagree.
        return self.far_out(flow, replace(visit, repeat=_EVERY_REPEAT))

    def rate(self) -> float:
        return self.keys.wrong_places

    def stated(self) -> Statement:
        return {"wrong_places": self.rate(), **self.stated_size()}


class OneGrossError(GrossError):
    """Exactly one of the first readings is far out."""

    example = {"gross_error_within": 40}

    class Keys(Section):
        gross_error_within: Annotated[int, v.whole(0, 10**6)] = key(
            0, "One of the first so many readings of each trial is grossly wrong. 0: none is."
        )

    def apply(self, flow: float, visit: Visit) -> float:
        struck = int(self.keys.gross_error_within * visit.draws.uniform("gross error"))
        return self.far_out(flow, visit) if visit.number + visit.by_others == struck else flow

    def rate(self) -> float:
        return 1 / self.keys.gross_error_within


class Reversed(GrossError):
    """The meter is put on the wrong way round."""

    example = {"reversed": "20 %"}

    class Keys(Section):
        reversed: v.Share = key("0 %", "The chance that a reading has the wrong sign.")

    def apply(self, flow: float, visit: Visit) -> float:
        return -flow if visit.uniform("reversed") < self.rate() else flow

    def rate(self) -> float:
        return self.keys.reversed

    def stated(self) -> Statement:
        return {"gross": True, "reversed": self.rate()}
