"""What inference asks of a family.

Every family has two parameters, both held as logarithms: a *multiplier*, with which the hazard rises at every age,
and a *baseline*, which gives the hazard its form. A family with one parameter has the baseline 1.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import inf
from typing import ClassVar, NamedTuple

import numpy as np

from engine.arrays import LOG_HUGE, LOG_NEGLIGIBLE, Array, Real
from engine.data.summary import RepairGaps, SampleSummary
from engine.distributions.axis import Age, TimeAxis
from engine.distributions.base import Moments, ProbabilityScale
from engine.numerics.roots import solve
from engine.numerics.unimodal import Domain

NUDGE = 1e-7  # for a slope by differences, and the tolerance of the Newton's steps that use it

# Of a log baseline whose flat prior would be improper: 95% of this one lies within a factor of 50 of its median.
REFERENCE_DEVIATION = 2.0


class TailFacts(NamedTuple):
    """How a posterior behaves at its edges, which decides the expectations that exist. Defaults: all is known."""

    log_multiplier: float | None
    """If it is known."""
    least_baseline: float
    baseline_listed: bool = True
    """Whether the baseline is known, or is one of a list."""
    baseline_powers: tuple[float, float] = (-inf, inf)
    """E[baseline^p] is finite for p strictly between these."""
    failures: float = inf
    """The failures seen, plus those that the prior is worth. E[multiplier^−p] is finite for p below this."""
    watched_from_new: float = inf
    """The units that were watched from new, plus those that the prior is worth."""
    log_time_watched: float = inf
    """Σ ln(last age/entry age)."""
    range_score: float | None = None
    """Where the prior gives a range for a quantile of life, the score (see `scaled`) at that quantile."""

    def known_multiplier(self, power: float = 1.0) -> float:
        """The least multiplier, to this power: the known one, or else 0."""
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
    """Log baselines above one bound, with log multipliers above another that depends on the baseline."""

    least_baseline: float = -inf
    least_multiplier: Callable[[Array], Array] = lambda log_baseline: np.full_like(log_baseline, -inf)


class Family(ABC):
    name: ClassVar[str]
    multiplier_name: ClassVar[str]
    baseline_name: ClassVar[str | None] = None
    baseline_power: ClassVar[int] = 1
    """The named parameter is the baseline to this power."""
    has_scale: ClassVar[bool] = False
    """The baseline is a shape, and the multiplier is scale^−shape."""
    multiplier_sets_scale: ClassVar[bool] = False
    """A regression makes the life e^x times as long by subtracting baseline·x from the log multiplier."""
    names_location: ClassVar[bool] = False
    """The parameter named for the multiplier is a logarithm itself, as the lognormal's mu is."""
    proportional: ClassVar[bool] = False
    """The hazard is the multiplier times a function of the age and the baseline."""
    baseline_is_power: ClassVar[bool] = False
    """The baseline is the power to which the age is raised."""
    baseline_is_threshold: ClassVar[bool] = False
    """No unit fails before the age that the baseline gives, so the likelihood has corners in it."""
    location_and_spread: ClassVar[bool] = False
    """Log life is of a location-scale family, so that without late entry the likelihood is concave."""
    spread_power: ClassVar[int] = 1
    """Of a family with a scale: the shape is about the spread of log life to minus this power."""
    cost: ClassVar[int] = 1
    """The measured work of a study for each life, as a multiple of that under a Weibull."""
    forgets_scale: ClassVar[bool] = False
    """Far past the scale the hazard no longer depends on it, so that late entries can't bound it below."""
    steady: ClassVar[bool] = False
    """The hazard is constant."""
    probability_scale: ClassVar[ProbabilityScale] = "extreme_value"
    wearing_out: ClassVar[Region] = Region(least_baseline=inf)
    """Where the hazard is rising at the median life."""
    finite_mean: ClassVar[Region] = Region()
    """Where the mean life is finite."""
    axis = TimeAxis()

    @abstractmethod
    def log_cumhaz_and_slope(
        self, age: Age, log_time: Array, log_multiplier: Real, log_baseline: Array
    ) -> tuple[Array, Real]:
        """The log exposure over a stride from `age`, and its slope in the stride."""

    @abstractmethod
    def log_time_to(self, age: Age, log_cumhaz: Real, log_multiplier: Real, log_baseline: Array) -> Array:
        """The stride from `age` over which the exposure is as given."""

    @abstractmethod
    def multiplier_for(self, age: Age, log_time: Array, log_cumhaz: Real, log_baseline: Array) -> tuple[Array, Real]:
        """The log multiplier at which a stride has the given exposure, and how fast it falls with the stride."""

    @abstractmethod
    def log_hazard(self, log_time: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        """At the age that a stride from zero reaches."""

    @abstractmethod
    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array: ...

    @abstractmethod
    def moments(self, facts: TailFacts, rank: float, last_rate: float) -> Moments: ...

    def log_cumhaz(self, age: Age, log_time: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        return self.log_cumhaz_and_slope(age, log_time, log_multiplier, log_baseline)[0]

    def log_survival(self, log_time: Array, log_multiplier: Array, log_baseline: Array) -> Array:
        """This and `log_density` are all that a sampler needs, so a family may give quicker forms."""
        return np.asarray(-np.exp(self.log_cumhaz(None, log_time, log_multiplier, log_baseline)))

    def log_density(self, log_time: Array, log_multiplier: Array, log_baseline: Array) -> Array:
        """At the age that a stride from zero reaches."""
        both = log_multiplier, log_baseline
        return self.log_hazard(log_time, *both) + self.log_survival(log_time, *both)

    def log_location(self, log_baseline: Array) -> Real:
        """The location of log life, less the log scale."""
        return 0.0

    def multiplier_for_mean(self, log_mean: Array, log_baseline: Array) -> Array:
        """The log multiplier at which the mean life is as given, or the end of the range that comes nearest."""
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

    def steepness(self, oldest: Array, log_baseline: Array) -> Real:
        """As for `Distribution`; `oldest` is a stride from zero."""
        return (
            np.exp(log_baseline)
            if self.baseline_is_power
            else self.log_cumhaz_and_slope(None, oldest, 0.0, log_baseline)[1]
        )

    def reference_baseline(self, oldest: Array) -> tuple[Array, float]:
        """The median log baseline and its standard deviation under the reference prior; infinite means flat."""
        return np.zeros_like(oldest), inf

    def highest_multiplier(self, summary: SampleSummary, log_baseline: Array) -> Array | None:
        """Where the likelihood can end in a cliff, a log multiplier just past it, towards which nodes then crowd."""
        return None

    def multiplier_power(self, log_baseline: Array) -> Real:
        """The named parameter (or its exponential, for a location) is the multiplier to this power."""
        return -np.exp(-log_baseline) if self.has_scale else 1.0

    def multiplier_has_mean(self, facts: TailFacts, summary: SampleSummary) -> Array | bool:
        """Whether that named parameter has a finite posterior mean."""
        return True

    def mean_cumhaz_limit(self, oldest: float, gaps: RepairGaps) -> float:
        """Return the age from which the posterior mean number of repairs is infinite, if the baseline is unknown.

        A huge baseline may make repairs past the `oldest` age grow faster than it makes the earlier ones unlikely.
        """
        return self.axis.end

    @property
    def has_location(self) -> bool:
        """Whether the multiplier only shifts the distribution of log life."""
        return self.has_scale or self.steady

    @property
    def log_linear_hazard(self) -> bool:
        """Whether the log hazard is linear in the log age, so that a likelihood needs only the failures' mean."""
        return self.steady or (self.proportional and self.location_and_spread)

    def estimate_order(self, name: str, failures: int, baseline_known: bool) -> float:
        """As for `Model`. An estimated multiplier grows without bound as all failures crowd towards zero."""
        return failures if name == self.multiplier_name else inf

    def paper_position(self, log_time: Array, log_baseline: Array) -> Array:
        """Across the family's probability paper. Under proportional hazards, the fitted curve is straight in ln H."""
        return self.log_cumhaz(None, log_time, 0.0, log_baseline)


class ProportionalHazards(Family):
    """Survival exp(−multiplier·H(x; baseline)), under which a gamma prior on the multiplier is conjugate."""

    proportional = True

    @abstractmethod
    def increment(self, age: Age, log_time: Array, log_baseline: Array) -> tuple[Array, Real]:
        """The log of the growth of H over a stride, and its slope in the stride."""

    @abstractmethod
    def invert(self, age: Age, log_increment: Real, log_baseline: Array) -> Array:
        """The stride over which H grows as given."""

    def log_cumhaz_and_slope(
        self, age: Age, log_time: Array, log_multiplier: Real, log_baseline: Array
    ) -> tuple[Array, Real]:
        log_increment, slope = self.increment(age, log_time, log_baseline)
        return log_multiplier + log_increment, slope

    def log_time_to(self, age: Age, log_cumhaz: Real, log_multiplier: Real, log_baseline: Array) -> Array:
        return self.invert(age, log_cumhaz - log_multiplier, log_baseline)

    def multiplier_for(self, age: Age, log_time: Array, log_cumhaz: Real, log_baseline: Array) -> tuple[Array, Real]:
        log_increment, slope = self.increment(age, log_time, log_baseline)
        return log_cumhaz - log_increment, slope
