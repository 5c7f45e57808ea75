"""The array types of the engine, and logarithms that neither overflow nor cancel."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Real = Array | float

LOG_NEGLIGIBLE = -37.0  # Where ln x is below this, x, ln(1 + x) and e^x − 1 are the same float.
LOG_LARGEST = 709.0  # The largest whole logarithm of a float.
LOG_PAST_FLOATS = 2 * LOG_LARGEST  # So far out that no error in a logarithm brings it back among the floats.
# Finite substitutes for zero and infinity, which leave room to add and scale without leaving the range of a float.
TINY = 1e-300
HUGE = 1e300
LOG_HUGE = 700.0  # A logarithm whose exponential leaves such room too. It is not exactly ln HUGE.
BLOCK = 60_000  # Numbers to work on at once: half a megabyte, which stays in the processor's cache.

# Infinities are ordinary values here: ln 0 is an age of zero, e^1000 a life past the range of a float.
# They can meet in a NaN, such as ∞ − ∞, which `np.fmax(x, bound)` and `np.fmin(x, bound)` replace by the bound.
quietly = np.errstate(all="ignore")


def log_softplus(x: Real) -> Array:
    """Return ln ln(1 + e^x)."""
    return np.where(x < LOG_NEGLIGIBLE, x, np.log(np.logaddexp(0.0, x)))


def log_expm1_exp(x: Real) -> Array:
    """Return ln(e^(e^x) − 1), the inverse of `log_softplus`."""
    return np.asarray(np.exp(x) + log_failed(x))


def log_failed(log_cumhaz: Real) -> Array:
    """Return ln(1 − e^(−e^x)): the log probability of failing, where x is the log cumulative hazard."""
    return np.where(log_cumhaz < LOG_NEGLIGIBLE, log_cumhaz, np.log(-np.expm1(-np.exp(log_cumhaz))))


def log_sum(terms: Array, weights: Array | None = None) -> Array:
    """Return ln Σ weight·e^term over the last axis."""
    # Hand-written, like `log_integral` and `solve`: on small inputs they measured 14 to 64 times as fast as SciPy's.
    top = np.maximum.reduce(terms, axis=-1, initial=-HUGE)  # finite, so that terms all −∞ give −∞ and not NaN
    scaled = np.exp(terms - top[..., None])
    return np.asarray(top + np.log(np.add.reduce(scaled, axis=-1) if weights is None else scaled @ weights))


def log_shares(log_odds: Array) -> tuple[Array, Array]:
    """Return ln p and ln(1 − p), from the log odds of p."""
    return -np.logaddexp(0, -log_odds), -np.logaddexp(0, log_odds)
