"""An array of life distributions of one model, with their parameters hidden."""

from abc import ABC, abstractmethod
from math import inf
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from engine.arrays import Array, Real
from engine.distributions.axis import Age, TimeAxis

ProbabilityScale = Literal["extreme_value", "normal", "logistic", "exponential"]


def part_parameter(part: int, name: str) -> str:
    """The name of a parameter of one of a life's parts, which are counted from 0."""
    return f"part{part + 1}.{name}"


class Moments(NamedTuple):
    """E[Y^p] is finite for −lower < p < upper, and E[e^(cY)] for c < exponential. `lower` is for a new unit."""

    lower: float
    upper: float
    exponential: float = 0.0
    finite_rate: bool = True
    """Whether the long-run rate of failures, 1/mean life, has a finite mean over the parameters."""


class Multiples(NamedTuple):
    """Life i has the hazard of `bases[base[i]]`, times e^`log_factors[i]`."""

    bases: "Lives"
    base: Array
    log_factors: Array


class Blends(NamedTuple):
    """Any smooth function of life i is its sum over the `anchors`, weighted by row i of `shares`."""

    anchors: "Lives"
    shares: csr_array


class Lives(ABC):
    """Arguments broadcast against the array. *Exposure* is the hazard that a unit accumulates over a stride."""

    axis: TimeAxis

    @abstractmethod
    def __getitem__(self, index: Any) -> "Lives":
        """Indexed as a NumPy array is."""

    @abstractmethod
    def exposure(self, age: Age, stride: Array) -> tuple[Array, Real]:
        """The log exposure over a stride from `age`, and its slope in the stride."""

    @abstractmethod
    def stride(self, age: Age, log_exposure: Real) -> Array:
        """The inverse of the log exposure; infinite where a unit may never accumulate so much."""

    @abstractmethod
    def log_mean_life(self) -> Array:
        """Infinite where a unit may never fail."""

    @abstractmethod
    def wearing_out(self, oldest: float) -> Array:
        """Whether the hazard is rising at the median life. Where that means nothing, `worsening` up to this age."""

    @abstractmethod
    def steepness(self, oldest: float) -> Real:
        """About the highest power of the age with which the cumulative hazard grows, up to this age."""

    @abstractmethod
    def moments(self, rank: float, last_rate: float) -> list[Moments]:
        """For each life, those of the failure of this rank, before which `last_rate` units are at risk."""

    def log_exposure(self, age: Age, stride: Array) -> Array:
        return self.exposure(age, stride)[0]

    def log_survival(self, strides: Array) -> Array:
        """At these strides from zero."""
        logs: Array = -np.exp(self.log_exposure(None, strides))
        return logs

    def log_density(self, strides: Array) -> Array:
        """Of the age at failure, at these strides from zero."""
        log_exposure, slope = self.exposure(None, strides)
        logs: Array = log_exposure + np.log(slope) - self.axis.log_slope(0.0, strides) - np.exp(log_exposure)
        return logs

    def worsening(self, oldest: Real) -> Array:
        """Whether the hazard is higher over the later half of the ages up to this one."""
        half = np.asarray(oldest / 2)
        return self.log_exposure(half, np.log(half)) > self.log_exposure(None, np.log(half))

    def chances_by_cause(self, starts: Array, ends: Array, steps: int) -> Array:
        """Of failing between these ages, given survival to the first, with a new first axis for the causes.

        `steps`, a multiple of 4, says how finely the time between is divided.
        """
        chances: Array = -np.expm1(-np.exp(self.log_exposure(starts, self.axis.stride_between(starts, ends))))
        return chances[None]

    def survival(self, ages: Array) -> Array:
        probabilities: Array = np.exp(-np.exp(self.log_exposure(None, self.axis.stride_between(0.0, ages))))
        return probabilities

    def further_life(self, exposures: Array, age: Real = 0.0) -> Array:
        """The time in which units of this age accumulate these exposures."""
        return self.axis.duration(age, self.stride(np.asarray(age) if np.any(age) else None, np.log(exposures)))

    @property
    def onset(self) -> Real:
        """For each life, the stride from zero before which nothing fails."""
        return -inf

    @property
    def corners(self) -> Array:
        """The strides from zero at which the hazards of all these lives may jump."""
        return np.zeros(0)

    def of_units(self, units: Array | None) -> "Lives":
        """The lives of these rows of a fleet, which broadcast as ages do, where its rows differ."""
        return self

    def multiples(self) -> Multiples | None:
        """For a flat array whose hazards are multiples of a few, which spares a large fleet most of its work."""
        return None

    def blends(self) -> Blends | None:
        """For a flat array that lies along a few smooth curves. It serves a large fleet where `multiples` can't."""
        return None

    def as_multiples(self, count: int) -> Multiples:
        """For a flat array of so many lives. Where they share no hazard, each is its own multiple."""
        return self.multiples() or Multiples(self, np.arange(count), np.zeros(count))

    def parameters(self) -> dict[str, Array]:
        """By the names that users know. Those of a part are named as `part_parameter` has it."""
        return {}

    def parameter(self, name: str) -> Array:
        return self.parameters()[name]

    def paper(self, strides: Array) -> tuple[Array, ProbabilityScale]:
        """Where these ages lie across the model's probability paper, and that paper's vertical scale."""
        return strides, "extreme_value"
