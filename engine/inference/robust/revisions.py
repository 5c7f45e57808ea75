"""How scenarios of the future hazard change the distributions of a model's posterior."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import LOG_HUGE, Array, log_sum
from engine.data.columns import Covariates
from engine.distributions.accelerated import FleetDistribution
from engine.distributions.base import Distribution
from engine.distributions.competing import Competing
from engine.distributions.frailty import KnownFrailties, SharedFrailty, scaled
from engine.distributions.piecewise import PiecewiseLinear
from engine.distributions.rebased import Rebased, TimeScale
from engine.inference.robust.scenarios import KNOTS, Scenarios
from engine.inference.sampling.frailties import PooledTerm, at_mean_frailties


@dataclass
class Revision(ABC):
    """A change to a model's distributions, by the `scenarios`."""

    scenarios: Scenarios

    @abstractmethod
    def applied(self, distribution: Distribution, hazards: Array) -> Distribution:
        """Return a flat array, each of whose distributions is changed by its own row of the scenarios' `hazards`."""

    def log_divisors(self, distribution: Distribution) -> Array:
        """Return the log of a divisor for each draw's scenario, which takes out the level of that draw of the model."""
        return np.zeros(distribution.array_shape)


class NewLevel(Revision):
    """The scenarios are factors on the model's hazard."""

    def applied(self, distribution: Distribution, hazards: Array) -> Distribution:
        return _inside_frailties(distribution, lambda life: scaled(life, np.log(hazards[:, 0])))


@dataclass
class NewBaseline(Revision):
    """The scenarios replace the model's hazard. Their unit of time is the age `oldest`."""

    oldest: float

    def applied(self, distribution: Distribution, hazards: Array) -> Distribution:
        return PiecewiseLinear.through(KNOTS, hazards, self.oldest)


@dataclass
class NewBaselineUnderTerms(NewBaseline):
    """The scenarios replace the model's baseline hazard, and its terms still say how units differ.

    The scenarios hold the uncertainty of the level. So each distribution's hazard ratios are divided by their mean over
    `typical` units of the sample, relative to the `log_ratios` of those units with which the scenarios were fitted.
    """

    time_scale: TimeScale
    pooled: Sequence[PooledTerm]
    typical: Covariates
    log_ratios: Array

    def log_divisors(self, distribution: Distribution) -> Array:
        lives = at_mean_frailties(distribution, self.pooled, self.typical)[:, None].of_rows(
            np.arange(len(self.log_ratios))
        )
        logs = self.time_scale.log_hazard_ratios(lives, self.typical) - self.log_ratios
        return np.clip(np.nan_to_num(log_sum(logs) - np.log(len(self.log_ratios))), -LOG_HUGE, LOG_HUGE)

    def applied(self, distribution: Distribution, hazards: Array) -> Distribution:
        baseline = super().applied(distribution, hazards)
        return _inside_frailties(distribution, lambda life: Rebased(baseline, life, self.time_scale))


def _inside_frailties(distribution: Distribution, change: Callable[[Distribution], Distribution]) -> Distribution:
    """Return the distribution with a change to each life that a frailty may multiply, so that it can be integrated."""
    if isinstance(distribution, FleetDistribution | KnownFrailties | SharedFrailty | Competing):
        return distribution.map_parts(lambda part: _inside_frailties(part, change))
    return change(distribution)
