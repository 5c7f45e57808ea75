"""A probability plot: the data without a family, and the fitted band, on axes that make the family straight."""

from typing import Literal, NamedTuple

import numpy as np

from engine.arrays import TINY, Array
from engine.checking.nonparametric import Estimate
from engine.families import Family, LogLocationScale
from engine.inference.maximum import Maximum
from engine.inference.posterior import Posterior
from engine.inference.summaries import Summaries
from engine.numerics.accuracy import Accuracy

MOST_POINTS = 400  # more would overlap on a screen
BAND_POINTS = 21  # enough for a smooth curve, as the band is nearly straight on this paper
BAND_TOLERANCE = 1e-4  # a band is looked at, and needs no more digits than a screen has
ProbabilityScale = Literal["extreme_value", "normal", "logistic", "exponential"]


class Plot(NamedTuple):
    scale: ProbabilityScale
    points: Array
    """Three columns: age, its position on the paper, and the fraction failed."""
    band: Array
    """Six columns: age, position, and the fraction failed at the maximum and at each of three posterior quantiles."""


def thinned(count: int) -> Array:
    """Rows to keep: half spread evenly, and a quarter in each tail, where probability paper stretches."""
    if count <= MOST_POINTS:
        return np.arange(count)
    tail = np.geomspace(1, count, MOST_POINTS // 4).round().astype(int)
    return np.unique(np.concatenate([tail - 1, count - tail, np.linspace(0, count - 1, MOST_POINTS // 2).astype(int)]))


def probability_plot(
    family: Family, estimate: Estimate, oldest: float, maximum: Maximum, posterior: Posterior | None, logits: Array
) -> Plot:
    kept = thinned(len(estimate.times))
    times, fractions = estimate.times[kept], estimate.positions[kept]
    # The band spans the failures. With none, or only at the oldest age, it spans a factor of 10 or 2 below that.
    youngest = times[times > 0].min(initial=oldest) if times.size else oldest / 10
    first = youngest if youngest < oldest else oldest / 2
    ages = np.geomspace(first, oldest, BAND_POINTS) if oldest > TINY else np.zeros(0)
    asked = np.append(ages, estimate.start)

    exposures, log_baseline = np.full((len(asked), 4), np.nan), maximum.log_baseline
    if fitted := maximum.exists[0]:
        strides = family.stride_between(0.0, asked)
        exposures[:, 0] = np.exp(family.log_exposure(None, strides, maximum.log_multiplier, log_baseline))
    if posterior is not None:
        summaries = Summaries(posterior, Accuracy(BAND_TOLERANCE))
        exposures[:, 1:] = summaries.exposures(asked.repeat(3), np.tile(logits, len(asked))).reshape(-1, 3)
        log_baseline = log_baseline if fitted else summaries.log_baselines(np.zeros(1))[0]
    failed = -np.expm1(-exposures)
    # The model supplies the failures before the youngest entry, so that points and band share an axis.
    fractions = fractions + (1 - fractions) * failed[-1, 0 if fitted else 1]

    scale, positions = _paper(family, np.append(times, ages), log_baseline)
    points = np.column_stack([times, positions[: len(times)], fractions])
    band = np.column_stack([ages, positions[len(times) :], failed[:-1]])
    return Plot(scale, points[np.isfinite(points).all(axis=1)], band[np.isfinite(band[:, 1])])


def _paper(family: Family, ages: Array, log_baseline: Array) -> tuple[ProbabilityScale, Array]:
    """The vertical scale, and the horizontal positions of these ages, on which the family is a straight line."""
    scales: dict[str, ProbabilityScale] = {"lognormal": "normal", "loglogistic": "logistic", "pareto": "exponential"}
    strides = family.stride_between(0.0, ages)
    straight = isinstance(family, LogLocationScale) or family.baseline_is_onset
    positions = strides if straight else family.log_exposure(None, strides, 0.0, log_baseline)
    return scales.get(family.name, "extreme_value"), positions
