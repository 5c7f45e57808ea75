"""A regression's differences between units, carried over to another baseline hazard."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from engine.arrays import Array
from engine.data.columns import Covariates
from engine.distributions.accelerated import Accelerated
from engine.distributions.base import Distribution
from engine.distributions.composite import Wrapper
from engine.distributions.frailty import Scaled
from engine.distributions.stepped import Stepped


class TimeScale(NamedTuple):
    """The part of a regression's effect that acts on the age. The rest is a constant ratio of hazards.

    A unit's equivalent age is its own over exp(covariates·`coefficients`). The hazards of units stand in the ratio of
    their cumulative hazards under the regression, up to the equivalent age e^`log_age`.
    """

    coefficients: Array
    log_age: float = 0.0

    def log_stretch(self, covariates: Covariates) -> Array:
        """Return the log of each unit's age over its equivalent age."""
        return covariates.values @ self.coefficients

    def log_hazard_ratios(self, lives: Distribution, covariates: Covariates) -> Array:
        """Return the log hazard ratios, up to a constant, of units with these covariates and fitted `lives`."""
        return lives.log_cumhaz(None, self.log_age + self.log_stretch(covariates))


@dataclass
class Rebased(Wrapper):
    """The `baseline` in equivalent age, times the hazard ratios that the `regression` gives."""

    regression: Distribution
    time_scale: TimeScale

    def map_parts(self, function: Callable[[Distribution], Distribution]) -> Distribution:
        return replace(self, baseline=function(self.baseline), regression=function(self.regression))

    def given(self, covariates: Covariates) -> Distribution:
        # A row whose stress changes has the hazard ratio of its present stress.
        present = covariates._replace(steps=None)
        ratios = self.time_scale.log_hazard_ratios(self.regression.given(present), present)
        stretch = covariates.with_varying(0.0) @ self.time_scale.coefficients
        life = Accelerated(self.baseline, stretch) if stretch.any() else self.baseline
        return Scaled(
            Stepped.of(life, self.time_scale.coefficients, covariates.steps) if covariates.steps else life, ratios
        )
