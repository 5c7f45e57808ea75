"""Units in service, and what they go through in a period."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from engine.arrays import Array, Real
from engine.distributions.axis import TimeAxis
from engine.numerics.grouping import distinct, group_points

FEW = 150  # grouping leaves about this many rows, so fewer are kept as they are
FEW_DURATIONS = 8  # up to so many distinct durations are grouped separately, which takes fewer rows than a 2-D rule
# A cell is a range of similar rows, over which the cumulative hazard changes e-fold. Gauss points replace its rows.
ORDER, ORDER_WITH_DURATIONS = 8, 6  # points in each dimension of a cell; the second where durations vary within it
# The probability of failing is not smooth where a unit would just reach the greatest age. So cells span only a share of
# the time then left, and a unit with less than this share of its period left is not grouped.
SPAN_OF_TIME_LEFT, LEAST_TIME_LEFT = 0.25, 1e-3
RATIO_DIGITS = 12  # so that ratios which differ only by rounding are equal


@dataclass(frozen=True)
class Fleet:
    """Rows of units in service. A unit joins at the time `starts` from now, and then ages at its usage rate."""

    ages: Array
    counts: Array
    usage_rates: Array  # the age that a unit gains in a unit of calendar time
    starts: Real = 0.0
    age_limit: float = inf
    """Failures past this age are not counted."""

    def oldest_after(self, horizon: float) -> float:
        """Return the greatest age at which a unit can fail within the horizon."""
        period = self.period(0.0, horizon)
        return float((period.ages + period.durations).max(initial=0.0))

    def period(self, start: float, end: float) -> "Period":
        """Return the rows that can fail between these times from now."""
        begins = np.maximum(start, self.starts)
        waits = (begins - self.starts) * self.usage_rates
        durations = np.minimum((end - begins) * self.usage_rates, self.age_limit - self.ages - waits)
        rows = (self.counts > 0) & (durations > 0)
        return Period(self.ages[rows], waits[rows], durations[rows], self.counts[rows], np.flatnonzero(rows))


class Period(NamedTuple):
    """Rows of units, with times in units of age. A unit counts if it survives its wait and fails in its duration."""

    ages: Array
    waits: Array
    durations: Array
    counts: Array
    units: Array | None = None
    """Each row's index in the fleet, or None for grouped rows."""

    def take(self, rows: Array | slice) -> "Period":
        return Period(*(None if column is None else column[rows] for column in self))  # type: ignore[arg-type]

    def grouped(
        self, axis: TimeAxis, steepness: float, fineness: float, smooth_from: float, breakpoints: Array, order: int
    ) -> "Period":
        """Return a few rows that give the same sum of any smooth function of a unit's probability of failing.

        `steepness` bounds the power of the age with which the cumulative hazard grows, and the hazard jumps at the ages
        `breakpoints`. Units older than `smooth_from` fall into cells, which narrow with the `fineness` and keep `order`
        Gauss points in each dimension. The new counts are not whole numbers.
        """
        ages, waits, durations, counts, _ = self
        ends = ages + waits + durations
        # Units that pass the end of life are sure to fail, and so all alike.
        doomed = (ends >= axis.end) & (waits == 0)
        ages, durations = np.where(doomed, 0.0, ages), np.where(doomed, 2 * axis.end, durations)
        smooth = (ages > smooth_from) & (LEAST_TIME_LEFT * (ends - ages) < axis.end - ends)
        kept, kept_counts = distinct(np.array([each[~smooth] for each in (ages, waits, durations)]), counts[~smooth])
        if not smooth.any():
            return Period(*np.vstack([kept, kept_counts]))

        ages, waits, durations, counts, ends = (each[smooth] for each in (ages, waits, durations, counts, ends))
        distinct_durations, by_duration = np.unique(durations, return_inverse=True)
        growth = steepness * axis.log_time_between(0.0, ends)
        if varied := len(distinct_durations) > FEW_DURATIONS:
            # The cumulative hazard is steep only in the age reached, and at most linear in the ratio of the time ahead
            # to the time behind. Both count from `smooth_from`, which keeps new points above it.
            columns = [np.log(ends - smooth_from), np.log(waits + durations) - np.log(ages - smooth_from)]
            divisions = [np.floor(fineness * (growth + columns[0])), np.floor(fineness * columns[1])]
            order = min(order, ORDER_WITH_DURATIONS)
        else:
            columns = [np.log(ages), np.log(durations)]
            divisions = [np.floor(fineness * growth + columns[0]), by_duration]
        if waits.any():
            columns.append((np.log(waits) - np.log(durations)).round(RATIO_DIGITS))
            divisions.append(np.floor(columns[2] * steepness * fineness))
        if axis.end < inf:
            octaves = np.floor(np.log2(axis.end - ends))
            divisions += [octaves, np.floor((waits + durations) / (SPAN_OF_TIME_LEFT * 2**octaves))]
        if breakpoints.size:
            divisions.append(sum(breakpoints.searchsorted(each) for each in (ages, ages + waits, ends)))
        points, masses = group_points(np.array(columns), counts, _cells(divisions), order)
        wait_ratio = np.exp(points[2]) if waits.any() else 0.0
        if varied:
            reached, log_odds = np.exp(points[0]), points[1]
            ages, durations = smooth_from + reached * expit(-log_odds), reached * expit(log_odds) / (1 + wait_ratio)
        else:
            ages, durations = np.exp(points[:2])
        return Period(*np.hstack([[*kept, kept_counts], [ages, durations * wait_ratio, durations, masses]]))


def _cells(divisions: list[Array]) -> Array:
    """Return one number for each combination of these whole numbers."""
    cells = divisions[0]
    for division in divisions[1:]:
        cells = cells * (np.ptp(division) + 1) + division
    return cells
