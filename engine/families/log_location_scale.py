"""Families in which log life has a location and a spread: Weibull, loglogistic and lognormal.

The baseline is the shape, the reciprocal of the spread, and the standardised log life is
log multiplier + shape·ln x.
"""

from math import inf, log, pi

import numpy as np
from scipy.special import erfcx, gammaln, log_ndtr, ndtri_exp

from engine.arrays import LOG_NEGLIGIBLE, Array, Real, log_expm1_exp, log_failed, log_softplus
from engine.families import odds
from engine.families.base import (
    Age,
    Family,
    Knowledge,
    Moments,
    ProportionalHazards,
    Region,
    invert_power,
    power_increment,
    power_of_age,
)
from engine.numerics.roots import solve


class LogLocationScale(Family):
    multiplier_name, baseline_name = "scale", "shape"
    baseline_is_power = True

    def log_named_multiplier(self, log_multiplier: Real, log_baseline: Array) -> Array:
        location: Array = -log_multiplier * np.exp(-log_baseline)
        return location

    def _scale_moments(self, knowledge: Knowledge, lower: float, upper: float) -> Moments:
        """Life is (standard life/multiplier)^(1/shape); `lower` and `upper` bound the powers of the standard life."""
        lowest, highest = knowledge.multiplier_powers
        shape = knowledge.least_baseline
        return Moments(min(lower, highest) * shape, min(upper, -lowest) * shape) if shape else Moments(0.0, 0.0)


class Weibull(LogLocationScale, ProportionalHazards):
    name = "weibull"
    wearing_out = Region(0.0)

    def increment(self, age: Age, stride: Array, log_baseline: Array) -> tuple[Array, Real]:
        return power_increment(age, stride, log_baseline)

    def invert(self, age: Age, log_increment: Real, log_baseline: Array) -> Array:
        return invert_power(age, log_increment, log_baseline)

    def log_baseline_hazard(self, stride: Array, log_baseline: Array) -> Array:
        log_hazard: Array = log_baseline + power_of_age(stride, np.expm1(log_baseline))
        return log_hazard

    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array:
        log_mean: Array = self.log_named_multiplier(log_multiplier, log_baseline) + gammaln(1 + np.exp(-log_baseline))
        return log_mean

    def moments(self, knowledge: Knowledge) -> Moments:
        powers = self._scale_moments(knowledge, knowledge.rank, inf)
        if knowledge.multiplier is None or knowledge.least_baseline < 1:
            return powers
        exponential = inf if knowledge.least_baseline > 1 else knowledge.multiplier * knowledge.last_rate
        return Moments(powers.lower, powers.upper, exponential)


class Loglogistic(LogLocationScale):
    name = "loglogistic"
    wearing_out = Region(log(2))
    finite_mean = Region(0.0)

    def exposure(self, age: Age, stride: Array, log_multiplier: Real, log_baseline: Array) -> tuple[Array, Real]:
        return odds.increment(age, stride, log_baseline, -log_multiplier)

    def stride(self, age: Age, log_exposure: Real, log_multiplier: Real, log_baseline: Array) -> Array:
        return odds.invert(age, log_exposure, log_baseline, -log_multiplier)

    def multiplier_for(self, age: Age, stride: Array, log_exposure: Real, log_baseline: Array) -> tuple[Array, Real]:
        log_growth, slope = power_increment(age, stride, log_baseline)
        if age is None:
            return log_expm1_exp(log_exposure) - log_growth, slope
        # The hazard never passes shape/age, so some exposures are out of reach of any multiplier.
        log_start = log_growth - log_expm1_exp(log_exposure)
        share = -np.expm1(np.minimum(np.exp(log_baseline) * np.log(age) - log_start, 0))
        return -log_start - np.log(share), np.where(share > 0, slope / share, 0.0)

    def log_hazard(self, stride: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        return odds.log_hazard(stride, log_baseline, -log_multiplier)

    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array:
        log_mean = self.log_named_multiplier(log_multiplier, log_baseline) - np.log(np.sinc(np.exp(-log_baseline)))
        return np.where(log_baseline > 0, log_mean, inf)

    def moments(self, knowledge: Knowledge) -> Moments:
        return self._scale_moments(knowledge, knowledge.rank, knowledge.last_rate)


class Lognormal(LogLocationScale):
    name, multiplier_name, baseline_name = "lognormal", "mu", "sigma"
    wearing_out = Region(log(pi / 2) / 2)

    def from_log(self, log_parameter: Array) -> Array:
        return log_parameter

    def named_baseline(self, log_baseline: Array) -> Array:
        sigma: Array = np.exp(-log_baseline)
        return sigma

    def _log_exposure(self, age: Age, stride: Array, log_multiplier: Real, log_baseline: Array) -> tuple[Array, Array]:
        """The log exposure, and the standardised log life at the end of the stride."""
        shape = np.exp(log_baseline)
        if age is None:
            score = log_multiplier + shape * stride
            return _log_normal_exposure(score), score
        log_age = np.log(age)
        start = log_multiplier + shape * log_age
        score = log_multiplier + shape * np.logaddexp(log_age, stride)
        log_total = _log_normal_exposure(score)
        log_exposure = log_total + np.log(-np.expm1(_log_normal_exposure(start) - log_total))
        log_width = log_baseline + log_softplus(stride - log_age)
        # Over a short stride that difference cancels, and two Gauss points of the hazard are exact instead.
        short = np.exp(log_width) * (1 + np.maximum(-start, 0)) < 3e-3
        if short.any():
            middle, offset = (start + score) / 2, np.exp(log_width) / 12**0.5
            log_mean = np.logaddexp(_log_normal_hazard(middle - offset), _log_normal_hazard(middle + offset)) - log(2)
            log_exposure = np.where(short, log_width + log_mean, log_exposure)
        return log_exposure, score

    def log_exposure(self, age: Age, stride: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        return self._log_exposure(age, stride, log_multiplier, log_baseline)[0]

    def exposure(self, age: Age, stride: Array, log_multiplier: Real, log_baseline: Array) -> tuple[Array, Real]:
        log_exposure, score = self._log_exposure(age, stride, log_multiplier, log_baseline)
        log_pace = log_baseline if age is None else log_baseline - np.logaddexp(0, np.log(age) - stride)
        return log_exposure, np.exp(np.fmin(_log_normal_hazard(score) - log_exposure + log_pace, 700))

    def stride(self, age: Age, log_exposure: Real, log_multiplier: Real, log_baseline: Array) -> Array:
        shape = np.exp(log_baseline)
        if age is None:
            stride: Array = (_normal_score(log_exposure) - log_multiplier) / shape
            return stride
        start = log_multiplier + shape * np.log(age)
        score = _normal_score(np.logaddexp(_log_normal_exposure(start), log_exposure))
        log_width = log_exposure - _log_normal_hazard(start)
        short = np.exp(log_width) * (1 + np.maximum(-start, 0)) < 1e-4
        log_width = log_exposure - _log_normal_hazard(start + np.exp(log_width) / 2)
        log_width = np.where(short, log_width, np.log(score - start))
        stride = (score - log_multiplier) / shape + log_failed(log_width - log_baseline)
        return stride

    def multiplier_for(self, age: Age, stride: Array, log_exposure: Real, log_baseline: Array) -> tuple[Array, Real]:
        shape = np.exp(log_baseline)
        if age is None:
            return _normal_score(log_exposure) - shape * stride, shape
        log_end = np.logaddexp(np.log(age), stride)
        width = np.exp(log_baseline + log_softplus(stride - np.log(age)))
        slope = np.zeros(())

        def excess(log_multiplier: Array) -> tuple[Array, Array]:
            nonlocal slope
            reached, score = self._log_exposure(age, stride, log_multiplier, log_baseline)
            at_end = _log_normal_hazard(score)
            growth = -np.expm1(_log_normal_hazard(np.fmax(score - width, -1e150)) - at_end) * np.exp(at_end - reached)
            slope = np.where(width > 1e-6, growth, np.exp(at_end) - score)
            # No posterior reaches a score so high, and there the hazard is too flat to solve for it.
            return np.where((score > 1e3) & (reached < log_exposure), 0.0, reached - log_exposure), slope

        # Over a long stride the exposure is about that since birth; over a short one, the hazard is about the score.
        mean_hazard = np.exp(log_exposure) / width
        start = np.fmax(_normal_score(log_exposure), np.fmin(mean_hazard - 1 / mean_hazard, 2e3)) - shape * log_end
        root = solve(excess, start, 1e-6)
        return root, np.nan_to_num(self.exposure(age, stride, root, log_baseline)[1] / slope, posinf=0.0)

    def log_hazard(self, stride: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        log_hazard = _log_normal_hazard(log_multiplier + np.exp(log_baseline) * stride) + log_baseline - stride
        return np.where(stride > -inf, log_hazard, -inf)

    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array:
        log_mean: Array = self.log_named_multiplier(log_multiplier, log_baseline) + np.exp(-2 * log_baseline) / 2
        return log_mean

    def moments(self, knowledge: Knowledge) -> Moments:
        if knowledge.baseline_known:
            return Moments(knowledge.multiplier_powers[1] * knowledge.least_baseline, inf)
        return self._scale_moments(knowledge, knowledge.rank, inf)


def _log_normal_exposure(score: Array) -> Array:
    """ln(−ln(1 − Φ))."""
    log_exposure: Array = np.log(-log_ndtr(-score))
    if (score < -30).any():
        return np.where(score < -30, log_ndtr(score), log_exposure)
    return log_exposure


def _log_normal_hazard(score: Array) -> Array:
    log_hazard: Array = log(2 / pi) / 2 - np.log(erfcx(score / 2**0.5))
    if (score < -30).any():
        return np.where(score < -30, -(score**2 + log(2 * pi)) / 2, log_hazard)
    return log_hazard


def _normal_score(log_exposure: Real) -> Array:
    """The inverse of `_log_normal_exposure`."""
    score: Array = -ndtri_exp(-np.exp(log_exposure))
    return np.where(log_exposure < LOG_NEGLIGIBLE, np.asarray(ndtri_exp(log_exposure)), score)
