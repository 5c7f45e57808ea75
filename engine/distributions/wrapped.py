"""A life that starts late, and one that only some units have."""

from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from engine.arrays import Array, Real, log_failed
from engine.distributions.axis import Age
from engine.distributions.base import Lives, Moments, ProbabilityScale
from engine.distributions.composite import Built, blend, blend_with_slope, cumulative_hazard, exposure_from, shares_from
from engine.interruption import cached_property

MOST_STEEPENING = 10.0  # just past a threshold the power of the age is unbounded, but few failures lie there
ONSET_QUANTILES = (0, 0.1, 0.5, 0.9, 1)  # of uncertain thresholds, which stand for all their corners


@dataclass
class Delayed(Built):
    """Nothing fails before the threshold, from which the `life` is counted."""

    life: Lives
    threshold: Array

    def __getitem__(self, index: Any) -> "Delayed":
        return Delayed(self.life[index], self.threshold[index])

    def _past_threshold(self, age: Age, stride: Array) -> tuple[Age, Array]:
        """The age and the stride as the life sees them."""
        wait = self.threshold if age is None else np.maximum(self.threshold - age, 0)
        within = stride + np.log1p(-np.fmin(np.exp(np.log(wait) - stride), 1))
        return None if age is None else np.maximum(age - self.threshold, 0), within

    def log_exposure(self, age: Age, stride: Array) -> Array:
        return np.asarray(np.fmax(self.life.log_exposure(*self._past_threshold(age, stride)), -inf))

    def exposure(self, age: Age, stride: Array) -> tuple[Array, Real]:
        age, within = self._past_threshold(age, stride)
        log_exposure, slope = self.life.exposure(age, within)
        return np.fmax(log_exposure, -inf), np.where(within > -inf, slope * np.exp(stride - within), 0.0)

    def stride(self, age: Age, log_exposure: Real) -> Array:
        gap = self.threshold if age is None else self.threshold - age
        within = self.life.stride(None if age is None else np.maximum(-gap, 0), log_exposure)
        stride: Array = np.logaddexp(np.log(np.maximum(gap, 0)), within)
        return stride

    def log_survival(self, strides: Array) -> Array:
        return self.life.log_survival(np.log(np.maximum(np.exp(strides) - self.threshold, 0)))

    def log_density(self, strides: Array) -> Array:
        return np.asarray(np.fmax(self.life.log_density(np.log(np.exp(strides) - self.threshold)), -inf))

    def log_mean_life(self) -> Array:
        log_mean: Array = np.logaddexp(self.onset, self.life.log_mean_life())
        return log_mean

    def wearing_out(self, oldest: float) -> Array:
        return self.life.wearing_out(oldest)

    def steepness(self, oldest: float) -> Real:
        return self.life.steepness(oldest) / np.maximum(1 - self.threshold / oldest, 1 / MOST_STEEPENING)

    def moments(self, rank: float, last_rate: float) -> list[Moments]:
        pairs = zip(self.life.moments(rank, last_rate), self.threshold.flat, strict=True)
        return [each._replace(lower=inf, finite_rate=True) if threshold else each for each, threshold in pairs]

    @property
    def onset(self) -> Real:
        return np.log(self.threshold)

    @property
    def corners(self) -> Array:
        thresholds = np.unique(np.quantile(self.threshold, ONSET_QUANTILES))
        return np.asarray(np.log(thresholds[thresholds > 0]))

    def parameters(self) -> dict[str, Array]:
        return self.life.parameters() | {"threshold": self.threshold}

    def paper(self, strides: Array) -> tuple[Array, ProbabilityScale]:
        return self.life.paper(strides)


@dataclass
class Defective(Built):
    """A fraction of the units have the `life`, and the rest never fail."""

    life: Lives
    log_fraction: Array

    def __getitem__(self, index: Any) -> "Defective":
        return Defective(self.life[index], self.log_fraction[index])

    @cached_property
    def _log_sound(self) -> Array:
        """Of the fraction that never fails."""
        return np.asarray(np.log(-np.expm1(self.log_fraction)))

    def _log_shares(self, age: Age) -> tuple[Array, Array]:
        """Of the defective and the sound, among the units that reach this age."""
        if age is None:
            return self.log_fraction, self._log_sound
        return shares_from(self.log_fraction - self._log_sound - cumulative_hazard(self.life, age))

    def log_exposure(self, age: Age, stride: Array) -> Array:
        return blend(self._log_shares(age), [self.life.log_exposure(age, stride)])[0]

    def exposure(self, age: Age, stride: Array) -> tuple[Array, Real]:
        return blend_with_slope(self._log_shares(age), [self.life.exposure(age, stride)])

    def stride(self, age: Age, log_exposure: Real) -> Array:
        defective, sound = self._log_shares(age)
        # The shares of the defective units that have then failed, and that are left.
        failed = log_failed(log_exposure) - defective
        left = np.log(-np.expm1(sound + np.exp(log_exposure))) - np.exp(log_exposure) - defective
        reached = (failed < 0) | (sound == -inf)
        return np.where(reached, self.life.stride(age, np.where(reached, exposure_from(failed, left), 0.0)), inf)

    def log_survival(self, strides: Array) -> Array:
        logs: Array = np.logaddexp(self._log_sound, self.log_fraction + self.life.log_survival(strides))
        return logs

    def log_density(self, strides: Array) -> Array:
        return np.asarray(self.log_fraction + self.life.log_density(strides))

    def log_mean_life(self) -> Array:
        return np.where(self.log_fraction < 0, inf, self.life.log_mean_life())

    def steepness(self, oldest: float) -> Real:
        return self.life.steepness(oldest)

    def moments(self, rank: float, last_rate: float) -> list[Moments]:
        pairs = zip(self.life.moments(rank, last_rate), self.log_fraction.flat, strict=True)
        return [Moments(each.lower, 0.0) if log_fraction else each for each, log_fraction in pairs]

    def parameters(self) -> dict[str, Array]:
        return self.life.parameters() | {"fraction": np.exp(self.log_fraction)}

    def paper(self, strides: Array) -> tuple[Array, ProbabilityScale]:
        return self.life.paper(strides)
