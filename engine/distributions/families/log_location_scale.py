"""Weibull, loglogistic and lognormal, in which the score has one distribution whatever the shape."""

from math import inf, log, pi

import numpy as np
from scipy.special import erfcx, gammaln, log_ndtr, ndtri_exp

from engine.arrays import LOG_HUGE, LOG_NEGLIGIBLE, Array, Real, log_expm1_exp
from engine.data.summary import RepairGaps, SampleSummary
from engine.distributions.axis import Age
from engine.distributions.base import Moments
from engine.distributions.families import powers
from engine.distributions.families.base import ProportionalHazards, Region, TailFacts
from engine.distributions.families.scaled import ByStandardisedAge, ShapeAndScale

FAR_BELOW = -30.0  # below this normal score survival is 1 to the last digit, and further out its formulas overflow
EARLY_STEEPNESS = 1.5  # times the shape: these hazards bend within a shorter span of ages than a Weibull's grows


class Weibull(ShapeAndScale, ProportionalHazards):
    name, location_and_spread = "weibull", True
    wearing_out = Region(0.0)

    def increment(self, age: Age, log_time: Array, log_baseline: Array) -> tuple[Array, Real]:
        return powers.power_increment(age, log_time, log_baseline)

    def invert(self, age: Age, log_increment: Real, log_baseline: Array) -> Array:
        return powers.invert_power(age, log_increment, log_baseline)

    def log_hazard(self, log_time: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        return log_multiplier + log_baseline + powers.power_of_age(log_time, np.expm1(log_baseline))

    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array:
        spread = np.exp(-log_baseline)
        return gammaln(1 + spread) - log_multiplier * spread

    def mean_cumhaz_limit(self, oldest: float, gaps: RepairGaps) -> float:
        return float(oldest * np.exp(np.minimum(gaps.log, LOG_HUGE / 2)))

    def moments(self, facts: TailFacts, rank: float, last_rate: float) -> Moments:
        moments = self._moments(facts, rank, inf)
        if facts.log_multiplier is None or facts.least_baseline < 1:
            return moments
        return moments._replace(exponential=inf if facts.least_baseline > 1 else facts.known_multiplier() * last_rate)


class Loglogistic(ShapeAndScale):
    name, probability_scale, location_and_spread, forgets_scale = "loglogistic", "logistic", True, True
    cost = 3
    wearing_out = Region(log(2))
    finite_mean = Region(0.0)

    def log_cumhaz_and_slope(
        self, age: Age, log_time: Array, log_multiplier: Real, log_baseline: Array
    ) -> tuple[Array, Real]:
        return powers.odds_increment(age, log_time, log_baseline, -log_multiplier)

    def log_time_to(self, age: Age, log_cumhaz: Real, log_multiplier: Real, log_baseline: Array) -> Array:
        return powers.invert_odds(age, log_cumhaz, log_baseline, -log_multiplier)

    def multiplier_for(self, age: Age, log_time: Array, log_cumhaz: Real, log_baseline: Array) -> tuple[Array, Real]:
        log_growth, slope = powers.power_increment(age, log_time, log_baseline)
        if age is None:
            return log_expm1_exp(log_cumhaz) - log_growth, slope
        # The hazard never passes shape/age, so some exposures are out of reach of any multiplier.
        log_start = log_growth - log_expm1_exp(log_cumhaz)
        share = -np.expm1(np.minimum(np.exp(log_baseline) * np.log(age) - log_start, 0))
        return -log_start - np.log(share), np.where(share > 0, slope / share, 0.0)

    def log_hazard(self, log_time: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        return powers.log_odds_hazard(log_time, log_baseline, -log_multiplier)

    def log_survival(self, log_time: Array, log_multiplier: Array, log_baseline: Array) -> Array:
        return np.asarray(-np.logaddexp(0, log_multiplier + np.exp(log_baseline) * log_time))

    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array:
        spread = np.exp(-log_baseline)
        return np.where(log_baseline > 0, -log_multiplier * spread - np.log(np.sinc(spread)), inf)

    def steepness(self, oldest: Array, log_baseline: Array) -> Real:
        return EARLY_STEEPNESS * super().steepness(oldest, log_baseline)

    def moments(self, facts: TailFacts, rank: float, last_rate: float) -> Moments:
        """Each unit watched from new divides the likelihood by a large multiplier. With none, the scale has a bound."""
        moments = self._moments(facts, min(rank, facts.watched_from_new or inf), last_rate)
        return moments._replace(finite_rate=facts.watched_from_new * max(facts.least_baseline, 1) > 1)


class Lognormal(ByStandardisedAge):
    name, multiplier_name, baseline_name = "lognormal", "mu", "sigma"
    cost = 3
    names_location, baseline_power = True, -1
    probability_scale, location_and_spread = "normal", True
    wearing_out = Region(log(pi / 2) / 2)

    def standard_log_cumhaz(self, score: Array, shape: Array) -> Array:
        log_cumhaz: Array = np.log(-log_ndtr(-score))
        return np.where(score < FAR_BELOW, log_ndtr(score), log_cumhaz) if (score < FAR_BELOW).any() else log_cumhaz

    def standard_age_at(self, log_cumhaz: Real, shape: Array) -> Array:
        score: Array = -ndtri_exp(-np.exp(log_cumhaz))
        return np.where(log_cumhaz < LOG_NEGLIGIBLE, np.asarray(ndtri_exp(log_cumhaz)), score)

    def standard_log_hazard(self, score: Array, shape: Array) -> Array:
        log_hazard: Array = log(2 / pi) / 2 - np.log(erfcx(score / 2**0.5))
        far = score < FAR_BELOW
        return np.where(far, -(score**2 + log(2 * pi)) / 2, log_hazard) if far.any() else log_hazard

    def log_survival(self, log_time: Array, log_multiplier: Array, log_baseline: Array) -> Array:
        return np.asarray(log_ndtr(-log_multiplier - np.exp(log_baseline) * log_time))

    def log_density(self, log_time: Array, log_multiplier: Array, log_baseline: Array) -> Array:
        score = log_multiplier + np.exp(log_baseline) * log_time
        return log_baseline - log(2 * pi) / 2 - score * score / 2 - log_time

    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array:
        sigma = np.exp(-log_baseline)
        return sigma * (sigma / 2 - log_multiplier)

    def steepness(self, oldest: Array, log_baseline: Array) -> Real:
        return EARLY_STEEPNESS * super().steepness(oldest, log_baseline)

    def multiplier_has_mean(self, facts: TailFacts, summary: SampleSummary) -> Array | bool:
        """mu spreads as sigma does, unless the prior's range is for the median."""
        return facts.baseline_powers[0] < -1 or facts.range_score == 0

    def moments(self, facts: TailFacts, rank: float, last_rate: float) -> Moments:
        """With late entries alone, the likelihood falls with mu only as exp(mu·log time watched/sigma²)."""
        if not facts.least_baseline:
            return Moments(0.0, 0.0, finite_rate=facts.finite_rate)
        lower = inf if facts.watched_from_new else facts.log_time_watched * facts.least_baseline**2
        return Moments(lower, inf, finite_rate=facts.finite_rate and lower > 1)
