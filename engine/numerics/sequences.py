"""Quasi-random points: fixed, and more evenly spread than random ones."""

from functools import cache
from itertools import count, islice

import numpy as np
from scipy.special import expit, logit, stdtrit

from engine.arrays import Array

GOLDEN = (5**0.5 - 1) / 2
LEAST_VARIANCE = 1e-6  # as a share of the wanted variance: in a direction with less, points are not stretched fully
MOST_EXCESS_KURTOSIS = 30.0  # Mardia's kurtosis minus a normal's; a lognormal with a sigma of 0.8 has about this
STUDENT_GRID = expit(np.linspace(-12, 12, 1201))  # the probabilities at which quantiles are tabulated
SOBOL_BITS = 30  # in each coordinate; half of the last bit is added, which keeps a coordinate from being 0
EXCHANGES = 64  # eight rounds for a sample of eight; a large sample is close from the start


def golden_sequence(length: int) -> Array:
    """Return multiples of the golden ratio modulo 1, of which any run is evenly spread over (0, 1)."""
    return (0.5 + GOLDEN * np.arange(length)) % 1


def systematic_resample(weights: Array, count: int) -> Array:
    """Return the indices of `count` equally likely points, by systematic resampling. The weights sum to 1."""
    return weights.cumsum()[:-1].searchsorted((np.arange(count) + 0.5) / count)


def with_moments(points: Array, weights: Array, others: Array, their_weights: Array) -> Array:
    """Return the points, moved as little as gives them the mean and the covariance of the others. Weights sum to 1.

    Where the others have tails so long that a few of them decide their covariance, the points stay as they are.
    """
    mean, size = their_weights @ others, others.shape[1]
    # Unlike a Cholesky factor, this root exists where the covariance is nearly singular.
    root = np.asarray(np.linalg.qr((others - mean) * np.sqrt(their_weights)[:, None], mode="r")).T
    whitening = np.linalg.pinv(root).T
    distances = (((others - mean) @ whitening) ** 2).sum(axis=-1)
    if not their_weights @ distances**2 < size * (size + 2) + MOST_EXCESS_KURTOSIS:
        return points
    whitened = (points - weights @ points) @ whitening
    variances, axes = np.linalg.eigh((whitened.T * weights) @ whitened)
    return mean + whitened @ (axes / np.sqrt(np.maximum(variances, LEAST_VARIANCE))) @ axes.T @ root.T


def student_points(stacks: int, length: int, dimensions: int, degrees: int) -> Array:
    """Return quasi-random points (stack, point, dimension) of independent Student's t variables.

    Each stack's lattice has a shift of its own, so that the errors of many stacks cancel and don't add up.
    """
    steps = np.array([1 / length, GOLDEN, 2**0.5, 3**0.5])[:dimensions]
    shifts = kronecker_sequence(stacks, dimensions + 2)[:, None, 2:]
    uniforms = np.clip((np.arange(length)[:, None] * steps + shifts) % 1, STUDENT_GRID[0], STUDENT_GRID[-1])
    # The quantile function is slow, so it is interpolated in the log odds.
    return np.interp(logit(uniforms), logit(STUDENT_GRID), stdtrit(degrees, STUDENT_GRID))


def sobol(length: int, dimensions: int) -> Array:
    """Return scrambled Sobol points in (0, 1). `length` is a power of 2, and a shorter list starts a longer one."""
    from scipy.stats import qmc  # here, since it would add half a second to the start of every process

    return qmc.Sobol(dimensions, bits=SOBOL_BITS, rng=0).random(length) + 0.5 ** (SOBOL_BITS + 1)


@cache
def kronecker_sequence(length: int, dimensions: int) -> Array:
    """Return a Kronecker sequence: multiples of square roots of primes, modulo 1. √5 is left to `golden_sequence`.

    SciPy's Sobol points do as well here, but importing them takes longer than a hundred forecasts.
    """
    primes = (each for each in count(2) if each != 5 and all(each % other for other in range(2, each)))
    return (0.5 + np.arange(length)[:, None] * np.sqrt(list(islice(primes, dimensions)))) % 1


def matching_sample(figures: Array, count: int) -> Array:
    """Return so many rows of these figures (row, figure), whose means are close to those of all the rows.

    It starts from evenly spaced rows, and exchanges each in turn for the row that brings the means closest.
    """
    chosen, gaps = systematic_resample(np.full(len(figures), 1 / len(figures)), count), figures - figures.mean(axis=0)
    halves, total = np.vecdot(gaps, gaps) / 2, gaps[chosen].sum(axis=0)
    for place in np.arange(EXCHANGES) % count:
        total -= gaps[chosen[place]]
        chosen[place] = (halves + gaps @ total).argmin()
        total += gaps[chosen[place]]
    return chosen
