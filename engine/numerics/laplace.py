"""Laplace's approximation for normal priors, one for each choice of hyperparameters (Rue, Martino and Chopin 2009)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.interruption import checkpoint

MOST_STEPS, LONGEST_STEP, TOLERANCE = 200, 2.0, 1e-6  # of Newton's method; the last two are in the unknowns, all logs
WIDEST_RANGE = 200.0  # of an unknown from 0, which keeps its exponential and sums of those within the floats

LogLikelihood = Callable[[Array], tuple[Array, Array, Array]]
"""A function from points (prior, unknown) to the log-likelihood, its gradient and minus its Hessian at each."""


class NormalApproximations(NamedTuple):
    """For each prior: the log marginal likelihood, and the posterior's mode and its covariance there."""

    log_evidences: Array
    modes: Array
    covariances: Array


def normal_approximations(precisions: Array, log_likelihood: LogLikelihood) -> NormalApproximations:
    """Return the posteriors under normal priors of mean 0, whose `precisions` are (prior, unknown, unknown)."""
    points = np.zeros(precisions.shape[:2])
    for _ in range(MOST_STEPS):
        checkpoint()
        values, gradients, information = log_likelihood(points)
        information, penalty_gradients = precisions + information, np.matvec(precisions, points)
        step = np.linalg.solve(information, (gradients - penalty_gradients)[..., None])[..., 0]
        longest = np.abs(step).max(axis=-1, keepdims=True)
        if longest.max() < TOLERANCE:
            break
        points = np.clip(points + step / np.maximum(longest / LONGEST_STEP, 1), -WIDEST_RANGE, WIDEST_RANGE)
    log_determinants = np.linalg.slogdet(information)[1] - np.linalg.slogdet(precisions)[1]
    log_evidences = values - (np.vecdot(penalty_gradients, points) + log_determinants) / 2
    return NormalApproximations(log_evidences, points, np.linalg.inv(information))
