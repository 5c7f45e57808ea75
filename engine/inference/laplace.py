"""A hazard that may take any course: its logarithm is a trend plus a random walk, and is constant in narrow bands.

With t the oldest age seen, the walk runs in u = ln(1 + age/(0.1·t)), which is linear for young units and logarithmic
for old ones. Given the walk's *roughness*, the posterior of the log hazards is close to normal. Laplace's
approximation gives it and the weight of each roughness, and quasi-random points stand for the mixture.
"""

from math import inf
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, softmax

from engine.arrays import Array
from engine.data.samples import Sample
from engine.distributions.base import Lives, Moments
from engine.distributions.piecewise import Steps
from engine.errors import ImproperPosterior, TooFewFailures
from engine.inference.posterior import Posterior, WeightedLives
from engine.inference.quadrature.maximum import no_maximum
from engine.interruption import checkpoint
from engine.models.base import Maximum, Model
from engine.numerics.grouping import distinct
from engine.numerics.sequences import evenly_spread

YOUNG = 0.1  # of the oldest age; below this, bands are about equally long
SEEN_BANDS = 30  # of equal width in u, up to the oldest age
LATER_BANDS, WIDENING = 14, 1.2  # only the prior shapes these, so they widen; the last starts at 100 times that age
# The prior's standard deviations, chosen on real fleets: of the level, and of the slopes in ln age and in u.
LEVEL, SLOPE_IN_LOG_AGE, SLOPE_IN_U = 10.0, 1.0, 2.0
ROUGHNESSES = 0.05 * 2 ** (np.arange(9) / 2)  # the walk's standard deviation over one unit of u; equally likely
POINTS = 1024  # these place a forecast's 95% bounds to a few percent
MOST_STEPS, LONGEST_STEP, SETTLED = 200, 2.0, 1e-6  # of Newton's method, in log hazards
WIDEST_RANGE = 200.0  # of a log hazard from the mean rate, which keeps cumulative hazards within the floats
CELLS_IN_BAND = 4  # inspection intervals whose ends share these cells count as one, with their mean ends

_WIDTHS = np.log1p(1 / YOUNG) / SEEN_BANDS * np.append(np.ones(SEEN_BANDS), WIDENING ** np.arange(1, LATER_BANDS + 1))
_MIDDLES = _WIDTHS.cumsum() - _WIDTHS / 2
STARTS, MIDDLE_AGES = YOUNG * np.expm1([_MIDDLES - _WIDTHS / 2, _MIDDLES])
NO_MAXIMUM = "The flexible family has no named parameters, and its likelihood has no maximum."


def _prior_precisions() -> Array:
    """Of the log hazards about the log of the mean rate, for each roughness."""
    trends = np.array([SLOPE_IN_LOG_AGE * np.log(MIDDLE_AGES), SLOPE_IN_U * _MIDDLES])
    trends -= trends[:, :SEEN_BANDS].mean(axis=-1, keepdims=True)
    walk = np.minimum.outer(_MIDDLES, _MIDDLES)
    return np.linalg.inv(LEVEL**2 + trends.T @ trends + ROUGHNESSES[:, None, None] ** 2 * walk)


PRECISIONS = _prior_precisions()


class Flexible(Model):
    name, axis, unknowns, node_count = "flexible", Steps.axis, ["level", "course"], POINTS
    flat_in_log_hazard = True

    def posterior(self, sample: Sample) -> Posterior:
        if not sample.failure_count:
            raise TooFewFailures("Nothing has failed, so the data set no upper limit on the life.")
        hazards, roughness = zip(*(_draw(_binned(sample, index)) for index in range(len(sample.times))), strict=True)
        lives = Steps.of(STARTS, np.array(hazards), sample.oldest)
        return FlexiblePosterior(self, sample, lives, roughness[0])

    def maximum(self, sample: Sample) -> Maximum:
        return no_maximum(self, sample, NO_MAXIMUM)


class FlexiblePosterior(WeightedLives):
    def __init__(self, model: Model, sample: Sample, lives: Lives, roughness: float) -> None:
        super().__init__(model, sample, lives, np.full((len(sample.times), 1, POINTS), -np.log(POINTS)))
        self.roughness = roughness

    def moments(self, rank: float, last_rate: float) -> Moments:
        """Whatever the data, the hazard may yet fall so fast that some units never fail."""
        return Moments(rank, 0.0)


class Binned(NamedTuple):
    """One sample by bands of age. Times are in the expected failures that they would bring at the `mean_rate`."""

    mean_rate: float
    failures: Array
    """Those of known age."""
    at_risk: Array
    intervals: Array
    """(interval, band): the time in each band of the intervals in which the other failures lie."""
    counts: Array


def _time_in_bands(ages: Array, counts: Array) -> Array:
    """What units spend in each band on their way to these ages."""
    band = STARTS[1:].searchsorted(ages)
    beyond = np.bincount(band, counts, len(STARTS))[:0:-1].cumsum()[::-1]
    time: Array = np.append(beyond * np.diff(STARTS), 0) + np.bincount(
        band, counts * (ages - STARTS[band]), len(STARTS)
    )
    return time


def _binned(sample: Sample, index: int) -> Binned:
    oldest, inspected = sample.oldest[index], sample.inspected
    ages, survived = np.minimum(sample.times[index] / oldest, 1), np.minimum(sample.survived_to[index] / oldest, 1)
    at_risk = _time_in_bands(survived, sample.exits)
    if sample.entry_ages is not None:
        at_risk = np.maximum(at_risk - _time_in_bands(sample.entry_ages / oldest, sample.exits), 0)
    if not at_risk.sum() > 0:
        raise ImproperPosterior("No unit is known to have run for any time, so the data set no lower limit on life.")
    exact, between = (sample.failures > 0) & ~inspected, (sample.failures > 0) & inspected
    failures = np.bincount(STARTS[1:].searchsorted(ages[exact]), sample.failures[exact], len(STARTS))

    ends, counts = np.array([survived[between], ages[between]]), sample.failures[between]
    cells = np.floor(np.log1p(ends / YOUNG) / _WIDTHS[0] * CELLS_IN_BAND)
    counts, *sums = distinct(cells, np.column_stack([counts, *(counts * ends)]))[1].T
    reached = np.clip((sums / counts)[..., None] - STARTS, 0, np.diff(STARTS, append=inf))
    intervals = reached[1] - reached[0]
    rate = sample.failure_count / (at_risk.sum() + counts @ intervals.sum(axis=-1) / 2)
    return Binned(rate, failures, rate * at_risk, rate * intervals, counts)


class Curvature(NamedTuple):
    """The log-likelihood about log hazards (roughness, band). Minus its Hessian is diag(own) + sharedᵀ·shared."""

    height: Array
    gradient: Array
    own: Array
    shared: Array


def _log_likelihood(data: Binned, logs: Array) -> Curvature:
    hazards = np.exp(logs)
    expected, within = hazards * data.at_risk, hazards[:, None] * data.intervals
    exposures = within.sum(axis=-1)
    odds = 1 / np.expm1(exposures)
    imputed = np.vecmat(data.counts * odds, within)
    height = logs @ data.failures - expected.sum(axis=-1) + np.log(-np.expm1(-exposures)) @ data.counts
    # Not knowing in which band a failure lies can make a curvature negative; it is then taken as none.
    own, shared = np.maximum(expected - imputed, 0), np.sqrt(data.counts * odds * (1 + odds))[..., None] * within
    return Curvature(height, data.failures + imputed - expected, own, shared)


def _normal_approximations(data: Binned) -> tuple[Array, Array, Array]:
    """For each roughness: its probability, and the mean and covariance of the log hazards about the mean rate."""
    logs = np.zeros(PRECISIONS.shape[:2])
    for _ in range(MOST_STEPS):
        checkpoint()
        height, gradient, own, shared = _log_likelihood(data, logs)
        information = PRECISIONS + own[..., None] * np.eye(len(STARTS)) + shared.mT @ shared
        pull = np.matvec(PRECISIONS, logs)
        step = np.linalg.solve(information, (gradient - pull)[..., None])[..., 0]
        longest = np.abs(step).max(axis=-1, keepdims=True)
        if longest.max() < SETTLED:
            break
        logs = np.clip(logs + step / np.maximum(longest / LONGEST_STEP, 1), -WIDEST_RANGE, WIDEST_RANGE)
    narrowing = np.linalg.slogdet(information)[1] - np.linalg.slogdet(PRECISIONS)[1]
    probabilities, covariances = softmax(height - (np.vecdot(pull, logs) + narrowing) / 2), np.linalg.inv(information)
    # A log hazard has a long lower tail, which the third derivatives of the likelihood turn into a shift of the mean.
    spreads = np.vecdot(shared @ covariances, shared) / np.maximum(shared.sum(axis=-1), np.finfo(float).tiny)
    skew = own * covariances.diagonal(axis1=1, axis2=2) + np.vecmat(spreads, shared)
    return probabilities, logs - np.matvec(covariances, skew) / 2, covariances


def _draw(data: Binned) -> tuple[Array, float]:
    """Equally likely hazards (point, band), and the posterior's geometric mean roughness."""
    probabilities, means, covariances = _normal_approximations(data)
    chosen = probabilities.cumsum()[:-1].searchsorted((np.arange(POINTS) + 0.5) / POINTS)
    normals, logs = ndtri(evenly_spread(POINTS, len(STARTS))), np.empty((POINTS, len(STARTS)))
    for index in np.unique(chosen):
        # The points are most even in their first dimensions, so these go to the directions that vary most.
        variances, directions = np.linalg.eigh(covariances[index])
        factor = directions * np.sign(directions[-1]) * np.sqrt(np.maximum(variances, 0))
        logs[chosen == index] = means[index] + normals[chosen == index] @ factor.T[::-1]
    hazards = data.mean_rate * np.exp(np.clip(logs, -WIDEST_RANGE, WIDEST_RANGE))
    # A hazard that falls faster than 1/age adds up to a finite total, so there the rest of the units never fail.
    hazards[hazards[:, -1] * MIDDLE_AGES[-1] < hazards[:, -2] * MIDDLE_AGES[-2], -1] = 0.0
    return hazards, float(np.exp(probabilities @ np.log(ROUGHNESSES)))
