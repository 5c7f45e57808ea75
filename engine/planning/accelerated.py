"""Plans of accelerated tests at constant stresses, by the large-sample variance of a log B-life in use.

The method is that of Meeker and Escobar (1998, chapter 20). A *level* is a stress on the term's scale, with 0 in use
and 1 at the highest. Log life has a location that is linear in the level, and one spread.
"""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.distributions.families.base import Family
from engine.distributions.parametric import Parametric
from engine.numerics.optimise import zoom
from engine.numerics.panels import gauss

MIDWAY = 0.2  # of the units of a plan with three levels, by which it can check the term
SURE, SPAN = 3.5, 24.0  # failures are integrated up to this log cumulative hazard at most, and over this range of it
RULE, NUDGE = gauss(80), 1e-4  # for that integral; and the step of a derivative by differences
ROUNDS = 5  # of a search by zooming, which place a level and a share to 3e-5
HIGHEST_LOW = 0.98  # the lowest level is at most this, lest two levels coincide


@dataclass(frozen=True)
class AcceleratedTest:
    """A test whose end lies at the standardised log age `end_in_use` at the level 0, and `rise` further at 1.

    It is to estimate the age by which `fraction` fail in use.
    """

    family: Family
    spread: float
    end_in_use: float
    rise: float
    fraction: float

    @classmethod
    def of(cls, family: Family, spread: float, levels: Array, failed: Array, fraction: float) -> "AcceleratedTest":
        """Return the test in which these fractions have `failed` by its end, at these two levels."""
        ends = _standard_quantiles(family, failed)
        rise = float((ends[1] - ends[0]) / (levels[1] - levels[0]))
        return cls(family, spread, float(ends[0] - rise * levels[0]), rise, fraction)

    @property
    def log_life_over_duration(self) -> float:
        """The log of the B-life in use over the test's duration."""
        return self.spread * (float(_standard_quantiles(self.family, np.array(self.fraction))) - self.end_in_use)

    def log_cumhazes(self, levels: Array) -> Array:
        """Return the log cumulative hazard over the test at each level."""
        return _standard(self.family).log_cumhaz(None, self.end_in_use + self.rise * levels)

    def _information(self, levels: Array) -> Array:
        """Return one unit's Fisher information (…, 3, 3) at each level, of the location in use, slope and spread.

        It is the mean, over the failures that are seen, of the square of the gradient of the log hazard.
        """
        life, tops = _standard(self.family), np.minimum(self.log_cumhazes(levels), SURE)
        logs = RULE.spread(tops - SPAN, tops)
        z, weights = life.log_time_to(None, logs), SPAN * RULE.weights * np.exp(logs - np.exp(logs))
        slopes = 1 + (life.log_hazard(z + NUDGE) - life.log_hazard(z - NUDGE)) / (2 * NUDGE)
        gradients = np.stack([slopes, slopes * levels[..., None], 1 + z * slopes], axis=-1)
        return np.asarray((gradients * weights[..., None]).mT @ gradients)

    def _variances(self, information: Array) -> Array:
        """Return the variance of the log B-life in use, in squared spreads; ∞ where nothing is learnt of it."""
        size = 2 if self.family.constant_hazard else 3
        target, own = (
            np.array([1, 0, _standard_quantiles(self.family, np.array(self.fraction))])[:size],
            information[..., :size, :size],
        )
        scales = np.sqrt(own.diagonal(axis1=-2, axis2=-1))
        sizes, axes = np.linalg.eigh(np.nan_to_num(own / scales[..., None] / scales[..., None, :], posinf=0.0))
        return np.asarray(
            np.fmin(np.sum(np.vecmat(target / scales, axes) ** 2 / np.maximum(sizes, 0), axis=-1), np.inf)
        )

    def log_standard_error(self, levels: Array, counts: Array) -> float:
        return self.spread * float(self._variances(np.tensordot(counts, self._information(levels), 1))) ** 0.5

    def best_plan(self, units: int, count: int) -> tuple[Array, Array]:
        """Return the 2 or 3 levels, from low to high, and the units at each, with the least variance."""
        midway = max(round(MIDWAY * units), 1) if count == 3 else 0
        rest = units - midway

        def levels_from(low: Array) -> Array:
            return np.stack([low, (low + 1) / 2, np.ones_like(low)], axis=-1)

        def best_split(lows: Array) -> tuple[Array, Array]:
            low, middle, high = np.moveaxis(self._information(levels_from(lows)), -3, 0)[..., None, :, :]

            def variances(at_low: Array) -> Array:
                return self._variances(at_low[..., None, None] * (low - high) + midway * middle + rest * high)

            at_low = zoom(lambda each: -variances(each), np.ones_like(lows), np.full_like(lows, rest - 1), ROUNDS)
            return at_low, variances(at_low[..., None])[..., 0]

        low = zoom(lambda lows: -best_split(lows)[1], np.zeros(()), np.array(HIGHEST_LOW), ROUNDS)
        low = np.where(low < 8.0**-ROUNDS, 0.0, low)
        at_low = round(float(best_split(low)[0]))
        counts = np.array([at_low, midway, rest - at_low])
        return levels_from(low)[counts > 0], counts[counts > 0]


def _standard(family: Family) -> Parametric:
    """Return the life whose log is the family's standardised log age."""
    return Parametric(family, np.zeros(()), np.zeros(()))


def _standard_quantiles(family: Family, fractions: Array) -> Array:
    return _standard(family).log_time_to(None, np.log(-np.log1p(-fractions)))
