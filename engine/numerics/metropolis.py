"""Equally weighted points of a density with too many curved ridges for importance sampling.

Many chains take preconditioned Crank–Nicolson steps about a multivariate t, which is refitted to them as they run.
The random numbers are fixed, so a density always gets the same points.
"""

import numpy as np
from scipy.special import softmax

from engine.arrays import Array
from engine.interruption import checkpoint
from engine.numerics.optimise import Function
from engine.numerics.sequences import systematic_resample

CHAINS, STEPS = 256, 32  # on real degradation paths a chain forgets its start in about ten steps
KEPT_STEPS = (STEPS - 9, STEPS - 1)  # the steps whose points are returned
POINTS = CHAINS * len(KEPT_STEPS)
FIRST_DRAWS, FIRST_POWER = 1024, 0.7  # the chains start from these, resampled by a power of their weights to keep many
DEGREES = 8  # of the t, whose tails then outlast a posterior's
ACCEPTANCE = 0.4  # the share of accepted steps at which the chains move furthest
MEMORY = 0.75  # the weight of the old moments in each refit


def metropolis(log_density: Function, mode: Array, axes: Array) -> Array:
    """Return points (point, variable), from the density's `mode` and its `axes` there, each a standard deviation."""
    generator, size = np.random.default_rng(0), len(mode)

    def student(squares: Array, degrees: float) -> Array:
        scales = np.sqrt((DEGREES + squares) / generator.chisquare(degrees, len(squares)))
        return scales[:, None] * generator.standard_normal((len(squares), size))

    def log_student(standard: Array) -> Array:
        return -(DEGREES + size) / 2 * np.log1p(np.vecdot(standard, standard) / DEGREES)

    # The chains move in units of the axes, in which no covariance is near singular.
    points = student(np.zeros(FIRST_DRAWS), DEGREES)
    logs = log_density(mode + points @ axes)
    chosen = systematic_resample(softmax(FIRST_POWER * (logs - log_student(points))), CHAINS)
    points, logs, kept = points[chosen], logs[chosen], []
    centre, covariance, stride = np.zeros(size), np.eye(size), 0.7
    for step in range(STEPS):
        checkpoint()
        centre = MEMORY * centre + (1 - MEMORY) * points.mean(axis=0)
        covariance = MEMORY * covariance + (1 - MEMORY) * (points - centre).T @ (points - centre) / CHAINS
        root = np.linalg.cholesky(covariance * (DEGREES - 2) / DEGREES).T
        standard = (points - centre) @ np.linalg.inv(root)
        moved = np.sqrt(1 - stride**2) * standard + stride * student(np.vecdot(standard, standard), DEGREES + size)
        proposed = centre + moved @ root
        their_logs = log_density(mode + proposed @ axes)
        log_ratios = their_logs - log_student(moved) - logs + log_student(standard)
        accepted = log_ratios > -generator.exponential(size=CHAINS)
        points, logs = np.where(accepted[:, None], proposed, points), np.where(accepted, their_logs, logs)
        stride = min(stride * np.exp(accepted.mean() - ACCEPTANCE), 1.0)
        kept += [points] * (step in KEPT_STEPS)
    # Resampling left related chains side by side. Shuffled, any first few points are a fair sample.
    return mode + generator.permutation(np.vstack(kept)) @ axes
