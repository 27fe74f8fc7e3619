"""A source of error of your own: a clamp-on meter's zero is set anew, and badly, at each place.

Name it in a scenario, with its keys beside it:

    [own_errors]
    sources = [{ use = "zero_offset.py:ZeroOffset", zero = "2 mm/s" }]

Run this file to check that its draws agree with what it states.
"""

from harness import values
from harness.section import Section, key
from harness.sources.source import ReadingError, Statement
from harness.sources.visit import Visit


class ZeroOffset(ReadingError):
    example = {"zero": "2 mm/s"}

    class Keys(Section):
        zero: values.Speed = key("0 mm/s", "Times the bore's area; drawn once for each place.")

    def apply(self, flow: float, visit: Visit) -> float:
        return flow + self.keys.zero * visit.area * visit.normal_here("zero")

    def stated(self) -> Statement:
        return {"offset": self.keys.zero * self.town.baseline.network.bore_area}


if __name__ == "__main__":
    from harness.testing import check_source

    check_source(ZeroOffset)
    print("ZeroOffset keeps the contract.")
