"""A leak model of your own: long, narrow pipes burst most often, and holes vary widely in size.

Use it in a scenario:

    [leak]
    model = { use = "leak_model.py:SmallMains", median_hole = 0.02 }

    [search]
    leaks = "pipe"

Run this file to check it against the contract.
"""

from dataclasses import dataclass

import numpy as np

from harness import Baseline, Leak
from harness.testing import check_leak_model


@dataclass(frozen=True)
class SmallMains:
    median_hole: float = 0.01  # m

    def draw(self, baseline: Baseline, trial: int, rng: np.random.Generator) -> list[Leak]:
        network = baseline.network
        pipes = np.flatnonzero(network.is_pipe & baseline.is_open)
        rate = network.length[pipes] / network.diameter[pipes]
        pipe = rng.choice(pipes, p=rate / rate.sum())
        hole = self.median_hole * rng.lognormal(sigma=0.4)
        return [Leak(network.link_ids[pipe], position=rng.uniform(0.05, 0.95), diameter=hole)]


if __name__ == "__main__":
    check_leak_model(SmallMains())
    print("SmallMains keeps the contract.")
