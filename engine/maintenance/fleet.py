"""Units in service now."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.interface.axis import TimeAxis
from engine.numerics.condense import condense, distinct

FEW = 150  # condensing leaves about this many rows, so fewer are kept as they are
FEW_RATES = 8  # up to here each usage rate has cells of its own, which takes fewer rows than a second dimension
ORDER, ORDER_WITH_RATES = 8, 6  # Gauss points across a cell, over which the exposure changes by a factor of e


@dataclass(frozen=True)
class Fleet:
    """Columns; over a horizon, a unit ages by horizon × usage rate."""

    ages: Array
    counts: Array
    usage_rates: Array

    def oldest_after(self, horizon: float) -> float:
        return float((self.ages + horizon * self.usage_rates).max(initial=0.0, where=self.counts > 0))

    def condensed(self, axis: TimeAxis, horizon: float, steepness: float, smooth_from: float) -> "Fleet":
        """Few rows that give the same sum for any smooth function of a unit's chance of failing by the horizon.

        `steepness` bounds the power of the age with which the exposure grows. New counts are not whole numbers.
        """
        using = (self.counts > 0) & (horizon * self.usage_rates > 0)
        ages, rates, counts = self.ages[using], self.usage_rates[using], self.counts[using]
        if len(counts) <= FEW:
            return Fleet(ages, counts, rates)
        # Units that pass the end of life are sure to fail, and so all alike.
        doomed = ages + horizon * rates >= axis.end
        ages, rates = np.where(doomed, 0.0, ages), np.where(doomed, 2 * axis.end / horizon, rates)
        smooth = (ages > smooth_from) & np.isfinite(horizon * rates)
        kept = distinct(np.array([ages[~smooth], rates[~smooth]]), counts[~smooth])
        ages, rates, counts = ages[smooth], rates[smooth], counts[smooth]
        if not counts.size:
            return Fleet(kept[0][0], kept[1], kept[0][1])

        by_age = np.floor(steepness * axis.stride_between(0.0, ages + horizon * rates) + np.log(ages))
        usual, by_rate = np.unique(rates, return_inverse=True)
        if len(usual) > FEW_RATES:
            by_rate = np.floor(np.log(rates / usual[0]) * max(steepness, 1.0))
        cells = by_age * (by_rate.max() + 1) + by_rate
        points, masses = condense(
            np.log([ages, rates]), counts, cells, ORDER if len(usual) <= FEW_RATES else ORDER_WITH_RATES
        )
        ages, rates = np.concatenate([kept[0], np.exp(points)], axis=1)
        return Fleet(ages, np.append(kept[1], masses), rates)
