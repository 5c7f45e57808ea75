"""The forecast for real fleets, which follow no family for long: the posterior, with a random drift in the hazard."""

import numpy as np

from engine.inference.laplace import FlexiblePosterior
from engine.inference.posterior import Posterior
from engine.numerics.unimodal import Refinement
from engine.processes.base import Process
from engine.processes.counts import CountDistribution
from engine.processes.drift import scenarios
from engine.processes.fleet import Period

SCENARIOS = 1024  # equally likely pairs of a posterior distribution and a drift, over which a count is mixed
ROUGH_ORDER = 2  # of the Gauss points in a group of rows, where a few digits will do
# Chosen by cross-validation over real fleets; docs/calibration.md has the figures.
DRIFT_PER_ROUGHNESS, LEAST_DRIFT = 2.0, 0.2
# The cap on the drift rises from 0.3 at 15 failures to 0.45 at 25. With few, chance and the posterior cover much of it.
FEW_AND_MANY, MOST_DRIFT = (15, 25), (0.3, 0.45)
FAMILY_DRIFT = 0.7  # for a parametric family, whose misfit the drift must cover as well


class RobustForecaster:
    """A forecast whose `drift`, the scale of a random log hazard factor, grows with the hazard's past roughness."""

    def __init__(self, posterior: Posterior, least_drift: float = 0.0) -> None:
        learnt = FAMILY_DRIFT
        if isinstance(posterior, FlexiblePosterior):
            most = np.interp(posterior.summary.failure_count, FEW_AND_MANY, MOST_DRIFT)
            learnt = round(float(np.clip(DRIFT_PER_ROUGHNESS * posterior.roughness, LEAST_DRIFT, most)), 2)
        self.posterior, self.drift = posterior, max(learnt, least_drift)
        parts = scenarios(posterior, SCENARIOS, self.drift)
        self._parts = [(part, np.full(len(part.base), 1 / SCENARIOS)) for part in parts]

    def count(self, process: Process, period: Period) -> CountDistribution:
        """Return the distribution of a period's count under this process."""
        rows = process.grouped(period, self.posterior, Refinement(0), ROUGH_ORDER)
        return process.mixture(self._parts, rows, round(period.counts.sum()))


def departure(counts: CountDistribution, count: int) -> float:
    """Return a count's distance from the forecast's median, over the number of counts in the 95% interval."""
    return abs(count - counts.quantile(0.5)) / (counts.quantile(0.975) - counts.quantile(0.025) + 1)
