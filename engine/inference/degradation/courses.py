"""Each unit's fitted course through its readings, and its band from there to the threshold, for a plot."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtri

from engine.arrays import Array
from engine.inference.degradation.fit import DegradationFit
from engine.inference.degradation.residuals import filtered

AHEAD = np.linspace(0, 1, 9)[1:]  # shares of the time ahead at which a band is given, besides where its edges arrive
FURTHEST = 3.0  # a band that has no end stops at this multiple of the oldest age, or of the time to its nearest edge


class Course(NamedTuple):
    """A unit's `values` (quantile, age): up to its last reading as the readings so far gave them, and then foreseen."""

    ages: Array
    values: Array


def courses(fit: DegradationFit, units: Array, lives: Array, logits: Array) -> Iterator[Course]:
    """Yield the course of the unit that exits at each of these rows. A unit that has failed has no band ahead.

    `lives` (logit, unit) are quantiles of their remaining lives. Each quantile of a level runs straight, on the model's
    scales, to the threshold at the opposite quantile of the life. `logits` are the median's, and two opposite ones.
    """
    scale, at, data, sample = (
        fit.scale,
        fit.wear.points.take(slice(1)),
        fit.wear.widened(fit.measured(units)),
        fit.sample,
    )
    _, levels, deviations = filtered(fit.wear, data)
    bands = levels + ndtri(expit(logits))[:, None] * deviations
    threshold = scale.transformation(at)(scale.place(np.ones(1)))[0, 0]
    # Where values fall, the most worn level is the lowest value.
    order = [0, 1, 2] if scale.screen.threshold > scale.screen.start else [0, 2, 1]
    edges = data.paths.units.searchsorted(np.arange(len(units) + 1))
    for index, (row, left) in enumerate(zip(units, lives[[0, 2, 1]].T, strict=True)):
        own, now = slice(*edges[index : index + 2]), sample.times[0, row]
        ages, band = data.paths.times[own], bands[:, own]
        if not ages.size:
            ages, band = np.zeros(1), np.full((len(logits), 1), at.means[0, 0])
        if not sample.failures[row]:
            span = min(left.max(), FURTHEST * max(scale.oldest, np.nan_to_num(left.min(), posinf=0.0)))
            later = now + np.unique(np.minimum(np.append(span * AHEAD, left), span))
            clock, arrivals = (
                (each ** at.time_power[0] - ages[-1] ** at.time_power[0]) for each in (later, now + left)
            )
            ahead = band[:, -1:] + (threshold - band[:, -1:]) * np.fmin(clock / arrivals[:, None], 1)
            ages, band = np.append(ages, later), np.hstack([band, ahead])
        yield Course(ages, scale.values_at(band, at)[order])
