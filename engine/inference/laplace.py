"""The posterior of the flexible family, by Laplace's approximation.

The hazard is constant within bands of age, and the prior of its logarithm is a random walk of unknown roughness.
Given the roughness, the log hazards are close to normal. The approximation gives that normal and the probability of
each roughness, as in Rue, Martino and Chopin (2009). Quasi-random points represent the mixture.
"""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, softmax

from engine.arrays import Array
from engine.data.exposure import time_in_bands
from engine.data.samples import Sample
from engine.data.summary import SampleSummary
from engine.distributions.base import Moments
from engine.distributions.piecewise import PiecewiseExponential
from engine.errors import ImproperPosterior, TooFewFailures
from engine.inference.estimate import PointEstimate
from engine.inference.fit import Fit
from engine.inference.posterior import DiscretePosterior, Posterior
from engine.interruption import cached_property
from engine.models.base import Model
from engine.models.flexible import MIDDLE_AGES, POINTS, PRECISIONS, STARTS, WIDTHS, YOUNG
from engine.models.propriety import NO_FAILURE, NO_TIME_AT_RISK
from engine.numerics.grouping import distinct
from engine.numerics.laplace import WIDEST_RANGE, normal_approximations
from engine.numerics.sequences import kronecker_sequence

CELLS_IN_BAND = 4  # a band is cut into so many cells, and intervals whose ends share cells are merged at their means

NO_MAXIMUM = "The flexible family has no named parameters, and its likelihood has no maximum."


class LaplaceFit(Fit):
    """The fit of the flexible family to one sample, or to a batch."""

    def _posterior(self) -> Posterior:
        sample = self.sample
        if not sample.failure_count:
            raise TooFewFailures(NO_FAILURE)
        binned = [_binned(sample, index) for index in range(len(sample.times))]
        return FlexiblePosterior(self.model, sample.summary, binned)

    def _maximum(self) -> PointEstimate:
        return PointEstimate.missing(self.model, self.sample.summary, NO_MAXIMUM)


class FlexiblePosterior(DiscretePosterior):
    """Equally likely piecewise constant hazards, for each of the `binned` samples."""

    def __init__(self, model: Model, summary: SampleSummary, binned: list["Binned"]) -> None:
        self.binned = binned
        distribution = PiecewiseExponential.of(STARTS, np.array([_draw(each) for each in binned]), summary.oldest)
        super().__init__(model, summary, distribution, np.full((len(summary.oldest), 1, POINTS), -np.log(POINTS)))

    def moments(self, rank: float, units_at_risk: float) -> Moments:
        """Allow no positive moment: whatever the data, the hazard may fall so fast that some units never fail."""
        return Moments(rank, 0.0)


@dataclass
class Binned:
    """One sample by bands of age. Times are multiplied by the `mean_rate` of failure."""

    mean_rate: float
    """The failures for each unit of time at risk, with time in units of the oldest age."""
    failures: Array
    """The number of exactly observed failures in each band."""
    at_risk: Array
    """The time at risk in each band."""
    ends: Array
    """The ages (2, interval) that bound each censoring interval, in units of the oldest."""
    counts: Array
    """The number of failures in each censoring interval."""
    kind: type[Sample]
    """The kind of data, which says what a failure in an interval adds to the likelihood."""

    @cached_property
    def intervals(self) -> Array:
        """The time (interval, band) that each censoring interval spends in each band."""
        reached = np.clip(self.ends[..., None] - STARTS, 0, np.diff(STARTS, append=inf))
        return self.mean_rate * (reached[1] - reached[0])


def _binned(sample: Sample, index: int) -> Binned:
    """Return the batch's sample at `index` by bands. Raises `ImproperPosterior` if it has no time at risk."""
    oldest, interval_censored = sample.oldest[index], sample.interval_censored
    ages, survived = np.minimum(sample.times[index] / oldest, 1), np.minimum(sample.survived_to[index] / oldest, 1)
    at_risk = time_in_bands(STARTS, survived, sample.exits)
    if sample.entry_ages is not None:
        at_risk = np.maximum(at_risk - time_in_bands(STARTS, sample.entry_ages / oldest, sample.exits), 0)
    if not at_risk.sum() > 0:
        raise ImproperPosterior(NO_TIME_AT_RISK)
    exact, in_interval = (sample.failures > 0) & ~interval_censored, (sample.failures > 0) & interval_censored
    failures = np.bincount(STARTS[1:].searchsorted(ages[exact]), sample.failures[exact], len(STARTS))

    ends = np.array([sample.interval_starts[index, in_interval] / oldest, ages[in_interval]])
    counts = sample.failures[in_interval]
    cells = np.floor(np.log1p(ends / YOUNG) / WIDTHS[0] * CELLS_IN_BAND)
    counts, *sums = distinct(cells, np.column_stack([counts, *(counts * ends)]))[1].T
    rate = sample.failure_count / (at_risk.sum() + sample.failures @ (ages - survived) / 2)
    return Binned(rate, failures, rate * at_risk, sums / counts, counts, type(sample))


class Expansion(NamedTuple):
    """A log-likelihood at log hazards (roughness, band). Minus its Hessian is diag(diagonal) + low_rankᵀ·low_rank."""

    log_likelihood: Array
    gradient: Array
    diagonal: Array
    low_rank: Array


def _expand_log_likelihood(data: Binned, logs: Array) -> Expansion:
    hazards = np.exp(logs)
    expected, within = hazards * data.at_risk, hazards[:, None] * data.intervals
    cumhazes = within.sum(axis=-1)
    slopes, curvatures = data.kind.interval_derivatives(cumhazes)
    imputed = np.vecmat(data.counts * slopes, within)
    of_intervals = data.kind.log_interval_likelihood(np.log(cumhazes)) @ data.counts
    log_likelihood = logs @ data.failures - expected.sum(axis=-1) + of_intervals
    # Not knowing in which band a failure lies can make a curvature negative; it is then taken as none.
    diagonal, low_rank = np.maximum(expected - imputed, 0), np.sqrt(data.counts * curvatures)[..., None] * within
    return Expansion(log_likelihood, data.failures + imputed - expected, diagonal, low_rank)


def _normal_approximations(data: Binned) -> tuple[Array, Array, Array]:
    """Return each roughness's probability, and the mean and covariance given it of ln(hazard/mean rate)."""

    def log_likelihood(logs: Array) -> tuple[Array, Array, Array]:
        values, gradients, diagonal, low_rank = _expand_log_likelihood(data, logs)
        return values, gradients, diagonal[..., None] * np.eye(len(STARTS)) + low_rank.mT @ low_rank

    log_evidences, logs, covariances = normal_approximations(PRECISIONS, log_likelihood)
    *_, diagonal, low_rank = _expand_log_likelihood(data, logs)
    # A log hazard has a long lower tail, which the third derivatives of the likelihood turn into a shift of the mean.
    variances = np.vecdot(low_rank @ covariances, low_rank) / np.maximum(low_rank.sum(axis=-1), np.finfo(float).tiny)
    skew = diagonal * covariances.diagonal(axis1=1, axis2=2) + np.vecmat(variances, low_rank)
    return softmax(log_evidences), logs - np.matvec(covariances, skew) / 2, covariances


def _draw(data: Binned) -> Array:
    """Return equally likely hazards (point, band)."""
    probabilities, means, covariances = _normal_approximations(data)
    chosen = probabilities.cumsum()[:-1].searchsorted((np.arange(POINTS) + 0.5) / POINTS)
    normals, logs = ndtri(kronecker_sequence(POINTS, len(STARTS))), np.empty((POINTS, len(STARTS)))
    for index in np.unique(chosen):
        # The points are most even in their first dimensions, so these go to the directions that vary most.
        variances, directions = np.linalg.eigh(covariances[index])
        # An eigenvector's sign is arbitrary, so it is fixed by its last entry to make the points reproducible.
        factor = directions * np.sign(directions[-1]) * np.sqrt(np.maximum(variances, 0))
        logs[chosen == index] = means[index] + normals[chosen == index] @ factor.T[::-1]
    hazards = data.mean_rate * np.exp(np.clip(logs, -WIDEST_RANGE, WIDEST_RANGE))
    # A hazard that falls faster than 1/age adds up to a finite total, so there the rest of the units never fail.
    hazards[hazards[:, -1] * MIDDLE_AGES[-1] < hazards[:, -2] * MIDDLE_AGES[-2], -1] = 0.0
    return hazards
