"""Families whose survival falls as a power of the age: Lomax, Burr XII and Pareto."""

from math import inf, log

import numpy as np
from scipy.special import betaln, gammaln

from engine.arrays import Array, Real, log_expm1_exp, log_failed, log_softplus
from engine.data.summary import RepairGaps, SampleSummary
from engine.distributions.axis import Age
from engine.distributions.base import Moments
from engine.distributions.families import powers
from engine.distributions.families.base import REFERENCE_DEVIATION, ProportionalHazards, Region, TailFacts, WithSlope

LOG_ONE = np.zeros(())  # the log of the power of the age in a Lomax
POWER_DEVIATION = 1.5  # the reference prior's standard deviation of Burr's ln c: 95% lies between about 1/20 and 20
ROUNDING = 1e-15  # the relative error of a logarithm


def _past_threshold(log_age: Array, log_threshold: Array) -> Array:
    """Return whether an age has reached the threshold, whichever way its logarithm was rounded."""
    return log_age >= log_threshold - ROUNDING * (1 + np.abs(log_threshold))


def _log_excess_over_one(log_multiplier: Array) -> Array:
    """Return ln(multiplier − 1), or −∞ for a multiplier of at most 1."""
    return log_multiplier + np.log(-np.expm1(-np.maximum(log_multiplier, 0)))


class Lomax(ProportionalHazards):
    """Survival (1 + x/scale)^−shape. The multiplier is the shape, and the baseline is the scale."""

    name, multiplier_name, baseline_name = "lomax", "shape", "scale"
    finite_mean = Region(least_multiplier=np.zeros_like)

    def increment(self, age: Age, log_time: Array, log_baseline: Array) -> WithSlope:
        return powers.odds_increment(age, log_time, LOG_ONE, log_baseline)

    def invert_increment(self, age: Age, log_increment: Real, log_baseline: Array) -> Array:
        return powers.invert_odds(age, log_increment, LOG_ONE, log_baseline)

    def log_hazard(self, log_time: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        return log_multiplier - np.logaddexp(log_time, log_baseline)

    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array:
        return log_baseline - _log_excess_over_one(log_multiplier)

    def moments(self, facts: TailFacts, rank: float, units_at_risk: float) -> Moments:
        lowest, highest = facts.baseline_powers
        return Moments(
            min(rank, -lowest), min(facts.known_multiplier() * units_at_risk, highest), finite_rate=lowest < -1
        )

    def reference_baseline(self, oldest: Array) -> tuple[Array, float]:
        return np.log(oldest), REFERENCE_DEVIATION


class Burr12(ProportionalHazards):
    """Survival (1 + (x/scale)^c)^−k with a known scale. The multiplier is k, and the baseline is c."""

    name, multiplier_name, baseline_name = "burr12", "k", "c"
    baseline_is_power = True
    # The hazard rises until (x/scale)^c = c − 1, and the median has (x/scale)^c = 2^(1/k) − 1.
    wearing_out = Region(0.0, lambda log_c: log(log(2)) - np.log(log_c))
    finite_mean = Region(least_multiplier=np.negative)

    def __init__(self, scale: float = 1.0) -> None:
        self._log_scale = log(scale)

    def _log_offset(self, log_baseline: Array) -> Array:
        """Return ln scale^c, the offset of the odds in `powers`."""
        return np.exp(log_baseline) * self._log_scale

    def increment(self, age: Age, log_time: Array, log_baseline: Array) -> WithSlope:
        return powers.odds_increment(age, log_time, log_baseline, self._log_offset(log_baseline))

    def invert_increment(self, age: Age, log_increment: Real, log_baseline: Array) -> Array:
        return powers.invert_odds(age, log_increment, log_baseline, self._log_offset(log_baseline))

    def log_hazard(self, log_time: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        return log_multiplier + powers.log_odds_hazard(log_time, log_baseline, self._log_offset(log_baseline))

    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array:
        """Return ln(scale·k·B(k − 1/c, 1 + 1/c)), where B is the beta function."""
        inverse = np.exp(-log_baseline)
        spare = np.exp(log_multiplier) - inverse
        # A k too large for a float leaves a Weibull.
        weibull = gammaln(1 + inverse) - inverse * log_multiplier
        log_mean = np.where(spare < inf, log_multiplier + betaln(spare, 1 + inverse), weibull)
        return np.where(spare > 0, self._log_scale + log_mean, inf)

    def moments(self, facts: TailFacts, rank: float, units_at_risk: float) -> Moments:
        c = facts.least_baseline
        return Moments(rank * c, facts.known_multiplier() * units_at_risk * c, finite_rate=facts.finite_rate)

    def reference_baseline(self, oldest: Array) -> tuple[Array, float]:
        return np.zeros_like(oldest), POWER_DEVIATION

    def mean_cumhaz_limit(self, oldest: float, gaps: RepairGaps) -> float:
        """Return a Weibull's limit if that is below the scale, where the cumulative hazard is like a Weibull's."""
        log_limit = np.log(oldest) + gaps.log
        return float(np.exp(log_limit)) if log_limit < self._log_scale else inf

    def multiplier_has_mean(self, facts: TailFacts, summary: SampleSummary) -> Array | bool:
        """With every age below the scale, k grows as (scale/oldest)^c, and the density of c must fall faster."""
        log_oldest = np.log(summary.oldest_survived)
        decay = np.fmax(log_oldest - summary.mean_log_failure, 0) * summary.failure_count
        return facts.baseline_listed or decay >= self._log_scale - log_oldest


class Pareto(ProportionalHazards):
    """Survival (x/scale)^−shape past the scale. The multiplier is the shape, and the baseline is the scale."""

    name, multiplier_name, baseline_name = "pareto", "shape", "scale"
    baseline_is_threshold, probability_scale = True, "exponential"
    finite_mean = Region(least_multiplier=np.zeros_like)

    def increment(self, age: Age, log_time: Array, log_baseline: Array) -> WithSlope:
        if age is None:
            increment = np.maximum(log_time - log_baseline, 0)
            return np.log(increment), np.where(increment > 0, 1 / increment, 0.0)
        log_age = np.log(age)
        log_end = np.logaddexp(log_age, log_time)
        from_threshold = np.log(np.maximum(log_end - log_baseline, 0))
        log_increment = np.where(
            _past_threshold(log_age, log_baseline), log_softplus(log_time - log_age), from_threshold
        )
        return log_increment, np.where(log_increment > -inf, np.exp(log_time - log_end - log_increment), 0.0)

    def invert_increment(self, age: Age, log_increment: Real, log_baseline: Array) -> Array:
        if age is None:
            return log_baseline + np.exp(log_increment)
        log_age = np.log(age)
        log_wait = np.log(np.maximum(log_baseline - log_age, 0))  # ln ln(threshold/age)
        log_end = np.maximum(log_age, log_baseline) + np.exp(log_increment)
        return np.where(
            _past_threshold(log_age, log_baseline),
            log_age + log_expm1_exp(log_increment),
            log_end + log_failed(np.logaddexp(log_wait, log_increment)),
        )

    def log_hazard(self, log_time: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        return np.where(_past_threshold(log_time, log_baseline), log_multiplier - log_time, -inf)

    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array:
        return log_baseline + log_multiplier - _log_excess_over_one(log_multiplier)

    def moments(self, facts: TailFacts, rank: float, units_at_risk: float) -> Moments:
        finite_rate = facts.baseline_listed or facts.watched_from_new > 1
        lower = inf if facts.least_baseline else 0.0
        return Moments(lower, facts.known_multiplier() * units_at_risk, finite_rate=finite_rate)

    def steepness(self, log_oldest: Array, log_baseline: Array) -> Real:
        return 1.0

    def estimate_order(self, name: str, failures: int, baseline_known: bool) -> float:
        """An estimated scale uses up the first failure."""
        return super().estimate_order(name, failures if baseline_known else failures - 1, baseline_known)

    def paper_position(self, log_time: Array, log_baseline: Array) -> Array:
        return log_time
