"""The interface of a family of life distributions.

Every family has two positive parameters, both held as logarithms: a *multiplier*, with which the hazard rises at every
age, and a *baseline*, which gives the hazard its form. A family with one parameter has the baseline 1. `age` and
`log_time` are as in `Distribution`, and H is a cumulative hazard. All arguments broadcast, and any log may be infinite.

A family must define `name`, its parameters' `multiplier_name` and `baseline_name` (unless those of `ShapeAndScale`
serve), `moments`, and its hazard in one of three ways:

- as a `ProportionalHazards`, by `increment`, `invert_increment` and `log_hazard`. `Gompertz` is the one to copy.
- as a `scaled.StandardisedFamily`, by `standard_log_cumhaz`, `z_at` and `standard_log_hazard`, as `Lognormal` does.
- by `log_cumhaz_and_slope`, `log_time_to`, `multiplier_for` and `log_hazard`, as `Loglogistic` does.

All else has a default. Check those of `wearing_out`, `finite_mean`, `reference_baseline`, `multiplier_has_mean`,
`mean_cumhaz_limit`, `scale_free_tail` and `is_log_location_scale`: each is a claim about the family, and a false one
gives wrong answers without an error. On probability paper, the family plots straight only if `probability_scale` and
`paper_position` suit it, as their defaults suit proportional hazards; otherwise its fitted line is a curve.

A regression stretches time relative to the life at the sample's mean covariates. The family describes that life, and
its parameters are reported for it. If stretching time leads out of the family, the model therefore depends on that
mean. Give such a family a scale, as `Burr12` has.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import inf
from typing import ClassVar, NamedTuple

import numpy as np

from engine.arrays import LOG_HUGE, LOG_NEGLIGIBLE, Array, Real, log_sum
from engine.data.summary import RepairGaps, SampleSummary
from engine.distributions.axis import Age, TimeAxis
from engine.distributions.base import Moments, ProbabilityScale
from engine.numerics.roots import solve
from engine.numerics.unimodal import Domain

WithSlope = tuple[Array, Real]  # a value, and its derivative in the log time

MEAN_STEP = 0.25  # of the trapezoid rule in ln H for a mean life, which keeps 8 digits of a Weibull's down to shape 0.1
MEAN_REACH = 6.0  # the ln H at which that rule ends
NUDGE = 1e-7  # the step of a slope by differences, and the tolerance of the Newton steps that use it
# The standard deviation of a log baseline whose flat prior would be improper: 95% lies within a factor of 50.
REFERENCE_DEVIATION = 2.0


class TailFacts(NamedTuple):
    """The facts about a posterior's tails that decide which means exist. The defaults suit known parameters."""

    log_multiplier: float | None
    """The log multiplier if it is known, or else None."""
    least_baseline: float
    """The least value that the baseline can have. This is not a logarithm."""
    baseline_listed: bool = True
    """Whether the baseline is known, or is one of a list."""
    baseline_powers: tuple[float, float] = (-inf, inf)
    """E[baseline^p] is finite for p strictly between these."""
    failures: float = inf
    """The failures seen, plus those that the prior is worth. E[multiplier^−p] is finite for p below this."""
    watched_from_new: float = inf
    """The units that were watched from new, plus those that the prior is worth."""
    log_time_watched: float = inf
    """The sum over the units of ln(last age/entry age)."""
    range_z: float | None = None
    """If the prior gives a range for a quantile of life, the standardised log age z (see `scaled`) there."""

    def known_multiplier(self, power: float = 1.0) -> float:
        """Return the multiplier to this power if it is known, or else 0, which is the least that it can be."""
        return 0.0 if self.log_multiplier is None else float(np.exp(power * self.log_multiplier))

    @property
    def finite_rate(self) -> bool:
        """Whether 1/(mean life) has a finite mean, though a free baseline lets nearly all units die young.

        For a Weibull of small shape k and multiplier θ, 1/(mean life) is θ^(1/k)/Γ(1 + 1/k), and with F failures and n
        units watched from new, θ is about Gamma(F, n). The mean over θ is Γ(F + 1/k)/(Γ(F)·Γ(1 + 1/k)·n^(1/k)). As k
        falls to 0 that vanishes if n > 1, explodes if n < 1, and grows as k^(1 − F) if n = 1.
        """
        if self.watched_from_new == 1:
            return self.baseline_powers[0] < 1 - self.failures
        return self.baseline_listed or self.watched_from_new > 1


class Region(NamedTuple):
    """The parameters above two bounds, both logarithms: a least baseline, and a least multiplier at each baseline."""

    least_baseline: float = -inf
    least_multiplier: Callable[[Array], Array] = lambda log_baseline: np.full_like(log_baseline, -inf)


class Family(ABC):
    """A family's formulas and properties. It holds no values of its parameters; `Parametric` joins it to those."""

    name: ClassVar[str]
    """The family's name in requests and messages."""
    multiplier_name: ClassVar[str]
    """The name of the parameter that users know in place of the multiplier. `multiplier_power` relates the two."""
    baseline_name: ClassVar[str | None] = None
    """The name of the parameter that users know in place of the baseline, or None for a family of one parameter."""
    baseline_power: ClassVar[int] = 1
    """The parameter called `baseline_name` is the baseline to this power."""
    wearing_out: ClassVar[Region] = Region(least_baseline=inf)
    """The parameters under which the hazard is rising at the median life. The default is none.

    If they form no `Region`, give one that lies inside them, since replacement is advised only for these.
    """
    finite_mean: ClassVar[Region] = Region()
    """The parameters under which the mean life is finite. The default is all."""
    probability_scale: ClassVar[ProbabilityScale] = "extreme_value"
    """The vertical scale of the family's probability paper."""
    cost: ClassVar[int] = 1
    """The measured work of a simulation study for each distribution, as a multiple of that under a Weibull."""
    axis = TimeAxis()
    """The conversion between ages and log times. A family with a greatest age needs a `BoundedAxis`."""

    # Structure that inference can use, or must allow for. `ProportionalHazards` and `ShapeAndScale` set their own.
    proportional: ClassVar[bool] = False
    """Whether the hazard is the multiplier times a function of the age and the baseline."""
    constant_hazard: ClassVar[bool] = False
    """Whether the hazard is constant."""
    has_scale: ClassVar[bool] = False
    """Whether the baseline is a shape, and the multiplier is scale^−shape."""
    spread_power: ClassVar[int] = 1
    """In a family with a scale, the shape is about the spread of log life to minus this power."""
    multiplier_sets_scale: ClassVar[bool] = False
    """Whether a regression makes the life e^x times as long by subtracting baseline·x from the log multiplier."""
    is_log_location_scale: ClassVar[bool] = False
    """Whether log life is of a location-scale family, so that without late entry the log-likelihood is concave."""
    reports_location: ClassVar[bool] = False
    """Whether the parameter called `multiplier_name` is itself a logarithm, as the lognormal's mu is."""
    scale_free_tail: ClassVar[bool] = False
    """Whether the hazard far past the scale does not depend on it, so that late entries can't bound it below."""
    baseline_is_power: ClassVar[bool] = False
    """Whether H grows no faster than age^baseline, and a change of the unit of time leaves the baseline as it is."""
    baseline_is_threshold: ClassVar[bool] = False
    """Whether the baseline is an age before which no unit fails, so that the likelihood has breakpoints in it."""

    @abstractmethod
    def log_cumhaz_and_slope(self, age: Age, log_time: Array, log_multiplier: Real, log_baseline: Array) -> WithSlope:
        """Return the log cumulative hazard over a log time from `age`, and its derivative in the log time."""

    @abstractmethod
    def log_time_to(self, age: Age, log_cumhaz: Real, log_multiplier: Real, log_baseline: Array) -> Array:
        """Return the log time from `age` over which the log cumulative hazard is as given."""

    @abstractmethod
    def multiplier_for(self, age: Age, log_time: Array, log_cumhaz: Real, log_baseline: Array) -> WithSlope:
        """Return the log multiplier that gives this log cumulative hazard, and minus its derivative in the log time."""

    @abstractmethod
    def log_hazard(self, log_time: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        """Return the log hazard, for each unit of time, at a log time from age 0."""

    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array:
        """Return the log mean life, which is infinite outside `finite_mean`. This quadrature suits a light tail."""
        log_cumhaz = np.arange(LOG_NEGLIGIBLE, MEAN_REACH, MEAN_STEP)
        log_lives = self.log_time_to(None, log_cumhaz, log_multiplier[..., None], log_baseline[..., None])
        # H at failure is a unit exponential, so ln H has the density H·e^−H.
        return log_sum(log_lives + log_cumhaz - np.exp(log_cumhaz)) + np.log(MEAN_STEP)

    @abstractmethod
    def moments(self, facts: TailFacts, rank: float, units_at_risk: float) -> Moments:
        """Return which predictive means exist of the `rank`-th failure, with so many units at risk before it.

        `Moments(0.0, 0.0, finite_rate=False)` claims none, and so is always safe. A false claim gives a wrong mean
        without an error: if H grows only as x^k and the multiplier is unknown, `upper` is k·`facts.failures`.
        """

    def log_cumhaz(self, age: Age, log_time: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        return self.log_cumhaz_and_slope(age, log_time, log_multiplier, log_baseline)[0]

    # A sampler needs only the log survival and the log density, both from age 0, so a family may give quicker forms.
    def log_survival(self, log_time: Array, log_multiplier: Array, log_baseline: Array) -> Array:
        return -np.exp(self.log_cumhaz(None, log_time, log_multiplier, log_baseline))

    def log_density(self, log_time: Array, log_multiplier: Array, log_baseline: Array) -> Array:
        both = log_multiplier, log_baseline
        return self.log_hazard(log_time, *both) + self.log_survival(log_time, *both)

    def log_location(self, log_baseline: Array) -> Real:
        """Return ln(typical life/scale). The typical life is the scale itself by default, and a gamma's mean."""
        return 0.0

    def multiplier_for_mean(self, log_mean: Array, log_baseline: Array) -> Array:
        """Return the log multiplier at which the mean life is as given, or the end of its range that comes nearest."""
        least = self.finite_mean.least_multiplier(log_baseline)
        # Next to a least multiplier the mean grows without bound, so the search runs in the log of the distance.
        bounded = bool(np.isfinite(least).all())
        domain, low = (Domain(least), LOG_NEGLIGIBLE / 2) if bounded else (Domain(), -LOG_HUGE)

        def shortfall(coordinate: Real) -> Array:
            return log_mean - self.log_mean_life(domain.value(np.asarray(coordinate))[0], log_baseline)

        too_long, too_short = shortfall(low) > 0, ~(shortfall(LOG_HUGE) > 0)

        def excess(coordinate: Array) -> tuple[Array, Array]:
            gap = shortfall(coordinate)
            return np.where(too_long | too_short, 0.0, gap), (shortfall(coordinate + NUDGE) - gap) / NUDGE

        root = domain.value(solve(excess, np.zeros(too_long.shape), NUDGE, inf, low, LOG_HUGE))[0]
        return np.select([too_long, too_short], [least, inf], root)

    def steepness(self, log_oldest: Array, log_baseline: Array) -> Real:
        """Return about the highest power of the age with which the cumulative hazard grows, up to a log time from 0."""
        if self.baseline_is_power:
            return np.exp(log_baseline)
        return self.log_cumhaz_and_slope(None, log_oldest, 0.0, log_baseline)[1]

    def reference_baseline(self, oldest: Array) -> tuple[Array, float]:
        """Return the log baseline's median and standard deviation (∞ if flat) under the reference prior.

        `oldest` is the oldest age in each sample, which frees the prior of the unit of time. Flat is proper only if the
        likelihood vanishes as the baseline goes to 0 and to ∞; otherwise return `REFERENCE_DEVIATION`.
        """
        return np.zeros_like(oldest), inf

    def highest_multiplier(self, summary: SampleSummary, log_baseline: Array) -> Array | None:
        """Return a log multiplier just past any abrupt fall of the likelihood to 0, or None if it has none."""
        return None

    def multiplier_power(self, log_baseline: Array) -> Real:
        """Return the power of the multiplier that is the parameter `multiplier_name` (or e^it, for a location)."""
        return -np.exp(-log_baseline) if self.has_scale else 1.0

    def multiplier_has_mean(self, facts: TailFacts, summary: SampleSummary) -> Array | bool:
        """Return whether the parameter called `multiplier_name` has a finite posterior mean."""
        return True

    def mean_cumhaz_limit(self, oldest: float, gaps: RepairGaps) -> float:
        """Return the age from which the posterior mean number of repairs is infinite, if the baseline is unknown.

        A huge baseline may make repairs past the `oldest` age grow faster than it makes the earlier ones unlikely.
        """
        return self.axis.end

    @property
    def has_location(self) -> bool:
        """Whether the multiplier only shifts the distribution of log life."""
        return self.has_scale or self.constant_hazard

    @property
    def log_linear_hazard(self) -> bool:
        """Whether the log hazard is linear in the log age, so that its sum needs only the failures' mean log age."""
        return self.constant_hazard or (self.proportional and self.is_log_location_scale)

    def estimate_order(self, name: str, failures: int, baseline_known: bool) -> float:
        """Return a power at which the moments of a parameter's estimate, over samples, are known to be infinite."""
        # An estimated multiplier grows without bound as all failures crowd towards zero.
        return failures if name == self.multiplier_name else inf

    def paper_position(self, log_time: Array, log_baseline: Array) -> Array:
        """Return the abscissa on probability paper: by default ln H, in which proportional hazards plot straight."""
        return self.log_cumhaz(None, log_time, 0.0, log_baseline)


class ProportionalHazards(Family):
    """Survival exp(−multiplier·H(age; baseline)), under which a gamma prior on the multiplier is conjugate."""

    proportional = True

    @abstractmethod
    def increment(self, age: Age, log_time: Array, log_baseline: Array) -> WithSlope:
        """Return ln(H(end) − H(age)) over a log time from `age`, and its derivative in the log time."""

    @abstractmethod
    def invert_increment(self, age: Age, log_increment: Real, log_baseline: Array) -> Array:
        """Return the log time from `age` over which H grows by e^`log_increment`."""

    def log_cumhaz_and_slope(self, age: Age, log_time: Array, log_multiplier: Real, log_baseline: Array) -> WithSlope:
        log_increment, slope = self.increment(age, log_time, log_baseline)
        return log_multiplier + log_increment, slope

    def log_time_to(self, age: Age, log_cumhaz: Real, log_multiplier: Real, log_baseline: Array) -> Array:
        return self.invert_increment(age, log_cumhaz - log_multiplier, log_baseline)

    def multiplier_for(self, age: Age, log_time: Array, log_cumhaz: Real, log_baseline: Array) -> WithSlope:
        log_increment, slope = self.increment(age, log_time, log_baseline)
        return log_cumhaz - log_increment, slope
