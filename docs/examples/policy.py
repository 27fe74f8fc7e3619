"""A policy of your own: read all around the place that is likeliest for its cost.

It only chooses. The stopping rule gives the verdict, so the promise of confidence holds. Use it
in a scenario, with or without [crew]:

    [search]
    strategy = "policy.py:Likeliest"

Run this file to check it against the contract, which needs `lgp[testing]`.
"""

import numpy as np

import lgp


class Likeliest(lgp.Policy):
    needs_model = False

    def choose(self, now):
        """Return the metering points to read next, or give up."""
        chances = now.ruling.chances  # by control volume, from the balances so far
        best, best_worth = lgp.GiveUp("budget"), 0.0
        for volume in np.argsort(-chances, kind="stable")[:10]:
            boundary = now.layout.around([volume]).tolist()
            worth = chances[volume] / (1 + now.prices.of(boundary))
            if boundary and worth > best_worth and now.affords(boundary):
                best, best_worth = boundary, worth
        return best


if __name__ == "__main__":
    from lgp_core.testing.searches import check_search

    check_search(Likeliest)
    print("Likeliest keeps the contract.")
