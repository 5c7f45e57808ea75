"""The mean cumulative function: a nonparametric estimate of a machine's mean number of repairs by each age."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtri

from engine.arrays import Array
from engine.checking.plot import BAND_POINTS, BAND_TOLERANCE, plotted_rows
from engine.data.repairs import Repairs
from engine.data.samples import Sample
from engine.distributions.base import Distribution
from engine.inference.posterior import Posterior
from engine.interruption import checkpoint
from engine.numerics.accuracy import Accuracy
from engine.prediction.summaries import cumulative_hazards

PIECES = 50  # a period's repairs are put at the ends of this many equal pieces: on average 1% of its length late
MOST_PIECES = 1_000_000  # the most pieces of all periods together


class MeanCumulative(NamedTuple):
    start: float
    """The youngest entry age, from which repairs are counted."""
    times: Array
    values: Array
    standard_errors: Array
    """The robust standard errors of Lawless and Nadeau (1995), which let machines differ. NaN for one machine."""
    bounds: Array
    """The confidence bounds (2, time), which are symmetric in the logarithm."""


def _in_order_of_age(sample: Repairs) -> tuple[Array, Array, Array]:
    """Return the row, the age and the number of each set of repairs. Those of a period are spread evenly over it."""
    rows = np.flatnonzero(sample.failures)
    pieces = np.where(sample.interval_censored[rows], np.clip(MOST_PIECES // max(len(rows), 1), 1, PIECES), 1)
    rows, from_end = rows.repeat(pieces), np.arange(pieces.sum()) - (pieces.cumsum() - pieces).repeat(pieces)
    ends, pieces = sample.times[0, rows], pieces.repeat(pieces)
    ages = ends - (ends - sample.interval_starts[0, rows]) * from_end / pieces
    order = ages.argsort(kind="stable")
    return rows[order], ages[order], (sample.failures[rows] / pieces)[order]


def mean_cumulative(sample: Repairs, logits: Array) -> MeanCumulative:
    """Return the mean cumulative function, with two bounds at the log odds `logits`."""
    times, machines, last = sample.times[0], sample.machines.of_rows, sample.exits > 0
    rows, repair_ages, counts = _in_order_of_age(sample)
    ages, place = np.unique(repair_ages, return_inverse=True)
    # Each machine was under observation at `ages[first:ends]`.
    first, ends = np.zeros((2, machines.max() + 1), dtype=int)
    first[machines[last]] = ages.searchsorted(sample.entries[last], "right")
    ends[machines[last]] = ages.searchsorted(times[last], "right")
    np.minimum.at(first, machines[rows], place)
    at_risk = (np.bincount(first, minlength=len(ages) + 1) - np.bincount(ends, minlength=len(ages) + 1)).cumsum()[:-1]
    shares = counts / at_risk[place]
    increments = np.bincount(place, shares, len(ages))
    # A machine's residual is Σ (its repairs − the increment)/at_risk over its ages. `own` and `expected` sum the parts.
    expected = np.append(0.0, (increments / at_risk).cumsum())

    # Only ages in the data are reported, and not those inside a period over which its repairs were spread.
    recorded = np.flatnonzero(np.bincount(place, repair_ages == times[rows]))
    kept, own, done, variances = recorded[plotted_rows(len(recorded))], np.zeros(len(first)), 0, []
    for index, stop in zip(kept.tolist(), place.searchsorted(kept, "right").tolist(), strict=True):
        checkpoint()
        own += np.bincount(machines[rows[done:stop]], shares[done:stop], len(own))
        residuals = own - (expected[np.minimum(ends, index + 1)] - expected[np.minimum(first, index + 1)])
        variances.append(residuals @ residuals if len(own) > 1 else np.nan)
        done = stop
    values, errors = increments.cumsum()[kept], np.sqrt(variances)
    bounds = values * np.exp(ndtri(expit(logits))[:, None] * errors / values)
    return MeanCumulative(float(sample.entries[last].min()), ages[kept], values, errors, bounds)


def fitted_curve(
    sample: Sample, start: float, life: Distribution | None, posterior: Posterior | None, logits: Array
) -> Array:
    """Return columns of the age, and of the mean repairs since `start` under `life` and at each posterior quantile."""
    ages = np.linspace(start, sample.oldest[0], BAND_POINTS)[1:]
    curve = np.full((len(ages), 2 + len(logits)), np.nan)
    curve[:, 0] = ages
    if life:
        curve[:, 1] = np.exp(life.log_cumhaz(np.array([start]), life.axis.log_time_between(start, ages)))
    if posterior and ages[0] > start:
        curve[:, 2:] = cumulative_hazards(posterior, ages, logits, Accuracy(BAND_TOLERANCE), start)
    return curve
