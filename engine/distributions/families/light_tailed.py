"""Families whose hazard never falls: exponential, Gompertz and Beta."""

from math import inf

import numpy as np
from scipy.special import exp1

from engine.arrays import LOG_HUGE, LOG_NEGLIGIBLE, Array, Real, log_expm1_exp, log_failed, log_softplus
from engine.data.summary import RepairGaps
from engine.distributions.axis import Age, BoundedAxis
from engine.distributions.base import Moments
from engine.distributions.families.base import REFERENCE_DEVIATION, ProportionalHazards, Region, TailFacts, WithSlope

LARGE_RATIO = 600.0  # at this c = rate/growth, e^c nears overflow, and the asymptotic series of e^c·E₁(c) is exact


class Exponential(ProportionalHazards):
    """A constant hazard, which is the multiplier."""

    name, multiplier_name = "exponential", "rate"
    constant_hazard = multiplier_sets_scale = True

    def increment(self, age: Age, log_time: Array, log_baseline: Array) -> WithSlope:
        return log_time + np.zeros_like(log_baseline), 1.0

    def invert_increment(self, age: Age, log_increment: Real, log_baseline: Array) -> Array:
        return log_increment + np.zeros_like(log_baseline)

    def log_hazard(self, log_time: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        return log_multiplier + np.zeros(np.broadcast_shapes(log_time.shape, log_baseline.shape))

    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array:
        return -log_multiplier

    def moments(self, facts: TailFacts, rank: float, units_at_risk: float) -> Moments:
        return Moments(rank, facts.failures, facts.known_multiplier() * units_at_risk)


class Gompertz(ProportionalHazards):
    """Hazard rate·e^(growth·x). This is the family to copy when adding one.

    The multiplier is the rate and the baseline is the growth, so H = (e^(growth·x) − 1)/growth.
    """

    name, multiplier_name, baseline_name = "gompertz", "rate", "growth"
    wearing_out = Region()  # the hazard rises under all parameters

    def increment(self, age: Age, log_time: Array, log_baseline: Array) -> WithSlope:
        # Over a time t, H grows by e^(growth·age)/growth × e^(growth·t) × (1 − e^(−growth·t)), which never cancels.
        log_exponent = log_baseline + log_time
        log_share = log_failed(log_exponent)
        log_increment = np.exp(log_exponent) + log_share + self._log_start(age, log_baseline)
        return log_increment, np.exp(np.minimum(log_exponent, LOG_HUGE) - log_share)

    def invert_increment(self, age: Age, log_increment: Real, log_baseline: Array) -> Array:
        return log_softplus(log_increment - self._log_start(age, log_baseline)) - log_baseline

    @staticmethod
    def _log_start(age: Age, log_baseline: Array) -> Array:
        """Return ln(e^(growth·age)/growth), the factor of an increment that depends on the starting age."""
        return -log_baseline if age is None else np.exp(log_baseline + np.log(age)) - log_baseline

    def log_hazard(self, log_time: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        return log_multiplier + np.exp(log_baseline + log_time)

    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array:
        """Return ln(e^c·E₁(c)/growth) with c = rate/growth. Series take over where either factor leaves the floats."""
        log_ratio = log_multiplier - log_baseline
        ratio = np.exp(log_ratio)
        large = np.log1p((-1 + (2 + (-6 + 24 / ratio) / ratio) / ratio) / ratio) - log_ratio
        moderate = ratio + np.log(np.where(log_ratio < LOG_NEGLIGIBLE, -log_ratio - np.euler_gamma, exp1(ratio)))
        return np.where(ratio > LARGE_RATIO, large, moderate) - log_baseline

    def moments(self, facts: TailFacts, rank: float, units_at_risk: float) -> Moments:
        # The hazard is finite at 0, so powers above −rank have means. The tail is light, so all positive ones do.
        # With the rate integrated out, survival falls as e^(−failures·growth·x), which bounds the exponential moments.
        return Moments(rank, inf, facts.failures * facts.least_baseline if facts.least_baseline else 0.0)

    def mean_cumhaz_limit(self, oldest: float, gaps: RepairGaps) -> float:
        # A large growth g has posterior e^(−g·oldest·gaps.relative), and the mean at x rises as e^(g·(x − oldest)).
        return oldest * (1 + gaps.relative)

    def reference_baseline(self, oldest: Array) -> tuple[Array, float]:
        # At the median, the hazard grows by the factor e over the ages that were seen.
        return -np.log(oldest), REFERENCE_DEVIATION


class Beta(ProportionalHazards):
    """Survival (1 − x/limit)^shape with a known limit. The multiplier is the shape."""

    name, multiplier_name = "beta", "shape"
    multiplier_sets_scale = True  # for lives well short of the limit, which no covariate moves
    wearing_out = Region()

    def __init__(self, limit: float) -> None:
        self.axis = BoundedAxis(limit)

    def increment(self, age: Age, log_time: Array, log_baseline: Array) -> WithSlope:
        # H grows by ln(1 + time passed/time left), and on a bounded axis the log time is the log of that ratio.
        log_increment = log_softplus(log_time) + np.zeros_like(log_baseline)
        return log_increment, np.exp(-np.logaddexp(0, -log_time) - log_increment)

    def invert_increment(self, age: Age, log_increment: Real, log_baseline: Array) -> Array:
        return log_expm1_exp(log_increment) + np.zeros_like(log_baseline)

    def log_hazard(self, log_time: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        return log_multiplier + np.logaddexp(0, log_time) - np.log(self.axis.end) + np.zeros_like(log_baseline)

    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array:
        return np.log(self.axis.end) - np.logaddexp(0, log_multiplier)

    def moments(self, facts: TailFacts, rank: float, units_at_risk: float) -> Moments:
        return Moments(rank, inf, inf)
