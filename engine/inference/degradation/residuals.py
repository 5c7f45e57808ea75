"""What the filter makes of each reading at the posterior's mode, and whether the paths suit the model."""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, chdtrc, ndtr

from engine.arrays import Array
from engine.inference.degradation.kalman import Measured, batches_of
from engine.inference.degradation.lives import Wear

LEVEL = 1e-3  # of each test; readings are many, and no real path is exactly as the model says
FAR, FAR_SHARE = 3.5, 0.01  # a residual so large is a jump, and jumps matter if more than this share of readings are
BANDS, LEAST_BIAS = 8, 0.5  # bands of age with equally many readings, and the mean residual in one that matters


class Filtered(NamedTuple):
    """For each reading: its standardised innovation, and the mean and standard deviation of the level just after."""

    residuals: Array
    levels: Array
    deviations: Array


def filtered(wear: Wear, data: Measured) -> Filtered:
    at, columns = wear.points.take(slice(1)), np.zeros((3, len(data.counts)))
    for batch in batches_of(wear.scale, data):
        for update in batch.updates(at, batch.start(at)):
            state = update.state.under(at.means)
            columns[:, update.readings] = np.hstack(
                [update.residuals(at.means), state.level, state.level_variance**0.5]
            ).T
    return Filtered(*columns)


def misfit(wear: Wear, data: Measured) -> str | None:
    """Return in words how the paths plainly depart from the model, or None if they don't."""
    residuals, times = filtered(wear, data).residuals, data.paths.times
    far = int((np.abs(residuals) > FAR).sum())
    if far > FAR_SHARE * len(times) and bdtrc(far - 1, len(times), 2 * ndtr(-FAR)) < LEVEL:
        return (
            f"{far:,} of the {len(times):,} readings lie far from where their unit was heading. Wear that comes in "
            "jumps, or units that wear in different ways, make a remaining life less sure than is stated here."
        )
    bands = np.unique(np.quantile(times, np.arange(1, BANDS) / BANDS)).searchsorted(times)
    bands = np.unique(bands, return_inverse=True)[1]
    counts = np.bincount(bands)
    biases = np.bincount(bands, residuals) / counts
    worst = int(np.abs(biases * np.sqrt(counts)).argmax())
    if abs(biases[worst]) < LEAST_BIAS or chdtrc(len(counts), biases**2 @ counts) >= LEVEL:
        return None
    ages = times[bands == worst]
    when = f"Between the ages {ages.min():g} and {ages.max():g}" if np.ptp(ages) else f"At the age {ages[0]:g}"
    return (
        f"{when}, units were together {'more' if biases[worst] > 0 else 'less'} worn than their paths foretold. Look "
        "for a change of gauge or of duty then. If a power was given, leave it out."
    )
