"""The forecast for real fleets, which follow no family for long: lives that the data allow, under drift."""

import numpy as np

from engine.decisions.forecast import ROUGH_ORDER, condensed, count_over
from engine.inference.posterior import Posterior
from engine.numerics.unimodal import Refinement
from engine.processes.binomial_counts import CountMixture
from engine.processes.drift import scenarios
from engine.processes.fleet import Period

SCENARIOS = 1024
# Chosen by cross-validation over real fleets; docs/calibration.md has the figures.
DRIFT_PER_ROUGHNESS, LEAST_DRIFT = 2.0, 0.2
# The most drift, at these numbers of failures. With few, chance and the wide posterior already cover much of it.
FEW_AND_MANY, MOST_DRIFT = (15, 25), (0.3, 0.45)
FAMILY_DRIFT = 0.7  # for a family, whose misfit the drift must cover as well


class Robust:
    def __init__(self, posterior: Posterior, least_drift: float = 0.0) -> None:
        """A hazard that has wandered in the past is expected to wander on."""
        learnt = FAMILY_DRIFT
        if posterior.roughness is not None:
            most = np.interp(posterior.sample.failure_count, FEW_AND_MANY, MOST_DRIFT)
            learnt = round(float(np.clip(DRIFT_PER_ROUGHNESS * posterior.roughness, LEAST_DRIFT, most)), 2)
        self.posterior, self.drift = posterior, max(learnt, least_drift)
        self._parts = [(part, np.ones(len(part.base))) for part in scenarios(posterior, SCENARIOS, self.drift)]

    def forecast(self, period: Period) -> CountMixture:
        return count_over(self._parts, condensed(period, self.posterior, Refinement(0), ROUGH_ORDER), period)


def departure(counts: CountMixture, count: int) -> float:
    """How far a count lies from a forecast's median, in widths of its 95% interval, which holds at least one count."""
    return abs(count - counts.quantile(0.5)) / (counts.quantile(0.975) - counts.quantile(0.025) + 1)
