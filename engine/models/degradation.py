"""A model of degradation paths, under which a unit fails when its path reaches a threshold.

On a transformed scale of values, and against a power of the age, each unit has a level and a slope of its own. Both
take a random walk, and the level is read with noise. The transformation is Box and Cox's, bent at four places on the
way to the threshold so that it can straighten a knee. Terms change the speed of a unit's clock.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.models.base import Model
from engine.models.terms import Effect, Term

# The priors are normal. These were chosen on real histories; docs/calibration.md has the evidence.
BENDS = 4  # equal stretches of the way to the threshold, over each of which the transformation's log slope changes
BEND_DEVIATION, VALUE_POWER_DEVIATION, LOG_TIME_POWER_DEVIATION = 0.75, 1.0, 0.5
# The five standard deviations of `Parameters` in turn, as logs of their ratios to that of all the readings.
LOG_SPREADS, LOG_SPREAD_DEVIATION = np.array([-2.0, -1.5, -2.0, -2.0, -2.5]), 1.25
MEAN_DEVIATION = 10.0  # of the mean level and slope, in standard deviations of the readings: next to flat
EFFECT_DEVIATION = 3.0  # of the change in log life over one standard deviation of a term that has no range
# Where no two units have yet come so far, a remaining life is multiplied by exp(scale × share of the way unseen × T),
# with T Student's t.
EXTRAPOLATION_SCALE, EXTRAPOLATION_DEGREES = 0.35, 4


class Parameters(NamedTuple):
    """Points of the parameters, which are the first axis of each array.

    The transformed level is 0 at a new unit's usual value, and the clock is (age/oldest age) to the `time_power`.
    """

    value_power: Array
    bends: Array
    time_power: Array
    coefficients: Array
    """Of log life, for each standardised column of the design matrix."""
    means: Array
    """Of a new unit's level and slope."""
    spreads: Array
    """Standard deviations: of a new unit's level and slope, of their walks in one unit of the clock, and of noise."""

    def take(self, points: Array | slice) -> "Parameters":
        return Parameters(*(each[points] for each in self))


@dataclass
class DegradationModel(Model):
    """The model, with either power fixed where the physics is known. A known `value_power` allows no bends."""

    time_power: float | None
    value_power: float | None
    terms: Sequence[Term] = ()
    effects: Sequence[Effect] = ()

    name, allows_for_change = "degradation", True

    def __post_init__(self) -> None:
        self.unknowns = [name for name in ("time_power", "value_power") if getattr(self, name) is None]
        self.unknowns += ["noise", *(effect.parameter for effect in self.effects)]

    @property
    def extrapolation_scale(self) -> float:
        """The scale of the error of extrapolation, which is 0 where both powers are known."""
        return EXTRAPOLATION_SCALE if None in (self.time_power, self.value_power) else 0.0
