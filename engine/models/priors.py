"""Priors for a family's two parameters, as densities in the log multiplier and the log baseline (see `Family`).

A conjugate prior has the form p(baseline)·multiplier^shape·exp(−rate(baseline)·multiplier). The standardised log age
is z = ln multiplier + baseline·ln age. The weak prior is the proper one that replaces a flat prior where it must.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf, log, log1p
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, ndtri

from engine.arrays import Array, Real
from engine.data.summary import SampleSummary
from engine.distributions.families.base import Family

Normal = tuple[Real, float]  # the median and the standard deviation of a logarithm
Z_DIGITS = 14  # z is rounded, so that it is exactly 0 at the scale itself
CUT_OFF = 8.0  # standard deviations, past which a normal has 1e-15 of its weight
BOUND_INCLUDED = 1e-9  # widens an open range of powers, where the power at its very end has a mean too
# The weak prior, for the spread sigma of log life: ln sigma is Normal(ln WEAK_SIGMA, WEAK_DEVIATION), and the location
# is normal about the failures' mean log age, with the standard deviation WEAK_LOCATION + WEAK_SIGMAS·sigma.
WEAK_SIGMA, WEAK_DEVIATION, WEAK_LOCATION, WEAK_SIGMAS = 0.5, 1.0, 2.0, 4.0


def weak_shape(family: Family) -> Normal:
    """Return the weak prior of the log shape, for a family that has a scale."""
    return -family.spread_power * log(WEAK_SIGMA), family.spread_power * WEAK_DEVIATION


class Known(NamedTuple):
    """The logs of the parameters that the user has given, with None for one that is estimated."""

    log_multiplier: float | None = None
    log_baseline: float | None = None


class Prior:
    """A prior that is flat in both logarithms, unless a subclass says otherwise."""

    shape: Real = 0.0
    """The shape of the multiplier's gamma distribution, in failures that the prior is worth; not a family's shape."""
    conjugate = True
    """Whether the prior has the conjugate form, with this `shape` and `rate`."""
    flat_baseline = False
    """Whether the data alone must bound the baseline."""
    flat_multiplier = True
    """Whether the data alone must keep the multiplier from being large."""
    reference_deviation = 0.0
    """The standard deviation of the log baseline, where that is finite only in order to make the posterior proper."""
    watched_from_new = 0.0
    """The number of units observed from age 0 that the prior is worth. As lives grow short, each adds 1 to `rate`."""
    least_oldest = 0.0
    """Under a huge shape, the prior bounds the multiplier as a unit observed to this age would."""
    range_z: float | None = None
    """The z of the quantile of life for which the user gave a range, if there is one."""
    listed: Array | None = None
    """The log baselines, where only some are possible."""
    highest = inf
    """An upper bound on the baseline."""
    likely_baseline: Real = 0.0
    """The log baseline at which the search for the posterior's mode starts."""
    prior_count = 2
    """The number of parameters about which the prior is informative."""

    def rate(self, log_baseline: Array) -> Real | None:
        """Return the rate of the multiplier's gamma distribution at each log baseline, or None if it has none."""
        return None

    def log_baseline_density(self, log_baseline: Array) -> Real:
        return 0.0

    def log_multiplier_density(self, log_multiplier: Array, log_baseline: Array) -> Array:
        """Return the log density of log multipliers (…, multiplier) given log baselines (…, 1), up to a constant."""
        rate, density = self.rate(log_baseline[..., 0]), np.asarray(self.shape)[..., None] * log_multiplier
        return density if rate is None else density - np.asarray(rate)[..., None] * np.exp(log_multiplier)

    def likely_multiplier(self, log_baseline: Array) -> Array | None:
        """Return a typical log multiplier at each log baseline, or None if the prior is conjugate or has none."""
        return None

    def baseline_powers(self, known: Known, summary: SampleSummary) -> tuple[float, float]:
        """Return the open range of p for which the posterior E[baseline^p] is finite, where any mean depends on it."""
        return -inf, inf

    def deviance(self, log_multiplier: Array, log_baseline: Array) -> Real:
        """Return twice the fall in the log prior density from its mode to these parameters, or 0 without a mode.

        By default, the density is that of the multiplier's gamma distribution, given the baseline.
        """
        if self.listed is not None or (rate := self.rate(log_baseline)) is None or np.min(self.shape) <= 0:
            return 0.0
        log_ratio = log_multiplier + np.log(rate / self.shape)
        return np.nan_to_num(2 * self.shape * (np.expm1(log_ratio) - log_ratio))

    def with_weak_prior(self, summary: SampleSummary) -> "Prior":
        """Return the prior with the weak one in place of any flat prior for the location or the spread of log life."""
        return self


class GammaMultiplier(Prior):
    """The multiplier is Gamma(a, b)."""

    def __init__(self, a: float, b: float) -> None:
        self.shape, self._rate, self.flat_multiplier = a, b, b == 0

    def rate(self, log_baseline: Array) -> Real | None:
        return self._rate or None


class FlatInHazard(Prior):
    """A prior that is flat in the cumulative hazard at one age, with a normal log baseline unless that is known.

    Where no unit has reached that age, ever steeper hazards would gain without bound, so the normal is cut off. There
    is a posterior only if the cut hardly matters.
    """

    shape = 1.0

    def __init__(self, family: Family, log_baseline: Normal | None, time: float) -> None:
        self._family, self.conjugate, self.time = family, family.proportional, time
        self._log_time = family.axis.log_time_between(0.0, np.array(time))
        self.likely_baseline, self._deviation = log_baseline or (0.0, inf)

    @property
    def log_baselines_to_cut(self) -> Array:
        """Evenly spaced log baselines within `CUT_OFF` deviations of the median. The last is just below the cut-off."""
        return self.likely_baseline + self._deviation * np.linspace(-CUT_OFF, CUT_OFF - 1e-9, 33)

    def log_baseline_density(self, log_baseline: Array) -> Real:
        if self._deviation == inf:
            return 0.0
        standardised = (log_baseline - self.likely_baseline) / self._deviation
        # Under proportional hazards, the cumulative hazard is the multiplier times this.
        log_cumhaz = self._family.log_cumhaz(None, self._log_time, 0.0, log_baseline) if self.conjugate else 0.0
        return np.where(standardised < CUT_OFF, log_cumhaz - standardised**2 / 2, -inf)

    def log_multiplier_density(self, log_multiplier: Array, log_baseline: Array) -> Array:
        if self.conjugate:
            return log_multiplier
        # The other families have a shape and a scale, so the log multiplier acts as shape × log age does.
        return self._family.log_hazard(self._log_time, log_multiplier, log_baseline) - log_baseline

    def deviance(self, log_multiplier: Array, log_baseline: Array) -> Real:
        return ((log_baseline - self.likely_baseline) / self._deviation) ** 2


class Soland(Prior):
    """Soland's (1969) prior: the Weibull shape is one of a list, each with a gamma prior for the multiplier."""

    def __init__(self, shapes: Array, log_weights: Array, a: Array, rates: Array) -> None:
        """Keep the shapes that have weight. `log_weights` include the constant of each one's Gamma(a, rate)."""
        kept = log_weights > -inf
        self.listed, self._log_weights, self._rates = np.log(shapes[kept]), log_weights[kept], rates[kept]
        self.shape = float(a[0]) if (a == a[0]).all() else a[kept]
        self.flat_multiplier = not rates.all()

    @classmethod
    def proportional(cls, shapes: Sequence[float], weights: Sequence[float], a: float, b: float) -> "Soland":
        """Return the prior under which the multiplier is Gamma(a, b·shape) at each Weibull shape."""
        listed = np.array(shapes)
        return cls(listed, np.log(weights) + a * np.log(listed), np.full(len(listed), a), b * listed)

    @classmethod
    def separate(cls, shapes: Sequence[float], weights: Sequence[float], a: Array, b: Array) -> "Soland":
        """Return the prior under which the multiplier is Gamma(a[i], b[i]) at the i-th Weibull shape."""
        return cls(np.array(shapes), np.log(weights) + a * np.log(b) - gammaln(a), a, b)

    def rate(self, log_baseline: Array) -> Real | None:
        return self._rates

    def log_baseline_density(self, log_baseline: Array) -> Real:
        return self._log_weights


class GammaGamma(Prior):
    """The Weibull multiplier θ is Gamma(c, d), and the shape given θ is Gamma(a, b·θ)."""

    flat_multiplier, least_oldest = False, 1.0

    def __init__(self, a: float, b: float, c: float, d: float) -> None:
        self.shape, self._a, self._b, self._c, self._d = a + c, a, b, c, d
        self.watched_from_new = d

    def rate(self, log_baseline: Array) -> Real | None:
        return self._d + self._b * np.exp(log_baseline)

    def log_baseline_density(self, log_baseline: Array) -> Real:
        return self._a * log_baseline

    def baseline_powers(self, known: Known, summary: SampleSummary) -> tuple[float, float]:
        # A huge shape puts every life at 1. Unless a row rules that out, the shape keeps the tail of its prior.
        at_one = (summary.oldest_survived <= 1) & (summary.first_failure >= 1)
        return -self._a - summary.dated_count, self._c if at_one.any() else inf


class ParetoScale(Prior):
    """The Lomax scale has survival (1 + scale/delta)^−gamma."""

    def __init__(self, gamma: float, delta: float) -> None:
        self._gamma, self._log_delta = gamma, log(delta)
        self.likely_baseline = log(delta) - log(gamma)

    def log_baseline_density(self, log_baseline: Array) -> Real:
        return log_baseline - (self._gamma + 1) * np.logaddexp(0, log_baseline - self._log_delta)

    def baseline_powers(self, known: Known, summary: SampleSummary) -> tuple[float, float]:
        # A small scale has a factor scale^shape for each unit that entered at age 0, and 1/scale for each failure at 0.
        # A large one has 1/scale for every failure.
        lowest = summary.failures_at_zero - 1 - np.exp(known.log_multiplier or 0.0) * summary.watched_from_new
        return lowest, self._gamma + summary.failure_count


class GammaPareto(Prior):
    """The Lomax shape is Gamma(a, b), and the scale given it has survival (1 + scale/delta)^−(gamma·shape)."""

    flat_multiplier = False

    def __init__(self, a: float, b: float, gamma: float, delta: float) -> None:
        self.shape, self._b, self._gamma, self._log_delta = a + 1, b, gamma, log(delta)
        self.likely_baseline = log(delta)

    def rate(self, log_baseline: Array) -> Real | None:
        return self._b + self._gamma * np.logaddexp(0, log_baseline - self._log_delta)

    def log_baseline_density(self, log_baseline: Array) -> Real:
        return -np.logaddexp(0, self._log_delta - log_baseline)

    def baseline_powers(self, known: Known, summary: SampleSummary) -> tuple[float, float]:
        # Integrating the shape out leaves a falling power of |ln scale|, which makes the integral converge at the
        # bound itself: always for large scales, and for small ones if a unit entered at age 0.
        lowest = -1 - BOUND_INCLUDED if summary.watched_from_new else -1.0
        return lowest, summary.failure_count + BOUND_INCLUDED


class PowerGamma(Prior):
    """The Pareto's parameters have the density shape^a/scale·exp(−shape·(ln g − b·ln scale)), for scales below h."""

    def __init__(self, a: float, b: float, g: float, h: float | None) -> None:
        self.shape, self._b, self._log_g, self.highest = a + 1, b, log(g), h or inf
        self.flat_baseline, self.watched_from_new = b == 0, b

    def rate(self, log_baseline: Array) -> Real | None:
        return self._log_g - self._b * log_baseline


@dataclass
class Lognormals(Prior):
    """A prior that is normal in the log baseline and, given that, in the log of one quantile of life.

    A `baseline` or `life` of None is flat. For `life`, that means flat in the log of the parameter `multiplier_name`.
    """

    family: Family
    baseline: Normal | None
    life: Callable[[Array], tuple[Real, Real]] | None = None
    """The median and the standard deviation of the quantile's logarithm, as a function of the log baseline."""
    range_z: float | None = None
    """The z of the quantile for which the user gave a range. If it is None, the quantile is the scale, at z = 0."""
    reference_deviation: float = 0.0
    survived: float = 0.0
    """An age that one unit is taken to have reached from new. Far past its scale, a loglogistic's hazard no longer
    depends on that scale, so late entries say nothing against a tiny one."""

    def __post_init__(self) -> None:
        self.flat_baseline = self.baseline is None
        self.likely_baseline = self.baseline[0] if self.baseline else 0.0
        self.conjugate = self.flat_multiplier = self.life is None
        self.prior_count = (self.baseline is not None) + (self.life is not None)
        # A range for the life makes short lives rarer than any power does, as infinitely many units from new would.
        self.watched_from_new, self._z = (0.0, 0.0) if self.range_z is None else (inf, self.range_z)

    @classmethod
    def reference(cls, family: Family, known: Known, summary: SampleSummary) -> "Lognormals":
        """Return the default, noninformative prior. For a location and a spread, its intervals have exact coverage."""
        median, deviation = family.reference_baseline(summary.oldest)
        if deviation == inf or known.log_baseline is not None:
            return cls(family, None)
        return cls(family, (median, deviation), reference_deviation=deviation)

    @classmethod
    def ranges(
        cls, family: Family, parameter: Sequence[float] | None, life: Sequence[float] | None, fraction: float
    ) -> "Lognormals":
        """Return the prior with these central 95% ranges for the baseline's parameter and the `fraction` quantile."""

        def normal(low: float, high: float, power: int = 1) -> Normal:
            return power * (log(low) + log(high)) / 2, (log(high) - log(low)) / (2 * float(ndtri(0.975)))

        baseline = normal(parameter[0], parameter[1], family.baseline_power) if parameter else None
        if not life:
            return cls(family, baseline)
        z = float(family.multiplier_for(None, np.zeros(()), log(-log1p(-fraction)), np.zeros(()))[0])
        return cls(family, baseline, lambda _: normal(life[0], life[1]), round(z, Z_DIGITS))

    def with_weak_prior(self, summary: SampleSummary) -> Prior:
        family, power, centre = self.family, self.family.spread_power, summary.mean_log_failure[:1]

        def weak_life(log_shape: Array) -> tuple[Real, Real]:
            return centre - family.log_location(log_shape), WEAK_LOCATION + WEAK_SIGMAS * np.exp(-log_shape / power)

        survived = summary.youngest_late_entry if family.scale_free_tail and not self.life else 0.0
        baseline = self.baseline or weak_shape(family)
        return replace(self, baseline=baseline, life=self.life or weak_life, survived=survived)

    def log_baseline_density(self, log_baseline: Array) -> Real:
        # The log scale is −log multiplier/shape, whence the factor 1/shape.
        density = -log_baseline if self.family.has_scale else 0.0
        if self.baseline is not None:
            median = np.reshape(self.baseline[0], (-1, *[1] * (log_baseline.ndim - 1)))
            density = density - ((log_baseline - median) / self.baseline[1]) ** 2 / 2
        return density

    def log_multiplier_density(self, log_multiplier: Array, log_baseline: Array) -> Array:
        if self.life is None:
            return np.zeros_like(log_multiplier)
        standardised, deviation = self._standardised_life(log_multiplier, log_baseline)
        density = -(standardised**2) / 2 - np.log(deviation)
        if self.survived:
            density = density - np.logaddexp(0, log_multiplier + np.exp(log_baseline) * log(self.survived))
        return density

    def deviance(self, log_multiplier: Array, log_baseline: Array) -> Real:
        total = ((log_baseline - self.baseline[0]) / self.baseline[1]) ** 2 if self.baseline else 0.0
        return total + self._standardised_life(log_multiplier, log_baseline)[0] ** 2 if self.life else total

    def _standardised_life(self, log_multiplier: Array, log_baseline: Array) -> tuple[Array, Real]:
        """Return the log quantile, standardised by its normal prior, and that prior's standard deviation."""
        assert self.life
        log_life, (median, deviation) = (self._z - log_multiplier) * np.exp(-log_baseline), self.life(log_baseline)
        return (log_life - median) / deviation, deviation

    def likely_multiplier(self, log_baseline: Array) -> Array | None:
        return self._z - np.exp(log_baseline) * self.life(log_baseline)[0] if self.life else None

    def baseline_powers(self, known: Known, summary: SampleSummary) -> tuple[float, float]:
        if self.baseline or not self.family.has_scale:
            return -inf, inf
        # Near a shape of 0, each failure that isn't left-censored adds a factor of it, and a flat location removes one.
        factors = summary.dated_count - 1 if self.flat_multiplier else summary.dated_count
        # Where those factors are too few, or every unit entered late, a lower bound keeps the shape from 0.
        lowest = -inf if summary.youngest_entry or factors <= 0 else -factors
        # Where inspection intervals only touch, a large shape just narrows the location to within 1/shape.
        return lowest, 1.0 if (summary.oldest_survived <= summary.first_failure).any() else inf
