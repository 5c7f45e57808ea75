"""An approximate likelihood for a large sample with covariates, whose rows can't be grouped by age.

It is the likelihood of a weighted subsample of rows, plus the Taylor polynomial that gives it the exact likelihood's
value, gradient and Hessian at one point: a control variate, as in Quiroz, Kohn, Villani and Tran (2019).
"""

from dataclasses import replace

import numpy as np

from engine.arrays import TINY, Array
from engine.data.samples import Sample
from engine.distributions.base import Distribution
from engine.inference.residuals import cumhaz_at_risk
from engine.numerics.differences import DIFFERENCE_STEP, SECOND_ORDER, derivatives, stencil_of
from engine.numerics.optimise import Function, Maxima
from engine.numerics.subsampling import calibrated_weights, subsample

REACH = 8.0  # standard deviations past √dimensions; further out the correction is constant, lest it outweigh a tail
SINGULAR = 1e-9  # added to the diagonal of the information matrix, so that it has an inverse and leverages exist


def subsampled(sample: Sample, estimate: Distribution, count: int, most_levels: float) -> tuple[Sample, Array]:
    """Return about `count` weighted rows from at most `most_levels` pooled levels, and the weight of each level.

    Under the one distribution `estimate`, the weights preserve the failures and cumulative hazard of each kept level.
    """
    assert sample.covariates
    cumhazes = np.nan_to_num(cumhaz_at_risk(estimate[:, None].given(sample.covariates), sample)[0])
    # A row's importance is its observed failures plus its expected ones, which are scaled to the same total.
    events = sample.failures + cumhazes * (sample.failure_count / max(cumhazes.sum(), TINY))
    level_weights = np.ones(levels := sample.covariates.levels.max() + 1)
    if levels > most_levels:
        importance = 1 + np.bincount(sample.covariates.levels, events)
        level_weights = np.bincount(*subsample(importance, int(most_levels), np.zeros(levels, dtype=int)), levels)
    rows = np.flatnonzero((level_weights[sample.covariates.levels] > 0) & (sample.exits + sample.failures > 0))
    (values, levels, _), cumhazes, events = sample.covariates.take(rows), cumhazes[rows], events[rows]
    # A row counts by its leverage, so that the few rows of a rare level or an extreme stress are all kept.
    log_ages = np.nan_to_num(np.log(sample.survived_to[0, rows]) - sample.summary.mean_log_failure, neginf=0.0)
    values = np.column_stack([np.ones(len(rows)), values, log_ages])
    information = (values.T * events) @ values / events.sum() + SINGULAR * np.eye(values.shape[1])
    leverages = np.vecdot(values @ np.linalg.inv(information), values)
    causes = sample.causes.of_rows + 1 if sample.causes else 0
    kinds = (sample.exits > 0) + 2 * (sample.failures > 0) + 4 * sample.interval_censored + 8 * causes
    strata = levels * (kinds.max() + 1) + kinds[rows]
    kept, weights = subsample(events * leverages, count, strata)
    few = sample.take(rows[kept])
    failures = few.failures * calibrated_weights(weights, kept, sample.failures[rows], strata)
    return replace(
        few, failures=failures, exits=few.exits * calibrated_weights(weights, kept, cumhazes, levels)
    ), level_weights


def taylor_polynomial(error: Function, at: Maxima, quadratic: bool) -> Function:
    """Return the linear or `quadratic` Taylor polynomial of `error` about the first of these maxima."""
    point, inverse, size = at.points[0], np.linalg.inv(at.axes[0]), at.points.shape[1]
    errors = error(point + stencil_of(size, SECOND_ORDER)[: None if quadratic else 1 + 2 * size] @ at.axes[0])
    slopes = np.diff(errors[1 : 1 + 2 * size].reshape(size, 2))[:, 0] / (2 * DIFFERENCE_STEP)
    curvature = derivatives(errors, size, SECOND_ORDER)[1] if quadratic else np.zeros((size, size))

    def polynomial(points: Array) -> Array:
        moves = (points - point) @ inverse
        moves *= np.minimum((REACH + size**0.5) / np.linalg.norm(moves, axis=-1, keepdims=True), 1)
        return errors[0] + moves @ slopes - np.vecdot(moves @ curvature, moves) / 2

    return polynomial
