"""Weibull, loglogistic and lognormal, in which the standardised log age z has one distribution whatever the shape."""

from math import inf, log, pi

import numpy as np
from scipy.special import erfcx, gammaln, log_ndtr, ndtri_exp

from engine.arrays import LOG_HUGE, LOG_NEGLIGIBLE, Array, Real, log_expm1_exp
from engine.data.summary import RepairGaps, SampleSummary
from engine.distributions.axis import Age
from engine.distributions.base import Moments
from engine.distributions.families import powers
from engine.distributions.families.base import ProportionalHazards, Region, TailFacts, WithSlope
from engine.distributions.families.scaled import ShapeAndScale, StandardisedFamily

FAR_BELOW = -30.0  # below this z a normal's survival is 1 to the last digit, and further out its formulas overflow
EARLY_STEEPNESS = 1.5  # steepness/shape of a loglogistic or lognormal, whose hazard bends more sharply than a Weibull's


class Weibull(ShapeAndScale, ProportionalHazards):
    """Survival exp(−(x/scale)^shape), which is exp(−e^z)."""

    name, is_log_location_scale = "weibull", True
    wearing_out = Region(0.0)

    def increment(self, age: Age, log_time: Array, log_baseline: Array) -> WithSlope:
        return powers.power_increment(age, log_time, log_baseline)

    def invert_increment(self, age: Age, log_increment: Real, log_baseline: Array) -> Array:
        return powers.invert_power(age, log_increment, log_baseline)

    def log_hazard(self, log_time: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        return log_multiplier + log_baseline + powers.power_of_age(log_time, np.expm1(log_baseline))

    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array:
        spread = np.exp(-log_baseline)
        return gammaln(1 + spread) - log_multiplier * spread

    def mean_cumhaz_limit(self, oldest: float, gaps: RepairGaps) -> float:
        # The posterior of a large shape k falls as e^(−k·gaps.log), and the mean at the age x rises as (x/oldest)^k.
        return float(oldest * np.exp(np.minimum(gaps.log, LOG_HUGE / 2)))

    def moments(self, facts: TailFacts, rank: float, units_at_risk: float) -> Moments:
        moments = self._moments(facts, rank, inf)
        if facts.log_multiplier is None or facts.least_baseline < 1:
            return moments
        return moments._replace(
            exponential=inf if facts.least_baseline > 1 else facts.known_multiplier() * units_at_risk
        )


class Loglogistic(ShapeAndScale):
    """Survival 1/(1 + (x/scale)^shape), which is 1/(1 + e^z)."""

    name, probability_scale, cost = "loglogistic", "logistic", 3
    is_log_location_scale = scale_free_tail = True
    wearing_out = Region(log(2))
    finite_mean = Region(0.0)

    def log_cumhaz_and_slope(self, age: Age, log_time: Array, log_multiplier: Real, log_baseline: Array) -> WithSlope:
        return powers.odds_increment(age, log_time, log_baseline, -log_multiplier)

    def log_time_to(self, age: Age, log_cumhaz: Real, log_multiplier: Real, log_baseline: Array) -> Array:
        return powers.invert_odds(age, log_cumhaz, log_baseline, -log_multiplier)

    def multiplier_for(self, age: Age, log_time: Array, log_cumhaz: Real, log_baseline: Array) -> WithSlope:
        log_growth, slope = powers.power_increment(age, log_time, log_baseline)
        if age is None:
            return log_expm1_exp(log_cumhaz) - log_growth, slope
        # The hazard never passes shape/age, so some cumulative hazards are out of reach of any multiplier.
        log_start = log_growth - log_expm1_exp(log_cumhaz)  # ln(1/multiplier + age^shape)
        share = -np.expm1(np.minimum(np.exp(log_baseline) * np.log(age) - log_start, 0))
        return -log_start - np.log(share), np.where(share > 0, slope / share, 0.0)

    def log_hazard(self, log_time: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        return powers.log_odds_hazard(log_time, log_baseline, -log_multiplier)

    def log_survival(self, log_time: Array, log_multiplier: Array, log_baseline: Array) -> Array:
        return -np.logaddexp(0, log_multiplier + np.exp(log_baseline) * log_time)

    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array:
        spread = np.exp(-log_baseline)
        # The mean is scale·π·spread/sin(π·spread).
        return np.where(log_baseline > 0, -log_multiplier * spread - np.log(np.sinc(spread)), inf)

    def steepness(self, log_oldest: Array, log_baseline: Array) -> Real:
        return EARLY_STEEPNESS * super().steepness(log_oldest, log_baseline)

    def moments(self, facts: TailFacts, rank: float, units_at_risk: float) -> Moments:
        """At a large multiplier the likelihood falls only as multiplier^−n, for n units watched from new.

        That limits the negative moments. If n is 0, the posterior is proper only where the prior limits the scale.
        """
        moments = self._moments(facts, min(rank, facts.watched_from_new or inf), units_at_risk)
        return moments._replace(finite_rate=facts.watched_from_new * max(facts.least_baseline, 1) > 1)


class Lognormal(StandardisedFamily):
    """A standard normal z = (ln x − mu)/sigma. The baseline is 1/sigma, and the log multiplier is −mu/sigma."""

    name, multiplier_name, baseline_name = "lognormal", "mu", "sigma"
    baseline_power, probability_scale, cost = -1, "normal", 3
    is_log_location_scale = reports_location = True
    wearing_out = Region(log(pi / 2) / 2)

    def standard_log_cumhaz(self, z: Array, shape: Array) -> Array:
        log_cumhaz = np.log(-log_ndtr(-z))
        return np.where(z < FAR_BELOW, log_ndtr(z), log_cumhaz) if (z < FAR_BELOW).any() else log_cumhaz

    def z_at(self, log_cumhaz: Real, shape: Array) -> Array:
        return np.where(log_cumhaz < LOG_NEGLIGIBLE, ndtri_exp(log_cumhaz), -ndtri_exp(-np.exp(log_cumhaz)))

    def standard_log_hazard(self, z: Array, shape: Array) -> Array:
        log_hazard = log(2 / pi) / 2 - np.log(erfcx(z / 2**0.5))
        far = z < FAR_BELOW
        return np.where(far, -(z**2 + log(2 * pi)) / 2, log_hazard) if far.any() else log_hazard

    def log_survival(self, log_time: Array, log_multiplier: Array, log_baseline: Array) -> Array:
        return log_ndtr(-log_multiplier - np.exp(log_baseline) * log_time)

    def log_density(self, log_time: Array, log_multiplier: Array, log_baseline: Array) -> Array:
        z = log_multiplier + np.exp(log_baseline) * log_time
        return log_baseline - log(2 * pi) / 2 - z * z / 2 - log_time

    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array:
        sigma = np.exp(-log_baseline)
        return sigma * (sigma / 2 - log_multiplier)

    def steepness(self, log_oldest: Array, log_baseline: Array) -> Real:
        return EARLY_STEEPNESS * super().steepness(log_oldest, log_baseline)

    def multiplier_has_mean(self, facts: TailFacts, summary: SampleSummary) -> Array | bool:
        """The posterior of mu spreads as sigma does, unless the prior's range is for the median."""
        return facts.baseline_powers[0] < -1 or facts.range_z == 0

    def moments(self, facts: TailFacts, rank: float, units_at_risk: float) -> Moments:
        """With late entries alone, as mu → −∞ the likelihood falls only as exp(mu·`log_time_watched`/sigma²)."""
        if not facts.least_baseline:
            return Moments(0.0, 0.0, finite_rate=facts.finite_rate)
        lower = inf if facts.watched_from_new else facts.log_time_watched * facts.least_baseline**2
        return Moments(lower, inf, finite_rate=facts.finite_rate and lower > 1)
