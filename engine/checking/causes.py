"""A test of whether a sample's failure modes differ in shape.

If their hazards are proportional, as those of Weibulls of one shape are, a failure's age says nothing of its cause,
however units entered or were censored. The Kruskal–Wallis (1952) test on the failures' ages checks that.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from engine.data.samples import UNKNOWN, Sample

LEVEL = 0.01  # the significance level
LEAST_EXPLAINED = 0.05  # the share of the ranks' variance that causes must explain, as large samples detect any share


class DifferingModes(NamedTuple):
    """The modes whose failures come earliest and latest."""

    earliest: str
    latest: str
    p_value: float


def modes_that_differ(sample: Sample) -> DifferingModes | None:
    """Return the extreme modes if the causes explain enough of the failures' ages, significantly, and else None."""
    if sample.causes is None:
        return None
    rows = (sample.failures > 0) & (sample.causes.of_rows != UNKNOWN)
    present, cause = np.unique(sample.causes.of_rows[rows], return_inverse=True)
    if len(present) < 2:
        return None
    counts, place = sample.failures[rows], np.unique(sample.times[0, rows], return_inverse=True)[1]
    tied = np.bincount(place, counts)
    ranks = ((tied.cumsum() - tied / 2) / counts.sum() - 0.5)[place]  # mid-ranks, scaled to ±½
    sizes = np.bincount(cause, counts)
    means = np.bincount(cause, counts * ranks) / sizes
    explained = sizes @ means**2 / (counts @ ranks**2)
    p_value = float(chdtrc(len(present) - 1, (counts.sum() - 1) * explained))
    if not (p_value < LEVEL and explained > LEAST_EXPLAINED):
        return None
    z_scores = means * np.sqrt(sizes)
    earliest, latest = (sample.causes.names[present[index]] for index in (z_scores.argmin(), z_scores.argmax()))
    return DifferingModes(earliest, latest, p_value)
