"""Quantiles of weighted quasi-random points, and their errors.

Such points integrate a smooth function far better than a step. So a quantile is taken as an average of its neighbours,
under a kernel that leaves any cubic as it is.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from engine.arrays import Array

PARTS = 8  # equal runs of consecutive points; each is evenly spread itself, so their disagreement estimates the error
REACH, NEIGHBOURS = 0.6, 25  # the kernel's half-width in standard normal quantiles, and its number of points
AGREEMENT = 3.0  # standard errors; an average that is further from the plain quantile has crossed a gap or a bound
CENTRAL, LOGIT_WIDTH = np.array([0.025, 0.975]), 7.3  # the 95% interval, and its width in log odds

_STEPS = np.linspace(-1, 1, NEIGHBOURS)
_BELL = 1 - _STEPS**2
_KERNEL = _BELL * (_BELL @ _STEPS**4 - _STEPS**2 * (_BELL @ _STEPS**2))  # symmetric, with a second moment of 0
KERNEL, MIDDLE = _KERNEL / _KERNEL.sum(), NEIGHBOURS // 2


def weighted_quantiles(values: Array, weights: Array, probabilities: Array) -> tuple[Array, Array, float]:
    """Return the quantiles, their standard errors, and the largest error as a share of the 95% interval's width.

    The values are in the order of their quasi-random points, and number a multiple of `PARTS`. The weights sum to 1.
    """
    order = values.argsort()
    ordered, below = values[order], weights[order].cumsum()[:-1]
    levels = ndtr(ndtri(probabilities)[:, None] + REACH * _STEPS)
    places = below.searchsorted(levels)

    # `surplus` is the error in each part's own CDF at each of the `levels`. Ranks decide, so ties are no error.
    ends, which = np.unique(places, return_inverse=True)
    bins = np.arange(len(ends) + 1).repeat(np.diff(ends + 1, prepend=0, append=len(order)))
    sums = np.bincount(order // (len(order) // PARTS) * (len(ends) + 1) + bins, weights[order], PARTS * (len(ends) + 1))
    sums = PARTS * sums.reshape(PARTS, -1).cumsum(axis=-1)
    surplus = sums[:, which.reshape(places.shape)] - levels * sums[:, -1:, None]

    neighbours, noise = ordered[places], _standard_error(surplus[..., MIDDLE])
    low, high = (ordered[below.searchsorted(probabilities + side * noise)] for side in (-1, 1))
    plain, plain_error = neighbours[:, MIDDLE], np.where(low == high, 0.0, (high - low) / 2)
    average = neighbours @ KERNEL
    error = _standard_error((surplus * np.gradient(neighbours, axis=-1) / np.gradient(levels, axis=-1)) @ KERNEL)
    smooth = (np.abs(average - plain) < AGREEMENT * plain_error) & (error < plain_error)
    quantiles, errors = np.where(smooth, average, plain), np.where(smooth, error, plain_error)

    width = np.diff(ordered[below.searchsorted(CENTRAL)])
    # Where the interval has no end, the error is taken in log odds.
    in_odds = noise / (probabilities * (1 - probabilities)) / LOGIT_WIDTH
    shares = np.where(errors == 0, 0.0, np.where(np.isfinite(width + errors), errors / width, in_odds))
    return quantiles, errors, np.nan if np.isnan(ordered[-1]) else float(shares.max())


def share_above_zero(values: Array, weights: Array) -> float:
    """Return the weight of the positive values, with the step at 0 smoothed by a fourth-order kernel."""
    reach = REACH * np.diff(np.quantile(values, ndtr([-0.5, 0.5]), weights=weights, method="inverted_cdf"))
    u = np.clip(values / reach, -1, 1)
    # The polynomial is the integral from 0 to u of the kernel 15·(3 − 10u² + 7u⁴)/32.
    return float(np.clip(0.5 + weights @ (u * (45 + u * u * (21 * u * u - 50))) / 32, 0, 1))


def _standard_error(of_parts: Array) -> Array:
    return of_parts.std(axis=0, ddof=1) / PARTS**0.5


def row_quantiles(values: Array, weights: Array, probabilities: Array) -> Array:
    """Return the quantiles (probability, row) of each row's weighted values, interpolated between them."""
    order = values.argsort(axis=-1)
    values, weights = (np.take_along_axis(each, order, -1) for each in (values, weights))
    below = weights.cumsum(axis=-1) - weights / 2
    after = np.clip((below[..., None, :] < probabilities[:, None]).sum(axis=-1), 1, values.shape[-1] - 1)
    (low, high), (left, right) = (
        [np.take_along_axis(each, at, -1) for at in (after - 1, after)] for each in (values, below)
    )
    return (low + (high - low) * np.clip(np.nan_to_num((probabilities - left) / (right - left)), 0, 1)).T
