"""The gamma family, whose survival is Q(shape, x/scale), the regularised upper incomplete gamma function."""

from math import inf, log

import numpy as np
from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv, gammaln, hyp1f1

from engine.arrays import LOG_HUGE, LOG_NEGLIGIBLE, TINY, Array, Real, log_failed
from engine.data.summary import SampleSummary
from engine.distributions.base import Moments
from engine.distributions.families.base import REFERENCE_DEVIATION, Region, TailFacts
from engine.distributions.families.scaled import StandardisedFamily
from engine.numerics.roots import solve

FRACTION_TERMS = 8  # of the continued fraction for the hazard, which are enough where survival underflows
NEARLY_ALL = 0.999  # up to here survival is taken as 1 − failed, since SciPy's own is slow for shapes below 1
UNSURVIVABLE = 1e3  # the likelihood is taken as 0 once the mean time at risk is this many times scale + mean life
TOLERANCE = 1e-8  # of a log cumulative hazard; squared by the last Newton step


class Gamma(StandardisedFamily):
    """The gamma distribution, in which z is shape·ln(x/scale)."""

    name, spread_power = "gamma", 2
    cost = 25
    wearing_out = Region(0.0)

    def _log_cumhaz_and_hazard(self, z: Array, shape: Array) -> tuple[Array, Array]:
        """Return the log cumulative hazard at z, and the log hazard for each unit of z.

        Where SciPy's tails underflow, a series takes over on the left and a continued fraction on the right.
        """
        log_x = z / shape  # x is the age in units of the scale
        log_density = np.atleast_1d(z - gammaln(shape + 1) - np.exp(log_x))
        x, shape = np.broadcast_arrays(np.atleast_1d(np.exp(log_x)), shape)
        # The CDF, `below`, is the density of z times ₁F₁(1; shape + 1; x), which is 1 for a negligible x.
        log_below = np.where(log_x < LOG_NEGLIGIBLE, log_density, np.log(gammainc(shape, x)))
        early = (log_below < -LOG_HUGE) & (log_x > LOG_NEGLIGIBLE)
        log_below[early] = log_density[early] + np.log(hyp1f1(1, shape[early] + 1, x[early]))
        log_above = np.where(log_below < -log(2), np.log1p(-np.exp(log_below)), np.log(-np.expm1(log_below)))
        late = (log_below > log(NEARLY_ALL)) & (log_x > LOG_NEGLIGIBLE)
        log_above[late] = np.log(gammaincc(shape[late], x[late]))
        log_hazard = log_density - log_above
        if (far := log_above < -LOG_HUGE).any():
            gap, rest = x[far] - shape[far], np.zeros(())
            for term in range(FRACTION_TERMS, 0, -1):
                rest = term * (shape[far] - term) / (gap + 2 * term + 1 + rest)
            log_hazard[far] = np.log((gap + 1 + rest) / shape[far])
            log_above[far] = np.fmax(log_density[far] - log_hazard[far], -inf)
        log_cumhaz = np.where(log_below < LOG_NEGLIGIBLE, log_below, np.log(-log_above))
        return log_cumhaz.reshape(log_x.shape), log_hazard.reshape(log_x.shape)

    def standard_log_cumhaz(self, z: Array, shape: Array) -> Array:
        return self._log_cumhaz_and_hazard(z, shape)[0]

    def standard_log_hazard(self, z: Array, shape: Array) -> Array:
        return self._log_cumhaz_and_hazard(z, shape)[1]

    def z_at(self, log_cumhaz: Real, shape: Array) -> Array:
        cumhaz, log_below = np.exp(log_cumhaz), log_failed(log_cumhaz)
        early = cumhaz < log(2)  # Each inverse is slow, so it is asked only for its own tail.
        x = gammaincinv(shape, np.exp(log_below) * early) + gammainccinv(shape, np.where(early, 1, np.exp(-cumhaz)))
        start = np.where(x > TINY, shape * np.log(np.where(x < inf, x, shape + cumhaz)), log_below + gammaln(shape + 1))

        def excess(z: Array) -> tuple[Array, Array]:
            reached, log_hazard = self._log_cumhaz_and_hazard(z, shape)
            return reached - log_cumhaz, np.exp(log_hazard - reached)

        return solve(excess, start, TOLERANCE)

    def log_density(self, log_time: Array, log_multiplier: Array, log_baseline: Array) -> Array:
        shape = np.exp(log_baseline)
        log_x = log_time + log_multiplier / shape
        return shape * log_x - np.exp(log_x) - gammaln(shape) - log_time

    def log_location(self, log_baseline: Array) -> Real:
        return log_baseline

    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array:
        return log_baseline - log_multiplier * np.exp(-log_baseline)

    def moments(self, facts: TailFacts, rank: float, units_at_risk: float) -> Moments:
        """The far tail is an exponential's, which also keeps the data from allowing very short lives."""
        rate = facts.known_multiplier(1 / facts.least_baseline) if facts.least_baseline else 0.0
        return self._moments(facts, rank, inf)._replace(exponential=rate * units_at_risk, finite_rate=True)

    def reference_baseline(self, oldest: Array) -> tuple[Array, float]:
        return np.full_like(oldest, log(2)), REFERENCE_DEVIATION

    def highest_multiplier(self, summary: SampleSummary, log_baseline: Array) -> Array:
        """Return a bound, since under a small shape survival falls to 0 within a span of z of about that shape."""
        log_watch = np.log(summary.time_at_risk / summary.units).reshape(-1, *[1] * (log_baseline.ndim - 1))
        return np.exp(log_baseline) * (log(UNSURVIVABLE) + np.logaddexp(0, log_baseline) - log_watch)

    def first_guess(self, log_time: Array, log_cumhaz: Real, shape: Array, if_new: Array) -> Array:
        """Start where Newton's steps fall straight to the root: below a shape of 1, the hazard exceeds 1/scale."""
        return np.where(shape < 1, shape * (log_cumhaz - log_time), if_new)

    def estimate_order(self, name: str, failures: int, baseline_known: bool) -> float:
        """Halve the order, since the shape is the reciprocal of a variance, where a Weibull's is that of a spread."""
        return super().estimate_order(name, failures, baseline_known) / 2
