"""How often the portable meter fails outright, and by how much."""

import numpy as np
from scipy.special import ndtr

from lgp_core.arrays import Floats, Ints, one_each
from lgp_core.measurement.errors import Errors
from lgp_core.topology.layout import Layout

# A gross error is stated to lie between these multiples of its size. Real ones are not so tidy, so
# other sizes keep this share of its density, which for larger ones falls as the inverse square.
_LEAST, _MOST, _OUTSIDE = 0.5, 1.5, 0.2
_SURE = 1 - 1e-9  # a chance of one would leave no reading to believe


class Faults:
    """The stated rates of the faults, by metering point. A permanent sensor has none.

    Attributes
    ----------
    outlier : the chance that one reading is grossly wrong.
    wrong : the chance that every reading on the point's link is.
    turned : the chance that a reading has the wrong sign. It is a half where it has none.
    are_stated : whether any of these is above zero.
    """

    def __init__(self, layout: Layout, errors: Errors) -> None:
        def rate(name: str) -> Floats:
            if (value := float(one_each(name, getattr(errors, name), 1)[0])) > 1:
                raise ValueError(f"{name} is a chance, so it must lie between 0 and 1")
            return np.where(layout.cost > 0, min(value, _SURE), 0.0)

        self.outlier, self.wrong = rate("outliers"), rate("wrong_places")
        self.turned = 0.5 * (layout.cost > 0) if errors.directionless else rate("reversed")
        self.are_stated = bool(self.outlier.any() or self.wrong.any() or self.turned.any())
        self._size = float(one_each("gross_size", errors.gross_size, 1)[0])
        floor = one_each("gross_floor", errors.gross_floor, len(layout.graph.links))
        self._floor = floor[layout.link]

    def all_wrong(self, points: Ints, repeats: Floats) -> Floats:
        """The chance that all of so many readings of each point are wrong, though they agree.

        No credit is given for their agreeing, since a stuck display agrees with itself.
        """
        return np.minimum(self.wrong[points] + self.outlier[points] ** repeats, _SURE)

    def density_in_balance(
        self, points: Ints, flows: Floats, loss: float, deviation: float
    ) -> float:
        """The density with which one wrong link, read at these points, feigns a loss.

        At the two ends of a pipe it has two errors, which add up.
        """
        size = max(self._size * abs(flows[-1]), self._floor[points[-1]])
        others = size * np.outer([-1, 1], np.linspace(_LEAST, _MOST, 11)[1::2]).ravel()
        losses = np.array([[loss], [-loss]]) + np.append(0, others)
        each = self.density(
            points[:, None, None], flows[:, None, None], losses, np.array(deviation)
        )
        return float(
            max(each[:, :, 0].max(), (len(points) > 1) * each[0, :, 1:].mean(axis=1).max())
        )

    def peak(self, points: Ints, flows: Floats, deviations: Floats) -> Floats:
        """A bound on `density`, but for the far tail, whatever the error is."""
        size = self._size * np.abs(flows) / (1 + _MOST * self._size)
        return 0.5 / np.maximum(np.maximum(size, self._floor[points]), deviations)

    def density(self, points: Ints, flows: Floats, errors: Floats, deviations: Floats) -> Floats:
        """The density of a gross error that is known to be `errors`, give or take `deviations`.

        `flows` are what was read. With a true flow f, the error's size is s = max(size × |f|,
        floor), and it is even over 0.5 s to 1.5 s on either side, so the density is 1 / 2s there.
        """
        size = np.maximum(self._size * np.abs(flows - errors), self._floor[points])
        size, errors = np.maximum(size, deviations), np.abs(errors)
        inside = ndtr((_MOST * size - errors) / deviations)
        inside = inside - ndtr((_LEAST * size - errors) / deviations)
        outside = _OUTSIDE / np.maximum(errors / (_MOST * size), 1) ** 2
        return (inside + (1 - inside) * outside) / (2 * size)
