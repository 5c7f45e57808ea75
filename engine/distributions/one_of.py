"""An array whose distributions come from several models, as draws from an average of models do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Array, Real
from engine.distributions.axis import Age
from engine.distributions.base import Distribution, Moments
from engine.distributions.composite import Composite


@dataclass
class OneOf(Composite):
    """Each place of the array has the distribution of one of the `parts`, whose index `chosen` holds there."""

    arrays = ("chosen",)
    parts: Sequence[Distribution]
    chosen: Array

    def map_parts(self, function: Callable[[Distribution], Distribution]) -> Distribution:
        return replace(self, parts=[function(part) for part in self.parts])

    def _of_chosen(self, quantity: Callable[[Distribution], Real]) -> Array:
        return np.asarray(np.choose(self.chosen, [quantity(part) for part in self.parts]))

    def log_cumhaz_and_slope(self, age: Age, log_time: Array) -> tuple[Array, Real]:
        log_cumhazes, slopes = zip(*(part.log_cumhaz_and_slope(age, log_time) for part in self.parts), strict=True)
        return np.choose(self.chosen, log_cumhazes), np.choose(self.chosen, slopes)

    def log_time_to(self, age: Age, log_cumhaz: Real) -> Array:
        return self._of_chosen(lambda distribution: distribution.log_time_to(age, log_cumhaz))

    def log_mean_life(self) -> Array:
        return self._of_chosen(lambda distribution: distribution.log_mean_life())

    def moments(self, rank: float, units_at_risk: float) -> list[Moments]:
        each = [part.moments(rank, units_at_risk) for part in self.parts]
        return [each[part][place] for place, part in enumerate(self.chosen.flat)]

    @property
    def log_threshold(self) -> Real:
        return self._of_chosen(lambda distribution: distribution.log_threshold)
