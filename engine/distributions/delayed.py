"""A life with a threshold, such as the three-parameter Weibull."""

from dataclasses import dataclass
from math import inf

import numpy as np

from engine.arrays import Array, Real
from engine.data.columns import Covariates
from engine.distributions.axis import Age
from engine.distributions.base import Distribution, Moments
from engine.distributions.composite import Wrapper

# A threshold multiplies the steepness by age/(age − threshold). That is unbounded just past it, where few units fail.
MOST_STEEPENING = 10.0  # the cap on that factor
THRESHOLD_QUANTILES = (0, 0.1, 0.5, 0.9, 1)  # these quantiles of an array's thresholds serve as its breakpoints


@dataclass
class Delayed(Wrapper):
    """Nothing fails before the `threshold`, from which the baseline life is counted: S(t) = S₀(t − threshold)."""

    arrays = ("threshold",)
    threshold: Array

    def _past_threshold(self, age: Age, log_time: Array) -> tuple[Age, Array]:
        """Return the age and the log time, both counted from the threshold."""
        wait = self.threshold if age is None else np.maximum(self.threshold - age, 0)
        log_time_past = log_time + np.log1p(-np.fmin(np.exp(np.log(wait) - log_time), 1))
        return None if age is None else np.maximum(age - self.threshold, 0), log_time_past

    def given(self, covariates: Covariates) -> Distribution:
        return super().given(
            covariates._replace(steps=covariates.steps and covariates.steps._replace(origin=self.threshold))
        )

    def log_cumhaz(self, age: Age, log_time: Array) -> Array:
        # Before the threshold the baseline may give NaN, which `fmax` turns into ln 0.
        return np.fmax(self.baseline.log_cumhaz(*self._past_threshold(age, log_time)), -inf)

    def log_cumhaz_and_slope(self, age: Age, log_time: Array) -> tuple[Array, Real]:
        age, log_time_past = self._past_threshold(age, log_time)
        log_cumhaz, slope = self.baseline.log_cumhaz_and_slope(age, log_time_past)
        return np.fmax(log_cumhaz, -inf), np.where(log_time_past > -inf, slope * np.exp(log_time - log_time_past), 0.0)

    def log_time_to(self, age: Age, log_cumhaz: Real) -> Array:
        gap = self.threshold if age is None else self.threshold - age
        log_time_past = self.baseline.log_time_to(None if age is None else np.maximum(-gap, 0), log_cumhaz)
        return np.logaddexp(np.log(np.maximum(gap, 0)), log_time_past)

    def log_survival(self, log_ages: Array) -> Array:
        return self.baseline.log_survival(np.log(np.maximum(np.exp(log_ages) - self.threshold, 0)))

    def log_density(self, log_ages: Array) -> Array:
        return np.fmax(self.baseline.log_density(np.log(np.exp(log_ages) - self.threshold)), -inf)

    def log_mean_life(self) -> Array:
        return np.logaddexp(self.log_threshold, self.baseline.log_mean_life())

    def wearing_out(self, oldest: float) -> Array:
        return self.baseline.wearing_out(oldest)

    def steepness(self, oldest: float) -> Real:
        return self.baseline.steepness(oldest) / np.maximum(1 - self.threshold / oldest, 1 / MOST_STEEPENING)

    def moments(self, rank: float, units_at_risk: float) -> list[Moments]:
        pairs = zip(self.baseline.moments(rank, units_at_risk), self.threshold.flat, strict=True)
        return [each._replace(lower=inf, finite_rate=True) if threshold else each for each, threshold in pairs]

    @property
    def log_threshold(self) -> Real:
        return np.log(self.threshold)

    @property
    def log_breakpoints(self) -> Array:
        thresholds = np.unique(np.quantile(self.threshold, THRESHOLD_QUANTILES))
        return np.log(thresholds[thresholds > 0])

    def parameters(self) -> dict[str, Array]:
        return self.baseline.parameters() | {"threshold": self.threshold}
