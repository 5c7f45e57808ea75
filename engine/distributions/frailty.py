"""Proportional hazards: a factor on the hazard of any life, such as the frailty that a group of units shares."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, Real, log_expm1_exp, log_softplus
from engine.data.columns import Covariates
from engine.distributions.axis import Age
from engine.distributions.base import Distribution
from engine.distributions.composite import Wrapper
from engine.distributions.parametric import Parametric

LEAST_VARIATION = 1e-6  # replaces a frailty standard deviation of 0, at which the gamma's shape would be infinite


@dataclass
class Scaled(Wrapper):
    """The baseline's hazard times e^`log_factor`."""

    arrays = ("log_factor",)
    log_factor: Array

    def log_cumhaz(self, age: Age, log_time: Array) -> Array:
        return self.baseline.log_cumhaz(age, log_time) + self.log_factor

    def log_cumhaz_and_slope(self, age: Age, log_time: Array) -> tuple[Array, Real]:
        log_cumhaz, slope = self.baseline.log_cumhaz_and_slope(age, log_time)
        return log_cumhaz + self.log_factor, slope

    def log_time_to(self, age: Age, log_cumhaz: Real) -> Array:
        return self.baseline.log_time_to(age, log_cumhaz - self.log_factor)

    def log_survival(self, log_ages: Array) -> Array:
        return self.baseline.log_survival(log_ages) * np.exp(self.log_factor)


def scaled(distribution: Distribution, log_factor: Array) -> Distribution:
    """Return the distribution with its hazard multiplied by e^`log_factor`, in the same family where possible."""
    if isinstance(distribution, Parametric) and distribution.family.proportional:
        return Parametric(distribution.family, distribution.log_multiplier + log_factor, distribution.log_baseline)
    return Scaled(distribution, log_factor)


@dataclass
class GammaMixed(Wrapper):
    """One unit's remaining life, with a frailty that is Gamma(shape, 1) at its present age integrated out.

    The baseline's cumulative hazard H₀ from that age gives survival (1 + H₀)^−shape, so H = shape·ln(1 + H₀).
    """

    arrays = ("log_shape",)
    log_shape: Array

    def log_cumhaz_and_slope(self, age: Age, log_time: Array) -> tuple[Array, Real]:
        log_cumhaz, slope = self.baseline.log_cumhaz_and_slope(age, log_time)
        mixed = log_softplus(log_cumhaz)
        return self.log_shape + mixed, slope * np.exp(-np.logaddexp(0, -log_cumhaz) - mixed)

    def log_time_to(self, age: Age, log_cumhaz: Real) -> Array:
        return self.baseline.log_time_to(age, log_expm1_exp(log_cumhaz - self.log_shape))


@dataclass
class SharedFrailty(Wrapper):
    """A life whose hazard each level of a factor multiplies by its own gamma frailty of mean 1.

    The frailties are not known, so this stands for a level whose frailty is 1.
    """

    arrays = ("variation",)
    variation: Array
    """The standard deviation of the frailties."""

    @property
    def gamma_shape(self) -> Array:
        """The shape, and the rate, of a frailty's gamma distribution before any data of its own level."""
        return np.maximum(self.variation, LEAST_VARIATION) ** -2.0

    def given(self, covariates: Covariates) -> Distribution:
        return self.baseline.given(covariates)

    def parameters(self) -> dict[str, Array]:
        return self.baseline.parameters() | {"variation": self.variation}


@dataclass
class KnownFrailties(Wrapper):
    """A life with a value for each level's frailty: `log_frailties` (row, level), with `rows` as in `Regression`."""

    arrays = ("rows",)
    log_frailties: Array
    rows: Array

    def given(self, covariates: Covariates) -> Distribution:
        return scaled(self.baseline.given(covariates), self.log_frailties[self.rows, covariates.levels])
