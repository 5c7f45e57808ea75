"""Accelerated failure time: covariates change the speed of a unit's clock (Meeker and Escobar 1998, chapter 17)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Array, Real
from engine.data.columns import Covariates
from engine.distributions.axis import Age
from engine.distributions.base import Distribution, ProbabilityScale
from engine.distributions.composite import Wrapper
from engine.distributions.parametric import Parametric
from engine.distributions.stepped import Stepped


@dataclass
class Accelerated(Wrapper):
    """A life that is e^`log_factor` times the baseline's: H(t) = H₀(t·e^−log_factor)."""

    arrays = ("log_factor",)
    log_factor: Array

    def _baseline_age(self, age: Age) -> Age:
        return None if age is None else np.exp(np.log(age) - self.log_factor)

    def log_cumhaz(self, age: Age, log_time: Array) -> Array:
        return self.baseline.log_cumhaz(self._baseline_age(age), log_time - self.log_factor)

    def log_cumhaz_and_slope(self, age: Age, log_time: Array) -> tuple[Array, Real]:
        return self.baseline.log_cumhaz_and_slope(self._baseline_age(age), log_time - self.log_factor)

    def log_time_to(self, age: Age, log_cumhaz: Real) -> Array:
        return self.baseline.log_time_to(self._baseline_age(age), log_cumhaz) + self.log_factor

    def log_hazard(self, log_ages: Array) -> Array:
        return self.baseline.log_hazard(log_ages - self.log_factor) - self.log_factor

    def log_mean_life(self) -> Array:
        return self.baseline.log_mean_life() + self.log_factor

    @property
    def log_threshold(self) -> Real:
        return self.baseline.log_threshold + self.log_factor

    def paper(self, log_ages: Array) -> tuple[Array, ProbabilityScale]:
        return self.baseline.paper(log_ages - self.log_factor)


def accelerated(distribution: Distribution, log_factor: Array) -> Distribution:
    """Return the distribution with its life multiplied by e^`log_factor`, in the same family where possible.

    A `Beta` keeps its limit, so its hazard is divided by that factor instead.
    """
    if not (isinstance(distribution, Parametric) and distribution.family.multiplier_sets_scale):
        return Accelerated(distribution, log_factor)
    shape = np.exp(distribution.log_baseline)
    return Parametric(distribution.family, distribution.log_multiplier - shape * log_factor, distribution.log_baseline)


@dataclass
class Regression(Wrapper):
    """A life whose logarithm is the baseline's plus covariates times coefficients.

    The baseline is the life at the sample's mean covariates, and this acts as the baseline until `given` others.
    """

    arrays = ("rows",)
    coefficients: Array
    """A table with a row for each set of parameter values, and a column for each column of the design matrix."""
    rows: Array
    """The row of that table for each distribution of the array."""
    naming: Callable[[Distribution, Array], dict[str, Array]]
    """A function from the baseline and the coefficients to the parameters that users know."""

    def given(self, covariates: Covariates) -> Distribution:
        baseline, steps = self.baseline.given(covariates), covariates.steps
        values = covariates.with_varying(0.0) if steps else covariates.values
        coefficients = self.coefficients[self.rows]
        if not values.shape[-1]:
            return baseline
        # For a column of distributions and a row of units, a product of matrices is many times as fast.
        crossed = values.ndim == 2 and self.rows.shape[-1:] == (1,)
        life = accelerated(baseline, coefficients[..., 0, :] @ values.T if crossed else np.vecdot(coefficients, values))
        return Stepped.of(life, coefficients, steps) if steps else life

    def parameters(self) -> dict[str, Array]:
        return self.naming(self.baseline, self.coefficients[self.rows])


@dataclass
class FleetDistribution(Wrapper):
    """A regression together with the `covariates` of a fleet's rows, so that `of_rows` can give each row's life."""

    covariates: Covariates

    def of_rows(self, rows: Array | None) -> Distribution:
        assert rows is not None
        return self.baseline.given(self.covariates.take(rows))

    def as_new(self) -> Distribution:
        """Return the lives of spares, which stay at their rows' present stresses."""
        return replace(self, covariates=self.covariates._replace(steps=None))
