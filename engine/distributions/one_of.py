"""An array whose lives come from several models, as draws from an average of models do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.arrays import Array, Real
from engine.distributions.axis import Age, TimeAxis
from engine.distributions.base import Lives, Moments


@dataclass
class OneOf(Lives):
    """Each place has the life of the option that is `chosen` there. All have one shape."""

    options: Sequence[Lives]
    chosen: Array
    axis = TimeAxis()

    def __getitem__(self, index: Any) -> "OneOf":
        return OneOf([option[index] for option in self.options], self.chosen[index])

    def _each(self, figure: Callable[[Lives], Real]) -> Array:
        return np.asarray(np.choose(self.chosen, [figure(option) for option in self.options]))

    def exposure(self, age: Age, stride: Array) -> tuple[Array, Real]:
        log_exposures, slopes = zip(*(option.exposure(age, stride) for option in self.options), strict=True)
        return np.choose(self.chosen, log_exposures), np.choose(self.chosen, slopes)

    def stride(self, age: Age, log_exposure: Real) -> Array:
        return self._each(lambda lives: lives.stride(age, log_exposure))

    def log_mean_life(self) -> Array:
        return self._each(lambda lives: lives.log_mean_life())

    def wearing_out(self, oldest: float) -> Array:
        return self._each(lambda lives: lives.wearing_out(oldest))

    def steepness(self, oldest: float) -> Real:
        return self._each(lambda lives: lives.steepness(oldest))

    def moments(self, rank: float, last_rate: float) -> list[Moments]:
        each = [option.moments(rank, last_rate) for option in self.options]
        return [each[option][place] for place, option in enumerate(self.chosen.flat)]

    @property
    def onset(self) -> Real:
        return self._each(lambda lives: lives.onset)
