"""A meter fault of your own: scale inside a pipe narrows its bore, so a clamp-on meter reads high.

Use it in a scenario:

    [meter]
    faults = [{ use = "meter_fault.py:Scale", thickness = 0.002 }]

Run this file to check it against the contract.
"""

import math
from dataclasses import dataclass

from harness import Visit
from harness.testing import check_fault


@dataclass(frozen=True)
class Scale:
    thickness: float = 0.001  # m, in a typical pipe

    def apply(self, flow: float, visit: Visit) -> float:
        radius = math.sqrt(visit.area / math.pi)
        # The scale is the same at each visit to a place, so repeats do not average it away.
        layer = self.thickness * math.exp(0.5 * visit.normal_here("scale"))
        true_radius = max(radius - layer, radius / 2)
        return flow * (radius / true_radius) ** 2


if __name__ == "__main__":
    check_fault(Scale())
    print("Scale keeps the contract.")
