"""Families whose survival falls as a power of the age: Lomax, Burr XII and Pareto."""

from math import inf, log

import numpy as np
from scipy.special import betaln

from engine.arrays import Array, Real, log_expm1_exp, log_failed, log_softplus
from engine.families import odds
from engine.families.base import Age, Knowledge, Moments, ProportionalHazards, Region

FIRST_POWER = np.zeros(())


def _tail_power(knowledge: Knowledge) -> float:
    """An unknown multiplier may be near zero, where no positive power of the life has a mean."""
    return (knowledge.multiplier or 0.0) * knowledge.last_rate


def _log_excess_over_one(log_multiplier: Array) -> Array:
    """ln(multiplier − 1), or −∞."""
    log_excess: Array = log_multiplier + np.log(-np.expm1(-np.maximum(log_multiplier, 0)))
    return log_excess


class Lomax(ProportionalHazards):
    name, multiplier_name, baseline_name = "lomax", "shape", "scale"
    finite_mean = Region(least_multiplier=np.zeros_like)

    def increment(self, age: Age, stride: Array, log_baseline: Array) -> tuple[Array, Real]:
        return odds.increment(age, stride, FIRST_POWER, log_baseline)

    def invert(self, age: Age, log_increment: Real, log_baseline: Array) -> Array:
        return odds.invert(age, log_increment, FIRST_POWER, log_baseline)

    def log_baseline_hazard(self, stride: Array, log_baseline: Array) -> Array:
        log_hazard: Array = -np.logaddexp(stride, log_baseline)
        return log_hazard

    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array:
        log_mean: Array = log_baseline - _log_excess_over_one(log_multiplier)
        return log_mean

    def moments(self, knowledge: Knowledge) -> Moments:
        lowest, highest = knowledge.baseline_powers
        return Moments(min(knowledge.rank, -lowest), min(_tail_power(knowledge), highest))

    def typical_baseline(self, oldest: Array) -> tuple[Array, float]:
        return np.log(oldest), 2.0


class Burr12(ProportionalHazards):
    name, multiplier_name, baseline_name = "burr12", "k", "c"
    baseline_is_power = True
    # The hazard rises until (x/scale)^c = c − 1, and the median has (x/scale)^c = 2^(1/k) − 1.
    wearing_out = Region(0.0, lambda log_c: log(log(2)) - np.log(log_c))
    finite_mean = Region(least_multiplier=np.negative)

    def __init__(self, scale: float = 1.0) -> None:
        self._log_scale = log(scale)

    def _log_offset(self, log_baseline: Array) -> Array:
        log_offset: Array = np.exp(log_baseline) * self._log_scale
        return log_offset

    def increment(self, age: Age, stride: Array, log_baseline: Array) -> tuple[Array, Real]:
        return odds.increment(age, stride, log_baseline, self._log_offset(log_baseline))

    def invert(self, age: Age, log_increment: Real, log_baseline: Array) -> Array:
        return odds.invert(age, log_increment, log_baseline, self._log_offset(log_baseline))

    def log_baseline_hazard(self, stride: Array, log_baseline: Array) -> Array:
        return odds.log_hazard(stride, log_baseline, self._log_offset(log_baseline))

    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array:
        inverse = np.exp(-log_baseline)
        spare = np.exp(log_multiplier) - inverse
        return np.where(spare > 0, self._log_scale + log_multiplier + betaln(spare, 1 + inverse), inf)

    def moments(self, knowledge: Knowledge) -> Moments:
        return Moments(knowledge.rank * knowledge.least_baseline, _tail_power(knowledge) * knowledge.least_baseline)

    def typical_baseline(self, oldest: Array) -> tuple[Array, float]:
        return np.zeros_like(oldest), 1.5


class Pareto(ProportionalHazards):
    name, multiplier_name, baseline_name = "pareto", "shape", "scale"
    baseline_is_onset = True
    finite_mean = Region(least_multiplier=np.zeros_like)

    def increment(self, age: Age, stride: Array, log_baseline: Array) -> tuple[Array, Real]:
        if age is None:
            increment = np.maximum(stride - log_baseline, 0)
            return np.log(increment), np.where(increment > 0, 1 / increment, 0.0)
        log_age = np.log(age)
        log_end = np.logaddexp(log_age, stride)
        from_onset = np.log(np.maximum(log_end - log_baseline, 0))
        log_increment = np.where(log_age >= log_baseline, log_softplus(stride - log_age), from_onset)
        return log_increment, np.where(log_increment > -inf, np.exp(stride - log_end - log_increment), 0.0)

    def invert(self, age: Age, log_increment: Real, log_baseline: Array) -> Array:
        if age is None:
            stride: Array = log_baseline + np.exp(log_increment)
            return stride
        log_age = np.log(age)
        log_wait = np.log(np.maximum(log_baseline - log_age, 0))
        log_end = np.maximum(log_age, log_baseline) + np.exp(log_increment)
        return np.where(
            log_age >= log_baseline,
            log_age + log_expm1_exp(log_increment),
            log_end + log_failed(np.logaddexp(log_wait, log_increment)),
        )

    def log_baseline_hazard(self, stride: Array, log_baseline: Array) -> Array:
        # A failure at the scale itself has a density, whichever way its logarithm was rounded.
        return np.where(stride >= log_baseline - 1e-13 * np.abs(log_baseline), -stride, -inf)

    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array:
        log_mean: Array = log_baseline + log_multiplier - _log_excess_over_one(log_multiplier)
        return log_mean

    def moments(self, knowledge: Knowledge) -> Moments:
        return Moments(inf if knowledge.least_baseline > 0 else 0.0, _tail_power(knowledge))
