"""A probability plot: a nonparametric estimate and the fitted band, on the family's probability paper."""

from typing import NamedTuple

import numpy as np

from engine.arrays import TINY, Array
from engine.checking import nonparametric
from engine.checking.rank_regression import rank_regression
from engine.data.samples import Sample
from engine.distributions.base import Distribution, ProbabilityScale
from engine.inference.estimate import PointEstimate
from engine.inference.needs import ForStart
from engine.inference.posterior import Posterior
from engine.numerics.accuracy import Accuracy
from engine.numerics.unimodal import Refinement
from engine.prediction.summaries import cumulative_hazards, life_quantiles

MOST_POINTS = 400  # more would overlap on a screen
BAND_POINTS = 21  # enough for a smooth curve, as the band is nearly straight on this paper
BAND_TOLERANCE = 1e-4  # a band is looked at, and needs no more digits than a screen has
WIDEST_REACH = 10.0  # a life's bounds are drawn within this factor of its median, or the points would be crowded


class Plot(NamedTuple):
    scale: ProbabilityScale
    points: Array
    """The points, in three columns: age, its horizontal position on the paper, and the fraction failed."""
    band: Array
    """The band in six columns: age, position, the fraction failed under the MLE, and its median and two bounds."""
    estimate: nonparametric.Estimate
    regression: Distribution | None
    """The rank regression line through all the points, including any that are not plotted."""


def plotted_rows(count: int) -> Array:
    """Return the rows to plot: half spread evenly, and a quarter in each tail, where probability paper stretches."""
    if count <= MOST_POINTS:
        return np.arange(count)
    tail = np.geomspace(1, count, MOST_POINTS // 4).round().astype(int)
    return np.unique(np.concatenate([tail - 1, count - tail, np.linspace(0, count - 1, MOST_POINTS // 2).astype(int)]))


def _life_and_bounds(posterior: Posterior | None, fraction: float | None, logits: Array) -> Array:
    """Return the median and bounds of the age by which this fraction has failed, clipped to `WIDEST_REACH`."""
    if posterior is None or fraction is None:
        return np.zeros(0)
    ages = life_quantiles(posterior, np.array([fraction]), logits, Accuracy(BAND_TOLERANCE))[0]
    ages = np.clip(ages, ages[0] / WIDEST_REACH, ages[0] * WIDEST_REACH)
    return ages[(ages > TINY) & (ages < posterior.axis.end)]


def probability_plot(
    sample: Sample, maximum: PointEstimate, posterior: Posterior | None, logits: Array, fraction: float | None = None
) -> Plot:
    """Return the plot, with a band that also spans the age by which `fraction` have failed.

    `logits` are the log odds of the band's three posterior quantiles, with the median first.
    """
    estimate = nonparametric.estimate(sample)
    kept, oldest, axis = plotted_rows(len(estimate.times)), sample.oldest[0], maximum.model.axis
    times = estimate.times[kept]
    # The band spans the failures. With none, or only at the oldest age, it spans a factor of 10 or 2 below that.
    youngest = times[times > 0].min(initial=oldest) if times.size else oldest / 10
    first = youngest if youngest < oldest else oldest / 2
    ends = np.append([first, oldest], _life_and_bounds(posterior, fraction, logits))
    ages = np.geomspace(ends.min(), ends.max(), BAND_POINTS) if oldest > TINY else np.zeros(0)
    asked = np.append(ages, estimate.start)

    cumhazes, life = np.full((len(asked), 4), np.nan), maximum.distribution[0]
    if fitted := maximum.exists[0]:
        cumhazes[:, 0] = np.exp(life.log_cumhaz(None, axis.log_time_between(0.0, asked)))
    if posterior is not None:
        cumhazes[:, 1:] = cumulative_hazards(posterior, asked, logits, Accuracy(BAND_TOLERANCE))
        if not fitted:
            # With no estimate, the paper is that of the likeliest distribution.
            distributions, log_weights, *_ = posterior.components(Refinement(1), ForStart())[0]
            life = distributions[0, :, log_weights.argmax()]
    failed = -np.expm1(-cumhazes)
    # The model supplies the failures before the youngest entry, so that points and band share an axis.
    fractions = estimate.positions + (1 - estimate.positions) * failed[-1, 0 if fitted else 1]
    logs = np.log([estimate.times, -np.log1p(-fractions)])
    regression = rank_regression(maximum.model, *logs[:, np.isfinite(logs).all(axis=0)])

    positions, scale = life.paper(axis.log_time_between(0.0, np.append(times, ages)))
    points = np.column_stack([times, positions[: len(times)], fractions[kept]])
    band = np.column_stack([ages, positions[len(times) :], failed[:-1]])
    return Plot(scale, points[np.isfinite(points).all(axis=1)], band[np.isfinite(band[:, 1])], estimate, regression)
