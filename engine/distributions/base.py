"""The interface of a life distribution, which is all that predictions, processes and decisions know of a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import inf
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from engine.arrays import Array, Real
from engine.data.columns import Covariates
from engine.distributions.axis import Age, TimeAxis

ProbabilityScale = Literal["extreme_value", "normal", "logistic", "exponential"]


def part_parameter(part: int, name: str) -> str:
    """Return the full name of a parameter of a failure mode or a mixture's part. Parts are counted from 0."""
    return f"part{part + 1}.{name}"


class Moments(NamedTuple):
    """Which means of a future life Y are finite: E[Y^p] for −lower < p < upper, and E[e^(cY)] for c < exponential."""

    lower: float
    upper: float
    exponential: float = 0.0
    finite_rate: bool = True
    """Whether the long-run rate of failures, 1/mean life, has a finite mean over the parameters."""


class Multiples(NamedTuple):
    """A flat array of distributions, of which the i-th has the hazard of `bases[base[i]]` times e^`log_factors[i]`."""

    bases: "Distribution"
    base: Array
    log_factors: Array


class Interpolation(NamedTuple):
    """A smooth function of the i-th distribution is about its sum over the `nodes`, weighted by `weights[i]`."""

    nodes: "Distribution"
    weights: csr_array


class Distribution(ABC):
    """An array of life distributions of one form, such as one for each point of a posterior.

    Arguments broadcast against the array, as in `scipy.stats`. `age` is the age that a unit has reached, or None for a
    new one. `log_time` is the log of the time from there or, for a life with a greatest age, ln(time passed/time left);
    `axis` converts. `cumhaz` is the cumulative hazard over that time, so the unit survives it with probability
    exp(−cumhaz). `log_ages` are log times from age 0.
    """

    axis = TimeAxis()

    @property
    @abstractmethod
    def array_shape(self) -> tuple[int, ...]:
        """The shape to which the arrays of parameters broadcast."""

    @abstractmethod
    def map_arrays(self, function: Callable[[Array], Array]) -> "Distribution":
        """Return the distribution with a function, such as an indexing, applied to each array of parameters."""

    @abstractmethod
    def log_cumhaz_and_slope(self, age: Age, log_time: Array) -> tuple[Array, Real]:
        """Return the log cumulative hazard over a log time from `age`, and its derivative in the log time."""

    @abstractmethod
    def log_time_to(self, age: Age, log_cumhaz: Real) -> Array:
        """Return the log time from `age` over which the log cumulative hazard is as given; ∞ if it never is."""

    @abstractmethod
    def log_mean_life(self) -> Array:
        """Return the log of the mean life, which is infinite where a unit may never fail."""

    @abstractmethod
    def wearing_out(self, oldest: float) -> Array:
        """Return whether the hazard is rising at the median life; without a median, up to the age `oldest`."""

    @abstractmethod
    def steepness(self, oldest: float) -> Real:
        """Return about the highest power of the age with which the cumulative hazard grows, up to the age `oldest`."""

    @abstractmethod
    def moments(self, rank: float, units_at_risk: float) -> list[Moments]:
        """Return, for each distribution, which moments exist of the time to a group's `rank`-th failure.

        `units_at_risk` is the number of units that are still working just before that failure.
        """

    def __getitem__(self, index: Any) -> "Distribution":
        """Return a part of the array, indexed as in NumPy."""
        shape = self.array_shape
        return self.map_arrays(lambda each: (each if each.shape == shape else np.broadcast_to(each, shape))[index])

    def log_cumhaz(self, age: Age, log_time: Array) -> Array:
        """Return the log cumulative hazard over a log time from `age`."""
        return self.log_cumhaz_and_slope(age, log_time)[0]

    def log_survival(self, log_ages: Array) -> Array:
        """Return the log probability that a new unit outlives each age."""
        return -np.exp(self.log_cumhaz(None, log_ages))

    def log_hazard(self, log_ages: Array) -> Array:
        """Return the log hazard at each age, for each unit of time."""
        log_cumhaz, slope = self.log_cumhaz_and_slope(None, log_ages)
        return log_cumhaz + np.log(slope) - self.axis.log_slope(0.0, log_ages)

    def log_density(self, log_ages: Array) -> Array:
        """Return the log density of the age at failure, for each unit of time."""
        return self.log_hazard(log_ages) + self.log_survival(log_ages)

    def survival(self, ages: Array) -> Array:
        """Return the probability that a new unit outlives each age."""
        return np.exp(-np.exp(self.log_cumhaz(None, self.axis.log_time_between(0.0, ages))))

    def further_life(self, cumhaz: Array, age: Real = 0.0) -> Array:
        """Return the time in which units of this age gather these cumulative hazards."""
        return self.axis.duration(age, self.log_time_to(np.asarray(age) if np.any(age) else None, np.log(cumhaz)))

    def worsening(self, oldest: Real) -> Array:
        """Return whether the hazard is higher over the later half of the ages up to `oldest` than over the earlier."""
        half = np.asarray(oldest / 2)
        return self.log_cumhaz(half, np.log(half)) > self.log_cumhaz(None, np.log(half))

    def cumulative_incidence(self, starts: Array, ends: Array, steps: int) -> Array:
        """Return the probability (cause, …) of failing of each cause between two ages, given survival to the first.

        Where there are several causes, the time between is cut into slices. Their number, `steps`, is a multiple of 4.
        """
        return -np.expm1(-np.exp(self.log_cumhaz(starts, self.axis.log_time_between(starts, ends))))[None]

    @property
    def log_threshold(self) -> Real:
        """The log age before which each distribution allows no failure."""
        return -inf

    @property
    def susceptible(self) -> "Distribution":
        """For a defective life, the life of the units that can fail; otherwise this distribution."""
        return self

    @property
    def log_breakpoints(self) -> Array:
        """The log ages at which the hazards of all these distributions may jump."""
        return np.zeros(0)

    def map_parts(self, function: Callable[["Distribution"], "Distribution"]) -> "Distribution":
        """Return the distribution with a function applied to each distribution that it wraps, if any."""
        return self

    def given(self, covariates: Covariates) -> "Distribution":
        """Return the distributions of units with these covariates, whose rows broadcast against the array."""
        return self.map_parts(lambda part: part.given(covariates))

    def of_rows(self, rows: Array | None) -> "Distribution":
        """Return the distributions of these rows of a fleet. `rows` broadcasts, and is None only if all are alike."""
        return self.map_parts(lambda part: part.of_rows(rows))

    def as_new(self) -> "Distribution":
        """Return the distributions of spares, to which nothing applies that is known of the present units alone."""
        return self.map_parts(lambda part: part.as_new())

    def multiples(self) -> Multiples | None:
        """Return a flat array as multiples of a few shared hazards, or None if it is not such. Sharing saves work."""
        return None

    def as_multiples(self) -> Multiples:
        """Return a flat array as multiples. Where distributions share no hazard, each is a multiple of itself."""
        return self.multiples() or Multiples(self, np.arange(self.array_shape[0]), np.zeros(self.array_shape))

    def interpolation(self) -> Interpolation | None:
        """Return an interpolation between fewer distributions, if a flat array's parameters lie along a few curves."""
        return None

    def parameters(self) -> dict[str, Array]:
        """Return the parameters under the names that users know. `part_parameter` names those of a part."""
        return {}

    def paper(self, log_ages: Array) -> tuple[Array, ProbabilityScale]:
        """Return where these ages lie across the distribution's probability paper, and that paper's vertical scale."""
        return log_ages, "extreme_value"
