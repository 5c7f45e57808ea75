"""What the engine asks of a family.

Every family has two parameters, both held as logarithms: a *multiplier*, with which the hazard rises at every age,
and a *baseline*, which gives the hazard its form. A later age is held as a *stride* from an earlier one: the log of
the time between them. *Exposure* is the hazard accumulated over a stride. Working in these logarithms keeps both
tails accurate and makes the unit of time irrelevant. An age of `None` is zero, and takes a shorter road.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import ClassVar

import numpy as np

from engine.arrays import Array, Real, log_failed, log_softplus

Age = Array | None


@dataclass(frozen=True)
class Knowledge:
    """What decides the tails of a predictive distribution: the target, and the edges of the posterior."""

    rank: float
    last_rate: float
    """The units at risk before the failure that is predicted."""
    multiplier: float | None
    """The multiplier, if it is known."""
    multiplier_powers: tuple[float, float]
    """E[multiplier^p] is finite for p strictly between these."""
    least_baseline: float
    baseline_known: bool
    baseline_powers: tuple[float, float]


@dataclass(frozen=True)
class Moments:
    """E[Y^p] is finite for −lower < p < upper, and E[e^(cY)] for c < exponential. `lower` is for a new unit."""

    lower: float
    upper: float
    exponential: float = 0.0


@dataclass(frozen=True)
class Region:
    """Log baselines above one bound, with log multipliers above another that depends on the baseline."""

    least_baseline: float = -inf
    least_multiplier: Callable[[Array], Array] | None = None


class Family(ABC):
    name: ClassVar[str]
    multiplier_name: ClassVar[str]
    baseline_name: ClassVar[str | None] = None
    proportional: ClassVar[bool] = False
    baseline_is_power: ClassVar[bool] = False
    baseline_is_onset: ClassVar[bool] = False
    """No unit fails before the age that the baseline gives, so the likelihood has corners in it."""
    wearing_out: ClassVar[Region] = Region(least_baseline=inf)
    """Where the hazard is rising at the median life."""
    finite_mean: ClassVar[Region] = Region()
    end: float = inf
    """The age that no unit outlives."""

    @abstractmethod
    def exposure(self, age: Age, stride: Array, log_multiplier: Real, log_baseline: Array) -> tuple[Array, Real]:
        """The log exposure over a stride from `age`, and its slope in the stride."""

    @abstractmethod
    def stride(self, age: Age, log_exposure: Real, log_multiplier: Real, log_baseline: Array) -> Array:
        """The stride from `age` over which the exposure is as given."""

    @abstractmethod
    def multiplier_for(self, age: Age, stride: Array, log_exposure: Real, log_baseline: Array) -> tuple[Array, Real]:
        """The log multiplier at which a stride has the given exposure, and how fast it falls with the stride."""

    @abstractmethod
    def log_hazard(self, stride: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        """At the age that a stride from zero reaches."""

    @abstractmethod
    def log_mean_life(self, log_multiplier: Array, log_baseline: Array) -> Array: ...

    @abstractmethod
    def moments(self, knowledge: Knowledge) -> Moments: ...

    def log_exposure(self, age: Age, stride: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        return self.exposure(age, stride, log_multiplier, log_baseline)[0]

    def typical_baseline(self, oldest: Array) -> tuple[Array, float]:
        """The median log baseline and its standard deviation under the reference prior; infinite means flat."""
        return np.zeros_like(oldest), inf

    def parameters(self, log_multiplier: Array, log_baseline: Array) -> dict[str, Array]:
        """The parameters by the names that users know."""
        named = {self.multiplier_name: self.from_log(self.log_named_multiplier(log_multiplier, log_baseline))}
        return named if self.baseline_name is None else {self.baseline_name: self.named_baseline(log_baseline), **named}

    def log_named_multiplier(self, log_multiplier: Real, log_baseline: Array) -> Array:
        """The log of the parameter that stands for the multiplier; linear in the log multiplier."""
        return log_multiplier + np.zeros_like(log_baseline)

    def from_log(self, log_parameter: Array) -> Array:
        parameter: Array = np.exp(log_parameter)
        return parameter

    def named_baseline(self, log_baseline: Array) -> Array:
        parameter: Array = np.exp(log_baseline)
        return parameter

    def stride_between(self, age: Real, time: Real) -> Array:
        stride: Array = np.log(np.maximum(time - age, 0.0))
        return stride

    def stride_over(self, age: Real, duration: Array) -> Array:
        stride: Array = np.log(duration)
        return stride

    def log_elapsed(self, age: Real, stride: Array) -> Array:
        """The log of the time that a stride covers."""
        return stride

    def log_pace(self, age: Real, stride: Array) -> Array:
        """The log of the slope of time in the stride."""
        return stride


class ProportionalHazards(Family):
    """Survival exp(−multiplier·H(x; baseline)), under which a gamma prior on the multiplier is conjugate."""

    proportional = True

    @abstractmethod
    def increment(self, age: Age, stride: Array, log_baseline: Array) -> tuple[Array, Real]:
        """The log of the growth of H over a stride, and its slope in the stride."""

    @abstractmethod
    def invert(self, age: Age, log_increment: Real, log_baseline: Array) -> Array:
        """The stride over which H grows as given."""

    @abstractmethod
    def log_baseline_hazard(self, stride: Array, log_baseline: Array) -> Array: ...

    def exposure(self, age: Age, stride: Array, log_multiplier: Real, log_baseline: Array) -> tuple[Array, Real]:
        log_increment, slope = self.increment(age, stride, log_baseline)
        return log_multiplier + log_increment, slope

    def stride(self, age: Age, log_exposure: Real, log_multiplier: Real, log_baseline: Array) -> Array:
        return self.invert(age, log_exposure - log_multiplier, log_baseline)

    def multiplier_for(self, age: Age, stride: Array, log_exposure: Real, log_baseline: Array) -> tuple[Array, Real]:
        log_increment, slope = self.increment(age, stride, log_baseline)
        return log_exposure - log_increment, slope

    def log_hazard(self, stride: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        return log_multiplier + self.log_baseline_hazard(stride, log_baseline)


def power_increment(age: Age, stride: Array, log_power: Array) -> tuple[Array, Array]:
    """ln(y^k − age^k) at the end y of a stride, and its slope in the stride."""
    power = np.exp(log_power)
    if age is None:
        return power * stride, power
    log_age = np.log(age)
    log_end = np.logaddexp(log_age, stride)
    log_share = log_failed(log_power + log_softplus(stride - log_age))
    return power * log_end + log_share, np.exp(log_power + stride - log_end - log_share)


def invert_power(age: Age, log_increment: Real, log_power: Array) -> Array:
    power = np.exp(log_power)
    stride: Array = log_increment / power
    if age is not None:
        log_start = power * np.log(age)
        log_end = np.logaddexp(log_start, log_increment) / power
        stride = log_end + log_failed(log_softplus(log_increment - log_start) - log_power)
    return stride


def power_of_age(stride: Array, power: Array) -> Array:
    """ln x^power, which is 0 for the power 0 even at the age 0."""
    return power * stride if power.all() else np.where(power == 0, 0.0, power * stride)
