"""A sample as episodes that end at known ages, with the age imputed for each failure that is known only roughly."""

import numpy as np

from engine.arrays import Array
from engine.data.exposure import Episodes
from engine.data.samples import Sample
from engine.distributions.base import Distribution
from engine.numerics.sequences import golden_sequence

IMPUTED, MOST_IN_ROW = 10_000, 64  # ages: the budget for a whole sample, and the most for one row
UNEVEN = 1.25  # the usual step of a grid of rounded ages is under this many times the least, as with months in days


def episodes_of(sample: Sample, life: Distribution) -> Episodes:
    """Return the sample's episodes. `life`, whose `of_rows` gives each row's, spreads failures over their intervals."""
    starts, times = _earliest_ages(sample), sample.times[0]
    rough = np.flatnonzero(starts < times)
    rough = rough[np.lexsort([starts[rough], times[rough]])]  # so that the order of the rows does not matter
    each = int(np.clip(IMPUTED // max(len(rough), 1), 1, MOST_IN_ROW))
    rows, shares = rough.repeat(each), ((np.arange(each) + golden_sequence(len(rough))[:, None]) / each).ravel()
    own, first, last = life.of_rows(rows), starts[rows], times[rows]
    cumhazes = np.exp(own.log_cumhaz(first, own.axis.log_time_between(first, last)))
    cumhazes = shares * cumhazes if sample.kind == "repairs" else -np.log1p(shares * np.expm1(-cumhazes))
    ages, failures = np.fmin(first + own.further_life(cumhazes, first), last), sample.failures[rows] / each
    # An imputed failure adds the time from its row's last known survival, where it came after that.
    known = sample.entries, sample.survived_to[0], sample.exits, sample.failures * (starts == times)
    imputed = np.minimum(sample.survived_to[0, rows], ages), ages, failures, failures
    return Episodes(np.append(np.arange(len(times)), rows), *map(np.append, known, imputed))


def _earliest_ages(sample: Sample) -> Array:
    """Return the earliest age of each row's failures.

    Where most failures are tied on an even grid, they are taken as rounded up, lest they pass for a series of bursts.
    """
    times, exact = sample.times[0], (sample.failures > 0) & ~sample.interval_censored
    ages, places = np.unique(times[exact], return_inverse=True)
    failures = np.bincount(places, sample.failures[exact])
    gaps = np.diff(ages[failures > 1])
    rounded = len(gaps) > 1 and failures @ (failures > 1) > failures.sum() / 2 and np.median(gaps) < UNEVEN * gaps.min()
    step = np.median(gaps) if rounded else 0.0
    return np.where(
        exact, np.maximum(times - step, sample.entries), np.where(sample.failures, sample.interval_starts[0], times)
    )
