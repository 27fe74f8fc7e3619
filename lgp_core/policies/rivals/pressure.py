"""Rank the pipes by their pressure signatures, then listen in that order. It needs [sounding] and
[pressure_sensors].

The residuals of the loggers, which are what they show less what the model predicts, are matched
with the change that a leak in each pipe would make: a column of the sensitivity matrix [1]_. The
match is by least squares, over all the hours so far [2]_. It is weighted by the covariance of the
loggers' offsets and of the model's errors, and it also uses how the sources share the supply.
The ranking improves while the crew walks.

References
----------
.. [1] R. Pérez and others, "Leak localization in water networks: a model-based methodology using
   pressure sensors applied to a real case in Barcelona", IEEE Control Systems 34(4), 2014.
.. [2] M. V. Casillas, L. E. Garza-Castañón and V. Puig, "Model-based leak detection and location in
   water distribution networks considering an extended-horizon analysis of pressure
   sensitivities", Journal of Hydroinformatics 16(3), 2014.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from lgp_core.arrays import Floats, Ints, sum_by
from lgp_core.measurement.log import Metered
from lgp_core.policies.listening.walk import hedged
from lgp_core.policies.policy import Situation
from lgp_core.policies.rivals.sounding import Sounding, likely_size
from lgp_core.policies.setup import Setup
from lgp_core.policies.steering.belief import Distrust, OneLeakBelief
from lgp_core.policies.steering.signatures import Signatures, logger_errors
from lgp_core.policies.steering.sites import Sites
from lgp_core.settings import DAY

_PERIODS = 6  # of the day. Each pools its reports, so that a long horizon stays cheap.
_DISTRUST: Distrust = ((0.6, 0.15), (1, 0.55), (1.7, 0.2), (4, 0.08), (15, 0.02))
_LEAK_VARIATION = 0.05
_RANKED_AGAIN = 1.25  # once the reports have grown by this factor


@dataclass(eq=False)
class _Pool:
    """Sums over the reports of one period of the day, with a row for each supply and logger."""

    loggers: Ints
    reports: int = 0
    residuals: Floats | float = 0.0
    by_site: Floats | float = 0.0
    by_meter: Floats | float = 0.0  # loadings on the systematic errors of the fixed meters
    by_model: Floats | float = 0.0  # and on those of the demands and the head losses
    passing: Floats | float = 0.0  # the covariance that swing and pulses give

    def add(self, signatures: Signatures, swings_alike: float) -> None:
        rows, causes = signatures.rows, signatures.errors.causes
        meters, demand, swing, pulses = (rows.by_cause[:, kind] for kind in causes)
        self.reports += 1
        self.residuals += signatures.supplies - rows.nominal
        self.by_site += rows.by_site
        self.by_meter += meters
        self.by_model += np.hstack([demand, rows.by_link])
        self.passing += min(self.reports, swings_alike) * swing @ swing.T + pulses @ pulses.T


class Pressure(Sounding):
    """Never fits a flowmeter."""

    needs_model = True

    def __init__(self, setup: Setup, model: Any = None) -> None:
        if model is None or not setup.layout.sources.any():
            raise ValueError("pressure needs a hydraulic model and its sources")
        super().__init__(setup, model)
        self._sites, self._pools = Sites.of(setup.layout), dict[tuple[int, bytes], _Pool]()
        self._pooled, self._chances = 0, setup.layout.prior

    def before_listening(self, now: Situation) -> Floats:
        moments, due = now.log.moments, 1
        while (following := int(due * _RANKED_AGAIN) + 1) <= len(moments):
            due = following
        if due > self._pooled:
            size = likely_size(now)
            for moment in moments[self._pooled : due]:
                self._pool(moment.metered, size[0])
            self._pooled = due
            self._chances = hedged(now, self._ranked(size)) if self._pools else self._chances
        return self._chances

    def _pool(self, metered: Metered, leak: float) -> None:
        layout, errors, pace = self.setup.layout, self.setup.error_model, self.setup.settings.pace
        time, added = metered.time or 0.0, np.zeros(len(metered.outflows))
        if metered.unmetered is not None and metered.unmetered.any():
            # The supply shows how far demand has strayed, so the model is solved nearer the truth.
            expected = metered.outflows * metered.unmetered
            added = expected * np.clip((-metered.outflows.sum() - leak) / expected.sum(), -0.5, 0.5)
        state = {"time": time, "levels": metered.levels, "closed": metered.closed}
        if prediction := self.model.at(metered.outflows + added, **state).predict(leak):
            stated, sources = errors.of_outflows(metered), np.flatnonzero(layout.sources)
            signatures = Signatures(
                layout, self._sites, metered, stated, prediction, sources, added
            )
            key = int(pace.time_of_day(time) * _PERIODS / DAY), signatures.loggers.tobytes()
            pool = self._pools.setdefault(key, _Pool(signatures.loggers))
            pool.add(signatures, max(2 * errors.memory / pace.round, 1))

    def _ranked(self, size: tuple[float, float]) -> Floats:
        pools, errors = list(self._pools.values())[-2 * _PERIODS :], self.setup.error_model

        def means(name: str) -> Floats:
            return np.concatenate([getattr(pool, name) / pool.reports for pool in pools])

        by_meter, by_model, by_site = map(means, ("by_meter", "by_model", "by_site"))
        loggers = np.concatenate([pool.loggers for pool in pools])
        reports = np.concatenate([[pool.reports] * len(pool.loggers) for pool in pools])
        trusted = by_meter @ by_meter.T + logger_errors(errors, loggers, reports)
        trusted += np.diag((loggers < 0) * (_LEAK_VARIATION * size[0]) ** 2)
        passing = block_diag(*(pool.passing / pool.reports**2 for pool in pools))
        distrusted, sites = by_model @ by_model.T + passing, self._sites
        evidence = means("residuals"), by_site, trusted, distrusted, _DISTRUST
        belief = OneLeakBelief(*evidence, prior=sites.prior, size=size)
        return sum_by(sites.volume, belief.chances, self.setup.layout.size)
