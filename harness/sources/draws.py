"""Random numbers that depend on what they are for, never on the order in which they are drawn.

They are common random numbers: the cells of a sweep share their leaks and their errors.
"""

from dataclasses import dataclass
from hashlib import blake2b
from statistics import NormalDist

import numpy as np

Key = str | int | float
_NORMAL = NormalDist()
_BITS = 52  # so that adding a half is exact, and no draw is 0 or 1


@dataclass(frozen=True)
class Draws:
    """One trial's randomness. The same key always gives the same number.

    >>> draws = Draws(seed=1, trial=7)
    >>> draws.normal("bias", "p1") == draws.normal("bias", "p1") != draws.normal("bias", "p2")
    True
    """

    seed: int
    trial: int

    def _hash(self, key: tuple[Key, ...]) -> int:
        text = "\x1f".join(map(str, (self.seed, self.trial, *key)))
        return int.from_bytes(blake2b(text.encode(), digest_size=16).digest())

    def uniform(self, *key: Key) -> float:
        return (self._hash(key) % 2**_BITS + 0.5) / 2**_BITS

    def normal(self, *key: Key) -> float:
        return _NORMAL.inv_cdf(self.uniform(*key))

    def generator(self, *key: Key) -> np.random.Generator:
        """A whole stream, for arrays."""
        return np.random.Generator(np.random.PCG64(self._hash(key)))
