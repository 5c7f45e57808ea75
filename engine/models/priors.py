"""Priors, as densities in the log multiplier and the log baseline.

All but `Lognormals` with a life have the form p(baseline)·multiplier^shape·exp(−rate(baseline)·multiplier).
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

# The median and the standard deviation of a logarithm.
Normal = tuple[Real, float]
SCORE_DIGITS = 14  # so that the score of the scale itself is 0 exactly
CUT_OFF = 8.0  # standard deviations, past which a normal has 1e-15 of its weight
BOUND_INCLUDED = 1e-9  # widens an open range of powers, where the power at its very end has a mean too
# The weak prior: ln sigma is normal about ln 0.5, and the location about the failures with the deviation 2 + 4·sigma.
WEAK_SIGMA, WEAK_DEVIATION, WEAK_LOCATION, WEAK_SIGMAS = 0.5, 1.0, 2.0, 4.0


def weak_shape(family: Family) -> Normal:
    """Return the weak prior of the log shape, for a family that has a scale."""
    return -family.spread_power * log(WEAK_SIGMA), family.spread_power * WEAK_DEVIATION


class Known(NamedTuple):
    """The logs of the parameters that the user has given, with None for one that is estimated."""

    log_multiplier: float | None = None
    log_baseline: float | None = None


class Prior:
    """Flat in both logarithms, unless a subclass says otherwise."""

    shape: Real = 0.0
    conjugate = True
    """It has the form above, with this `shape` and `rate`."""
    flat_baseline = False
    """The data alone must bound the baseline."""
    flat_multiplier = True
    """Nothing in the prior keeps the multiplier from being large."""
    arbitrary_deviation = 0.0
    """The standard deviation of the log baseline, where that is finite only in order to make the posterior proper."""
    watched_from_new = 0.0
    """How many such units it is worth: as lives grow short, each adds 1 to the total exposure, as `rate` does."""
    least_oldest = 0.0
    """It bounds the multiplier under a huge shape as a unit watched to this age would."""
    range_score: float | None = None
    listed: Array | None = None
    """The log baselines, where only some are possible."""
    highest = inf
    """An upper bound on the baseline."""
    likely_baseline: Real = 0.0
    """The log baseline at which the search for the posterior's mode starts."""
    constrained = 2
    """How many of the two parameters it speaks of."""

    def rate(self, log_baseline: Array) -> Real | None:
        return None

    def log_baseline_density(self, log_baseline: Array) -> Real:
        return 0.0

    def log_multiplier_density(self, log_multiplier: Array, log_baseline: Array) -> Array:
        """The parameters have the same number of axes, and the last is the multiplier's alone."""
        rate = self.rate(log_baseline[..., 0])
        density: Array = np.asarray(self.shape)[..., None] * log_multiplier
        return density if rate is None else density - np.asarray(rate)[..., None] * np.exp(log_multiplier)

    def likely_multiplier(self, log_baseline: Array) -> Array | None:
        return None

    def baseline_powers(self, known: Known, summary: SampleSummary) -> tuple[float, float]:
        """E[baseline^p] is finite after the data for p strictly between these, where some expectation turns on it."""
        return -inf, inf

    def deviance(self, log_multiplier: Array, log_baseline: Array) -> Real:
        """Return twice the fall of the log prior density from its top to these parameters, where it has a top.

        Here that is of the multiplier's gamma distribution, given the baseline.
        """
        if self.listed is not None or (rate := self.rate(log_baseline)) is None or np.min(self.shape) <= 0:
            return 0.0
        log_ratio = log_multiplier + np.log(rate / self.shape)
        return np.asarray(np.nan_to_num(2 * self.shape * (np.expm1(log_ratio) - log_ratio)))

    def with_weak_prior(self, summary: SampleSummary) -> "Prior":
        """With the weak prior in place of any part that is flat in the location or the spread of log life."""
        return self


class GammaMultiplier(Prior):
    """The multiplier is Gamma(a, b)."""

    def __init__(self, a: float, b: float) -> None:
        self.shape, self._rate, self.flat_multiplier = a, b, b == 0

    def rate(self, log_baseline: Array) -> Real | None:
        return self._rate or None


class FlatInHazard(Prior):
    """Flat in the cumulative hazard at one age, with a normal log baseline unless that is known.

    Where no unit has reached that age, ever steeper hazards would gain without bound, so the normal is cut off. There
    is a posterior only if the cut hardly matters.
    """

    shape = 1.0

    def __init__(self, family: Family, log_baseline: Normal | None, time: float) -> None:
        self._family, self.conjugate, self.time = family, family.proportional, time
        self._stride = family.axis.log_time_between(0.0, np.array(time))
        self.likely_baseline, self._deviation = log_baseline or (0.0, inf)

    @property
    def up_to_cut(self) -> Array:
        """Log baselines, of which the last is at the cut."""
        return np.asarray(self.likely_baseline + self._deviation * np.linspace(-CUT_OFF, CUT_OFF - 1e-9, 33))

    def log_baseline_density(self, log_baseline: Array) -> Real:
        if self._deviation == inf:
            return 0.0
        scores = (log_baseline - self.likely_baseline) / self._deviation
        # Under proportional hazards, the cumulative hazard is the multiplier times this.
        log_hazard = self._family.log_cumhaz(None, self._stride, 0.0, log_baseline) if self.conjugate else 0.0
        return np.where(scores < CUT_OFF, log_hazard - scores**2 / 2, -inf)

    def log_multiplier_density(self, log_multiplier: Array, log_baseline: Array) -> Array:
        if self.conjugate:
            return log_multiplier
        # The other families have a shape and a scale, so the log multiplier acts as shape × log age does.
        return np.asarray(self._family.log_hazard(self._stride, log_multiplier, log_baseline) - log_baseline)

    def deviance(self, log_multiplier: Array, log_baseline: Array) -> Real:
        return ((log_baseline - self.likely_baseline) / self._deviation) ** 2


class Soland(Prior):
    """The Weibull shape is one of a list, each with a gamma prior for the multiplier."""

    def __init__(self, shapes: Array, log_weights: Array, a: Array, rates: Array) -> None:
        """`log_weights` include each gamma's normalising constant."""
        kept = log_weights > -inf
        self.listed, self._log_weights, self._rates = np.log(shapes[kept]), log_weights[kept], rates[kept]
        self.shape = float(a[0]) if (a == a[0]).all() else a[kept]
        self.flat_multiplier = not rates.all()

    @classmethod
    def proportional(cls, shapes: Sequence[float], weights: Sequence[float], a: float, b: float) -> "Soland":
        listed = np.array(shapes)
        return cls(listed, np.log(weights) + a * np.log(listed), np.full(len(listed), a), b * listed)

    @classmethod
    def separate(cls, shapes: Sequence[float], weights: Sequence[float], a: Array, b: Array) -> "Soland":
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
        """A small scale has a factor scale^shape for each unit watched from new, and 1/scale for each failure at 0.
        A large one has 1/scale for every failure."""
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
        # bound itself: always for large scales, and for small ones if a unit was watched from new.
        lowest = -1 - BOUND_INCLUDED if summary.watched_from_new else -1.0
        return lowest, summary.failure_count + BOUND_INCLUDED


class PowerGamma(Prior):
    """For the Pareto: shape^a/scale·exp(−shape·(ln g − b·ln scale)), for scales below h."""

    def __init__(self, a: float, b: float, g: float, h: float | None) -> None:
        self.shape, self._b, self._log_g, self.highest = a + 1, b, log(g), h or inf
        self.flat_baseline, self.watched_from_new = b == 0, b

    def rate(self, log_baseline: Array) -> Real | None:
        return self._log_g - self._b * log_baseline


@dataclass
class Lognormals(Prior):
    """Normal in the log baseline, and given that, in the log life at one score. A part that is None is flat, and the
    flat prior of a multiplier is flat in the log of the parameter that stands for it."""

    family: Family
    baseline: Normal | None
    life: Callable[[Array], tuple[Real, Real]] | None = None
    """Its median and deviation, at each log baseline."""
    range_score: float | None = None
    """The score of the quantile for which the user gave a range. Otherwise the life is the scale, at the score 0."""
    arbitrary_deviation: float = 0.0
    survived: float = 0.0
    """An age that one unit is taken to have reached from new. Far past its scale, a loglogistic's hazard no longer
    depends on that scale, so late entries say nothing against a tiny one."""

    def __post_init__(self) -> None:
        self.flat_baseline = self.baseline is None
        self.likely_baseline = self.baseline[0] if self.baseline else 0.0
        self.conjugate = self.flat_multiplier = self.life is None
        self.constrained = (self.baseline is not None) + (self.life is not None)
        self.watched_from_new, self._score = (0.0, 0.0) if self.range_score is None else (inf, self.range_score)

    @classmethod
    def reference(cls, family: Family, known: Known, summary: SampleSummary) -> "Lognormals":
        """It lets the data speak; for location and spread it makes intervals cover exactly."""
        median, deviation = family.reference_baseline(summary.oldest)
        if deviation == inf or known.log_baseline is not None:
            return cls(family, None)
        return cls(family, (median, deviation), arbitrary_deviation=deviation)

    @classmethod
    def ranges(
        cls, family: Family, parameter: Sequence[float] | None, life: Sequence[float] | None, fraction: float
    ) -> "Lognormals":
        """Central 95% ranges for the baseline's parameter, and for the age by which `fraction` have failed."""

        def normal(low: float, high: float, power: int = 1) -> Normal:
            return power * (log(low) + log(high)) / 2, (log(high) - log(low)) / (2 * float(ndtri(0.975)))

        baseline = normal(parameter[0], parameter[1], family.baseline_power) if parameter else None
        if not life:
            return cls(family, baseline)
        score = float(family.multiplier_for(None, np.zeros(()), log(-log1p(-fraction)), np.zeros(()))[0])
        return cls(family, baseline, lambda _: normal(life[0], life[1]), round(score, SCORE_DIGITS))

    def with_weak_prior(self, summary: SampleSummary) -> Prior:
        family, power, centre = self.family, self.family.spread_power, summary.mean_log_failure[:1]

        def weak_life(log_shape: Array) -> tuple[Real, Real]:
            return centre - family.log_location(log_shape), WEAK_LOCATION + WEAK_SIGMAS * np.exp(-log_shape / power)

        survived = summary.youngest_late_entry if family.forgets_scale and not self.life else 0.0
        return replace(
            self, baseline=self.baseline or weak_shape(family), life=self.life or weak_life, survived=survived
        )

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
        score, deviation = self._standardised_life(log_multiplier, log_baseline)
        density: Array = -(score**2) / 2 - np.log(deviation)
        if self.survived:
            density = density - np.logaddexp(0, log_multiplier + np.exp(log_baseline) * log(self.survived))
        return density

    def deviance(self, log_multiplier: Array, log_baseline: Array) -> Real:
        total = ((log_baseline - self.baseline[0]) / self.baseline[1]) ** 2 if self.baseline else 0.0
        if self.life is None:
            return total
        return np.asarray(total + self._standardised_life(log_multiplier, log_baseline)[0] ** 2)

    def _standardised_life(self, log_multiplier: Array, log_baseline: Array) -> tuple[Array, Real]:
        """Return the standard score of the log life under its normal prior, and that prior's deviation."""
        assert self.life
        log_life, (median, deviation) = (self._score - log_multiplier) * np.exp(-log_baseline), self.life(log_baseline)
        return (log_life - median) / deviation, deviation

    def likely_multiplier(self, log_baseline: Array) -> Array | None:
        return self._score - np.exp(log_baseline) * self.life(log_baseline)[0] if self.life else None

    def baseline_powers(self, known: Known, summary: SampleSummary) -> tuple[float, float]:
        """Near a shape of 0, each dated failure brings a factor of the shape, and a flat location takes one away.
        Where inspection intervals only touch, a large shape just narrows the location to within 1/shape."""
        if self.baseline or not self.family.has_scale:
            return -inf, inf
        factors = summary.dated_count - 1 if self.flat_multiplier else summary.dated_count
        # Where those factors are too few, a bound keeps the shape from 0.
        lowest = -inf if summary.youngest_entry or factors <= 0 else -factors
        return lowest, 1.0 if (summary.oldest_survived <= summary.first_failure).any() else inf
